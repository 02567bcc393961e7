// What the conditioning of a system adds to its error estimate.
import { estimateNorm1 } from "../factor/mod.ts";
import type { AnyField } from "../field/mod.ts";
import { randomVector } from "../krylov/mod.ts";
import { allFinite, columnScales, copyInto, map, Matrix, tabulate } from "../matrix/mod.ts";
import { Random } from "../random/random.ts";
import type { Corrector } from "./correction.ts";
import {
  type AnyMatrix,
  brisk,
  log2Sizes,
  log2Sum,
  relativeSize,
  SETTLED,
  worstRatio,
} from "../refinement/mod.ts";
import type { System } from "./system/system.ts";

/** Random vectors that stand in for a transposed solver. All are ten times too short 4 times in 10⁵. */
const SAMPLES = 4;

/** An estimate of ‖diag(left) · Â⁻¹ · diag(right)‖∞, for columns `left` and `right`. */
export function inverseNorm<T>(
  system: System<T>,
  correct: Corrector,
  weights?: [AnyMatrix, AnyMatrix],
): number {
  const { carrier, n } = system;
  function apply(X: AnyMatrix, transposed: boolean): void {
    if (weights) map(X, "mul", weights[transposed ? 0 : 1]);
    copyInto(X, correct.solve(X, transposed).d);
    if (weights) map(X, "mul", weights[transposed ? 1 : 0]);
  }
  // The ∞-norm of a matrix is the 1-norm of its transpose.
  if (correct.transposes) return estimateNorm1(carrier, n, (X, back) => apply(X, !back));

  // A row takes a Gaussian vector to about its 2-norm, and its 1-norm is at most √n times that.
  const random = new Random(n);
  const X = tabulate(carrier, n, SAMPLES, () => carrier.fromNumber(random.normal()));
  apply(X, false);
  return allFinite(X) ? Math.sqrt(n) * 2 ** Math.max(...log2Sizes(X)) : Infinity;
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
  const w = correct.solve(randomVector(system.carrier, system.n), correct.transposes).d;
  // An overflow is as clear a sign as the field can give.
  if (!allFinite(w)) return true;
  const v = correct.solve(map(w, "div", columnScales(w)).to(system.carrier)).d;
  if (!allFinite(v)) return true;
  map(v, "div", columnScales(v));
  const [image] = log2Sizes(system.residual(Matrix.zeros(v.field, system.n, 1), v, residual));
  return 2 ** (image - system.equilibration.scaled.log2Norm) <=
    8 * system.n * system.working.unitRoundoff;
}

/**
 * About the least that κ∞(Â) can be, from the direction that refinement fails to remove from the solution of
 * Â · z = 0. It finds a null vector even with the factors of a regular matrix near Â, with which
 * inverse iteration would not.
 */
export function conditionAtLeast<T>(
  system: System<T>,
  correct: Corrector,
  residual: AnyField,
): number {
  const { n, carrier, working, equilibration } = system, zero = Matrix.zeros(residual, n, 1);
  const z = randomVector(residual, n);
  let bound = 1;
  for (const progress = brisk();;) {
    const image = system.residual(zero, z, residual);
    // What rounding may hide in the image counts against the bound.
    const share = relativeSize(image, z) / 2 ** equilibration.scaled.log2Norm +
      residual.unitRoundoff;
    bound = Math.max(bound, 1 / share);
    if (progress.stalls(share) || bound * working.unitRoundoff >= 1) return bound;
    map(z, "add", correct.solve(image.to(carrier)).d.to(residual));
  }
}

/** Scales that change the sizes of the unknowns by less than this are not worth a closer look. */
const MILD = 16;

/**
 * The relative error that rounding in the residuals can leave unseen: √p · u_r · cond(A, x), where
 * cond(A, x) = ‖ |A⁻¹| (|A||x| + |b|) ‖∞ / ‖x‖∞ and √p is the usual growth of the p rounding errors
 * in a row.
 *
 * @param normOfInverse ‖Â⁻¹‖∞, which gives a cheaper bound that mostly suffices.
 */
export function residualNoise<T>(
  system: System<T>,
  x: AnyMatrix,
  correct: Corrector,
  residual: AnyField,
  normOfInverse: number,
): number {
  const { A, b, n, carrier, equilibration: { S, scaled } } = system;
  const noise = Math.sqrt(A.terms + 1) * residual.unitRoundoff;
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
  A.addAbsProduct(sums, map(y, "abs", y));
  const weights = map(Matrix.zeros(carrier, n, 1), "maxAbs", map(sums, "div", columnScales(z)));
  return Math.min(bound, noise * inverseNorm(system, correct, [perS, weights]));
}
