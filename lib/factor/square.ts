// What an LU factorization tells of a square matrix, in one call each.
import { isZero, log2Abs, ratio } from "../field/mod.ts";
import {
  allFinite,
  checkFinite,
  checkSquare,
  divide,
  log2Norm,
  Matrix,
  norm,
  powerBelow,
  scratchCopy,
  withWorkspace,
} from "../matrix/mod.ts";
import {
  equilibrated,
  isSafeUnscaled,
  type Scaling,
  scalingOf,
  withEquilibration,
} from "./equilibration.ts";
import { checkNoOverflow } from "./errors.ts";
import { eliminate } from "./lu/eliminate.ts";
import { LuFactors } from "./lu/factors.ts";
import { lu } from "./lu/lu.ts";
import { pivotStrategy } from "./lu/pivoting.ts";
import { estimateNorm1 } from "./norm_estimate.ts";
import { zeroOnDiagonal } from "./triangular.ts";

export { inverse } from "./inverse/inverse.ts";

/**
 * The determinant, by LU in the field of A. Rows and columns of very different size are scaled first,
 * so nothing overflows or underflows unless the result does.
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
  checkFinite(A, "A");
  const { field } = A;
  let leastPivot = 1;
  return withEquilibration<T, T>(A, {
    inverting: false,
    plain: () => lu(A).determinant(),
    scaled(scaling) {
      const W = equilibrated(A, scaling), exchanges = eliminate(W, pivotStrategy("partial"));
      const shift = [...scaling.rows, ...scaling.cols].reduce((a, b) => a + b);
      for (let k = 0; k < A.rows; k++) {
        leastPivot = Math.min(leastPivot, ratio(field, W.get(k, k), field.one));
      }
      return new LuFactors(checkNoOverflow(W, "the LU factors"), exchanges).determinant(shift);
    },
    // An exact zero stands if a pivot of Â is mere rounding error.
    agree: (plain, scaled, share) =>
      (isZero(field, plain) && leastPivot <= share) ||
      ratio(field, field.sub(plain, scaled), scaled) <= share,
  });
}

/** ‖A‖₁ ‖A⁻¹‖₁ from all the entries of Â⁻¹, since those of A⁻¹ may span more than the field. */
function scaledCondition<T>(A: Matrix<T>, scaling: Scaling): number {
  const { field, rows: n } = A, { rows, cols } = scaling, size = log2Norm(A, "one");
  const W = equilibrated(A, scaling), X = Matrix.identity(field, n);
  const factors = new LuFactors(W, eliminate(W, pivotStrategy("partial")));
  if (zeroOnDiagonal(W) >= 0) return Infinity;
  factors.solveInPlace(X, false);
  if (!allFinite(X)) return Infinity;
  return rows.reduce((largest, row, j) => {
    const term = (col: number, i: number): number =>
      2 ** (size + log2Abs(field, X.get(i, j)) - col - row);
    return Math.max(largest, cols.map(term).reduce((a, b) => a + b));
  }, 0);
}

/**
 * The condition number ‖A‖₁ ‖A⁻¹‖₁, from an LU factorization in the field of A. Up to order 16 it is
 * exact but for rounding. Above, it is Higham and Tisseur's estimate, which is rarely half the truth.
 * It is Infinity if a pivot is zero or A⁻¹ overflows. Near 1 / `unitRoundoff`, unless the sizes of
 * the rows or columns explain it, it only says that the field cannot tell A from a singular matrix.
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
  const scaling = scalingOf(A);
  return withWorkspace(() => {
    if (scaling && !isSafeUnscaled(A, scaling, true)) return scaledCondition(A, scaling);
    const W = divide(scratchCopy(A), unit), size = 2 ** log2Abs(field, norm(W, "one"));
    const factors = new LuFactors(W, eliminate(W, pivotStrategy("partial")));
    const inverseNorm = zeroOnDiagonal(W) >= 0
      ? Infinity
      : estimateNorm1(field, A.rows, (X, transposed) => factors.solveInPlace(X, transposed));
    // A field that saturates holds an overflow at its largest number.
    const fits = inverseNorm < (field.largest ?? Infinity) / (2 * A.rows);
    return fits || !scaling ? size * inverseNorm : scaledCondition(A, scaling);
  });
}
