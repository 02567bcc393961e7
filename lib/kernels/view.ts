import type { Field } from "../field/mod.ts";
import { type Store, TypedStore } from "./store.ts";

/**
 * A matrix as the kernels see it: entry (i, j) is at `offset + i · rowStride + j · colStride` in
 * the store. A stride may be negative, or zero to repeat a row or a column.
 */
export interface View<T> {
  readonly field: Field<T>;
  readonly store: Store<T>;
  readonly offset: number;
  readonly rows: number;
  readonly cols: number;
  readonly rowStride: number;
  readonly colStride: number;
}

/** Another view of the same store. */
export function reshaped<T>(
  { field, store }: Pick<View<T>, "field" | "store">,
  offset: number,
  rows: number,
  cols: number,
  rowStride: number,
  colStride: number,
): View<T> {
  return { field, store, offset, rows, cols, rowStride, colStride };
}

/** The place of entry (i, j) in the store. */
export function indexOf<T>(A: View<T>, i: number, j: number): number {
  return A.offset + i * A.rowStride + j * A.colStride;
}

/** Entry (i, j), unchecked. */
export function entry<T>(A: View<T>, i: number, j: number): T {
  return A.store.get(indexOf(A, i, j));
}

/** Sets entry (i, j), unchecked. */
export function setEntry<T>(A: View<T>, i: number, j: number, value: T): void {
  A.store.set(indexOf(A, i, j), value);
}

/** The rows×cols block that starts at (i, j), unchecked. */
export function part<T>(A: View<T>, i: number, j: number, rows: number, cols: number): View<T> {
  return reshaped(A, indexOf(A, i, j), rows, cols, A.rowStride, A.colStride);
}

/** Aᵀ. */
export function transposed<T>(A: View<T>): View<T> {
  return reshaped(A, A.offset, A.cols, A.rows, A.colStride, A.rowStride);
}

/** A with its rows, its columns or both in the opposite order. */
export function reversed<T>(A: View<T>, rows: boolean, cols: boolean): View<T> {
  return reshaped(
    A,
    indexOf(A, rows ? A.rows - 1 : 0, cols ? A.cols - 1 : 0),
    A.rows,
    A.cols,
    rows ? -A.rowStride : A.rowStride,
    cols ? -A.colStride : A.colStride,
  );
}

/** A as rows×cols, with a single row or column repeated as needed. */
export function repeated<T>(A: View<T>, rows: number, cols: number): View<T> {
  if (A.rows === rows && A.cols === cols) return A;
  const rowStride = A.rows === rows ? A.rowStride : 0;
  return reshaped(A, A.offset, rows, cols, rowStride, A.cols === cols ? A.colStride : 0);
}

/** Sets every entry of A. */
export function fillView<T>(A: View<T>, value: T): void {
  if (A.colStride === 1 && A.cols > 1 && A.rowStride !== 1) return fillView(transposed(A), value);
  const { store } = A, runs = A.rowStride === 1 && A.rows > 16 && store instanceof TypedStore;
  // Double-double zero, the common case, is two equal words.
  const words = runs && store.element === "pair" ? 2 : 1;
  const word = words === 1 ? value : value === A.field.zero ? 0 : undefined;
  for (let j = 0; j < A.cols; j++) {
    const top = indexOf(A, 0, j);
    if (runs && typeof word === "number") {
      store.array.fill(word, top * words, (top + A.rows) * words);
    } else for (let i = 0; i < A.rows; i++) store.set(top + i * A.rowStride, value);
  }
}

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
