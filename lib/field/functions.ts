// Real functions by name, for the functions of matrices and their traces.
import { exp } from "./exponential.ts";
import type { Field } from "./field.ts";
import { log } from "./logarithm.ts";
import { admitted } from "./membership.ts";
import { isFiniteIn, isUnbounded, precisionOf } from "./scalars.ts";

/**
 * A real function: a name, or your own, which takes and returns a value of the field. In fp64 and
 * the other binary formats those are plain numbers, so `Math.cos` will do.
 */
export type ScalarFunction<T> =
  | "exp"
  | "log"
  | "sqrt"
  | "inverse-sqrt"
  | "inverse"
  | "sign"
  | ((x: T) => T);

/** The name of a function that is built in. */
export type FunctionName = Extract<ScalarFunction<never>, string>;

/** A matrix function that does not exist, because of where an eigenvalue lies. */
export class DomainError extends RangeError {
  /** "DomainError" */
  override name = "DomainError";
}

type Definition = <T>(field: Field<T>, x: T) => T;

/** As a maths library would: where a number has all the field's bits, `quick` is rounded once. */
const library = (quick: (x: number) => number, slow: Definition): Definition => (field, x) =>
  precisionOf(field) <= 53 && !isUnbounded(field)
    ? field.fromNumber(quick(field.toNumber(x)))
    : slow(field, x);

interface Named {
  readonly at: Definition;
  /** The arguments that it takes, if not all. */
  readonly domain?: "positive" | "nonnegative" | "nonzero";
}

const NAMED: Record<FunctionName, Named> = {
  "exp": { at: (field, x) => library(Math.exp, exp)(field, x) },
  "log": { at: (field, x) => library(Math.log, log)(field, x), domain: "positive" },
  "sqrt": { at: (field, x) => field.sqrt(x), domain: "nonnegative" },
  "inverse-sqrt": { at: (field, x) => field.div(field.one, field.sqrt(x)), domain: "positive" },
  "inverse": { at: (field, x) => field.div(field.one, x), domain: "nonzero" },
  "sign": {
    at: (field, x) => field.compare(x, field.zero) < 0 ? field.neg(field.one) : field.one,
    domain: "nonzero",
  },
};

/** Throws unless f is a function or the name of one. */
export function checkFunction<T>(f: ScalarFunction<T>, name = "f"): void {
  if (typeof f === "function" || (typeof f === "string" && Object.hasOwn(NAMED, f))) return;
  const names = Object.keys(NAMED).map((key) => `"${key}"`).join(", ");
  throw new (typeof f === "string" ? RangeError : TypeError)(
    `${name} must be a function of one value or one of ${names}, but it is ${JSON.stringify(f)}`,
  );
}

/** What a message calls f. */
export function functionName<T>(f: ScalarFunction<T>): string {
  return typeof f === "string" ? f : "f";
}

/** Whether f takes x. A user's function is taken at its word until it is called. */
export function inDomain<T>(field: Field<T>, f: ScalarFunction<T>, x: T): boolean {
  const domain = typeof f === "string" ? NAMED[f].domain : undefined;
  if (domain === undefined) return true;
  const side = field.compare(x, field.zero);
  return domain === "positive" ? side > 0 : domain === "nonnegative" ? side >= 0 : side !== 0;
}

/** A user's f(x), checked to be a value of the field, and rounded into it. */
function callGiven<T>(field: Field<T>, f: (x: T) => T, x: T): T {
  const y = f(x), value = typeof y === typeof x ? admitted(field, y) : undefined;
  if (value === undefined) {
    throw new TypeError(
      `f must return a value of ${field.name}, but it returned ${String(y)}: ` +
        "compute with the field's own operations, such as field.mul(x, x)",
    );
  }
  return value;
}

/**
 * f as a function of an eigenvalue, to a rounding or two. It throws a `DomainError` where f is not
 * defined, and a `RangeError` where it overflows.
 */
export function evaluator<T>(field: Field<T>, f: ScalarFunction<T>): (x: T) => T {
  checkFunction(f);
  const name = functionName(f);
  return (x) => {
    if (typeof f === "string" && !inDomain(field, f, x)) {
      throw new DomainError(
        `${name} needs ${NAMED[f].domain} eigenvalues, but one is ${field.toNumber(x)} ` +
          `in ${field.name}: shift the matrix, or use a wider field if rounding is to blame`,
      );
    }
    const y = typeof f === "string" ? NAMED[f].at(field, x) : callGiven(field, f, x);
    if (isFiniteIn(field, y)) return y;
    const where = `at the eigenvalue ${field.toNumber(x)}`;
    if (typeof f === "function") throw new DomainError(`f is ${field.toNumber(y)} ${where}`);
    throw new RangeError(
      `${name} overflows ${field.name} ${where}: scale the matrix, or use a field with more range`,
    );
  };
}
