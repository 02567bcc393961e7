import type { AnyField, Field } from "./field.ts";

const innermost = new WeakMap<AnyField, AnyField>();

/** Records that `wrapper` has the very values and results of `field`. */
export function wrapping<T, F extends Field<T>>(field: Field<T>, wrapper: F): F {
  innermost.set(wrapper, unwrapped(field));
  return wrapper;
}

/** The field that does the arithmetic of `field`, for work that a wrapper should not see. */
export function unwrapped<T>(field: Field<T>): Field<T> {
  return innermost.get(field) as Field<T> | undefined ?? field;
}
