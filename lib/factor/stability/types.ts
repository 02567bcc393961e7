import type { Matrix } from "../../matrix/mod.ts";

/** The options of {@linkcode stability}. */
export interface StabilityOptions<T> {
  /** The right-hand sides, of which the worst is reported. The default is one of normal entries, as large as those of A. */
  readonly b?: Matrix<T>;
  /** The seed of that default. The default is 0. */
  readonly seed?: number;
  /** A solution for `b` to judge in place of the factors' own, such as a refined one. */
  readonly x?: Matrix<T>;
  /** The norm of `backwardError`. The default is `"infinity"`, as in `solve`; the papers on CALU use `"one"`. */
  readonly norm?: "infinity" | "one";
}

/** How stable a factorization of A and a solve with it were. Here r = b − A · x. */
export interface Stability {
  /**
   * The largest entry at any stage of the elimination over the largest of A. The stages are rebuilt
   * from triangular factors; without those it is the factorization's own `growthFactor`, if any.
   */
  readonly growthFactor?: number;
  /** g_T: that largest entry over the standard deviation of the entries of A. */
  readonly growthOverDeviation?: number;
  /** g_D, for LU: the most by which a column of U exceeds its column of A, in their largest entries. */
  readonly columnGrowth?: number;
  /** For LU: the least ratio of a pivot to the largest entry that it could have been. */
  readonly tauMin?: number;
  /** The mean of those ratios, without the last pivot. */
  readonly tauMean?: number;
  /**
   * ‖P · A · Q − L · U‖_F / ‖A‖_F. In general it is ‖A − Â‖_F / ‖A‖_F, for the matrix Â with which the
   * factors would solve in exact arithmetic. Factors that show no L give it unless Â is close to
   * singular in A's field.
   */
  readonly factorizationError?: number;
  /** η = ‖r‖ / (‖A‖ ‖x‖ + ‖b‖) */
  readonly backwardError: number;
  /** ω, the largest |rᵢ| / (|A| |x| + |b|)ᵢ. */
  readonly componentwiseBackwardError: number;
  /**
   * The three tests of the High Performance Linpack benchmark: ‖r‖∞ / u over n ‖A‖₁, over ‖A‖₁ ‖x‖₁
   * and over n ‖A‖∞ ‖x‖∞, where u is the unit roundoff of A's field. Each must stay below its limit.
   * The first grows with x, so an ill-conditioned matrix fails it however stable its factors are.
   */
  readonly hpl: readonly {
    readonly ratio: number;
    readonly limit: number;
    readonly passed: boolean;
  }[];
  /** Whether all three passed. */
  readonly passed: boolean;
}
