// What `lowRank` returns: the factors as an SVD, their error, and how far each singular value may
// be off. The error is measured where A has entries or factors, and otherwise estimated.
import { shift } from "../../factor/mod.ts";
import { type AnyField, fp64, isHardware, ratio, unwrapped } from "../../field/mod.ts";
import {
  addProduct,
  matmul,
  Matrix,
  norm,
  type Operator,
  scratchCopy,
  scratchIn,
  shapeOf,
  shifted,
  shortNumber,
  subtract,
  subtractProduct,
  valuesOf,
  weighted,
  withWorkspace,
} from "../../matrix/mod.ts";
import {
  FactoredBase,
  type FactoredMatrix,
  factoredSum,
  leading,
  type LowRankFactors,
  negated,
} from "../factored.ts";
import {
  howFarOff,
  inCallersScale,
  log2Estimate,
  log2Hypot,
  log2Size,
  normCeiling,
  probedNorm,
  share,
  skewOf,
} from "../norms.ts";
import type { LowRankStep, RefinementStatus } from "../refinement.ts";
import { sketchFor } from "../sketch.ts";
import { recompress } from "../truncate.ts";
import { converted, log2FactoredSize, measuringField, PANEL, type Scaled } from "./input.ts";
import type { LowRankMethod, Plan } from "./options.ts";

/** How {@linkcode lowRank} ended. `"rank-limit"`: the rank ran out before the tolerance was met. */
export type LowRankStatus = RefinementStatus | "rank-limit";

/** A ≈ U · diag(S) · Vᵀ, with orthonormal U and V, and a positive, descending S. */
export interface LowRank<T> extends FactoredMatrix<T> {
  /** The method that ran. */
  readonly method: LowRankMethod;
  /** ‖A − U · diag(S) · Vᵀ‖ / ‖A‖ in the Frobenius norm. It is 0 for a zero matrix. */
  readonly error: number;
  /** `"estimated"` from random vectors, where the method saw only products with A. */
  readonly errorKind: "measured" | "estimated";
  /**
   * For each entry of S, a bound on its distance from that singular value of A. It rests on random
   * vectors, and fails with a chance of about 10⁻⁴ at most.
   */
  readonly valueErrors: readonly number[];
  /** Whether `error` meets the tolerance. Without one, whether the method ran its course. */
  readonly converged: boolean;
  /** Why it ended. */
  readonly status: LowRankStatus;
  /** The same in words, with what to try. */
  readonly message: string;
  /** The steps of refinement. It is empty without `low`. */
  readonly history: LowRankStep[];
}

/** With this many Gaussian vectors, an estimate's standard deviation is at most 13% of the norm. */
export const PROBES = 32;

/** Where the error is measured, fewer will do for `valueErrors`. No method gets as far as their stream. */
const FEW_PROBES = 8, OWN_STREAM = 1 << 30;

/** What is known of E = A − F, besides the relative error. */
interface Residual {
  /** E · G for a standard Gaussian G, in a field that is not simulated. */
  readonly EG: Matrix<unknown>;
  /** ‖E‖ if it was measured, and else Infinity. */
  readonly frobenius: number;
}

/** A field that is at least as precise, and draws and counts nothing. */
function unsimulatedField(field: AnyField): AnyField {
  return field.unitRoundoff < fp64.unitRoundoff ? unwrapped(field) : fp64;
}

function denseError(
  A: Matrix<unknown>,
  { U, S, V }: LowRankFactors<unknown>,
  G: Matrix<unknown>,
): Residual & { error: number } {
  const EG = Matrix.zeros(G.field, A.rows, G.cols);
  const left = weighted(U, S), sizes: number[] = [], errors: number[] = [];
  for (let start = 0; start < A.cols; start += PANEL) {
    const width = Math.min(PANEL, A.cols - start);
    withWorkspace(() => {
      const E = scratchCopy(A.block(0, start, A.rows, width), U.field);
      sizes.push(log2Size(E));
      errors.push(log2Size(subtractProduct(E, left, V.block(start, 0, width).transpose())));
      addProduct(EG, scratchIn(E, G.field), G.block(start, 0, width));
    });
  }
  const size = log2Hypot(errors);
  return { error: share(size, log2Hypot(sizes)), EG, frobenius: 2 ** size };
}

/** The relative error of F, which is in the form of an SVD. */
function errorOf<T>(
  A: Matrix<T> | Operator<T>,
  F: LowRankFactors<T>,
  { tolerance, seed, draw }: Plan,
): Pick<LowRank<T>, "error" | "errorKind"> & Residual {
  const measuring = measuringField(A.field, tolerance),
    wide = converted(F, measuring),
    field = unsimulatedField(measuring);
  const few = (field: AnyField): Matrix<unknown> =>
    sketchFor("gaussian", { field, rows: A.cols, cols: FEW_PROBES, seed, stream: OWN_STREAM })
      .dense;
  if (A instanceof Matrix) {
    const G = few(isHardware(measuring) ? measuring : field);
    return { ...denseError(A, wide, G), errorKind: "measured" };
  }
  if (A instanceof FactoredBase) {
    const E = factoredSum([converted(A, measuring), negated(wide)]);
    const size = log2FactoredSize(E, measuring),
      error = share(size, log2FactoredSize(A, measuring));
    return {
      error,
      errorKind: "measured",
      EG: converted(E, field).apply(few(field)),
      frobenius: 2 ** size,
    };
  }
  const G = draw("gaussian", { field: A.field, rows: A.cols, cols: PROBES }).dense;
  const AG = A.apply(G).to(measuring), EG = subtract(AG, wide.apply(G.to(measuring)));
  const size = log2Estimate(EG);
  const rough = share(size, log2Estimate(AG));
  // A good approximation knows ‖A‖ better than the probes do.
  const error = rough < 1 / 4 ? share(size, log2Hypot([log2Size(F.S), size])) : rough;
  return {
    error,
    errorKind: "estimated",
    EG: EG.field === field ? EG : EG.to(field),
    frobenius: Infinity,
  };
}

/**
 * With E = A − U · S · Vᵀ, the singular values of Uᵀ · A are within ‖Uᵀ · E‖₂ of S. Those of A are no
 * less, and their squares exceed them by at most ‖E‖₂², since the rest of A is orthogonal to U.
 *
 * @param isBest Whether F is a truncated SVD of A, so that only rounding has moved its values.
 */
function valueErrorsOf<T>(
  { A, exponent }: Scaled<T>,
  { U, S, V }: LowRankFactors<T>,
  { EG, frobenius }: Residual,
  isBest: boolean,
): number[] {
  if (S.rows === 0) return [];
  const { field } = A, plain = S.to(fp64), whole = Math.min(frobenius, probedNorm(EG));
  const basis = U.field === EG.field ? U : U.to(EG.field);
  const inside = Math.min(whole, probedNorm(matmul<unknown>(basis.transpose(), EG)));
  const outside = isBest ? 0 : whole, skew = skewOf(U) + skewOf(V);
  const noise = 2 * field.unitRoundoff * norm(plain);
  // The ceiling costs a pass over the entries, and only helps a poor approximation.
  const first = plain.get(0, 0);
  const ceiling = outside > first ? normCeiling(A, false, first + whole) : Infinity;
  return valuesOf(plain).map((s) => {
    const near = s + inside;
    const gain = outside === 0 ? 0 : outside * (outside / (Math.hypot(near, outside) + near));
    const above = Math.min(inside + gain, whole, ceiling - s);
    const bound = Math.max(inside, above) + skew * s + noise;
    return inCallersScale(bound, exponent, field, Math.max(A.rows, A.cols));
  });
}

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
