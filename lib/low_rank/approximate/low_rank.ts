// `lowRank`: it runs the chosen method on a checked and scaled matrix, and measures the result.
import type { AnyField } from "../../field/mod.ts";
import {
  checkChoice,
  checkCount,
  checkFlag,
  checkOptions,
  Matrix,
  shifted,
} from "../../matrix/mod.ts";
import { FactoredBase, type FactoredMatrix, factoredSum, leading } from "../factored.ts";
import { lowToleranceFor, type RefinedLowRank, refineLowRank } from "../refinement.ts";
import { sampleColumns, sampleRows } from "../sketch.ts";
import {
  finishGeneralizedNystrom,
  recompress,
  truncatedQr,
  truncatedSvd,
  type Truncation,
} from "../truncate.ts";
import {
  cancels,
  entriesOf,
  type LowRankInput,
  type Scaled,
  scaledSource,
  type Source,
  sourceOf,
} from "./input.ts";
import { type LowRankOptions, type Plan, planFor } from "./options.ts";
import { adaptiveSvd, fixedRankSteps, rightSketch, runSteps } from "./randomized.ts";
import {
  jointVerdict,
  type LowRank,
  LowRankResult,
  type Measured,
  measured,
  verdictOn,
} from "./result.ts";

/** Section 3.1 of Kressner and Lam. Neither product waits for the other, so one pass would do. */
function generalizedNystrom<T>(A: Source<T>, rank: number, plan: Plan): FactoredMatrix<T> {
  const { field, rows } = A, Omega = rightSketch(A, rank, plan);
  const { leftOversample = Math.max(2, Math.ceil(Omega.cols / 5)), sketch } = plan;
  const Psi = plan.draw(plan.leftSketch ?? (typeof sketch === "string" ? sketch : undefined), {
    ...{ field, rows, name: "leftSketch" },
    cols: Omega.cols + leftOversample,
    least: Math.min(Omega.cols, rows),
  });
  const X = sampleColumns(A, Omega), W = sampleRows(A, Psi).transpose();
  return recompress(finishGeneralizedNystrom(X, W, Psi.applyTransposed(X), plan.cutoff), { rank });
}

/** Runs the method in the field of A, which is dense or factored for `"svd"` and `"qr"`. */
function approximate<T>(A: Source<T>, stop: Truncation, plan: Plan): FactoredMatrix<T> {
  const { method } = plan, { rank = Infinity, tolerance } = stop;
  if (method === "generalized-nystrom") return generalizedNystrom(A, rank, plan);
  if (method === "randomized") {
    if (tolerance !== undefined) return adaptiveSvd(A, stop, plan);
    return runSteps(fixedRankSteps(A, rank, plan));
  }
  const truncate = method === "qr" ? truncatedQr : truncatedSvd;
  return A instanceof FactoredBase ? recompress(A, stop, truncate) : truncate(A as Matrix<T>, stop);
}

/** Algorithm 2.1 of Robeyns, with one method for both lra and recompress, as in its section 2.3. */
function refineMatrix<T>(
  A: Matrix<T>,
  low: AnyField,
  plan: Plan,
): RefinedLowRank<FactoredMatrix<T>, number> {
  const { field } = A, { rank, tolerance, method, maxSteps, onStep } = plan;
  const { lowTolerance = lowToleranceFor(low, method === "qr" ? 1 / 8 : 1 / 4) } = plan;
  return refineLowRank<T, FactoredMatrix<T>, number>(A, {
    lra(E, accuracy, exponent, step) {
      // The error of an approximation of rank k can have twice that rank.
      const stop = { rank: rank && (step === 0 ? rank : 2 * rank), tolerance: accuracy };
      const { U, S, V } = approximate(E, stop, plan);
      return new FactoredBase({ U: U.to(field), S: shifted(S, exponent, field), V: V.to(field) });
    },
    decompress: (F) => F.toMatrix(),
    recompress(F, correction, accuracy) {
      const sum = factoredSum([F, correction]), stop = { rank, tolerance: accuracy };
      // Only the SVD is sure not to lose at a fixed rank what the correction has gained.
      return rank === undefined ? approximate(sum, stop, plan) : recompress(sum, stop);
    },
    rank: (F) => F.rank,
  }, { low, tolerance, lowTolerance, adapts: plan.lowTolerance === undefined, maxSteps, onStep });
}

/** Unless `rank` says otherwise, the factors of an operator hold at most this many numbers. */
const MOST_NUMBERS = 1 << 25;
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

// The cost model of sections 2.2.2 and 2.5.5 of Robeyns, "Mixed precision algorithms for low-rank
// matrix and tensor approximations".

/** The flops of a kernel for each entry and each unit of rank: c₁, and c₂ for decompressing. */
const LRA = { qr: 4, randomized: 6 }, DECOMPRESS = 2;
/** The flops for each entry of the error's norm and of its scaling. */
const NORM_AND_SCALE = 3;

/** The options of {@linkcode lowRankCost}. */
export interface LowRankCostOptions {
  /** The time of a flop in the low field, where one in the high field takes 1. */
  readonly lowTime: number;
  /** The default is `"qr"`. Tensor kernels cost as `"randomized"` does. */
  readonly method?: "qr" | "randomized";
  /** Whether factors are multiplied out at the low field's speed, as on a tensor core. */
  readonly blockFma?: boolean;
}

/** Times, in flops of the high field for each entry of the matrix. */
export interface LowRankCost {
  /** With refinement from the low field. */
  readonly refined: number;
  /** All in the high field. */
  readonly direct: number;
}

/**
 * Predicts whether refinement pays on hardware that has the low field, by formula (2.41) of Robeyns.
 *
 * @param ranks The rank after each step, as in the `history` of {@linkcode lowRank}.
 *
 * @example
 * ```ts
 * import { lowRankCost } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const cost = lowRankCost([14, 42], { lowTime: 1 / 2, method: "randomized" });
 * assertEquals(cost, { refined: 241, direct: 252 });
 * ```
 */
export function lowRankCost(ranks: readonly number[], options: LowRankCostOptions): LowRankCost {
  if (!Array.isArray(ranks) || ranks.length === 0) {
    throw new TypeError("ranks must list the rank after each step, as in [14, 42]");
  }
  ranks.forEach((rank, i) => checkCount(rank, `ranks[${i}]`));
  checkOptions(options, ["lowTime", "method", "blockFma"], "lowRankCost");
  const { lowTime, method = "qr", blockFma = false } = options;
  checkChoice(method, Object.keys(LRA), "method");
  checkFlag(blockFma, "blockFma");
  if (!(Number.isFinite(lowTime) && lowTime > 0)) {
    throw new RangeError(`lowTime must be a positive number such as 0.5, but it is ${lowTime}`);
  }

  const lra = lowTime * LRA[method], decompress = (blockFma ? lowTime : 1) * DECOMPRESS;
  let refined = lra * ranks[0];
  for (let i = 1; i < ranks.length; i++) {
    refined += lra * (ranks[i] + ranks[i - 1]) + decompress * ranks[i - 1] + NORM_AND_SCALE;
  }
  return { refined, direct: LRA[method] * ranks[ranks.length - 1] };
}
