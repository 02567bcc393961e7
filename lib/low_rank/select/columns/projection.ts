// The projection onto chosen columns.
import { checkNoOverflow, substitute } from "../../../factor/mod.ts";
import { add, matmul, Matrix, subtractProduct } from "../../../matrix/mod.ts";
import { reduce } from "../../long_columns.ts";

/** C = Q · R, and Qᵀ · A. */
export function projection<T>(
  C: Matrix<T>,
  A: Matrix<T>,
): { readonly Q: Matrix<T>; readonly R: Matrix<T>; readonly coordinates: Matrix<T> } {
  const factors = reduce(C), Q = factors.applyQ(Matrix.identity(C.field, C.cols));
  // Q is orthonormal only to several u, which a second projection makes up for.
  const first = matmul(Q.transpose(), A), missed = subtractProduct(A.clone(), Q, first);
  return { Q, R: factors.R, coordinates: add(first, matmul(Q.transpose(), missed)) };
}

/** R⁻¹ · B, which an error calls `what`. */
export function solvedBy<T>(R: Matrix<T>, B: Matrix<T>, what: string): Matrix<T> {
  const X = B.clone();
  substitute(R, "upper", X);
  return checkNoOverflow(X, what);
}
