// Matrices that are put together from blocks, rows, columns or lists of values, and taken apart again.
import type { Field } from "../field/mod.ts";
import { entry, setEntry } from "../kernels/mod.ts";
import { Matrix, tabulate } from "./matrix.ts";
import { copyInto, map } from "./operations.ts";
import { scratch } from "./scratch.ts";

/** Columns up to this long are copied sooner entry by entry than by a kernel call for each. */
const SHORT = 4;

/** Copies the listed columns of A into X, and returns X. */
export function gather<T>(X: Matrix<T>, A: Matrix<T>, columns: readonly number[]): Matrix<T> {
  columns.forEach((from, to) => copyInto(X.column(to), A.column(from)));
  return X;
}

/** The listed columns of A, as a new matrix. */
export function columnsAt<T>(A: Matrix<T>, cols: readonly number[]): Matrix<T> {
  if (A.rows <= SHORT) return tabulate(A.field, A.rows, cols.length, (i, j) => A.get(i, cols[j]));
  return gather(Matrix.zeros(A.field, A.rows, cols.length), A, cols);
}

/** The listed rows of A, as a new matrix. */
export function rowsAt<T>(A: Matrix<T>, rows: readonly number[]): Matrix<T> {
  return columnsAt(A.transpose(), rows).transpose();
}

/** [X₁ X₂ …], for one or more matrices with as many rows each. */
export function sideBySide<T>(parts: readonly Matrix<T>[]): Matrix<T> {
  const { field, rows } = parts[0];
  const all = Matrix.zeros(field, rows, parts.reduce((cols, X) => cols + X.cols, 0));
  let at = 0;
  for (const X of parts) {
    copyInto(all.block(0, at, rows, X.cols), X);
    at += X.cols;
  }
  return all;
}

/** The matrices, one below the other, in a new one. */
export function stacked<T>(
  parts: readonly Matrix<T>[],
  make: typeof Matrix.zeros<T> = Matrix.zeros,
): Matrix<T> {
  const rows = parts.reduce((sum, part) => sum + part.rows, 0);
  const X = make(parts[0].field, rows, parts[0].cols);
  parts.reduce((i, part) => i + copyInto(X.block(i, 0, part.rows), part).rows, 0);
  return X;
}

/** The block matrix with these rows of blocks. A null is a zero block, sized by its neighbours. */
export function grid<T>(...rows: (Matrix<T> | null)[][]): Matrix<T> {
  const firsts = rows.map((row) => row.find((block) => block)!);
  const widths = rows[0].map((_, j) => rows.find((row) => row[j])![j]!.cols);
  const length = (sizes: number[]): number => sizes.reduce((a, b) => a + b);
  const M = Matrix.zeros(
    firsts[0].field,
    length(firsts.map((block) => block.rows)),
    length(widths),
  );
  for (let i = 0, top = 0; i < rows.length; top += firsts[i++].rows) {
    for (let j = 0, left = 0; j < widths.length; left += widths[j++]) {
      const block = rows[i][j];
      if (block) copyInto(M.block(top, left, block.rows, block.cols), block);
    }
  }
  return M;
}

/** diag(X, Y) */
export function blockDiagonal<T>(X: Matrix<T>, Y: Matrix<T>): Matrix<T> {
  return grid([X, null], [null, Y]);
}

/** Views of the first k rows of X, and of the rest. */
export function halves<T>(X: Matrix<T>, k: number): [Matrix<T>, Matrix<T>] {
  return [X.block(0, 0, k), X.block(k, 0)];
}

/** X · diag(S), as a new matrix. */
export function weighted<T>(X: Matrix<T>, S: Matrix<T>): Matrix<T> {
  return X.rows * X.cols === 0 ? X.clone() : map(X.clone(), "mul", S.transpose());
}

/** A temporary column that holds the values. */
export function columnOf<T>(field: Field<T>, values: readonly T[]): Matrix<T> {
  const x = scratch(field, values.length, 1);
  values.forEach((value, i) => setEntry(x, i, 0, value));
  return x;
}

/** The entries of a column. */
export function valuesOf<T>(x: Matrix<T>): T[] {
  const values: T[] = [];
  for (let i = 0; i < x.rows; i++) values.push(entry(x, i, 0));
  return values;
}

/** A view of each column. */
export function columnsOf<T>(A: Matrix<T>): Matrix<T>[] {
  return Array.from({ length: A.cols }, (_, j) => A.column(j));
}
