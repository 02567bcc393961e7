// One method with one factorization: refine, then judge the outcome.
import { allFinite } from "../matrix/checks.ts";
import type { Matrix } from "../matrix/matrix.ts";
import { map } from "../matrix/operations.ts";
import { checkNoOverflow } from "../factor/errors.ts";
import type { AnyField } from "../field/field.ts";
import { bySubstitution, type Corrector } from "./correction.ts";
import { forwardError, measureError } from "./engine/measure.ts";
import { type Iterate, plus, refine } from "./engine/refine.ts";
import { type AnyMatrix, log2Sizes, relativeSize } from "./engine/sizes.ts";
import { SETTLED, whileShrinking } from "./engine/stopping.ts";
import { hasNullVector, inverseNorm, residualNoise } from "./error_estimate.ts";
import type { Preconditioner } from "./preconditioner.ts";
import type { System } from "./system.ts";
import type { SolveResult } from "./types.ts";

type Figures =
  | "x"
  | "status"
  | "backwardError"
  | "forwardErrorEstimate"
  | "conditionEstimate"
  | "steps";

/** What one attempt found. */
export interface Outcome<T> extends Pick<SolveResult<T>, Figures> {
  /** Whether the precision of the residuals, more than that of x, sets the error estimate. */
  readonly noisy: boolean;
}

/** The choices for one attempt. */
export interface Refinement {
  readonly factors: Preconditioner;
  readonly correct: Corrector;
  readonly residual: AnyField;
  readonly maxSteps: number;
  readonly hasty: boolean;
}

/** Refines and judges. A hasty attempt that stalls is not judged, and gives undefined. */
export function attempt<T>(
  system: System<T>,
  refinement: Refinement,
  observe: (iterate: Iterate<T>) => void,
  announce?: (stage: string) => void,
): Outcome<T> | undefined {
  const { correct, residual, factors, hasty } = refinement, u = system.working.unitRoundoff;
  const first = system.unscaled(factors.apply(system.b, false)).to(system.working);
  const size = (d: AnyMatrix, x: AnyMatrix): number => relativeSize(system.unscaled(d), x);
  const { best, stop } = refine<T>(checkNoOverflow(first, "the solution"), {
    residual: (x) => system.residual(system.b, system.scaled(x), residual),
    correct: (r) => correct(r.to(system.carrier), false),
    backwardError: (x, r) => system.backwardError(x, r),
    update: (x, d) => plus(x, system.unscaled(d)),
    rule: whileShrinking({ u, noise: Math.sqrt(system.n) * residual.unitRoundoff, hasty }),
    ...{ size, observe, maxSteps: refinement.maxSteps },
  });
  if (hasty && stop === "stalled") return undefined;

  announce?.("Estimating the error");
  const measured = allFinite(best.d)
    ? measureError(
      {
        residual: (C, Y) => system.residual(C, Y, residual),
        correct: (R) => correct(R.to(system.carrier), false).d,
        size: (change) => size(change, best.x),
      },
      best.r,
      best.d,
    )
    : undefined;
  if (hasty && measured === undefined) return undefined;
  const solver = measured ? correct : bySubstitution(factors);
  const normOfInverse = inverseNorm(system, solver);
  const conditionEstimate = normOfInverse * 2 ** system.equilibration.scaled.log2Norm;
  // Coarser factors than the working field that fail the probe say nothing of the matrix.
  const suspect = conditionEstimate * u >= 1 && (measured || factors.field.unitRoundoff <= u);
  const singular = suspect && hasNullVector(system, solver, residual);
  if (hasty && suspect && !singular) return undefined;
  const failure = singular ? "singular" : stop === "step-limit" ? stop : "stalled";
  let { x, backwardError, step: steps } = best;
  if (measured === undefined) {
    const forwardErrorEstimate = Infinity;
    return {
      x,
      status: failure,
      backwardError,
      forwardErrorEstimate,
      conditionEstimate,
      steps,
      noisy: false,
    };
  }

  // Once the method itself has settled, the measured error serves as its last correction.
  const remaining = system.unscaled(measured.error);
  const polished: Matrix<T> = plus(x, remaining);
  if (best.correction <= SETTLED * u && steps < refinement.maxSteps && allFinite(polished)) {
    const change = map(polished.to(system.carrier), "sub", x.to(system.carrier));
    if (log2Sizes(change).some((size) => size > -Infinity)) {
      map(remaining, "sub", change);
      x = polished;
      steps++;
      backwardError = system.backwardError(
        x,
        system.residual(system.b, system.scaled(x), residual),
      );
    }
  }

  const seen = relativeSize(remaining, x) + measured.doubt;
  const noise = residualNoise(system, x, correct, residual, normOfInverse);
  // These are relative to x, and the estimate is relative to the true solution.
  const total = seen + noise,
    forwardErrorEstimate = forwardError(total, u);
  const converged = !singular && stop === "floor" && seen <= SETTLED * u + noise && total < 1 / 2;
  const status = converged ? "converged" : failure;
  return {
    x,
    status,
    backwardError,
    forwardErrorEstimate,
    conditionEstimate,
    steps,
    noisy: noise > u,
  };
}
