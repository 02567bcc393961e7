// The exact values of the wide fields' numbers, read without the library's help.
import type { BigFloat } from "../../lib/field/big_float.ts";
import type { BigNumber } from "../../lib/field/bignumber.ts";
import type { DoubleDouble } from "../../lib/field/double_double.ts";
import type { Field } from "../../lib/field/field.ts";
import {
  ARITY,
  decimal,
  DOUBLE,
  exponent,
  type Fraction,
  fractionOf,
  operated,
  OPERATIONS,
  plus,
  shifted,
  size,
  times,
} from "../support/exact_rounding.ts";
import type { Rational } from "../support/rational.ts";
import { assertStrictEquals } from "@std/assert";
import { apply } from "./formats.ts";

/** The value of a finite member of any field in the tests. */
export function valueOf(value: unknown): Fraction {
  const x = value as BigFloat | DoubleDouble | Rational | BigNumber;
  if (typeof x === "number") return fractionOf(x);
  if ("hi" in x) return plus(fractionOf(x.hi), fractionOf(x.lo));
  if ("m" in x) return shifted([x.m, 1n], x.e);
  if ("n" in x) return [x.n, x.d];
  const [whole, decimals = ""] = x.toFixed().split(".");
  return decimal(BigInt(whole + decimals), -decimals.length);
}

/** x rounded to `bits` bits, with ties away from zero. */
export function toBits(x: Fraction, bits: number): Fraction {
  if (x[0] === 0n) return x;
  const place = exponent(x) + 1 - bits, [n, d] = shifted(size(x), -place);
  return shifted([(2n * n + d) / (2n * d) * (x[0] < 0n ? -1n : 1n), 1n], place);
}

/** x rounded to `digits` decimal digits, with ties to even. */
export function toDigits(x: Fraction, digits: number): Fraction {
  if (x[0] === 0n) return x;
  for (let place = Math.floor(exponent(x) * Math.log10(2)) - digits;; place++) {
    const [n, d] = times(size(x), decimal(1n, -place)), whole = n / d, twice = 2n * (n % d);
    if (whole >= 10n ** BigInt(digits)) continue;
    const nearest = twice > d || (twice === d && whole % 2n === 1n) ? whole + 1n : whole;
    return decimal(x[0] < 0n ? -nearest : nearest, place);
  }
}

/** Checks that zeros, infinities and NaN behave in `field` as they do in IEEE 754. */
export function checkSpecialValues<T>(field: Field<T>) {
  const values = [0, -0, 4, -4, Infinity, -Infinity, NaN];
  for (const a of values) {
    const x = field.fromNumber(a);
    assertStrictEquals(field.toNumber(field.neg(x)), -a);
    assertStrictEquals(field.toNumber(field.abs(x)), Math.abs(a));
    assertStrictEquals(field.toNumber(field.parse(field.format(x))), a);
    for (const b of values) {
      assertStrictEquals(field.compare(x, field.fromNumber(b)), a === b ? 0 : Math.sign(a - b));
      for (const operation of OPERATIONS) {
        for (const c of operation === "fma" ? [...values, 16] : [0]) {
          const xs = [a, b, c].slice(0, ARITY[operation]);
          const actual = field.toNumber(apply(field, operation, xs.map(field.fromNumber)));
          assertStrictEquals(actual, operated(operation, xs, DOUBLE).value, `${operation}(${xs})`);
        }
      }
    }
  }
}
