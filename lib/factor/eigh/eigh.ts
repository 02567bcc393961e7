import {
  ascending,
  checkFinite,
  checkSquare,
  checkSymmetric,
  columnOf,
  copyInto,
  gather,
  isMatrixLike,
  Matrix,
  scratchCopy,
  scratchZeros,
  valuesOf,
  withWorkspace,
} from "../../matrix/mod.ts";
import { applyReflectors } from "../qr/householder.ts";
import { checkRounds, type SpectrumOptions, wantsVectors } from "../spectral/options.ts";
import { checkBounded, scaleByNorm, shift } from "../spectral/range.ts";
import { tridiagonalEigenvalues } from "./tridiagonal.ts";
import { mirrorLower, tridiagonalize } from "./tridiagonalize.ts";

/** The eigenvalues of a symmetric matrix. */
export interface Eigenvalues<T> {
  /** A column, in ascending order. */
  readonly values: Matrix<T>;
}

/** The decomposition A = vectors · diag(values) · vectorsᵀ. */
export interface Eigh<T> extends Eigenvalues<T> {
  /** Orthogonal. Column j belongs to value j. */
  readonly vectors: Matrix<T>;
}

/** Fills `values`, and `vectors` if given, for a nonempty symmetric W, which it overwrites. */
function decompose<T>(W: Matrix<T>, values: Matrix<T>, vectors?: Matrix<T>): void {
  const { field, rows: n } = W, exponent = scaleByNorm(W), taus = tridiagonalize(W);
  checkBounded(W);
  const below = W.block(1, 0), band = { d: valuesOf(W.diagonal()), e: valuesOf(below.diagonal()) };
  const Q = vectors && scratchZeros(field, n, n);
  const found = tridiagonalEigenvalues(field, band, Q), order = ascending(field, found);
  const sorted = checkBounded(columnOf(field, order.map((j) => found[j])));
  copyInto(values, shift(sorted, exponent, "An eigenvalue"));
  if (!Q) return;
  applyReflectors(below, taus, Q.block(1, 0), false);
  gather(vectors, checkBounded(Q), order);
}

/**
 * The eigenvalues and eigenvectors of a symmetric matrix, in its field. The lower triangle is used,
 * and the upper one may differ from it only as rounding would explain. Each value is off by at most
 * a modest multiple of u · ‖A‖₂.
 *
 * @throws {OverflowError} If an eigenvalue is too large for the field.
 * @throws {ConvergenceError} If an iteration reaches its cap.
 *
 * @example
 * ```ts
 * import { eigh, fp64, Matrix } from "@mixfield/linalg";
 * import { assertAlmostEquals } from "@std/assert";
 *
 * const { values, vectors } = eigh(Matrix.from(fp64, [[2, 1], [1, 2]]));
 * assertAlmostEquals(values.get(1, 0), 3);
 * assertAlmostEquals(vectors.get(0, 1), vectors.get(1, 1));
 * ```
 */
export function eigh<T>(A: Matrix<T>, options?: { readonly vectors?: true }): Eigh<T>;
/**
 * With `{ vectors: false }`, the eigenvalues alone.
 *
 * @example
 * ```ts
 * import { eigh, fp16, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const { values } = eigh(Matrix.from(fp16, [[5, 0], [0, -2]]), { vectors: false });
 * assertEquals(values.toArray(), [[-2], [5]]);
 * ```
 */
export function eigh<T>(A: Matrix<T>, options: { readonly vectors: false }): Eigenvalues<T>;
/** With a choice that is made at run time, the vectors may be absent. */
export function eigh<T>(A: Matrix<T>, options?: SpectrumOptions): Eigenvalues<T> & Partial<Eigh<T>>;
export function eigh<T>(A: Matrix<T>, options: SpectrumOptions = {}): Eigenvalues<T> | Eigh<T> {
  checkSquare(A, "A");
  if (isMatrixLike(options)) {
    throw new TypeError(
      "eigh takes one matrix: the generalized problem K · x = λ · M · x is not offered yet. For a " +
        "positive definite M, take L = cholesky(M).L and form C = L⁻¹ · K · L⁻ᵀ with solveTriangular. " +
        "Then eigh of (C + Cᵀ) / 2 has the same values, and each of its vectors y gives x = L⁻ᵀ · y",
    );
  }
  const { field, rows: n } = A, wanted = wantsVectors(options, "eigh");
  checkRounds(field, "eigh");
  const values = Matrix.zeros(field, n, 1),
    vectors = wanted ? Matrix.zeros(field, n, n) : undefined;
  withWorkspace(() => {
    const W = scratchCopy(A);
    checkSymmetric(W, checkFinite(W, "A"), "A");
    if (n > 0) decompose(mirrorLower(W), values, vectors);
  });
  return vectors ? { values, vectors } : { values };
}
