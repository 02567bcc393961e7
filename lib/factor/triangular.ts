// Matrices that are held in one triangle: substitution, and the moves that keep a symmetric one.

import { isZero, log2Abs } from "../field/mod.ts";
import {
  changedCopy,
  checkChoice,
  checkFinite,
  checkOptions,
  checkRightSide,
  checkSquare,
  copyInto,
  entry,
  excessOf,
  extremes,
  fill,
  indicesFrom,
  keepTriangle,
  log2Floor,
  log2Max,
  map,
  type Matrix,
  part,
  reversed,
  scratchCopy,
  scratchZeros,
  setEntry,
  shiftRows,
  substituteForward,
  subtractProduct,
  swapRows,
  TRIANGLE,
  type Triangle,
  type View,
  withWorkspace,
} from "../matrix/mod.ts";
import { RoundingStream } from "../random/rounding_stream.ts";
import { checkNoOverflow, SingularMatrixError } from "./errors.ts";

/**
 * B ← T⁻¹ · B, reading only the given triangle of T. For B · T⁻¹, pass both transposes and the other
 * triangle. Each entry takes its terms in the order in which the unknowns are found, so the result
 * is that of substitution by columns, however the triangle is split.
 */
export function substitute<T>(
  T: View<T>,
  triangle: Triangle,
  B: View<T>,
  unitDiagonal = false,
): void {
  const n = T.rows, upper = triangle === "upper";
  if (n <= TRIANGLE) {
    // An upper triangle read backwards is a lower one.
    if (upper) substituteForward(reversed(B, true, false), reversed(T, true, true), unitDiagonal);
    else substituteForward(B, T, unitDiagonal);
    return;
  }
  const first = TRIANGLE * Math.ceil(n / (2 * TRIANGLE)), rest = n - first;
  const [i1, i2] = upper ? [rest, 0] : [0, first];
  const B1 = part(B, i1, 0, first, B.cols), B2 = part(B, i2, 0, rest, B.cols);
  substitute(part(T, i1, i1, first, first), triangle, B1, unitDiagonal);
  subtractProduct(
    B2,
    reversed(part(T, i2, i1, rest, first), false, upper),
    reversed(B1, upper, false),
  );
  substitute(part(T, i2, i2, rest, rest), triangle, B2, unitDiagonal);
}

/** The index of the first zero on the diagonal of T, or −1. */
export function zeroOnDiagonal<T>(T: View<T>): number {
  for (let k = 0; k < Math.min(T.rows, T.cols); k++) if (isZero(T.field, entry(T, k, k))) return k;
  return -1;
}

/**
 * Solves anew for each column of X that underflow in a small row of T may have spoilt, with such rows
 * scaled up, which loses nothing. T has zeros outside its triangle, and is overwritten.
 */
function resolveUnderflowed<T>(T: Matrix<T>, triangle: Triangle, B: Matrix<T>, X: Matrix<T>): void {
  const { field } = T, rows = indicesFrom(0, T.rows);
  const { least } = extremes(rows.map((i) => log2Abs(field, entry(T, i, i))));
  const floor = log2Floor(field) - least;
  const spoilt = indicesFrom(0, least < 0 ? X.cols : 0).filter((j) => {
    const size = log2Max(X.column(j));
    return size < floor && size > -Infinity;
  });
  if (spoilt.length === 0) return;
  const sizes = map(scratchZeros(field, T.rows, 1), "maxAbs", T);
  const lifts = rows.map((i) => Math.max(0, -excessOf(field, entry(sizes, i, 0), 1)));
  shiftRows(T, lifts);
  for (const j of spoilt) {
    substitute(T, triangle, shiftRows(copyInto(X.column(j), B.column(j)), lifts));
  }
}

/** The options of {@linkcode solveTriangular}. */
export interface TriangularOptions {
  /** The side of the diagonal that is read. The other side is ignored. */
  readonly triangle: Triangle;
  /** Take the diagonal to be ones, without reading it. The default is false. */
  readonly unitDiagonal?: boolean;
}

/**
 * Solves T · X = B by substitution, in the field of both. Rows so small that their terms would
 * underflow are scaled up.
 *
 * @throws {SingularMatrixError} If the diagonal holds a zero.
 * @throws {OverflowError} If X does not fit in the field.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, solveTriangular } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const U = Matrix.from(fp64, [[2, 1], [0, 4]]), b = Matrix.vector(fp64, [4, 8]);
 * assertEquals(solveTriangular(U, b, { triangle: "upper" }).toArray(), [[1], [2]]);
 * ```
 */
export function solveTriangular<T>(
  T: Matrix<T>,
  B: Matrix<T>,
  options: TriangularOptions,
): Matrix<T> {
  checkSquare(T, "T");
  checkRightSide(T, B, "B");
  checkOptions(options, ["triangle", "unitDiagonal"], "solveTriangular");
  const { triangle, unitDiagonal = false } = options;
  checkChoice(triangle, ["lower", "upper"], "triangle");
  return changedCopy(B, (X) => {
    const own = keepTriangle(scratchCopy(T), triangle);
    if (unitDiagonal) fill(own.diagonal(), T.field.one);
    checkFinite(own, "T");
    const k = zeroOnDiagonal(own);
    if (k >= 0) throw new SingularMatrixError(`T is singular: its entry (${k}, ${k}) is zero`, k);
    substitute(own, triangle, X, unitDiagonal);
    RoundingStream.aside(() => resolveUnderflowed(own, triangle, B, X));
    checkNoOverflow(X, "the solution");
  });
}

/**
 * Exchanges rows k and `pivots[k]` ≥ k, and those two columns, of a symmetric matrix that is held in
 * the lower triangle of A. The columns before k may hold a factor, whose rows then follow.
 */
export function exchangeSymmetric<T>(A: Matrix<T>, pivots: Int32Array, k: number): void {
  const p = pivots[k], between = p - k - 1;
  if (p === k) return;
  swapRows(A.block(0, 0, A.rows, k), pivots, k, k + 1);
  swapRows(A.diagonal(), pivots, k, k + 1);
  swapRows(A.block(p + 1, 0).transpose(), pivots, k, k + 1);
  withWorkspace(() => {
    const column = A.block(k + 1, k, between, 1), row = A.block(p, k + 1, 1, between).transpose();
    const kept = scratchCopy(column);
    copyInto(column, row);
    copyInto(row, kept);
  });
}

/** Up to this order, moving single entries costs less than calling a kernel. */
const SMALL = 16;

/** Copies the lower triangle of a square A onto the upper one. */
export function mirrorLower<T>(A: Matrix<T>): Matrix<T> {
  const n = A.rows, half = n >> 1;
  if (n <= SMALL) {
    for (let j = 0; j < n; j++) for (let i = j + 1; i < n; i++) setEntry(A, j, i, entry(A, i, j));
    return A;
  }
  copyInto(A.block(0, half, half), A.block(half, 0, n - half, half).transpose());
  mirrorLower(A.block(0, 0, half, half));
  mirrorLower(A.block(half, half));
  return A;
}
