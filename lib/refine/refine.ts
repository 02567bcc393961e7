// Iterative refinement in three precisions: Algorithm 6.1 of Higham and Mary, "Mixed precision
// algorithms in numerical linear algebra". The stopping rule follows Demmel et al., "Error bounds
// from extra-precise iterative refinement": it watches the size of the corrections.
import { checkNoOverflow } from "../factor/errors.ts";
import type { AnyField } from "../field/field.ts";
import { allFinite } from "../matrix/checks.ts";
import type { Matrix } from "../matrix/matrix.ts";
import { map } from "../matrix/operations.ts";
import type { Corrector } from "./correction.ts";
import type { Preconditioner } from "./preconditioner.ts";
import { brisk, patient } from "./progress.ts";
import { type AnyMatrix, log2Sizes, type System, worstRatio } from "./system.ts";
import type { RefinementStep } from "./types.ts";

/** A correction of this many units of roundoff is as small as rounding lets it be. */
export const SETTLED = 4;

/** The parts of one run of refinement. */
export interface Refinement {
  /** Gives the first iterate. */
  readonly factors: Preconditioner;
  readonly correct: Corrector;
  readonly residual: AnyField;
  readonly maxSteps: number;
  /** Whether to give up at the first slow step, because something better is at hand. */
  readonly hasty: boolean;
}

/** An iterate, its scaled residual in the field of the residuals, and its scaled correction. */
export interface Iterate<T> extends Omit<RefinementStep, "factor" | "method"> {
  readonly x: Matrix<T>;
  readonly r: AnyMatrix;
  readonly d: AnyMatrix;
}

/** Why refinement stopped. `"floor"`: rounding, in x or in the residual, allows no more. */
export type Stop = "floor" | "stalled" | "step-limit";

/** x + d in the working field, for a scaled d. */
export function corrected<T>(system: System<T>, x: Matrix<T>, d: AnyMatrix): Matrix<T> {
  return map(x.clone(), "add", system.unscaled(d).to(system.working));
}

/**
 * Refines until the corrections stop shrinking, and returns the iterate that had the smallest.
 *
 * @throws {OverflowError} If the first iterate does not fit in the working field.
 */
export function refine<T>(
  system: System<T>,
  { factors, correct, residual, maxSteps, hasty }: Refinement,
  observe: (iterate: Iterate<T>) => void,
): { best: Iterate<T>; stop: Stop } {
  const u = system.working.unitRoundoff, noise = Math.sqrt(system.n) * residual.unitRoundoff;
  const halving = brisk(), creeping = patient();
  let x = system.unscaled(factors.apply(system.b, false)).to(system.working);
  checkNoOverflow(x, "the solution");

  for (let step = 0, best: Iterate<T> | undefined;; step++) {
    const r = system.residual(system.b, system.scaled(x), residual);
    const { d, iterations: innerIterations, capped } = correct(r.to(system.carrier), false);
    const correction = worstRatio(log2Sizes(system.unscaled(d)), log2Sizes(x));
    const backwardError = system.backwardError(x, r);
    const iterate = { x, r, d, step, backwardError, correction, innerIterations };
    observe(iterate);
    if (best === undefined || correction < best.correction) best = iterate;

    const slow = halving.stalls(correction), stuck = creeping.stalls(correction);
    const atFloor = correction <= SETTLED * u || backwardError <= noise;
    if (correction <= u || (slow && atFloor)) return { best, stop: "floor" };
    if (stuck || (hasty && (slow || capped))) return { best, stop: "stalled" };
    if (step === maxSteps) return { best, stop: "step-limit" };
    x = corrected(system, x, d);
    if (!allFinite(x)) return { best, stop: "stalled" };
  }
}
