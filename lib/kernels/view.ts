import type { Field } from "../field/field.ts";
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
