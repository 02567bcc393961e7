// Dense tensors as matrices, which are views wherever a view will do, and the products that follow.
import { matmul, Matrix, reshaped } from "../matrix/mod.ts";
import { type Dense, permute } from "./dense.ts";
import { countOf, inverseOf, otherModes, sizesOf } from "./shapes.ts";

const ascends = (modes: readonly number[]): boolean => modes.every((mode, k) => mode === k);

function asMatrix<T>({ entries }: Dense<T>, rows: number, cols: number): Matrix<T> {
  return new Matrix(reshaped(entries, entries.offset, rows, cols, 1, rows));
}

/** X with `modes` as its rows and the others as its columns. It may be a view. */
export function matricize<T>(X: Dense<T>, modes: readonly number[]): Matrix<T> {
  const others = otherModes(X.shape.length, modes), order = [...modes, ...others];
  const rows = countOf(sizesOf(X.shape, modes)), cols = countOf(sizesOf(X.shape, others));
  if (ascends(order)) return asMatrix(X, rows, cols);
  if (ascends([...others, ...modes])) return asMatrix(X, cols, rows).transpose();
  return asMatrix(permute(X, order), rows, cols);
}

/** Undoes `matricize`, and may be a view. Without `modes`, it takes A column by column. */
export function tensorize<T>(
  A: Matrix<T>,
  shape: readonly number[],
  modes: readonly number[] = [],
): Dense<T> {
  const packed = A.rowStride === 1 && A.colStride === A.rows ? A : A.clone();
  const count = A.rows * A.cols, order = [...modes, ...otherModes(shape.length, modes)];
  const entries = new Matrix(reshaped(packed, packed.offset, count, 1, 1, count));
  const X = { shape: sizesOf(shape, order), entries };
  return ascends(order) ? X : permute(X, inverseOf(order));
}

/** Sums over the paired modes. The other modes of X come first, and then those of Y. */
export function contract<T>(
  X: Dense<T>,
  Y: Dense<T>,
  modesOfX: readonly number[],
  modesOfY: readonly number[],
): Dense<T> {
  const kept = ({ shape }: Dense<T>, modes: readonly number[]): number[] =>
    sizesOf(shape, otherModes(shape.length, modes));
  const product = matmul(matricize(X, modesOfX).transpose(), matricize(Y, modesOfY));
  return tensorize(product, [...kept(X, modesOfX), ...kept(Y, modesOfY)]);
}

/** The tensor like X whose fibres along `mode` are the columns of A. */
export function withFibres<T>(X: Dense<T>, mode: number, A: Matrix<T>): Dense<T> {
  return tensorize(A, X.shape.with(mode, A.rows), [mode]);
}

/** Multiplies every fibre of X along `mode` by A. */
export function modeProduct<T>(X: Dense<T>, A: Matrix<T>, mode: number): Dense<T> {
  return withFibres(X, mode, matmul(A, matricize(X, [mode])));
}
