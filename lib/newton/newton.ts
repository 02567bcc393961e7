// Newton's method in three precisions: Algorithm 5.1 of Higham and Mary, "Mixed precision
// algorithms in numerical linear algebra", with the rising precision of the start of their section
// 5.
import {
  BreakdownError,
  checkNoOverflow,
  checkRounds,
  eliminate,
  LuFactors,
  pivotStrategy,
  SingularMatrixError,
} from "../factor/mod.ts";
import { type AnyField, checkField, fp64, log2Abs, precisionOf, widerField } from "../field/mod.ts";
import { across, type LinearMap, randomVector, USEFUL } from "../krylov/mod.ts";
import {
  allFinite,
  type AnyMatrix,
  changedCopy,
  checkCallback,
  checkCount,
  checkFinite,
  checkFlag,
  checkMatrix,
  checkOptions,
  columnScales,
  denseOperator,
  divide,
  levelRows,
  map,
  Matrix,
  norm,
  readable,
  shapeOf,
  shiftRows,
  tabulate,
  withRoom,
} from "../matrix/mod.ts";
import {
  forwardError,
  type Iterate,
  log2Sizes,
  log2Sum,
  measureError,
  type Measurement,
  plus,
  refine,
  type Refined,
  relativeSize,
  SETTLED,
  slowProgress,
  whileShrinking,
  worstRatio,
} from "../refinement/mod.ts";

/** The options of {@linkcode newton} and of the refinements that are built on it. */
export interface NewtonOptions {
  /** The field of the linear solves. The default is the working field. */
  readonly factor?: AnyField;
  /** The field that the equations are evaluated in. The default has twice the working precision. */
  readonly residual?: AnyField;
  /** Keep the first Jacobian. Steps are then cheaper, and converge only linearly. */
  readonly frozen?: boolean;
  /** Narrower fields to iterate in first, the coarsest first, each for as long as it can gain. */
  readonly ramp?: readonly AnyField[];
  /** The most corrections in all. The default is 100, or the bits of a wider working field. */
  readonly maxSteps?: number;
  /** Is shown each iterate, and stops the run by returning false. */
  readonly onStep?: (step: NewtonStep) => boolean | void;
}

/** One iterate of Newton's method. */
export interface NewtonStep {
  /** The name of the iterate's field, which changes along a `ramp`. */
  readonly field: string;
  /** How many corrections the iterate has had. */
  readonly step: number;
  /** The backward error of the iterate. */
  readonly backwardError: number;
  /** ‖d‖∞ / ‖x‖∞ for the correction d that was found for it. */
  readonly correction: number;
}

/**
 * - `"converged"`: a simple solution, as accurate as the working field and the residuals allow.
 * - `"singular"`: the Jacobian cannot be told from a singular one, as at a multiple eigenvalue.
 * - `"stalled"`: neither the corrections nor the residuals went on shrinking.
 * - `"step-limit"`: they were still shrinking after `maxSteps`.
 * - `"stopped"`: `onStep` asked for it.
 */
export type NewtonStatus = "converged" | "singular" | "stalled" | "step-limit" | "stopped";

/** How a run of Newton's method went. The solution that comes with it is always finite. */
export interface NewtonReport {
  /** Whether `status` is `"converged"`. */
  readonly converged: boolean;
  /** Why it stopped. */
  readonly status: NewtonStatus;
  /** The outcome in words, with what to try if it did not converge. */
  readonly message: string;
  /** The ∞-norm of the residual, relative to the size of the terms that it is made of. */
  readonly backwardError: number;
  /**
   * An estimate of the error of all the unknowns together, relative to them in the ∞-norm. It is
   * never below the unit roundoff, and is Infinity if nothing can be said.
   */
  readonly forwardErrorEstimate: number;
  /** How many corrections the solution has had. */
  readonly steps: number;
  /** Every iterate, in order. */
  readonly history: readonly NewtonStep[];
}

/** A function that is written for any field, and computes in that of its argument. */
export type FieldFunction = <S>(x: Matrix<S>) => Matrix<S>;

/** What {@linkcode newton} found. */
export interface NewtonResult<T> extends NewtonReport {
  /** The best iterate. Its `backwardError` is ‖F(x)‖∞ / (‖J‖∞ ‖x‖∞ + ‖F(x)‖∞). */
  readonly x: Matrix<T>;
}

/**
 * Solves F(x) = 0 by Newton's method in mixed precision, in the field of `start`. The accuracy that
 * it reaches depends on `residual`, and only its speed on `factor`. There is no line search, so the
 * start must be near enough.
 *
 * @param F Gives n values for n unknowns. It is called in several fields: compute in `x.field`.
 * @param jacobian Gives the n×n matrix of ∂Fᵢ/∂xⱼ, likewise.
 *
 * @example
 * ```ts
 * import { fp16, fp64, Matrix, newton } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const { x, converged } = newton(
 *   (x) => {
 *     const { field } = x, t = x.get(0, 0);
 *     return Matrix.generate(field, 1, 1, () => field.fma(t, t, field.fromNumber(-2)));
 *   },
 *   (x) => Matrix.generate(x.field, 1, 1, () => x.field.add(x.get(0, 0), x.get(0, 0))),
 *   Matrix.vector(fp64, [1]),
 *   { factor: fp16 },
 * );
 * assertEquals([x.get(0, 0), converged], [Math.SQRT2, true]);
 * ```
 */
export function newton<T>(
  F: FieldFunction,
  jacobian: FieldFunction,
  start: Matrix<T>,
  options: NewtonOptions = {},
): NewtonResult<T> {
  checkMatrix(start, "start");
  if (start.cols !== 1 || start.rows === 0) {
    throw new TypeError(`start must be one column of unknowns, but it is ${shapeOf(start)}`);
  }
  checkFinite(start, "start");
  const settings = settingsOf(start.field, options, "newton");
  const { x, report } = runNewton(equationsOf(F, jacobian, start), start.clone(), settings);
  return readable({ x, ...report }, "Newton's method");
}

/** A system F(x) = 0. Each member works in the field of the x that it is given. */
export interface Equations {
  /** −F(x) */
  residual(x: AnyMatrix): AnyMatrix;
  /** Y ↦ J(x) · Y */
  derivative(x: AnyMatrix): LinearMap<unknown>;
  /**
   * An approximation to R ↦ J(x)⁻¹ · R that works in `factor`, for R in any field.
   *
   * @throws {BreakdownError} If J(x) is singular or overflows there.
   */
  solver(x: AnyMatrix, factor: AnyField): LinearMap<unknown>;
  /** The backward error of x, whose residual r may be in a wider field. */
  backwardError(x: AnyMatrix, r: AnyMatrix): number;
  /** The next iterate, if it is not simply x + d. */
  update?(x: AnyMatrix, d: AnyMatrix): AnyMatrix;
  /** Whether the solution has an entry 1 that is left out of x. */
  readonly normalized?: boolean;
  /** What a singular Jacobian means, as a clause. */
  readonly degeneracy: string;
}

/** log₂ of the ∞-norm of the solution that x stands for. */
function log2Solution({ normalized }: Pick<Equations, "normalized">, x: AnyMatrix): number {
  return Math.max(log2Sizes(x)[0], normalized ? 0 : -Infinity);
}

/** The size of a change to x, relative to the solution. */
function sizeOfChange(equations: Equations, change: AnyMatrix, x: AnyMatrix): number {
  return worstRatio(log2Sizes(change), [log2Solution(equations, x)]);
}

/** Solves with J by LU in `factor`, into whose range its rows and columns are scaled. */
export function denseSolver(J: AnyMatrix, factor: AnyField): LinearMap<unknown> {
  const scaled = checkNoOverflow(J, "the Jacobian").to(withRoom(J.field));
  const [rows, cols] = [scaled, scaled.transpose()].map((X) => levelRows(X, 1).map((e) => -e));
  let exchanges!: ReturnType<typeof eliminate>;
  const LU = changedCopy(scaled.to(factor), (W) => {
    exchanges = eliminate(W, pivotStrategy("partial"));
  });
  const factors = new LuFactors(checkNoOverflow(LU, "the Jacobian's factors"), exchanges);
  factors.checkInvertible();
  const solve = across(factor, (R) => changedCopy(R, (X) => factors.solveInPlace(X, false)));
  return (R) => shiftRows(solve(shiftRows(R.to(withRoom(R.field)), rows)), cols);
}

/** A user's function of `cols` columns, which gets a copy and has its results checked. */
function checkedFunction(
  f: FieldFunction,
  name: string,
  cols: number,
): (x: AnyMatrix) => AnyMatrix {
  if (typeof f !== "function") throw new TypeError(`${name} must be a function of a vector`);
  return (x) => {
    const y = f(x.clone());
    checkMatrix(y, `The result of ${name}`);
    if (y.field === x.field && y.rows === x.rows && y.cols === cols) return y;
    throw new TypeError(
      `${name} must give a ${x.rows}×${cols} matrix in ${x.field.name} here, but it gave a ` +
        `${shapeOf(y)} one in ${y.field.name}: check its shape, and compute in x.field`,
    );
  };
}

function equationsOf(F: FieldFunction, jacobian: FieldFunction, start: AnyMatrix): Equations {
  const value = checkedFunction(F, "F", 1),
    slope = checkedFunction(jacobian, "jacobian", start.rows);
  checkFinite(value(start), "F at the start");
  let log2Norm = -Infinity;
  return {
    degeneracy: "the root is multiple, or the iterate is near a turning point of F",
    residual: (x) => map(Matrix.zeros(x.field, x.rows, 1), "neg", value(x)),
    derivative: (x) => denseOperator(slope(x).clone()).apply,
    solver(x, factor) {
      const J = slope(x), roomy = withRoom(J.field);
      log2Norm = log2Abs(roomy, norm(J.to(roomy), "infinity"));
      return denseSolver(J, factor);
    },
    backwardError(x, r) {
      const [size] = log2Sizes(r);
      return worstRatio([size], [log2Sum(log2Norm + log2Sizes(x)[0], size)]);
    },
    update(x, d) {
      const next = plus(x, d), zero = Matrix.zeros(x.field, x.rows, 1);
      // No iterate is ever near a root at zero in relative terms, so that root is tried outright.
      const vanishes = relativeSize(next, start) <= x.field.unitRoundoff;
      return vanishes && log2Sizes(value(zero))[0] === -Infinity ? zero : next;
    },
  };
}

/** The options with their defaults filled in. */
type Settings = Required<NewtonOptions>;

const NEWTON_OPTIONS = ["factor", "residual", "frozen", "ramp", "maxSteps", "onStep"];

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
  checkOptions(options, [...others, ...NEWTON_OPTIONS], name);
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
  checkCallback(onStep, "onStep");
  return { factor, residual, frozen, ramp, maxSteps, onStep };
}

/** How the iteration in one working field ended. */
interface Stage extends Refined<unknown> {
  /** The solver that found the best iterate's correction, if there was one. */
  readonly solver?: LinearMap<unknown>;
  /** The iterate with the least backward error: the best one where corrections mean nothing. */
  readonly closest: Iterate<unknown>;
  /**
   * The iterate with the least residual, of the first and those whose residual is more than
   * rounding.
   */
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
): Stage {
  const { field } = x, noise = SETTLED * Math.sqrt(x.rows) * residual.unitRoundoff;
  const shrinking = whileShrinking({ u: enough, noise }), residuals = slowProgress();
  let solver: LinearMap<unknown> | undefined,
    failure: BreakdownError | undefined,
    residualFalls = true;
  let best: { correction: number; solver?: LinearMap<unknown> } | undefined;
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
    const aboveRounding = backwardError > field.unitRoundoff ** 0.75;
    if (safest === undefined || (aboveRounding && relativeSize(r, safest.r) < 1)) safest = latest;
    if (best === undefined || correction < best.correction) best = { correction, solver };
    residualFalls = !residuals.stalls(2 ** log2Sizes(r)[0]);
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
      return failure ? "stalled" : stop === "stalled" && residualFalls ? undefined : stop;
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
 * Takes steps in each field of the ramp, and then in the field of `start`, unless it is stopped on
 * the way. Adds each iterate to `history`.
 */
function iterate(
  equations: Equations,
  start: AnyMatrix,
  settings: Settings,
  history: NewtonStep[],
): Stage {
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

// The last iterate is then assessed: how wrong it is, and whether a simple solution lies there at
// all.

/** The error of an iterate, by the linear model of F there. */
interface Assessment extends Measurement {
  /**
   * How much the Jacobian changes, relative to itself, within the uncertainty of the iterate. It is
   * near 0 at a simple solution, and 1/2 or more at a multiple one.
   */
  readonly jacobianChange: number;
}

/** Steps of the power method. Near a singular Jacobian one direction stands out at once. */
const POWER_STEPS = 3;

/** x moved by its error, and further the same way by a rounding error of relative size u. */
function farSide(x: AnyMatrix, error: AnyMatrix, u: number): AnyMatrix {
  const { field } = x, unit = field.fromNumber(u);
  const rounding = tabulate(field, x.rows, 1, (i) => {
    const size = field.mul(unit, field.abs(x.get(i, 0)));
    return field.compare(error.get(i, 0), field.zero) < 0 ? field.neg(size) : size;
  });
  return plus(plus(x, error), rounding);
}

/**
 * The spectral radius of J⁻¹ · (J′ − J). It stands for θ ‖J⁻¹‖ ‖x − x*‖ in condition (5.8) of Higham
 * and Mary, "Mixed precision algorithms in numerical linear algebra", and ignores how F and x are
 * scaled.
 */
function relativeChange(
  here: LinearMap<unknown>,
  there: LinearMap<unknown>,
  solver: LinearMap<unknown>,
  z: AnyMatrix,
): number {
  let growth = 0;
  for (let step = 0; step < POWER_STEPS; step++) {
    const slope = here(z), next = solver(map(there(z), "sub", slope)).to(z.field);
    // Not relative to z, since the solver may fall well short of J⁻¹ along it.
    growth = relativeSize(next, solver(slope));
    if (growth === 0 || growth === Infinity) break;
    z = divide(next, columnScales(next).get(0, 0));
  }
  return growth;
}

/**
 * Assesses an iterate of unit roundoff u, which is given in a field of twice its precision. The
 * result
 * is undefined if the solver fails to invert the Jacobian along some direction.
 */
function assess(
  equations: Equations,
  x: AnyMatrix,
  solver: LinearMap<unknown>,
  u: number,
): Assessment | undefined {
  const r = equations.residual(x), d = solver(r), here = equations.derivative(x);
  if (!allFinite(d)) return undefined;
  const measured = measureError(
    {
      residual: (C, Y) => map(C.clone(), "sub", here(Y)),
      correct: solver,
      size: (change) => sizeOfChange(equations, change, x),
    },
    r,
    d,
  );
  if (measured === undefined || !allFinite(measured.error)) return undefined;
  const there = equations.derivative(farSide(x, measured.error, u));
  return {
    ...measured,
    jacobianChange: relativeChange(here, there, solver, randomVector(x.field, x.rows)),
  };
}

/**
 * If rounding may move x by this share of it, x means nothing. It is well below 1 because random
 * weights understate the effect.
 */
const LARGE_SHARE = 0.0625;

/**
 * Whether relative changes of u in the entries of the Jacobian could change x by as much as its own
 * size.
 */
function restsOnRounding(
  equations: Equations,
  x: AnyMatrix,
  solver: LinearMap<unknown>,
  u: number,
): boolean {
  const weights = randomVector(x.field, x.rows);
  const terms = equations.derivative(x)(map(x.clone(), "mul", weights));
  return !(u * relativeSize(solver(map(terms, "mul", weights)), x) < LARGE_SHARE);
}

/** A solution counts as simple below this `jacobianChange`. At a double one it is 1/2. */
const MAX_JACOBIAN_CHANGE = 0.25;

function messageOf(
  { status, steps, forwardErrorEstimate }: Omit<NewtonReport, "message">,
  { factor, frozen }: Settings,
  { degeneracy }: Equations,
): string {
  const count = `${steps} step${steps === 1 ? "" : "s"}`, unfreeze = frozen ? ", no frozen" : "";
  switch (status) {
    case "converged":
      return `Converged in ${count}, to a relative error of about ` +
        forwardErrorEstimate.toExponential(1);
    case "singular":
      return `The Jacobian cannot be told from a singular one with solves in ${factor.name}: ` +
        `${degeneracy}. If not, try a better start${unfreeze} or wider fields`;
    case "stalled":
      return `The iteration stopped improving: try a better start${unfreeze} or a wider factor than ` +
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
  // Residuals in the working field hide their own error, so the assessment takes wider ones.
  const wide = widerField(working), noisy = settings.residual.unitRoundoff > 2 * wide.unitRoundoff;
  const field = noisy ? wide : settings.residual;
  const assessment = solver && assess(equations, run.best.x.to(field), solver, u);
  // Where there is no solution, an iterate can lower its backward error just by growing.
  const { closest, safest } = run;
  const outgrew = ({ x, r }: Iterate<unknown>): boolean =>
    relativeSize(x, safest.x) > 2 && relativeSize(r, safest.r) > USEFUL;
  const simple = assessment !== undefined && assessment.jacobianChange < MAX_JACOBIAN_CHANGE &&
    !(outgrew(run.best) && restsOnRounding(equations, run.best.x.to(field), solver!, u));
  const diverged = !simple && outgrew(closest);

  const chosen = simple ? run.best : diverged ? safest : closest;
  let x = chosen.x.to(working), steps = run.before + chosen.step, error = Infinity;
  if (simple) {
    const size = (change: AnyMatrix): number => sizeOfChange(equations, change, chosen.x);
    // Once the method itself has settled, the measured error serves as its last correction.
    const polished = plus(x, assessment.error),
      change = map(polished.to(field), "sub", x.to(field));
    const polishes = stop === "floor" && !noisy && steps < settings.maxSteps && allFinite(polished);
    const left = polishes ? map(assessment.error.clone(), "sub", change) : assessment.error;
    if (polishes && size(change) > 0) [x, steps] = [polished, steps + 1];
    // The last term is what the linear model of F leaves out.
    error = size(left) + assessment.doubt + 2 * assessment.jacobianChange * size(assessment.error);
  }

  const backwardError = equations.backwardError(x, equations.residual(x.to(field)));
  const least = diverged ? closest.backwardError : backwardError;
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
