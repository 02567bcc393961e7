import type { Field } from "../field/field.ts";
import { hypot, isZero } from "../field/scalars.ts";

/** A plane rotation that takes (a, b) to (r, 0): c·a + s·b = r and c·b − s·a = 0. */
export interface Givens<T> {
  readonly c: T;
  readonly s: T;
  readonly r: T;
}

/** The rotation that clears b, with no overflow or underflow on the way. */
export function givens<T>(field: Field<T>, a: T, b: T): Givens<T> {
  if (isZero(field, b)) return { c: field.one, s: field.zero, r: a };
  const r = hypot(field, a, b);
  return { c: field.div(a, r), s: field.div(b, r), r };
}

/** The pair (a, b) after a rotation. */
export function rotated<T>(field: Field<T>, { c, s }: Givens<T>, a: T, b: T): [T, T] {
  return [field.add(field.mul(c, a), field.mul(s, b)), field.sub(field.mul(c, b), field.mul(s, a))];
}
