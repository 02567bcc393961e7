// Gaussian elimination in place, recursive on the columns as in Toledo, "Locality of reference in
// LU decomposition with partial pivoting". Every entry takes its updates in the order of the steps,
// so a simulated field gives the bits of the textbook loop.
import { isFiniteIn, isZero } from "../../field/scalars.ts";
import type { Matrix } from "../../matrix/matrix.ts";
import { maxAbs } from "../../matrix/norms.ts";
import { map, subtractProduct, swapRows } from "../../matrix/operations.ts";
import { BreakdownError, overflowIn } from "../errors.ts";
import { substitute } from "../triangular.ts";
import type { PivotStrategy } from "./pivoting.ts";

/** Panels up to this width are eliminated one column at a time. */
const LEAF = 8;

/** At step k, row k was exchanged with row `rows[k]`, and column k with column `cols[k]`. */
export interface Exchanges {
  readonly rows: Int32Array;
  /** Undefined if the strategy never chose a column. */
  readonly cols?: Int32Array;
}

/** Records, from step k on, the exchanges that bring the chosen indices to the front in order. */
function record(exchanges: Int32Array, k: number, chosen: readonly number[]): void {
  for (let t = 0; t < chosen.length; t++) {
    let place = k + chosen[t];
    // An earlier exchange may have moved this one away.
    for (let s = k; s < k + t; s++) if (place === s) place = exchanges[s];
    exchanges[k + t] = place;
  }
}

/**
 * Overwrites A with L (below the diagonal, whose ones are left out) and U, where P · A · Q = L · U.
 *
 * @param observe Is shown each Schur complement whole. That rules out blocking.
 */
export function eliminate<T>(
  A: Matrix<T>,
  strategy: PivotStrategy<T>,
  observe?: (schurComplement: Matrix<T>) => void,
): Exchanges {
  const { field, rows: m } = A, steps = Math.min(m, A.cols);
  const width = Math.min(strategy.width, A.cols), leaf = width * Math.ceil(LEAF / width);
  const rows = new Int32Array(steps);
  let cols: Int32Array | undefined;
  const columns = (from: number, to: number): Matrix<T> => A.block(0, from, m, to - from);

  /** Step k, on the columns before `end`. */
  function step(k: number, end: number): void {
    const pivot = A.get(k, k), below = A.block(k + 1, k, m - k - 1, 1);
    if (!isFiniteIn(field, pivot)) throw overflowIn(field, `Pivot ${k} of the LU factorization`, k);
    if (!isZero(field, pivot)) map(below, "div", A.block(k, k, 1, 1));
    else if (!isZero(field, maxAbs(below))) {
      throw new BreakdownError(
        `Pivot ${k} of the LU factorization is zero in ${field.name}, above entries that are not: ` +
          'use pivoting: "partial"',
        k,
      );
    }
    const schurComplement = A.block(k + 1, k + 1, m - k - 1, end - k - 1);
    subtractProduct(schurComplement, below, A.block(k, k + 1, 1, end - k - 1));
    observe?.(schurComplement);
  }

  function unblocked(start: number, end: number): void {
    const panel = columns(start, end);
    for (let k = start; k < Math.min(end, steps);) {
      const seen = Math.min(width - k % width, end - k);
      const choice = strategy.choose(A.block(k, k, m - k, seen), k), next = k + choice.rows.length;
      record(rows, k, choice.rows);
      swapRows(panel, rows, k, next);
      if (choice.cols) {
        record(cols ??= rows.map((_, j) => j), k, choice.cols);
        swapRows(A.transpose(), cols, k, next);
      }
      while (k < next) step(k++, end);
    }
  }

  function recursive(start: number, end: number): void {
    if (end - start <= leaf || start >= steps) return unblocked(start, end);
    const middle = start + leaf * Math.ceil((Math.min(end, steps) - start) / (2 * leaf));
    if (middle >= end) return unblocked(start, end);
    const done = Math.min(middle, steps), size = done - start;
    const A12 = A.block(start, middle, size, end - middle);

    recursive(start, middle);
    swapRows(columns(middle, end), rows, start, done);
    substitute(A.block(start, start, size, size), "lower", A12, true);
    subtractProduct(
      A.block(done, middle, m - done, end - middle),
      A.block(done, start, m - done, size),
      A12,
    );
    recursive(middle, end);
    swapRows(columns(start, middle), rows, done, Math.min(end, steps));
  }

  if (steps > 0) (observe ? unblocked : recursive)(0, A.cols);
  return { rows, cols };
}
