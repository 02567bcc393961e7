// One whole run of Newton's method: its options, the iteration, and the verdict.
import { checkRounds } from "../factor/mod.ts";
import { type AnyField, checkField, precisionOf, widerField } from "../field/mod.ts";
import { USEFUL } from "../krylov/mod.ts";
import { allFinite, checkCount, checkFlag, checkOptions, map, type Matrix } from "../matrix/mod.ts";
import {
  type AnyMatrix,
  forwardError,
  type Iterate,
  plus,
  relativeSize,
  SETTLED,
} from "../refinement/mod.ts";
import { type Equations, sizeOfChange } from "./equations.ts";
import { iterate, type Settings } from "./iterate.ts";
import { judge, restsOnRounding } from "./judge.ts";
import type { NewtonOptions, NewtonReport, NewtonStatus, NewtonStep } from "./types.ts";

const NAMES = ["factor", "residual", "frozen", "ramp", "maxSteps", "onStep"];

/** A solution counts as simple below this `bend`, which is half that of a double one. */
const MOST_BEND = 1 / 4;

function checkRamp(ramp: readonly AnyField[], working: AnyField): void {
  if (!Array.isArray(ramp)) {
    throw new TypeError("ramp must be a list of fields, such as [fp16, fp32]");
  }
  ramp.forEach((field, i) => checkField(field, `ramp[${i}]`));
  ramp.forEach((field, i) => {
    const next: AnyField = ramp[i + 1] ?? working;
    if (field.unitRoundoff > next.unitRoundoff) return;
    throw new RangeError(
      `ramp must rise in precision toward ${working.name}, but ${field.name} comes before ${next.name}`,
    );
  });
}

/**
 * Checks the options of the function `name`, and fills in their defaults.
 *
 * @param others The names of that function's own options among them.
 */
export function settingsOf(
  working: AnyField,
  options: NewtonOptions,
  name: string,
  others: readonly string[] = [],
): Settings {
  checkOptions(options, [...others, ...NAMES], name);
  checkRounds(working, name);
  const { factor = working, residual = widerField(working), frozen = false } = options;
  const { ramp = [], maxSteps = Math.max(100, precisionOf(working)), onStep = () => {} } = options;
  checkField(factor, "factor");
  checkField(residual, "residual");
  if (residual.unitRoundoff > 2 * working.unitRoundoff) {
    throw new RangeError(
      `residual (${residual.name}) must be at least as precise as the working field ` +
        `(${working.name}): widen it, or convert the problem with .to(field)`,
    );
  }
  checkFlag(frozen, "frozen");
  checkRamp(ramp, working);
  checkCount(maxSteps, "maxSteps");
  if (typeof onStep !== "function") throw new TypeError("onStep must be a function");
  return { factor, residual, frozen, ramp, maxSteps, onStep };
}

function messageOf(
  { status, steps, forwardErrorEstimate }: Omit<NewtonReport, "message">,
  { factor, frozen }: Settings,
  { degeneracy }: Equations,
): string {
  const count = `${steps} step${steps === 1 ? "" : "s"}`, thaw = frozen ? ", no frozen" : "";
  switch (status) {
    case "converged":
      return `Converged in ${count}, to a relative error of about ` +
        forwardErrorEstimate.toExponential(1);
    case "singular":
      return `The Jacobian cannot be told from a singular one with solves in ${factor.name}: ` +
        `${degeneracy}. If not, try a better start${thaw} or wider fields`;
    case "stalled":
      return `The iteration stopped improving: try a better start${thaw} or a wider factor than ` +
        `${factor.name}. It may also be that ${degeneracy}`;
    case "step-limit":
      return "The iteration was still improving at the step limit: raise maxSteps. Slow progress " +
        `may mean that ${degeneracy}`;
    case "stopped":
      return `Stopped by onStep after ${count}`;
  }
}

/** Solves the equations from a finite start, in the field of that start. */
export function runNewton<T>(
  equations: Equations,
  start: Matrix<T>,
  settings: Settings,
): { x: Matrix<T>; report: NewtonReport } {
  const working = start.field, u = working.unitRoundoff, history: NewtonStep[] = [];
  const run = iterate(equations, start, settings, history), { stop, solver } = run;
  // Residuals in the working field hide their own error, so the verdict takes wider ones.
  const wide = widerField(working), noisy = settings.residual.unitRoundoff > 2 * wide.unitRoundoff;
  const field = noisy ? wide : settings.residual;
  const verdict = solver && judge(equations, run.best.x.to(field), solver, u);
  // Where there is no solution, an iterate can lower its backward error just by growing.
  const { closest, safest } = run;
  const outgrew = ({ x, r }: Iterate<unknown>): boolean =>
    relativeSize(x, safest.x) > 2 && relativeSize(r, safest.r) > USEFUL;
  const simple = verdict !== undefined && verdict.bend < MOST_BEND &&
    !(outgrew(run.best) && restsOnRounding(equations, run.best.x.to(field), solver!, u));
  const ranAway = !simple && outgrew(closest);

  const chosen = simple ? run.best : ranAway ? safest : closest;
  let x = chosen.x.to(working), steps = run.before + chosen.step, error = Infinity;
  if (simple) {
    const size = (change: AnyMatrix): number => sizeOfChange(equations, change, chosen.x);
    // Once the method itself has settled, the measured error serves as its last correction.
    const polished = plus(x, verdict.error), change = map(polished.to(field), "sub", x.to(field));
    const polishes = stop === "floor" && !noisy && steps < settings.maxSteps && allFinite(polished);
    const left = polishes ? map(verdict.error.clone(), "sub", change) : verdict.error;
    if (polishes && size(change) > 0) [x, steps] = [polished, steps + 1];
    // The last term is what the linear model of F leaves out.
    error = size(left) + verdict.doubt + 2 * verdict.bend * size(verdict.error);
  }

  const backwardError = equations.backwardError(x, equations.residual(x.to(field)));
  const least = ranAway ? closest.backwardError : backwardError;
  const nearSolution = least <= Math.sqrt(Math.max(u, settings.factor.unitRoundoff));
  const converged = stop === "floor" && (noisy ? error < 1 / 2 : error <= SETTLED * u);
  const failure: NewtonStatus = run.singular || (nearSolution && !simple) ? "singular" : "stalled";
  const status = converged ? "converged" : stop === "floor" || stop === "stalled" ? failure : stop;
  const forwardErrorEstimate = forwardError(error, u);
  const figures = {
    converged,
    status,
    backwardError,
    forwardErrorEstimate,
    steps,
    history,
  } as const;
  return { x, report: { ...figures, message: messageOf(figures, settings, equations) } };
}
