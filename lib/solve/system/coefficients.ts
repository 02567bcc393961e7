import type { AnyField } from "../../field/mod.ts";
import type { Shaped, Stored } from "../../matrix/mod.ts";
import type { AnyMatrix } from "../../refinement/mod.ts";
import type { Storage } from "../factors/storage.ts";
import type { FactorOptions } from "../types.ts";
import type { Equilibration, Scales } from "./scales.ts";

/** A temporary copy of the matrix of a system, and all that refinement asks of it. */
export interface Coefficients {
  readonly stored: Stored<unknown>;
  /** The most terms in a row of a product. */
  readonly terms: number;
  /** The order of a dense matrix whose factorization costs as many products as this one's does. */
  readonly effort: number;
  /** C ← C ± A · X, or with Aᵀ, in the field of C and X. */
  multiply(C: AnyMatrix, X: AnyMatrix, sign: 1 | -1, transposed?: boolean): AnyMatrix;
  /** C ← C + |A| · X, in the field of A. */
  addAbsProduct(C: AnyMatrix, X: AnyMatrix): void;
  /** The largest |aᵢⱼ| of each row, as a column. */
  rowMaxima(): AnyMatrix;
  /**
   * Becomes R⁻¹ · A · S⁻¹ for the original A. Without given scales, it brings the largest entry of
   * each row, and then of each column, into [1, 2).
   */
  equilibrate(given?: Scales<unknown>): Equilibration<unknown>;
  /** Whether column j is zero now, and was not in the original. */
  lostColumn(j: number): boolean;
  /** Room for the LU factors, if `stored` is only this process's part of A. */
  storage?(field: AnyField, options: FactorOptions): Storage;
}

/** A matrix that is held elsewhere, as by several processes. */
export interface Spread<T> extends Shaped<T> {
  coefficients(carrier: AnyField): Coefficients;
}
