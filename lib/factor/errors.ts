// The errors that a numerical breakdown throws, each with the place where it happened.

import { type AnyField, isFiniteIn } from "../field/mod.ts";
import { largestEntry, type Matrix } from "../matrix/mod.ts";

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
