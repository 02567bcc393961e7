import type { AnyField } from "../../field/field.ts";
import type { Matrix } from "../../matrix/matrix.ts";
import { norm2 } from "../../matrix/norms.ts";
import { map } from "../../matrix/operations.ts";
import { keepTriangle, subtractLowerProduct } from "../../matrix/structure.ts";
import { choleskyInPlace } from "../cholesky/factor.ts";
import { BreakdownError, NotPositiveDefiniteError } from "../errors.ts";
import { substitute } from "../triangular.ts";

function breakdown(field: AnyField, k?: number): BreakdownError {
  return new BreakdownError(
    `Cholesky QR broke down in ${field.name}: rounding errors swamp column ${k}, since the method ` +
      'squares the condition number. Use method: "householder", or a wider field',
    k,
  );
}

/**
 * Cholesky QR: Rᵀ · R = Aᵀ · A and Q = A · R⁻¹, which loses κ²u of orthogonality. Overwrites A, which
 * is not wide and whose squared column norms are in range, with Q, and a zero R with the triangle.
 */
export function choleskyQr<T>(A: Matrix<T>, R: Matrix<T>): void {
  const { field } = A, L = R.transpose();
  map(L, "neg", subtractLowerProduct(L, A.transpose(), A));
  try {
    choleskyInPlace(L);
  } catch (error) {
    throw error instanceof NotPositiveDefiniteError ? breakdown(field, error.index) : error;
  }
  substitute(keepTriangle(L, "lower"), "lower", A.transpose());
  // A pivot that is all rounding error can be positive. Its column of Q is then far from length 1.
  for (let k = 0; k < A.cols; k++) {
    if (!(Math.abs(field.toNumber(norm2(A.column(k))) - 1) < 1 / 2)) throw breakdown(field, k);
  }
}
