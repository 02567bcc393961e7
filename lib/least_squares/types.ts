// The public options and results of `leastSquares`.
import type { AnyField } from "../field/mod.ts";
import type { Matrix } from "../matrix/mod.ts";

/** The methods by name. */
export const LEAST_SQUARES_METHODS: readonly LeastSquaresMethod[] = [
  "ls-ir",
  "gmres-lsir",
  "ls-normal-gmres-ir",
  "fgmres-wlsir-left",
  "fgmres-wlsir-split",
];

/**
 * How each correction is found.
 *
 * - `"ls-ir"`: by substitution with the QR factors of the weighted A.
 * - `"gmres-lsir"`: by GMRES on the augmented system, with that substitution as its preconditioner.
 * - `"ls-normal-gmres-ir"`: by GMRES on the normal equations, with their shifted Cholesky factor.
 * - `"fgmres-wlsir-left"`: as `"gmres-lsir"`, but with the QR factors of the unweighted A.
 * - `"fgmres-wlsir-split"`: by flexible GMRES, with the R of the weighted A on both sides.
 */
export type LeastSquaresMethod =
  | "ls-ir"
  | "gmres-lsir"
  | "ls-normal-gmres-ir"
  | "fgmres-wlsir-left"
  | "fgmres-wlsir-split";

/** One iterate. With several right-hand sides, each figure is the worst among them. */
export interface LeastSquaresStep {
  /** The name of the factorization's field. */
  readonly factor: string;
  /** The method that found the correction. */
  readonly method: LeastSquaresMethod;
  /** How many corrections the iterate has had. It starts from 0 with each attempt. */
  readonly step: number;
  /** The backward error of the iterate, which is kept in the field of the residuals. */
  readonly backwardError: number;
  /** The size of its correction, relative to x. */
  readonly correction: number;
  /** The iterations of GMRES that the correction took. */
  readonly innerIterations: number;
}

/** The options of {@linkcode leastSquares}. What is set is used as it is, and the rest is chosen. */
export interface LeastSquaresOptions<T = unknown> {
  /**
   * One weight for each row, to minimize Σ wᵢ · (b − A·x)ᵢ². A weight of 0 leaves its row out.
   * Numbers are rounded into the field of A.
   */
  readonly weights?: Matrix<T> | ArrayLike<number>;
  /**
   * λ ≥ 0, to add λ · ‖x‖₂² to what is minimized. A gains the rows of the identity with the weight λ,
   * and all figures but `residualNorm` are of that problem.
   */
  readonly ridge?: T | number;
  /**
   * After equilibration, a column counts as dependent if the others leave at most this share of its
   * length. Setting it accepts the nearby problem of lower rank as the one to solve. With 0, only
   * exact dependence counts. The default is a few units of roundoff.
   */
  readonly rankTolerance?: number;
  /** The default, `"auto"`, tries `"ls-ir"` with each factorization and `"gmres-lsir"` with the last. */
  readonly method?: LeastSquaresMethod | "auto";
  /** The field of the factorization. By default the cheapest that pays, then wider ones. */
  readonly factor?: AnyField;
  /** The field of the residuals. By default it has twice the working precision, or more if needed. */
  readonly residual?: AnyField;
  /** The field that GMRES runs in. The default is the working field, or that of wider factors. */
  readonly krylov?: AnyField;
  /** The field in which GMRES applies A and the factors. The default is that of the residuals. */
  readonly product?: AnyField;
  /** The most corrections for each method and factorization. The default is 100 or more. */
  readonly maxSteps?: number;
  /** The relative residual at which GMRES stops. The default is the root of its unit roundoff. */
  readonly innerTolerance?: number;
  /** The most iterations of GMRES for one correction. By default about 4 · min(m, n). */
  readonly maxInnerIterations?: number;
  /**
   * Is shown each iterate, and stops the work by returning false. The parts of a rank-deficient problem
   * come without an x.
   */
  onStep?(step: LeastSquaresStep, x?: Matrix<T>): boolean | void;
  /** Is told of each stage as it starts, in a few words. */
  readonly onProgress?: (stage: string) => void;
}

/**
 * What {@linkcode leastSquares} found. With several right-hand sides, each figure is the worst among
 * them.
 */
export interface LeastSquaresResult<T> {
  /** The best solution found, always finite. Trust it as far as `forwardErrorEstimate` says. */
  readonly x: Matrix<T>;
  /** Whether `status` is `"converged"`. */
  readonly converged: boolean;
  /**
   * Why it stopped, as in `solve`. `"singular"`: A is rank deficient to working precision but not
   * exactly, and x is the minimum-norm solution for a nearby matrix of that `rank`.
   */
  readonly status: "converged" | "singular" | "stalled" | "step-limit" | "stopped";
  /** The outcome in words, with what to try if it did not converge. */
  readonly message: string;
  /** The rank of A, less any rows of weight 0. Below the number of columns, x has minimum norm. */
  readonly rank: number;
  /** √Σ wᵢ · (b − A·x)ᵢ² */
  readonly residualNorm: number;
  /** An estimate of the relative change to the scaled A and b for which x is exact. */
  readonly backwardError: number;
  /**
   * An estimate of ‖x − x*‖∞ / ‖x*‖∞, where x* solves the stored problem exactly, or the nearby one
   * that `rankTolerance` allows. It is never below the unit roundoff, and is Infinity if nothing can
   * be said.
   */
  readonly forwardErrorEstimate: number;
  /**
   * An estimate of the 2-norm condition number of the independent columns of A (rows, if it is wide),
   * weighted and scaled. Where `forwardErrorEstimate` is Infinity, it may be far too low.
   */
  readonly conditionEstimate: number;
  /** The method that gave x. */
  readonly method: LeastSquaresMethod;
  /** The factorization that gave x. An exact field takes `"lu"`, of the normal equations. */
  readonly factorization: "qr" | "cholesky" | "lu";
  /** The names of the fields that gave x. The last two are there for the methods with GMRES. */
  readonly fields: {
    readonly working: string;
    readonly factor: string;
    readonly residual: string;
    readonly krylov?: string;
    readonly product?: string;
  };
  /** How many corrections x has had. */
  readonly steps: number;
  /** Every iterate of every attempt, in order. */
  readonly history: readonly LeastSquaresStep[];
}
