// Factorizations of matrices that are very long in one direction. In a narrow field their inner
// products would stagnate, so long columns are reduced by halves.
import { qr, svd } from "../factor/mod.ts";
import { longestRun, type Matrix, stacked } from "../matrix/mod.ts";

/** A = Q · R, with Q known by its products. */
interface Reduction<T> {
  readonly R: Matrix<T>;
  applyQ(B: Matrix<T>): Matrix<T>;
}

/** Blocks of up to this many rows stay in the cache. */
const CACHED = 4096;

/** Householder QR, on a binary tree of row blocks if A is long. */
export function reduce<T>(A: Matrix<T>): Reduction<T> {
  const { rows, cols } = A, half = rows >> 1;
  if (rows <= Math.max(4 * cols, Math.min(longestRun(A), CACHED))) return qr(A);
  const top = reduce(A.block(0, 0, half)), bottom = reduce(A.block(half, 0));
  const both = qr(stacked([top.R, bottom.R]));
  function applyQ(B: Matrix<T>): Matrix<T> {
    const C = both.applyQ(B);
    return stacked([top.applyQ(C.block(0, 0, cols)), bottom.applyQ(C.block(cols, 0))]);
  }
  return { R: both.R, applyQ };
}

/** The singular values and left vectors. A wide A has those of its triangle, which is far smaller. */
export function leftSvd<T>(A: Matrix<T>): { readonly U: Matrix<T>; readonly S: Matrix<T> } {
  return svd(A.rows < A.cols ? reduce(A.transpose()).R.transpose() : A);
}
