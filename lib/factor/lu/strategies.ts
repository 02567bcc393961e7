// What a pivoting strategy is, and the strategies that choose one pivot at a time.

import { type Field, isZero, ratio } from "../../field/mod.ts";
import { argmax, indexOf, largestEntry, log2Max, Matrix, reshaped } from "../../matrix/mod.ts";

/** The next pivots, in order, as indices into the active part that the strategy was shown. */
export interface PivotChoice {
  /** One or more distinct rows. */
  readonly rows: readonly number[];
  /** A distinct column for each row. Leave it out to take the columns in their order. */
  readonly cols?: readonly number[];
}

/**
 * A rule for choosing the pivots of `lu`.
 *
 * @example Complete pivoting, by hand
 * ```ts
 * import { fp64, lu, Matrix, type PivotStrategy } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const complete: PivotStrategy<number> = {
 *   width: Infinity,
 *   choose(active) {
 *     const sizes = active.toArray().flat().map(Math.abs);
 *     const place = sizes.indexOf(Math.max(...sizes));
 *     return { rows: [Math.floor(place / active.cols)], cols: [place % active.cols] };
 *   },
 * };
 * assertEquals(lu(Matrix.from(fp64, [[1, 2], [3, 4]]), { pivoting: complete }).U.get(0, 0), 4);
 * ```
 */
export interface PivotStrategy<T> {
  /**
   * The columns are cut into panels this wide, and the strategy sees the rest of the current panel:
   * 1 for partial pivoting, `Infinity` for the whole Schur complement. Narrow panels are faster.
   */
  readonly width: number;
  /**
   * Chooses one or more pivots. It is asked again once those are used, or as soon as one after the
   * first turns out to be zero. If one is a mere rounding error, it is also asked again in place
   * of any later step with a multiplier above 4.
   *
   * @param active The Schur complement's columns in the current panel. It is a copy, which may
   * be changed or kept.
   * @param step How many pivots came before.
   */
  choose(active: Matrix<T>, step: number): PivotChoice;
}

/** What a named strategy reports when the factorization is done. */
export interface PivotSummary {
  readonly exchanges?: { local: number; betweenOwners: number; byLevel: number[] };
  readonly completeFrom?: number;
}

/** A strategy that serves one factorization. */
export interface Strategy<T> extends PivotStrategy<T> {
  summary?(): PivotSummary;
}

/** Partial pivoting. Ties go to the first row. */
export const PARTIAL = {
  width: 1,
  choose: <T>(column: Matrix<T>): PivotChoice => ({ rows: [argmax(column)] }),
} as const;

function checkIndices(indices: readonly number[], count: number, size: number, what: string): void {
  const valid = Array.isArray(indices) && indices.length === count && count > 0 &&
    new Set(indices).size === count &&
    indices.every((i) => Number.isInteger(i) && i >= 0 && i < size);
  if (!valid) {
    throw new RangeError(
      `The pivoting strategy chose the ${what} ${JSON.stringify(indices)}, but it must give ` +
        `distinct integers below ${size}, one for each pivot and at least one`,
    );
  }
}

/** A user's strategy, with its answers checked before they reach the unchecked kernels. */
export function checkedStrategy<T>(strategy: PivotStrategy<T>): PivotStrategy<T> {
  const { width } = strategy;
  if (!(width >= 1) || width !== Math.floor(width)) {
    throw new RangeError(`A pivoting strategy's width is an integer from 1 up, but it is ${width}`);
  }
  if (typeof strategy.choose !== "function") {
    throw new TypeError("A pivoting strategy's choose must be a function that returns { rows }");
  }
  return {
    width,
    choose(active, step) {
      const { rows, cols } = strategy.choose(active.clone(), step) ?? {};
      checkIndices(rows, rows?.length, active.rows, "rows");
      if (cols) checkIndices(cols, rows.length, active.cols, "columns");
      return { rows: rows.slice(0, active.cols), cols };
    },
  };
}

/** At step k, row k was exchanged with row `rows[k]`, and column k with column `cols[k]`. */
export interface Exchanges {
  readonly rows: Int32Array;
  /** Undefined if the strategy never chose a column. */
  readonly cols?: Int32Array;
  /** Only after pairwise or parallel pivoting, whose L does not fit below U: that L, in any field. */
  readonly productForm?: <T>(field: Field<T>) => ProductForm<T>;
}

/** An L that is kept as a product of small transformations. */
export interface ProductForm<T> {
  /** B ← (L · U)⁻¹ · B, or with the transpose. The row exchanges are among the transformations. */
  solveInPlace(U: Matrix<T>, B: Matrix<T>, transposed: boolean): void;
  /** L multiplied out, as a new matrix. */
  lower(): Matrix<T>;
}

/** Records, from step k on, the exchanges that bring the chosen indices to the front in order. */
export function recordExchanges(exchanges: Int32Array, k: number, chosen: readonly number[]): void {
  for (let t = 0; t < chosen.length; t++) {
    let place = k + chosen[t];
    // An earlier exchange may have moved this one away.
    for (let s = k; s < k + t; s++) if (place === s) place = exchanges[s];
    exchanges[k + t] = place;
  }
}

/** Is called with entries as they change. With `steps`, they belong to the Schur complement after that many steps. */
export type Observer<T> = (stage: Matrix<T>, steps?: number) => void;

/** The function `eliminate` of lu.ts, which hands it to the strategies that factor blocks of their own. */
export type Eliminate = <T>(
  A: Matrix<T>,
  strategy: PivotStrategy<T>,
  observe?: Observer<T>,
) => Exchanges;

// The strategies that exchange columns, and so see the whole Schur complement. Section 2 of Dekker,
// Hoffmann and Potma, "Stability of Gauss-Huard elimination for solving linear systems", has all
// but rook pivoting.

/** The largest entry of the first row. A row of zeros has to give way to another. */
export function largestInRow<T>(active: Matrix<T>): PivotChoice {
  const { j, value } = largestEntry(active.row(0));
  return isZero(active.field, value) ? PARTIAL.choose(active.column(0)) : { rows: [0], cols: [j] };
}

/** The largest entry of all. */
export function largestOfAll<T>(active: Matrix<T>): PivotChoice {
  const { i, j } = largestEntry(active);
  return { rows: [i], cols: [j] };
}

/** An entry that is largest in its row and in its column, found by searching each in turn. */
export function rookEntry<T>(active: Matrix<T>): PivotChoice {
  const { field } = active, size = (i: number, j: number): T => field.abs(active.get(i, j));
  let i = argmax(active.column(0)), j = 0;
  for (let alongRow = true;; alongRow = !alongRow) {
    const p = alongRow ? i : argmax(active.column(j)), q = alongRow ? argmax(active.row(i)) : j;
    if (!(field.compare(size(p, q), size(i, j)) > 0)) return { rows: [i], cols: [j] };
    [i, j] = [p, q];
  }
}

/**
 * Partial pivoting until the growth passes `limit`, and complete pivoting from there on. A step adds
 * at most the pivot row's largest entry to any other, which gives the running bound of Businger,
 * "Monitoring the numerical stability of Gaussian elimination". That bound soon overshoots, so when it
 * passes the limit we first put the true growth in its place.
 */
export function monitored<T>(limit?: number): Strategy<T> {
  let initial = 0, bound = 1, completeFrom: number | undefined;
  const growthOf = (X: Matrix<T>): number => 2 ** (log2Max(X) - initial);
  return {
    width: Infinity,
    choose(active, step) {
      if (step === 0) initial = log2Max(active);
      limit ??= Math.min(active.rows, active.cols);
      if (completeFrom === undefined && bound > limit) {
        bound = growthOf(active);
        if (bound > limit) completeFrom = step;
      }
      if (completeFrom !== undefined) return largestOfAll(active);
      const choice = PARTIAL.choose(active.column(0));
      bound += growthOf(active.row(choice.rows[0]));
      return choice;
    },
    summary: () => ({ completeFrom }),
  };
}

// Threshold pivoting: Lindquist, Gates, Luszczek and Dongarra, "Threshold pivoting for dense LU
// factorization".

/** Whether |candidate| ≥ τ · |largest|, even where τ or that product is too small for the field. */
export function isAcceptable<T>(field: Field<T>, candidate: T, largest: T, tau: number): boolean {
  if (field.compare(field.abs(candidate), field.abs(largest)) >= 0) return true;
  return tau < 1 && ratio(field, candidate, largest) >= tau;
}

/**
 * The first largest entry of a column, among runs of `run` rows that recur every `period` rows. The
 * column starts `phase` rows into the first run.
 */
function largestInRuns<T>(column: Matrix<T>, phase: number, run: number, period: number): number {
  const { field, rows: m, rowStride } = column, second = period - phase;
  const whole = Math.max(0, Math.floor((m - second - run) / period) + 1),
    last = second + whole * period;
  let best = argmax(column.block(0, 0, Math.min(run - phase, m)));
  function challenge(start: number, rows: number, runs: number): void {
    if (rows <= 0 || runs === 0) return;
    const view = reshaped(
      column,
      indexOf(column, start, 0),
      rows,
      runs,
      rowStride,
      period * rowStride,
    );
    const { i, j, value } = largestEntry(new Matrix(view));
    if (field.compare(field.abs(value), field.abs(column.get(best, 0))) > 0) {
      best = start + i + j * period;
    }
  }
  challenge(second, run, whole);
  challenge(last, m - last, 1);
  return best;
}

/**
 * Takes the acceptable pivot that is nearest: the diagonal, then the largest of its owner, then the
 * largest of each wider group of owners in turn.
 *
 * @param hierarchy How many parts each level has, from the outermost. Its product counts the owners.
 * @param blockSize The rows are dealt out to the owners so many at a time.
 */
export function threshold<T>(
  tau: number,
  hierarchy: readonly number[],
  blockSize: number,
  triesDiagonal: boolean,
): Strategy<T> {
  // How many rows in succession belong to one owner, to one group of owners, and so on up to all.
  const runs = hierarchy.reduceRight((list, parts) => [...list, list.at(-1)! * parts], [blockSize]);
  const period = runs.at(-1)!, byLevel = runs.map(() => 0);

  function nearest(column: Matrix<T>, step: number): number {
    const largest = argmax(column);
    // Even a tie is then settled as by partial pivoting.
    if (tau === 1) return largest;
    const accepts = (i: number): boolean =>
      isAcceptable(column.field, column.get(i, 0), column.get(largest, 0), tau);
    if (triesDiagonal && accepts(0)) return 0;
    for (const run of runs.filter((run) => run < period)) {
      const candidate = largestInRuns(column, step % run, run, period);
      if (accepts(candidate)) return candidate;
    }
    return largest;
  }

  return {
    width: 1,
    choose(column, step) {
      const row = nearest(column, step);
      const groupOf = (i: number, run: number): number => Math.floor((step + i) % period / run);
      if (row > 0) byLevel[runs.findIndex((run) => groupOf(0, run) === groupOf(row, run))]++;
      return { rows: [row] };
    },
    summary() {
      const [local, ...remote] = byLevel;
      return { exchanges: { local, betweenOwners: remote.reduce((a, b) => a + b), byLevel } };
    },
  };
}
