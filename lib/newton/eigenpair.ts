import { checkNoOverflow, type Eigh } from "../factor/mod.ts";
import {
  argmax,
  checkFinite,
  checkSameField,
  checkSquare,
  checkSymmetric,
  copyInto,
  divide,
  log2Norm,
  type Matrix,
  maxAbs,
  readable,
  shifted,
} from "../matrix/mod.ts";
import { type AnyMatrix, log2Sizes } from "../refinement/mod.ts";
import { pencilEquations, vectorOf } from "./pencil.ts";
import { runNewton, settingsOf } from "./run.ts";
import { checkIndex, checkPart, copiesOf, startingValue, startingVector } from "./spectral.ts";
import type { NewtonOptions, NewtonReport } from "./types.ts";

/** An approximate eigenpair, or a whole approximate decomposition. Its matrices may be in any field. */
export type EigenpairStart<T> =
  | { readonly value: T | number; readonly vector: Matrix<unknown> }
  | Eigh<unknown>;

/** The options of {@linkcode refineEigenpair}. */
export interface EigenpairOptions<T> extends NewtonOptions {
  /** The B of A · x = λ · B · x. The default is the identity. */
  readonly B?: Matrix<T>;
  /** Which pair of a whole decomposition to refine. */
  readonly index?: number;
}

/**
 * What {@linkcode refineEigenpair} found. The `forwardErrorEstimate` is that of `vector`, and of
 * `value` relative to the larger of itself and ‖A‖∞ / ‖B‖∞.
 */
export interface Eigenpair<T> extends NewtonReport {
  /** λ */
  readonly value: T;
  /**
   * x, scaled so that the entry that was largest in the start is 1. The `backwardError` is
   * ‖A·x − λ·B·x‖∞ / ((‖A‖∞ + |λ| ‖B‖∞) ‖x‖∞).
   */
  readonly vector: Matrix<T>;
}

/** The pair that the start and the options name, and the decomposition if it is from one. */
function chosenPair<T>(
  A: Matrix<T>,
  start: EigenpairStart<T>,
  { B, index }: EigenpairOptions<T>,
): { λ: AnyMatrix; x: AnyMatrix; whole?: Eigh<unknown> } {
  if (typeof start !== "object" || start === null || !("vector" in start || "vectors" in start)) {
    throw new TypeError("The start must be { value, vector }, or { values, vectors } as from eigh");
  }
  if ("vector" in start) {
    checkIndex(index, undefined);
    return { λ: startingValue(A.field, start.value), x: start.vector };
  }
  checkPart(start.values, A.rows, 1, "values");
  checkPart(start.vectors, A.rows, A.rows, "vectors");
  checkIndex(index, A.rows);
  checkSymmetric(A, maxAbs(A), "A");
  if (B) checkSymmetric(B, maxAbs(B), "B");
  return { λ: start.values.row(index!), x: start.vectors.column(index!), whole: start };
}

/**
 * Refines a simple real eigenpair of A · x = λ · B · x by Newton's method, in the field of A. From
 * one pair, each step factors a matrix. For a symmetric A and a positive definite B, the start may
 * instead be a whole decomposition with Xᵀ·A·X ≈ diag(values) and Xᵀ·B·X ≈ I, and each step then
 * takes O(n²). A multiple eigenvalue gives the status `"singular"`.
 *
 * @example
 * ```ts
 * import { eigh, fp16, fp64, Matrix, refineEigenpair } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[1, 1], [1, -1]]);
 * assertEquals(refineEigenpair(A, eigh(A.to(fp16)), { index: 1 }).value, Math.SQRT2);
 *
 * const guess = { value: -1.4, vector: Matrix.vector(fp64, [-0.4, 1]) };
 * assertEquals(refineEigenpair(A, guess).value, -Math.SQRT2);
 * ```
 */
export function refineEigenpair<T>(
  A: Matrix<T>,
  start: EigenpairStart<NoInfer<T>>,
  options: EigenpairOptions<T> = {},
): Eigenpair<T> {
  checkSquare(A, "A");
  checkFinite(A, "A");
  const { field, rows: n } = A;
  const settings = settingsOf(field, options, "refineEigenpair", ["B", "index"]), { B } = options;
  if (B !== undefined) {
    checkSameField(A, B, "B");
    checkPart(B, n, n, "B");
  }
  const { λ, x, whole } = chosenPair(A, start, options);

  // A / 2^a and B / 2^b have an eigenvalue of about 1 at most, which is the size of x.
  const sizeOfA = log2Norm(A, "infinity"), sizeOfB = B ? log2Norm(B, "infinity") : 0;
  if (sizeOfB === -Infinity) throw new RangeError("B must not be zero");
  const size = Math.max(sizeOfA, log2Sizes(λ)[0] + sizeOfB);
  const a = size > -Infinity ? Math.floor(size) : 0, b = 2 * Math.round(sizeOfB / 2);

  const z = startingVector(field, x, n, "vector"), s = argmax(z);
  copyInto(divide(z, z.get(s, 0)).row(s), shifted(λ, b - a, field));
  const equations = pencilEquations({
    ...{ A: copiesOf(A, -a), B: B && copiesOf(B, -b), sizes: [sizeOfA - a, sizeOfB - b], s },
    basis: whole && { X: copiesOf(whole.vectors, b / 2), Λ: copiesOf(whole.values, b - a) },
  });
  const { x: found, report } = runNewton(equations, z, settings);
  const value = checkNoOverflow(shifted(found.row(s), a - b, field), "the eigenvalue").get(0, 0);
  return readable({ value, vector: vectorOf(found, s), ...report }, "Eigenpair");
}
