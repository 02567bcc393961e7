// One method with one factorization: refine, then judge the outcome. The iterate stays in the field of
// the residuals, since rounding its s would cost x about κ² · u · u_f · ‖s‖ at every step.
import { checkNoOverflow, inField } from "../../factor/mod.ts";
import type { AnyField } from "../../field/mod.ts";
import { allFinite, copyInto, map, Matrix } from "../../matrix/mod.ts";
import {
  type AnyMatrix,
  type Figures,
  forwardError,
  log2Sizes,
  measureError,
  plus,
  refine,
  SETTLED,
  type Stop,
  whileShrinking,
  worstRatio,
} from "../../refinement/mod.ts";
import type { LeastSquaresResult } from "../types.ts";
import type { Augmented } from "./augmented.ts";
import type { Limits, Solver } from "./methods.ts";
import { log2Norms, residualNoise, type Rounded } from "./sensitivity.ts";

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
  /** The widest field that a residual was computed in. */
  readonly residual: AnyField;
}

/** The choices for one attempt. */
export interface Refinement {
  /** The field that x is rounded into. */
  readonly output: AnyField;
  /** A field for one more residual, should rounding in the others be what limits x. */
  readonly sharper?: AnyField;
  /** Of an inner iteration for a correction. */
  readonly inner: Limits;
  /** Of one that judges the error. A loose one can pass over a direction that holds most of it. */
  readonly strict: Limits;
  readonly maxSteps: number;
  /** Whether to give up at the first slow step, because something better is at hand. */
  readonly hasty: boolean;
  /** Is shown each iterate, with a function that gives its x. */
  observe(iterate: Figures, x: () => AnyMatrix): boolean;
  announce?(stage: string): void;
}

/** Sizes are compared as logarithms, which leaves the last digits of a measured error in doubt. */
const MARGIN = 1 + 2 ** -30;

/** How a run of refinement ended. */
interface Run {
  readonly stop: Stop;
  /** The iterate to hand back, and the corrections that it has had. */
  readonly z: AnyMatrix;
  readonly steps: number;
  /** That iterate less its error, and how far off this may be. Absent if the solver is blind. */
  readonly measured?: { readonly z: AnyMatrix; readonly doubt: number };
}

/** ‖δx‖∞ / ‖x‖∞ for a change to the answer in z. */
function changeInX(system: Augmented, change: AnyMatrix, z: AnyMatrix): number {
  return worstRatio(system.log2Lengths(change), system.log2Lengths(system.answer(z)));
}

/** The size of a correction. A change to either part of z reaches the answer a step later. */
function sizeOf(system: Augmented, alpha: number, d: AnyMatrix, z: AnyMatrix): number {
  const [s, y] = system.parts(d).map(log2Sizes);
  return Math.max(
    changeInX(system, system.answer(d), z),
    worstRatio(
      s.map((size, j) => Math.max(size - alpha, y[j])),
      log2Sizes(system.answer(z)).map((size) => system.tall ? size : size - alpha),
    ),
  );
}

/**
 * Refines K · e = c, and measures the error. After an earlier run, c is its residual, and e is added to
 * its iterate. A hasty run that stalls is not measured.
 */
function run(
  system: Augmented,
  solver: Solver,
  choices: Refinement,
  c: AnyMatrix,
  earlier?: Run,
): Run {
  const { residual, wide } = system, { alpha } = solver, { output, hasty, observe } = choices;
  const taken = earlier?.steps ?? 0, maxSteps = choices.maxSteps - taken;
  const whole = (e: AnyMatrix): AnyMatrix => earlier ? plus(earlier.z, e) : e;
  const first = earlier ? undefined : inField(solver.first(inField(c, wide)), residual);
  const noise = Math.sqrt(c.rows) * residual.unitRoundoff;
  const { best, stop } = refine(
    first && allFinite(first) ? first : Matrix.zeros(residual, c.rows, c.cols),
    {
      residual: (e) => system.plusProduct(c, e, -1),
      correct: (r) => solver.correct(inField(r, wide), choices.inner),
      backwardError: (e, r) => system.backwardError(whole(e), r),
      size: (d, e) => sizeOf(system, alpha, d, whole(e)),
      observe: (iterate) =>
        observe(
          { ...iterate, step: taken + iterate.step },
          () => system.unscaled(whole(iterate.x)).to(output),
        ),
      rule: whileShrinking({ u: output.unitRoundoff, noise, hasty }),
      maxSteps,
    },
  );
  const z = whole(best.x), steps = taken + best.step;
  if ((hasty && stop === "stalled") || !allFinite(best.d)) return { stop, z, steps };

  // The probe needs unknowns of like effect: s / α and y.
  choices.announce?.("Estimating the error");
  const plain = (t: AnyMatrix): AnyMatrix => system.stretched(inField(t, wide), alpha);
  const found = measureError(
    {
      residual: (C, T) => system.plusProduct(C, plain(T), -1),
      correct: (R) => system.stretched(solver.correct(inField(R, wide), choices.strict).d, -alpha),
      size: (change) => sizeOf(system, alpha, plain(change), z),
      adaptive: solver.adaptive,
    },
    best.r,
    system.stretched(best.d, -alpha),
  );
  if (!found) return { stop, z, steps };

  // Once the method itself has settled, the measured error serves as its last correction.
  const measured = { z: plus(z, plain(found.error)), doubt: found.doubt };
  const polishes = stop === "floor" && best.step < maxSteps;
  return polishes
    ? { stop, z: measured.z, steps: steps + 1, measured }
    : { stop, z, steps, measured };
}

/**
 * Refines and judges. A hasty attempt that stalls is not judged, and gives undefined.
 *
 * @throws {OverflowError} If x does not fit in its field.
 */
export function attempt(
  system: Augmented,
  solver: Solver,
  choices: Refinement,
): Outcome | undefined {
  const { c, wide } = system, { output, sharper } = choices, u = output.unitRoundoff;
  let last = run(system, solver, choices, c), { residual } = system;
  if (choices.hasty && !last.measured && (last.stop === "floor" || last.stop === "stalled")) {
    return undefined;
  }

  const inverse = (r: AnyMatrix): AnyMatrix => solver.correct(r, choices.strict).d;
  const [log2Norm, log2Inverse] = log2Norms(system, last.measured ? inverse : solver.first);
  const noiseIn = (equation: Rounded): number =>
    residualNoise(system, equation, last.measured!.z, { inverse, log2Inverse, goal: u });
  let noise = last.measured ? noiseIn({ c, z: last.measured.z, field: residual }) : Infinity;

  // A large residual s puts noise of κ² · u_r · ‖s‖ into x. One residual in a dearer field is free of it,
  // and leaves an equation whose own s is small.
  if (sharper && last.stop === "floor" && last.measured && last.measured.doubt + noise > u) {
    const { z } = last, r = system.plusProduct(c.to(sharper), z, -1).to(residual);
    const next = run(system, solver, choices, r, last);
    if (next.measured) {
      last = next;
      const e = map(next.measured.z.clone(), "sub", z);
      noise = noiseIn({ c, z, field: sharper }) + noiseIn({ c: r, z: e, field: residual });
      residual = sharper;
    }
  }

  const { stop, steps, measured } = last, z = last.z.clone();
  let x = system.unscaled(z).to(output);
  if (!measured && !allFinite(x)) x = Matrix.zeros(output, x.rows, x.cols);
  const rounded = system.scaled(checkNoOverflow(x, "the solution"));
  copyInto(system.answer(z), rounded);
  const seen = measured
    ? changeInX(system, map(rounded, "sub", system.answer(measured.z).to(wide)), measured.z)
    : Infinity;
  const doubt = measured?.doubt ?? Infinity, total = seen + doubt + noise;
  const converged = stop === "floor" && seen + doubt <= SETTLED * (u + noise) && total < 1 / 2;
  return {
    ...{ x, steps, residual },
    status: converged ? "converged" : stop === "floor" ? "stalled" : stop,
    backwardError: system.backwardError(z, system.plusProduct(c, z, -1)),
    forwardErrorEstimate: forwardError(total * MARGIN, u),
    conditionEstimate: Math.max(1, 2 ** (log2Norm + log2Inverse)),
    limit: stop !== "floor" || !measured ? "method" : doubt + noise > u ? "residual" : "field",
  };
}
