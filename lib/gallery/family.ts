// The names of the classical test matrices, and what defines one: a rule for its entries, whose indices
// start at 1 as in the literature.
import {
  type AnyField,
  converter,
  doubleDouble,
  type Exact,
  exactOf,
  exactQuotient,
  exactSum,
  type Field,
  fp64,
  fromExactIn,
  precisionOf,
  widerField,
} from "../field/mod.ts";
import type { Random } from "../random/random.ts";

/** The name of a classical test matrix. The gallery's page in the manual defines each. */
export type ClassicalName =
  | "cauchy"
  | "chebspec"
  | "chebvand"
  | "circul"
  | "clement"
  | "compan"
  | "compar"
  | "condex"
  | "demmel"
  | "dorr"
  | "fiedler"
  | "forsythe"
  | "foster"
  | "frank"
  | "grcar"
  | "hadamard"
  | "hankel"
  | "hilbert"
  | "house"
  | "invhess"
  | "jordbloc"
  | "kahan"
  | "kms"
  | "lehmer"
  | "lotkin"
  | "maxij"
  | "minij"
  | "moler"
  | "orthog"
  | "parter"
  | "pascal"
  | "pei"
  | "poisson"
  | "prolate"
  | "rand-dominant"
  | "rand0"
  | "rand1"
  | "rand2"
  | "rand3"
  | "randcolu"
  | "randcorr"
  | "riemann"
  | "ris"
  | "sprandn"
  | "toeppd"
  | "toeppen"
  | "tridiagonal"
  | "vandermonde"
  | "volkov-partial"
  | "volkov-tournament"
  | "wilkinson"
  | "wilkinson-eigen"
  | "wilkinson-generalized"
  | "wilkinson-perturbed"
  | "wilkinson-sparse"
  | "wilkinson-swapped"
  | "wright"
  | "zielke";

/** A number as it stands, the quotient of two, any rational, or a member of the wide field. */
export type Entry =
  | number
  | readonly [numerator: number, denominator: number]
  | Exact
  | { readonly wide: unknown };

/** What a rule may work with. */
export interface RuleContext {
  /** The field of the result. */
  readonly field: AnyField;
  /** A field with at least twice its digits, for irrational entries. */
  readonly wide: AnyField;
  readonly random: Random;
}

/** A family of matrices. */
export interface Family {
  /** The defaults of the family's parameters, if it has any. */
  readonly parameter?: readonly number[];
  /** Whether each entry below the diagonal must have the very bits of its mirror image. */
  readonly symmetric?: boolean;
  /** The rows that go with n columns, if it is not square. */
  rows?(n: number): number;
  /** Gives the rule for n columns, which is asked once for each entry. Throws if there is none. */
  rule(
    n: number,
    parameters: readonly number[],
    context: RuleContext,
  ): (i: number, j: number) => Entry;
}

/** A family of symmetric matrices. */
export function symmetric(rule: Family["rule"], parameter?: readonly number[]): Family {
  return { rule, parameter, symmetric: true };
}

/** a + b, exactly. */
export function plus(a: number, b: number): Exact {
  return exactSum(exactOf(a), exactOf(b));
}

/** Throws unless the order n is `what` the family needs. */
export function requireOrder(holds: boolean, name: string, what: string, n: number): void {
  if (!holds) throw new RangeError(`The order of "${name}" must be ${what}, but it is ${n}`);
}

/** Throws unless a parameter is `what` the family needs. */
export function requireParameter(holds: boolean, name: string, what: string, x: number): void {
  if (!holds) throw new RangeError(`The parameter of "${name}" must be ${what}, but it is ${x}`);
}

/** The wide field that goes with `field`, and what rounds an entry once. */
export function rounder<T>(field: Field<T>): { wide: AnyField; round(value: Entry): T } {
  const fine = field.unitRoundoff > 0 && field.unitRoundoff < fp64.unitRoundoff;
  const wide: AnyField = fine ? widerField(field) : doubleDouble, narrow = converter(wide, field);
  const limit = Math.min(2 ** (precisionOf(field) - 2), field.largest ?? Infinity);
  // A long exact power recurs along a row or a diagonal, and is slow to round.
  const known = new WeakMap<Exact, T>();

  function round(value: Entry): T {
    if (typeof value === "number") return field.fromNumber(value);
    if ("wide" in value) return narrow(value.wide);
    if ("numerator" in value) {
      if (!known.has(value)) known.set(value, fromExactIn(field, value));
      return known.get(value)!;
    }
    // Dividing is quick, and rounds once if the field holds both integers.
    const [p, q] = value;
    if (value.every((x) => Number.isInteger(x) && Math.abs(x) <= limit)) {
      return field.div(field.fromNumber(p), field.fromNumber(q));
    }
    return fromExactIn(field, exactQuotient(exactOf(p), exactOf(q)));
  }
  return { wide, round };
}
