import type { Vector } from "../ir/vector.ts";
import type { Element } from "../store.ts";

/** Some entries of a matrix, one in each lane: a vector for each word, and first the nearest floats. */
export type Value = readonly Vector[];

/**
 * Takes the next draw of stochastic rounding, and gives its counter in each lane. The loop counts the
 * calls, so an arithmetic must make one wherever the scalar field rounds.
 */
export type Draw = () => Vector;

/** A way to add many terms into an accumulator that holds its sum in a form of its own. */
export interface Summation extends Pick<Arithmetic, "madd" | "finish"> {
  start(c: Value): Value;
}

/** How one kind of field stores, adds, multiplies and rounds, on the vectors of one machine. */
export interface Arithmetic {
  readonly element: Element;
  /** Whether sums may be taken in any order. */
  readonly reorders: boolean;
  /** How many entries a loop takes side by side where that decides the order of a sum. */
  readonly width: number;
  /** Whether it calls `Draw`. */
  readonly stochastic: boolean;
  /** Whether an operation is one instruction, and so needs no registers beside its operands. */
  readonly isHardware: boolean;
  /** The vectors and columns of sums that fit beside what `madd` needs, in 16 registers and in 32. */
  readonly tile: readonly [few: readonly [number, number], many: readonly [number, number]];

  add(a: Value, b: Value, draw: Draw): Value;
  mul(a: Value, b: Value, draw: Draw): Value;
  div(a: Value, b: Value, draw: Draw): Value;
  /** An expression that needs an operation which is left out runs on the reference loops. */
  sqrt?(a: Value, draw: Draw): Value;
  fma?(a: Value, b: Value, c: Value, draw: Draw): Value;
  neg(a: Value): Value;
  abs(a: Value): Value;
  /** A mask of the lanes where a ≤ b. */
  atMost(a: Value, b: Value): Vector;
  /** Rounds a value of another field, given as a number and maybe a low word. */
  round(x: Value, draw: Draw): Value;

  /** c ± a · b. Only `madd` and `finish` may read the result. */
  madd(c: Value, a: Value, b: Value, sign: 1 | -1, draw: Draw): Value;
  /** Makes an accumulator a member of the field. */
  finish(c: Value): Value;
  /** Gives the bits of `madd`, sooner if the terms are many. */
  readonly longSums?: Summation;
}

/** A field as a user's expression sees it. Every result has the bits of the scalar field's. */
export interface VectorField {
  readonly math: Arithmetic;
  /** The function of this name in `Elementary`, or undefined if it has no form on vectors. */
  apply(name: string, operands: readonly Value[], draw: Draw): Value | undefined;
}

/** The `Draw` of an arithmetic that is known not to round stochastically. */
export const noDraw: Draw = () => {
  throw new Error("This kernel has no draws for stochastic rounding");
};
