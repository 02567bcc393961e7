// The adaptive-precision sparse product of Graillat, Jézéquel, Mary and Molina, as section 14.4 of
// Higham and Mary, "Mixed precision algorithms in numerical linear algebra", outlines it. Each bucket
// is also scaled by a power of two here, so that only the precision of its field matters.
import {
  type AnyField,
  bf16,
  checkField,
  fp32,
  isFiniteIn,
  log2Abs,
  ratio,
} from "../../field/mod.ts";
import { entry } from "../../kernels/mod.ts";
import { checkFactor, checkFinite, checkOptions, checkRange } from "../checks.ts";
import { Matrix } from "../matrix.ts";
import { norm } from "../norms.ts";
import { map } from "../operations.ts";
import type { Operator } from "../operator.ts";
import { excessOf, levelRows, shiftAll, shiftRows } from "../range.ts";
import { readable } from "../readable.ts";
import { selected } from "./assembly.ts";
import { checkSparse, SparseMatrix } from "./sparse_matrix.ts";

/** The options of {@linkcode adaptiveSparse}. */
export interface AdaptiveSparseOptions {
  /** The accuracy ε to aim for, relative to ‖A‖∞. The default is the unit roundoff of A's field. */
  readonly tolerance?: number;
  /** The fields to choose from. The default is that of A, and fp32 and bf16 if they are coarser. */
  readonly fields?: readonly AnyField[];
}

/** A sparse matrix whose entries are kept, and multiplied, in fields that suit their sizes. */
export interface AdaptiveSparse<T> extends Operator<T> {
  /** The name of each field and how many entries it holds, from the finest to the coarsest. */
  readonly buckets: readonly { readonly field: string; readonly nonzeros: number }[];
  /** How many entries were too small to matter. */
  readonly dropped: number;
  /** A bound on ‖ŷ − A · x‖∞ / (‖A‖∞ ‖x‖∞), for any x whose product stays in range. */
  readonly errorBound: number;
}

/** The error of that many roundings in a row. */
const growth = ({ unitRoundoff }: AnyField, count: number): number =>
  Math.expm1(count * Math.log1p(unitRoundoff));

/** The error of a product with A in `field`, relative to ‖A‖∞ ‖x‖∞, where both norms are in [1, 2). */
function productError<T>(A: SparseMatrix<T>, field: AnyField): number {
  let terms = 0;
  for (let i = 0; i < A.rows; i++) terms = Math.max(terms, A.starts[i + 1] - A.starts[i]);
  // Each term may underflow in its two factors, its product and its sum.
  const rounding = growth(field, terms + 2), underflow = 6 * terms * (field.smallestNormal ?? 0);
  return rounding + underflow * (1 + rounding);
}

function checkedOptions(own: AnyField, options: AdaptiveSparseOptions): [number, AnyField[]] {
  checkOptions(options, ["tolerance", "fields"], "adaptiveSparse");
  const coarser = [fp32, bf16].filter((field) => field.unitRoundoff > own.unitRoundoff);
  const { tolerance = own.unitRoundoff, fields = [own, ...coarser] } = options;
  if (!Array.isArray(fields) || fields.length === 0) {
    throw new TypeError("fields must be a list of one or more fields, such as [fp64, fp32, bf16]");
  }
  fields.forEach((field) => checkField(field, "Each of fields"));
  const sorted: AnyField[] = fields.toSorted((a, b) => a.unitRoundoff - b.unitRoundoff);
  const { name, unitRoundoff } = sorted[0].unitRoundoff > own.unitRoundoff ? sorted[0] : own;
  checkRange(tolerance, "tolerance", "a number from 0 to below 1");
  if (tolerance < unitRoundoff) {
    throw new RangeError(
      `tolerance must be at least ${unitRoundoff}, the unit roundoff of ${name}, ` +
        `but it is ${tolerance}`,
    );
  }
  return [tolerance, sorted];
}

/**
 * An operator that multiplies by A in several precisions at once. An entry goes to the coarsest field
 * whose unit roundoff u has u · |aᵢⱼ| ≤ ε ‖A‖∞, and is dropped if |aᵢⱼ| ≤ ε ‖A‖∞. The products of the
 * buckets are added in the field of A.
 *
 * @example
 * ```ts
 * import { adaptiveSparse, fp64, Matrix, SparseMatrix } from "@mixfield/linalg";
 * import { assertAlmostEquals, assertEquals } from "@std/assert";
 *
 * const S = SparseMatrix.fromDense(Matrix.from(fp64, [[1, 1e-9, 1e-15, 1e-20]]));
 * const A = adaptiveSparse(S);
 * assertEquals([A.buckets.map((bucket) => bucket.nonzeros), A.dropped], [[1, 1, 1], 1]);
 * const y = A.apply(Matrix.vector(fp64, [1, 1, 1, 1]));
 * assertAlmostEquals(y.get(0, 0), 1 + 1e-9 + 1e-15, A.errorBound);
 * ```
 */
export function adaptiveSparse<T>(
  A: SparseMatrix<T>,
  options: AdaptiveSparseOptions = {},
): AdaptiveSparse<T> {
  checkSparse(A, "A");
  const { field, rows, cols } = A, [tolerance, fields] = checkedOptions(field, options);
  checkFinite(A, "A");
  const size = norm(A, "infinity"), top = excessOf(field, size, 1);
  if (!isFiniteIn(field, size)) throw new RangeError(`‖A‖∞ overflows ${field.name}: scale A first`);

  // Dropping an entry is rounding it with a unit roundoff of 1.
  const roundoffs = [...fields.map(({ unitRoundoff }) => unitRoundoff), 1];
  const limits = roundoffs.map((u) => Math.log2(tolerance / u) + log2Abs(field, size));
  const homes = Int32Array.from({ length: A.nonzeros }, (_, p) => {
    const own = log2Abs(field, entry(A.values, p, 0));
    return Math.max(0, limits.findLastIndex((limit) => own <= limit));
  });
  const bucket = (k: number): SparseMatrix<T> =>
    new SparseMatrix(selected(A, (p) => homes[p] === k));

  const dropped = bucket(fields.length);
  let error = ratio(field, norm(dropped, "infinity"), size);
  const parts = fields.map((low, k) => {
    const part = bucket(k),
      partSize = norm(part, "infinity"),
      exponent = excessOf(field, partSize, 1);
    error += productError(part, low) * ratio(field, partSize, size);
    shiftAll(part.values, -exponent);
    return { count: part.nonzeros, matrix: part.to(low), exponent };
  });
  // The partial products are rounded and added, and both norms of each ratio were rounded too.
  error += (1 + error) * growth(field, fields.length + 1);
  const errorBound = error * (1 + productError(A, field)) ** 2;

  function apply(X: Matrix<T>): Matrix<T> {
    checkFactor({ field, rows, cols }, X);
    const levelled = X.clone(), exponents = levelRows(levelled.transpose(), 1);
    const Y = Matrix.zeros(field, rows, X.cols);
    for (const { matrix, exponent } of parts.toReversed()) {
      if (matrix.nonzeros === 0) continue;
      const product = matrix.apply(levelled.to(matrix.field)).to(field);
      map(Y, "add", shiftAll(product, exponent - top));
    }
    return shiftRows(Y.transpose(), exponents.map((e) => e + top)).transpose();
  }
  const buckets = parts.map(({ count }, k) => ({ field: fields[k].name, nonzeros: count }));
  const result = { field, rows, cols, buckets, dropped: dropped.nonzeros, errorBound, apply };
  return readable(result, "Adaptive-precision sparse matrix");
}
