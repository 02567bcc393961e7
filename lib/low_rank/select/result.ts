// The results of the selections.
import {
  checkFinite,
  checkMatrix,
  columnsOf,
  type Matrix,
  maxAbs,
  readable,
  shiftRows,
  shortNumber,
} from "../../matrix/mod.ts";
import { roundingLevel, shift } from "../../factor/mod.ts";
import { type AnyField, log2Abs } from "../../field/mod.ts";
import { outerProduct } from "../factored.ts";
import { log2Size, share } from "../sizes.ts";
import type { Cur, SelectionReport, SelectionStatus } from "./types.ts";

/** What a method tells of its work. */
export interface Effort {
  readonly examined?: number;
  readonly swaps?: number;
  /** Whether a swap was still due after `maxSteps` of them. */
  readonly capped?: boolean;
}

/** The work of several runs. */
export function totalEffort(runs: readonly Effort[]): Effort {
  const total = (name: "examined" | "swaps"): number =>
    runs.reduce((sum, run) => sum + (run[name] ?? 0), 0);
  const capped = runs.some((run) => run.capped);
  return { examined: total("examined"), swaps: total("swaps"), capped };
}

/** The approximation 2^exponent · left · rightᵀ, and how it came about. */
export interface Outcome<T>
  extends Effort, Pick<SelectionReport<T>, "method" | "error" | "errorKind" | "norm"> {
  readonly left: Matrix<T>;
  readonly right: Matrix<T>;
  readonly exponent: number;
  readonly rank: number;
  /** The rank that was asked for. */
  readonly wanted: number;
  /** A bound that costs more than its method is a function, which runs when it is first read. */
  readonly bound: number | (() => number);
}

/** Says that the rank was lowered, if it was. */
export function lowering(field: AnyField, wanted: number, rank: number): string {
  if (rank >= wanted) return "";
  return `. The rank was lowered from ${wanted} to ${rank}, the numerical rank in ${field.name}`;
}

/** The status and the message. */
export function verdict(
  field: AnyField,
  outcome: Effort & Pick<Outcome<unknown>, "error" | "bound" | "wanted" | "rank">,
): [SelectionStatus, string] {
  const { error, bound, wanted, rank, capped, swaps } = outcome;
  const found = `A relative error of ${shortNumber(error)}`, note = lowering(field, wanted, rank);
  if (capped) {
    return ["step-limit", `${found} after ${swaps} swaps, with more due: raise maxSteps${note}`];
  }
  if (typeof bound === "number" && !(error <= bound)) {
    return [
      "bound-missed",
      `${found} misses the bound ${shortNumber(bound)}, because of rounding errors in ` +
      `${field.name}: use method: "early-stop", a lower rank or a wider field${note}`,
    ];
  }
  return [note ? "rank-lowered" : "converged", found + note];
}

/** The result with the given `parts`, which consoles show under `title`. */
export function selectionResult<T, Parts extends object>(
  title: string,
  parts: Parts,
  outcome: Outcome<T>,
  note = "",
): Parts & SelectionReport<T> {
  const {
    method,
    rank,
    error,
    errorKind,
    norm,
    left,
    right,
    exponent,
    examined = 0,
    swaps = 0,
    capped,
  } = outcome;
  const [status, message] = verdict(left.field, outcome), factored = outerProduct(left, right);
  let bound = capped ? Infinity : outcome.bound;

  const product = (name: "apply" | "applyTransposed") => (X: Matrix<T>): Matrix<T> => {
    checkMatrix(X, "X");
    checkFinite(X, "X");
    const size = log2Size(X), e = size === -Infinity ? 0 : Math.ceil(size);
    return shift(factored[name](shiftRows(X.clone(), [-e])), exponent + e, "The product");
  };
  return readable({
    ...parts,
    ...{ method, rank, error, errorKind, norm },
    get bound(): number {
      return typeof bound === "number" ? bound : bound = bound();
    },
    converged: status === "converged" || status === "rank-lowered",
    ...{ status, message: message + note, examined, swaps },
    toMatrix: () => shift(factored.toMatrix(), exponent, "An entry of the approximation"),
    apply: product("apply"),
    applyTransposed: product("applyTransposed"),
  }, title);
}

/**
 * The result for C · U · R ≈ A, where log₂ ‖A‖ is `size`. The product cancels, so that merely to round U
 * changes it by about u · √Σ (‖C(:, i)‖ · Uᵢⱼ · ‖R(j, :)‖)². The message tells if that is above `error`.
 */
export function curResult<T>(
  parts: Pick<Cur<T>, "rows" | "cols" | "C" | "U" | "R">,
  outcome: Outcome<T>,
  size: number,
): Cur<T> {
  const { C, U, R } = parts, { field } = U;
  const sizeOf = (x: Matrix<T>): number =>
    outcome.norm === "max" ? log2Abs(field, maxAbs(x)) : log2Size(x);
  const [ofC, ofR] = [C, R.transpose()].map((X) => columnsOf(X).map(sizeOf));
  let squares = 0;
  ofC.forEach((c, i) =>
    ofR.forEach((r, j) => squares += share(c + log2Abs(field, U.get(i, j)) + r, size) ** 2)
  );
  const loss = field.unitRoundoff * Math.sqrt(squares);
  const note = loss > Math.max(outcome.error, roundingLevel(field, Math.max(C.rows, R.cols)))
    ? `. Multiplied out, C · U · R errs by about ${shortNumber(loss)}: use toMatrix or apply`
    : "";
  return selectionResult("Cur", parts, outcome, note);
}
