// The interface of a number type, and the small operations that its required members allow.
import { dyadic, type Exact, exactOf, exactProduct, exactSum, log2Exact, twoTo } from "./exact.ts";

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

/** The usual sentence of a refusal. */
export function mustBe(name: string, wanted: string, actual: unknown): string {
  return `${name} must be ${wanted}, but it is ${actual}`;
}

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
      mustBe(what, "a field such as fp64 or fp16", inWords(field)),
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

/** For a wrapper such as `counting`, the field inside it. */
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

/** Whether the field may hold finite values beyond the range of a JavaScript number. */
export function isUnbounded(field: AnyField): boolean {
  return (field.largest ?? Infinity) === Infinity;
}

/** Whether x is zero. */
export function isZero<T>(field: Field<T>, x: T): boolean {
  return field.compare(x, field.zero) === 0;
}

/** Whether x is above zero; false for NaN. */
export function isPositive<T>(field: Field<T>, x: T): boolean {
  return field.compare(x, field.zero) > 0;
}

/** Whether x is neither infinite nor NaN. It may still be too large for a JavaScript number. */
export function isFiniteIn<T>(field: Field<T>, x: T): boolean {
  if (Number.isFinite(field.toNumber(x))) return true;
  return isUnbounded(field) && isZero(field, unwrapped(field).sub(x, x));
}

/** The longest step by a power of two that stays well inside the range of fp64. */
const STEP = 900;

/** 2^k in the field. */
export function powerOfTwo<T>(field: Field<T>, k: number): T {
  if (Math.abs(k) <= STEP) return field.fromNumber(twoTo(k));
  if (field.fromExact) return field.fromExact(dyadic(1n, k));
  const half = Math.trunc(k / 2);
  return field.mul(powerOfTwo(field, half), powerOfTwo(field, k - half));
}

/** How many fp64 terms are read from a field without `toExact`: over 2000 bits. */
const MOST_TERMS = 40;

/** The value of a finite x. Without `toExact` it is peeled off one fp64 number at a time. */
export function exactValue<T>(field: Field<T>, x: T): Exact {
  if (field.toExact) return field.toExact(x);
  if (!isFiniteIn(field, x)) throw new RangeError(`${field.format(x)} has no exact value`);
  let sum = dyadic(0n, 0), scale = 0;
  for (let terms = 0; terms < MOST_TERMS && !isZero(field, x);) {
    const term = field.toNumber(x), size = Math.abs(term);
    const step = size === Infinity ? -STEP : size < twoTo(-STEP) ? STEP : 0;
    if (step !== 0 && isUnbounded(field)) {
      x = field.mul(x, powerOfTwo(field, step));
      scale -= step;
      continue;
    }
    sum = exactSum(sum, exactProduct(exactOf(term), dyadic(1n, scale)));
    x = field.sub(x, field.fromNumber(term));
    terms++;
  }
  return sum;
}

/** log₂|x|, also where x lies outside the range of a JavaScript number. */
export function log2Abs<T>(field: Field<T>, x: T): number {
  const size = Math.abs(field.toNumber(x));
  const outOfRange = size < twoTo(-1022) ? !isZero(field, x) : size === Infinity;
  return outOfRange && isFiniteIn(field, x) ? log2Exact(exactValue(field, x)) : Math.log2(size);
}

/** |a / b| as a plain number, however large or small a and b are. 0 / 0 is 0. */
export function ratio<T>(field: Field<T>, a: T, b: T): number {
  if (isZero(field, a)) return Number.isNaN(field.toNumber(b)) ? NaN : 0;
  const top = log2Abs(field, a), bottom = log2Abs(field, b);
  if (Math.abs(top) > STEP || Math.abs(bottom) > STEP) return 2 ** (top - bottom);
  return Math.abs(field.toNumber(a) / field.toNumber(b));
}

/** √(a² + b²), with no overflow or underflow on the way. */
export function hypot<T>(field: Field<T>, a: T, b: T): T {
  let large = field.abs(a), small = field.abs(b);
  if (field.compare(large, small) < 0) [large, small] = [small, large];
  if (isZero(field, small) || !isFiniteIn(field, large)) return field.add(large, small);
  const t = field.div(small, large);
  return field.mul(large, field.sqrt(field.add(field.one, field.mul(t, t))));
}

/** The bits of precision in a field: Infinity if it is exact. */
export function precisionOf(field: AnyField): number {
  return Math.ceil(-Math.log2(field.unitRoundoff));
}

/** The exponent of the largest power of two in the field. */
export function topExponent({ largest = Infinity }: AnyField): number {
  return Math.ceil(Math.log2(largest)) - 1;
}
