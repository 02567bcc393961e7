// The minimum-norm solution of a rank-deficient problem, from three problems of full rank. With C the
// independent columns of A, and but for their order,
//
//   1. Z makes C · Z the other columns, so that A = C · [I Z];
//   2. y solves the problem for C alone;
//   3. x is the shortest solution of [I Z] · x = y.
//
// All three are solved in the field of the residuals, and x is rounded once.
import { checkNoOverflow, OverflowError } from "../../factor/mod.ts";
import { type AnyField, log2Abs, widerField } from "../../field/mod.ts";
import {
  columnsAt,
  copyInto,
  extremes,
  map,
  Matrix,
  mixedProduct,
  norm,
  shiftEntries,
} from "../../matrix/mod.ts";
import {
  type AnyMatrix,
  forwardError,
  log2Sizes,
  log2Sum,
  relativeSize,
  SETTLED,
  worstRatio,
} from "../../refinement/mod.ts";
import { carrierOf, type Problem } from "../problem.ts";
import { type Finding, type Job, Search, WIDENINGS } from "../refinement/search.ts";
import { type Dependence, equilibrate } from "./dependence.ts";

/** [I Z] with its columns in the order of A's, and log₂ of a bound on the error of each entry. */
function coefficients(
  A: AnyMatrix,
  { chosen, rowsFirst }: Dependence,
  wide: AnyField,
  fit: (problem: Problem) => Finding,
): { G: AnyMatrix; log2Error: number } {
  const E = A.to(carrierOf(A.field, wide)),
    e = equilibrate(E, rowsFirst),
    isChosen = new Set(chosen);
  const others = e.map((_, j) => j).filter((j) => !isChosen.has(j));
  const found = fit({ A: columnsAt(E, chosen), b: columnsAt(E, others) });
  const Z = shiftEntries(found.x.clone(), (i, j) => e[others[j]] - e[chosen[i]]);
  const G = Matrix.zeros(wide, chosen.length, A.cols);
  chosen.forEach((j, i) => G.set(i, j, wide.one));
  others.forEach((j, k) => copyInto(G.column(j), Z.column(k)));
  const reach = extremes(log2Sizes(found.x).map((size, k) => size + e[others[k]])).most -
    extremes(chosen.map((j) => e[j])).least;
  return {
    G: checkNoOverflow(G, "the dependence among the columns of A"),
    log2Error: reach === -Infinity ? reach : Math.log2(found.forwardErrorEstimate) + reach,
  };
}

/** How far A · x is from C · y, beside ‖A‖ · ‖x‖ + ‖b‖: the change to b that makes x as good as y. */
function misfit({ A, b }: Problem, C: AnyMatrix, x: AnyMatrix, y: AnyMatrix): number {
  const { field } = y, gap = mixedProduct(Matrix.zeros(field, A.rows, x.cols), C, y, 1);
  const log2Norm = log2Abs(field, norm(A.to(field), "infinity")), sides = log2Sizes(b);
  return worstRatio(
    log2Sizes(mixedProduct(gap, A, x.to(field), -1)),
    log2Sizes(x).map((size, j) => log2Sum(log2Norm + size, sides[j])),
  );
}

function solveIn(problem: Problem, dependence: Dependence, job: Job, wide: AnyField): Finding {
  const { working } = job, u = working.unitRoundoff, stages: Finding[] = [];
  function fit(part: Problem): Finding {
    stages.push(new Search(part, job, wide, wide).run());
    return stages.at(-1)!;
  }
  const { G, log2Error } = coefficients(problem.A, dependence, wide, fit);
  const C = columnsAt(problem.A, dependence.chosen), basic = fit({ ...problem, A: C });
  const shortest = fit({ A: G, b: basic.x }),
    x = checkNoOverflow(shortest.x.to(working), "the solution");

  // ‖G⁺‖₂ ≤ 1, so to first order ‖δx‖₂ ≤ ‖δy‖₂ + 2 · ‖δZ‖₂ · ‖x‖₂.
  const fromY = basic.forwardErrorEstimate * Math.sqrt(G.rows) * relativeSize(basic.x, shortest.x);
  const fromZ = 2 * Math.sqrt(G.rows * (G.cols - G.rows) * G.cols) * 2 ** log2Error;
  const unseen = shortest.forwardErrorEstimate + fromY + fromZ;
  const seen = relativeSize(map(x.to(wide), "sub", shortest.x), shortest.x);
  const failed = stages.find(({ status }) => status !== "converged");
  const sound = seen <= SETTLED * u && seen + unseen < 1 / 2;
  return {
    ...basic,
    x,
    status: failed?.status ?? (sound ? "converged" : "stalled"),
    backwardError: Math.max(basic.backwardError, misfit(problem, C, x, basic.x)),
    forwardErrorEstimate: forwardError(seen + unseen, u),
    limit: failed?.limit ?? (unseen > u ? "residual" : "field"),
  };
}

/** Solves a problem whose rank is above 0 and below both its dimensions. */
export function minimumNorm(problem: Problem, dependence: Dependence, job: Job): Finding {
  const { residual, factor } = job.options;
  job.inParts = true;
  for (let wide = residual ?? widerField(job.working), k = 0;; wide = widerField(wide), k++) {
    const final = residual !== undefined || k === WIDENINGS;
    try {
      const found = solveIn(problem, dependence, job, wide);
      const hopeless = found.limit === "method" &&
        (factor !== undefined || found.status !== "stalled");
      if (final || hopeless || found.limit === "field") return found;
    } catch (error) {
      if (final || wide.largest === undefined || !(error instanceof OverflowError)) throw error;
    }
  }
}
