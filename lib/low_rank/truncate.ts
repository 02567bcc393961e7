// The small dense steps that the low-rank methods share. The truncated SVD (section 1.2.1),
// truncated pivoted QR (Algorithm 1.1) and recompression (Algorithm 2.2) follow Robeyns, "Mixed
// precision algorithms for low-rank matrix and tensor approximations".
import { qr, svd, type Truncation } from "../factor/mod.ts";
import { type AnyField, isZero, log2Abs, ratio } from "../field/mod.ts";
import {
  copyInto,
  longestRun,
  map,
  matmul,
  Matrix,
  stacked,
  valuesOf,
  weighted,
} from "../matrix/mod.ts";
import {
  FactoredBase,
  type FactoredMatrix,
  leading,
  type LowRankFactors,
  outerProduct,
} from "./factored.ts";

export type { Truncation };

/** Approximates a dense matrix, and stops at the rank or the relative tolerance, whichever is first. */
type Truncator = <T>(A: Matrix<T>, stop: Truncation) => FactoredMatrix<T>;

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

// What the randomized methods do once their big products are known, as in Kressner and Lam,
// "Randomized low-rank approximation of parameter-dependent matrices". Nothing here touches A.

/**
 * An orthonormal basis of the range of the sketch X = A · Ω. It has fewer columns than X if those
 * are dependent: plain QR would add an arbitrary direction, and hide the jump of Remark 1.
 */
export function rangeBasis<T>(X: Matrix<T>): Matrix<T> {
  // Pivoting is slow, so it is done on the small triangle.
  const outer = qr(X), inner = qr(outer.R, { tolerance: X.field.unitRoundoff });
  return inner.rank === outer.R.rows ? outer.Q : outer.applyQ(inner.Q);
}

/** The SVD of Q · Wᵀ, cut at `stop`, for an orthonormal Q and W = Aᵀ · Q. */
export function finishProjection<T>(
  Q: Matrix<T>,
  W: Matrix<T>,
  stop: Truncation = {},
): FactoredMatrix<T> {
  const { U, S, V } = truncatedSvd(W, stop);
  return new FactoredBase({ U: matmul(Q, V), S, V: U });
}

/** The paper's ε = 2.22e-15 is 20 units of roundoff in fp64. The cap is for narrow fields. */
function defaultCutoff({ unitRoundoff: u }: AnyField): number {
  return Math.min(20 * u, Math.sqrt(u));
}

/**
 * The generalized Nyström approximation X · Z⁺ · Wᵀ, from X = A · Ω, W = Aᵀ · Ψ and Z = Ψᵀ · A · Ω.
 * Its factors are not orthonormal: `recompress` makes an SVD of them.
 *
 * The paper groups it as (X · R⁺) · (W · Q)ᵀ for Z = Q · R. Here R⁺ is not formed either: each half
 * of its SVD goes to its own side.
 *
 * @param cutoff The ε-pseudoinverse drops the singular values of Z up to this share of the largest.
 */
export function finishGeneralizedNystrom<T>(
  X: Matrix<T>,
  W: Matrix<T>,
  Z: Matrix<T>,
  cutoff: number = defaultCutoff(Z.field),
): FactoredMatrix<T> {
  const whole = svd(Z), values = valuesOf(whole.S);
  const kept = values.filter((s) => ratio(Z.field, s, values[0]) > cutoff).length;
  const { U, S, V } = leading(whole, kept), left = matmul(X, V);
  return outerProduct(kept > 0 ? map(left, "div", S.transpose()) : left, matmul(W, U));
}

// Factorizations of matrices that are very long in one direction. In a narrow field their inner
// products would stagnate, so long columns are reduced by halves.

/** A = Q · R, with Q known by its products. */
interface Reduction<T> {
  readonly R: Matrix<T>;
  applyQ(B: Matrix<T>): Matrix<T>;
}

/** Blocks of up to this many rows stay in the cache. */
const CACHED = 4096;

/** Householder QR, on a binary tree of row blocks if A is long. */
export function reduce<T>(A: Matrix<T>): Reduction<T> {
  const { rows, cols } = A, half = rows >> 1;
  if (rows <= Math.max(4 * cols, Math.min(longestRun(A), CACHED))) return qr(A);
  const top = reduce(A.block(0, 0, half)), bottom = reduce(A.block(half, 0));
  const both = qr(stacked([top.R, bottom.R]));
  function applyQ(B: Matrix<T>): Matrix<T> {
    const C = both.applyQ(B);
    return stacked([top.applyQ(C.block(0, 0, cols)), bottom.applyQ(C.block(cols, 0))]);
  }
  return { R: both.R, applyQ };
}

/** The singular values and left vectors. A wide A has those of its triangle, which is far smaller. */
export function leftSvd<T>(A: Matrix<T>): { readonly U: Matrix<T>; readonly S: Matrix<T> } {
  return svd(A.rows < A.cols ? reduce(A.transpose()).R.transpose() : A);
}
