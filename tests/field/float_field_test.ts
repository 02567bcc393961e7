import { assert, assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  bf16,
  e4m3,
  e5m2,
  floatField,
  fp16,
  fp32,
  fp64,
  tf32,
} from "../../lib/field/float_field.ts";
import { LAYOUTS, variantsOf } from "./formats.ts";

describe("floatField", () => {
  it("gives the named formats their published limits", () => {
    const fields = [fp64, fp32, tf32, fp16, bf16, e4m3, e5m2];
    assertEquals(fields.map((f) => [f.name, f.unitRoundoff, f.smallestNormal, f.largest]), [
      ["fp64", 2 ** -53, 2.2250738585072014e-308, Number.MAX_VALUE],
      ["fp32", 2 ** -24, 2 ** -126, 3.4028234663852886e38],
      ["tf32", 2 ** -11, 2 ** -126, 2 ** 128 - 2 ** 117],
      ["fp16", 2 ** -11, 2 ** -14, 65504],
      ["bf16", 2 ** -8, 2 ** -126, 2 ** 128 - 2 ** 120],
      ["e4m3", 2 ** -4, 2 ** -6, 448],
      ["e5m2", 2 ** -3, 2 ** -14, 57344],
    ]);
  });

  it("doubles the unit roundoff in every mode but nearest", () => {
    for (const { options, unitRoundoff } of variantsOf(fp16)) {
      assertEquals(unitRoundoff, options.rounding === "nearest" ? 2 ** -11 : 2 ** -10);
    }
  });

  it("gives one field for equal options, unless it is stochastic", () => {
    assertStrictEquals(floatField({ precision: 11, emax: 15 }), fp16);
    assertStrictEquals(fp16.with({ rounding: "up" }).with({ rounding: "nearest" }), fp16);
    assertStrictEquals(fp16.with({ emax: 127 }), tf32);
    assertStrictEquals(fp32.with({}), floatField({ precision: 24, emax: 127 }));
    assert(fp32.with({}) !== fp32);
    assert(fp16.with({ rounding: "stochastic" }) !== fp16.with({ rounding: "stochastic" }));
  });

  it("names each arithmetic differently", () => {
    const names = [fp64, fp32, ...LAYOUTS.flatMap(variantsOf)].map((field) => field.name);
    assertEquals(new Set(names).size, names.length);
    assertEquals(fp32.with({}).name, "fp32:simulated");
    assertEquals(fp16.with({ rounding: "stochastic", seed: 7 }).name, "fp16:stochastic:seed=7");
    assertEquals(e4m3.with({ emax: 9, saturate: true }).name, "p4e9:emin=-6:finite:saturate");
  });

  it("does not hand one caller's seed to the next", () => {
    floatField({ precision: 9, emax: 9, seed: 5 });
    assertEquals(
      floatField({ precision: 9, emax: 9 }).with({ rounding: "stochastic" }).options.seed,
      0,
    );
  });

  it("keeps an option that `with` is given as undefined", () => {
    const field = e4m3.with({ rounding: "up" });
    assertStrictEquals(field.with({ rounding: undefined, emin: undefined }), field);
  });

  it("names the option at fault", () => {
    const faults = [
      [{ precision: 54 }, RangeError, "precision must be an integer from 2 to 53, but it is 54"],
      [{ precision: "11" }, RangeError, 'but it is "11"'],
      [{ emax: 0 }, RangeError, "emax must be an integer from 1 to 1023"],
      [{ emin: 1 }, RangeError, "emin must be"],
      [{ seed: 0.5 }, RangeError, "seed must be an integer"],
      [{ rounding: "even" }, RangeError, "use nearest, up, down, zero, stochastic"],
      [{ subnormals: "false" }, TypeError, 'subnormals must be true or false, but it is "false"'],
      [{ subnormal: false }, TypeError, 'no option "subnormal"'],
      ["up", TypeError, 'such as { rounding: "up" }'],
    ] as const;
    for (const [changes, kind, words] of faults) {
      assertThrows(() => fp16.with(changes as never), kind, words);
    }
    assertThrows(() => floatField(undefined as never), TypeError, "{ precision: 11, emax: 15 }");
  });
});
