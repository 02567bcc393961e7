import { descriptionOf } from "./description.ts";
import { dyadic, exactDifference, exactOf, exactProduct, log2Exact } from "./exact/rational.ts";
import type { Exact, Field } from "./field.ts";
import { fp64 } from "./float_field.ts";
import { exactValue, isFiniteIn, isZero, powerOfTwo, precisionOf } from "./scalars.ts";

/** An integer, built in the field 32 bits at a time. */
function integerIn<T>(field: Field<T>, n: bigint): T {
  if (Number.isSafeInteger(Number(n))) return field.fromNumber(Number(n));
  const high = field.mul(integerIn(field, n >> 32n), powerOfTwo(field, 32));
  return field.add(high, field.fromNumber(Number(BigInt.asUintN(32, n))));
}

/** Brings an exact value into a field that has only the required members. */
function assemble<T>(field: Field<T>, x: Exact): T {
  if (x.numerator === 0n) return field.zero;
  if (field.unitRoundoff === 0) {
    const { numerator, denominator } = exactDifference(x, dyadic(0n, 0));
    return field.div(integerIn(field, numerator), integerIn(field, denominator));
  }
  const scale = field.largest === undefined ? Math.round(log2Exact(x)) : 0;
  let rest = scale === 0 ? x : exactProduct(x, dyadic(1n, -scale));
  const terms: number[] = [];
  for (let bits = 0; bits < precisionOf(field); bits += 53) {
    const term = fp64.fromExact!(rest);
    terms.unshift(term);
    if (!Number.isFinite(term)) break;
    rest = exactDifference(rest, exactOf(term));
  }
  const sum = terms.map((term) => field.fromNumber(term)).reduce((a, b) => field.add(a, b));
  return scale === 0 ? sum : field.mul(sum, powerOfTwo(field, scale));
}

/** The function that takes a value of `source` to `target`, rounding once. */
export function converter<S, T>(source: Field<S>, target: Field<T>): (x: S) => T {
  if (source === target as unknown) return (x) => x as unknown as T;
  if (descriptionOf(source)?.kind === "binary") return (x) => target.fromNumber(x as number);
  return (x) => {
    const near = source.toNumber(x);
    if (near === x || isZero(source, x) || !isFiniteIn(source, x)) return target.fromNumber(near);
    const exact = exactValue(source, x);
    return target.fromExact ? target.fromExact(exact) : assemble(target, exact);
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
