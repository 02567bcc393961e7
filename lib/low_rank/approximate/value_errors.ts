// How far the singular values of an approximation may be from those of A.
import { matmul, norm, valuesOf } from "../../matrix/mod.ts";
import { fp64 } from "../../field/mod.ts";
import type { LowRankFactors } from "../factored.ts";
import { inCallersScale, normCeiling, probedNorm, skewOf } from "../value_errors.ts";
import type { Residual } from "./error.ts";
import type { Scaled } from "./input.ts";

/**
 * With E = A − U · S · Vᵀ, the singular values of Uᵀ · A are within ‖Uᵀ · E‖₂ of S. Those of A are no
 * less, and their squares exceed them by at most ‖E‖₂², since the rest of A is orthogonal to U.
 *
 * @param isBest Whether F is a truncated SVD of A, so that only rounding has moved its values.
 */
export function valueErrorsOf<T>(
  { A, exponent }: Scaled<T>,
  { U, S, V }: LowRankFactors<T>,
  { EG, frobenius }: Residual,
  isBest: boolean,
): number[] {
  if (S.rows === 0) return [];
  const { field } = A, plain = S.to(fp64), whole = Math.min(frobenius, probedNorm(EG));
  const basis = U.field === EG.field ? U : U.to(EG.field);
  const inside = Math.min(whole, probedNorm(matmul<unknown>(basis.transpose(), EG)));
  const outside = isBest ? 0 : whole, skew = skewOf(U) + skewOf(V);
  const noise = 2 * field.unitRoundoff * norm(plain);
  // The ceiling costs a pass over the entries, and only helps a poor approximation.
  const ceiling = outside > plain.get(0, 0) ? normCeiling(A) : Infinity;
  return valuesOf(plain).map((s) => {
    const near = s + inside;
    const gain = outside === 0 ? 0 : outside * (outside / (Math.hypot(near, outside) + near));
    const above = Math.min(inside + gain, whole, ceiling - s);
    const bound = Math.max(inside, above) + skew * s + noise;
    return inCallersScale(bound, exponent, field, Math.max(A.rows, A.cols));
  });
}
