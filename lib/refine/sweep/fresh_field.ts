import { counting } from "../../field/counting.ts";
import type { AnyField } from "../../field/field.ts";
import type { FloatField } from "../../field/float_field.ts";
import { unwrapped } from "../../field/wrapped.ts";

/** Whether the field rounds at random, so that its results depend on a seed. */
export function isStochastic(field: AnyField): boolean {
  const { options, with: change } = unwrapped(field) as Partial<FloatField>;
  return options?.rounding === "stochastic" && change !== undefined;
}

/**
 * The field without its past, so that no run depends on those before it: a stream starts afresh
 * from `seed`, or else from its own, and counts start from zero.
 */
export function freshField(field: AnyField, seed?: number): AnyField {
  const inner = unwrapped(field);
  if (inner !== field) return counting(freshField(inner, seed));
  return isStochastic(field) ? (field as FloatField).with({ seed }) : field;
}
