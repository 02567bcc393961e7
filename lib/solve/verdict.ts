// What can be said of the outcome of an attempt. It rests on residuals of its own, and on a probe of
// the corrector, so it trusts no part that the caller supplied.
import { checkNoOverflow } from "../factor/mod.ts";
import { allFinite, map, type Matrix } from "../matrix/mod.ts";
import type { Refinement } from "./attempt.ts";
import { bySubstitution } from "./correction.ts";
import {
  type AnyMatrix,
  forwardError,
  type Iterate,
  log2Sizes,
  measureError,
  type Measurement,
  plus,
  type Refined,
  relativeSize,
  SETTLED,
} from "../refinement/mod.ts";
import { conditionAtLeast, hasNullVector, inverseNorm, residualNoise } from "./error_estimate.ts";
import { Factored } from "./factors/preconditioner.ts";
import { bestIfInconsistent } from "./inconsistent.ts";
import type { System } from "./system/system.ts";
import type { SolveResult } from "./types.ts";

type Figures =
  | "x"
  | "unrounded"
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

type Candidate<T> = Pick<Iterate<T>, "x" | "r" | "d">;

/** An iterate in the working field, with a residual that can be trusted and a guess at its error. */
function candidate<T>(
  system: System<T>,
  { wide, residualOf, residual }: Refinement,
  iterate: Iterate<unknown>,
): Candidate<T> {
  if (!wide && !residualOf) return iterate as Iterate<T>;
  const x = checkNoOverflow(iterate.x.to(system.working), "the solution");
  const lost = map(iterate.x.clone(), "sub", x.to(iterate.x.field));
  const d = plus(system.scaled(lost), iterate.d);
  return { x, d, r: system.residual(system.b, system.scaled(x), residual) };
}

function measure<T>(
  system: System<T>,
  { correct, residual }: Refinement,
  { x, r, d }: Candidate<T>,
): Measurement | undefined {
  if (!allFinite(d)) return undefined;
  const equation = {
    residual: (C: AnyMatrix, Y: AnyMatrix) => system.residual(C, Y, residual),
    correct: (R: AnyMatrix) => correct.solve(R.to(system.carrier)).d,
    size: (change: AnyMatrix) => relativeSize(system.unscaled(change), x),
    adaptive: correct.adaptive,
  };
  return measureError(equation, r, d);
}

/** Judges an attempt. A hasty one gives undefined as soon as it is clear that it has failed. */
export function judge<T>(
  system: System<T>,
  refinement: Refinement,
  { best, last, stop }: Refined<unknown>,
): Outcome<T> | undefined {
  const { correct, residual, factors, wide } = refinement, { carrier, working } = system;
  const u = working.unitRoundoff, hasty = refinement.hasty && stop !== "stopped";
  const chosen = wide && stop === "floor" ? last : best;
  const found = candidate(system, refinement, chosen),
    measured = measure(system, refinement, found);
  if (hasty && measured === undefined) return undefined;

  const solver = measured ? correct : bySubstitution(factors);
  const normOfInverse = inverseNorm(system, solver);
  // A loose inner iteration stops before it meets the small singular values. The probe has met them.
  const shortfall = measured && correct.adaptive
    ? Math.max(1, measured.gain / normOfInverse || 1)
    : 1;
  const estimate = shortfall * normOfInverse * 2 ** system.equilibration.scaled.log2Norm;
  // Modified pivots that are not taken back make a singular matrix look regular.
  const masked = !measured && u > 0 && factors.modified?.modifications &&
    !factors.modified.woodbury;
  const least = masked ? conditionAtLeast(system, solver, residual) : 0;
  const conditionEstimate = Math.max(estimate, least);
  // Coarser factors than the working field that fail the probe say nothing of the matrix.
  const telling = measured || (factors instanceof Factored && factors.field.unitRoundoff <= u);
  const suspect = conditionEstimate * u >= 1 && telling;
  const singular = least * u >= 1 || (suspect && hasNullVector(system, solver, residual));
  if (hasty && suspect && !singular) return undefined;
  const failure = singular ? "singular" : stop === "floor" ? "stalled" : stop;

  let { x, r } = found, steps = chosen.step, unrounded = chosen.x;
  const outcome = (status: Outcome<T>["status"], error: number, noisy: boolean): Outcome<T> => ({
    ...{ x, status, backwardError: system.backwardError(x, r), forwardErrorEstimate: error },
    ...{ conditionEstimate, steps, noisy },
    ...wide && { unrounded },
  });
  if (measured === undefined) {
    const best = stop === "stopped"
      ? undefined
      : bestIfInconsistent(system, refinement, found, singular);
    if (best === undefined) return outcome(failure, Infinity, false);
    [x, r] = [best, system.residual(system.b, system.scaled(best), residual)];
    unrounded = x.to(residual);
    return {
      ...outcome("singular", Infinity, false),
      conditionEstimate: Math.max(conditionEstimate, 1 / u),
    };
  }

  // Once the method itself has settled, the measured error serves as its last correction. That would
  // hide what the caller's own residual or stop has led to.
  const remaining = system.unscaled(measured.error).to(carrier);
  const polished: Matrix<T> = plus(x, remaining);
  const free = stop !== "stopped" && !refinement.residualOf && steps < refinement.maxSteps;
  if (free && chosen.correction <= SETTLED * u && allFinite(polished)) {
    const change = map(polished.to(carrier), "sub", x.to(carrier));
    if (log2Sizes(change).some((size) => size > -Infinity)) {
      if (wide) unrounded = plus(x.to(residual), system.unscaled(measured.error));
      map(remaining, "sub", change);
      x = polished;
      steps++;
      r = system.residual(system.b, system.scaled(x), residual);
    }
  }

  const seen = relativeSize(remaining, x) + measured.doubt;
  const noise = shortfall * residualNoise(system, x, correct, residual, normOfInverse),
    total = seen + noise;
  const settled = (stop === "floor" || stop === "stopped") && seen <= SETTLED * u + noise;
  const converged = !singular && settled && total < 1 / 2;
  return outcome(converged ? "converged" : failure, forwardError(total, u), noise > u);
}
