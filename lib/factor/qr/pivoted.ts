// Householder QR with column pivoting, blocked as in Quintana-Ortí, Sun and Bischof, "A BLAS-3
// version of the QR factorization with column pivoting". Within a panel the trailing matrix stands
// for A − V · Fᵀ, and only its pivot column and pivot row are brought up to date.

import { isZero, log2Abs, powerOfTwo } from "../../field/mod.ts";
import {
  addProduct,
  argmax,
  copyInto,
  entry,
  fill,
  map,
  type Matrix,
  norm2,
  rowSums,
  scale,
  scratch,
  scratchZeros,
  setEntry,
  subtractProduct,
  swapRows,
  withWorkspace,
} from "../../matrix/mod.ts";
import type { Truncation } from "../factors.ts";
import { makeReflector, PAIRWISE } from "./householder.ts";

/** The most steps between two updates of the trailing matrix. */
const PANEL = 32;

/** One entry of each list for each step taken. */
interface PivotedReflectors<T> {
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
  normMethod = PAIRWISE,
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
      const tau = makeReflector(update(v, k, k, k), normMethod.of), beta = entry(v, 0, 0);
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

// The norms that column pivoting chooses by, downdated as in Drmač and Bujanović, "On the failure of
// rank-revealing QR factorization software: a case study". A norm is computed afresh once its square
// has fallen to √u of the last computed one, however many steps that took. We keep the share of the
// square that is lost and not the norm itself, so that a step needs no square roots.

/** What is kept for each column: its last computed norm, that or 1 for 0, and the share lost. */
const NORM = 0, DIVISOR = 1, LOST = 2;

/** The norms of the columns that are left at step k of a QR factorization. Lives in the workspace. */
class ColumnNorms<T> {
  readonly #table: Matrix<T>;
  readonly #work: Matrix<T>;

  constructor(A: Matrix<T>) {
    this.#table = scratch(A.field, A.cols, 3);
    this.#work = scratch(A.field, A.cols, 2);
    for (let j = 0; j < A.cols; j++) this.reset(j, A.column(j));
  }

  /** The first of the longest columns from k on. */
  longest(k: number): number {
    return k + argmax(this.#squares(k).squares);
  }

  /** log₂ of the Frobenius norm of the columns from k on. */
  log2Total(k: number): number {
    const { squares, unit } = this.#squares(k), { field } = squares;
    // There can be more columns than the field can count.
    const e = Math.max(0, Math.ceil(Math.log2(2 * squares.rows / (field.largest ?? Infinity))));
    if (e > 0) scale(squares, powerOfTwo(field, -e));
    const sum = withWorkspace(() => entry(rowSums(squares.transpose()), 0, 0));
    return log2Abs(field, unit) + (log2Abs(field, sum) + e) / 2;
  }

  /** Follows the exchange of columns k and `pivots[k]`. */
  exchange(pivots: Int32Array, k: number): void {
    swapRows(this.#table, pivots, k, k + 1);
  }

  /**
   * Goes on to step k, given row k − 1 of R from column k on, which must not be empty. Returns the
   * columns that need a `reset` first.
   */
  downdate(k: number, row: Matrix<T>): number[] {
    const { field } = row, u = field.unitRoundoff, lost = this.#from(k, LOST);
    const share = copyInto(this.#work.block(k, 0, row.cols, 1), row.transpose());
    map(share, "div", this.#from(k, DIVISOR));
    map(lost, "add", map(share, "mul", share));

    const kept = (i: number): number => field.toNumber(field.sub(field.one, entry(lost, i, 0)));
    // Each step can err by u, which in a narrow field soon adds up to the √u that we test for.
    const overdue = k % Math.ceil(1 / Math.sqrt(u)) === 0;
    if (!overdue && kept(argmax(lost)) > Math.sqrt(u)) return [];
    // A reset ends the caller's panel, so columns that will soon need one are reset now too.
    const columns = Array.from({ length: row.cols }, (_, i) => k + i);
    return overdue ? columns : columns.filter((j) => !(kept(j - k) > u ** (1 / 4)));
  }

  /** Computes the norm of column j afresh, from what is left of it. */
  reset(j: number, column: Matrix<T>): void {
    const { field } = column, norm = norm2(column);
    setEntry(this.#table, j, NORM, norm);
    setEntry(this.#table, j, DIVISOR, isZero(field, norm) ? field.one : norm);
    setEntry(this.#table, j, LOST, field.zero);
  }

  /** The squared norms from column k on, over the square of a unit that keeps the largest in range. */
  #squares(k: number): { squares: Matrix<T>; unit: T } {
    const norms = this.#from(k, NORM), work = this.#work.block(k, 0), top = argmax(norms);
    const relative = copyInto(work.column(0), norms);
    map(relative, "div", this.#table.block(k + top, DIVISOR, 1, 1));
    const kept = map(fill(work.column(1), work.field.one), "sub", this.#from(k, LOST));
    return {
      squares: map(map(kept, "mul", relative), "mul", relative),
      unit: entry(norms, top, 0),
    };
  }

  #from(k: number, column: number): Matrix<T> {
    return this.#table.block(k, column, this.#table.rows - k, 1);
  }
}
