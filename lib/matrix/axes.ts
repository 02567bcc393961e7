// The option `axis`, which has the meaning that it has in NumPy.
import { reshaped } from "../kernels/mod.ts";
import { Matrix } from "./matrix.ts";

/** 0 runs down the columns, from row to row, and 1 runs along the rows. */
export type Axis = 0 | 1;

/** Throws unless `axis` is 0 or 1, or is left out. */
export function checkAxis(axis: unknown): void {
  if (axis === undefined || axis === 0 || axis === 1) return;
  throw new RangeError(
    `axis must be 0, down the columns, or 1, along the rows, but it is ${JSON.stringify(axis)}`,
  );
}

/** A view in which `axis` runs along the rows. Taken twice, it gives A again. */
export function alongRows<T>(A: Matrix<T>, axis: Axis | undefined): Matrix<T> {
  return axis === 0 ? A.transpose() : A;
}

/** The entries of A as one row, column after column. It is a view if it can be. */
export function flattened<T>(A: Matrix<T>): Matrix<T> {
  if (A.rows === 1) return A;
  if (A.cols === 1) return A.transpose();
  const whole = A.colStride === A.rows * A.rowStride ? A : A.clone();
  return new Matrix(reshaped(whole, whole.offset, 1, A.rows * A.cols, 1, whole.rowStride));
}

/** A view of the whole runs of `length` entries in the row x, one below the other. */
export function runsAsRows<T>(x: Matrix<T>, length: number): Matrix<T> {
  const { offset, cols, colStride } = x, count = Math.floor(cols / length);
  return new Matrix(reshaped(x, offset, count, length, length * colStride, colStride));
}

/** A matrix with a row for each result of a reduction: one for all of A, if there is no axis. */
export function linesOf<T>(A: Matrix<T>, axis: Axis | undefined): Matrix<T> {
  checkAxis(axis);
  return axis === undefined ? flattened(A) : alongRows(A, axis);
}

/** The temporary column of results for `linesOf`, as the caller gets it. */
export function reduced<T>(results: Matrix<T>, axis: Axis | undefined): T | Matrix<T> {
  return axis === undefined ? results.get(0, 0) : alongRows(results, axis).clone();
}
