import type { AnyField } from "../field/field.ts";
import type { Matrix } from "../matrix/matrix.ts";

/**
 * How each correction is found: by substitution with the factors (`"lu-ir"`, also when they are
 * Cholesky's), or by GMRES with the factors as its preconditioner (`"gmres-ir"`).
 */
export type RefinementMethod = "lu-ir" | "gmres-ir";

/** The options of {@linkcode solve}. What is set is used as it is, and the rest is chosen. */
export interface SolveOptions {
  /** The default, `"auto"`, tries `"lu-ir"` and then `"gmres-ir"` with each factorization. */
  readonly method?: RefinementMethod | "auto";
  /** The field of the factorization. By default the cheapest that pays, then wider ones. */
  readonly factor?: AnyField;
  /** The field of the residuals. The default has twice the precision of the working field. */
  readonly residual?: AnyField;
  /** The field that GMRES runs in. The default is the working field, or that of wider factors. */
  readonly krylov?: AnyField;
  /**
   * The field in which GMRES applies A and the factors. The default is that of the residuals, or the
   * working field while `"auto"` can still go on to a wider factorization.
   */
  readonly product?: AnyField;
  /**
   * `"auto"` tries Cholesky on a symmetric matrix with a positive diagonal. It is the default unless
   * `method` is set, when the default is `"lu"`.
   */
  readonly factorization?: "auto" | "lu" | "cholesky";
  /** Equilibrate A and fit it into the range of the factorization's field. The default is true. */
  readonly scaling?: boolean;
  /** The most corrections for each method and factorization. The default is 100 or more. */
  readonly maxSteps?: number;
  /** The relative residual at which GMRES stops. The default is the root of its unit roundoff. */
  readonly innerTolerance?: number;
  /** The most iterations of GMRES for one correction. The default is n, or less under `"auto"`. */
  readonly maxInnerIterations?: number;
  /** Is told of each stage as it starts, in a few words. */
  readonly onProgress?: (stage: string) => void;
}

/** One iterate. With several right-hand sides, each figure is the worst among them. */
export interface RefinementStep {
  /** The name of the factorization's field. */
  readonly factor: string;
  /** The method that found the correction. */
  readonly method: RefinementMethod;
  /** How many corrections the iterate has had. It starts from 0 with each attempt. */
  readonly step: number;
  /** The backward error of the iterate. */
  readonly backwardError: number;
  /** ‖d‖∞ / ‖x‖∞ for the correction d that was found for it. */
  readonly correction: number;
  /** The iterations of GMRES that the correction took. */
  readonly innerIterations: number;
}

/**
 * - `"converged"`: x is as accurate as the working field and the residuals allow.
 * - `"singular"`: A is singular to working precision, so x means little even if it solves the system.
 * - `"stalled"`: the corrections stopped shrinking, or could not be trusted.
 * - `"step-limit"`: they were still shrinking after `maxSteps`.
 */
export type SolveStatus = "converged" | "singular" | "stalled" | "step-limit";

/** What {@linkcode solve} found. With several right-hand sides, each error is the worst among them. */
export interface SolveResult<T> {
  /** The best solution found, always finite. Trust it as far as `forwardErrorEstimate` says. */
  readonly x: Matrix<T>;
  /** Whether `status` is `"converged"`. */
  readonly converged: boolean;
  /** Why it stopped. */
  readonly status: SolveStatus;
  /** The outcome in words, with what to try if it did not converge. */
  readonly message: string;
  /** ‖b − A·x‖∞ / (‖A‖∞ ‖x‖∞ + ‖b‖∞) */
  readonly backwardError: number;
  /**
   * An estimate of ‖x − x*‖∞ / ‖x*‖∞, where x* solves the stored system exactly. It is never below
   * the unit roundoff, and is Infinity if nothing can be said.
   */
  readonly forwardErrorEstimate: number;
  /**
   * An estimate of the ∞-norm condition number of A after equilibration. Where
   * `forwardErrorEstimate` is Infinity, it may be far too low.
   */
  readonly conditionEstimate: number;
  /** The method that gave x. */
  readonly method: RefinementMethod;
  /** The factorization that gave x. */
  readonly factorization: "lu" | "cholesky";
  /** The names of the fields that gave x. The last two are there for `"gmres-ir"`. */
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
  readonly history: readonly RefinementStep[];
}
