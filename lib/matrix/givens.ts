import { type Field, isZero } from "../field/mod.ts";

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
