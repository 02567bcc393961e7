import {
  changedCopy,
  checkFinite,
  checkOptions,
  checkSquare,
  checkSymmetric,
  type Matrix,
} from "../../matrix/mod.ts";
import type { Factorization } from "../factors.ts";
import { wantsPivoting } from "../truncation.ts";
import { checkForm, CholeskyFactors, type CholeskyForm, choleskyInForm } from "./factor.ts";
import { PivotedCholeskyFactors, pivotedCholeskyInPlace } from "./pivoted.ts";

/** The options of {@linkcode cholesky}. */
export interface CholeskyOptions extends CholeskyForm {
  /** `"complete"` takes the largest diagonal entry that is left. `rank` and `tolerance` imply it. */
  readonly pivoting?: "none" | "complete";
  /** Stop after this many columns. */
  readonly rank?: number;
  /**
   * Stop once no entry of P · A · Pᵀ − L · Lᵀ is above `tolerance` times the largest of A, but for
   * rounding errors. The default is the size of those errors.
   */
  readonly tolerance?: number;
}

/** The factorization A = L · Lᵀ. */
export interface Cholesky<T> extends Factorization<T> {
  /** Lower triangular, with a positive diagonal. */
  readonly L: Matrix<T>;
}

/** The factorization P · A · Pᵀ ≈ L · Lᵀ of a semidefinite matrix, where L is n×`rank`. */
export interface PivotedCholesky<T> extends Cholesky<T> {
  /** The number of steps taken. */
  readonly rank: number;
  /** Row i of L · Lᵀ is row `rowOrder[i]` of A. */
  readonly rowOrder: number[];
  /** The same as `rowOrder`. */
  readonly columnOrder: number[];
  /** Whether `rank` is below n. Then the determinant is zero, and `solve` and `inverse` throw. */
  readonly singular: boolean;
}

/**
 * The Cholesky factorization with pivoting, which takes a semidefinite matrix and can stop early.
 *
 * @throws {NotPositiveDefiniteError} If what is left at the end is plainly not semidefinite.
 *
 * @example
 * ```ts
 * import { cholesky, fp32, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const { L, rank, rowOrder } = cholesky(Matrix.from(fp32, [[1, 2], [2, 4]]), {
 *   pivoting: "complete",
 * });
 * assertEquals([L.toArray(), rank, rowOrder], [[[2], [1]], 1, [1, 0]]);
 * ```
 */
export function cholesky<T>(
  A: Matrix<T>,
  options: CholeskyOptions & ({ pivoting: "complete" } | { rank: number } | { tolerance: number }),
): PivotedCholesky<T>;
/**
 * The Cholesky factorization of a symmetric positive definite matrix, in its field. The lower
 * triangle is used, and the upper one may differ from it only as rounding would explain.
 *
 * @throws {NotPositiveDefiniteError} If a pivot is not positive.
 *
 * @example
 * ```ts
 * import { cholesky, fp32, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(cholesky(Matrix.from(fp32, [[4, 2], [2, 10]])).L.toArray(), [[2, 0], [1, 3]]);
 * ```
 */
export function cholesky<T>(A: Matrix<T>, options?: CholeskyOptions): Cholesky<T>;
export function cholesky<T>(A: Matrix<T>, options: CholeskyOptions = {}): Cholesky<T> {
  checkSquare(A, "A");
  checkOptions(options, ["pivoting", "rank", "tolerance", "form", "blockSize"], "cholesky");
  const pivoted = wantsPivoting(options, "complete");
  checkForm(options);
  if (pivoted && options.form !== undefined) {
    throw new TypeError("form has no use with pivoting, which sets its own order: leave one out");
  }
  let pivots: Int32Array | undefined;
  const L = changedCopy(A, (W) => {
    checkSymmetric(W, checkFinite(W, "A"), "A");
    if (pivoted) pivots = pivotedCholeskyInPlace(W, options);
    else choleskyInForm(W, options);
  }, true);
  if (pivots === undefined) return new CholeskyFactors(L);
  const kept = pivots.length < L.cols ? L.block(0, 0, L.rows, pivots.length).clone() : L;
  return new PivotedCholeskyFactors(kept, pivots);
}
