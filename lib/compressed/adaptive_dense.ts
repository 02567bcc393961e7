// A dense matrix that is stored in adaptive precision, with its products and its block LU factorization.
import { checkNoOverflow, checkRounds, type Lu, lu, SingularMatrixError } from "../factor/mod.ts";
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
  checkRange,
  checkRightSide,
  copyInto,
  log2Max,
  log2Norm,
  map,
  matmul,
  Matrix,
  type Operator,
  readable,
} from "../matrix/mod.ts";
import { expanded, Grid, rowsOf, spansOf, type StoredBlock, timesTile } from "./tile.ts";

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

/** A block LU factorization whose factors are stored in adaptive precision. */
export interface AdaptiveLu<T> {
  /** The field of its arguments and results. */
  readonly field: Field<T>;
  /** The bits that the factors would take, the diagonal blocks included. */
  readonly bits: number;
  /**
   * A bound on the backward error, relative in the Frobenius norm, that comes from storing the matrix
   * and its factors. It is at most twice the tolerance. The rounding errors of the elimination come on
   * top, and rise with `growthFactor`.
   */
  readonly errorBound: number;
  /** The largest entry in any block of a Schur complement, over the largest of the matrix. */
  readonly growthFactor: number;
  /** The blocks of the factors that are off the diagonal. */
  readonly blocks: readonly StoredBlock[];
  /** A⁻¹ · B, without refinement. */
  solve(B: Matrix<T>): Matrix<T>;
}

function emptyGrid<T>(A: Matrix<T>, options: AdaptiveDenseOptions): Grid<T> {
  checkOptions(options, ["tolerance", "fields", "blockSize", "lowRank"], "adaptiveDense");
  const { field } = A, { tolerance = field.unitRoundoff, fields = [fp64, fp32, fp16] } = options;
  const { lowRank = false, blockSize = lowRank ? Math.max(A.rows, A.cols, 1) : 32 } = options;
  checkFlag(lowRank, "lowRank");
  checkCount(blockSize, "blockSize", 1);
  checkRange(tolerance, "tolerance", "above 0 and below 1");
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

// Block low-rank LU with its blocks in mixed precision, which section 7.7 of Higham and Mary, "Mixed
// precision algorithms in numerical linear algebra", only outlines. Here A = (D + L) · D⁻¹ · (D + U),
// where the blocks of L and U are those of the Schur complements. They have the scale of A, so the
// error of storing one is a backward error of the same size.

function diagonalFactors<T>(S: Matrix<T>, start: number): Lu<T> {
  const factors = lu(S);
  if (!factors.singular) return factors;
  throw new SingularMatrixError(
    `The diagonal block from row ${start} is singular, and pivots are sought only within a block: ` +
      "use a larger blockSize or a smaller tolerance, or reorder the rows",
    start,
  );
}

/** Factors a square grid by block columns, looking left, so that each block is stored only once. */
function blockLu<T>(field: Field<T>, A: Grid<T>): AdaptiveLu<T> {
  const spans = A.rows, factors = new Grid<T>(spans, spans, A.policy, A.size), D: Lu<T>[] = [];
  let initial = -Infinity, largest = -Infinity;
  /** D⁻¹ · U for the blocks of this column so far, each as a product. */
  const solved: Matrix<T>[][] = [];

  A.forEach((i, j) => {
    const S = expanded(A.tiles[i][j]);
    initial = Math.max(initial, log2Max(S));
    for (let k = 0; k < Math.min(i, j); k++) {
      const L = factors.tiles[i][k], [first, ...rest] = solved[k];
      if (L.rank === 0 || first.cols === 0) continue;
      map(S, "sub", rest.reduce((P, F) => matmul(P, F), timesTile(L, first)));
    }
    checkNoOverflow(S, `block (${i}, ${j}) of the LU factors`);
    largest = Math.max(largest, log2Max(S));
    if (i === j) D.push(diagonalFactors(S, spans[i].start));
    else if (i > j) factors.put(i, j, S);
    else {
      const [first, ...rest] = factors.put(i, j, S).factors();
      solved[i] = [D[i].solve(first), ...rest];
    }
  });

  return readable({
    field,
    bits: spans.reduce((bits, { size }) => bits + size * size * storageBits(field), factors.bits),
    errorBound: A.error + factors.error,
    growthFactor: spans.length > 0 ? 2 ** (largest - initial) : 1,
    blocks: factors.blocks,
    solve: solver(field, factors, D),
  }, "Adaptive-precision block LU factorization");
}

function solver<T>(
  field: Field<T>,
  { rows: spans, tiles }: Grid<T>,
  D: Lu<T>[],
): AdaptiveLu<T>["solve"] {
  const n = spans.reduce((sum, { size }) => sum + size, 0);
  return (B) => {
    checkRightSide({ field, rows: n, cols: n }, B, "B");
    const X = B.clone(), x = spans.map((span) => rowsOf(X, span));
    /** Dᵢ⁻¹ · (r − Σ tile (i, k) · xₖ), for k from `from` up to `to`. */
    function reduced(i: number, r: Matrix<T>, from: number, to: number): Matrix<T> {
      for (let k = from; k < to; k++) map(r, "sub", timesTile(tiles[i][k], x[k]));
      return D[i].solve(checkNoOverflow(r, "the solution"));
    }
    for (let i = 0; i < x.length; i++) copyInto(x[i], reduced(i, x[i], 0, i));
    for (let i = x.length - 2; i >= 0; i--) {
      map(x[i], "add", reduced(i, Matrix.zeros(field, x[i].rows, X.cols), i + 1, x.length));
    }
    return checkNoOverflow(X, "the solution");
  };
}
