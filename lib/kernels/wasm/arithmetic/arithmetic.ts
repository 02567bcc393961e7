import type { Element } from "../../store.ts";
import type { Code, Vec } from "../emit/code.ts";
import type { Value } from "../emit/operand.ts";

/**
 * Gives the stream's counter, in each lane, for the n-th rounding from here. Only a stochastic field
 * calls it.
 */
export type Draws = (n: number) => Vec;

/** A way to add many terms into an accumulator that holds its sum in a form of its own. */
export interface Summation extends Pick<Operations, "madd" | "finish"> {
  start(c: Value): Value;
}

/** Emits one field's operations on vectors. */
export interface Operations {
  add(a: Value, b: Value, draws: Draws): Value;
  mul(a: Value, b: Value, draws: Draws): Value;
  div(a: Value, b: Value, draws: Draws): Value;
  /** c ± a · b, with two draws. Only `madd` and `finish` may read the result. */
  madd(c: Value, a: Value, b: Value, sign: 1 | -1, draws: Draws): Value;
  /** Makes an accumulator a member of the field. */
  finish(c: Value): Value;
  /** Gives the bits of `madd`, sooner if the terms are many. */
  readonly longSums?: Summation;
  neg(a: Value): Value;
  abs(a: Value): Value;
  /** A mask of the lanes where a ≤ b. */
  atMost(a: Value, b: Value): Vec;
  /** Rounds two f64 lanes, each with an optional low word, into the first two lanes. */
  round(x: Value, draws: Draws): Value;
}

/** All that the loop generators need to know of a field. */
export interface Arithmetic {
  /** Tells this arithmetic's kernels from all others. */
  readonly key: string;
  readonly element: Element;
  /** Whether sums may be taken in any order. */
  readonly reorders: boolean;
  readonly stochastic: boolean;
  /** Roughly the time of a multiply-add, where that of fp64 is 1. */
  readonly cost: number;
  /** The block of C that the product keeps in registers, and how many terms one turn adds to it. */
  readonly tile: { readonly vectors: number; readonly columns: number; readonly depth: number };
  on(code: Code): Operations;
}
