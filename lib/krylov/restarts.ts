// Cycles of a Krylov method, each from the true residual, until that residual is small.
import { BreakdownError, NotPositiveDefiniteError } from "../factor/mod.ts";
import { log2Abs } from "../field/mod.ts";
import { allFinite, columnScales, map, type Matrix, norm2 } from "../matrix/mod.ts";
import type { Apply, Cycle, CycleSettings } from "./cycle.ts";
import { USEFUL } from "./null_vector.ts";
import type { Maps, Problem } from "./problem.ts";
import { Watch } from "./singular.ts";
import type { KrylovIteration, KrylovOptions, KrylovResult } from "./types.ts";

/** A Krylov method, as the restarts see it. */
export interface Method<T> {
  readonly name: string;
  /** The iterations in a cycle, unless the caller sets them. */
  readonly restart: number;
  cycle(maps: Maps<T>, r: Matrix<T>, settings: CycleSettings<T>): Cycle<T>;
}

type Ending<T> = Pick<KrylovResult<T>, "x" | "status" | "residual" | "iterations">;

/** Cycles that may promise a smaller residual and not deliver it, before that counts as a stall. */
const PATIENCE = 4;
/** An inexact product stays this far below the error that the residual would just allow. */
const SAFETY = 1 / 16;

/** ‖x‖₂ as a logarithm, also where it is beyond the range of the field. */
function log2Length<T>(x: Matrix<T>): number {
  const size = columnScales(x), { field } = x;
  return log2Abs(field, norm2(map(x.clone(), "div", size))) + log2Abs(field, size.get(0, 0));
}

function breakdown<T>(name: string, x: Matrix<T>, step: number, culprit?: string): BreakdownError {
  const where = `${name} broke down in ${x.field.name} after ${step} iterations`;
  return culprit
    ? new NotPositiveDefiniteError(`${where}. ${culprit} is not positive definite: use gmres`, step)
    : new BreakdownError(
      `${where}: a result is not finite. Check that A and the preconditioner are finite and not ` +
        "singular, and scale them or use a field with a wider range",
      step,
    );
}

/** One column of a problem. */
export interface Task<T> {
  readonly method: Method<T>;
  readonly problem: Problem<T>;
  readonly b: Matrix<T>;
  readonly start: Matrix<T>;
  readonly options: KrylovOptions<T> & { readonly tolerance: number };
  /** Is told of each iteration, and says whether to go on. */
  readonly record: (iteration: Omit<KrylovIteration, "column">) => boolean;
}

/** A run that could not go on. */
interface Broken {
  readonly status: "broken";
  readonly error: BreakdownError;
  readonly iterations: number;
}

/** How the cycles for one column ended. */
export type Run<T> = Ending<T> | Broken;

/** ‖A‖ ‖x‖₂ / ‖b‖₂ if `normOfA` is given, and otherwise 0. */
function reachOf<T>({ options: { normOfA = 0 } }: Task<T>, x: Matrix<T>, log2b: number): number {
  return 2 ** (Math.log2(normOfA) + log2Length(x) - log2b);
}

function cycles<T>(task: Task<T>, watch: Watch<T>): Run<T> {
  const { method, problem, b, options, record } = task, { field } = b, log2b = log2Length(b);
  const { tolerance, flexible } = options;
  const { maxIterations = Math.max(100, 10 * b.rows), restart = method.restart } = options;
  if (log2b === -Infinity) return { x: b, status: "converged", residual: 0, iterations: 0 };
  let x = task.start, best = { x, residual: Infinity };
  let iterations = 0, stopped = false, idle = 0, promised = false, margin = 1, expected = Infinity;
  const broken = (culprit?: string): Broken => (
    { status: "broken", error: breakdown(method.name, x, iterations, culprit), iterations }
  );

  for (;;) {
    const r = map(b.clone(), "sub", problem.apply(x));
    if (!allFinite(r) || !allFinite(x)) return broken();
    const reach = reachOf(task, x, log2b), plain = 2 ** (log2Length(r) - log2b);
    const residual = plain / (1 + reach);
    watch.iterate(x, r, plain);
    if (residual < best.residual) [best, idle] = [{ x, residual }, 0];
    else if (promised) idle++;
    if (residual <= tolerance) return { x, residual, iterations, status: "converged" };
    if (stopped) return { x, residual, iterations, status: "stopped" };
    if (idle === PATIENCE) return { ...best, iterations, status: "stalled" };
    if (iterations >= maxIterations) return { x, residual, iterations, status: "iteration-limit" };

    // A left preconditioner can hide part of the residual, so a cycle that overclaimed must aim lower.
    if (problem.left && promised) margin *= Math.min(1, expected / residual);
    // No cycle can gain more than the digits of its field.
    const goal = Math.max(margin * Math.min(tolerance / residual, 1 / 2), field.unitRoundoff);
    const size = columnScales(r);
    let gained = 1, product = field.name;
    const apply: Apply<T> = (v) => {
      const { w, field } = problem.inexact(v, SAFETY * goal / gained);
      product = field.name;
      watch.product(v, w);
      return w;
    };
    const cycle = watch.cycle(
      x,
      size,
      () =>
        method.cycle({ ...problem, apply }, map(r, "div", size), {
          ...{ flexible, tolerance: goal },
          maxIterations: Math.min(restart, maxIterations - iterations),
          observe(left) {
            gained = left;
            stopped = !record({ iteration: ++iterations, residual: residual * left, product });
            return !stopped;
          },
        }),
    );
    if (cycle.indefinite) return broken(cycle.indefinite);
    promised = cycle.converged || !(gained < 1 - field.unitRoundoff);
    expected = residual * Math.max(gained, goal);
    x = map(map(cycle.x, "mul", size), "add", x);
  }
}

/**
 * Solves for one column. If A turns out to be singular with b outside its range, the result is the
 * best iterate from before rounding errors took over.
 */
export function restarted<T>(
  task: Task<T>,
  watch: Watch<T> = new Watch(task.problem, task.b),
): Run<T> {
  const run = cycles(task, watch),
    { status, iterations } = run,
    { b, options: { tolerance } } = task;
  if (status === "stopped" || !watch.started) return run;
  if (run.status === "converged" && !watch.doubts(run.x, tolerance)) return run;
  const exhausted = status === "stalled" || (status === "iteration-limit" && iterations >= b.rows);
  if (!watch.findsNullVector(exhausted)) return run;

  const own = run.status === "broken" ? undefined : watch.judged(run.x);
  if (status === "converged" && own!.residual <= 2 * tolerance) return run;
  const best = watch.best(own), { x } = best;
  const explained = own &&
    (own.residual < USEFUL * best.residual || own.residual <= watch.floor(x));
  if (explained && (status !== "converged" || task.options.normOfA)) return run;
  const residual = best.residual / (1 + reachOf(task, x, log2Length(b)));
  return { x, residual, iterations, status: best.residual <= tolerance ? "converged" : "singular" };
}
