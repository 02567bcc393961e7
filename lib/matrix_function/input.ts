// The three kinds of matrix that the functions take.
import type { ScalarFunction } from "../field/mod.ts";
import {
  checkFinite,
  checkStoredSquare,
  Matrix,
  SparseMatrix,
  type Stored,
} from "../matrix/mod.ts";
import { isSymmetric, requireSymmetric } from "./dense/dense_function.ts";
import { HssMatrix } from "./hss/hss_matrix.ts";

export type Input<T> = Stored<T> | HssMatrix<T>;

/** Throws unless A is square and finite. */
export function checkInput<T>(A: Input<T>): void {
  if (A instanceof HssMatrix) return;
  checkStoredSquare(A, "A");
  checkFinite(A, "A");
}

/** Whether A is symmetric. It must be for a user's f, and for `method` if that is given. */
export function symmetryOf<T>(A: Input<T>, f: ScalarFunction<T>, method?: string): boolean {
  const who = method ? `method: "${method}"` : typeof f === "function" && "a function of your own";
  if (A instanceof HssMatrix) {
    if (A.symmetric || !who) return A.symmetric;
    throw new RangeError(`For ${who}, A must be symmetric, but this HSS matrix is not known to be`);
  }
  if (!who) return isSymmetric(A);
  requireSymmetric(A, who);
  return true;
}

export function asDense<T>(A: Input<T>): Matrix<T> {
  return A instanceof Matrix ? A : A instanceof SparseMatrix ? A.toMatrix() : A.toMatrix();
}

/** @param who What needs the sparse matrix. */
export function asSparse<T>(A: Input<T>, who: string): SparseMatrix<T> {
  if (A instanceof HssMatrix) {
    throw new TypeError(`${who} needs a sparse or a dense A: convert it with .toMatrix()`);
  }
  return A instanceof Matrix ? SparseMatrix.fromDense(A) : A;
}
