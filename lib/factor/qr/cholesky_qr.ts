import { ratio } from "../../field/scalars.ts";
import type { Matrix } from "../../matrix/matrix.ts";
import { map } from "../../matrix/operations.ts";
import { scratchCopy, withWorkspace } from "../../matrix/scratch.ts";
import { keepTriangle, subtractLowerProduct } from "../../matrix/structure.ts";
import { choleskyInPlace } from "../cholesky/factor.ts";
import { BreakdownError, NotPositiveDefiniteError } from "../errors.ts";
import { substitute } from "../triangular.ts";
import { roundingLevel } from "./truncation.ts";

/** Overwrites G with its Cholesky factor. Returns the first pivot that is lost in `noise`, if any. */
function lostPivot<T>(G: Matrix<T>, noise: number): number | undefined {
  const squares = scratchCopy(G.diagonal()), { field } = G;
  try {
    choleskyInPlace(G);
  } catch (error) {
    if (error instanceof NotPositiveDefiniteError) return error.index;
    throw error;
  }
  for (let k = 0; k < G.rows; k++) {
    if (ratio(field, G.get(k, k), field.sqrt(squares.get(k, 0))) ** 2 <= noise) return k;
  }
}

/**
 * Cholesky QR: Rᵀ · R = Aᵀ · A and Q = A · R⁻¹, which loses κ²u of orthogonality. Overwrites A, which
 * is not wide and whose squared column norms are in range, with Q, and a zero R with the triangle.
 */
export function choleskyQr<T>(A: Matrix<T>, R: Matrix<T>): void {
  const { field } = A, L = R.transpose();
  map(L, "neg", subtractLowerProduct(L, A.transpose(), A));
  const k = withWorkspace(() => lostPivot(L, roundingLevel(field, A.rows)));
  if (k !== undefined) {
    throw new BreakdownError(
      `Cholesky QR broke down in ${field.name}: column ${k} is too close to those before it for a ` +
        'method that squares the condition number. Use method: "householder", or a wider field',
      k,
    );
  }
  substitute(keepTriangle(L, "lower"), "lower", A.transpose());
}
