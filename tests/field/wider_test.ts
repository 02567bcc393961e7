import { assertEquals, assertLess } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigNumber } from "../../lib/field/bignumber.ts";
import { counting } from "../../lib/field/counting.ts";
import { doubleDouble } from "../../lib/field/double_double.ts";
import type { AnyField } from "../../lib/field/field.ts";
import { bf16, e4m3, fp16, fp32, fp64, tf32 } from "../../lib/field/float_field.ts";
import { widerField } from "../../lib/field/convert.ts";
import { rational } from "../support/rational.ts";
import { bare } from "./formats.ts";

const widerNames = (...fields: AnyField[]) => fields.map((field) => widerField(field).name);

describe("widerField", () => {
  it("picks the cheapest field with twice the precision", () => {
    assertEquals(widerNames(e4m3, fp16, bf16, tf32, counting(fp16)), Array(5).fill("fp32"));
    assertEquals(
      widerNames(fp32, fp64, fp64.with({ rounding: "up" }), doubleDouble, rational),
      ["fp64", "doubleDouble", "doubleDouble", "bigFloat:208", "rational"],
    );
  });

  it("covers both ends of the range", () => {
    assertEquals(
      widerNames(
        fp16.with({ emax: 128 }),
        fp16.with({ emin: -200 }),
        bare(fp16),
        bigNumber({ digits: 5 }),
      ),
      ["fp64", "fp64", "bigFloat:64", "bigFloat:64"],
    );
  });

  it("stays finer than the longest BigNumber, without passing for exact", () => {
    const field = bigNumber({ digits: 300 }), wide = widerField(field);
    assertEquals(wide.name, "bigFloat:1990");
    assertLess(0, wide.unitRoundoff);
    assertLess(wide.unitRoundoff, field.unitRoundoff);
  });
});
