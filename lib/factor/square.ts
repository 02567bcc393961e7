// What an LU factorization tells of a square matrix, in one call each.
import { log2Abs } from "../field/scalars.ts";
import { checkFinite, checkSquare } from "../matrix/checks.ts";
import type { Matrix } from "../matrix/matrix.ts";
import { maxAbs, norm, rowSums } from "../matrix/norms.ts";
import { addProduct, divide, map } from "../matrix/operations.ts";
import { powerBelow } from "../matrix/scaling.ts";
import { scratchCopy, scratchZeros, withWorkspace } from "../matrix/scratch.ts";
import { SingularMatrixError } from "./errors.ts";
import { eliminate } from "./lu/eliminate.ts";
import { LuFactors } from "./lu/factors.ts";
import { lu } from "./lu/lu.ts";
import { pivotStrategy } from "./lu/pivoting.ts";
import { estimateNorm1 } from "./norm_estimate.ts";
import { zeroOnDiagonal } from "./triangular.ts";

/**
 * The determinant, by LU in the field of A. Nothing overflows or underflows unless the result does.
 *
 * @throws {OverflowError} If the result is too large for the field.
 *
 * @example
 * ```ts
 * import { determinant, fp64, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(determinant(Matrix.from(fp64, [[2, 1], [4, 5]])), 6);
 * ```
 */
export function determinant<T>(A: Matrix<T>): T {
  checkSquare(A, "A");
  return lu(A).determinant();
}

/** ‖ |X| |A| ‖∞, which the scaling of A's rows does not change. */
function skeelCondition<T>(A: Matrix<T>, X: Matrix<T>): number {
  return withWorkspace(() => {
    // Taking out half of A's exponent keeps both the row sums and the product in range.
    const { field } = A, half = powerBelow(field, field.sqrt(maxAbs(A)));
    const sums = rowSums(divide(scratchCopy(A), half));
    const sizes = map(scratchCopy(X), "abs", X);
    const product = addProduct(scratchZeros(field, A.rows, 1), sizes, sums);
    return 2 ** (log2Abs(field, maxAbs(product)) + log2Abs(field, half));
  });
}

/**
 * The inverse, by LU in the field of A. To solve a system, `solve` is faster and more accurate.
 *
 * @throws {SingularMatrixError} If A is singular to working precision, so that no digit of the
 * result could be trusted. `lu(A).inverse()` skips that check.
 *
 * @example
 * ```ts
 * import { fp64, inverse, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(inverse(Matrix.from(fp64, [[2, 1], [1, 1]])).toArray(), [[1, -1], [-1, 2]]);
 * ```
 */
export function inverse<T>(A: Matrix<T>): Matrix<T> {
  checkSquare(A, "A");
  const { field } = A, X = lu(A).inverse();
  if (field.unitRoundoff === 0) return X;
  // A matrix that is only badly scaled, by rows or by columns, has an inverse that can be trusted.
  let condition = skeelCondition(A, X);
  if (!(condition * field.unitRoundoff < 1)) {
    condition = skeelCondition(A.transpose(), X.transpose());
  }
  if (condition * field.unitRoundoff < 1) return X;
  throw new SingularMatrixError(
    `The matrix is singular to the precision of ${field.name}: its condition number is about ` +
      `${condition.toPrecision(2)}. Use a wider field, or lu(A).inverse() to get the result anyway`,
  );
}

/**
 * An estimate of the condition number ‖A‖₁ ‖A⁻¹‖₁, from an LU factorization in the field of A. It
 * is rarely more than 3 times too low, and is Infinity if a pivot is zero or A⁻¹ overflows. Near
 * 1 / `unitRoundoff` it only says that the field cannot tell A from a singular matrix.
 *
 * @example
 * ```ts
 * import { conditionEstimate, fp64, Matrix } from "@mixfield/linalg";
 * import { assertAlmostEquals } from "@std/assert";
 *
 * assertAlmostEquals(conditionEstimate(Matrix.from(fp64, [[2, 1], [1, 1]])), 9);
 * ```
 */
export function conditionEstimate<T>(A: Matrix<T>): number {
  checkSquare(A, "A");
  const { field } = A, unit = powerBelow(field, checkFinite(A, "A"));
  if (A.rows === 0) return 1;
  return withWorkspace(() => {
    const W = divide(scratchCopy(A), unit), size = 2 ** log2Abs(field, norm(W, "one"));
    const factors = new LuFactors(W, eliminate(W, pivotStrategy("partial")));
    if (zeroOnDiagonal(W) >= 0) return Infinity;
    return size *
      estimateNorm1(field, A.rows, (X, transposed) => factors.solveInPlace(X, transposed));
  });
}
