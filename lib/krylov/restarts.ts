// Cycles of a Krylov method, each from the true residual, until that residual is small.
import { BreakdownError, NotPositiveDefiniteError } from "../factor/errors.ts";
import { log2Abs } from "../field/scalars.ts";
import { allFinite } from "../matrix/checks.ts";
import { Matrix } from "../matrix/matrix.ts";
import { norm2 } from "../matrix/norms.ts";
import { copyInto, map } from "../matrix/operations.ts";
import { readable } from "../matrix/readable.ts";
import { columnScales } from "../matrix/scaling.ts";
import type { Apply, Cycle, CycleSettings } from "./cycle.ts";
import type { Problem } from "./problem.ts";
import type { KrylovIteration, KrylovOptions, KrylovResult, KrylovStatus } from "./types.ts";

/** A Krylov method, as the restarts see it. */
export interface Method<T> {
  readonly name: string;
  /** The iterations in a cycle, unless the caller sets them. */
  readonly restart: number;
  cycle(apply: Apply<T>, r: Matrix<T>, settings: CycleSettings<T>): Cycle<T>;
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

function solveColumn<T>(
  method: Method<T>,
  problem: Problem<T>,
  [b, x]: Matrix<T>[],
  options: KrylovOptions<T>,
  record: (iteration: Omit<KrylovIteration, "column">) => boolean,
): Ending<T> {
  const { field } = b, log2b = log2Length(b);
  const { tolerance = Math.sqrt(field.unitRoundoff), normOfA = 0, flexible } = options;
  const { maxIterations = Math.max(100, 10 * b.rows), restart = method.restart } = options;
  if (log2b === -Infinity) return { x: b, status: "converged", residual: 0, iterations: 0 };
  let iterations = 0, stopped = false, idle = 0, promised = false, best = { x, residual: Infinity };
  let margin = 1, expected = Infinity;

  for (;;) {
    const r = map(b.clone(), "sub", problem.apply(x));
    if (!allFinite(r) || !allFinite(x)) throw breakdown(method.name, x, iterations);
    const reach = 2 ** (Math.log2(normOfA) + log2Length(x) - log2b);
    const residual = 2 ** (log2Length(r) - log2b) / (1 + reach);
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
      return w;
    };
    const cycle = method.cycle(apply, map(r, "div", size), {
      ...{ flexible, tolerance: goal },
      maxIterations: Math.min(restart, maxIterations - iterations),
      observe(left) {
        gained = left;
        stopped = !record({ iteration: ++iterations, residual: residual * left, product });
        return !stopped;
      },
    });
    if (cycle.indefinite) throw breakdown(method.name, x, iterations, cycle.indefinite);
    promised = cycle.converged || !(gained < 1 - field.unitRoundoff);
    expected = residual * Math.max(gained, goal);
    x = map(map(cycle.x, "mul", size), "add", x);
  }
}

const ADVICE: Record<KrylovStatus, string> = {
  "converged": "",
  "stopped": "",
  "iteration-limit": " Raise maxIterations, or use a better preconditioner.",
  "stalled": " Try a larger tolerance, a longer restart, a wider field or a better preconditioner.",
};
const VERDICTS: Record<KrylovStatus, string> = {
  "converged": "converged",
  "iteration-limit": "did not converge",
  "stalled": "stalled",
  "stopped": "was stopped",
};

/** Solves for each column of b in turn. After a stop, the columns that are left keep their start. */
export function restarted<T>(
  method: Method<T>,
  problem: Problem<T>,
  b: Matrix<T>,
  options: KrylovOptions<T>,
): KrylovResult<T> {
  const x = options.start?.clone() ?? Matrix.zeros(b.field, b.rows, b.cols);
  const history: KrylovIteration[] = [];
  let status: KrylovStatus = "converged", residual = 0, iterations = 0, stopped = false;

  for (let column = 0; column < b.cols; column++) {
    const settings = stopped ? { ...options, maxIterations: 0 } : options;
    const columns = [b.column(column), x.column(column).clone()];
    const ending = solveColumn(method, problem, columns, settings, (figures) => {
      history.push({ column, ...figures });
      stopped = options.onIteration?.(history.at(-1)!) === false;
      return !stopped;
    });
    copyInto(x.column(column), ending.x);
    if (ending.status !== "converged") status = stopped ? "stopped" : ending.status;
    residual = Math.max(residual, ending.residual);
    iterations = Math.max(iterations, ending.iterations);
  }
  const count = `${iterations} ${iterations === 1 ? "iteration" : "iterations"}`;
  const message = `${method.name} ${VERDICTS[status]} after ${count}, with a relative residual ` +
    `of ${residual.toExponential(1)}.${ADVICE[status]}`;
  const converged = status === "converged";
  return readable({ x, converged, status, message, residual, iterations, history }, "KrylovResult");
}
