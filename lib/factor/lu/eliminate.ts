// Gaussian elimination in place, recursive on the columns as in Toledo, "Locality of reference in
// LU decomposition with partial pivoting". Every entry takes its updates in the order of the steps,
// so a simulated field gives the bits of the textbook loop.
import { isFiniteIn, isZero, ratio } from "../../field/mod.ts";
import {
  eliminatePanel,
  map,
  type Matrix,
  maxAbs,
  newIndices,
  subtractProduct,
  swapRows,
} from "../../matrix/mod.ts";
import { BreakdownError, overflowIn } from "../errors.ts";
import { substitute } from "../triangular.ts";
import { PARTIAL, type PivotStrategy } from "./strategy.ts";

/** Panels up to this width are eliminated one column at a time. */
const LEAF = 6;
/** So is a panel with this few entries, where calling the larger kernels costs more than they save. */
const FEW_ENTRIES = 1024;
/** Cancellation to so many unit roundoffs leaves only rounding errors. */
export const NOISE = 8;
/** A choice that rests on such errors is followed only while its multipliers are at most this. */
export const LARGEST_MULTIPLIER = 4;

/** At step k, row k was exchanged with row `rows[k]`, and column k with column `cols[k]`. */
export interface Exchanges {
  readonly rows: Int32Array;
  /** Undefined if the strategy never chose a column. */
  readonly cols?: Int32Array;
}

/** A product of the caller's for the bulk of the work. */
export interface TrailingUpdate<T> {
  /** How many columns are eliminated in the field of A between two updates. */
  readonly panel: number;
  /** C ← C − L · U */
  subtract(C: Matrix<T>, L: Matrix<T>, U: Matrix<T>): void;
}

/** Records, from step k on, the exchanges that bring the chosen indices to the front in order. */
export function record(exchanges: Int32Array, k: number, chosen: readonly number[]): void {
  for (let t = 0; t < chosen.length; t++) {
    let place = k + chosen[t];
    // An earlier exchange may have moved this one away.
    for (let s = k; s < k + t; s++) if (place === s) place = exchanges[s];
    exchanges[k + t] = place;
  }
}

/** One trailing update that is due: C ← C − L · U. The three are views of the matrix. */
export interface Update<T> {
  readonly C: Matrix<T>;
  readonly L: Matrix<T>;
  readonly U: Matrix<T>;
}

/** Is shown entries as they change. With `steps`, they are of the Schur complement after so many. */
export type Observer<T> = (stage: Matrix<T>, steps?: number) => void;

/** The two ways to run one elimination. */
interface Elimination<T> {
  whole(): Exchanges;
  byPanels(panel: number): Generator<Update<T>, Exchanges, void>;
}

function elimination<T>(
  A: Matrix<T>,
  strategy: PivotStrategy<T>,
  observe?: Observer<T>,
): Elimination<T> {
  const { field, rows: m } = A, steps = Math.min(m, A.cols);
  const width = Math.min(strategy.width, A.cols), leaf = width * Math.ceil(LEAF / width);
  const rows = newIndices(steps);
  let cols: Int32Array | undefined, doubted = -1;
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
    observe?.(schurComplement, k + 1);
  }

  /** Carries the steps from `start` to `done` over to the columns from `middle` to `end`. */
  function solved(start: number, done: number, middle: number, end: number): Update<T> {
    const size = done - start, U = A.block(start, middle, size, end - middle);
    substitute(A.block(start, start, size, size), "lower", U, true);
    const C = A.block(done, middle, m - done, end - middle);
    return { C, L: A.block(done, start, m - done, size), U };
  }

  /**
   * Whether pivot k, which was chosen at step `first`, will do. Where a column depends on those
   * before it, the strategy saw other rounding errors than these, so the rest of its choice is in doubt.
   */
  function isSound(first: number, k: number): boolean {
    const pivot = A.get(k, k), above = maxAbs(A.block(first, k, k - first, 1));
    if (isZero(field, pivot)) return false;
    if (ratio(field, pivot, above) <= NOISE * field.unitRoundoff) doubted = first;
    return doubted !== first ||
      ratio(field, maxAbs(A.block(k, k, m - k, 1)), pivot) <= LARGEST_MULTIPLIER;
  }

  /**
   * The steps from k to `next`, whose pivots are in place, on the columns before `end`. It stops at an
   * unsound pivot after step `first`, and returns the step that it reached.
   */
  function advance(first: number, k: number, next: number, end: number): number {
    if (observe || next - k <= LEAF) {
      while (k < next && (k === first || isSound(first, k))) step(k++, end);
      return k;
    }
    const middle = (k + next) >> 1, reached = advance(first, k, middle, middle);
    const { C, L, U } = solved(k, reached, middle, end);
    subtractProduct(C, L, U);
    return reached < middle ? reached : advance(first, middle, next, end);
  }

  function unblocked(start: number, end: number): void {
    const panel = columns(start, end);
    const usual = strategy === PARTIAL && !observe && start < steps;
    const taken = usual && eliminatePanel(panel.block(start, 0), rows, start);
    for (let k = start + (taken || 0); k < Math.min(end, steps);) {
      const seen = Math.min(width - k % width, end - k);
      const choice = strategy.choose(A.block(k, k, m - k, seen), k), next = k + choice.rows.length;
      record(rows, k, choice.rows);
      swapRows(panel, rows, k, next);
      if (choice.cols) {
        record(cols ??= rows.map((_, j) => j), k, choice.cols);
        swapRows(A.transpose(), cols, k, next);
      }
      k = advance(k, k, next, end);
      // The exchanges of the pivots that were not used are taken back.
      for (let t = next - 1; t >= k; t--) {
        swapRows(panel, rows, t, t + 1);
        if (!cols) continue;
        swapRows(A.transpose(), cols, t, t + 1);
        cols[t] = t;
      }
    }
  }

  /** As `solved`, for all the steps of the columns before `middle`, and with their exchanges. */
  function carry(start: number, middle: number, end: number): Update<T> {
    const done = Math.min(middle, steps);
    swapRows(columns(middle, end), rows, start, done);
    return solved(start, done, middle, end);
  }

  function recursive(start: number, end: number): void {
    const small = end - start <= leaf || (end - start) * (m - start) <= FEW_ENTRIES;
    if (small || start >= steps) return unblocked(start, end);
    const middle = start + leaf * Math.ceil((Math.min(end, steps) - start) / (2 * leaf));
    if (middle >= end) return unblocked(start, end);

    recursive(start, middle);
    const { C, L, U } = carry(start, middle, end);
    subtractProduct(C, L, U);
    recursive(middle, end);
    swapRows(columns(start, middle), rows, Math.min(middle, steps), Math.min(end, steps));
  }

  const factor = observe ? unblocked : recursive;

  return {
    whole() {
      if (steps > 0) factor(0, A.cols);
      return { rows, cols };
    },
    *byPanels(panel) {
      const stride = width * Math.ceil(panel / width);
      for (let start = 0; start < steps; start += stride) {
        const end = Math.min(start + stride, A.cols), done = Math.min(end, steps);
        factor(start, end);
        swapRows(columns(0, start), rows, start, done);
        if (end < A.cols) yield carry(start, end, A.cols);
        observe?.(A.block(start, end, done - start));
        observe?.(A.block(done, end), done);
      }
      return { rows, cols };
    },
  };
}

/**
 * As `eliminate`, but right-looking, `panel` columns at a time. It yields each trailing update, which
 * its driver must do before it goes on, and holds no workspace in between. The strategy must have a
 * finite width.
 */
export function eliminateByPanels<T>(
  A: Matrix<T>,
  strategy: PivotStrategy<T>,
  panel: number,
  observe?: Observer<T>,
): Generator<Update<T>, Exchanges, void> {
  return elimination(A, strategy, observe).byPanels(panel);
}

/**
 * Overwrites A with L (below the diagonal, whose ones are left out) and U, where P · A · Q = L · U.
 *
 * @param observe Is shown each Schur complement whole. That rules out blocking, but for the panels
 * of an `update`, with which it is shown each part as that changes.
 * @param update Makes the elimination right-looking, a panel at a time, and does its products.
 */
export function eliminate<T>(
  A: Matrix<T>,
  strategy: PivotStrategy<T>,
  observe?: Observer<T>,
  update?: TrailingUpdate<T>,
): Exchanges {
  if (!update) return elimination(A, strategy, observe).whole();
  const updates = eliminateByPanels(A, strategy, update.panel, observe);
  for (;;) {
    const { done, value } = updates.next();
    if (done) return value;
    update.subtract(value.C, value.L, value.U);
  }
}
