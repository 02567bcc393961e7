import { finer, fp64, isZero, widerField } from "../field/mod.ts";
import {
  checkFinite,
  checkMatrix,
  checkRightSide,
  Matrix,
  maxAbs,
  readable,
  SparseMatrix,
} from "../matrix/mod.ts";
import type { AnyMatrix } from "../refinement/mod.ts";
import { solveExactly } from "./exact.ts";
import { checkLeastSquaresOptions } from "./options.ts";
import { type Problem, residualNorm, weighted } from "./problem.ts";
import { defaultTolerance, findDependence } from "./rank/dependence.ts";
import { minimumNorm } from "./rank/minimum_norm.ts";
import { type Finding, type Job, Search } from "./refinement/search.ts";
import { describe, type Rank, uniqueness } from "./report.ts";
import type { LeastSquaresOptions, LeastSquaresResult } from "./types.ts";

/** A condition number this far below the reciprocal of the rank's tolerance settles the rank. */
const CLEAR = 1 / 16;

type Verdict = Finding & { readonly rank: number; readonly message: string };

/** The verdict on an x that has no error. */
function exactly(x: AnyMatrix, { A }: Problem, rank: number, conditionEstimate = 1): Verdict {
  const { name, unitRoundoff } = x.field, { rows, cols } = A;
  return {
    ...{ x, rank, status: "converged", limit: "field", method: "ls-ir", steps: 0 },
    message: `Solved exactly.${uniqueness({ rank, rows, cols, exact: true })}`,
    ...{ backwardError: 0, forwardErrorEstimate: unitRoundoff, conditionEstimate },
    factorization: unitRoundoff === 0 ? "lu" : "qr",
    fields: { working: name, factor: name, residual: name },
  };
}

/** Finds the rank, and the solution that goes with it. */
function refined(problem: Problem, job: Job): [Finding, Rank] {
  const { A } = problem, { rows, cols } = A, { working, options } = job;
  const { residual = widerField(working), rankTolerance = defaultTolerance(A) } = options;
  const search = new Search(problem, job, residual, working);
  const full = { rows, cols, rank: Math.min(rows, cols), exact: true };

  // Most problems show their full rank by converging, which saves a pivoted factorization.
  const quick = search.quick();
  const clear = quick?.status === "converged" && quick.conditionEstimate * rankTolerance <= CLEAR;
  if (clear) return [quick, full];

  options.onProgress?.("Finding the rank");
  const dependence = findDependence(A, rankTolerance);
  if (!dependence) return [quick ?? search.run(), full];
  const { chosen, exact } = dependence;
  return [minimumNorm(problem, dependence, job), { rows, cols, rank: chosen.length, exact }];
}

function verdictOn(problem: Problem, job: Job): Verdict {
  const { A, b } = problem, { working, options } = job;
  if (isZero(working, maxAbs(A))) return exactly(Matrix.zeros(working, A.cols, b.cols), problem, 0);
  if (working.unitRoundoff === 0) {
    const { x, rank, condition } = solveExactly(problem);
    return exactly(x, problem, rank, condition);
  }
  const [found, rank] = refined(problem, job);
  const verdict = { ...found, rank: rank.rank, message: describe(found, rank, options) };
  if (rank.exact || options.rankTolerance !== undefined) return verdict;
  // The stored problem has another solution, and the caller has not asked for a nearby one.
  const status = found.status === "converged" ? "singular" : found.status;
  return { ...verdict, status, forwardErrorEstimate: Infinity };
}

/**
 * The x that minimizes ‖b − A · x‖₂ for one or more right-hand sides, to the accuracy of their field,
 * or word that it could not be found. Check `converged`. If many x do so, because A is wide or rank
 * deficient, it gives the shortest. A sparse A is made dense.
 *
 * It scales A, factors it in the cheapest precision that pays, and refines x together with its
 * residual, so that a large residual costs no accuracy. If that stalls it goes on to wider fields. Each
 * choice can be fixed by an option, and is then never changed.
 *
 * @throws {SingularMatrixError} If the last factorization that it may try loses the rank of A.
 * @throws {OverflowError} If that factorization, or x, does not fit in its field.
 *
 * @example
 * ```ts
 * import { fp64, leastSquares, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[1, 0], [1, 1], [1, 2]]);
 * const { x, converged, rank } = leastSquares(A, Matrix.vector(fp64, [1, 6, 5]));
 * assertEquals([converged, rank, x.toArray()], [true, 2, [[2], [2]]]);
 * ```
 */
export function leastSquares<T>(
  A: Matrix<T> | SparseMatrix<T>,
  b: Matrix<T>,
  options: LeastSquaresOptions<NoInfer<T>> = {},
): LeastSquaresResult<T> {
  if (A instanceof SparseMatrix) return leastSquares(A.toMatrix(), b, options);
  checkMatrix(A, "A");
  checkRightSide(A, b, "b");
  checkLeastSquaresOptions(options, A.field);
  checkFinite(A, "A");
  const problem = weighted(A, b, options.weights),
    job: Job = { working: A.field, options, history: [] };
  const { x, limit: _, message, status, rank, ...report } = verdictOn(problem, job);
  return readable({
    ...{ x: x as Matrix<T>, converged: status === "converged", status, message, rank },
    residualNorm: residualNorm(problem, x, finer(fp64, widerField(A.field))),
    ...report,
    history: job.history,
  }, "LeastSquaresResult");
}
