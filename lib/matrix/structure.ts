// The structure of a matrix: its triangles, the grading of its rows, and its symmetry.
import {
  type AnyField,
  exactDifference,
  exactValue,
  type Field,
  isHardware,
  isZero,
  log2Abs,
  log2Exact,
  precisionOf,
  ratio,
} from "../field/mod.ts";
import { entry } from "../kernels/mod.ts";
import { largestEntry, type Located } from "./checks.ts";
import { Matrix } from "./matrix.ts";
import { copyInto, fill, map, subtractProduct } from "./operations.ts";
import { scratchCopy, withWorkspace } from "./scratch.ts";
import { SparseMatrix, type Stored } from "./sparse/sparse_matrix.ts";

/** Which side of the diagonal holds a triangular matrix. */
export type Triangle = "lower" | "upper";

/** Sets all of A outside the given triangle to zero. */
export function keepTriangle<T>(A: Matrix<T>, triangle: Triangle): Matrix<T> {
  for (let j = 0; j < A.cols; j++) {
    const start = Math.min(triangle === "lower" ? j : j + 1, A.rows);
    fill(
      triangle === "lower" ? A.block(0, j, start, 1) : A.block(start, j, undefined, 1),
      A.field.zero,
    );
  }
  return A;
}

/** Triangles up to this order are updated a column at a time. */
const SMALL_TRIANGLE = 6;
/** Up to this order one product for the whole square is quicker than many thin ones, if it draws nothing. */
const SQUARE_TRIANGLE = 48;

/** C ← C − A · B on and below the diagonal of C, which has at least as many rows as columns. */
export function subtractLowerProduct<T>(C: Matrix<T>, A: Matrix<T>, B: Matrix<T>): Matrix<T> {
  const n = C.cols, k = A.cols, half = SMALL_TRIANGLE * Math.ceil(n / (2 * SMALL_TRIANGLE));
  if (C.rows > n) {
    subtractLowerProduct(C.block(0, 0, n, n), A.block(0, 0, n, k), B);
    subtractProduct(C.block(n, 0), A.block(n, 0), B);
  } else if (
    n > SMALL_TRIANGLE && n <= SQUARE_TRIANGLE && k > SQUARE_TRIANGLE && isHardware(C.field)
  ) {
    withWorkspace(() => {
      const whole = subtractProduct(scratchCopy(C), A, B);
      for (let j = 0; j < n; j++) copyInto(C.block(j, j, n - j, 1), whole.block(j, j, n - j, 1));
    });
  } else if (n > SMALL_TRIANGLE) {
    subtractLowerProduct(C.block(0, 0, n, half), A, B.block(0, 0, k, half));
    subtractLowerProduct(C.block(half, half), A.block(half, 0), B.block(0, half));
  } else {
    for (let j = 0; j < n; j++) {
      subtractProduct(C.block(j, j, n - j, 1), A.block(j, 0), B.column(j));
    }
  }
  return C;
}

// Sizes here are base-2 logarithms. They are found with no arithmetic in the field, so they neither
// overflow nor draw from a stochastic stream.

/** Calls `visit` with each entry that is not zero. */
export function forNonzeros<T>(
  A: Stored<T>,
  visit: (i: number, j: number, value: T) => void,
): void {
  const look = (i: number, j: number, value: T): unknown =>
    isZero(A.field, value) || visit(i, j, value);
  if (A instanceof SparseMatrix) { for (const [i, j, value] of A.entries()) look(i, j, value); }
  else for (let j = 0; j < A.cols; j++) for (let i = 0; i < A.rows; i++) look(i, j, entry(A, i, j));
}

/** The size of the largest entry in each row, and then in each column. */
export function lineSizes<T>(A: Stored<T>): Float64Array {
  if (A instanceof Matrix) {
    const maxima = [A, A.transpose()].flatMap((X) => {
      const tops = map(Matrix.zeros(A.field, X.rows, 1), "maxAbs", X);
      return Array.from({ length: X.rows }, (_, i) => log2Abs(A.field, entry(tops, i, 0)));
    });
    return Float64Array.from(maxima);
  }
  const sizes = new Float64Array(A.rows + A.cols).fill(-Infinity);
  forNonzeros(A, (i, j, value) => {
    const size = log2Abs(A.field, value);
    sizes[i] = Math.max(sizes[i], size);
    sizes[A.rows + j] = Math.max(sizes[A.rows + j], size);
  });
  return sizes;
}

/** The least of some sizes, not counting those of zeros. */
export function leastSize(sizes: Iterable<number>): number {
  let least = Infinity;
  for (const size of sizes) if (size > -Infinity) least = Math.min(least, size);
  return least;
}

/** Sizes within so many binades are alike, however few digits the field has. */
const ALIKE = 6;

/** Whether one rounding of the largest of these sizes would take half the digits of the least. */
export function isGraded(field: AnyField, sizes: Iterable<number>): boolean {
  const reach = leastSize(sizes) + Math.max(ALIKE, -Math.log2(field.unitRoundoff) / 2);
  for (const size of sizes) if (size > reach) return true;
  return false;
}

/** Each pass halves what is left of the exponents, so this many span any range. */
const PASSES = 40;

/**
 * The sizes of the dᵢ for which the entries aᵢⱼ / (dᵢ · dⱼ) reach about 1 in each row or its column. For
 * a definite A they are √aᵢᵢ. See Knight, Ruiz and Uçar, "A symmetry preserving algorithm for matrix
 * scaling".
 */
function balancedSizes<T>(A: Stored<T>): Float64Array {
  const d = new Float64Array(A.rows);
  for (let pass = 0, change = Infinity; pass < PASSES && change > 1; pass++) {
    const tops = new Float64Array(A.rows).fill(-Infinity);
    forNonzeros(A, (i, j, value) => {
      const size = log2Abs(A.field, value) - d[i] - d[j];
      tops[i] = Math.max(tops[i], size);
      tops[j] = Math.max(tops[j], size);
    });
    change = 0;
    tops.forEach((top, i) => {
      if (top === -Infinity) return;
      d[i] += top / 2;
      change = Math.max(change, Math.abs(top));
    });
  }
  return d;
}

/** `asymmetry` for a sparse matrix. */
function sparseAsymmetry<T>(
  A: SparseMatrix<T>,
  allowed: (gap: T) => boolean,
): Located<T> | undefined {
  const { field, starts, columns, values } = A;
  for (let i = 0, p = 0; i < A.rows; i++) {
    for (; p < starts[i + 1]; p++) {
      const j = columns[p], own = entry(values, p, 0), mirror = A.get(j, i);
      if (field.compare(own, mirror) === 0) continue;
      const value = field.sub(own, mirror);
      if (!isZero(field, value) && !allowed(value)) return { i, j, value };
    }
  }
}

/** Columns compared with their mirror images at a time. */
const BAND = 64;

/** A place where a finite, square A differs from its transpose by a gap that is not `allowed`. */
export function asymmetry<T>(A: Stored<T>, allowed: (gap: T) => boolean): Located<T> | undefined {
  if (A instanceof SparseMatrix) return sparseAsymmetry(A, allowed);
  const { field, rows: n } = A;
  for (let left = 0; left < n; left += BAND) {
    const width = Math.min(BAND, n - left);
    const { i, j, value } = withWorkspace(() => {
      const mirror = scratchCopy(A.block(left, left, width).transpose());
      return largestEntry(map(mirror, "sub", A.block(left, left, n - left, width)));
    });
    if (!isZero(field, value) && !allowed(value)) return { i: left + i, j: left + j, value };
  }
}

/** log₂|a − b|. It does not subtract in the field, which could draw from a stochastic stream. */
function log2Gap<T>(field: Field<T>, a: T, b: T): number {
  if (field.compare(a, b) === 0) return -Infinity;
  const gap = Math.abs(field.toNumber(a) - field.toNumber(b));
  if (precisionOf(field) <= 53 && gap > 0 && gap < Infinity) return Math.log2(gap);
  return log2Exact(exactDifference(exactValue(field, a), exactValue(field, b)));
}

/** Calls `visit` with log₂|aᵢⱼ − aⱼᵢ| and log₂|aᵢⱼ|, once for each pair that differs. */
function forGaps<T>(
  A: Stored<T>,
  visit: (i: number, j: number, gap: number, size: number) => void,
): void {
  const { field } = A;
  forNonzeros(A, (i, j, value) => {
    const mirror = A.get(j, i);
    if (i < j && !isZero(field, mirror)) return;
    const gap = log2Gap(field, value, mirror);
    if (gap > -Infinity) visit(i, j, gap, log2Abs(field, value));
  });
}

/** By chance, an error may lie so many binades below a rounding of the largest entry. */
const SPREAD = 10;

/**
 * The rows that may have come from cancellation. In a computed Qᵀ · A · Q every entry may be off by a
 * rounding of the largest, and a small row betrays that where it meets a large one. In a matrix that is
 * only graded, those entries are known far better.
 */
function cancelledRows<T>(A: Stored<T>, largest: T): Set<number> {
  const { field } = A, top = log2Abs(field, largest), u = Math.log2(field.unitRoundoff);
  const sizes = lineSizes(A), rows = new Set<number>();
  forNonzeros(A, (i, j, value) => {
    if (i === j || Math.max(sizes[i], sizes[j]) < top + u / 4) return;
    const size = log2Abs(field, value), gap = log2Gap(field, value, A.get(j, i));
    // The entry has lost half its digits, or such an error shows in it, or could hide in its rounding.
    if (gap > size + u / 2 || Math.max(gap, size + u) >= top + u - SPREAD) rows.add(i).add(j);
  });
  return rows;
}

/**
 * A place where A differs from its transpose by more than `overall` times its `largest` entry, or by
 * more than `local` times what the row and the column of that place hold once A is balanced. The
 * second test keeps a large entry from hiding the asymmetry of small ones. With `cancellation`, it is
 * waived where small entries may be what rounding errors left of large ones. A test that picks a
 * method goes without, since the unsymmetric method is always safe.
 */
export function roughAsymmetry<T>(
  A: Stored<T>,
  largest: T,
  { overall, local, cancellation }: { overall: number; local: number; cancellation?: boolean },
): { i: number; j: number } | undefined {
  const { field, rows: n } = A, slack = Math.log2(local);
  let widest = -Infinity,
    found: { i: number; j: number } | undefined = asymmetry(A, (gap) => {
      widest = Math.max(widest, log2Abs(field, gap));
      return ratio(field, gap, largest) <= overall;
    });
  if (found || widest === -Infinity) return found;

  // The diagonal and the entry itself are lower bounds on the balanced size, and mostly settle it.
  const roots = Array.from({ length: n }, (_, i) => log2Abs(field, A.get(i, i)) / 2);
  if (roots.every((root) => widest <= slack + 2 * root)) return undefined;
  // Subnormal numbers have errors that do not shrink with them.
  const underflow = Math.log2(field.smallestNormal ?? 0) + Math.log2(4 * field.unitRoundoff);
  let d: Float64Array | undefined, cancelled: Set<number> | undefined;
  forGaps(A, (i, j, gap, size) => {
    if (found || gap <= slack + Math.max(size, roots[i] + roots[j])) return;
    d ??= balancedSizes(A);
    if (gap <= Math.max(slack + d[i] + d[j], underflow)) return;
    if (cancellation) {
      cancelled ??= cancelledRows(A, largest);
      const isRoundingOfDiagonal = gap <= Math.log2(overall) + 2 * Math.max(roots[i], roots[j]);
      if (isRoundingOfDiagonal || cancelled.has(i) || cancelled.has(j)) return;
    }
    found = { i, j };
  });
  return found;
}

/** A place where A, whose largest entry is given, is less symmetric than rounding errors explain. */
export function unexplainedAsymmetry<T>(
  A: Stored<T>,
  largest: T,
): { i: number; j: number } | undefined {
  // A product such as Q · D · Qᵀ leaves errors of about √n · u. A small entry may have lost more to
  // cancellation, so half of its digits will do.
  const u = A.field.unitRoundoff, overall = Math.min(8 * Math.sqrt(A.rows) * u, Math.sqrt(u));
  return roughAsymmetry(A, largest, { overall, local: Math.sqrt(u), cancellation: true });
}

/** Throws unless A, whose largest entry is given, is symmetric but for rounding errors. */
export function checkSymmetric<T>(A: Stored<T>, largest: T, name: string): void {
  const { field } = A, found = unexplainedAsymmetry(A, largest);
  if (found === undefined) return;
  const { i, j } = found, [a, b] = [A.get(i, j), A.get(j, i)].map((x) => field.format(x));
  throw new RangeError(
    `${name} must be symmetric, but its entry (${i}, ${j}) is ${a} and (${j}, ${i}) is ${b}: ` +
      `fill both triangles, or average ${name} with its transpose`,
  );
}
