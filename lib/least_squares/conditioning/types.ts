import type { Matrix } from "../../matrix/mod.ts";

/** The options of {@linkcode leastSquaresCondition}. */
export interface LeastSquaresConditionOptions<T> {
  /**
   * `"exact"`, the default, takes an SVD of the triangular factor R. `"frobenius"` bounds ‖R⁻¹‖₂ by
   * that norm. `"one-norm"` and `"infinity-norm"` estimate it, and `"statistical"` samples all the
   * condition numbers, in O(n²) each.
   */
  readonly method?: "exact" | "frobenius" | "one-norm" | "infinity-norm" | "statistical";
  /** Where R comes from: `"qr"`, the default, or `"cholesky"` of the normal equations. */
  readonly factorization?: "qr" | "cholesky";
  /** As in `leastSquares`. The figures are then those of W^½ · A and W^½ · b. */
  readonly weights?: Matrix<T> | ArrayLike<number>;
  /** For `"statistical"`, the number of random directions. The default is 2. */
  readonly samples?: number;
  /** For `"statistical"`, an integer that fixes them. The default is 0. */
  readonly seed?: number;
}

/**
 * A least-squares solution and how far it can be trusted. Condition numbers are absolute: a change
 * of size ε = √(‖ΔA‖_F² + ‖Δb‖²) to the data moves x by at most about `condition` · ε.
 */
export interface LeastSquaresCondition<T> {
  /** The solution, as `leastSquares` gives it. */
  readonly x: Matrix<T>;
  /** ‖b − A · x‖₂ */
  readonly residualNorm: number;
  /** The condition number of x, in the 2-norm. */
  readonly condition: number;
  /** The condition number of each entry of x. */
  readonly componentConditions: number[];
  /** σ = ‖b − A · x‖₂ / √(m − n), which estimates the noise in b. It is Infinity if m = n. */
  readonly residualDeviation: number;
  /** σ² · (Aᵀ · A)⁻¹, the covariance of x under such noise. It throws if it overflows. */
  readonly covariance: Matrix<T>;
  /** The square roots of its diagonal, as a column. */
  readonly standardErrors: Matrix<T>;
  /** About the relative error that rounding in R leaves in the figures above. */
  readonly errorEstimate: number;
  /** Whether x is accurate, and `errorEstimate` below 1. */
  readonly converged: boolean;
  /** The outcome in words, with what to try if it fell short. */
  readonly message: string;
}

/** The options of {@linkcode totalLeastSquares}. */
export interface TotalLeastSquaresOptions {
  /**
   * How `condition` is found: by `"svd"`, the default, from the singular vectors; by the `"power"`
   * method on the derivative; or as the norm of the whole n×m(n + 1) derivative, `"kronecker"`.
   */
  readonly condition?: "svd" | "power" | "kronecker";
  /** For `"power"`, the relative change at which it stops. The default is that of rounding. */
  readonly tolerance?: number;
  /** For `"power"`, the most steps. The default is 1000. */
  readonly maxSteps?: number;
  /** For `"power"`, an integer that fixes the starting vector. The default is 0. */
  readonly seed?: number;
}

/** The x for which (A + E) · x = b + e, with the least ‖[E e]‖_F. */
export interface TotalLeastSquares<T> {
  /** The solution. */
  readonly x: Matrix<T>;
  /** That least ‖[E e]‖_F, which is the smallest singular value of [A b]. */
  readonly correctionNorm: number;
  /** The smallest singular value of A, less `correctionNorm`. At 0 there is no unique solution. */
  readonly gap: number;
  /** The absolute condition number of x, for changes of size √(‖ΔA‖_F² + ‖Δb‖²). */
  readonly condition: number;
  /** An upper bound on it, from the singular values alone. */
  readonly conditionBound: number;
  /** Of ‖x − x*‖₂ / ‖x*‖₂, to first order, for the rounding errors of the SVD. Infinity if unknown. */
  readonly forwardErrorEstimate: number;
  /**
   * False if no digit of x can be trusted, or if the power method ran out of steps, so that
   * `condition` is only a lower bound.
   */
  readonly converged: boolean;
}
