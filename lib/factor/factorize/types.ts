import type { Matrix } from "../../matrix/mod.ts";
import type { CholeskyForm } from "../cholesky/factor.ts";
import type { Factorization } from "../factors.ts";
import type { LdltOptions } from "../ldlt/in_place.ts";
import type { Pivoting } from "../lu/pivoting.ts";
import type { UpdateOptions } from "../lu/update.ts";

/** The ways to factor a square matrix, each with its parameters. All of those have defaults. */
export interface FactorizationParameters<T = unknown> {
  /** Gaussian elimination, as in `lu`. */
  readonly lu: {
    /** The default is `"partial"`. */
    readonly pivoting?: Pivoting<T>;
    /** A mixed-precision product for the trailing updates. */
    readonly update?: UpdateOptions;
  };
  /** For a positive definite matrix, as in `cholesky`. */
  readonly cholesky: CholeskyForm;
  /** For a symmetric matrix, as in `ldlt`. */
  readonly ldlt: LdltOptions;
  /** Stewart's elimination, which enlarges a small pivot and exchanges nothing. */
  readonly stewart: {
    /** A pivot is too small below this share of the largest entry of its column. The default is 0.1. */
    readonly tau?: number;
    /** As for BEAM, but true by default. False is static pivoting. */
    readonly woodbury?: boolean | "auto";
  };
  /** Block elimination that raises the small singular values of each diagonal block. */
  readonly beam: {
    /** The order of those blocks. The default is 64. */
    readonly blockSize?: number;
    /** They are raised to this share of ‖A‖_F. The default is the root of the unit roundoff. */
    readonly tolerance?: number;
    /**
     * Whether each solve takes the modifications back by the Woodbury formula. The default is false.
     * With `"auto"`, the function `solve` turns it on if five steps of refinement do not suffice.
     */
    readonly woodbury?: boolean | "auto";
  };
  /** LU without pivoting of Uᵀ · A · V, for random butterflies U and V. */
  readonly butterfly: {
    /** The levels of each butterfly, of which at most ⌈log₂ n⌉ are used. The default is 2. */
    readonly depth?: number;
    /** The default is 0. */
    readonly seed?: number;
  };
  /** LDLᵀ of Uᵀ · A · U for a symmetric A. Here `pivoting` is `"none"` by default. */
  readonly "symmetric-butterfly": FactorizationParameters["butterfly"] & LdltOptions;
  /** Reduction to a diagonal matrix, in n³ operations. */
  readonly "gauss-jordan": {
    /** As for `lu`. The default is `"partial"`, but `"column"` can give far smaller residuals. */
    readonly pivoting?: Pivoting<T>;
  };
  /** Reduction to I from the top row down, with column pivoting, in as many operations as LU. */
  readonly "gauss-huard": {
    /** The rows that are reduced together. The default is 120, and 1 is the loop of the paper. */
    readonly blockSize?: number;
  };
}

/** The name of a way to factor. */
export type MethodName = keyof FactorizationParameters;

/** What `factorize` gives for a method that has no function of its own. */
export interface Elimination<T> extends Factorization<T> {
  /**
   * The largest entry of a pivot row, or in a symmetric method of a pivot, over the largest of A. It is
   * a lower bound on the growth over all stages. Solves lose about that factor in accuracy.
   */
  readonly growthFactor: number;
}

/**
 * The factors of a matrix Ã that differs from A by a matrix of low rank. Unless `woodbury` is true or
 * there are no `modifications`, solves, the inverse and the determinant are those of Ã.
 */
export interface ModifiedElimination<T> extends Elimination<T> {
  /** How many pivots, or singular values of pivot blocks, were raised. */
  readonly modifications: number;
  /** Whether solves take them back. It is false if there are none. */
  readonly woodbury: boolean;
  /**
   * Stewart's λ = ‖y‖₂ / ‖x‖₂, where Ã · y = b and x is y after the correction, for the worst column b
   * of B. A large λ warns that the correction cancels, and that the residual may be λ times too large.
   */
  cancellation(B: Matrix<T>): number;
}
