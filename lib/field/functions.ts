// Elementary functions in any field that rounds, and real functions by name, for the functions of
// matrices and their traces.
import { type BigFloat, bigFloat } from "./big_float.ts";
import { admitted, convert } from "./convert.ts";
import { twoTo } from "./exact.ts";
import {
  type Field,
  isFiniteIn,
  isPositive,
  isUnbounded,
  isZero,
  log2Abs,
  powerOfTwo,
  precisionOf,
} from "./field.ts";

/** Extra bits that cover the roundings of a series. */
const GUARD = 16;
/** The series is summed for an argument below 2^−SMALL. */
const SMALL = 8;
/** Up to 2^LARGE the result is rounded once. Beyond, its exact value is too long to convert. */
const LARGE = 12;
/** Past this, the exponent of the result is no longer a safe integer. */
const LARGEST_ARGUMENT = /* @__PURE__ */ twoTo(50);

/**
 * eˣ in any field that rounds, with an error just above one rounding for |x| ≤ 4096. Beyond that the
 * error grows as |x| / 1024 roundings. It is slow: a matrix goes through `exponentiate`.
 */
export function exp<T>(field: Field<T>, x: T): T {
  if (isZero(field, x)) return field.one;
  if (field.unitRoundoff === 0) {
    throw new TypeError(
      `The exponential is irrational, but ${field.name} is exact: use a field that rounds`,
    );
  }
  const near = field.toNumber(x);
  if (!(Math.abs(near) < LARGEST_ARGUMENT)) return field.fromNumber(Math.exp(near));

  // Each squaring doubles the error, and so takes one more bit.
  const bits = precisionOf(field) + SMALL + LARGE + GUARD, wide = bigFloat(Math.max(bits, 64));
  const size = Math.max(-SMALL, Math.ceil(Math.log2(Math.abs(near))));
  const r = wide.mul(convert(x, field, wide), powerOfTwo(wide, -size - SMALL));
  let power = wide.one;
  for (let k = Math.ceil(bits / SMALL); k > 0; k--) {
    power = wide.fma(power, wide.div(r, wide.fromNumber(k)), wide.one);
  }
  for (let k = -SMALL; k < Math.min(size, LARGE); k++) power = wide.mul(power, power);
  let result = convert(power, wide, field);
  for (let k = LARGE; k < size; k++) result = field.mul(result, result);
  return result;
}

/** log m = 2 (z + z³/3 + z⁵/5 + …) with z = (m − 1)/(m + 1), to `bits` bits, for ½ ≤ m ≤ 2. */
function nearOne(wide: Field<BigFloat>, m: BigFloat, bits: number): BigFloat {
  const z = wide.div(wide.sub(m, wide.one), wide.add(m, wide.one)), square = wide.mul(z, z);
  let sum = wide.zero;
  for (let k = Math.ceil(bits / -log2Abs(wide, square)); k >= 0; k--) {
    sum = wide.fma(sum, square, wide.div(wide.one, wide.fromNumber(2 * k + 1)));
  }
  return wide.mul(wide.add(z, z), sum);
}

const logsOfTwo = new Map<number, BigFloat>();

/**
 * The natural logarithm in any field that rounds, with an error just above one rounding. As in IEEE 754,
 * it is −∞ at 0 and NaN below.
 */
export function log<T>(field: Field<T>, x: T): T {
  if (field.compare(x, field.one) === 0) return field.zero;
  if (field.unitRoundoff === 0) {
    throw new TypeError(
      `The logarithm is irrational, but ${field.name} is exact: use a field that rounds`,
    );
  }
  if (field.compare(x, field.zero) < 0) return field.fromNumber(NaN);
  if (!isPositive(field, x) || !isFiniteIn(field, x)) {
    return field.fromNumber(Math.log(field.toNumber(x)));
  }
  // Near 1 every bit of x counts, and a sum of two numbers has more of them than its precision.
  const offset = log2Abs(field, field.sub(x, field.one));
  const bits = Math.max(precisionOf(field) + GUARD, 64);
  const wide = bigFloat(bits + (offset < -GUARD / 2 ? Math.ceil(-offset) : 0));
  const k = Math.round(log2Abs(field, x));
  let sum = nearOne(wide, wide.mul(convert(x, field, wide), powerOfTwo(wide, -k)), bits);
  if (k !== 0) {
    if (!logsOfTwo.has(bits)) logsOfTwo.set(bits, nearOne(wide, wide.fromNumber(2), bits));
    sum = wide.fma(wide.fromNumber(k), logsOfTwo.get(bits)!, sum);
  }
  return convert(sum, wide, field);
}

/** cos(kπ / 2n) for k = 0, …, 4n − 1, a full turn, in any field that rounds. Each is rounded once. */
export function cosines<T>(field: Field<T>, n: number): T[] {
  const bits = precisionOf(field) + 64 + 4 * Math.ceil(Math.log2(n)), wide = bigFloat(bits);
  /** The Chebyshev polynomials T₀(x), …, Tₙ(x). */
  function chebyshev(x: BigFloat): BigFloat[] {
    const T = [wide.one, x], twice = wide.add(x, x);
    for (let k = 2; k <= n; k++) T.push(wide.fma(twice, T[k - 1], wide.neg(T[k - 2])));
    return T;
  }
  // Newton's method for the largest zero of Tₙ, where its slope is n / √(1 − x²).
  let x = wide.fromNumber(Math.cos(Math.PI / (2 * n)));
  for (let correct = 8; correct < bits; correct *= 2) {
    const sine = wide.sqrt(wide.fma(x, wide.neg(x), wide.one));
    x = wide.sub(x, wide.div(wide.mul(chebyshev(x)[n], sine), wide.fromNumber(n)));
  }
  const quarter = chebyshev(x).map((c, k) => k === n ? field.zero : convert(c, wide, field));
  return Array.from({ length: 4 * n }, (_, k) => {
    const angle = Math.min(k, 4 * n - k);
    return angle <= n ? quarter[angle] : field.neg(quarter[2 * n - angle]);
  });
}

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

/** As a maths library would: where a number has all the field's bits, the result of `inFp64` is rounded once. */
const library = (inFp64: (x: number) => number, inAnyField: Definition): Definition => (field, x) =>
  precisionOf(field) <= 53 && !isUnbounded(field)
    ? field.fromNumber(inFp64(field.toNumber(x)))
    : inAnyField(field, x);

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
