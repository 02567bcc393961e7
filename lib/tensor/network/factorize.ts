// The matrix factorizations that split a node. An unfolding is very long in one direction, and in a
// narrow field its inner products would stagnate, so long columns are reduced by halves.
import { qr } from "../../factor/qr/qr.ts";
import { svd } from "../../factor/svd/svd.ts";
import { sideBySide } from "../../low_rank/factored.ts";
import { keptCount, type Truncation } from "../../low_rank/truncate.ts";
import { add, matmul } from "../../matrix/arithmetic.ts";
import { Matrix } from "../../matrix/matrix.ts";
import { longestRun } from "../../matrix/norms.ts";
import { subtractProduct } from "../../matrix/operations.ts";

/** A ≈ basis · rest, where the columns of `basis` are orthonormal. */
export interface Split<T> {
  readonly basis: Matrix<T>;
  readonly rest: Matrix<T>;
}

/** A = Q · R, with Q known by its products. */
interface Reduction<T> {
  readonly R: Matrix<T>;
  applyQ(B: Matrix<T>): Matrix<T>;
}

/** Blocks of up to this many rows stay in the cache. */
const CACHED = 4096;

function stacked<T>(top: Matrix<T>, bottom: Matrix<T>): Matrix<T> {
  return sideBySide([top.transpose(), bottom.transpose()]).transpose();
}

/** Householder QR, on a binary tree of row blocks if A is long. */
export function reduce<T>(A: Matrix<T>): Reduction<T> {
  const { rows, cols } = A, half = rows >> 1;
  if (rows <= Math.max(4 * cols, Math.min(longestRun(A), CACHED))) return qr(A);
  const top = reduce(A.block(0, 0, half)), bottom = reduce(A.block(half, 0));
  const both = qr(stacked(top.R, bottom.R));
  function applyQ(B: Matrix<T>): Matrix<T> {
    const C = both.applyQ(B);
    return stacked(top.applyQ(C.block(0, 0, cols)), bottom.applyQ(C.block(cols, 0)));
  }
  return { R: both.R, applyQ };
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
  // A has the left singular vectors of its triangle, so the long right ones are never formed.
  const { U, S } = svd(A.rows < A.cols ? reduce(A.transpose()).R.transpose() : A);
  const basis = U.block(0, 0, U.rows, Math.max(1, keptCount(S, stop))).clone();
  return { basis, rest: matmul(basis.transpose(), A) };
}

/** The split by a truncated SVD. */
export function splitBySvd<T>(A: Matrix<T>, stop: Truncation): Split<T> {
  // The basis is orthonormal only to several u, which a second projection makes up for.
  const { basis, rest } = truncated(A, stop), missed = subtractProduct(A.clone(), basis, rest);
  return { basis, rest: add(rest, matmul(basis.transpose(), missed)) };
}
