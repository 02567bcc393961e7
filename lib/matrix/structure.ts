// Triangles and symmetry.
import { isZero, ratio } from "../field/scalars.ts";
import { largestEntry, type Located, type Stored } from "./checks.ts";
import type { Matrix } from "./matrix.ts";
import { fill, map, subtractProduct } from "./operations.ts";
import { scratchCopy, withWorkspace } from "./scratch.ts";
import { sparseAsymmetry } from "./sparse/operations.ts";
import { SparseMatrix } from "./sparse/sparse_matrix.ts";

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

/** C ← C − A · B on and below the diagonal of C, which has at least as many rows as columns. */
export function subtractLowerProduct<T>(C: Matrix<T>, A: Matrix<T>, B: Matrix<T>): Matrix<T> {
  const n = C.cols, k = A.cols, half = SMALL_TRIANGLE * Math.ceil(n / (2 * SMALL_TRIANGLE));
  if (C.rows > n) {
    subtractLowerProduct(C.block(0, 0, n, n), A.block(0, 0, n, k), B);
    subtractProduct(C.block(n, 0), A.block(n, 0), B);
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

/** Throws unless A, whose largest entry is given, is symmetric but for rounding errors. */
export function checkSymmetric<T>(A: Stored<T>, largest: T, name: string): void {
  const { field } = A, u = field.unitRoundoff;
  // A product such as Q · D · Qᵀ leaves errors of about √n · u.
  const tolerance = Math.min(8 * Math.sqrt(A.rows) * u, Math.sqrt(u));
  const found = asymmetry(A, (gap) => ratio(field, gap, largest) <= tolerance);
  if (found === undefined) return;
  const { i, j } = found, [a, b] = [A.get(i, j), A.get(j, i)].map((x) => field.format(x));
  throw new RangeError(
    `${name} must be symmetric, but its entry (${i}, ${j}) is ${a} and (${j}, ${i}) is ${b}: ` +
      `fill both triangles, or average ${name} with its transpose`,
  );
}
