import { checkMatrix, type Matrix } from "../../matrix/mod.ts";
import { checkRounds, type SpectrumOptions, wantsVectors } from "../spectral/options.ts";
import { shift } from "../spectral/range.ts";
import { scaledSvd } from "./decompose.ts";

/** The singular values of an m×n matrix. */
export interface SingularValues<T> {
  /** A column of k = min(m, n) values, in descending order. The first is the spectral norm. */
  readonly S: Matrix<T>;
}

/** The thin decomposition A = U · diag(S) · Vᵀ. */
export interface Svd<T> extends SingularValues<T> {
  /** m×k, with orthonormal columns. */
  readonly U: Matrix<T>;
  /** n×k, with orthonormal columns. */
  readonly V: Matrix<T>;
}

/**
 * The thin singular value decomposition of a matrix of any shape and rank, in its field. Each value
 * is off by at most a modest multiple of u · ‖A‖₂.
 *
 * @throws {OverflowError} If the largest singular value is too large for the field.
 * @throws {ConvergenceError} If an iteration reaches its cap.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, svd } from "@mixfield/linalg";
 * import { assertAlmostEquals, assertEquals } from "@std/assert";
 *
 * const { U, S, V } = svd(Matrix.from(fp64, [[3, 0], [4, 0], [0, 2]]));
 * assertAlmostEquals(S.get(0, 0), 5);
 * assertEquals([U.rows, U.cols, V.rows, V.cols], [3, 2, 2, 2]);
 * ```
 */
export function svd<T>(A: Matrix<T>, options?: { readonly vectors?: true }): Svd<T>;
/**
 * With `{ vectors: false }`, the singular values alone.
 *
 * @example
 * ```ts
 * import { fp16, Matrix, svd } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const { S } = svd(Matrix.from(fp16, [[2, 0], [0, -8]]), { vectors: false });
 * assertEquals(S.get(0, 0), 8); // the spectral norm
 * assertEquals(S.get(0, 0) / S.get(S.rows - 1, 0), 4); // the condition number
 * ```
 */
export function svd<T>(A: Matrix<T>, options: { readonly vectors: false }): SingularValues<T>;
/** With a choice that is made at run time, the vectors may be absent. */
export function svd<T>(
  A: Matrix<T>,
  options?: SpectrumOptions,
): SingularValues<T> & Partial<Svd<T>>;
export function svd<T>(A: Matrix<T>, options: SpectrumOptions = {}): SingularValues<T> | Svd<T> {
  checkMatrix(A, "A");
  checkRounds(A.field, "svd");
  const { S, exponent, vectors } = scaledSvd(A, wantsVectors(options, "svd"));
  shift(S, exponent, "The largest singular value");
  return vectors ? { U: vectors.U, S, V: vectors.V } : { S };
}
