// The two ways to hold the Q of a QR factorization.
import type { AnyField } from "../../field/mod.ts";
import {
  addProduct,
  copyInto,
  Matrix,
  scratch,
  scratchCopy,
  scratchZeros,
  withWorkspace,
} from "../../matrix/mod.ts";
import { project } from "./gram_schmidt.ts";
import { accumulateReflectors, applyReflectors } from "./householder.ts";

/** A matrix Q with orthonormal columns. Products change their argument, and are temporary matrices. */
export interface Basis<T> {
  readonly rows: number;
  readonly cols: number;
  /** Q as a new, ordinary matrix. */
  form(): Matrix<T>;
  /** Q · B */
  times(B: Matrix<T>): Matrix<T>;
  /** Qᵀ · B */
  transposeTimes(B: Matrix<T>): Matrix<T>;
  /** Qᵀ · B as least squares needs it, where Q may be short of orthogonal. */
  coordinates(B: Matrix<T>): Matrix<T>;
}

/** The first `cols` columns of a product of reflectors. */
export function reflectorBasis<T>(
  V: Matrix<T>,
  taus: readonly T[],
  cols: number,
  accumulate?: AnyField,
): Basis<T> {
  const { field, rows } = V;
  function transposeTimes(B: Matrix<T>): Matrix<T> {
    applyReflectors(V, taus, B, true, accumulate);
    return B.block(0, 0, cols);
  }
  return {
    rows,
    cols,
    form() {
      const Q = Matrix.zeros(field, rows, cols);
      return withWorkspace(() =>
        copyInto(Q, accumulateReflectors(V, taus, scratch(field, rows, cols), accumulate))
      );
    },
    times(B) {
      const X = scratchZeros(field, rows, B.cols);
      copyInto(X.block(0, 0, cols), B);
      applyReflectors(V, taus, X, false, accumulate);
      return X;
    },
    transposeTimes,
    coordinates: transposeTimes,
  };
}

/** The columns of Q. */
export function explicitBasis<T>(Q: Matrix<T>): Basis<T> {
  const { field, rows, cols } = Q;
  return {
    rows,
    cols,
    form: () => Q.clone(),
    times: (B) => addProduct(scratchZeros(field, rows, B.cols), Q, B),
    transposeTimes: (B) => addProduct(scratchZeros(field, cols, B.cols), Q.transpose(), B),
    // One column at a time, which makes modified Gram-Schmidt a stable solver (Björck, "Solving
    // linear least squares problems by Gram-Schmidt orthogonalization").
    coordinates(B) {
      const C = scratch(field, cols, B.cols);
      for (let k = 0; k < cols; k++) {
        withWorkspace(() => copyInto(C.row(k), project(scratchCopy(Q.column(k)), B)));
      }
      return C;
    },
  };
}
