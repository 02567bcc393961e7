import type { Field } from "../../field/mod.ts";
import type { Matrix } from "../../matrix/mod.ts";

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
