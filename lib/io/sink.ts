// Parsers know formats and sinks know storage, so that any format can fill any kind of matrix.
import { type Field, isFiniteIn, isZero } from "../field/mod.ts";
import { BYTES, elementOf, type TypedStore } from "../kernels/mod.ts";
import { Assembly, indexOf, Matrix, SparseMatrix } from "../matrix/mod.ts";
import { overflowed, overflowProblem, overLimit } from "./limits.ts";

/**
 * Takes the entries of a matrix as a parser finds them. It refuses a size or an entry with a
 * `RangeError`, to which the parser adds the place in the file.
 */
export interface EntrySink<T> {
  /** Called once, before any entry. A sparse file says about how many entries it has `listed`. */
  start(rows: number, cols: number, listed?: number): void;
  /**
   * Adds `value` to entry (i, j), from 0 and in range. Entries come in any order, and may repeat.
   */
  add(i: number, j: number, value: T): void;
  /** A short cut for fp64: sets the entries from number `start` on, counted column after column. */
  setRun?(start: number, values: Float64Array): void;
}

/**
 * An entry of a field of objects is a pointer. Its nonzero values are bounded by the file's size.
 */
const POINTER_BYTES = 8, INDEX_BYTES = 4;

function entryBytes<T>(field: Field<T>): number {
  const element = elementOf(field);
  return element ? BYTES[element] : POINTER_BYTES;
}

/** Assembles a dense matrix of at most `maxBytes`. */
export class DenseSink<T> implements EntrySink<T> {
  matrix: Matrix<T>;

  constructor(readonly field: Field<T>, readonly maxBytes: number) {
    this.matrix = Matrix.zeros(field, 0, 0);
  }

  start(rows: number, cols: number): void {
    // An empty matrix counts as one row or column, as any use of it would need that much.
    const bytes = (rows || 1) * (cols || 1) * entryBytes(this.field);
    if (bytes > this.maxBytes) {
      throw new RangeError(
        `a dense ${rows}×${cols} matrix in ${this.field.name} takes ` +
          `${overLimit(this.maxBytes, bytes)}, or use readSparse`,
      );
    }
    this.matrix = Matrix.zeros(this.field, rows, cols);
  }

  add(i: number, j: number, value: T): void {
    const { field, store } = this.matrix, at = indexOf(this.matrix, i, j), old = store.get(at);
    // Adding to zero would lose the sign of −0.
    const isFirst = old === field.zero || isZero(field, old);
    store.set(at, isFirst ? value : sum(field, old, value, "this repeated entry"));
  }

  setRun(start: number, values: Float64Array): void {
    (this.matrix.store as TypedStore<T>).array.set(values, start);
  }
}

/** Assembles a sparse matrix of at most `maxBytes`. */
export class SparseSink<T> implements EntrySink<T> {
  #assembly: Assembly<T>;
  /** How many entries fit beside the starts of the rows, and of the columns for the transpose. */
  #room = 0;

  constructor(readonly field: Field<T>, readonly maxBytes: number) {
    this.#assembly = new Assembly(field, 0, 0);
  }

  start(rows: number, cols: number, listed = 0): void {
    const left = this.maxBytes - (rows + cols) * INDEX_BYTES;
    this.#assembly = new Assembly(this.field, rows, cols);
    this.#room = left / (INDEX_BYTES + entryBytes(this.field));
    this.#checkRoom();
    this.#assembly.reserve(Math.floor(Math.min(listed, this.#room)));
  }

  add(i: number, j: number, value: T): void {
    this.#assembly.add(i, j, value);
    this.#checkRoom();
  }

  /** The matrix. Throws a `RangeError` if the sum of a repeated entry overflows. */
  finish(): SparseMatrix<T> {
    const add = (a: T, b: T, i: number, j: number): T =>
      sum(this.field, a, b, `the repeated entry (${i + 1}, ${j + 1})`);
    return new SparseMatrix(this.#assembly.finish(add));
  }

  #checkRoom(): void {
    const { rows, cols, count } = this.#assembly;
    if (count <= this.#room) return;
    throw new RangeError(
      `this sparse ${rows}×${cols} matrix in ${this.field.name} takes ${overLimit(this.maxBytes)}`,
    );
  }
}

/** Assembles a sparse matrix if the file is sparse and `isWanted` agrees, and else a dense one. */
export class EitherSink<T> implements EntrySink<T> {
  #sink: DenseSink<T> | SparseSink<T>;

  constructor(
    readonly field: Field<T>,
    readonly maxBytes: number,
    readonly isWanted: (rows: number, cols: number, listed: number) => boolean,
  ) {
    this.#sink = new DenseSink(field, maxBytes);
  }

  start(rows: number, cols: number, listed?: number): void {
    if (listed !== undefined && this.isWanted(rows, cols, listed)) {
      this.#sink = new SparseSink(this.field, this.maxBytes);
    }
    this.#sink.start(rows, cols, listed);
  }

  add(i: number, j: number, value: T): void {
    this.#sink.add(i, j, value);
  }

  /** The matrix. Throws a `RangeError` if the sum of a repeated entry overflows. */
  finish(): Matrix<T> | SparseMatrix<T> {
    return this.#sink instanceof DenseSink ? this.#sink.matrix : this.#sink.finish();
  }
}

/** The sum of two listings of one entry, which an error calls `what`. */
function sum<T>(field: Field<T>, a: T, b: T, what: string): T {
  const total = field.add(a, b), wanted = field.toNumber(a) + field.toNumber(b);
  if (isFiniteIn(field, a) && isFiniteIn(field, b) && overflowed(field, total, wanted)) {
    throw new RangeError(overflowProblem(field, `the sum of ${what}`));
  }
  return total;
}
