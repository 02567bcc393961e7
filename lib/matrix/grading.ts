// The sizes of the rows of a square matrix, as base-2 logarithms. They are found with no arithmetic in
// the field, so they neither overflow nor draw from a stochastic stream.
import { type AnyField, isZero, log2Abs } from "../field/mod.ts";
import { entry } from "../kernels/mod.ts";
import type { Stored } from "./checks.ts";
import { Matrix } from "./matrix.ts";
import { map } from "./operations.ts";
import { SparseMatrix } from "./sparse/sparse_matrix.ts";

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
export function balancedSizes<T>(A: Stored<T>): Float64Array {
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
