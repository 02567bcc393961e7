// The one door through which a caller's values enter a field.
import { descriptionOf } from "./description.ts";
import type { DoubleDouble } from "./double_double.ts";
import type { AnyField, Field } from "./field.ts";
import { unwrapped } from "./wrapped.ts";

/** Rounds an object into a field, or gives undefined if it is not of the field's kind. */
type Admission<T> = (value: T) => T | undefined;

const admissions = new WeakMap<AnyField, unknown>();

/** Records how a built-in field takes in an object, which another field may have made. */
export function admitting<T>(admit: Admission<T>, field: Field<T>): Field<T> {
  admissions.set(field, admit);
  return field;
}

/** A pair whose words overlap is added up. */
function admittedPair(field: Field<DoubleDouble>, value: DoubleDouble): DoubleDouble | undefined {
  const { hi, lo } = value;
  if (typeof hi !== "number" || typeof lo !== "number") return undefined;
  if (hi + lo === hi || !Number.isFinite(hi)) return value;
  return field.add(field.fromNumber(hi), field.fromNumber(lo));
}

/** `value` as a member of the field, or undefined if it is neither a number nor of the field's kind. */
export function admitted<T>(field: Field<T>, value: T | number): T | undefined {
  if (typeof value === "number") {
    // A number that does not stand for itself is a code, as in fixed point, and is a member already.
    const isCode = typeof field.one === "number" && !Object.is(field.toNumber(value as T), value);
    return isCode ? value as T : field.fromNumber(value);
  }
  if (typeof value !== typeof field.one || value === null) return undefined;
  const inner = unwrapped(field);
  const admit = descriptionOf(inner)?.kind === "double-double"
    ? (pair: DoubleDouble) => admittedPair(inner as AnyField as Field<DoubleDouble>, pair)
    : admissions.get(inner);
  return admit ? (admit as Admission<T>)(value) : value;
}

/** The end of a message that says why `value` was not admitted. */
export function refusal(value: unknown): string {
  const hint = typeof value === "string"
    ? ": read text with field.parse"
    : typeof value === "object" && value !== null
    ? ", unless it is a value of that field: take one of another there with convert(x, from, to)"
    : "";
  return `cannot be of type ${typeof value}${hint}`;
}
