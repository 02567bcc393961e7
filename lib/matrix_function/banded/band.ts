// Sparse matrices whose rows each hold one run of columns.
import type { Field } from "../../field/mod.ts";
import { Matrix, SparseMatrix, withoutZeros } from "../../matrix/mod.ts";

/** The largest |i − j| among the entries of A. */
export function bandwidthOf<T>({ rows, starts, columns }: SparseMatrix<T>): number {
  let width = 0;
  for (let i = 0; i < rows; i++) {
    if (starts[i] === starts[i + 1]) continue;
    width = Math.max(width, i - columns[starts[i]], columns[starts[i + 1] - 1] - i);
  }
  return width;
}

/** A view of `length` entries of row i, from column j on, as a row. */
export type Run<T> = (i: number, j: number, length: number) => Matrix<T>;

/** The square matrix whose row i is zero outside the columns `from[i]` to `to[i]` − 1, filled by `write`. */
export function fromRuns<T>(
  field: Field<T>,
  from: Int32Array,
  to: Int32Array,
  write: (run: Run<T>) => void,
): SparseMatrix<T> {
  const n = from.length, starts = new Int32Array(n + 1);
  const values = Matrix.zeros(field, to.reduce((count, end, i) => count + end - from[i], 0), 1);
  const columns = new Int32Array(values.rows);
  for (let i = 0, p = 0; i < n; starts[++i] = p) {
    for (let j = from[i]; j < to[i]; j++) columns[p++] = j;
  }
  write((i, j, length) => values.block(starts[i] + j - from[i], 0, length).transpose());
  return new SparseMatrix(withoutZeros({ rows: n, cols: n, starts, columns, values }));
}
