import type { AnyField } from "../field/mod.ts";
import type { Matrix } from "../matrix/mod.ts";
import type { PreconditionerLike } from "./preconditioner.ts";

/** A preconditioner with its side. With both, the method works on left · A · right. */
export interface SplitPreconditioner<T> {
  /** Is applied after A, and to b. */
  readonly left?: PreconditionerLike<T>;
  /** Is applied before A, and to the solution. */
  readonly right?: PreconditionerLike<T>;
}

/** One iteration of {@linkcode gmres} or {@linkcode cg}. */
export interface KrylovIteration {
  /** The column of b. */
  readonly column: number;
  /** How many iterations that column has had, from 1. */
  readonly iteration: number;
  /** The relative residual by the method's recurrence. Rounding can take it below the true one. */
  readonly residual: number;
  /** The name of the field of the product with A. */
  readonly product: string;
}

/** The options of {@linkcode cg}, which {@linkcode gmres} takes too. */
export interface KrylovOptions<T> {
  /** The relative residual to reach. The default is the root of the unit roundoff. */
  readonly tolerance?: number;
  /** Given ‖A‖, the residual is relative to ‖A‖ ‖x‖₂ + ‖b‖₂, and so is a backward error. */
  readonly normOfA?: number;
  /** The most iterations for each column of b, over all restarts. The default is 10 n, or 100. */
  readonly maxIterations?: number;
  /** The iterations between restarts. The default is 100 for GMRES, and none for CG. */
  readonly restart?: number;
  /** The first iterate. The default is zero. */
  readonly start?: Matrix<T>;
  /** Without a side, GMRES applies it on the right. */
  readonly preconditioner?: PreconditionerLike<T> | SplitPreconditioner<T>;
  /** Allow for a (right) preconditioner that is inexact, or changes between calls. */
  readonly flexible?: boolean;
  /**
   * The field of the products with a dense or sparse A. From a list, each iteration takes the
   * narrowest that the residual allows: the smaller it is, the less accuracy is needed.
   */
  readonly product?: AnyField | readonly AnyField[];
  /** Is told of each iteration, and stops the method by returning false. */
  readonly onIteration?: (iteration: KrylovIteration) => boolean | void;
}

/** The options of {@linkcode gmres}. */
export interface GmresOptions<T> extends KrylovOptions<T> {
  /** Modified Gram-Schmidt, the default, or classical. */
  readonly orthogonalization?: "mgs" | "cgs";
  /** The field in which the basis is stored. All arithmetic stays in the field of b. */
  readonly basis?: AnyField;
}

/**
 * - `"converged"`: the residual of x, computed afresh, meets the tolerance.
 * - `"singular"`: A is singular to the precision of its field, and no x was found that solves for b.
 * - `"stalled"`: restarts no longer lower it.
 * - `"iteration-limit"`: `maxIterations` came first.
 * - `"stopped"`: `onIteration` returned false.
 */
export type KrylovStatus = "converged" | "singular" | "stalled" | "iteration-limit" | "stopped";

/** What a Krylov method found. With several right-hand sides, each figure is the worst among them. */
export interface KrylovResult<T> {
  /** The solution, always finite. Its error may be κ(A) times its residual. */
  readonly x: Matrix<T>;
  /** Whether `status` is `"converged"`. */
  readonly converged: boolean;
  /** Why it stopped. */
  readonly status: KrylovStatus;
  /** The outcome in words, with what to try if it did not converge. */
  readonly message: string;
  /** ‖b − A·x‖₂ / ‖b‖₂, or as `normOfA` says, computed from x in its field. */
  readonly residual: number;
  /** The iterations, over all restarts. */
  readonly iterations: number;
  /** Every iteration, in order. */
  readonly history: readonly KrylovIteration[];
}
