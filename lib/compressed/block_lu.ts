// Block low-rank LU with its blocks in mixed precision, which section 7.7 of Higham and Mary, "Mixed
// precision algorithms in numerical linear algebra", only outlines. Here A = (D + L) · D⁻¹ · (D + U),
// where the blocks of L and U are those of the Schur complements. They have the scale of A, so the
// error of storing one is a backward error of the same size.
import { checkNoOverflow, type Lu, lu, SingularMatrixError } from "../factor/mod.ts";
import { type Field, log2Abs, storageBits } from "../field/mod.ts";
import { checkRightSide, copyInto, map, matmul, Matrix, maxAbs, readable } from "../matrix/mod.ts";
import { Grid, rowsOf, type StoredBlock } from "./grid.ts";
import { expanded, timesTile } from "./tile.ts";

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
export function blockLu<T>(field: Field<T>, A: Grid<T>): AdaptiveLu<T> {
  const spans = A.rows, factors = new Grid<T>(spans, spans, A.policy, A.size), D: Lu<T>[] = [];
  let initial = -Infinity, largest = -Infinity;
  /** D⁻¹ · U for the blocks of this column so far, each as a product. */
  const solved: Matrix<T>[][] = [];

  A.forEach((i, j) => {
    const S = expanded(A.tiles[i][j]);
    initial = Math.max(initial, log2Abs(field, maxAbs(S)));
    for (let k = 0; k < Math.min(i, j); k++) {
      const L = factors.tiles[i][k], [first, ...rest] = solved[k];
      if (L.rank === 0 || first.cols === 0) continue;
      map(S, "sub", rest.reduce((P, F) => matmul(P, F), timesTile(L, first)));
    }
    checkNoOverflow(S, `block (${i}, ${j}) of the LU factors`);
    largest = Math.max(largest, log2Abs(field, maxAbs(S)));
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
