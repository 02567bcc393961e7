// What the Krylov methods share. A cycle solves A · x = b for one column from x = 0, in the field of
// b, with no checks. It trusts its own recurrence for the residual, and never throws.
import type { Matrix } from "../matrix/mod.ts";

/** A linear map on columns, which gives a new column. */
export type Apply<T> = (v: Matrix<T>) => Matrix<T>;

/** When a cycle stops. */
export interface Limits {
  /** The relative residual, in the 2-norm, that is good enough. */
  readonly tolerance: number;
  readonly maxIterations: number;
}

/** The settings that every cycle takes. */
export interface CycleSettings<T> extends Limits {
  /** Gives M⁻¹ · v. GMRES applies it on the right: for the left, fold it into A and b. */
  readonly precondition?: Apply<T>;
  /** Whether to allow for a preconditioner that is inexact, or changes between calls. */
  readonly flexible?: boolean;
  /** Is told the relative residual after each iteration, and ends the cycle by returning false. */
  readonly observe?: (residual: number) => boolean | void;
}

/** What a cycle found. */
export interface Cycle<T> {
  /** It is not finite if the method overflowed, or A is singular on the Krylov space. */
  readonly x: Matrix<T>;
  readonly iterations: number;
  /** Whether the recurrence met the tolerance. The true residual may be larger. */
  readonly converged: boolean;
  /** What CG found not to be positive definite, if anything. */
  readonly indefinite?: "A" | "The preconditioner";
  /**
   * Directions along which the cycle saw A shrink a vector to `share` of its norm, which is about
   * 2^log2Norm. They may be in a wider field.
   */
  flatDirections(share: number, log2Norm: number): Iterable<Matrix<unknown>>;
  /** The iterates of least residual after each iteration, which are computed anew. */
  iterates(): Iterable<Matrix<T>>;
}
