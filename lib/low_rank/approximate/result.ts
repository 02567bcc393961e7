// From the factors that a method gives to what `lowRank` returns.
import { shapeOf, shifted, shortNumber, valuesOf } from "../../matrix/mod.ts";
import { shift } from "../../factor/mod.ts";
import { ratio } from "../../field/mod.ts";
import { FactoredBase, type FactoredMatrix, leading, type LowRankFactors } from "../factored.ts";
import { recompress } from "../truncate.ts";
import { howFarOff } from "../value_errors.ts";
import { errorOf } from "./error.ts";
import type { Scaled } from "./input.ts";
import type { Plan } from "./plan.ts";
import type { LowRank } from "./types.ts";
import { valueErrorsOf } from "./value_errors.ts";

/** The final factors, in the caller's scale, and their error. */
export type Measured<T> = Pick<LowRank<T>, "error" | "errorKind" | "valueErrors"> & {
  readonly F: FactoredMatrix<T>;
};

type Verdict = Pick<LowRank<unknown>, "status" | "message">;

/** A singular value up to this many units of roundoff of the largest is taken for a zero. */
const NOISE = 4;

/** Whether the plan gives the truncated SVD of A itself. */
const isBest = ({ method, low }: Plan): boolean => method === "svd" && low === undefined;

/** Brings any factors into the form of an SVD, and finds the error of exactly what is returned. */
export function measured<T>(
  { A, exponent }: Scaled<T>,
  factors: LowRankFactors<T>,
  plan: Plan,
  isSvd = false,
): Measured<T> {
  const { field } = A, { U, S, V } = isSvd ? factors : recompress(factors, {});
  const values = shift(S.clone(), exponent, "The largest singular value");
  // A tolerance decides for itself what counts. Values can also underflow on their way back.
  const least = plan.tolerance === undefined ? NOISE * field.unitRoundoff : 0;
  const count = valuesOf(values).filter((s) => ratio(field, s, values.get(0, 0)) > least).length;
  const F = leading({ U, S: values, V }, count);
  const scaled = { U: F.U, S: shifted(F.S, -exponent, field), V: F.V };
  const { error, errorKind, ...residual } = errorOf(A, scaled, plan);
  const valueErrors = valueErrorsOf({ A, exponent }, scaled, residual, isBest(plan));
  return { F, error, errorKind, valueErrors };
}

/** How a run ended that was allowed a rank of `cap`. */
export function verdictOn<T>(
  { F, error, errorKind }: Measured<T>,
  plan: Plan,
  cap: number,
): Verdict {
  const { rank, tolerance } = plan, { name } = F.field;
  const outcome = `Rank ${F.rank}, with ${errorKind === "measured" ? "a" : "an"} ${errorKind} ` +
    `error of ${shortNumber(error)}`;
  if (tolerance !== undefined) {
    if (error <= tolerance) return { status: "converged", message: outcome };
    const missed = `${outcome}, misses the tolerance ${shortNumber(tolerance)}`;
    return F.rank >= cap && cap < Math.min(F.rows, F.cols)
      ? { status: "rank-limit", message: `${missed}: allow more with rank, or ask for less` }
      : {
        status: "stalled",
        message:
          `${missed}: rounding errors in ${name} allow no less. Ask for less, or convert A ` +
          "to a wider field",
      };
  }
  if (!(error < 1) && rank !== 0) {
    const cure = plan.method === "generalized-nystrom" ? "a larger leftOversample or " : "";
    return {
      status: "stalled",
      message: `${outcome}, is no better than zero: try ${cure}wider fields`,
    };
  }
  const note = F.rank >= rank!
    ? ""
    : F.rank === Math.min(F.rows, F.cols)
    ? `: a ${shapeOf(F)} matrix has no more`
    : `: the other singular values are zero to the precision of ${name}`;
  return { status: "converged", message: outcome + note };
}

/** The verdict of a refinement, unless that on the final factors knows better. */
export function jointVerdict(run: Verdict, final: Verdict, plan: Plan): Verdict {
  if (run.status === "converged") return final.status === "converged" ? run : final;
  const met = final.status === "converged" && plan.tolerance !== undefined;
  return met || (run.status === "stalled" && final.status === "rank-limit") ? final : run;
}

/** What `lowRank` returns. */
export class LowRankResult<T> extends FactoredBase<T> implements LowRank<T> {
  readonly method: LowRank<T>["method"];
  readonly error: number;
  readonly errorKind: LowRank<T>["errorKind"];
  readonly valueErrors: readonly number[];
  readonly converged: boolean;
  readonly status: LowRank<T>["status"];
  readonly message: string;
  readonly history: LowRank<T>["history"];

  constructor(
    outcome: Measured<T>,
    plan: Plan,
    { status, message }: Verdict,
    history: LowRank<T>["history"] = [],
  ) {
    super(outcome.F);
    this.method = plan.method;
    this.error = outcome.error;
    this.errorKind = outcome.errorKind;
    this.valueErrors = outcome.valueErrors;
    this.converged = status === "converged";
    this.status = status;
    const cure = plan.method === "randomized"
      ? 'For better ones, raise power, or use method: "svd"'
      : 'For better ones, raise the rank, or use method: "svd"';
    this.message = isBest(plan) || this.rank === 0
      ? message
      : `${message}. ${howFarOff("singular values", this.S, this.valueErrors, cure)}`;
    this.history = history;
  }
}
