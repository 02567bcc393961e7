import { descriptionOf } from "./description.ts";
import { bitLength } from "./exact/bits.ts";
import {
  dyadic,
  exactDifference,
  exactOf,
  exactProduct,
  fraction,
  leadingBits,
  log2Exact,
} from "./exact/rational.ts";
import type { Exact, Field } from "./field.ts";
import { fp64 } from "./float_field.ts";
import { exactValue, isFiniteIn, isUnbounded, isZero, powerOfTwo, precisionOf } from "./scalars.ts";
import { unwrapped } from "./wrapped.ts";

/** An integer, built in an exact field from its two halves. */
function integerIn<T>(field: Field<T>, n: bigint): T {
  if (Number.isSafeInteger(Number(n))) return field.fromNumber(Number(n));
  const half = bitLength(n) >> 1;
  const high = field.mul(integerIn(field, n >> BigInt(half)), powerOfTwo(field, half));
  return field.add(high, integerIn(field, BigInt.asUintN(half, n)));
}

/** The fp64 numbers whose sum stands for x in a field of `precision` bits, the smallest first. */
function termsOf(x: Exact, precision: number): number[] {
  const first = fp64.fromExact!(x);
  if (first === 0 || !Number.isFinite(first) || precision === 53) return [first];
  if (precision < 53) {
    // Rounded to odd, the number rounds to fewer bits as x itself would.
    const [m, e] = leadingBits(x, 53);
    return [Math.sign(first) * fp64.fromExact!(dyadic(m, e))];
  }
  const terms = [first];
  while (53 * (terms.length - 1) < precision) {
    x = exactDifference(x, exactOf(terms[0]));
    terms.unshift(fp64.fromExact!(x));
  }
  return terms;
}

/** Rounds an exact value into any field, also one that has only the required members. */
export function fromExactIn<T>(field: Field<T>, x: Exact): T {
  if (field.fromExact) return field.fromExact(x);
  if (x.numerator === 0n) return field.zero;
  if (field.unitRoundoff === 0) {
    const [numerator, denominator] = fraction(x);
    return field.div(integerIn(field, numerator), integerIn(field, denominator));
  }
  const precision = precisionOf(field), size = Math.round(log2Exact(x));
  const termsFit = size < 1023 && size - precision > -1022;
  const scale = termsFit || !isUnbounded(field) ? 0 : size;
  const sum = termsOf(exactProduct(x, dyadic(1n, -scale)), precision)
    .map((term) => field.fromNumber(term))
    .reduce((a, b) => field.add(a, b));
  if (scale === 0) return sum;
  // In two steps, since 2^scale may overflow where x does not.
  const half = Math.trunc(scale / 2);
  return field.mul(field.mul(sum, powerOfTwo(field, half)), powerOfTwo(field, scale - half));
}

/** The function that takes a value of `source` to `target`, rounding once. */
export function converter<S, T>(source: Field<S>, target: Field<T>): (x: S) => T {
  const from = unwrapped(source);
  if (from === unwrapped(target) as unknown) return (x) => x as unknown as T;
  if (descriptionOf(from)?.kind === "binary") return (x) => target.fromNumber(x as number);
  if (target === fp64 as unknown) return (x) => from.toNumber(x) as T;
  return (x) => {
    const near = from.toNumber(x);
    if (near === x || isZero(from, x) || !isFiniteIn(from, x)) return target.fromNumber(near);
    return fromExactIn(target, exactValue(from, x));
  };
}

/**
 * Takes one value from a field to another, rounding once. `Matrix.to` does so for a matrix.
 *
 * @example
 * ```ts
 * import { convert, doubleDouble, fp64 } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const x = doubleDouble.parse("1.00000000000000000001");
 * assertEquals(convert(x, doubleDouble, fp64.with({ rounding: "up" })), 1 + 2 ** -52);
 * ```
 */
export function convert<S, T>(x: S, source: Field<S>, target: Field<T>): T {
  return converter(source, target)(x);
}
