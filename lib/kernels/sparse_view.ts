import { part, type View } from "./view.ts";

/**
 * Compressed rows as the kernels see them. Row i holds the entries from place `starts[i] − starts[0]`
 * up to the start of the next row, in the order of their columns.
 */
export interface SparseView<T> {
  readonly rows: number;
  readonly cols: number;
  /** One for each row, and one for the end. */
  readonly starts: Int32Array;
  /** The column of each entry. */
  readonly columns: Int32Array;
  /** The value of each entry, as a column with unit stride. */
  readonly values: View<T>;
  /** The addresses of copies of `starts` and `columns` in the workspace, if it has any. */
  readonly addresses?: { readonly starts: number; readonly columns: number };
}

/** The rows from `top` up to `bottom`, unchecked. */
export function rowsOf<T>(A: SparseView<T>, top: number, bottom: number): SparseView<T> {
  const { starts, addresses } = A, from = starts[top] - starts[0], to = starts[bottom] - starts[0];
  return {
    rows: bottom - top,
    cols: A.cols,
    starts: starts.subarray(top, bottom + 1),
    columns: A.columns.subarray(from, to),
    values: part(A.values, from, 0, to - from, 1),
    addresses: addresses &&
      { starts: addresses.starts + 4 * top, columns: addresses.columns + 4 * from },
  };
}

/** The last index from `low` to `high` at which a rising list is at most `value`, or else `low`. */
export function lastAtMost(list: Int32Array, value: number, low: number, high: number): number {
  while (low < high) {
    const middle = high - ((high - low) >> 1);
    if (list[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** Hands over A as runs of rows, each with at most `limit` entries unless it is a single row. */
export function inRowRuns<T>(
  A: SparseView<T>,
  limit: number,
  visit: (run: SparseView<T>, top: number) => void,
): void {
  if (A.columns.length <= limit) return visit(A, 0);
  for (let top = 0, bottom; top < A.rows; top = bottom) {
    bottom = lastAtMost(A.starts, A.starts[top] + limit, top + 1, A.rows);
    visit(rowsOf(A, top, bottom), top);
  }
}
