// What the randomized methods do once their big products are known, as in Kressner and Lam,
// "Randomized low-rank approximation of parameter-dependent matrices". Nothing here touches A.
import { qr, svd } from "../factor/mod.ts";
import { map, matmul, type Matrix, valuesOf } from "../matrix/mod.ts";
import { type AnyField, ratio } from "../field/mod.ts";
import { FactoredBase, type FactoredMatrix, leading, outerProduct } from "./factored.ts";
import { truncatedSvd, type Truncation } from "./truncate.ts";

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
