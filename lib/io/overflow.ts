import type { AnyField, Field } from "../field/field.ts";
import { isFiniteIn } from "../field/scalars.ts";

/**
 * Whether a finite number, `wanted` to the nearest fp64, overflowed on becoming `value`. With
 * saturation or directed rounding the value stays finite, but is off by more than a rounding.
 */
export function overflowed<T>(field: Field<T>, value: T, wanted: number): boolean {
  if (!isFiniteIn(field, value)) return true;
  return field.largest !== undefined && Math.abs(wanted) / field.largest > 1 + field.unitRoundoff;
}

/** Says that `what` is too large for the field. */
export function overflowProblem(field: AnyField, what: string): string {
  const largest = field.largest === undefined
    ? ""
    : `, whose largest number is ${Number(field.largest.toPrecision(6))}`;
  return `${what} overflows ${field.name}${largest}: read the file in a field with more range`;
}
