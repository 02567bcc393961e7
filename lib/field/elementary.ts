// A field together with its elementary functions.
import { APPROXIMATIONS, isApproximated, type Unrounded } from "./approximations.ts";
import { binaryFormat, LAYOUTS, Rounder } from "./binary.ts";
import { fromExactIn } from "./convert.ts";
import { descriptionOf } from "./description.ts";
import { numbers } from "./doubles.ts";
import { encoding } from "./encoding.ts";
import { type Exact, exactOf, exactSum, exponentOf, isRegular, writeDecimal } from "./exact.ts";
import {
  type AnyField,
  checkField,
  exactValue,
  type Field,
  isFiniteIn,
  isZero,
  OPERATIONS,
  unwrapped,
  wrapping,
} from "./field.ts";
import type { FloatField } from "./float_field.ts";
import { parity, SERIES } from "./series.ts";

/** A comparison, as in JavaScript: with a NaN, only `"!="` holds. */
export type Relation = "<" | "<=" | "==" | "!=" | ">=" | ">";

/**
 * A field with elementary functions. Those from `exp` to `tanh` round once, and so take one draw of
 * a stochastic field. The others round nothing.
 */
export interface Elementary<T> extends Field<T> {
  /** eˣ */
  exp(x: T): T;
  /** eˣ − 1, accurate also for a small x. */
  expm1(x: T): T;
  /** The natural logarithm: −∞ at 0, and NaN below. */
  log(x: T): T;
  /** log(1 + x), accurate also for a small x. */
  log1p(x: T): T;
  /** xʸ. It is NaN for a negative x unless y is whole, and 1 whenever x is 1 or y is 0. */
  pow(x: T, y: T): T;
  /** The sine of x radians. */
  sin(x: T): T;
  /** The cosine of x radians. */
  cos(x: T): T;
  /** The hyperbolic tangent. */
  tanh(x: T): T;
  /** The smaller of two values, as `Math.min` has it: NaN if either is, and −0 before 0. */
  min(a: T, b: T): T;
  /** The larger of two values, as `Math.max` has it: NaN if either is, and 0 before −0. */
  max(a: T, b: T): T;
  /** `then` if a stands in this relation to b, and else `otherwise`. */
  select(a: T, relation: Relation, b: T, then: T, otherwise: T): T;
}

/** A binary format with its elementary functions, and with the neighbours and bits of its numbers. */
export interface FloatElementary extends Elementary<number> {
  /**
   * The unit in the last place of x: ∞ for an infinity, and never less than the smallest positive
   * number of the format.
   */
  ulp(x: number): number;
  /** The least number above x. After `largest` comes whatever an overflow gives. */
  nextUp(x: number): number;
  /** The greatest number below x. */
  nextDown(x: number): number;
  /** The sign, biased exponent and fraction of x, as in IEEE 754. Every NaN has the same bits. */
  toBits(x: number): bigint;
  /** The number with these bits. */
  fromBits(bits: bigint | number): number;
}

/** One of the functions that round. Only `pow` reads y. */
type Rounded<T> = (x: T, y: T) => T;

/** Bits past a field's own, so that rounding a series is all but always rounding the true value. */
const GUARD = 64;
/** A result with a longer power of ten is given as text to a field that has no `fromExact`. */
const LONG_EXPONENT = 1000;
/** An exact power has a length in proportion to its exponent. */
const LONGEST_POWER = 1e6;

/** A function of any field, by its series. */
function bySeries<T>(field: Field<T>, name: string): Rounded<T> {
  const inner = unwrapped(field), fp64 = binaryFormat(LAYOUTS.fp64), isPower = name === "pow";
  const isPlain = (x: T): boolean => isFiniteIn(inner, x) && !isZero(inner, x);

  /** A number that meets the same special cases as x. */
  function standIn(x: T, isExponent: boolean): number {
    if (!isPlain(x)) return inner.toNumber(x);
    const sign = Math.sign(inner.compare(x, inner.zero));
    if (isExponent) return sign * (2 - (parity(exactValue(inner, x)) ?? 1.5));
    const side = inner.compare(inner.abs(x), inner.one);
    return sign * (side < 0 ? 0.5 : side > 0 ? 2 : 1);
  }

  return (x, y) => {
    const operands = isPower ? [x, y] : [x], standIns = operands.map((z, k) => standIn(z, k > 0));
    const [special] = APPROXIMATIONS[name](numbers, fp64, ...standIns);
    const isSpecial = !isRegular(special) || !operands.every(isPlain) || Math.abs(special) === 1;
    if (isSpecial) return field.fromNumber(special);
    if (field.unitRoundoff === 0) {
      if (isPower && Number.isInteger(standIns[1])) return wholePower(field, x, field.toNumber(y));
      throw new TypeError(
        `This ${name} needs rounding, but ${field.name} is exact: use a field that rounds`,
      );
    }
    const exact = operands.map((z) => exactValue(inner, z));
    if (isPower && standIns[0] < 0) exact[0] = negated(exact[0]);
    const bits = GUARD - exponentOf(field.unitRoundoff), unsigned = SERIES[name](bits, ...exact);
    const result = isPower && special < 0 ? negated(unsigned) : unsigned;
    return inner.fromExact || Math.abs(result.exponent) < LONG_EXPONENT
      ? fromExactIn(field, result)
      : field.parse(writeDecimal(result, bits));
  };
}

/** xⁿ in an exact field, by squaring. */
function wholePower<T>(field: Field<T>, x: T, n: number): T {
  if (Math.abs(n) > LONGEST_POWER) {
    throw new RangeError(`The power ${n} is too long for ${field.name}: use a field that rounds`);
  }
  if (n < 0) return field.div(field.one, wholePower(field, x, -n));
  if (n === 1) return x;
  const root = wholePower(field, x, n >> 1), square = field.mul(root, root);
  return n % 2 === 0 ? square : field.mul(square, x);
}

const negated = (x: Exact): Exact => ({ ...x, numerator: -x.numerator });

/** A function of a binary format, with the bits that a kernel gives. */
function byApproximation(
  field: Field<number>,
  name: string,
  rounder: Rounder,
): Rounded<number> {
  const approximate = APPROXIMATIONS[name], { format } = rounder;
  if (descriptionOf(field)) {
    return (x, y) => {
      const result: Unrounded<number> = approximate(numbers, format, x, y);
      return result.length === 1
        ? field.fromNumber(result[0])
        : rounder.round(result[0], result[1]);
    };
  }
  // A wrapper such as `counting` does the rounding itself, so that it sees an overflow.
  const atInfinity = bySeries(field, name);
  return (x, y) => {
    if (Math.abs(x) === Infinity) return atInfinity(x, y);
    const [head, tail] = approximate(numbers, format, x, y);
    return tail
      ? fromExactIn(field, exactSum(exactOf(head), exactOf(tail)))
      : field.fromNumber(head);
  };
}

/** Whether a relation holds, given the result of `compare`. */
function holds(relation: Relation, side: number): boolean {
  switch (relation) {
    case "<":
      return side < 0;
    case "<=":
      return side <= 0;
    case "==":
      return side === 0;
    case "!=":
      return side !== 0;
    case ">=":
      return side >= 0;
    case ">":
      return side > 0;
  }
  throw new RangeError(
    `select compares with "<", "<=", "==", "!=", ">=" or ">", but the relation is ${
      JSON.stringify(relation)
    }`,
  );
}

/** The smaller of two values for the direction −1, and the larger for 1. */
const extreme = <T>(field: Field<T>, direction: 1 | -1) => (a: T, b: T): T => {
  const side = field.compare(a, b) * direction;
  if (side > 0 || side < 0) return side > 0 ? a : b;
  const near = field.toNumber(a);
  return Number.isNaN(near) || (side === 0 && direction / near > 0) ? a : b;
};

/** The members of a field. Those of a user's own may be inherited, and may need their `this`. */
function membersOf<T>(field: Field<T>): Field<T> {
  if (descriptionOf(field)) return field;
  const { name, unitRoundoff, largest, smallestNormal, zero, one } = field;
  const methods = [...OPERATIONS, "toExact", "fromExact"] as const;
  const bound = Object.fromEntries(methods.map((key) => [key, field[key]?.bind(field)]));
  return { ...bound, name, unitRoundoff, largest, smallestNormal, zero, one } as Field<T>;
}

function create<T>(field: Field<T>): Elementary<T> {
  const description = descriptionOf(unwrapped(field));
  const binary = description?.kind === "binary" ? description : undefined;
  const rounded = (name: string): Rounded<T> | Rounded<number> =>
    binary && isApproximated(binary.format)
      ? byApproximation(
        field as AnyField as Field<number>,
        name,
        new Rounder(binary.format, binary.stream),
      )
      : bySeries(field, name);
  return Object.freeze(wrapping(field, {
    ...membersOf(field),
    ...Object.fromEntries(Object.keys(APPROXIMATIONS).map((name) => [name, rounded(name)])),
    ...binary && encoding(unwrapped(field) as AnyField as Field<number>, binary.format),
    min: extreme(field, -1),
    max: extreme(field, 1),
    select: (a, relation, b, then, otherwise) =>
      holds(relation, field.compare(a, b)) ? then : otherwise,
  } as Elementary<T>));
}

const made = new WeakMap<AnyField, AnyField>();

/**
 * A binary format with `exp`, `expm1`, `log`, `log1p`, `pow`, `sin`, `cos`, `tanh`, `min`, `max` and
 * `select`, and with `ulp`, `nextUp`, `nextDown`, `toBits` and `fromBits`. In a format of up to 16
 * bits the functions are correctly rounded in every mode, and in a wider one they are within an ulp.
 * Every engine gives the same bits.
 *
 * @example
 * ```ts
 * import { elementary, fp16 } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const f = elementary(fp16);
 * assertEquals(f.exp(1), 2.71875);
 * assertEquals(f.toBits(f.nextUp(1)), 0x3c01n);
 * ```
 */
export function elementary(field: FloatField): FloatElementary;
/**
 * Any field with `exp`, `expm1`, `log`, `log1p`, `pow`, `sin`, `cos` and `tanh`, each within an ulp,
 * and with `min`, `max` and `select`.
 *
 * @example
 * ```ts
 * import { doubleDouble, elementary } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const f = elementary(doubleDouble);
 * assertEquals(f.format(f.exp(f.one)).slice(0, 30), "2.7182818284590452353602874713");
 * ```
 */
export function elementary<T>(field: Field<T>): Elementary<T>;
export function elementary<T>(field: Field<T>): Elementary<T> {
  let result = made.get(field) as Elementary<T> | undefined;
  if (result === undefined) {
    checkField(field);
    result = create(field);
    made.set(field, result).set(result, result);
  }
  return result;
}
