// The options and results that `selectColumns`, `cur` and `crossApproximation` share.
import { roundingLevel, shift } from "../../factor/mod.ts";
import { type AnyField, type Field, log2Abs } from "../../field/mod.ts";
import {
  checkChoice,
  checkCount,
  checkFinite,
  checkMatrix,
  checkOptions,
  columnsOf,
  log2Max,
  type Matrix,
  readable,
  shiftedCopy,
  shortNumber,
} from "../../matrix/mod.ts";
import { outerProduct } from "../factored.ts";
import { log2Size, share } from "../norms.ts";

/**
 * How {@linkcode selectColumns} and {@linkcode cur} choose. `"early-stop"`, `"full"` and
 * `"charpoly"` are within √(k + 1) of the best error of rank k, the last only in exact arithmetic.
 * `"volume-sampling"` is so on average. `"strong-rrqr"` swaps columns of A for volume, `"maxvol"`
 * those of its leading singular vectors, and `"deim"` takes the latter greedily. `"greedy"` makes the
 * error least at each step, and has no bound.
 */
export type ColumnMethod =
  | "early-stop"
  | "full"
  | "charpoly"
  | "greedy"
  | "volume-sampling"
  | "strong-rrqr"
  | "maxvol"
  | "deim";

/**
 * How {@linkcode crossApproximation} chooses. The first seven are for any matrix. `"aca-diagonal"` is
 * for a diagonally dominant one, and the rest are for a symmetric positive semidefinite one.
 * `"aca-diagonal"`, `"aca-spsd"` and `"maxvol-spsd"` read only the diagonal and a few rows and columns.
 */
export type CrossMethod =
  | "early-stop"
  | "full"
  | "alternating"
  | "aca"
  | "aca-swap"
  | "maxvol"
  | "strong-rrlu"
  | "aca-diagonal"
  | "aca-spsd"
  | "maxvol-spsd"
  | "cca-early-stop"
  | "cca"
  | "cca2"
  | "quasi-cca";

/** The options of {@linkcode selectColumns} and {@linkcode cur}. */
export interface ColumnOptions {
  /** How many to choose. It is lowered to the numerical rank of A. */
  readonly rank: number;
  /** The default is `"early-stop"`. */
  readonly method?: ColumnMethod;
  /** Of `"volume-sampling"`. The default is 0. */
  readonly seed?: number;
  /** A swap must multiply the volume by more than this, which is above 1. The default is 1.05. */
  readonly gain?: number;
  /** The most swaps. The default is 100 for each unit of `rank`. */
  readonly maxSteps?: number;
}

/** A matrix that is known by its entries. Dense, sparse and kernel matrices are such. */
export interface EntryMatrix<T> {
  /** The number type of the entries. */
  readonly field: Field<T>;
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /** Entry (i, j), from 0. A JavaScript number is rounded into the field. */
  get(i: number, j: number): NoInfer<T> | number;
}

/** The options of {@linkcode crossApproximation} for a matrix. */
export interface CrossOptions<T> extends Pick<ColumnOptions, "rank" | "gain" | "maxSteps"> {
  /**
   * The default is `"early-stop"`, or `"aca-spsd"` for a Gaussian kernel matrix of one set of points.
   * Any other matrix that is not stored has no default beyond 512² entries.
   */
  readonly method?: CrossMethod;
  /** Where `"aca-swap"`, `"maxvol"` or `"maxvol-spsd"` begins. One list stands for rows and columns. */
  readonly start?:
    | readonly number[]
    | { readonly rows: readonly number[]; readonly cols: readonly number[] };
  /** With false, `"maxvol-spsd"` factors afresh after each swap. The default is true. */
  readonly update?: boolean;
  /** A positive definite B: `"aca-spsd"` and `"maxvol-spsd"` then seek det A(J, J) / det B(J, J). */
  readonly denominator?: EntryMatrix<T>;
  /** Approximate L⁻¹ · A · L⁻ᵀ in place of A, where L · Lᵀ is the dense or sparse `denominator`. */
  readonly whiten?: boolean;
  /** The indices that `"quasi-cca"` chooses at a time. The default is 5. */
  readonly blockSize?: number;
}

/**
 * How a selection ended. `"rank-lowered"`: A has a smaller numerical rank than was asked for.
 * `"bound-missed"`: rounding errors broke the guarantee. `"step-limit"`: the swaps ran out.
 */
export type SelectionStatus = "converged" | "rank-lowered" | "bound-missed" | "step-limit";

/** What every approximation from rows or columns of A tells. */
export interface SelectionReport<T> {
  /** The method that ran. */
  readonly method: ColumnMethod | CrossMethod;
  /** How many were chosen. */
  readonly rank: number;
  /** ‖A − `toMatrix()`‖ / ‖A‖, found in the field of A. */
  readonly error: number;
  /** `"estimated"` from the diagonal of the residual, which is right if A is in the method's class. */
  readonly errorKind: "measured" | "estimated";
  /** What the method guarantees for `error`, rounding included. Infinity if it guarantees nothing. */
  readonly bound: number;
  /** The norm of both. `"max"` is the largest entry, and `"nuclear"` the sum of the singular values. */
  readonly norm: "frobenius" | "max" | "nuclear";
  /** Whether `status` is `"converged"` or `"rank-lowered"`. */
  readonly converged: boolean;
  /** Why it ended. */
  readonly status: SelectionStatus;
  /** The same in words, with what to try. */
  readonly message: string;
  /** The candidates that a search scored. */
  readonly examined: number;
  /** The swaps that were made. */
  readonly swaps: number;
  /** The approximation, from factors that stay accurate however ill-conditioned C is. */
  toMatrix(): Matrix<T>;
  /** The approximation times X, without forming it. */
  apply(X: Matrix<T>): Matrix<T>;
  /** Its transpose times X. */
  applyTransposed(X: Matrix<T>): Matrix<T>;
}

/** A ≈ C · `coefficients`, where C holds columns of A. */
export interface ColumnSelection<T> extends SelectionReport<T> {
  /** The indices of the columns, from 0. */
  readonly cols: number[];
  /** A(:, `cols`) */
  readonly C: Matrix<T>;
  /** C⁺ · A */
  readonly coefficients: Matrix<T>;
}

/** A ≈ C · U · R, where C holds columns of A, and R rows. */
export interface Cur<T> extends SelectionReport<T> {
  /** The indices of the rows, from 0. */
  readonly rows: number[];
  /** The indices of the columns, from 0. */
  readonly cols: number[];
  /** A(:, `cols`) */
  readonly C: Matrix<T>;
  /** C⁺ · A · R⁺ from {@linkcode cur}, and A(`rows`, `cols`)⁻¹ from {@linkcode crossApproximation}. */
  readonly U: Matrix<T>;
  /** A(`rows`, :). For a semidefinite A it may be a view of C. */
  readonly R: Matrix<T>;
}

/** The options of {@linkcode crossApproximation} for a function. */
export interface FunctionCrossOptions<T> {
  /** The most terms. It is lowered to the numerical rank of the function. */
  readonly rank: number;
  /** The number type of the arguments and values. The default is fp64. */
  readonly field?: Field<T>;
  /** The intervals of x and of y. The default is [−1, 1] for both. */
  readonly domain?: readonly [x: readonly [number, number], y: readonly [number, number]];
  /** The Chebyshev points in each direction, among which pivots are sought. 129 to 2049 by default. */
  readonly samples?: number;
}

/** A sum of products g(x) · h(y) that equals a function on the lines through its pivots. */
export interface FunctionCross<T> {
  /** The number of terms. */
  readonly rank: number;
  /** The first coordinates of the pivots, in the order of the steps. */
  readonly x: T[];
  /** Their second coordinates. */
  readonly y: T[];
  /** The largest error over the largest value, both seen on the grid and halfway between its points. */
  readonly error: number;
  /** Always `"estimated"`: a feature that is narrower than the grid goes unseen. */
  readonly errorKind: "estimated";
  /** Whether `status` is `"converged"` or `"rank-lowered"`. */
  readonly converged: boolean;
  /**
   * `"rank-lowered"`: fewer terms than were asked for leave only rounding errors. `"grid-too-coarse"`:
   * the error between the points is far above that on them.
   */
  readonly status: "converged" | "rank-lowered" | "grid-too-coarse";
  /** The same in words, with what to try. */
  readonly message: string;
  /** The value of the approximation. It calls the function twice for each term. */
  at(x: T | number, y: T | number): T;
}

// The checks of the options.

/**
 * Throws unless the function `name` was given one of its methods, and beside `rank` only options that
 * this method `takes`. Returns the method, which is the `usual` one if none was given.
 */
export function checkMethod<Method extends string>(
  options: { readonly method?: Method },
  methods: Readonly<Record<Method, { readonly takes?: readonly string[] }>>,
  usual: Method,
  name: string,
): Method {
  const names = Object.keys(methods) as Method[];
  const extras = [...new Set(names.flatMap((method) => methods[method].takes ?? []))];
  checkOptions(options, ["rank", "method", ...extras], name);
  const { method = usual } = options;
  checkChoice(method, names, "method");
  for (const [key, value] of Object.entries(options)) {
    const users = names.filter((other) => methods[other].takes?.includes(key));
    if (value === undefined || users.length === 0 || users.includes(method)) continue;
    throw new TypeError(`${key} needs method: "${users.join('" or "')}", but it is "${method}"`);
  }
  return method;
}

/** When a run of swaps ends. */
export interface SwapRule {
  readonly gain: number;
  readonly maxSteps: number;
}

/** The options of a method that swaps. */
export const SWAPPING = ["gain", "maxSteps"] as const;

const GAIN = 1.05, SWAPS_PER_INDEX = 100;

/** Throws unless the function `name` was given a rank. */
export function checkRank(options: { readonly rank: number }, name: string): void {
  if (options?.rank === undefined) throw new TypeError(`${name} needs a rank, as in { rank: 10 }`);
  checkCount(options.rank, "rank");
}

/**
 * Checks the options of the function `name` against what each of its methods `takes` beside `rank`.
 * Returns the method, and the rule for its swaps.
 */
export function planOf<Method extends string>(
  options: Omit<ColumnOptions, "method"> & { readonly method?: Method },
  methods: Readonly<Record<Method, { readonly takes?: readonly string[] }>>,
  usual: Method,
  name: string,
): SwapRule & { readonly method: Method } {
  const method = checkMethod(options ?? {}, methods, usual, name);
  checkRank(options, name);
  const { gain = GAIN, maxSteps = SWAPS_PER_INDEX * options.rank } = options;
  if (!(Number.isFinite(gain) && gain > 1)) {
    throw new RangeError(`gain must be a finite number above 1, but it is ${gain}`);
  }
  checkCount(maxSteps, "maxSteps");
  return { method, gain, maxSteps };
}

// The results.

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
export interface Approximation<T>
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
  approximation: Effort & Pick<Approximation<unknown>, "error" | "bound" | "wanted" | "rank">,
): [SelectionStatus, string] {
  const { error, bound, wanted, rank, capped, swaps } = approximation;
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
  approximation: Approximation<T>,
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
  } = approximation;
  const [status, message] = verdict(left.field, approximation),
    factored = outerProduct(left, right);
  let bound = capped ? Infinity : approximation.bound;

  const product = (name: "apply" | "applyTransposed") => (X: Matrix<T>): Matrix<T> => {
    checkMatrix(X, "X");
    checkFinite(X, "X");
    const size = log2Size(X), e = size === -Infinity ? 0 : Math.ceil(size);
    return shift(factored[name](shiftedCopy(X, -e)), exponent + e, "The product");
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
  approximation: Approximation<T>,
  size: number,
): Cur<T> {
  const { C, U, R } = parts, { field } = U;
  const sizeOf = (x: Matrix<T>): number => approximation.norm === "max" ? log2Max(x) : log2Size(x);
  const [ofC, ofR] = [C, R.transpose()].map((X) => columnsOf(X).map(sizeOf));
  let squares = 0;
  ofC.forEach((c, i) =>
    ofR.forEach((r, j) => squares += share(c + log2Abs(field, U.get(i, j)) + r, size) ** 2)
  );
  const loss = field.unitRoundoff * Math.sqrt(squares);
  const note = loss > Math.max(approximation.error, roundingLevel(field, Math.max(C.rows, R.cols)))
    ? `. Multiplied out, C · U · R errs by about ${shortNumber(loss)}: use toMatrix or apply`
    : "";
  return selectionResult("Cur", parts, approximation, note);
}
