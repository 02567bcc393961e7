// The deterministic kernels of Robeyns's thesis on mixed-precision low-rank approximation: truncated
// SVD (section 1.2.1), truncated pivoted QR (Algorithm 1.1) and recompression (Algorithm 2.2).
import { qr, svd, type Truncation } from "../factor/mod.ts";
import { copyInto, matmul, Matrix, valuesOf, weighted } from "../matrix/mod.ts";
import { isZero, log2Abs } from "../field/mod.ts";
import {
  FactoredBase,
  type FactoredMatrix,
  leading,
  type LowRankFactors,
  outerProduct,
} from "./factored.ts";

export type { Truncation };

/** Approximates a dense matrix, and stops at the rank or the relative tolerance, whichever is first. */
export type Truncator = <T>(A: Matrix<T>, stop: Truncation) => FactoredMatrix<T>;

/**
 * How many of the descending values S to keep: at most `rank`, no zeros, and no more than it takes
 * to leave a tail of at most `tolerance` · ‖S‖.
 */
export function keptCount<T>(
  S: Matrix<T>,
  { rank = Infinity, tolerance = 0 }: Truncation,
): number {
  const { field } = S,
    sizes = valuesOf(S).filter((s) => !isZero(field, s)).map((s) => log2Abs(field, s));
  // In logarithms, since a wide field's tolerance can be too small to square.
  const total = sizes.reduce((sum, size) => sum + 4 ** (size - sizes[0]), 0);
  const allowed = Math.log2(tolerance) + sizes[0] + Math.log2(total) / 2;
  let k = sizes.length;
  for (let spent = 0; k > 0; k--) {
    spent += 4 ** (sizes[k - 1] - allowed);
    if (spent > 1) break;
  }
  return Math.min(k, rank);
}

/** The best approximation. U and V are orthonormal, and S is positive and descending. */
export function truncatedSvd<T>(A: Matrix<T>, stop: Truncation): FactoredMatrix<T> {
  const whole = svd(A);
  return leading(whole, keptCount(whole.S, stop));
}

/** A ≈ Q · (P · Rᵀ)ᵀ by pivoted QR that stops early. U = Q is orthonormal, and S is all ones. */
export function truncatedQr<T>(
  A: Matrix<T>,
  { rank, tolerance = 0 }: Truncation,
): FactoredMatrix<T> {
  const { Q, R, columnOrder } = qr(A, { rank, tolerance });
  const V = Matrix.zeros(A.field, A.cols, R.rows);
  columnOrder.forEach((to, from) => copyInto(V.row(to).transpose(), R.column(from)));
  return outerProduct(Q, V);
}

/**
 * Truncates a factored matrix without forming it, in O((m + n) · k²). Its factors need not be
 * orthonormal, so both get a QR factorization, where Algorithm 2.2 has one. With the default
 * `truncate`, the result is an SVD.
 */
export function recompress<T>(
  F: LowRankFactors<T>,
  stop: Truncation,
  truncate: Truncator = truncatedSvd,
): FactoredMatrix<T> {
  const left = qr(F.U), right = qr(F.V);
  const { U, S, V } = truncate(matmul(weighted(left.R, F.S), right.R.transpose()), stop);
  return new FactoredBase({ U: left.applyQ(U), S, V: right.applyQ(V) });
}
