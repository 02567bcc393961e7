import { assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigFloat } from "../../lib/field/big_float.ts";
import { bigNumber } from "../../lib/field/bignumber.ts";
import { doubleDouble } from "../../lib/field/double_double.ts";
import {
  type AnyField,
  exactValue,
  hypot,
  isFiniteIn,
  isPositive,
  isZero,
  log2Abs,
  powerOfTwo,
  precisionOf,
  ratio,
} from "../../lib/field/field.ts";
import { floatField, fp16, fp64 } from "../../lib/field/float_field.ts";
import { order, relativeError, shifted } from "../support/exact_rounding.ts";
import { rational } from "../support/rational.ts";
import { bare } from "./formats.ts";
import { valueOf } from "./values.ts";

const decimal = bigNumber({ digits: 30 });
const UNBOUNDED: AnyField[] = [decimal, bigFloat(80), rational, {
  ...bare(bigFloat(80)),
  largest: Infinity,
}];
const WITH_INFINITIES: AnyField[] = [fp16, fp64, doubleDouble, decimal, bigFloat(80), bare(fp64)];

describe("scalars", () => {
  it("classifies special values", () => {
    for (const field of WITH_INFINITIES) {
      const xs = [-0, 2, -2, Infinity, NaN].map((x) => field.fromNumber(x));
      assertEquals(xs.map((x) => isZero(field, x)), [true, false, false, false, false]);
      assertEquals(xs.map((x) => isPositive(field, x)), [false, true, false, true, false]);
      assertEquals(xs.map((x) => isFiniteIn(field, x)), [true, true, true, false, false]);
      assertEquals(xs.map((x) => log2Abs(field, x)), [-Infinity, 1, 1, Infinity, NaN]);
      assertEquals(xs.map((x) => ratio(field, xs[0], x)), [0, 0, 0, 0, NaN]);
      assertEquals(xs.map((x) => ratio(field, xs[1], x)), [Infinity, 1, 1, 0, NaN]);
      assertEquals(xs.map((x) => field.toNumber(hypot(field, xs[0], x))), [0, 2, 2, Infinity, NaN]);
    }
  });

  it("measures values beyond the range of fp64", () => {
    for (const field of UNBOUNDED) {
      for (const e of [500, -500]) {
        const [a, b] = [field.parse(`-3e${e}`), field.parse(`4e${e}`)];
        assertEquals([isFiniteIn(field, a), isZero(field, a)], [true, false]);
        // A logarithm near 1660 has an ulp of 2^−42.
        assertAlmostEquals(log2Abs(field, b), 2 + e * Math.log2(10), 2 ** -40);
        assertAlmostEquals(ratio(field, a, b), 0.75, 2 ** -40);
      }
    }
  });

  it("makes powers of two of any size", () => {
    for (const k of [0, -7, 900, 901, -5000, 5000]) {
      for (const field of UNBOUNDED) {
        const error = relativeError(valueOf(powerOfTwo(field, k)), shifted([1n, 1n], k));
        assertAlmostEquals(error, 0, field.unitRoundoff);
      }
    }
    assertEquals([-1075, -1074, 1024].map((k) => powerOfTwo(fp64, k)), [0, 5e-324, Infinity]);
  });

  it("reads the exact value of a field without toExact, and refuses an infinity", () => {
    const field = bare(bigFloat(300));
    for (const x of ["0", "0.1", "-1e700", "1e-700"].map(field.parse)) {
      const { numerator, denominator } = exactValue(field, x);
      assertEquals(order([numerator, denominator], valueOf(x)), 0);
    }
    assertThrows(() => exactValue(bare(fp64), Infinity), RangeError, "Infinity has no exact value");
  });

  it("takes a hypotenuse without overflow or underflow", () => {
    assertEquals(hypot(fp16, 300, -400), 500);
    assertEquals(hypot(fp16, 4 * 2 ** -14, 3 * 2 ** -14), 5 * 2 ** -14);
    assertEquals(hypot(fp64, 3 * 2 ** 1000, 4 * 2 ** 1000), 5 * 2 ** 1000);
  });

  it("counts the bits of a field", () => {
    for (let precision = 2; precision <= 53; precision++) {
      assertEquals(precisionOf(floatField({ precision, emax: 9 })), precision);
    }
    assertEquals([doubleDouble, decimal, rational].map(precisionOf), [104, 98, Infinity]);
  });
});
