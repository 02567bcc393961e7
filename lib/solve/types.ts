// The public options and results of `solve`.
import type {
  FactorizationParameters,
  LdltOptions,
  Pivoting,
  UpdateOptions,
} from "../factor/mod.ts";
import type { AnyField } from "../field/mod.ts";
import type { PreconditionerLike } from "../krylov/mod.ts";
import type { Matrix } from "../matrix/mod.ts";

/**
 * How each correction is found.
 *
 * - `"lu-ir"`: by substitution with the factors, of whatever kind.
 * - `"gmres-ir"`: by GMRES, with the factors as its left preconditioner.
 * - `"cg-ir"`: by conjugate gradients, for a symmetric positive definite matrix.
 * - `"fgmres"`: by a cycle of flexible GMRES, with the factors on the right.
 * - `"fbsmr"`: the same, but x and the products with A are in the field of the residuals.
 */
export type RefinementMethod = "lu-ir" | "gmres-ir" | "cg-ir" | "fgmres" | "fbsmr";

/** A factorization that {@linkcode solve} can refine with. */
export type FactorizationName = keyof FactorizationParameters | "none";

/** A factorization by name, or by name with its parameters. */
export type FactorizationChoice =
  | FactorizationName
  | {
    [Kind in keyof FactorizationParameters]:
      & { readonly kind: Kind }
      & FactorizationParameters[Kind];
  }[keyof FactorizationParameters];

/**
 * A rule that stops refinement at a small backward error, for a system of order n.
 *
 * - `"normwise"`: once `backwardError` is at most √n · u.
 * - `"componentwise"`: once `componentwiseBackwardError` is at most (n + 1) · u.
 * - `"halving"`: once `componentwiseBackwardError` is at most u or fails to halve, as in LAPACK.
 */
export type StoppingName = "normwise" | "componentwise" | "halving";

/** The options of {@linkcode solve} that shape the factorization. */
export interface FactorOptions {
  /** The field of the factorization. By default the cheapest that pays, then wider ones. */
  readonly factor?: AnyField;
  /**
   * A method of `factorize`, as in `"beam"` or `{ kind: "beam", woodbury: true }`. `"auto"` tries
   * Cholesky on a symmetric matrix with a positive diagonal, and else LU. It is the default unless a
   * method is set, when the default is `"lu"`, or `"cholesky"` for `"cg-ir"`.
   */
  readonly factorization?: FactorizationChoice | "auto";
  /**
   * The pivoting of the factorization, which is then LU by default. A strategy sees the scaled matrix
   * in the field `factor`.
   */
  readonly pivoting?: Pivoting<unknown> | LdltOptions["pivoting"];
  /** A mixed-precision product for the trailing updates of LU, as for `lu`. */
  readonly update?: UpdateOptions;
  /**
   * Cholesky factors A + c · u · diag(A), from this c on, and doubles c until it succeeds. 0 forbids a
   * shift. By default a demanded Cholesky that fails in the last field tries again from 2.
   */
  readonly shift?: number;
  /** Equilibrate A and fit it into the range of the factorization's field. The default is true. */
  readonly scaling?: boolean;
  /** In the place of scaling, cut off the entries that are too large for that field. */
  readonly clamp?: boolean;
  /** The share of that field's largest number that A may fill. The default is 0.1, or less if need be. */
  readonly theta?: number;
}

/** The options of {@linkcode solve}. What is set is used as it is, and the rest is chosen. */
export interface SolveOptions<T = unknown> extends FactorOptions {
  /** The default, `"auto"`, tries `"lu-ir"` and then `"gmres-ir"` with each factorization. */
  readonly method?: RefinementMethod | "auto";
  /** The field of the residuals. The default has twice the precision of the working field. */
  readonly residual?: AnyField;
  /** The field that GMRES or CG runs in. The default is the working field, or that of wider factors. */
  readonly krylov?: AnyField;
  /**
   * The field in which GMRES or CG applies A. The default is that of the residuals, but `krylov` for
   * `"fgmres"` and `"cg-ir"`, and the working field while `"auto"` can still go on to wider factors.
   */
  readonly product?: AnyField;
  /**
   * The field in which the factors are applied. The default is their own for `"lu-ir"` and `"fbsmr"`,
   * and `product` otherwise.
   */
  readonly substitution?: AnyField;
  /** The most corrections for each method and factorization. The default is 100 or more. */
  readonly maxSteps?: number;
  /** The relative residual at which GMRES or CG stops. The default is the root of its unit roundoff. */
  readonly innerTolerance?: number;
  /**
   * The most iterations for one correction. The default is n, 30 for `"fbsmr"` and 4 n for `"cg-ir"`,
   * or less under `"auto"` or where the basis would not fit in memory.
   */
  readonly maxInnerIterations?: number;
  /** The Gram-Schmidt process of GMRES: modified, the default, or classical. */
  readonly orthogonalization?: "mgs" | "cgs";

  /** Your own approximation to A⁻¹, in the place of a factorization. */
  readonly preconditioner?: PreconditionerLike<T>;
  /**
   * Your own solver for A · d = r, in the place of a method. It gets one column, scaled to a size
   * near 1, and a function that applies the factors. It may answer in any field.
   */
  readonly correction?: (
    r: Matrix<T>,
    precondition: (v: Matrix<unknown>) => Matrix<T>,
  ) => Matrix<unknown>;
  /** Your own b − A · x, in any field. The report still rests on residuals in `residual`. */
  readonly residualOf?: (x: Matrix<T>, b: Matrix<T>) => Matrix<unknown>;
  /** A stopping rule by name, or your own, which returns true to stop. `maxSteps` still holds. */
  readonly stopping?: StoppingName | ((step: RefinementStep, x: Matrix<T>) => boolean);
  /** Is shown each iterate, and stops `solve` there by returning false. */
  readonly onStep?: (step: RefinementStep, x: Matrix<T>) => boolean | void;
  /** Is told of each stage as it starts, in a few words. */
  readonly onProgress?: (stage: string) => void;
}

/** One iterate. With several right-hand sides, each figure is the worst among them. */
export interface RefinementStep {
  /** The name of the factorization's field, or "none". */
  readonly factor: string;
  /** The method that found the correction. */
  readonly method: RefinementMethod | "own";
  /** How many corrections the iterate has had. It starts from 0 with each attempt. */
  readonly step: number;
  /** The backward error of the iterate. */
  readonly backwardError: number;
  /** max |b − A·x|ᵢ / (|A| |x| + |b|)ᵢ, if the stopping rule looks at it. */
  readonly componentwiseBackwardError?: number;
  /** ‖d‖∞ / ‖x‖∞ for the correction d that was found for it. */
  readonly correction: number;
  /** The iterations of GMRES or CG that the correction took. */
  readonly innerIterations: number;
}

/**
 * - `"converged"`: x is as accurate as the working field and the residuals allow.
 * - `"singular"`: A is singular to working precision, so x means little even if it solves the system.
 * - `"stalled"`: the corrections stopped shrinking, or could not be trusted.
 * - `"step-limit"`: they were still shrinking after `maxSteps`.
 * - `"stopped"`: `onStep` or `stopping` ended it before it had converged.
 */
export type SolveStatus = "converged" | "singular" | "stalled" | "step-limit" | "stopped";

/** What {@linkcode solve} found. With several right-hand sides, each error is the worst among them. */
export interface SolveResult<T> {
  /** The best solution found, always finite. Trust it as far as `forwardErrorEstimate` says. */
  readonly x: Matrix<T>;
  /** For `"fbsmr"`, x before it was rounded, in the field of the residuals. */
  readonly unrounded?: Matrix<unknown>;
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
  readonly method: RefinementMethod | "own";
  /** The factorization that gave x. */
  readonly factorization: FactorizationName | "own";
  /** The c of a Cholesky factorization of A + c · u · diag(A), if there was a shift. */
  readonly shift?: number;
  /** For `"stewart"` and `"beam"`, how many pivots were modified. */
  readonly modifications?: number;
  /** For those two, whether the Woodbury formula took the modifications back. */
  readonly woodbury?: boolean;
  /** The names of the fields that gave x. The last three are there if they were used or set. */
  readonly fields: {
    readonly working: string;
    readonly factor: string;
    readonly residual: string;
    readonly krylov?: string;
    readonly product?: string;
    readonly substitution?: string;
  };
  /** How many corrections x has had. */
  readonly steps: number;
  /** Every iterate of every attempt, in order. */
  readonly history: readonly RefinementStep[];
}

/** A matrix that keeps its factors from one right-hand side to the next. */
export interface Solver<T> {
  /** What `solve(A, b, options)` gives, without a new factorization if the kept one serves. */
  solve(b: Matrix<T>): SolveResult<T>;
}
