// Newton's method in three precisions: Algorithm 5.1 of Higham and Mary, "Mixed precision algorithms
// in numerical linear algebra", with the rising precision of the start of their section 5.
import { BreakdownError, SingularMatrixError } from "../factor/mod.ts";
import { type AnyField, fp64 } from "../field/mod.ts";
import { allFinite, Matrix } from "../matrix/mod.ts";
import {
  type AnyMatrix,
  type Iterate,
  log2Sizes,
  patient,
  plus,
  refine,
  type Refined,
  relativeSize,
  SETTLED,
  whileShrinking,
} from "../refinement/mod.ts";
import { type Equations, type LinearMap, sizeOfChange } from "./equations.ts";
import type { NewtonOptions, NewtonStep } from "./types.ts";

/** The options with their defaults filled in. */
export type Settings = Required<NewtonOptions>;

/** How the iteration in one working field ended. */
export interface Run extends Refined<unknown> {
  /** The solver that found the best iterate's correction, if there was one. */
  readonly solver?: LinearMap;
  /** The iterate with the least backward error: the best one where corrections mean nothing. */
  readonly closest: Iterate<unknown>;
  /** The iterate with the least residual, of the first and those whose residual is more than rounding. */
  readonly safest: Iterate<unknown>;
  /** Whether it ended at a Jacobian with a zero pivot. */
  readonly singular: boolean;
  /** The corrections that were made in narrower fields before it. */
  readonly before: number;
}

/** Iterates in the field of x, until a correction is as small as `enough` or rounding stops it. */
function stage(
  equations: Equations,
  x: AnyMatrix,
  { factor, residual, frozen, maxSteps, onStep }: Settings,
  enough: number,
  before: number,
): Run {
  const { field } = x, noise = SETTLED * Math.sqrt(x.rows) * residual.unitRoundoff;
  const shrinking = whileShrinking({ u: enough, noise }), residuals = patient();
  let solver: LinearMap | undefined, failure: BreakdownError | undefined, fading = true;
  let best: { correction: number; solver?: LinearMap } | undefined;
  let closest: Iterate<unknown> | undefined, safest: Iterate<unknown> | undefined;

  function correct(r: AnyMatrix, x: AnyMatrix): { d: AnyMatrix } {
    try {
      if (!frozen || !solver) solver = equations.solver(x, factor);
      return { d: solver(r) };
    } catch (error) {
      if (!(error instanceof BreakdownError)) throw error;
      [solver, failure] = [undefined, error];
      return { d: Matrix.generate(fp64, x.rows, 1, () => NaN) };
    }
  }

  function observe(latest: Iterate<unknown>): boolean | void {
    const { r, step, backwardError, correction } = latest;
    if (closest === undefined || backwardError < closest.backwardError) closest = latest;
    const telling = backwardError > field.unitRoundoff ** 0.75;
    if (safest === undefined || (telling && relativeSize(r, safest.r) < 1)) safest = latest;
    if (best === undefined || correction < best.correction) best = { correction, solver };
    fading = !residuals.stalls(2 ** log2Sizes(r)[0]);
    return onStep({ field: field.name, step: before + step, backwardError, correction });
  }

  const refined = refine(x, {
    residual: (x) => equations.residual(x.to(residual)),
    backwardError: equations.backwardError,
    update: equations.update,
    size: (d, x) => sizeOfChange(equations, d, x),
    rule(figures) {
      const stop = shrinking(figures);
      // Far from a solution the corrections may keep their size while the residual falls.
      return failure ? "stalled" : stop === "stalled" && fading ? undefined : stop;
    },
    ...{ correct, observe, maxSteps: maxSteps - before },
  });
  return {
    ...refined,
    solver: refined.stop === "stopped" ? solver : best?.solver,
    closest: refined.stop === "stopped" ? refined.last : closest!,
    safest: refined.stop === "stopped" ? refined.last : safest!,
    singular: failure instanceof SingularMatrixError,
    before,
  };
}

/**
 * Climbs the ramp, and then iterates in the field of `start`, unless it is stopped on the way. Adds
 * each iterate to `history`.
 */
export function iterate(
  equations: Equations,
  start: AnyMatrix,
  settings: Settings,
  history: NewtonStep[],
): Run {
  const onStep = (step: NewtonStep): boolean | void => (history.push(step), settings.onStep(step));
  const working = start.field;
  let x = start, steps = 0;
  for (const field of settings.ramp) {
    const low = x.to(field);
    if (!allFinite(low)) continue;
    const factor: AnyField = [settings.factor, field].reduce((a, b) =>
      a.unitRoundoff > b.unitRoundoff ? a : b
    );
    // A correction of √u leaves an error of about u, so the next step belongs to a wider field.
    const own = { ...settings, factor, residual: field, onStep };
    const run = stage(equations, low, own, Math.sqrt(field.unitRoundoff), steps);
    if (run.stop === "stopped") return run;
    steps += run.last.step;
    // A field in which the iteration fails hands on what it was given.
    if (run.stop === "stalled") continue;
    x = run.last.x.to(working);
    const next = plus(x, run.last.d);
    if (steps < settings.maxSteps && allFinite(next)) [x, steps] = [next, steps + 1];
  }
  return stage(equations, x, { ...settings, onStep }, working.unitRoundoff, steps);
}
