// Moves matrices between ordinary typed arrays and the heap, for a target that can reach only that.
import type { Field } from "../../field/mod.ts";
import { type Element, ON_HEAP, type TypedStore, typedStore } from "../store.ts";
import { part, reshaped, reversed, transposed, type View } from "../view.ts";
import { heap } from "./heap.ts";

/** Runs shorter than this are copied faster by a loop than by `set`. */
const SHORT_RUN = 40;

/** The store of a view whose field has compiled kernels. */
export function storeOf<T>(A: View<T>): TypedStore<T> {
  return A.store as TypedStore<T>;
}

/** Whether A is better walked along its rows than down its columns. */
export function isRowMajor<T>(A: View<T>): boolean {
  if (A.rows === 1 || A.cols === 1) return A.cols > 1;
  return A.colStride !== 0 && (A.rowStride === 0 || Math.abs(A.colStride) < Math.abs(A.rowStride));
}

/** X ← Y for two views with the same kind of entry, wherever they live. */
export function moveEntries<T>(X: View<T>, Y: View<T>): void {
  if (isRowMajor(X)) return moveEntries(transposed(X), transposed(Y));
  const to = storeOf(X).array, from = storeOf(Y).array, words = storeOf(X).bytes > 8 ? 2 : 1;
  const contiguous = X.rowStride === 1 && Y.rowStride === 1;
  const whole = contiguous && X.colStride === X.rows && Y.colStride === Y.rows;
  const length = (whole ? X.rows * X.cols : X.rows) * words;
  const toStep = X.rowStride * words, fromStep = Y.rowStride * words;
  for (let j = whole ? 0 : X.cols - 1; j >= 0; j--) {
    let x = (X.offset + j * X.colStride) * words, y = (Y.offset + j * Y.colStride) * words;
    if (contiguous && length === from.length && length >= SHORT_RUN / 4) to.set(from, x);
    else if (contiguous && length >= SHORT_RUN) to.set(from.subarray(y, y + length), x);
    else {
      for (let done = 0; done < length; done += words, x += toStep, y += fromStep) {
        to[x] = from[y];
        if (words === 2) to[x + 1] = from[y + 1];
      }
    }
  }
}

/** Whether columns that lie so many bytes apart would compete for a few sets of the cache. */
export function crowdsCache(bytes: number, cols: number): boolean {
  return bytes % 512 === 0 && cols > 1 && bytes * cols > 2 ** 15;
}

/** A new column-major matrix on the heap, with any contents. */
export function heapView<T>(
  field: Field<T>,
  element: Element,
  rows: number,
  cols: number,
): View<T> {
  const home = heap(), store = home.storeOf(element) as TypedStore<T>, { bytes } = store;
  const stride = crowdsCache(rows * bytes, cols) ? rows + 64 / bytes : rows;
  const offset = home.allocate(stride * cols * bytes) / bytes;
  return reshaped({ field, store }, offset, rows, cols, 1, stride);
}

/** A run of a list of indices, as a column that a kernel can take. It has no field. */
export function indexView(list: Int32Array, from = 0, to: number = list.length): View<unknown> {
  return reshaped(
    { field: undefined!, store: typedStore("index", list) },
    from,
    to - from,
    1,
    1,
    0,
  );
}

/** A without its repeated rows or columns, and running forward through memory. */
function plain<T>(A: View<T>, like: View<T> = A): View<T> {
  const { rowStride, colStride } = like;
  if (rowStride > 0 && colStride > 0) return A;
  const once = part(A, 0, 0, rowStride === 0 ? 1 : A.rows, colStride === 0 ? 1 : A.cols);
  return reversed(once, rowStride < 0, colStride < 0);
}

/** The bytes that a copy of A would take. */
export function stagedBytes<T>(A: View<T>): number {
  return (A.rowStride === 0 ? 1 : A.rows) * (A.colStride === 0 ? 1 : A.cols) * storeOf(A).bytes;
}

/** A itself if it is on the heap, and else a place there that is laid out alike, with A's entries if `fill`. */
export function staged<T>(A: View<T>, fill = true): View<T> {
  const { distance, element } = storeOf(A);
  if (distance === ON_HEAP) return A;
  const source = plain(A), { field, rows, cols } = source;
  const copy = isRowMajor(source)
    ? transposed(heapView(field, element, cols, rows))
    : heapView(field, element, rows, cols);
  if (fill) moveEntries(copy, source);
  if (source === A) return copy;
  const turned = reversed(copy, A.rowStride < 0, A.colStride < 0);
  const rowStride = A.rowStride && turned.rowStride, colStride = A.colStride && turned.colStride;
  return reshaped(turned, turned.offset, A.rows, A.cols, rowStride, colStride);
}

/** Copies back what a kernel wrote to the result of `staged(A)`. */
export function unstage<T>(A: View<T>, copy: View<T>): void {
  if (copy !== A) moveEntries(plain(A), plain(copy, A));
}
