// Each method of `lowRank`, from a checked and scaled matrix to factors.
import type { AnyField } from "../../field/mod.ts";
import { type Matrix, shifted } from "../../matrix/mod.ts";
import { FactoredBase, type FactoredMatrix, factoredSum } from "../factored.ts";
import { finishGeneralizedNystrom } from "../finish.ts";
import { lowToleranceFor, type RefinedLowRank, refineLowRank } from "../refinement.ts";
import { sampleColumns, sampleRows } from "../sketch/sampling.ts";
import { recompress, truncatedQr, truncatedSvd, type Truncation } from "../truncate.ts";
import { adaptiveSvd } from "./adaptive.ts";
import { fixedRankSteps, rightSketch, runSteps } from "./fixed_rank.ts";
import type { Source } from "./input.ts";
import type { Plan } from "./plan.ts";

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
export function approximate<T>(A: Source<T>, stop: Truncation, plan: Plan): FactoredMatrix<T> {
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
export function refineMatrix<T>(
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
