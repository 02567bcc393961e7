import { checkRounds } from "../factor/mod.ts";
import {
  type AnyField,
  checkField,
  type Field,
  fp16,
  fp32,
  fp64,
  storageBits,
} from "../field/mod.ts";
import {
  checkCount,
  checkFactor,
  checkFinite,
  checkFlag,
  checkMatrix,
  checkOptions,
  copyInto,
  log2Norm,
  map,
  Matrix,
  type Operator,
  readable,
} from "../matrix/mod.ts";
import { type AdaptiveLu, blockLu } from "./block_lu.ts";
import { Grid, rowsOf, spansOf, type StoredBlock } from "./grid.ts";
import { expanded, timesTile } from "./tile.ts";

/** The options of {@linkcode adaptiveDense}. */
export interface AdaptiveDenseOptions {
  /** The error to allow, as ‖Â − A‖ / ‖A‖ in the Frobenius norm. The default is A's unit roundoff. */
  readonly tolerance?: number;
  /** The fields to choose from, besides that of A. The default is fp64, fp32 and fp16. */
  readonly fields?: readonly AnyField[];
  /** The order of the blocks. The default is 32, or with `lowRank` the whole matrix. */
  readonly blockSize?: number;
  /** Keep a block as a truncated SVD if that is smaller, with each vector in a field of its own. */
  readonly lowRank?: boolean;
}

/** A matrix Â that is stored in several precisions. Its products are computed in `field`. */
export interface AdaptiveDense<T> extends Required<Operator<T>> {
  /** The bits that its numbers would take if they were packed tightly. */
  readonly bits: number;
  /** `bits` over those of the matrix that it was made from. */
  readonly bitsRatio: number;
  /** A bound on ‖Â − A‖ / ‖A‖ in the Frobenius norm. It is at most the tolerance. */
  readonly errorBound: number;
  /** How each block is stored, column by column. */
  readonly blocks: readonly StoredBlock[];
  /** Â as a dense matrix. */
  toMatrix(): Matrix<T>;
  /**
   * A block LU factorization whose factors are stored in the same way. It pivots only within the
   * diagonal blocks.
   *
   * @throws {SingularMatrixError} If one of those is singular.
   */
  lu(): AdaptiveLu<T>;
}

function emptyGrid<T>(A: Matrix<T>, options: AdaptiveDenseOptions): Grid<T> {
  checkOptions(options, ["tolerance", "fields", "blockSize", "lowRank"], "adaptiveDense");
  const { field } = A, { tolerance = field.unitRoundoff, fields = [fp64, fp32, fp16] } = options;
  const { lowRank = false, blockSize = lowRank ? Math.max(A.rows, A.cols, 1) : 32 } = options;
  checkFlag(lowRank, "lowRank");
  checkCount(blockSize, "blockSize", 1);
  if (typeof tolerance !== "number" || !(tolerance > 0 && tolerance < 1)) {
    throw new RangeError(`tolerance must be above 0 and below 1, but it is ${tolerance}`);
  }
  if (!Array.isArray(fields)) throw new TypeError("fields must be a list, such as [fp32, bf16]");
  fields.forEach((each) => checkField(each, "Each of fields"));
  const narrower = fields.filter((each) => storageBits(each) < storageBits(field))
    .sort((a, b) => b.unitRoundoff - a.unitRoundoff);

  const rows = spansOf(A.rows, blockSize), cols = spansOf(A.cols, blockSize);
  // The squares of the errors add up, so each of p × p blocks may have 1/p of the whole.
  const size = log2Norm(A, "frobenius");
  const budget = size + Math.log2(tolerance) - Math.log2(rows.length * cols.length) / 2;
  return new Grid(rows, cols, { budget, fields: narrower, lowRank }, size);
}

function operatorOf<T>(
  field: Field<T>,
  rows: number,
  cols: number,
  grid: Grid<T>,
): AdaptiveDense<T> {
  function product(X: Matrix<T>, transposed: boolean): Matrix<T> {
    const [m, n] = transposed ? [cols, rows] : [rows, cols];
    checkFactor({ field, rows: m, cols: n }, X);
    const Y = Matrix.zeros(field, m, X.cols);
    grid.forEach((i, j) => {
      const [to, from] = transposed ? [grid.cols[j], grid.rows[i]] : [grid.rows[i], grid.cols[j]];
      const tile = grid.tiles[i][j];
      if (tile.rank !== 0) map(rowsOf(Y, to), "add", timesTile(tile, rowsOf(X, from), transposed));
    });
    return Y;
  }
  const { bits, error: errorBound, blocks } = grid;
  return readable({
    ...{ field, rows, cols, bits, bitsRatio: bits && bits / (rows * cols * storageBits(field)) },
    ...{ errorBound, blocks },
    apply: (X: Matrix<T>) => product(X, false),
    applyTransposed: (X: Matrix<T>) => product(X, true),
    toMatrix() {
      const A = Matrix.zeros(field, rows, cols);
      grid.forEach((i, j) => copyInto(grid.blockOf(A, i, j), expanded(grid.tiles[i][j])));
      return A;
    },
    lu() {
      if (rows === cols) return blockLu(field, grid);
      throw new TypeError(`The matrix must be square for lu, but it is ${rows}×${cols}`);
    },
  }, "Adaptive-precision matrix");
}

/**
 * Stores A within a tolerance in few bits: the less a block or a singular vector weighs, the coarser
 * its field. `blockSize` alone gives a field to each block, `lowRank` alone gives one to each group
 * of singular vectors, and both give the block low-rank form.
 *
 * @example
 * ```ts
 * import { adaptiveDense, fp64, Matrix } from "@mixfield/linalg";
 * import { assert, assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[1, 1e-10], [1e-14, 1e-20]]);
 * const stored = adaptiveDense(A, { blockSize: 1 });
 * assertEquals(stored.bits, 64 + 32 + 16 + 0);
 * assert(stored.errorBound <= fp64.unitRoundoff);
 * ```
 */
export function adaptiveDense<T>(
  A: Matrix<T>,
  options: AdaptiveDenseOptions = {},
): AdaptiveDense<T> {
  checkMatrix(A, "A");
  checkRounds(A.field, "adaptiveDense");
  checkFinite(A, "A");
  const grid = emptyGrid(A, options);
  grid.forEach((i, j) => grid.put(i, j, grid.blockOf(A, i, j)));
  return operatorOf(A.field, A.rows, A.cols, grid);
}
