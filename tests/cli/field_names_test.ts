import { assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { fieldNamed } from "../../lib/cli/field_names.ts";
import { bigFloat } from "../../lib/field/big_float.ts";
import { bigNumber } from "../../lib/field/bignumber.ts";
import { bf16, doubleDouble, e4m3, e5m2, floatField, fp16, fp32, fp64, tf32 } from "../../mod.ts";

describe("fieldNamed", () => {
  const binary = [fp64, fp32, tf32, fp16, bf16, e4m3, e5m2];

  it("finds each built-in field by its name, in any letter case", async () => {
    for (const field of [...binary, doubleDouble, bigNumber({ digits: 64 }), bigFloat(208)]) {
      assertStrictEquals(await fieldNamed(field.name), field);
      assertStrictEquals(await fieldNamed(field.name.toUpperCase()), field);
    }
  });

  it("inverts the name of every variant of a binary format", async () => {
    const changes = [
      ...[{}, { rounding: "up" }, { rounding: "down" }, { rounding: "zero" }, { emin: -3 }],
      ...[{ rounding: "stochastic" }, { rounding: "stochastic", seed: 7 }, { saturate: true }],
      ...[{ subnormals: false }, { infinities: false }, { infinities: true }],
    ];
    for (const base of [...binary, floatField({ precision: 5, emax: 7 })]) {
      for (const first of changes) {
        for (const second of changes) {
          const field = base.with(first).with({ seed: 0, ...second });
          const found = await fieldNamed(field.name);
          assertEquals([found.name, found.options], [field.name, field.options]);
        }
      }
    }
  });

  it("says what is wrong with a name", async () => {
    const faults = {
      "half": 'there is no field "half"',
      "constructor": "there is no field",
      "fp16:random": 'there is no modifier "random"',
      "fp16:": "there is no modifier",
      "fp16:up:down": "rounding is set twice",
      "fp16:seed=1": "a seed needs stochastic rounding",
      "p99e7": "precision must be an integer from 2 to 53",
      "doubleDouble:up": "no modifiers",
      "bigNumber": "as in bigNumber:64",
      "bigFloat:1": "from 64 to 4096 bits",
      "bigNumber:1000": "from 2 to 300",
    };
    for (const [name, message] of Object.entries(faults)) {
      await assertRejects(() => fieldNamed(name), RangeError, message);
    }
  });
});
