// Small operations on the values of any field, built from its required members.
import { twoTo } from "./exact/bits.ts";
import { dyadic, exactOf, exactProduct, exactSum, log2Exact } from "./exact/rational.ts";
import type { AnyField, Exact, Field } from "./field.ts";
import { unwrapped } from "./wrapped.ts";

/** Whether the field may hold finite values beyond the range of a JavaScript number. */
export function isUnbounded(field: AnyField): boolean {
  return (field.largest ?? Infinity) === Infinity;
}

/** Whether x is zero. */
export function isZero<T>(field: Field<T>, x: T): boolean {
  return field.compare(x, field.zero) === 0;
}

/** Whether x is above zero; false for NaN. */
export function isPositive<T>(field: Field<T>, x: T): boolean {
  return field.compare(x, field.zero) > 0;
}

/** Whether x is neither infinite nor NaN. It may still be too large for a JavaScript number. */
export function isFiniteIn<T>(field: Field<T>, x: T): boolean {
  if (Number.isFinite(field.toNumber(x))) return true;
  return isUnbounded(field) && isZero(field, unwrapped(field).sub(x, x));
}

/** The longest step by a power of two that stays well inside the range of fp64. */
const STEP = 900;

/** 2^k in the field. */
export function powerOfTwo<T>(field: Field<T>, k: number): T {
  if (Math.abs(k) <= STEP) return field.fromNumber(twoTo(k));
  if (field.fromExact) return field.fromExact(dyadic(1n, k));
  const half = Math.trunc(k / 2);
  return field.mul(powerOfTwo(field, half), powerOfTwo(field, k - half));
}

/** How many fp64 terms are read from a field without `toExact`: over 2000 bits. */
const MOST_TERMS = 40;

/** The value of a finite x. Without `toExact` it is peeled off one fp64 number at a time. */
export function exactValue<T>(field: Field<T>, x: T): Exact {
  if (field.toExact) return field.toExact(x);
  if (!isFiniteIn(field, x)) throw new RangeError(`${field.format(x)} has no exact value`);
  let sum = dyadic(0n, 0), scale = 0;
  for (let terms = 0; terms < MOST_TERMS && !isZero(field, x);) {
    const term = field.toNumber(x), size = Math.abs(term);
    const step = size === Infinity ? -STEP : size < twoTo(-STEP) ? STEP : 0;
    if (step !== 0 && isUnbounded(field)) {
      x = field.mul(x, powerOfTwo(field, step));
      scale -= step;
      continue;
    }
    sum = exactSum(sum, exactProduct(exactOf(term), dyadic(1n, scale)));
    x = field.sub(x, field.fromNumber(term));
    terms++;
  }
  return sum;
}

/** log₂|x|, also where x lies outside the range of a JavaScript number. */
export function log2Abs<T>(field: Field<T>, x: T): number {
  const size = Math.abs(field.toNumber(x));
  const outOfRange = size < twoTo(-1022) ? !isZero(field, x) : size === Infinity;
  return outOfRange && isFiniteIn(field, x) ? log2Exact(exactValue(field, x)) : Math.log2(size);
}

/** |a / b| as a plain number, however large or small a and b are. 0 / 0 is 0. */
export function ratio<T>(field: Field<T>, a: T, b: T): number {
  if (isZero(field, a)) return Number.isNaN(field.toNumber(b)) ? NaN : 0;
  const top = log2Abs(field, a), bottom = log2Abs(field, b);
  if (Math.abs(top) > STEP || Math.abs(bottom) > STEP) return 2 ** (top - bottom);
  return Math.abs(field.toNumber(a) / field.toNumber(b));
}

/** √(a² + b²), with no overflow or underflow on the way. */
export function hypot<T>(field: Field<T>, a: T, b: T): T {
  let large = field.abs(a), small = field.abs(b);
  if (field.compare(large, small) < 0) [large, small] = [small, large];
  if (isZero(field, small) || !isFiniteIn(field, large)) return field.add(large, small);
  const t = field.div(small, large);
  return field.mul(large, field.sqrt(field.add(field.one, field.mul(t, t))));
}

/** The bits of precision in a field: Infinity if it is exact. */
export function precisionOf(field: AnyField): number {
  return Math.ceil(-Math.log2(field.unitRoundoff));
}

/** The exponent of the largest power of two in the field. */
export function topExponent({ largest = Infinity }: AnyField): number {
  return Math.ceil(Math.log2(largest)) - 1;
}
