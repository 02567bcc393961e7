// Whether a value belongs to a field, found without a draw or a count.
import { descriptionOf } from "./description.ts";
import type { DoubleDouble } from "./double_double.ts";
import { exponentOf, twoTo } from "./exact.ts";
import { type AnyField, unwrapped } from "./field.ts";

/** Whether x is a value of the field. Of a user's field, only the type of its values is known. */
export function isMember(field: AnyField, x: unknown): boolean {
  if (typeof x !== typeof field.one || x === null) return false;
  const description = descriptionOf(unwrapped(field));
  if (description === undefined) return true;
  if (description.kind === "double-double") {
    return typeof (x as DoubleDouble).hi === "number" && typeof (x as DoubleDouble).lo === "number";
  }
  const { precision, emin, subnormals, largest, overflow } = description.format;
  const size = Math.abs(x as number);
  if (size > largest) return size === overflow;
  if (!(size > 0)) return true;
  const exponent = exponentOf(size);
  return (subnormals || exponent >= emin) &&
    Number.isInteger(size / twoTo(Math.max(exponent, emin) + 1 - precision));
}
