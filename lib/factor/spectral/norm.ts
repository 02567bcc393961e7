// The public `norm`. It stands above the SVD, which the 2-norm of a matrix needs. The library's own
// methods call `norm` of lib/matrix, so that a bundle of them does not carry the SVD.
import { isFiniteIn, isZero } from "../../field/mod.ts";
import {
  checkChoice,
  checkMatrix,
  type Matrix,
  maxAbs,
  norm as plainNorm,
  shiftAll,
  SparseMatrix,
} from "../../matrix/mod.ts";
import { checkRounds } from "./condensed.ts";
import { scaledSvd } from "./svd.ts";

/** The kinds of {@linkcode norm}. */
export type NormKind = "frobenius" | "one" | "two" | "infinity" | "max";

/**
 * A norm of A, computed in its field. Nothing overflows or underflows unless the result does, and
 * long sums are taken in halves so that they do not stagnate in a narrow field.
 *
 * @param kind `"frobenius"` is the 2-norm of all entries; `"two"` is the largest singular value, which
 * for a vector is the same, and otherwise takes an SVD of a dense A; `"one"` and `"infinity"` are the
 * largest sum of |aᵢⱼ| over a column and over a row; `"max"` is the largest |aᵢⱼ|.
 *
 * @example
 * ```ts
 * import { fp16, Matrix, norm } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const x = Matrix.vector(fp16, [300, -400]); // the squares would overflow
 * assertEquals([norm(x), norm(x, "one"), norm(x, "infinity")], [500, 700, 400]);
 * assertEquals(norm(Matrix.from(fp16, [[3, 0], [0, -4]]), "two"), 4);
 * ```
 */
export function norm<T>(A: Matrix<T> | SparseMatrix<T>, kind: NormKind = "frobenius"): T {
  if (!(A instanceof SparseMatrix)) checkMatrix(A, "A");
  checkChoice(kind, ["frobenius", "one", "two", "infinity", "max"], "The kind of norm");
  if (kind !== "two") return plainNorm(A, kind);
  if (A.rows <= 1 || A.cols <= 1) return plainNorm(A);
  if (A instanceof SparseMatrix) {
    throw new TypeError(
      "The 2-norm takes a dense SVD: convert A with .toMatrix(), or estimate it with lowRank",
    );
  }
  const { field } = A, largest = maxAbs(A);
  if (isZero(field, largest) || !isFiniteIn(field, largest)) return largest;
  checkRounds(field, "The 2-norm");
  const { S, exponent } = scaledSvd(A, false);
  return shiftAll(S.row(0), exponent).get(0, 0);
}
