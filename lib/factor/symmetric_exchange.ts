import { copyInto, type Matrix, scratchCopy, swapRows, withWorkspace } from "../matrix/mod.ts";

/**
 * Exchanges rows k and `pivots[k]` ≥ k, and those two columns, of a symmetric matrix that is held in
 * the lower triangle of A. The columns before k may hold a factor, whose rows then follow.
 */
export function exchangeSymmetric<T>(A: Matrix<T>, pivots: Int32Array, k: number): void {
  const p = pivots[k], between = p - k - 1;
  if (p === k) return;
  swapRows(A.block(0, 0, A.rows, k), pivots, k, k + 1);
  swapRows(A.diagonal(), pivots, k, k + 1);
  swapRows(A.block(p + 1, 0).transpose(), pivots, k, k + 1);
  withWorkspace(() => {
    const column = A.block(k + 1, k, between, 1), row = A.block(p, k + 1, 1, between).transpose();
    const kept = scratchCopy(column);
    copyInto(column, row);
    copyInto(row, kept);
  });
}
