// The errors that a numerical breakdown throws, each with the place where it happened, and the
// checks that throw them.

import { type AnyField, isFiniteIn } from "../field/mod.ts";
import { allFinite, largestEntry, log2Max, type Matrix, shiftAll } from "../matrix/mod.ts";

/**
 * A computation could not go on with these numbers in this field. The message says where, and what
 * to try. Bad arguments throw a `TypeError` or a `RangeError` instead.
 *
 * @example
 * ```ts
 * import { BreakdownError, fp64, lu, Matrix } from "@mixfield/linalg";
 * import { assertEquals, assertThrows } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[0, 1], [1, 0]]);
 * assertEquals(assertThrows(() => lu(A, { pivoting: "none" }), BreakdownError).index, 0);
 * ```
 */
export class BreakdownError extends Error {
  /** The name of the class. */
  override name = "BreakdownError";
  /** The step, row or column at which it happened, from 0, if there is one. */
  readonly index?: number;

  /** Takes the message and, if there is one, the place. */
  constructor(message: string, index?: number) {
    super(message);
    this.index = index;
  }
}

/** The matrix is singular, exactly or to the precision of its field. */
export class SingularMatrixError extends BreakdownError {
  /** The name of the class. */
  override name = "SingularMatrixError";
}

/** The matrix is not positive definite, at least in its field. */
export class NotPositiveDefiniteError extends BreakdownError {
  /** The name of the class. */
  override name = "NotPositiveDefiniteError";
}

/** A result does not fit in the range of its field. */
export class OverflowError extends BreakdownError {
  /** The name of the class. */
  override name = "OverflowError";
}

/** An iteration reached its cap without converging. */
export class ConvergenceError extends BreakdownError {
  /** The name of the class. */
  override name = "ConvergenceError";
}

/** The error for `what`, which left the range of `field`. */
export function overflowIn(field: AnyField, what: string, index?: number): OverflowError {
  return new OverflowError(
    `${what} overflowed in ${field.name}: scale the data, or use a field with a wider range`,
    index,
  );
}

/** Throws an `OverflowError` unless all of X, which is called `what`, is finite. Returns X. */
export function checkNoOverflow<T>(X: Matrix<T>, what: string): Matrix<T> {
  const { i, j, value } = largestEntry(X);
  if (isFiniteIn(X.field, value)) return X;
  throw overflowIn(X.field, `Entry (${i}, ${j}) of ${what}`, i);
}

/** The error for a zero pivot at index k, when no other choice was larger. */
export function zeroPivot(
  field: AnyField,
  k: number,
  detail = `pivot ${k} is zero`,
): SingularMatrixError {
  const advice = field.unitRoundoff === 0 ? "" : "; if rounding caused that, use a wider field";
  return new SingularMatrixError(`The matrix is singular in ${field.name}: ${detail}${advice}`, k);
}

/** X ← X · 2^e, or an `OverflowError` that calls X `what`. It also sees an overflow that saturates. */
export function scaleBack<T>(X: Matrix<T>, e: number, what: string): void {
  const { field } = X;
  if (e > 0) {
    const room = Math.log2(field.largest ?? Infinity) - e;
    if (!(log2Max(X) <= room)) throw overflowIn(field, what);
  }
  shiftAll(X, e);
  // The logarithms cannot tell the largest number from the power of two above it.
  if (e > 0 && !allFinite(X)) throw overflowIn(field, what);
}

/** X ← X · 2^k, or an `OverflowError` that calls X `what`. */
export function shift<T>(X: Matrix<T>, k: number, what = "A"): Matrix<T> {
  scaleBack(X, k, what);
  if (!allFinite(X)) throw overflowIn(X.field, what);
  return X;
}

/** Returns X, a part of a scaled problem, in which only rounding errors can grow out of range. */
export function checkBounded<T>(X: Matrix<T>): Matrix<T> {
  if (allFinite(X)) return X;
  throw new BreakdownError(
    `Rounding errors grew beyond the range of ${X.field.name}, which is too coarse for a matrix ` +
      "of this size: use a field with more precision, or one that rounds to nearest",
  );
}
