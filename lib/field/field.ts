/** The rational number numerator / denominator · 10^exponent, with a positive denominator. */
export interface Exact {
  /** Carries the sign. */
  readonly numerator: bigint;
  /** Positive. */
  readonly denominator: bigint;
  /** A power of ten, kept apart so that 1e999999 stays small. */
  readonly exponent: number;
}

/**
 * A real number type: values of type `T` and their arithmetic. Every algorithm is written against
 * this interface. An object with the required members is a complete field, and runs on the
 * reference kernels. Values are never changed in place.
 */
export interface Field<T> {
  /** The name shown in reports and errors. */
  readonly name: string;
  /**
   * A bound on the relative error of one operation. With p bits it is 2^−p when rounding to
   * nearest, and 2^(1−p) in the other modes. It is 0 for exact arithmetic.
   */
  readonly unitRoundoff: number;
  /** The largest finite value. Leave it out if overflow is not a concern. */
  readonly largest?: number;
  /** The smallest positive value with full precision. Leave it out if underflow is not a concern. */
  readonly smallestNormal?: number;
  /** The number 0. */
  readonly zero: T;
  /** The number 1. */
  readonly one: T;

  /** Rounds the exact binary value of `x` into the field. */
  fromNumber(x: number): T;
  /** The nearest JavaScript number. */
  toNumber(x: T): number;
  /** Rounds decimal text into the field. Throws a `SyntaxError` if it is not a number. */
  parse(text: string): T;
  /** Text that `parse` reads back as `x`. */
  format(x: T): string;

  /** a + b */
  add(a: T, b: T): T;
  /** a − b */
  sub(a: T, b: T): T;
  /** a · b */
  mul(a: T, b: T): T;
  /** a / b */
  div(a: T, b: T): T;
  /** √a */
  sqrt(a: T): T;
  /** a · b + c, with one rounding. */
  fma(a: T, b: T, c: T): T;
  /** −a */
  neg(a: T): T;
  /** |a| */
  abs(a: T): T;
  /** Negative if a < b, zero if a = b, positive if a > b, and NaN if either is NaN. Exact. */
  compare(a: T, b: T): number;

  /** The exact value of a finite `x`. Without it, conversions read `x` as a sum of numbers. */
  toExact?(x: T): Exact;
  /** Rounds an exact value into the field. Without it, conversions may round more than once. */
  fromExact?(x: Exact): T;
}

/** A field whose value type does not matter, as in an option that names a precision. */
export type AnyField = Field<unknown>;

/** The functions that every field has. */
export const OPERATIONS = [
  "fromNumber",
  "toNumber",
  "parse",
  "format",
  "add",
  "sub",
  "mul",
  "div",
  "sqrt",
  "fma",
  "neg",
  "abs",
  "compare",
] as const;

function inWords(value: unknown): string {
  if (value === undefined || value === null) return String(value);
  if (Array.isArray(value)) return "an array";
  if (typeof value === "function") return "a function: call it to make the field";
  return typeof value === "string"
    ? `the string "${value}"`
    : `the ${typeof value} ${String(value)}`;
}

/** Throws a `TypeError` that says what `field` lacks to be a field; `what` names the argument. */
export function checkField(field: AnyField, what = "The field"): void {
  if (typeof field !== "object" || field === null || Array.isArray(field)) {
    throw new TypeError(
      `${what} must be a field such as fp64 or fp16, but it is ${inWords(field)}`,
    );
  }
  const missing: string[] = OPERATIONS.filter((name) => typeof field[name] !== "function");
  for (const name of ["name", "zero", "one"] as const) {
    if (field[name] === undefined) missing.push(name);
  }
  const u = field.unitRoundoff;
  if (!(typeof u === "number" && u >= 0 && u < 1)) {
    missing.push("unitRoundoff (0 ≤ u < 1)");
  }
  if (missing.length > 0) {
    throw new TypeError(`${what} is not a complete Field: add ${missing.join(", ")}`);
  }
}
