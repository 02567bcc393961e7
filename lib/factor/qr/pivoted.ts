// Householder QR with column pivoting, blocked as in Quintana-Ortí, Sun and Bischof, "A BLAS-3
// version of the QR factorization with column pivoting". Within a panel the trailing matrix stands
// for A − V · Fᵀ, and only its pivot column and pivot row are brought up to date.
import {
  addProduct,
  entry,
  fill,
  type Matrix,
  scale,
  scratch,
  scratchZeros,
  setEntry,
  subtractProduct,
  swapRows,
  withWorkspace,
} from "../../matrix/mod.ts";
import { ColumnNorms } from "./column_norms.ts";
import { makeReflector } from "./householder.ts";
import { PAIRWISE } from "./order.ts";
import type { Truncation } from "../truncation.ts";

/** The most steps between two updates of the trailing matrix. */
const PANEL = 32;

/** One entry of each list for each step taken. */
export interface PivotedReflectors<T> {
  readonly taus: T[];
  /** At step k, column k was exchanged with column `pivots[k]`. */
  readonly pivots: Int32Array;
}

/**
 * As `householderQr`, for A · P = Q · R. It stops after `rank` steps, or once the Frobenius norm of
 * the trailing matrix is at most `tolerance` times that of A. The trailing matrix is then undefined.
 */
export function pivotedQr<T>(
  A: Matrix<T>,
  { rank = Infinity, tolerance }: Truncation = {},
  lengths = PAIRWISE,
): PivotedReflectors<T> {
  const { field, rows: m, cols: n } = A, steps = Math.min(m, n, rank);
  const taus: T[] = [], pivots = new Int32Array(steps);
  if (steps === 0) return { taus, pivots };

  return withWorkspace(() => {
    const norms = new ColumnNorms(A), F = scratch(field, n, Math.min(PANEL, steps));
    const goal = tolerance === undefined ? undefined : Math.log2(tolerance) + norms.log2Total(0);
    let start = 0;

    /** Gives X, which holds the block of A at (i, j), the updates of the panel's steps before k. */
    function update(X: Matrix<T>, i: number, j: number, k: number): Matrix<T> {
      const V = A.block(i, start, X.rows, k - start);
      return subtractProduct(X, V, F.block(j, 0, X.cols, k - start).transpose());
    }

    function step(k: number): void {
      const done = k - start, v = A.block(k, k, m - k, 1);
      const tau = makeReflector(update(v, k, k, k), undefined, lengths), beta = entry(v, 0, 0);
      taus.push(tau);
      setEntry(v, 0, 0, field.one);
      // f = τ · (A − V · Fᵀ)ᵀ · v
      const f = fill(F.block(k + 1, done, n - k - 1, 1), field.zero);
      addProduct(f, A.block(k, k + 1).transpose(), v);
      withWorkspace(() => {
        const Vt = A.block(k, start, m - k, done).transpose();
        const overlaps = addProduct(scratchZeros(field, done, 1), Vt, v);
        scale(subtractProduct(f, F.block(k + 1, 0, f.rows, done), overlaps), tau);
      });
      update(A.block(k, k + 1, 1), k, k + 1, k + 1);
      setEntry(v, 0, 0, beta);
    }

    for (let k = 0; k < steps; k++) {
      const stale = k > 0 ? norms.downdate(k, A.block(k - 1, k, 1)) : [];
      // A fresh norm must be that of a stored column. One formed on the side would differ from what
      // the later steps see by rounding errors, and those may be all that is left of it.
      if (stale.length > 0 || k - start === PANEL) {
        update(A.block(k, k), k, k, k);
        start = k;
      }
      for (const j of stale) norms.reset(j, A.block(k, j, m - k, 1));
      if (goal !== undefined && norms.log2Total(k) <= goal) break;
      pivots[k] = norms.longest(k);
      norms.exchange(pivots, k);
      swapRows(A.transpose(), pivots, k, k + 1);
      swapRows(F, pivots, k, k + 1);
      step(k);
    }
    return { taus, pivots: pivots.subarray(0, taus.length) };
  });
}
