// The outer loop of GMRES and CG. It restarts the method from the true residual until that is
// small, for each column of b, and solves a scaled problem if the given one overflows or underflows.
import { BreakdownError, checkNoOverflow, NotPositiveDefiniteError } from "../factor/mod.ts";
import { log2Abs } from "../field/mod.ts";
import {
  allFinite,
  columnScales,
  copyInto,
  indicesFrom,
  log2Max,
  map,
  Matrix,
  norm2,
  readable,
  shiftedCopy,
} from "../matrix/mod.ts";
import { RoundingStream } from "../random/rounding_stream.ts";
import { isTiny, type LinearMap } from "./linear_map.ts";
import { type Asking, inLockstep, type Reply, type Solving } from "./lockstep.ts";
import type {
  Cycle,
  CycleSettings,
  KrylovIteration,
  KrylovOptions,
  KrylovResult,
  KrylovStatus,
  Maps,
  Problem,
} from "./problem.ts";
import { type NullVectorTest, SingularityMonitor, USEFUL } from "./singular.ts";

/** A Krylov method, as the restarts see it. */
export interface Method<T> {
  readonly name: string;
  /** The iterations in a cycle, unless the caller sets them. */
  readonly restart: number;
  cycle(maps: Maps<T>, r: Matrix<T>, settings: CycleSettings<T>): Asking<T, Cycle<T>>;
  /**
   * The test for a singular A. It is passed in because it uses GMRES, which is built on this file.
   */
  readonly leadsToNullVector: NullVectorTest;
}

type Ending<T> = Pick<KrylovResult<T>, "x" | "status" | "residual" | "iterations">;

/**
 * After so many cycles that claim progress without lowering the true residual, the method has
 * stalled.
 */
const MAX_IDLE_CYCLES = 4;
/** An inexact product may have this share of the error that the residual would just allow. */
const SAFETY = 0.0625;

/** log₂ ‖x‖₂, by arithmetic in the field of x. It is scaled first, so the norm cannot overflow. */
function log2LengthInField<T>(x: Matrix<T>): number {
  const size = columnScales(x), { field } = x;
  return log2Abs(field, norm2(map(x.clone(), "div", size))) + log2Abs(field, size.get(0, 0));
}

function breakdown<T>(
  name: string,
  x: Matrix<T>,
  iterations: number,
  culprit?: string,
): BreakdownError {
  const where = `${name} broke down in ${x.field.name} after ${iterations} iterations`;
  return culprit
    ? new NotPositiveDefiniteError(
      `${where}. ${culprit} is not positive definite: use gmres`,
      iterations,
    )
    : new BreakdownError(
      `${where}: a result is not finite. Check that A and the preconditioner are finite and not ` +
        "singular, and scale them or use a field with a wider range",
      iterations,
    );
}

/** One column of a problem. */
interface ColumnProblem<T> {
  readonly method: Method<T>;
  readonly problem: Problem<T>;
  readonly b: Matrix<T>;
  readonly start: Matrix<T>;
  readonly options: KrylovOptions<T> & { readonly tolerance: number };
  /** Is told of each iteration, and says whether to go on. */
  readonly record: (
    iteration: Omit<KrylovIteration, "column">,
    iterate: () => Matrix<T>,
  ) => boolean;
}

/** A run that could not go on. */
interface Breakdown {
  readonly status: "broken";
  readonly error: BreakdownError;
  readonly iterations: number;
}

/** How the cycles for one column ended. */
type ColumnResult<T> = Ending<T> | Breakdown;

/** ‖A‖ ‖x‖₂ / ‖b‖₂ if `normOfA` is given, and otherwise 0. */
function reachOf<T>(
  { options: { normOfA = 0 } }: ColumnProblem<T>,
  x: Matrix<T>,
  log2b: number,
): number {
  return 2 ** (Math.log2(normOfA) + log2LengthInField(x) - log2b);
}

/** Passes on the requests of a cycle. Its products with A may be inexact, and are noted. */
function* relayed<T, R>(
  run: Asking<T, R>,
  allowed: () => number,
  noted: (v: Matrix<T>, reply: Reply<T>) => Matrix<T>,
): Solving<T, R> {
  let next = run.next();
  while (!next.done) {
    const { map, v } = next.value;
    next = run.next(
      map === "apply" ? noted(v, yield { map, v, allowed: allowed() }) : (yield next.value).w,
    );
  }
  return next.value;
}

/** Restarts the method from the true residual, until that is small or stops falling. */
function* cycles<T>(
  task: ColumnProblem<T>,
  monitor: SingularityMonitor<T>,
): Solving<T, ColumnResult<T>> {
  const { method, problem, b, options, record } = task, { field } = b, log2b = log2LengthInField(b);
  const { tolerance, flexible, accumulate } = options;
  const { maxIterations = Math.max(100, 10 * b.rows), restart = method.restart } = options;
  if (log2b === -Infinity) return { x: b, status: "converged", residual: 0, iterations: 0 };
  let x = task.start, best = { x, residual: Infinity };
  let iterations = 0, stopped = false, idle = 0, claimed = false, margin = 1, expected = Infinity;
  const broken = (culprit?: string): Breakdown => (
    { status: "broken", error: breakdown(method.name, x, iterations, culprit), iterations }
  );

  for (;;) {
    const r = map(b.clone(), "sub", (yield { map: "apply", v: x }).w);
    if (!allFinite(r) || !allFinite(x)) return broken();
    const reach = reachOf(task, x, log2b), plain = 2 ** (log2LengthInField(r) - log2b);
    const residual = plain / (1 + reach);
    monitor.iterate(x, r, plain);
    if (residual < best.residual) [best, idle] = [{ x, residual }, 0];
    else if (claimed) idle++;
    if (residual <= tolerance) return { x, residual, iterations, status: "converged" };
    if (stopped) return { x, residual, iterations, status: "stopped" };
    if (idle === MAX_IDLE_CYCLES) return { ...best, iterations, status: "stalled" };
    if (iterations >= maxIterations) return { x, residual, iterations, status: "iteration-limit" };

    // A left preconditioner can hide part of the residual, so the goal is tightened if it did.
    if (problem.left && claimed) margin *= Math.min(1, expected / residual);
    // No cycle can gain more than the digits of its field.
    const goal = Math.max(margin * Math.min(tolerance / residual, 1 / 2), field.unitRoundoff);
    const size = columnScales(r);
    let gained = 1, product = field.name;
    const allowed = (): number => SAFETY * goal / gained;
    const noted = (v: Matrix<T>, { w, field }: Reply<T>): Matrix<T> => {
      product = field.name;
      monitor.product(v, w);
      return w;
    };
    const apply: LinearMap<T> = (v) => noted(v, problem.inexact(v, allowed()));
    const advanced = (d: Matrix<T>): Matrix<T> => map(map(d, "mul", size), "add", x);
    const run = method.cycle({ ...problem, apply }, map(r, "div", size), {
      ...{ flexible, accumulate, tolerance: goal },
      maxIterations: Math.min(restart, maxIterations - iterations),
      observe(left, iterate) {
        gained = left;
        const figures = { iteration: ++iterations, residual: residual * left, product };
        stopped = !record(figures, () => advanced(iterate()));
        return !stopped;
      },
    });
    const cycle = yield* monitor.cycle(x, size, relayed(run, allowed, noted));
    if (cycle.indefinite) return broken(cycle.indefinite);
    claimed = cycle.converged || !(gained < 1 - field.unitRoundoff);
    expected = residual * Math.max(gained, goal);
    x = advanced(cycle.x);
  }
}

/**
 * The record of a short run from x without the preconditioner, if there is one. On a singular
 * system a preconditioner leads to the least residual in a norm of its own.
 */
function unpreconditioned<T>(
  task: ColumnProblem<T>,
  x: Matrix<T>,
  iterations: number,
): SingularityMonitor<T> | undefined {
  if (!task.problem.left && !task.problem.right) return undefined;
  const { b } = task, problem = { ...task.problem, left: undefined, right: undefined };
  const maxIterations = Math.min(b.rows, 8 * iterations),
    monitor = new SingularityMonitor(problem, b);
  const options = { ...task.options, maxIterations, normOfA: undefined };
  inLockstep(problem, [
    cycles({ ...task, problem, start: x, options, record: () => true }, monitor),
  ]);
  return monitor.started ? monitor : undefined;
}

/**
 * Solves for one column. If A turns out to be singular with b outside its range, the result is the
 * best iterate from before rounding errors took over.
 */
function* restarted<T>(
  task: ColumnProblem<T>,
  monitor: SingularityMonitor<T> = new SingularityMonitor(task.problem, task.b),
): Solving<T, ColumnResult<T>> {
  const run = yield* cycles(task, monitor),
    { status, iterations } = run,
    { b, options: { tolerance } } = task;
  if (status === "stopped" || !monitor.started) return run;
  if (run.status === "converged" && !monitor.doubts(run.x, tolerance)) return run;
  const exhausted = status === "stalled" || (status === "iteration-limit" && iterations >= b.rows);
  const stable = status === "converged" && Boolean(task.options.normOfA);
  if (!monitor.findsNullVector(task.method.leadsToNullVector, exhausted, stable)) return run;

  const own = run.status === "broken" ? undefined : monitor.assessed(run.x);
  if (status === "converged" && own!.residual <= 2 * tolerance) return run;
  const found = monitor.best(own);
  const explained = own &&
    (own.residual < USEFUL * found.residual || own.residual <= monitor.floor(found.x));
  if (explained && (status !== "converged" || task.options.normOfA)) return run;
  const best = unpreconditioned(task, found.x, iterations)?.best(found) ?? found, { x } = best;
  const residual = best.residual / (1 + reachOf(task, x, log2LengthInField(b)));
  return { x, residual, iterations, status: best.residual <= tolerance ? "converged" : "singular" };
}

/** Solves for one column that shares no products. */
function alone<T>(task: ColumnProblem<T>): ColumnResult<T> {
  return inLockstep(task.problem, [restarted(task)])[0];
}

/** Whether overflow or underflow may have spoilt a run, for an A of norm 2^log2Norm. */
function needsScaling<T>(
  { problem, b, options }: ColumnProblem<T>,
  { status }: ColumnResult<T>,
  log2Norm: number,
): boolean {
  const { field } = b, log2b = log2Max(b);
  if (status === "broken") return true;
  if (status === "stopped" || log2b === -Infinity) return false;
  if (status === "iteration-limit" && options.maxIterations !== undefined) return false;
  // A residual that underflows may pass for a small one.
  if (isTiny(field, log2b)) return true;
  if (status === "converged") return false;
  // The small singular values of A may be too small for the field, although A itself is not.
  if (status === "singular" && isTiny(field, log2Norm + Math.log2(field.unitRoundoff))) return true;
  return isTiny(field, -log2Norm) || [field, ...problem.fields].some((f) => isTiny(f, log2Norm));
}

/** The task with A and b in the middle of the range, and the exponent by which that moves x. */
function centred<T>(task: ColumnProblem<T>): { task: ColumnProblem<T>; exponent: number } {
  const { problem, exponent: ofA } = task.problem.centred();
  const ofB = -Math.floor(log2Max(task.b)), exponent = ofB - ofA;
  const b = shiftedCopy(task.b, ofB), start = shiftedCopy(task.start, exponent);
  const options = { ...task.options, normOfA: 2 ** (Math.log2(task.options.normOfA ?? 0) + ofA) };
  const record: ColumnProblem<T>["record"] = (figures, iterate) =>
    task.record(figures, () => shiftedCopy(iterate(), -exponent));
  return { task: { ...task, problem, b, start, options, record }, exponent };
}

/** Solves again with A and b scaled. The result is undefined if the first one should be kept. */
function solveScaled<T>(
  given: ColumnProblem<T>,
  first: ColumnResult<T>,
): ColumnResult<T> | undefined {
  const { task, exponent } = centred(given);
  const checked = (x: Matrix<T>): ColumnResult<T> =>
    alone({
      ...task,
      start: shiftedCopy(x, exponent),
      options: { ...task.options, maxIterations: 0 },
    });

  const before = first.status === "broken" ? first : checked(first.x);
  if (first.status === "converged" && before.status === "converged") return undefined;
  const second = alone(task);
  if (second.status === "broken") {
    return first.status === "broken" || first.status === "converged" ? second : undefined;
  }
  const x = checkNoOverflow(shiftedCopy(second.x, -exponent), "the solution");
  // An x that underflows has lost digits.
  const after = second.status === "converged" ? checked(x) : second;
  const found = after.status === "iteration-limit" && after !== second
    ? { ...second, x, residual: after.residual, status: "stalled" as const }
    : { ...second, x };
  const same = found.status === first.status && found.status !== "converged";
  return same && before.status !== "broken" && found.residual > before.residual / 2
    ? undefined
    : found;
}

const ADVICE: Record<KrylovStatus, string> = {
  "converged": "",
  "stopped": "",
  "iteration-limit": " Raise maxIterations, or use a better preconditioner.",
  "stalled": " Try a larger tolerance, a longer restart, a wider field or a better preconditioner.",
  "singular":
    " A is singular to the precision of its field, and b seems to lie outside its range: " +
    "x is the best iterate. Use leastSquares, or a wider field if A is only ill conditioned.",
};
const VERDICTS: Record<KrylovStatus, string> = {
  "converged": "converged",
  "iteration-limit": "did not converge",
  "singular": "found no solution",
  "stalled": "stalled",
  "stopped": "was stopped",
};

/** "1 iteration", "2 iterations" and so on, for a message. */
export function iterationCount(count: number): string {
  return `${count} ${count === 1 ? "iteration" : "iterations"}`;
}

/** Calls the user's callbacks, and says whether to go on. */
function tell<T>(
  { onIteration, onIterate }: KrylovOptions<T>,
  iteration: KrylovIteration,
  iterate: () => Matrix<T>,
): boolean {
  const answer = onIteration?.(iteration);
  return onIterate?.(RoundingStream.aside(iterate).result, iteration) !== false && answer !== false;
}

/**
 * Solves for the columns of b, a block at a time. After a stop, the blocks that are left keep their
 * start.
 */
export function solveColumns<T>(
  method: Method<T>,
  problem: Problem<T>,
  b: Matrix<T>,
  options: KrylovOptions<T>,
): KrylovResult<T> {
  const x = options.start?.clone() ?? Matrix.zeros(b.field, b.rows, b.cols);
  const { tolerance = Math.sqrt(b.field.unitRoundoff), blockSize = problem.blockSize } = options;
  const histories: KrylovIteration[][] = [];
  let status: KrylovStatus = "converged", residual = 0, iterations = 0, stopped = false;

  function* solveFor(column: number): Solving<T, void> {
    const history: KrylovIteration[] = histories[column] = [];
    const task: ColumnProblem<T> = {
      ...{ method, problem, b: b.column(column), start: x.column(column).clone() },
      options: { ...options, tolerance, ...stopped ? { maxIterations: 0 } : {} },
      record(figures, iterate) {
        history.push({ column, ...figures });
        stopped ||= !tell(options, history.at(-1)!, iterate);
        return !stopped;
      },
    };
    const monitor = new SingularityMonitor(problem, task.b);
    let run = yield* restarted(task, monitor);
    if (!stopped && needsScaling(task, run, monitor.log2Norm)) {
      const second = solveScaled(task, run);
      if (second) history.splice(0, run.iterations);
      else history.length = run.iterations;
      run = second ?? run;
    }
    if (run.status === "broken") throw run.error;
    copyInto(x.column(column), run.x);
    if (run.status !== "converged" && (stopped || status !== "singular")) {
      status = stopped ? "stopped" : run.status;
    }
    residual = Math.max(residual, run.residual);
    iterations = Math.max(iterations, run.iterations);
  }
  for (let first = 0; first < b.cols; first += blockSize) {
    inLockstep(problem, indicesFrom(first, Math.min(blockSize, b.cols - first)).map(solveFor));
  }
  const history = histories.flat();
  const count = iterationCount(iterations);
  const message = `${method.name} ${VERDICTS[status]} after ${count}, with a relative residual ` +
    `of ${residual.toExponential(1)}.${ADVICE[status]}`;
  const converged = status === "converged";
  return readable({ x, converged, status, message, residual, iterations, history }, "KrylovResult");
}
