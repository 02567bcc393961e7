import {
  ascending,
  checkFinite,
  columnOf,
  copyInto,
  gather,
  keepTriangle,
  Matrix,
  scratchCopy,
  scratchZeros,
  valuesOf,
  withWorkspace,
} from "../../matrix/mod.ts";
import { applyReflectors, householderQr } from "../qr/householder.ts";
import { checkBounded, scaleByNorm } from "../spectral/range.ts";
import { bidiagonalValues } from "./bidiagonal.ts";
import { bidiagonalize } from "./bidiagonalize.ts";

/** The singular vectors. */
interface Vectors<T> {
  readonly U: Matrix<T>;
  readonly V: Matrix<T>;
}

/** A = 2^exponent · U · diag(S) · Vᵀ, with S descending. S is in range even if the values are not. */
export interface ScaledSvd<T> {
  readonly S: Matrix<T>;
  readonly exponent: number;
  readonly vectors?: Vectors<T>;
}

/** From this many rows for each column, and this many entries, a QR factorization first pays. */
const TALL = 2, LARGE = 4096;

/** The values, in no order, of a nonempty W that is not wide. Overwrites W, and vectors of zeros. */
function tallValues<T>(W: Matrix<T>, vectors?: Vectors<T>): T[] {
  const { field, rows: m, cols: n } = W;
  const square = vectors && { U: vectors.U.block(0, 0, n), V: vectors.V };
  if (m >= TALL * n && m * n >= LARGE) {
    const taus = householderQr(W);
    const values = tallValues(keepTriangle(scratchCopy(W.block(0, 0, n)), "upper"), square);
    if (vectors) applyReflectors(W, taus, vectors.U, false);
    return values;
  }
  const { left, right } = bidiagonalize(W), above = W.block(0, 1, n).transpose();
  checkBounded(W);
  const band = { d: valuesOf(W.diagonal()), e: valuesOf(above.diagonal()) };
  const values = bidiagonalValues(field, band, square);
  if (vectors) {
    applyReflectors(W, left, vectors.U, false);
    applyReflectors(above, right, vectors.V.block(1, 0), false);
  }
  return values;
}

/** The thin SVD of any matrix. Throws unless it is finite. */
export function scaledSvd<T>(A: Matrix<T>, wantsVectors: boolean): ScaledSvd<T> {
  const { field, rows: m, cols: n } = A, k = Math.min(m, n), S = Matrix.zeros(field, k, 1);
  const pair = (make: typeof scratchZeros<T>): Vectors<T> | undefined =>
    wantsVectors ? { U: make(field, m, k), V: make(field, n, k) } : undefined;
  const vectors = pair(Matrix.zeros);
  checkFinite(A, "A");
  if (k === 0) return { S, exponent: 0, vectors };
  return withWorkspace(() => {
    const W = scratchCopy(m < n ? A.transpose() : A), exponent = scaleByNorm(W);
    const work = pair(scratchZeros);
    const values = tallValues(W, work && m < n ? { U: work.V, V: work.U } : work);
    const order = ascending(field, values.map((x) => field.neg(x)));
    checkBounded(copyInto(S, columnOf(field, order.map((j) => values[j]))));
    if (vectors && work) {
      for (const X of ["U", "V"] as const) gather(vectors[X], checkBounded(work[X]), order);
    }
    return { S, exponent, vectors };
  });
}
