// The numerical rank, and the pseudoinverse that goes with it.
import { isZero, ratio } from "../../field/mod.ts";
import {
  addProduct,
  checkMatrix,
  checkOptions,
  divide,
  exponentBelow,
  map,
  Matrix,
  powerBelow,
  valuesOf,
} from "../../matrix/mod.ts";
import { checkRounds } from "../spectral/options.ts";
import { shift } from "../spectral/range.ts";
import { scaledSvd } from "./decompose.ts";

/** The options of {@linkcode rank} and {@linkcode pseudoinverse}. */
export interface RankOptions {
  /**
   * Singular values up to `tolerance` times the largest count as zero. For an m×n matrix in a field
   * with unit roundoff u, the default is 2 · max(m, n) · u, but at most √u.
   */
  readonly tolerance?: number;
}

/** Checks the arguments of the function `name`, and returns its tolerance. */
function toleranceFor<T>(A: Matrix<T>, options: RankOptions, name: string): number {
  checkMatrix(A, "A");
  checkOptions(options, ["tolerance"], name);
  checkRounds(A.field, name);
  const u = A.field.unitRoundoff;
  const { tolerance = Math.min(2 * Math.max(A.rows, A.cols) * u, Math.sqrt(u)) } = options;
  if (typeof tolerance === "number" && tolerance >= 0 && tolerance < 1) return tolerance;
  throw new RangeError(
    "tolerance is relative to the largest singular value, so it must be a number from 0 to " +
      `below 1, but it is ${typeof tolerance === "string" ? `"${tolerance}"` : tolerance}`,
  );
}

function countAbove<T>(S: Matrix<T>, tolerance: number): number {
  const { field } = S, values = valuesOf(S);
  // A ratio can underflow, which must not hide a value from a tolerance of zero.
  const counts = (x: T): boolean =>
    tolerance === 0 ? !isZero(field, x) : ratio(field, x, values[0]) > tolerance;
  return values.filter(counts).length;
}

/**
 * The numerical rank: the number of singular values above `tolerance` times the largest.
 *
 * @example
 * ```ts
 * import { fp16, fp64, Matrix, rank } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[1, 1], [1, 1.001]]);
 * assertEquals([rank(A), rank(A, { tolerance: 0.01 }), rank(A.to(fp16))], [2, 1, 1]);
 * ```
 */
export function rank<T>(A: Matrix<T>, options: RankOptions = {}): number {
  const tolerance = toleranceFor(A, options, "rank");
  return countAbove(scaledSvd(A, false).S, tolerance);
}

/**
 * The Moore-Penrose pseudoinverse of A cut to its numerical {@linkcode rank}, in the field of A.
 *
 * @throws {OverflowError} If the result does not fit in the field.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, pseudoinverse } from "@mixfield/linalg";
 * import { assertAlmostEquals } from "@std/assert";
 *
 * const X = pseudoinverse(Matrix.from(fp64, [[1, 1], [1, 1]]));
 * assertAlmostEquals(X.get(0, 1), 0.25);
 * ```
 */
export function pseudoinverse<T>(A: Matrix<T>, options: RankOptions = {}): Matrix<T> {
  const tolerance = toleranceFor(A, options, "pseudoinverse");
  const { field, rows: m, cols: n } = A, X = Matrix.zeros(field, n, m);
  const { S, exponent, vectors } = scaledSvd(A, true), r = countAbove(S, tolerance);
  if (r === 0) return X;
  // With the kept values centred on 1, their reciprocals are as far inside the range as they are.
  const kept = S.block(0, 0, r);
  const middle = field.largest === undefined
    ? field.one
    : field.mul(field.sqrt(kept.get(0, 0)), field.sqrt(kept.get(r - 1, 0)));
  divide(kept, powerBelow(field, middle));
  const V = map(vectors!.V.block(0, 0, n, r), "div", kept.transpose());
  addProduct(X, V, vectors!.U.block(0, 0, m, r).transpose());
  return shift(X, -exponent - exponentBelow(field, middle), "The pseudoinverse");
}
