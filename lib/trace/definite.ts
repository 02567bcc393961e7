import { log2Abs, type ScalarFunction } from "../field/mod.ts";
import { type Matrix, type Operator, withWorkspace } from "../matrix/mod.ts";
import { Lanczos } from "./lanczos.ts";
import { notDefinite, pivotsOf } from "./rules.ts";

/** About the chance that a matrix passes although it is not positive definite. */
const ODDS = 1e-4;

/**
 * Throws if A is seen not to be positive definite, and says whether it was seen to be. The quadrature
 * alone would stop long before it met one negative eigenvalue among thousands.
 *
 * While its pivots are positive, CG cannot shrink the part of its residual that belongs to an
 * eigenvalue at or below 0. A Gaussian x has about 1/√n of its length in any direction, so a far
 * smaller residual rules that out. The residual is the product of the quotients βₖ / pivotₖ.
 */
export function confirmDefinite<T>(
  A: Operator<T>,
  f: ScalarFunction<T>,
  x: Matrix<T>,
  maxSteps: number,
): boolean {
  const { field } = A, goal = Math.log2(ODDS / Math.sqrt(A.rows));
  return withWorkspace(() => {
    const lanczos = new Lanczos(A, x), [band] = lanczos.recurrences;
    while (lanczos.steps < maxSteps) {
      lanczos.advanceTo(Math.min(maxSteps, 2 + Math.floor(1.125 * lanczos.steps)));
      const zero = field.mul(field.fromNumber(2 * field.unitRoundoff), band.scale);
      const pivots = pivotsOf(field, band, zero);
      if (pivots === undefined) {
        throw notDefinite(
          field,
          f,
          "it has an eigenvalue that is negative, or zero but for rounding,",
        );
      }
      const residual = pivots.reduce(
        (sum, pivot, k) => sum + log2Abs(field, band.e[k]) - log2Abs(field, pivot),
        0,
      );
      if (band.ended || residual <= goal) return true;
    }
    return false;
  });
}
