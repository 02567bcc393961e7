import type { Expression, MapOperation } from "./expression.ts";
import type { View } from "./view.ts";

export type { MapOperation };

/**
 * The inner loops of one field. Every O(n²) or O(n³) step of an algorithm goes through these.
 * Shapes are the caller's duty, and an output must not overlap an input except entry for entry.
 * The reference loops define each result, down to the order of the draws of stochastic rounding.
 */
export interface Kernels<T> {
  /** Whether these run on generated code, and so gain from operands in the workspace. */
  readonly compiled: boolean;
  /** Roughly the time of one multiply-add in a large product, where that of fp64 is 1. */
  readonly cost: number;
  /** The kernels that these hand most of their work to, if they only replace a part. */
  readonly own?: Kernels<T>;

  /**
   * C ← C ± A · B, each term added into C in index order. With a single row, column or inner index
   * this is gemv, the rank-1 update, axpy or dot, and gets a loop made for that shape.
   */
  gemm(C: View<T>, A: View<T>, B: View<T>, sign: 1 | -1): void;

  /** cᵢⱼ ← cᵢⱼ + Σ (aᵢₚ − bₚⱼ)², each term added into C in index order. */
  addSquaredDistances(C: View<T>, A: View<T>, B: View<T>): void;

  /** B ← L⁻¹ · B by forward substitution, for a lower triangle of order at most `TRIANGLE`. */
  substitute(L: View<T>, B: View<T>, unitDiagonal: boolean): void;

  /** X ← expression(X, …others), entry by entry in column order. A zero stride in X folds them into it. */
  map(expression: Expression, X: View<T>, ...others: View<T>[]): void;

  /** X ← Y, rounded once if Y is of another field. */
  copy<S>(X: View<T>, Y: View<S>): void;

  /** i + j · rows for the first NaN of a nonempty A, or else its first entry of largest size. */
  argmax(A: View<T>): number;

  /** For k = from, …, to − 1 in turn, exchanges rows k and `pivots[k]`. */
  swapRows(A: View<T>, pivots: Int32Array, from: number, to: number): void;

  /**
   * A short cut for LU with partial pivoting, whose steps are defined by `argmax`, `swapRows`, `map`
   * and `gemm`: takes as many as it can in one call, and says how many that was. It leaves a pivot that
   * is zero or not finite to the caller. Row k of A is row `first` + k in `pivots`.
   */
  eliminate?(A: View<T>, pivots: Int32Array, first: number): number;
}

/** The largest triangle that `substitute` takes. Larger ones are split, and left to `gemm`. */
export const TRIANGLE = 48;
