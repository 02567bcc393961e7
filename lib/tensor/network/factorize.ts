// The matrix factorizations that split a node.
import { keptCount, leftSvd, reduce, type Truncation } from "../../low_rank/mod.ts";
import { add, matmul, Matrix, subtractProduct } from "../../matrix/mod.ts";

/** A ≈ basis · rest, where the columns of `basis` are orthonormal. */
export interface Split<T> {
  readonly basis: Matrix<T>;
  readonly rest: Matrix<T>;
}

/** The split that drops nothing. */
export function splitByQr<T>(A: Matrix<T>): Split<T> {
  const factors = reduce(A), rest = factors.R;
  return { basis: factors.applyQ(Matrix.identity(A.field, rest.rows)), rest };
}

/** It keeps at least one column, so that no edge vanishes. */
function truncated<T>(A: Matrix<T>, stop: Truncation): Split<T> {
  if (A.rows > A.cols) {
    const factors = reduce(A), { basis, rest } = truncated(factors.R, stop);
    return { basis: factors.applyQ(basis), rest };
  }
  const { U, S } = leftSvd(A);
  const basis = U.block(0, 0, U.rows, Math.max(1, keptCount(S, stop))).clone();
  return { basis, rest: matmul(basis.transpose(), A) };
}

/** The split by a truncated SVD. */
export function splitBySvd<T>(A: Matrix<T>, stop: Truncation): Split<T> {
  // The basis is orthonormal only to several u, which a second projection makes up for.
  const { basis, rest } = truncated(A, stop), missed = subtractProduct(A.clone(), basis, rest);
  return { basis, rest: add(rest, matmul(basis.transpose(), missed)) };
}
