import { checkFinite, checkSquare } from "../../matrix/checks.ts";
import type { Matrix } from "../../matrix/matrix.ts";
import { changedCopy } from "../../matrix/scratch.ts";
import { checkSymmetric, keepTriangle } from "../../matrix/structure.ts";
import type { Factorization } from "../factors.ts";
import { CholeskyFactors, choleskyInPlace } from "./factor.ts";

/** The factorization A = L · Lᵀ. */
export interface Cholesky<T> extends Factorization<T> {
  /** Lower triangular, with a positive diagonal. */
  readonly L: Matrix<T>;
}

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
export function cholesky<T>(A: Matrix<T>): Cholesky<T> {
  checkSquare(A, "A");
  return new CholeskyFactors(changedCopy(A, (W) => {
    checkSymmetric(W, checkFinite(W, "A"), "A");
    choleskyInPlace(W);
    keepTriangle(W, "lower");
  }));
}
