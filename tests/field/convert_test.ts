import { assert, assertEquals, assertLessOrEqual, assertStrictEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigFloat } from "../../lib/field/big_float.ts";
import { bigNumber } from "../../lib/field/bignumber.ts";
import { convert } from "../../lib/field/convert.ts";
import { counting } from "../../lib/field/counting.ts";
import { doubleDouble } from "../../lib/field/double_double.ts";
import type { AnyField } from "../../lib/field/field.ts";
import { bf16, e4m3, e5m2, fp16, fp32, fp64, tf32 } from "../../lib/field/float_field.ts";
import {
  DOUBLE,
  type Fraction,
  fractionOf,
  minus,
  order,
  plus,
  relativeError,
  rounded,
  shifted,
} from "../support/exact_rounding.ts";
import { rational } from "../support/rational.ts";
import { bare, drawsOf } from "./formats.ts";
import { toBits, toDigits, valueOf } from "./values.ts";

const BINARY = [
  ...[fp64, fp32, tf32, fp16, bf16, e4m3, e5m2],
  ...[fp64.with({ rounding: "up" }), fp16.with({ rounding: "zero" })],
];
const [float200, decimal20, decimal70] = [
  bigFloat(200),
  bigNumber({ digits: 20 }),
  bigNumber({ digits: 70 }),
];
const SOURCES: AnyField[] = [
  ...[...BINARY, doubleDouble, float200, decimal20, decimal70, rational],
  ...[bare(fp32), bare(fp64), bare(doubleDouble), bare(float200), counting(doubleDouble)],
];

/** Just above and below the ties of each format, and at the ends of fp64's range and past them. */
const TEXTS = [
  ...["0.1", "-3", "1e-7", "-70000", "3.3e38", "1.7e308", "-3e-320", "7e400", "-7e-400"],
  ...[3, 4, 8, 11, 24, 53].flatMap((p) =>
    [1n, -1n].map((side) => `${10n ** 60n + (10n ** 60n >> BigInt(p)) + side * 10n ** 30n}e-60`)
  ),
];

/** Each source with each of its finite, nonzero samples. */
const SAMPLES = SOURCES.flatMap((source) =>
  TEXTS.map((text) => ({ source, x: source.parse(text), what: `${text} from ${source.name}` }))
).filter(({ source, x }) => !/^(-?0|-?Infinity|NaN)$/.test(source.format(x)));

function checkEach(target: AnyField, holds: (result: unknown, exact: Fraction) => boolean) {
  for (const { source, x, what } of SAMPLES) {
    assert(holds(convert(x, source, target), valueOf(x)), `${what} to ${target.name}`);
  }
}

describe("convert", () => {
  it("rounds once into a binary format", () => {
    for (const target of [...BINARY, fp32.with({ rounding: "stochastic" })]) {
      const draw = drawsOf(target);
      checkEach(target, (y, exact) => Object.is(y, rounded(exact, target.options, draw()).value));
    }
  });

  it("rounds once into bigFloat and bigNumber", () => {
    for (const bits of [24, 200]) {
      checkEach(bigFloat(bits), (y, exact) => order(valueOf(y), toBits(exact, bits)) === 0);
    }
    for (const digits of [5, 20, 70]) {
      checkEach(
        bigNumber({ digits }),
        (y, exact) => order(valueOf(y), toDigits(exact, digits)) === 0,
      );
    }
  });

  it("gives the nearest double-double", () => {
    checkEach(doubleDouble, (y, exact) => {
      const hi = rounded(exact, DOUBLE).value;
      if (!Number.isFinite(hi)) return doubleDouble.toNumber(y as never) === hi;
      const lo = rounded(minus(exact, fractionOf(hi)), DOUBLE).value;
      return order(valueOf(y), plus(fractionOf(hi), fractionOf(lo))) === 0;
    });
  });

  it("is exact into an exact field", () => {
    checkEach(rational, (y, exact) => order(valueOf(y), exact) === 0);
    assertEquals(convert(decimal20.parse("1e50000"), decimal20, rational).n, 10n ** 50000n);
  });

  it("rounds once into a binary field with only the required members", () => {
    for (const field of [fp16, bf16, fp32, fp64]) {
      checkEach(bare(field), (y, exact) => Object.is(y, rounded(exact, field.options).value));
    }
    checkEach(bare(float200), (y, exact) => order(valueOf(y), toBits(exact, 200)) === 0);
  });

  it("comes within a few roundings to and from a decimal field with only those members", () => {
    const field = bare(decimal70), allowed = 8 * field.unitRoundoff;
    checkEach(field, (y, exact) => relativeError(valueOf(y), exact) <= allowed);
    for (const x of TEXTS.map(field.parse)) {
      assertLessOrEqual(relativeError(valueOf(convert(x, field, rational)), valueOf(x)), allowed);
    }
  });

  it("sees a term thousands of bits below the first", () => {
    const [n, d] = plus([1n, 1n], shifted([1n, 1n], -5000));
    assertEquals(convert({ n, d }, rational, fp16.with({ rounding: "up" })), 1 + 2 ** -10);
  });

  it("takes huge decimal exponents to the ends of the range at once", () => {
    const [huge, tiny] = ["1e999999999", "1e-999999999"].map(decimal20.parse);
    assertEquals(convert(huge, decimal20, fp16.with({ rounding: "zero" })), 65504);
    assertEquals(convert(tiny, decimal20, fp16.with({ rounding: "up" })), 2 ** -24);
    assertEquals(convert(huge, decimal20, doubleDouble).hi, Infinity);
    assertEquals(decimal70.format(convert(tiny, decimal20, decimal70)), "1e-999999999");
  });

  it("carries zeros, infinities and NaN between all fields that have them", () => {
    const fields = SOURCES.filter((field) => field !== rational && field !== e4m3);
    for (const source of fields) {
      for (const target of fields) {
        for (const x of [0, -0, Infinity, -Infinity, NaN]) {
          assertStrictEquals(target.toNumber(convert(source.fromNumber(x), source, target)), x);
        }
      }
    }
  });
});
