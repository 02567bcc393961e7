// Functions of a banded matrix in O(n) operations, by splitting or by a Chebyshev interpolant. Both
// give a sparse result.
import { BreakdownError, checkNoOverflow, ConvergenceError } from "../factor/mod.ts";
import {
  DomainError,
  evaluator,
  type Field,
  functionName,
  inDomain,
  isZero,
  larger,
  largestSize,
  log2Abs,
  roundingNoise,
  type ScalarFunction,
  smaller,
} from "../field/mod.ts";
import {
  centreAndRadius,
  interpolant,
  type OnInterval,
  outsideSpectrum,
  resolvedInterpolant,
  shiftedSparse,
  type Spectrum,
} from "../krylov/mod.ts";
import {
  copyInto,
  divide,
  keepTriangle,
  log2Max,
  map,
  Matrix,
  rowSums,
  scale,
  scratch,
  scratchCopy,
  scratchSparse,
  setEntry,
  SparseMatrix,
  sparseProduct,
  withoutZeros,
  withWorkspace,
} from "../matrix/mod.ts";
import { denseBlock } from "./cut.ts";
import type { DenseFunction } from "./dense.ts";
import { inBlock } from "./divide.ts";
import type { KrylovSettings } from "./update.ts";

/** The largest |i − j| among the entries of A. */
function bandwidthOf<T>({ rows, starts, columns }: SparseMatrix<T>): number {
  let width = 0;
  for (let i = 0; i < rows; i++) {
    if (starts[i] === starts[i + 1]) continue;
    width = Math.max(width, i - columns[starts[i]], columns[starts[i + 1] - 1] - i);
  }
  return width;
}

/** A view of `length` entries of row i, from column j on, as a row. */
type RowSegment<T> = (i: number, j: number, length: number) => Matrix<T>;

/**
 * The square matrix whose row i is zero outside the columns `from[i]` to `to[i]` − 1, filled by
 * `write`.
 */
function fromRowSegments<T>(
  field: Field<T>,
  from: Int32Array,
  to: Int32Array,
  write: (segment: RowSegment<T>) => void,
): SparseMatrix<T> {
  const n = from.length, starts = new Int32Array(n + 1);
  const values = Matrix.zeros(field, to.reduce((count, end, i) => count + end - from[i], 0), 1);
  const columns = new Int32Array(values.rows);
  for (let i = 0, p = 0; i < n; starts[++i] = p) {
    for (let j = from[i]; j < to[i]; j++) columns[p++] = j;
  }
  write((i, j, length) => values.block(starts[i] + j - from[i], 0, length).transpose());
  return new SparseMatrix(withoutZeros({ rows: n, cols: n, starts, columns, values }));
}

// Splitting takes f of the diagonal blocks, and corrects each junction: Algorithms 7.2 and 7.3 of
// Cortinovis, "Fast deterministic and randomized algorithms for low-rank approximation, matrix
// functions, and trace estimation". Here the tolerance is relative to the size of f.

/** A term of the result: F, on the diagonal from (at, at). */
interface Piece<T> {
  readonly at: number;
  readonly F: Matrix<T>;
}

/** log₂ of the largest entry that is more than `width` away from the diagonal. */
function log2Outside<T>(F: Matrix<T>, width: number): number {
  const size = F.rows - width - 1;
  const corner = (X: Matrix<T>): number =>
    log2Max(keepTriangle(X.block(width + 1, 0, size, size).clone(), "lower"));
  return Math.max(corner(F), corner(F.transpose()));
}

function assembled<T>({ field, rows: n }: SparseMatrix<T>, pieces: Piece<T>[]): SparseMatrix<T> {
  const from = new Int32Array(n).fill(n), to = new Int32Array(n);
  for (const { at, F } of pieces) {
    for (let i = at; i < at + F.rows; i++) {
      from[i] = Math.min(from[i], at);
      to[i] = Math.max(to[i], at + F.rows);
    }
  }
  return fromRowSegments(field, from, to, (segment) => {
    for (const { at, F } of pieces) {
      for (let i = 0; i < F.rows; i++) map(segment(at + i, at, F.cols), "add", F.row(i));
    }
  });
}

/** f(A) on blocks of order `blockSize`, which grow as needed if a tolerance is given. */
export function splitFunction<T>(
  A: SparseMatrix<T>,
  f: DenseFunction<T>,
  blockSize: number,
  tolerance?: number,
): SparseMatrix<T> {
  const n = A.rows, b = bandwidthOf(A), fixed = tolerance === undefined;
  if (fixed && blockSize < Math.min(2 * b, n)) {
    throw new RangeError(
      `blockSize must be at least twice the bandwidth of A, which is ${b}, but it is ${blockSize}: ` +
        "raise it, or narrow the band with reverseCuthillMcKee",
    );
  }
  // A block must be able to show that f reaches further than half of it.
  const least = fixed ? blockSize : Math.max(blockSize, 4 * b);
  const floorOf = (F: Matrix<T>): number =>
    log2Max(F) + Math.log2(Math.max(tolerance!, roundingNoise(A.field)));
  const on = (at: number, size: number): Matrix<T> =>
    inBlock(at, size, () => f.of(denseBlock(A, at, size)));

  const blocks: Piece<T>[] = [];
  for (let at = 0, s = least; at < n;) {
    const F = on(at, Math.min(s, n - at));
    if (fixed || b === 0 || at + s >= n || log2Outside(F, s >> 1) <= floorOf(F)) {
      blocks.push({ at, F });
      at += s;
      s = Math.max(s >> 1, least);
    } else s *= 2;
  }

  // Reconnecting the blocks from left to right is exact if each junction takes in all that lies to
  // its left, and the one block to its right. So those are the limits to which it may widen.
  function junction(before: Piece<T>, { at: h, F: { rows: next } }: Piece<T>): Piece<T> {
    let left = (before.F.rows + 1) >> 1, right = Math.min(next, Math.max(next, least) >> 1);
    for (;;) {
      const P = on(h - left, left + right), floor = fixed ? Infinity : floorOf(P);
      map(P.block(0, 0, left, left), "sub", on(h - left, left));
      map(P.block(left, left), "sub", on(h, right));
      const isOpen = (edge: number): boolean =>
        Math.max(log2Max(P.block(edge, 0, b)), log2Max(P.block(0, edge, P.rows, b))) > floor;
      const widenLeft = left < h && isOpen(0), widenRight = right < next && isOpen(P.rows - b);
      if (!widenLeft && !widenRight) return { at: h - left, F: P };
      if (widenLeft) left = Math.min(2 * left, h);
      if (widenRight) right = Math.min(2 * right, next);
    }
  }
  const junctions = b === 0 ? [] : blocks.slice(1).map((block, k) => junction(blocks[k], block));
  return assembled(A, [...blocks, ...junctions]);
}

// The interpolant is p(A) for the polynomial p that agrees with f at Chebyshev points, after Benzi
// and Razouk, "Decay bounds and O(n) algorithms for approximating functions of sparse matrices".

type Settings = KrylovSettings & { readonly spectrum?: Spectrum };

/** How much larger than f(A) a coefficient may be before the degree is chosen again. */
const MOST_EXCESS = 8;

function gershgorin<T>(A: SparseMatrix<T>): [T, T] {
  const { field } = A;
  let low = A.get(0, 0), high = low;
  withWorkspace(() => {
    const sums = rowSums(A);
    for (let i = 0; i < A.rows; i++) {
      const centre = A.get(i, i), radius = field.sub(sums.get(i, 0), field.abs(centre));
      low = smaller(field, low, field.sub(centre, radius));
      high = larger(field, high, field.add(centre, radius));
    }
  });
  return [low, high];
}

/** The coefficients of the polynomial: of degree `steps`, or else those above the tolerance. */
function coefficientsOf<T>(f: OnInterval<T>, { steps, maxSteps, tolerance }: KrylovSettings): T[] {
  if (steps !== undefined) return interpolant(f, steps + 1);
  const { coefficients, degree } = resolvedInterpolant(f, tolerance, maxSteps);
  if (degree <= maxSteps) return coefficients.slice(0, degree + 1);
  throw new ConvergenceError(
    `No Chebyshev polynomial of degree up to ${maxSteps} meets the tolerance: give a tighter ` +
      'spectrum, raise maxSteps, or use method: "split"',
    maxSteps,
  );
}

/**
 * Σ cₖ Tₖ(A / radius) · X. Without overlap among the columns that X sums, no entry of a term
 * exceeds 1.
 */
function series<T>(
  A: SparseMatrix<T>,
  radius: T,
  c: T[],
  X: Matrix<T>,
  spectrum?: Spectrum,
): Matrix<T> {
  const { field } = A;
  return withWorkspace(() => {
    const twice = scratchSparse(A), sum = scale(scratchCopy(X), c[0]);
    map(divide(twice.values, radius), "add", twice.values);
    const term = scratch(field, X.rows, X.cols);
    let now = scratchCopy(X), before = scale(scratchCopy(X), field.zero);
    for (let k = 1; k < c.length; k++) {
      [before, now] = [now, sparseProduct(map(before, "neg", before), twice, now, 1)];
      if (k === 1) scale(now, field.fromNumber(0.5));
      map(sum, "add", scale(copyInto(term, now), c[k]));
    }
    if (spectrum && !(log2Max(now) <= 1)) throw outsideSpectrum(spectrum);
    return checkNoOverflow(sum, "the polynomial").clone();
  });
}

/** A banded matrix, with entry (i, j) in column j mod Y.cols of Y. */
interface Folded<T> {
  readonly Y: Matrix<T>;
  /** The bandwidth. */
  readonly reach: number;
}

/** p(A). Its columns that are further apart than its band is wide share one product. */
function folded<T>(A: SparseMatrix<T>, on: OnInterval<T>, c: T[], spectrum?: Spectrum): Folded<T> {
  const { field, rows: n } = A, { centre, radius } = centreAndRadius(on);
  const reach = (c.length - 1) * bandwidthOf(A), period = Math.min(n, 2 * reach + 1);
  const probes = Matrix.zeros(field, n, period);
  for (let j = 0; j < n; j++) setEntry(probes, j, j % period, field.one);
  return { Y: series(shiftedSparse(A, centre), radius, c, probes, spectrum), reach };
}

/**
 * p(A), with errors that are small beside f(A), even if f is far larger elsewhere on the interval.
 */
function interpolated<T>(A: SparseMatrix<T>, on: OnInterval<T>, settings: Settings): Folded<T> {
  const { field } = A, { steps, tolerance, spectrum } = settings, noise = roundingNoise(field);
  const { centre, radius } = centreAndRadius(on);
  if (isZero(field, radius)) return folded(A, on, [on.at(centre)]);
  for (let cutoff = Math.max(tolerance, noise);;) {
    const c = coefficientsOf(on, { ...settings, tolerance: cutoff }),
      P = folded(A, on, c, spectrum);
    const excess = 2 ** (log2Abs(field, largestSize(field, c)) - log2Max(P.Y));
    const goal = cutoff > noise ? tolerance : Math.max(tolerance, Math.sqrt(field.unitRoundoff));
    if (steps !== undefined || !(cutoff * excess > Math.min(MOST_EXCESS * goal, Math.sqrt(goal)))) {
      return P;
    }
    if (cutoff === noise) {
      throw new BreakdownError(
        `f is so much larger on [${
          [on.low, on.high].map((end) => field.toNumber(end)).join(", ")
        }] ` +
          "than at the eigenvalues that rounding errors swamp f(A): give a tighter spectrum",
      );
    }
    cutoff = Math.max(noise, Math.min(cutoff / 2, tolerance / excess));
  }
}

/** The interpolant of f at a nonempty symmetric A. */
export function chebyshevFunction<T>(
  A: SparseMatrix<T>,
  f: ScalarFunction<T>,
  settings: Settings,
): SparseMatrix<T> {
  const { field, rows: n } = A, { spectrum } = settings, at = evaluator(field, f);
  const [low, high] = spectrum?.map((end) => field.fromNumber(end)) ?? gershgorin(A);
  if (![low, high].every((end) => inDomain(field, f, end))) {
    throw new DomainError(
      `${functionName(f)} is not defined on all of [${field.toNumber(low)}, ${
        field.toNumber(high)
      }]: ` +
        "give a spectrum that bounds the eigenvalues more tightly",
    );
  }
  const { Y, reach } = interpolated(A, { field, at, low, high }, settings), period = Y.cols;
  const from = Int32Array.from({ length: n }, (_, i) => Math.max(0, i - reach));
  const to = from.map((_, i) => Math.min(n, i + reach + 1));
  return fromRowSegments(field, from, to, (segment) => {
    for (let i = 0; i < n; i++) {
      for (let j = from[i], length; j < to[i]; j += length) {
        length = Math.min(to[i] - j, period - j % period);
        copyInto(segment(i, j, length), Y.block(i, j % period, 1, length));
      }
    }
  });
}
