// The intrinsic condition numbers of a linear system, which say how its κ₂ divides between b and x.
import { SingularMatrixError, svd } from "../factor/mod.ts";
import { isZero, powerBelow, ratio } from "../field/mod.ts";
import {
  checkFinite,
  checkRightSide,
  checkSquare,
  divide,
  map,
  matmul,
  type Matrix,
  maxAbs,
  norm2,
  shapeOf,
} from "../matrix/mod.ts";

/** How κ₂(A) divides between the two sides of A · x = b. */
export interface IntrinsicCondition {
  /** κ_b = ‖A⁻¹‖ ‖b‖ / ‖x‖. The relative error of any x is at most κ_b times its relative residual. */
  readonly rightSide: number;
  /** κ_x = ‖A‖ ‖x‖ / ‖b‖. Rounding x can leave a relative residual of κ_x · u. */
  readonly solution: number;
  /** κ₂(A), the product of the two. */
  readonly matrix: number;
}

/**
 * The intrinsic condition numbers of A · x = b in the 2-norm, as Jiao defines them for FBSMR. They
 * come from an SVD in the field of A, so they have about log(1 / κu) digits.
 *
 * @throws {SingularMatrixError} If A is singular to the precision of its field.
 *
 * @example
 * ```ts
 * import { fp64, intrinsicCondition, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[8, 0], [0, 1]]), b = Matrix.vector(fp64, [0, 3]);
 * assertEquals(intrinsicCondition(A, b), { rightSide: 1, solution: 8, matrix: 8 });
 * ```
 */
export function intrinsicCondition<T>(A: Matrix<T>, b: Matrix<T>): IntrinsicCondition {
  checkSquare(A, "A");
  checkRightSide(A, b, "b");
  const { field } = A, size = maxAbs(b);
  if (b.cols !== 1) throw new TypeError(`b must be one column, but it is ${shapeOf(b)}`);
  if (isZero(field, size)) throw new RangeError("b must not be zero: errors are relative to it");

  const { U, S } = svd(divide(A.clone(), powerBelow(field, checkFinite(A, "A"))));
  const least = S.get(S.rows - 1, 0), matrix = ratio(field, S.get(0, 0), least);
  if (isZero(field, least) || !(matrix * field.unitRoundoff < 1)) {
    throw new SingularMatrixError(
      `A is singular to the precision of ${field.name}: if it is not exactly so, use a wider field`,
    );
  }
  // The parts of b along the left singular vectors, and those of σₙ · x along the right ones.
  const c = matmul(U.transpose(), divide(b.clone(), powerBelow(field, size))), length = norm2(c);
  const rightSide = ratio(field, length, norm2(map(c, "div", divide(S, least))));
  return { rightSide, solution: matrix / rightSide, matrix };
}
