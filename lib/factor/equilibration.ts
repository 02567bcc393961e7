// Scaling of rows and columns by powers of two, for the functions that promise an answer whatever
// their sizes. Scaling by the largest entries is not enough where A has zeros, so we go on to that
// of Olschowka and Neumaier, "A new pivoting strategy for Gaussian elimination", which leaves no
// entry much above 1, and entries near 1 in n different rows and columns.

import { larger, log2Abs, powerOfTwo, smaller, unwrapped } from "../field/mod.ts";
import {
  entry,
  extremes,
  holds,
  indicesFrom,
  log2Floor,
  log2Max,
  map,
  Matrix,
  permutationOf,
  scaleSparse,
  scratchCopy,
  scratchZeros,
  shiftEntries,
  type Stored,
  tabulate,
  withValues,
  withWorkspace,
} from "../matrix/mod.ts";
import { RoundingStream } from "../random/rounding_stream.ts";
import { BreakdownError } from "./errors.ts";
import { roundingLevel } from "./factors.ts";
import { eliminate } from "./lu/lu.ts";
import { PARTIAL } from "./lu/strategies.ts";

/** Exponents for which aᵢⱼ = 2^rows[i] · âᵢⱼ · 2^cols[j]. */
export interface Scaling {
  readonly rows: readonly number[];
  readonly cols: readonly number[];
}

/** Sizes that differ by at most this many powers of two count as similar. */
const SIMILAR_BITS = 3;
/** The search for the best scaling reads about so many entries at most, or all of A eight times. */
const SEARCH_LIMIT = 1 << 25;

/** Up to this order, reading single entries costs less than calling a kernel. */
const SMALL = 6;

/** log₂ of the least and the greatest of the largest entries of the rows of a square X. */
function rowSizes<T>(X: Matrix<T>): { least: number; most: number } {
  const { field, rows: n } = X;
  const maxima = n <= SMALL ? X : map(scratchZeros(field, n, 1), "maxAbs", X);
  let least: T | undefined, most = field.zero;
  for (let i = 0; i < n; i++) {
    let size = field.zero;
    for (let j = 0; j < maxima.cols; j++) {
      size = larger(field, size, field.abs(entry(maxima, i, j)));
    }
    least = smaller(field, least ?? size, size);
    most = larger(field, most, size);
  }
  return { least: log2Abs(field, least!), most: log2Abs(field, most) };
}

/** Whether the rows have similar sizes, and the columns too, and all are far from the ends of the range. */
function isWellScaled<T>(A: Matrix<T>): boolean {
  const { field, rows: n } = A;
  const bottom = Math.log2((field.smallestNormal ?? 0) / field.unitRoundoff);
  const top = Math.log2((field.largest ?? Infinity) / (4 * n));
  function hasSimilarRows(X: Matrix<T>): boolean {
    const { least, most } = rowSizes(X);
    return most - least <= SIMILAR_BITS && least >= bottom && most <= top;
  }
  return withWorkspace(() => hasSimilarRows(A) && hasSimilarRows(A.transpose()));
}

/** The scaling by the largest entry of each row and then of each column, from `size` = log₂|aᵢⱼ|. */
function byMaxima(n: number, size: (i: number, j: number) => number): [number[], number[]] {
  function largest(of: (k: number) => number): number {
    let most = -Infinity;
    for (let k = 0; k < n; k++) most = Math.max(most, of(k));
    return most === -Infinity ? 0 : most;
  }
  const first = indicesFrom(0, n).map((i) => largest((j) => size(i, j)));
  return [first, indicesFrom(0, n).map((j) => largest((i) => size(i, j) - first[i]))];
}

/**
 * Moves the exponents until every column has an âᵢⱼ of size 1 in a row of its own, by the Hungarian
 * method. No |âᵢⱼ| exceeds 1 at any stage, so it can stop early.
 */
function matchLargest(sizes: readonly number[][], rows: number[], cols: number[]): void {
  const n = rows.length, columnOf = rows.map(() => -1), before = rows.map(() => 0);
  let scans = Math.max(8 * n, SEARCH_LIMIT / n);
  for (let start = 0; start < n && scans > 0; start++) {
    // The shortest path from this column to a free row, where an entry is as long as it is small.
    const distance = rows.map(() => Infinity), reached = rows.map(() => false);
    let last = -1, length = 0;
    for (let j = start; j >= 0; j = columnOf[last], scans--) {
      const column = sizes[j], base = length + cols[j];
      let nearest = -1;
      length = Infinity;
      for (let i = 0; i < n; i++) {
        if (reached[i]) continue;
        const through = base + rows[i] - column[i];
        if (through < distance[i]) {
          distance[i] = through;
          before[i] = last;
        }
        if (distance[i] < length || (distance[i] === length && columnOf[i] < 0)) {
          length = distance[i];
          nearest = i;
        }
      }
      // The pattern of zeros alone makes A singular.
      if (length === Infinity) return;
      reached[last = nearest] = true;
    }
    cols[start] -= length;
    for (let i = 0; i < n; i++) {
      if (!reached[i] || i === last) continue;
      rows[i] += length - distance[i];
      cols[columnOf[i]] -= length - distance[i];
    }
    for (let i = last; i >= 0; i = before[i]) {
      columnOf[i] = before[i] < 0 ? start : columnOf[before[i]];
    }
  }
}

/** The scaling of a finite square A, or undefined if it clearly needs none. */
export function scalingOf<T>(A: Matrix<T>): Scaling | undefined {
  const { field, rows: n } = A;
  if (n < 2 || field.unitRoundoff === 0 || isWellScaled(A)) return undefined;
  // In fixed point, scaling down would lose digits.
  if (!holds(field, field.unitRoundoff / 4)) return undefined;
  const indices = indicesFrom(0, n);
  const sizes = indices.map((j) => indices.map((i) => log2Abs(field, entry(A, i, j))));
  // Of the two orders, we take the one that leaves the entries larger, and so safer from underflow.
  function shrinkage([rows, cols]: number[][]): number {
    let sum = 0;
    for (let j = 0; j < n; j++) {
      for (let i = 0; i < n; i++) if (sizes[j][i] > -Infinity) sum += rows[i] + cols[j];
    }
    return sum;
  }
  const rowsFirst = byMaxima(n, (i, j) => sizes[j][i]);
  const colsFirst = byMaxima(n, (j, i) => sizes[j][i]).reverse();
  const [rows, cols] = shrinkage(rowsFirst) <= shrinkage(colsFirst) ? rowsFirst : colsFirst;
  matchLargest(sizes, rows, cols);
  return { rows: rows.map(Math.round), cols: cols.map(Math.round) };
}

/** Â, as a temporary matrix. */
export function equilibrated<T>(A: Matrix<T>, { rows, cols }: Scaling): Matrix<T> {
  return shiftEntries(scratchCopy(A), (i, j) => -rows[i] - cols[j]);
}

/**
 * Whether partial pivoting on A is about as good as on Â: nothing that matters leaves the range, and
 * its multipliers, scaled as for Â, stay small. Scaling could then only change the rounding errors.
 *
 * @param inverting Whether U is to be inverted too, which divides one column by another.
 */
export function isSafeUnscaled<T>(A: Matrix<T>, scaling: Scaling, inverting: boolean): boolean {
  const { field, rows: n } = A, { rows, cols } = scaling, floor = log2Floor(field);
  const ofRows = extremes(rows), ofCols = extremes(cols);
  const rowSpread = ofRows.most - ofRows.least, colSpread = ofCols.most - ofCols.least;
  const top = Math.log2(field.largest ?? Infinity) - 1;
  if (rowSpread > -floor || ofRows.least + ofCols.least < floor) return false;
  if (inverting && (colSpread > -floor || ofRows.most + ofCols.most > 2 - floor)) return false;

  // Rows of similar size keep the multipliers small, and a step cannot grow an entry eightfold even
  // with rounding. Then a trial elimination could find nothing.
  if (rowSpread <= SIMILAR_BITS && ofRows.most + ofCols.most + 3 * n < top) return true;

  function trial(): boolean {
    const LU = scratchCopy(A, unwrapped(field));
    const order = permutationOf(eliminate(LU, PARTIAL).rows, n);
    // A field that saturates leaves no other trace of an overflow.
    if (!(log2Max(LU) < top)) return false;
    for (let k = 0; k < n; k++) {
      for (let i = k + 1; i < n; i++) {
        const lift = rows[order[k]] - rows[order[i]];
        if (lift > SIMILAR_BITS && log2Abs(field, entry(LU, i, k)) + lift > SIMILAR_BITS) {
          return false;
        }
      }
    }
    return true;
  }
  return RoundingStream.aside(() => unlessBreakdown(() => withWorkspace(trial))).result ?? false;
}

/**
 * D · A · D for a definite A, where the powers of two on the diagonal of D lift each row whose terms
 * would underflow in Cholesky's method. Without such a row it is A itself.
 */
export function liftedDefinite<T>(A: Stored<T>): { lifted: Stored<T>; exponents: number[] } {
  const { field, rows: n } = A, floor = log2Floor(field);
  const exponents = indicesFrom(0, n).map((i) => {
    const size = log2Abs(field, A.get(i, i));
    return size < floor && size > -Infinity ? Math.max(0, Math.floor(-size / 2)) : 0;
  });
  if (exponents.every((e) => e === 0)) return { lifted: A, exponents };
  const D = tabulate(field, n, 1, (i) => powerOfTwo(field, exponents[i]));
  const lifted = A instanceof Matrix
    ? map(map(A.clone(), "mul", D), "mul", D.transpose())
    : scaleSparse(
      scaleSparse(withValues(A, A.values.clone()), "mul", "rows", D),
      "mul",
      "columns",
      D,
    );
  return { lifted, exponents };
}

/** The result of `attempt`, or undefined if it breaks down. */
function unlessBreakdown<R>(attempt: () => R): R | undefined {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof BreakdownError) return undefined;
    throw error;
  }
}

/** How to compute one result from A and from Â, and how to compare the two. */
interface PlainAndScaled<R> {
  readonly inverting: boolean;
  plain(): R;
  scaled(scaling: Scaling): R;
  /** Whether the two differ by no more than the given share. */
  agree(plain: R, scaled: R, share: number, scaling: Scaling): boolean;
}

/** The answer of the textbook method wherever that is sound, and else the one from Â. */
export function withEquilibration<T, R>(A: Matrix<T>, ways: PlainAndScaled<R>): R {
  const scaling = scalingOf(A);
  if (!scaling) return ways.plain();
  const plain = unlessBreakdown(ways.plain);
  if (plain !== undefined && isSafeUnscaled(A, scaling, ways.inverting)) return plain;
  const scaled = RoundingStream.aside(() => withWorkspace(() => ways.scaled(scaling))).result;
  const agreed = plain !== undefined &&
    RoundingStream.aside(() => ways.agree(plain, scaled, roundingLevel(A.field, A.rows), scaling))
      .result;
  return agreed ? plain : scaled;
}
