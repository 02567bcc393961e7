// Powers of two, by which a binary field scales without error.
import type { Field } from "../field/field.ts";
import { isZero, log2Abs, powerOfTwo } from "../field/scalars.ts";

/** About ⌊log₂|x|⌋ for a finite x, such that the field holds that power of two. 0 for zero. */
export function exponentBelow<T>(field: Field<T>, x: T): number {
  if (isZero(field, x)) return 0;
  // The logarithm of the largest numbers rounds up to an exponent that the field lacks.
  const top = Math.ceil(Math.log2(field.largest ?? Infinity)) - 1;
  return Math.min(Math.floor(log2Abs(field, x)), top);
}

/** A power of two within a factor 2 below |x|, or 1 for zero. */
export function powerBelow<T>(field: Field<T>, x: T): T {
  return powerOfTwo(field, exponentBelow(field, x));
}
