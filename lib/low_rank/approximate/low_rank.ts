import { Matrix } from "../../matrix/mod.ts";
import { FactoredBase, leading } from "../factored.ts";
import { cancels, entriesOf, type Scaled, scaledSource, type Source, sourceOf } from "./input.ts";
import { approximate, refineMatrix } from "./methods.ts";
import { type Plan, planFor } from "./plan.ts";
import { jointVerdict, LowRankResult, type Measured, measured, verdictOn } from "./result.ts";
import type { LowRank, LowRankInput, LowRankOptions } from "./types.ts";

/** Unless `rank` says otherwise, the factors of an operator hold at most this many numbers. */
const MOST_NUMBERS = 2 ** 25;
/** A run that only just misses its tolerance is repeated with one that is smaller by this factor. */
const TIGHTER = 0.7, RETRIES = 2;

/** A in the form that the plan needs. */
function inFormFor<T>(A: Source<T>, plan: Plan): Source<T> {
  const option = (["low", "product", "refine"] as const).find((name) => plan[name]);
  if (option) return entriesOf(A, option);
  const isDirect = plan.method === "svd" || plan.method === "qr";
  return isDirect && !(A instanceof FactoredBase) ? entriesOf(A, `method: "${plan.method}"`) : A;
}

/** Rounding errors, or the spread of an estimate, can carry a cut at the tolerance past it. */
function toTolerance<T>(problem: Scaled<T>, rank: number, goal: number, plan: Plan): Measured<T> {
  const { A } = problem, u = A.field.unitRoundoff;
  const isEstimated = !(A instanceof Matrix || A instanceof FactoredBase);
  let best: Measured<T> | undefined;
  for (let retry = 0;; retry++) {
    const tolerance = Math.max(u, goal * TIGHTER ** (retry + (isEstimated ? 1 / 2 : 0)));
    const F = approximate(A, { rank, tolerance }, plan);
    const run = measured(problem, F, plan, plan.method !== "qr");
    if (best === undefined || run.error < best.error) best = run;
    const isClose = run.error > goal && run.error < 2 * goal;
    if (!isClose || F.rank >= rank || tolerance === u || retry === RETRIES) return best;
  }
}

/**
 * Approximates A by U · diag(S) · Vᵀ, to a rank or a relative tolerance, and reports the error. A
 * may be dense, sparse or an operator. LowRankFactors, or a list of factors to add up, are recompressed
 * without being multiplied out. The result is an operator.
 *
 * @throws {OverflowError} If the largest singular value, or an operator's product, does not fit in
 * the field.
 *
 * @example
 * ```ts
 * import { fp64, lowRank, Matrix } from "@mixfield/linalg";
 * import { assertEquals, assertLess } from "@std/assert";
 *
 * const hilbert = Matrix.generate(fp64, 200, 150, (i, j) => 1 / (i + j + 1));
 * const { U, rank, error } = lowRank(hilbert, { tolerance: 1e-6 });
 * assertEquals([rank, U.rows, U.cols], [10, 200, 10]);
 * assertLess(error, 1e-6);
 * ```
 *
 * @example With most of the work in fp16
 * ```ts
 * import { fp16, fp64, lowRank, Matrix } from "@mixfield/linalg";
 * import { assert } from "@std/assert";
 *
 * const hilbert = Matrix.generate(fp64, 50, 50, (i, j) => 1 / (i + j + 1));
 * assert(lowRank(hilbert, { tolerance: 1e-12, low: fp16 }).converged);
 * ```
 */
export function lowRank<T>(A: LowRankInput<T>, options: LowRankOptions<NoInfer<T>>): LowRank<T> {
  const source = sourceOf(A), plan = planFor(source, options), { low, tolerance } = plan;
  const problem = scaledSource(inFormFor(source, plan)), X = problem.A, { rows: m, cols: n } = X;
  const isStored = X instanceof Matrix || X instanceof FactoredBase;
  const most = isStored ? Infinity : Math.ceil(MOST_NUMBERS / (m + n));
  const rank = Math.min(plan.rank ?? most, m, n);

  if (X instanceof FactoredBase && cancels(X)) {
    const message =
      `Rank 0: the terms cancel to within their rounding errors in ${X.field.name}, ` +
      "so no digit of the sum is known. If it is not zero, convert them to a wider field";
    const nothing = { F: leading(X, 0), error: 1, errorKind: "measured", valueErrors: [] } as const;
    return new LowRankResult(nothing, plan, { status: "stalled", message });
  }
  if (low !== undefined && rank > 0) {
    const run = refineMatrix(X as Matrix<T>, low, plan);
    const outcome = measured(problem, run.factors, plan);
    const verdict = jointVerdict(run, verdictOn(outcome, plan, rank), plan);
    return new LowRankResult(outcome, plan, verdict, run.history);
  }
  const outcome = tolerance === undefined || plan.method === "generalized-nystrom"
    ? measured(problem, approximate(X, { rank }, plan), plan, plan.method === "svd")
    : toTolerance(problem, rank, tolerance, plan);
  return new LowRankResult(outcome, plan, verdictOn(outcome, plan, rank));
}
