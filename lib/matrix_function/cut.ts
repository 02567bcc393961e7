// Cuts a dense, sparse or HSS matrix in two: A = diag(A₁, A₂) + B · J · Cᵀ.
import { roundingLevel } from "../factor/mod.ts";
import { roundingNoise } from "../field/mod.ts";
import { type Shiftable, storedShiftable } from "../krylov/mod.ts";
import {
  Assembly,
  blockDiagonal,
  copyInto,
  entry,
  grid,
  halves,
  isGraded,
  leastSize,
  lineSizes,
  log2Max,
  Matrix,
  scaled,
  setEntry,
  SparseMatrix,
  type Stored,
  tabulate,
  weighted,
} from "../matrix/mod.ts";
import { type Correction, mirrored, times, type Truncated, truncated } from "./blocks.ts";
import { detached, expand, isLeaf, type Tree, treeShiftable } from "./hss_tree.ts";

interface Cut<T> extends Correction<T> {
  readonly left: Divisible<T>;
  readonly right: Divisible<T>;
}

/** A matrix that is either cut in two, or small enough to be taken as dense. */
export interface Divisible<T> {
  readonly operator: Shiftable<T>;
  divide(): Cut<T> | Matrix<T>;
}

/** [0, upper; lower, 0] in factors. */
export function offDiagonal<T>(upper: Truncated<T>, lower: Truncated<T>): Correction<T> {
  const diagonal = ({ S }: Truncated<T>): Matrix<T> =>
    weighted(Matrix.identity(S.field, S.rows), S);
  return {
    B: blockDiagonal(upper.P, lower.P),
    J: grid([null, diagonal(upper)], [diagonal(lower), null]),
    C: blockDiagonal(lower.Q, upper.Q),
  };
}

/** The rows and columns that hold the entries of A above and to the right of (k, k). */
export function cornerOf<T>(A: SparseMatrix<T>, k: number): { rows: number[]; cols: number[] } {
  const rows = new Set<number>(), cols = new Set<number>();
  for (let i = 0; i < k; i++) {
    for (let p = A.starts[i + 1] - 1; p >= A.starts[i] && A.columns[p] >= k; p--) {
      rows.add(i);
      cols.add(A.columns[p] - k);
    }
  }
  return { rows: [...rows], cols: [...cols] };
}

/** The block above and to the right of (k, k), without its singular values up to 2^floor. */
export function upperBlock<T>(A: Stored<T>, k: number, floor: number): Truncated<T> {
  if (A instanceof Matrix) return truncated(A.block(0, k, k), floor);
  const { field } = A, { rows, cols } = cornerOf(A, k);
  const corner = tabulate(field, rows.length, cols.length, (i, j) => A.get(rows[i], k + cols[j]));
  const { P, S, Q } = truncated(corner, floor);
  function spread(X: Matrix<T>, places: number[], length: number): Matrix<T> {
    const Y = Matrix.zeros(field, length, X.cols);
    places.forEach((place, i) => copyInto(Y.row(place), X.row(i)));
    return Y;
  }
  return { P: spread(P, rows, k), S, Q: spread(Q, cols, A.rows - k) };
}

/**
 * Calls `visit` with each entry of the diagonal block that starts at (at, at), counted from there.
 */
function forBlock<T>(
  { starts, columns, values }: SparseMatrix<T>,
  at: number,
  size: number,
  visit: (i: number, j: number, value: T) => void,
): void {
  for (let i = 0; i < size; i++) {
    for (let p = starts[at + i]; p < starts[at + i + 1]; p++) {
      const j = columns[p] - at;
      if (j >= 0 && j < size) visit(i, j, entry(values, p, 0));
    }
  }
}

/** A diagonal block, as a dense matrix. */
export function denseBlock<T>(A: SparseMatrix<T>, at: number, size: number): Matrix<T> {
  const D = Matrix.zeros(A.field, size, size);
  forBlock(A, at, size, (i, j, value) => setEntry(D, i, j, value));
  return D;
}

/**
 * A diagonal block, less X · Yᵀ if `less` gives those factors, which have few rows that are not
 * zero.
 */
export function sparseBlock<T>(
  A: SparseMatrix<T>,
  at: number,
  size: number,
  less?: readonly [Matrix<T>, Matrix<T>],
): SparseMatrix<T> {
  const { field } = A, assembly = new Assembly(field, size, size);
  forBlock(A, at, size, (i, j, value) => assembly.add(i, j, value));
  if (less) {
    const [X, Y] = less.map((factor) => {
      const { starts } = SparseMatrix.fromDense(factor);
      const rows = Array.from({ length: size }, (_, i) => i).filter((i) =>
        starts[i] < starts[i + 1]
      );
      return {
        rows,
        M: tabulate(field, rows.length, factor.cols, (i, j) => factor.get(rows[i], j)),
      };
    });
    const P = times(X.M, Y.M.transpose());
    X.rows.forEach((i, a) => Y.rows.forEach((j, b) => assembly.add(i, j, field.neg(P.get(a, b)))));
  }
  return new SparseMatrix(assembly.finish());
}

/**
 * A correction with the off-diagonal blocks [0, upper; lower, 0] and half their rank, as in Remark 7.2
 * of Cortinovis's thesis. With `raise`, taking it from a symmetric A leaves larger diagonal blocks,
 * which are positive definite if A is. Without, it leaves smaller ones.
 */
function halfRank<T>(upper: Truncated<T>, lower: Truncated<T>, raise: boolean): Correction<T> {
  const { field } = upper.S, rank = Math.max(upper.S.rows, lower.S.rows);
  const sign = raise ? field.neg(field.one) : field.one;
  function balanced(X: Matrix<T>, { S }: Truncated<T>, factor: T): Matrix<T> {
    const roots = tabulate(field, S.rows, 1, (i) => field.mul(factor, field.sqrt(S.get(i, 0))));
    return grid([weighted(X, roots), Matrix.zeros(field, X.rows, rank - X.cols)]);
  }
  return {
    B: grid([balanced(upper.P, upper, field.one)], [balanced(lower.P, lower, sign)]),
    J: scaled(Matrix.identity(field, rank), sign),
    C: grid([balanced(lower.Q, lower, field.one)], [balanced(upper.Q, upper, sign)]),
  };
}

/** How a dense or sparse matrix is cut. */
interface Cutting {
  readonly symmetric: boolean;
  readonly blockSize: number;
  /** Singular values of off-diagonal blocks up to 2^floor are dropped. */
  readonly floor: number;
  /** For a sparse matrix: halve the rank, by raising or lowering the diagonal blocks. */
  readonly alter?: "raise" | "lower";
}

/** The `floor` that drops only the rounding errors of A. */
export function noiseFloor<T>(A: Stored<T>): number {
  const level = A instanceof Matrix ? roundingLevel(A.field, A.rows) : roundingNoise(A.field);
  return log2Max(A) + Math.log2(level);
}

/**
 * As `noiseFloor`, but a graded matrix keeps what is more than rounding errors of its smallest
 * rows.
 */
export function cutFloor<T>(A: SparseMatrix<T>): number {
  const sizes = lineSizes(A);
  return isGraded(A.field, sizes)
    ? leastSize(sizes) + Math.log2(roundingNoise(A.field))
    : noiseFloor(A);
}

export function storedDivisible<T>(A: Stored<T>, cutting: Cutting): Divisible<T> {
  const { symmetric, blockSize, floor, alter } = cutting, n = A.rows, k = n >> 1;
  function divide(): Cut<T> | Matrix<T> {
    if (n <= blockSize) return A instanceof Matrix ? A.clone() : A.toMatrix();
    const upper = upperBlock(A, k, floor);
    const lower = mirrored(symmetric ? upper : upperBlock(A.transpose(), k, floor));
    const correction = alter
      ? halfRank(upper, lower, alter === "raise")
      : offDiagonal(upper, lower);
    const { B, J, C } = correction;
    const [left, right] = [[0, k], [k, n - k]].map(([at, size], side) => {
      if (A instanceof Matrix) return storedDivisible(A.block(at, at, size, size), cutting);
      const less = alter && [times(halves(B, k)[side], J), halves(C, k)[side]] as const;
      return storedDivisible(sparseBlock(A, at, size, less), cutting);
    });
    return { left, right, ...correction };
  }
  return { operator: storedShiftable(A), divide };
}

export function treeDivisible<T>(tree: Tree<T>, symmetric: boolean): Divisible<T> {
  function between(rows: Tree<T>, coupling: Matrix<T>, cols: Tree<T>): Truncated<T> {
    const { P, S, Q } = truncated(
      coupling,
      log2Max(coupling) + Math.log2(roundingNoise(coupling.field)),
    );
    return { P: expand(rows, "U", P), S, Q: expand(cols, "V", Q) };
  }
  function divide(): Cut<T> | Matrix<T> {
    if (isLeaf(tree)) return tree.D;
    const upper = between(tree.left, tree.upper, tree.right);
    const lower = symmetric ? mirrored(upper) : between(tree.right, tree.lower, tree.left);
    const [left, right] = [tree.left, tree.right].map((half) =>
      treeDivisible(detached(half), symmetric)
    );
    return { left, right, ...offDiagonal(upper, lower) };
  }
  return { operator: treeShiftable(tree), divide };
}
