// Small computations on single values of any field: comparisons, powers of two and plane rotations.
import { type Field, isZero, log2Abs, powerOfTwo, topExponent } from "./field.ts";

/** The larger of a and b. */
export function larger<T>(field: Field<T>, a: T, b: T): T {
  return field.compare(a, b) < 0 ? b : a;
}

/** The smaller of a and b. */
export function smaller<T>(field: Field<T>, a: T, b: T): T {
  return field.compare(a, b) > 0 ? b : a;
}

/** The largest |x| in a list, or 0. */
export function largestSize<T>(field: Field<T>, values: readonly T[]): T {
  return values.reduce((most, x) => larger(field, most, field.abs(x)), field.zero);
}

/** The indices of the values, from the least value to the greatest. */
export function ascending<T>(field: Field<T>, values: readonly T[]): number[] {
  return values.map((_, i) => i).sort((i, j) => field.compare(values[i], values[j]));
}

/** About ⌊log₂|x|⌋ for a finite x, such that the field holds that power of two. 0 for zero. */
export function exponentBelow<T>(field: Field<T>, x: T): number {
  if (isZero(field, x)) return 0;
  // The logarithm of the largest numbers rounds up to an exponent that the field lacks.
  return Math.min(Math.floor(log2Abs(field, x)), topExponent(field));
}

/** A power of two within a factor 2 below |x|, or 1 for zero. */
export function powerBelow<T>(field: Field<T>, x: T): T {
  return powerOfTwo(field, exponentBelow(field, x));
}

/** A plane rotation that takes (a, b) to (r, 0): c·a + s·b = r and c·b − s·a = 0. */
export interface Givens<T> {
  readonly c: T;
  readonly s: T;
  readonly r: T;
}

/**
 * The rotation that clears b, with c ≥ 0. It comes from the ratio of a and b, so it stays
 * orthogonal where r is subnormal, as the entries of a converging iteration become.
 */
export function givens<T>(field: Field<T>, a: T, b: T): Givens<T> {
  const { one } = field;
  if (isZero(field, b)) return { c: one, s: field.zero, r: a };
  const flat = field.compare(field.abs(a), field.abs(b)) >= 0;
  const t = flat ? field.div(b, a) : field.div(a, b);
  const length = field.sqrt(field.add(one, field.mul(t, t)));
  if (flat) return { c: field.div(one, length), s: field.div(t, length), r: field.mul(a, length) };
  const signed = field.compare(t, field.zero) < 0 ? field.neg(length) : length;
  return { c: field.div(t, signed), s: field.div(one, signed), r: field.mul(b, signed) };
}

/** The pair (a, b) after a rotation. */
export function rotated<T>(field: Field<T>, { c, s }: Givens<T>, a: T, b: T): [T, T] {
  return [field.add(field.mul(c, a), field.mul(s, b)), field.sub(field.mul(c, b), field.mul(s, a))];
}

/** The relative size of what a few roundings leave. The cap keeps it small in a narrow field. */
export function roundingNoise<T>({ unitRoundoff: u }: Field<T>): number {
  return Math.min(8 * u, Math.sqrt(u) / 4);
}
