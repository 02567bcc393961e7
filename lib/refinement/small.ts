// What the short ways through `solve` and `leastSquares` share. On a few dozen entries a kernel call
// costs more than a loop, so their norms are taken entry by entry, as plain numbers.
import { type AnyField, exponentOf, isHardware, twoTo } from "../field/mod.ts";
import { type AnyMatrix, entry, Matrix, setEntry } from "../matrix/mod.ts";

/** The most unknowns of a small problem. Up to here the general way factors in the working field too. */
export const MAX_SMALL_ORDER = 16;
/** A short way needs a bound by which each step leaves at most this share of the error. */
export const MAX_CONTRACTION = 1 / 64;

/**
 * Whether a call may take a short way, which can change last bits: it has no options, and its field is
 * one of the two whose bits are not promised.
 */
export function allowsShortWay(field: AnyField, options: object): boolean {
  if (!isHardware(field) || options?.constructor !== Object) return false;
  for (const _ in options) return false;
  return true;
}

/** |xᵢⱼ| */
export function sizeAt(X: AnyMatrix, i: number, j: number): number {
  return Math.abs(X.field.toNumber(entry(X, i, j)));
}

/** The largest |xᵢⱼ|, or NaN if there is one. */
export function largestOf(X: AnyMatrix): number {
  let most = 0;
  for (let j = 0; j < X.cols; j++) {
    for (let i = 0; i < X.rows; i++) most = Math.max(most, sizeAt(X, i, j));
  }
  return most;
}

/** The Frobenius norm, with no care for overflow or underflow. */
export function lengthOf(X: AnyMatrix): number {
  let sum = 0;
  for (let j = 0; j < X.cols; j++) {
    for (let i = 0; i < X.rows; i++) sum += sizeAt(X, i, j) ** 2;
  }
  return Math.sqrt(sum);
}

/** ‖diag(left) · X · diag(right)⁻¹‖∞, for columns `left` and `right`. */
export function rowSumNorm(X: AnyMatrix, left?: AnyMatrix, right?: AnyMatrix): number {
  let most = 0;
  for (let i = 0; i < X.rows; i++) {
    let sum = 0;
    for (let j = 0; j < X.cols; j++) sum += sizeAt(X, i, j) / (right ? sizeAt(right, j, 0) : 1);
    most = Math.max(most, left ? sum * sizeAt(left, i, 0) : sum);
  }
  return most;
}

/** Whether products of a few numbers of this size stay far from both ends of the range. */
export function isModerate({ smallestNormal = 0 }: AnyField, size: number): boolean {
  const square = Math.min(size, 1 / size) ** 2;
  return square * square > smallestNormal;
}

/** A power of two just below the norm of each row, as a column, unless one of them is extreme. */
export function rowScalesOf<T>(
  A: Matrix<T>,
  norm: (row: AnyMatrix) => number,
): Matrix<T> | undefined {
  const { field, rows } = A, scales = Matrix.zeros(field, rows, 1);
  for (let i = 0; i < rows; i++) {
    const size = norm(A.row(i));
    if (!isModerate(field, size)) return undefined;
    setEntry(scales, i, 0, field.fromNumber(twoTo(exponentOf(size))));
  }
  return scales;
}
