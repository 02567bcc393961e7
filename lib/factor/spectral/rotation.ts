import type { Field } from "../../field/field.ts";
import { isZero } from "../../field/scalars.ts";
import type { Givens } from "../../matrix/givens.ts";

/**
 * The rotation that clears b, with c ≥ 0. It comes from the ratio of a and b, so it stays
 * orthogonal where r is subnormal, as the entries of a converging iteration become.
 */
export function rotation<T>(field: Field<T>, a: T, b: T): Givens<T> {
  const { one } = field;
  if (isZero(field, b)) return { c: one, s: field.zero, r: a };
  const flat = field.compare(field.abs(a), field.abs(b)) >= 0;
  const t = flat ? field.div(b, a) : field.div(a, b);
  const length = field.sqrt(field.add(one, field.mul(t, t)));
  if (flat) return { c: field.div(one, length), s: field.div(t, length), r: field.mul(a, length) };
  const signed = field.compare(t, field.zero) < 0 ? field.neg(length) : length;
  return { c: field.div(t, signed), s: field.div(one, signed), r: field.mul(b, signed) };
}
