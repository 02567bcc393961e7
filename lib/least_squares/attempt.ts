// One method with one factorization: refine, then judge the outcome. The iterate stays in the field of
// the residuals, since rounding its s would cost x about κ² · u · u_f · ‖s‖ at every step.
import { checkNoOverflow } from "../factor/errors.ts";
import type { AnyField } from "../field/field.ts";
import { allFinite } from "../matrix/checks.ts";
import { Matrix } from "../matrix/matrix.ts";
import { copyInto, map } from "../matrix/operations.ts";
import { forwardError, measureError } from "../refine/engine/measure.ts";
import { plus, refine } from "../refine/engine/refine.ts";
import { type AnyMatrix, relativeSize, worstRatio } from "../refine/engine/sizes.ts";
import { type Figures, SETTLED, whileShrinking } from "../refine/engine/stopping.ts";
import type { Augmented } from "./augmented.ts";
import { log2Norms, residualNoise } from "./conditioning.ts";
import type { Solver } from "./methods.ts";
import type { LeastSquaresResult } from "./types.ts";

type Reported =
  | "x"
  | "status"
  | "backwardError"
  | "forwardErrorEstimate"
  | "conditionEstimate"
  | "steps";

/** What one attempt found. */
export interface Outcome extends Pick<LeastSquaresResult<unknown>, Reported> {
  /** What sets the error: the field of x, rounding in the residuals, or the method and its factors. */
  readonly limit: "field" | "residual" | "method";
}

/** The choices for one attempt. */
export interface Refinement {
  /** The field that x is rounded into. */
  readonly output: AnyField;
  readonly maxSteps: number;
  /** Whether to give up at the first slow step, because something better is at hand. */
  readonly hasty: boolean;
  observe(iterate: Figures): boolean | void;
  announce?(stage: string): void;
}

/**
 * Refines and judges. A hasty attempt that stalls is not judged, and gives undefined.
 *
 * @throws {OverflowError} If x does not fit in its field.
 */
export function attempt(
  system: Augmented,
  solver: Solver,
  { output, maxSteps, hasty, observe, announce }: Refinement,
): Outcome | undefined {
  const { c, residual, wide } = system, { alpha } = solver, u = output.unitRoundoff;
  const residualOf = (z: AnyMatrix): AnyMatrix => system.addProduct(c.clone(), z, -1);
  const inverse = (r: AnyMatrix): AnyMatrix => solver.correct(r.to(wide)).d;
  const balanced = (z: AnyMatrix): AnyMatrix => system.stretched(z.to(wide), -alpha);
  const inX = (change: AnyMatrix, z: AnyMatrix): number =>
    worstRatio(system.log2Lengths(change), system.log2Lengths(system.answer(z)));
  // A change to the other part reaches the answer a step later, so it counts too.
  const size = (d: AnyMatrix, z: AnyMatrix): number =>
    Math.max(inX(system.answer(d), z), relativeSize(balanced(d), system.answer(balanced(z))));

  const first = solver.first(c.to(wide)).to(residual);
  const { best, stop } = refine(allFinite(first) ? first : Matrix.zeros(residual, c.rows, c.cols), {
    residual: residualOf,
    correct: (r) => solver.correct(r.to(wide)),
    backwardError: (z, r) => system.backwardError(z, r),
    rule: whileShrinking({ u, noise: Math.sqrt(c.rows) * residual.unitRoundoff, hasty }),
    ...{ size, observe, maxSteps },
  });
  if (hasty && stop === "stalled") return undefined;

  announce?.("Estimating the error");
  const plain = (t: AnyMatrix): AnyMatrix => system.stretched(t.to(wide), alpha);
  const measured = allFinite(best.d)
    ? measureError(
      {
        residual: (C, T) => system.addProduct(C.clone(), plain(T).to(residual), -1),
        correct: (R) => balanced(inverse(R)),
        size: (change) => size(plain(change), best.x),
      },
      best.r,
      balanced(best.d),
    )
    : undefined;
  if (hasty && stop === "floor" && !measured) return undefined;

  // Once the method itself has settled, the measured error serves as its last correction.
  const solved = measured ? plus(best.x, plain(measured.error)) : best.x;
  const polishes = measured !== undefined && stop === "floor" && best.step < maxSteps;
  const z = (polishes ? solved : best.x).clone();
  let x = system.unscaled(z).to(output);
  if (!measured && !allFinite(x)) x = Matrix.zeros(output, x.rows, x.cols);
  const rounded = system.scaled(checkNoOverflow(x, "the solution"));
  copyInto(system.answer(z), rounded);

  const [log2Norm, log2Inverse] = log2Norms(system, measured ? inverse : solver.first);
  const figures = {
    x,
    backwardError: system.backwardError(z, residualOf(z)),
    conditionEstimate: Math.max(1, 2 ** (log2Norm + log2Inverse)),
    steps: best.step + Number(polishes),
  };
  const failure = stop === "floor" ? "stalled" : stop;
  if (!measured) {
    return { ...figures, status: failure, forwardErrorEstimate: Infinity, limit: "method" };
  }

  const seen = inX(map(rounded, "sub", system.answer(solved).to(wide)), solved);
  const noise = residualNoise(system, solved, inverse, log2Inverse, u),
    unseen = measured.doubt + noise;
  const total = seen + unseen, allowed = SETTLED * (u + noise);
  const converged = stop === "floor" && seen + measured.doubt <= allowed && total < 1 / 2;
  return {
    ...figures,
    status: converged ? "converged" : failure,
    forwardErrorEstimate: forwardError(total, u),
    limit: stop !== "floor" ? "method" : unseen > u ? "residual" : "field",
  };
}
