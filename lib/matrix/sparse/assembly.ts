// From entries in any order to compressed rows.
import { type Field, isZero } from "../../field/mod.ts";
import {
  entry,
  newStore,
  reshaped,
  type SparseView,
  type Store,
  type View,
} from "../../kernels/mod.ts";

/** Indices are 32-bit integers. */
const MOST_INDICES = 0x7ffffffe;

const column = <T>(field: Field<T>, store: Store<T>, length: number): View<T> =>
  reshaped({ field, store }, 0, length, 1, 1, length);

/** The entries of a column at the given places, as a new column. */
export function gathered<T>(x: View<T>, places: Int32Array): View<T> {
  const store = newStore(x.field, places.length);
  for (let p = 0; p < places.length; p++) store.set(p, entry(x, places[p], 0));
  return column(x.field, store, places.length);
}

/** Where each key from 0 up to `range` starts once the keys are sorted, and where they end. */
function startsOf(keys: Int32Array, range: number): Int32Array {
  const starts = new Int32Array(range + 1);
  for (let p = 0; p < keys.length; p++) starts[keys[p] + 1]++;
  for (let key = 0; key < range; key++) starts[key + 1] += starts[key];
  return starts;
}

/** The places of the keys in sorted order. Equal keys keep their order. */
function sortedPlaces(keys: Int32Array, starts: Int32Array): Int32Array {
  const next = starts.slice(), places = new Int32Array(keys.length);
  for (let p = 0; p < keys.length; p++) places[next[keys[p]]++] = p;
  return places;
}

/** The row of each entry. */
export function rowIndices<T>({ rows, starts, columns }: SparseView<T>): Int32Array {
  const indices = new Int32Array(columns.length);
  for (let i = 0, p = 0; i < rows; i++) while (p < starts[i + 1]) indices[p++] = i;
  return indices;
}

/** Aᵀ, in compressed rows of its own. */
export function transposedRows<T>(A: SparseView<T>): SparseView<T> {
  const starts = startsOf(A.columns, A.cols), places = sortedPlaces(A.columns, starts);
  const values = gathered(A.values, places), rows = rowIndices(A);
  for (let p = 0; p < places.length; p++) places[p] = rows[places[p]];
  return { rows: A.cols, cols: A.rows, starts, columns: places, values };
}

/** The entries of A at the places that `keep` accepts, as a copy. */
export function selected<T>(A: SparseView<T>, keep: (place: number) => boolean): SparseView<T> {
  const { rows, cols, columns } = A, places = new Int32Array(columns.length);
  const starts = new Int32Array(rows + 1);
  let count = 0;
  for (let i = 0, p = 0; i < rows; starts[++i] = count) {
    for (; p < A.starts[i + 1]; p++) if (keep(p)) places[count++] = p;
  }
  const kept = places.subarray(0, count), values = gathered(A.values, kept);
  return { rows, cols, starts, columns: kept.map((p) => columns[p]), values };
}

/** A without the zeros that it stores. */
export function withoutZeros<T>(A: SparseView<T>): SparseView<T> {
  const { values } = A, isKept = (p: number): boolean => !isZero(values.field, entry(values, p, 0));
  return A.columns.every((_, p) => isKept(p)) ? A : selected(A, isKept);
}

/** Collects the entries of a rows×cols matrix. */
export class Assembly<T> {
  /** How many have been added. */
  count = 0;
  #rowOf = new Int32Array();
  #columnOf = new Int32Array();
  #values: Store<T>;

  constructor(readonly field: Field<T>, readonly rows: number, readonly cols: number) {
    if (![rows, cols].every((n) => Number.isInteger(n) && n >= 0 && n <= MOST_INDICES)) {
      throw new RangeError(
        `Cannot make a sparse ${rows}×${cols} matrix: sizes are integers from 0 to ${MOST_INDICES}`,
      );
    }
    this.#values = newStore(field, 0);
  }

  /** Adds `value` to entry (i, j), unchecked. */
  add(i: number, j: number, value: T): void {
    if (isZero(this.field, value)) return;
    if (this.count === this.#rowOf.length) this.reserve(Math.max(2 * this.count, 16));
    this.#rowOf[this.count] = i;
    this.#columnOf[this.count] = j;
    this.#values.set(this.count++, value);
  }

  /** The compressed rows. Repeats of an entry go through `sum` in the order in which they came. */
  finish(
    sum: (a: T, b: T, i: number, j: number) => T = (a, b) => this.field.add(a, b),
  ): SparseView<T> {
    const { field, rows, cols } = this, columnOf = this.#columnOf, given = this.#values;
    const rowOf = this.#rowOf.subarray(0, this.count);
    const starts = startsOf(rowOf, rows), places = sortedPlaces(rowOf, starts);
    const columns = new Int32Array(this.count), store = newStore(field, this.count);
    let count = 0;
    for (let i = 0, from = 0; i < rows; i++) {
      const to = starts[i + 1];
      // Files list most rows in order already.
      let rising = from + 1;
      while (rising < to && columnOf[places[rising - 1]] <= columnOf[places[rising]]) rising++;
      if (rising < to) places.subarray(from, to).sort((p, q) => columnOf[p] - columnOf[q] || p - q);

      while (from < to) {
        const j = columnOf[places[from]];
        let value = given.get(places[from++]);
        while (from < to && columnOf[places[from]] === j) {
          value = sum(value, given.get(places[from++]), i, j);
        }
        if (isZero(field, value)) continue;
        columns[count] = j;
        store.set(count++, value);
      }
      starts[i + 1] = count;
    }
    const values = column(field, store, count);
    return { rows, cols, starts, columns: columns.subarray(0, count), values };
  }

  /** Makes room for `total` entries, which is more than there are. */
  reserve(total: number): void {
    const { field, count } = this, length = Math.min(total, MOST_INDICES);
    if (count === MOST_INDICES) {
      throw new RangeError(`A sparse matrix has at most ${count} entries`);
    }
    const [rowOf, columnOf] = [new Int32Array(length), new Int32Array(length)];
    const values = newStore(field, length);
    rowOf.set(this.#rowOf);
    columnOf.set(this.#columnOf);
    for (let p = 0; p < count; p++) values.set(p, this.#values.get(p));
    [this.#rowOf, this.#columnOf, this.#values] = [rowOf, columnOf, values];
  }
}
