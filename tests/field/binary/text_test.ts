import { assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigFloat } from "../../../lib/field/big_float.ts";
import { bigNumber } from "../../../lib/field/bignumber.ts";
import { doubleDouble } from "../../../lib/field/double_double.ts";
import { bf16, e4m3, fp16, fp32, fp64 } from "../../../lib/field/float_field.ts";
import { Random } from "../../../lib/random/random.ts";
import {
  decimal,
  exponent,
  fractionOf,
  hardCases,
  plus,
  rounded,
  shifted,
} from "../../support/exact_rounding.ts";
import { drawsOf, EFFORT, LAYOUTS, variantsOf } from "../formats.ts";

describe("parse", () => {
  it("rounds text once, at and beside members and ties", () => {
    const random = new Random(1);
    for (const field of LAYOUTS.flatMap((layout) => [layout, ...variantsOf(layout)])) {
      const format = field.options, cases = hardCases(format, random), draw = drawsOf(field);
      for (let k = 0; k < 12 * EFFORT; k++) {
        const x = cases.member();
        if (x === 0 || !Number.isFinite(x)) continue;
        const place = Math.max(exponent(fractionOf(x)), format.emin) - format.precision;
        const [n, d] = plus(fractionOf(x), shifted([BigInt(random.integer(3) - 1), 1n], place));
        // Either all of the digits and some more, or the first 20 or so.
        const all = Math.max(-place, 0) + 1 + random.integer(40);
        const decimals = k % 3 ? all : 5 + random.integer(20) - Math.floor(Math.log10(Math.abs(x)));
        const [scale, unscale] = decimal(1n, decimals);
        const digits = n * scale / (d * unscale) + BigInt(random.integer(3) - 1);
        const text = `${digits}e${-decimals}`;
        const expected = rounded(decimal(digits, -decimals), format, draw()).value;
        assertStrictEquals(field.parse(text), expected, `${field.name} ${text}`);
      }
    }
  });

  it("sees the last of very many digits", () => {
    const zeros = "0".repeat(5000);
    assertEquals([`2049.${zeros}`, `2049.${zeros}1`].map(fp16.parse), [2048, 2050]);
    assertEquals(fp32.parse(`16777217.${zeros}1`), 16777218);
    assertEquals(fp64.parse(`9007199254740993.${zeros}1`), 9007199254740994);
    assertEquals(fp16.parse(`0.${zeros}25e5001`), 2.5);
    assertEquals(fp16.parse(`2049.${"0".repeat(1_000_001)}1`), 2050);
  });

  it("takes huge exponents at once", () => {
    const endless = "9".repeat(400);
    const texts = ["1e999999999", "-1e-999999999", `1e${endless}`, `1e-${endless}`, `0e${endless}`];
    for (const field of [fp64, fp32, fp16, doubleDouble] as const) {
      const read = texts.map((text) => field.format(field.parse(text) as never));
      assertEquals(read, ["Infinity", "-0", "Infinity", "0", "0"]);
    }
    assertEquals(texts.map(fp16.with({ rounding: "down" }).parse), [
      65504,
      -(2 ** -24),
      65504,
      0,
      0,
    ]);
    assertEquals(texts.map(e4m3.parse), [NaN, 0, NaN, 0, 0]);
  });

  const fields = [fp64, fp32, bf16, doubleDouble, bigFloat(80), bigNumber({ digits: 20 })];

  it("reads every usual spelling in every field", () => {
    const spellings = {
      ...{ "+1.5": 1.5, ".5": 0.5, "-5.": -5, " 25E-2\n": 0.25, "1.e+1": 10, "007": 7 },
      ...{ "-0": -0, "-0.0e5": -0, "inf": Infinity, "-Infinity": -Infinity, "NaN": NaN },
    };
    for (const field of fields) {
      for (const [text, value] of Object.entries(spellings)) {
        assertStrictEquals(field.toNumber(field.parse(text) as never), value, field.name + text);
      }
    }
  });

  it("refuses junk in every field", () => {
    const junk = [
      "",
      " ",
      ".",
      "-",
      "e5",
      "1e",
      "1e+",
      "0x1f",
      "1_000",
      "1,5",
      "1 2",
      "--1",
      "1.2.3",
    ];
    for (const field of fields) {
      for (const text of [...junk, "1n", "infinite", "1/3", "١"]) {
        assertThrows(() => field.parse(text), SyntaxError, "as a decimal number");
      }
    }
  });
});

describe("format", () => {
  it("writes text that reads back, in every mode", () => {
    const random = new Random(2);
    for (const field of LAYOUTS.flatMap((layout) => [layout, ...variantsOf(layout)])) {
      const cases = hardCases(field.options, random);
      for (let k = 0; k < 8 * EFFORT; k++) {
        const x = cases.member();
        assertStrictEquals(field.parse(field.format(x)), x, field.name);
      }
    }
  });

  it("lays digits out as String does", () => {
    const up = fp64.with({ rounding: "up" });
    const values = [1, -1.5, 100, 1e20, 1e21, 1.5e22, 2 ** -19, 2 ** -20, 0.0625, Infinity, NaN];
    assertEquals(values.map(up.format), values.map(String));
    assertEquals(up.format(0.1), "0.1000000000000000055511151231257827021181583404541015625");
  });
});
