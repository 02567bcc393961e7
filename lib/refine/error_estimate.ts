// What the conditioning of a system adds to its error estimate.
import { estimateNorm1 } from "../factor/norm_estimate.ts";
import type { AnyField } from "../field/field.ts";
import { allFinite } from "../matrix/checks.ts";
import { Matrix, tabulate } from "../matrix/matrix.ts";
import { addProduct, copyInto, map } from "../matrix/operations.ts";
import { scratchCopy, withWorkspace } from "../matrix/scratch.ts";
import type { Corrector } from "./correction.ts";
import { columnScales } from "../matrix/scaling.ts";
import { randomVector } from "./engine/measure.ts";
import { type AnyMatrix, log2Sizes, log2Sum, worstRatio } from "./engine/sizes.ts";
import { SETTLED } from "./engine/stopping.ts";
import type { System } from "./system.ts";

/** An estimate of ‖diag(left) · Â⁻¹ · diag(right)‖∞, for columns `left` and `right`. */
export function inverseNorm<T>(
  system: System<T>,
  correct: Corrector,
  weights?: [AnyMatrix, AnyMatrix],
): number {
  // The ∞-norm of a matrix is the 1-norm of its transpose.
  return estimateNorm1(system.carrier, system.n, (X, back) => {
    if (weights) map(X, "mul", weights[back ? 1 : 0]);
    copyInto(X, correct(X, !back).d);
    if (weights) map(X, "mul", weights[back ? 0 : 1]);
  });
}

/**
 * Whether a step of inverse iteration finds a vector that Â takes to almost nothing. Factors with huge
 * growth can make a sound matrix look singular to `inverseNorm`, but cannot fake such a vector.
 */
export function hasNullVector<T>(
  system: System<T>,
  correct: Corrector,
  residual: AnyField,
): boolean {
  const w = correct(randomVector(system.carrier, system.n), true).d;
  // An overflow is as clear a sign as the field can give.
  if (!allFinite(w)) return true;
  const v = correct(map(w, "div", columnScales(w)), false).d;
  if (!allFinite(v)) return true;
  map(v, "div", columnScales(v));
  const [image] = log2Sizes(system.residual(Matrix.zeros(v.field, system.n, 1), v, residual));
  return 2 ** (image - system.equilibration.scaled.log2Norm) <=
    8 * system.n * system.working.unitRoundoff;
}

/** Scales that change the sizes of the unknowns by less than this are not worth a closer look. */
const MILD = 16;
const PANEL = 64;

/**
 * The relative error that rounding in the residuals can leave unseen: √n · u_r · cond(A, x), where
 * cond(A, x) = ‖ |A⁻¹| (|A||x| + |b|) ‖∞ / ‖x‖∞ and √n is the usual growth of n rounding errors.
 *
 * @param normOfInverse ‖Â⁻¹‖∞, which gives a cheaper bound that mostly suffices.
 */
export function residualNoise<T>(
  system: System<T>,
  x: Matrix<T>,
  correct: Corrector,
  residual: AnyField,
  normOfInverse: number,
): number {
  const { A, b, n, carrier, equilibration: { S, scaled } } = system;
  const noise = Math.sqrt(n + 1) * residual.unitRoundoff;
  if (noise === 0) return 0;
  const y = system.scaled(x), z = map(y.clone(), "div", S);
  const perS = map(tabulate(carrier, n, 1, () => carrier.one), "div", S), [reach] = log2Sizes(perS);
  const ySizes = log2Sizes(y), zSizes = log2Sizes(z);
  const terms = log2Sizes(b).map((size, j) => reach + log2Sum(scaled.log2Norm + ySizes[j], size));
  const bound = noise * normOfInverse * worstRatio(terms, zSizes);
  const mild = system.options.scaling &&
    worstRatio(ySizes.map((size) => size + reach), zSizes) <= MILD;
  if (mild || bound <= system.working.unitRoundoff / SETTLED) return bound;

  const sums = map(b.clone(), "abs", b);
  map(y, "abs", y);
  for (let j = 0; j < n; j += PANEL) {
    const panel = A.block(0, j, n, Math.min(PANEL, n - j));
    withWorkspace(() =>
      addProduct(sums, map(scratchCopy(panel), "abs", panel), y.block(j, 0, panel.cols))
    );
  }
  const weights = map(Matrix.zeros(carrier, n, 1), "maxAbs", map(sums, "div", columnScales(z)));
  return Math.min(bound, noise * inverseNorm(system, correct, [perS, weights]));
}
