// Each column of b in turn: as it is given, and again in the middle of the range if that is needed.
import { checkNoOverflow } from "../factor/mod.ts";
import { copyInto, Matrix, readable, shiftRows } from "../matrix/mod.ts";
import { isTiny, log2Size } from "./centring.ts";
import type { Problem } from "./problem.ts";
import { type Method, restarted, type Run, type Task } from "./restarts.ts";
import { Watch } from "./singular.ts";
import type { KrylovIteration, KrylovOptions, KrylovResult, KrylovStatus } from "./types.ts";

const times = <T>(x: Matrix<T>, exponent: number): Matrix<T> => shiftRows(x.clone(), [exponent]);

/** Whether overflow or underflow may have spoilt a run, for an A of norm 2^log2Norm. */
function needsRoom<T>(
  { problem, b, options }: Task<T>,
  { status }: Run<T>,
  log2Norm: number,
): boolean {
  const { field } = b, log2b = log2Size(b);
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
function centred<T>(task: Task<T>): { task: Task<T>; exponent: number } {
  const { problem, exponent: ofA } = task.problem.centred();
  const ofB = -Math.floor(log2Size(task.b)), exponent = ofB - ofA;
  const b = times(task.b, ofB), start = times(task.start, exponent);
  const options = { ...task.options, normOfA: 2 ** (Math.log2(task.options.normOfA ?? 0) + ofA) };
  return { task: { ...task, problem, b, start, options }, exponent };
}

/** A second run, on the centred task. It is undefined if the first should stand. */
function secondRun<T>(given: Task<T>, first: Run<T>): Run<T> | undefined {
  const { task, exponent } = centred(given);
  const checked = (x: Matrix<T>): Run<T> =>
    restarted({
      ...task,
      start: times(x, exponent),
      options: { ...task.options, maxIterations: 0 },
    });

  const before = first.status === "broken" ? first : checked(first.x);
  if (first.status === "converged" && before.status === "converged") return undefined;
  const second = restarted(task);
  if (second.status === "broken") {
    return first.status === "broken" || first.status === "converged" ? second : undefined;
  }
  const x = checkNoOverflow(times(second.x, -exponent), "the solution");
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

/** Solves for each column of b in turn. After a stop, the columns that are left keep their start. */
export function solveColumns<T>(
  method: Method<T>,
  problem: Problem<T>,
  b: Matrix<T>,
  options: KrylovOptions<T>,
): KrylovResult<T> {
  const x = options.start?.clone() ?? Matrix.zeros(b.field, b.rows, b.cols);
  const { tolerance = Math.sqrt(b.field.unitRoundoff) } = options, history: KrylovIteration[] = [];
  let status: KrylovStatus = "converged", residual = 0, iterations = 0, stopped = false;

  for (let column = 0; column < b.cols; column++) {
    const task: Task<T> = {
      ...{ method, problem, b: b.column(column), start: x.column(column).clone() },
      options: { ...options, tolerance, ...stopped ? { maxIterations: 0 } : {} },
      record(figures) {
        history.push({ column, ...figures });
        stopped = options.onIteration?.(history.at(-1)!) === false;
        return !stopped;
      },
    };
    const watch = new Watch(problem, task.b), earlier = history.length;
    let run = restarted(task, watch);
    if (!stopped && needsRoom(task, run, watch.log2Norm)) {
      const second = secondRun(task, run);
      if (second) history.splice(earlier, run.iterations);
      else history.length = earlier + run.iterations;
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
  const count = `${iterations} ${iterations === 1 ? "iteration" : "iterations"}`;
  const message = `${method.name} ${VERDICTS[status]} after ${count}, with a relative residual ` +
    `of ${residual.toExponential(1)}.${ADVICE[status]}`;
  const converged = status === "converged";
  return readable({ x, converged, status, message, residual, iterations, history }, "KrylovResult");
}
