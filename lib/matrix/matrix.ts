// The dense matrix, its views, and its text.
import {
  admitted,
  exactValue,
  type Field,
  isFiniteIn,
  isZero,
  refusal,
  writeDecimal,
  writeNumber,
} from "../field/mod.ts";
import {
  entry,
  indexOf,
  kernelsFor,
  listOf,
  newStore,
  part,
  reshaped,
  setEntry,
  type Store,
  transposed,
  type View,
} from "../kernels/mod.ts";
import { jsonOf, type MatrixJson, readJson } from "./json.ts";
import { aligned, Inspectable } from "./readable.ts";
import {
  arrayView,
  isByRows,
  numberField,
  ownArray,
  turnInto,
  type TypedArrayOptions,
} from "./typed_arrays.ts";

const isCount = (n: number): boolean => Number.isInteger(n) && n >= 0;

/**
 * Holds the computed key of iteration, which would keep all of `Matrix` in every bundle.
 *
 * @internal
 */
abstract class Entries<T> extends Inspectable {
  /** @internal */
  abstract walk(): Generator<T, void>;

  /** The entries, column by column, as `get` gives them. */
  [Symbol.iterator](): Generator<T, void> {
    return this.walk();
  }
}

/**
 * A dense matrix over a field, or a view of one. A vector is an n×1 matrix. Indices start at 0.
 * `T` is the type of the entries. It is `number` unless you say otherwise, which suits fp64 and
 * every other binary format. Iterating over a matrix gives its entries, column by column.
 *
 * @example
 * ```ts
 * import { fp16, fp64, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[1, 2049], [3, 4]]);
 * assertEquals(A.to(fp16).toArray(), [[1, 2048], [3, 4]]);
 * assertEquals([...A], [1, 3, 2049, 4]);
 * ```
 */
export class Matrix<T = number> extends Entries<T> {
  // These are only declared, so that making one of the many views sets each of them once.
  /** The number type of the entries. */
  declare readonly field: Field<T>;
  /** The number of rows. */
  declare readonly rows: number;
  /** The number of columns. */
  declare readonly cols: number;
  /** @internal */
  declare readonly store: Store<T>;
  /** @internal */
  declare readonly offset: number;
  /** @internal */
  declare readonly rowStride: number;
  /** @internal */
  declare readonly colStride: number;

  /** @internal */
  constructor(view: View<T>) {
    super();
    if (view?.store === undefined) {
      throw new TypeError("Make a matrix with Matrix.from(field, rows), not with new Matrix");
    }
    this.field = view.field;
    this.rows = view.rows;
    this.cols = view.cols;
    this.store = view.store;
    this.offset = view.offset;
    this.rowStride = view.rowStride;
    this.colStride = view.colStride;
  }

  /**
   * A matrix of zeros.
   *
   * @example
   * ```ts
   * import { fp32, Matrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Matrix.zeros(fp32, 1, 2).toArray(), [[0, 0]]);
   * ```
   */
  static zeros<T>(field: Field<T>, rows: number, cols: number): Matrix<T> {
    kernelsFor(field); // Refuses what is not a field.
    if (!isCount(rows) || !isCount(cols)) {
      throw new RangeError(`Cannot make a ${rows}×${cols} matrix: sizes are integers from 0 up`);
    }
    try {
      const store = newStore(field, rows * cols);
      return new Matrix(reshaped({ field, store }, 0, rows, cols, 1, rows));
    } catch (cause) {
      throw new RangeError(
        `A dense ${rows}×${cols} matrix in ${field.name} does not fit in memory ` +
          `(${(cause as Error).message}): use a smaller matrix or a narrower field`,
        { cause },
      );
    }
  }

  /**
   * The identity matrix of order n.
   *
   * @example
   * ```ts
   * import { fp32, Matrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Matrix.identity(fp32, 2).toArray(), [[1, 0], [0, 1]]);
   * ```
   */
  static identity<T>(field: Field<T>, n: number): Matrix<T> {
    const I = Matrix.zeros(field, n, n);
    for (let i = 0; i < n; i++) setEntry(I, i, i, field.one);
    return I;
  }

  /**
   * The matrix whose entry (i, j) is `value(i, j)`, called column by column. A JavaScript number
   * is rounded into the field, as by {@linkcode Matrix.set}.
   *
   * @example
   * ```ts
   * import { doubleDouble as dd, Matrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const hilbert = Matrix.generate(dd, 3, 3, (i, j) => dd.div(dd.one, dd.fromNumber(i + j + 1)));
   * assertEquals(hilbert.get(1, 2), { hi: 0.25, lo: 0 });
   * ```
   */
  static generate<T>(
    field: Field<T>,
    rows: number,
    cols: number,
    value: (i: number, j: number) => NoInfer<T> | number,
  ): Matrix<T> {
    return tabulate(field, rows, cols, (i, j) => member(field, value(i, j), i, j));
  }

  /**
   * The matrix with the given rows of numbers, each rounded into the field. Where its values are
   * objects, as in double-double, an entry may also be one of those.
   *
   * @example
   * ```ts
   * import { bf16, Matrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Matrix.from(bf16, [[1, 0.3]]).toArray(), [[1, 0.30078125]]);
   * ```
   */
  static from<T>(
    field: Field<T>,
    rows: readonly ArrayLike<number | NoInfer<T> & object>[],
  ): Matrix<T> {
    kernelsFor(field);
    if (
      !Array.isArray(rows) || rows.some((row) => typeof row !== "object" || !isCount(row?.length))
    ) {
      throw new TypeError(
        "Matrix.from takes an array of rows, such as [[1, 2], [3, 4]]. " +
          "For a vector, use Matrix.vector(field, [1, 2])",
      );
    }
    const cols = rows[0]?.length ?? 0, A = Matrix.zeros(field, rows.length, cols);
    for (let i = 0; i < A.rows; i++) {
      const row = rows[i];
      if (row.length !== cols) {
        throw new TypeError(`Row ${i} has ${row.length} entries, but row 0 has ${cols}`);
      }
      for (let j = 0; j < cols; j++) {
        const x = row[j];
        // A user's field would admit any object, but a list here is one level of brackets too many.
        if (Array.isArray(x)) throw notAnEntry(field, x, i, j);
        setEntry(A, i, j, typeof x === "number" ? field.fromNumber(x) : member(field, x, i, j));
      }
    }
    return A;
  }

  /**
   * The n×1 matrix of the given numbers, each rounded into the field.
   *
   * @example
   * ```ts
   * import { fp64, Matrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Matrix.vector(fp64, [1, 2]).toArray(), [[1], [2]]);
   * ```
   */
  static vector<T>(field: Field<T>, values: ArrayLike<number | NoInfer<T> & object>): Matrix<T> {
    const row = Matrix.from(field, [values]);
    return new Matrix(reshaped(row, 0, row.cols, 1, 1, row.cols));
  }

  /**
   * The matrix of the numbers in a typed array, each rounded into the field. They are copied, and
   * are read column by column unless `order` is `"row"`.
   *
   * @example
   * ```ts
   * import { fp16, Matrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const A = Matrix.fromTypedArray(fp16, 2, 2, Float64Array.of(1, 2, 3, 2049), { order: "row" });
   * assertEquals(A.toArray(), [[1, 2], [3, 2048]]);
   * ```
   */
  static fromTypedArray<T>(
    field: Field<T>,
    rows: number,
    cols: number,
    data: ArrayBufferView & ArrayLike<number>,
    options?: TypedArrayOptions,
  ): Matrix<T> {
    return byColumns(new Matrix(arrayView(rows, cols, data, options)), field);
  }

  /**
   * The matrix that {@linkcode Matrix.toJSON} or `transferable` described, bit for bit. The
   * library's fields are made again from their description. Give any other in `field`, and also a
   * stochastic field that several matrices are to share.
   *
   * @example
   * ```ts
   * import { fp16, Matrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const text = JSON.stringify(Matrix.vector(fp16, [-0, Infinity]));
   * const x = Matrix.fromJSON(JSON.parse(text));
   * assertEquals([x.field, ...x], [fp16, -0, Infinity]);
   * ```
   */
  static fromJSON<T = number>(
    json: MatrixJson,
    options?: { readonly field?: Field<T> },
  ): Matrix<T> {
    return readJson(json, options, (view, field) => new Matrix(view).to(field)) as Matrix<T>;
  }

  /**
   * Entry (i, j).
   *
   * @example
   * ```ts
   * import { fp64, Matrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Matrix.from(fp64, [[1, 2], [3, 4]]).get(1, 0), 3);
   * ```
   */
  get(i: number, j: number): T {
    checkEntry(this, i, j);
    return entry(this, i, j);
  }

  /**
   * Changes entry (i, j), here and in every view that shares it. A JavaScript number is rounded
   * into the field, so that a matrix never holds a value that its field lacks. In a field whose
   * values are numbers that stand for others, as in fixed point, it is taken as such a code.
   *
   * @example
   * ```ts
   * import { fp16, Matrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const A = Matrix.zeros(fp16, 1, 1);
   * A.set(0, 0, 2049);
   * assertEquals(A.get(0, 0), 2048);
   * ```
   */
  set(i: number, j: number, value: T | number): void {
    checkEntry(this, i, j);
    setEntry(this, i, j, member(this.field, value, i, j));
  }

  /**
   * A copy in another field, each entry rounded once.
   *
   * @example
   * ```ts
   * import { e4m3, fp64, Matrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Matrix.vector(fp64, [17, 1000]).to(e4m3).toArray(), [[16], [NaN]]);
   * ```
   */
  to<U>(field: Field<U>): Matrix<U> {
    const copy = Matrix.zeros(field, this.rows, this.cols);
    kernelsFor(field).copy(copy, this);
    return copy;
  }

  /**
   * A copy that shares nothing with this matrix.
   *
   * @example
   * ```ts
   * import { fp64, Matrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const A = Matrix.identity(fp64, 2);
   * A.clone().set(0, 0, 5);
   * assertEquals(A.get(0, 0), 1);
   * ```
   */
  clone(): Matrix<T> {
    return this.to(this.field);
  }

  /**
   * The rows, as arrays of the nearest JavaScript numbers.
   *
   * @example
   * ```ts
   * import { doubleDouble, Matrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Matrix.identity(doubleDouble, 1).toArray(), [[1]]);
   * ```
   */
  toArray(): number[][] {
    const row = (i: number): number[] =>
      Array.from({ length: this.cols }, (_, j) => this.field.toNumber(entry(this, i, j)));
    return Array.from({ length: this.rows }, (_, i) => row(i));
  }

  /**
   * The nearest JavaScript numbers in a new typed array, column by column unless `order` is
   * `"row"`. It is a `Float32Array` for fp32 and the formats within it, and else a `Float64Array`.
   *
   * @example
   * ```ts
   * import { fp32, Matrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const data = Matrix.from(fp32, [[1, 2], [3, 4]]).toTypedArray();
   * assertEquals(data, Float32Array.of(1, 3, 2, 4));
   * assertEquals(data.reduce((total, x) => total + x, 0), 10);
   * ```
   */
  toTypedArray(
    options?: TypedArrayOptions,
  ): (Float32Array<ArrayBuffer> | Float64Array<ArrayBuffer>) & {
    // TypeScript cannot call an overloaded method of a union, unless both sides share a signature.
    reduce(step: (total: number, x: number, index: number) => number, start?: number): number;
    reduce<U>(step: (total: U, x: number, index: number) => U, start: U): U;
  } {
    return ownArray(
      byColumns(isByRows(options) ? this.transpose() : this, numberField(this.field)),
    );
  }

  /**
   * What `JSON.stringify` writes: the field, the size and every bit of the entries.
   * {@linkcode Matrix.fromJSON} reads it.
   *
   * @example
   * ```ts
   * import { fp64, Matrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Matrix.vector(fp64, [0.5, NaN]).toJSON().entries, [0.5, "NaN"]);
   * ```
   */
  toJSON(): MatrixJson {
    return jsonOf(this);
  }

  /** @internal */
  override *walk(): Generator<T, void> {
    for (let j = 0; j < this.cols; j++) {
      for (let i = 0; i < this.rows; i++) yield entry(this, i, j);
    }
  }

  /**
   * A view of the rows×cols block whose first entry is (i, j). Without sizes it runs to the end.
   *
   * @example
   * ```ts
   * import { fp64, Matrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Matrix.from(fp64, [[1, 2, 3], [4, 5, 6]]).block(1, 1).toArray(), [[5, 6]]);
   * ```
   */
  block(
    i: number,
    j: number,
    rows: number = this.rows - i,
    cols: number = this.cols - j,
  ): Matrix<T> {
    const counts = isCount(i) && isCount(j) && isCount(rows) && isCount(cols);
    if (!counts || i + rows > this.rows || j + cols > this.cols) {
      throw new RangeError(
        `A ${this.rows}×${this.cols} matrix has no ${rows}×${cols} block at (${i}, ${j})`,
      );
    }
    return new Matrix(part(this, i, j, rows, cols));
  }

  /**
   * A view of row i, as a 1×cols matrix.
   *
   * @example
   * ```ts
   * import { fp64, Matrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Matrix.identity(fp64, 2).row(1).toArray(), [[0, 1]]);
   * ```
   */
  row(i: number): Matrix<T> {
    return this.block(i, 0, 1, this.cols);
  }

  /**
   * A view of column j, as a vector.
   *
   * @example
   * ```ts
   * import { fp64, Matrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Matrix.identity(fp64, 2).column(1).toArray(), [[0], [1]]);
   * ```
   */
  column(j: number): Matrix<T> {
    return this.block(0, j, this.rows, 1);
  }

  /**
   * A view of the main diagonal, as a vector.
   *
   * @example
   * ```ts
   * import { fp64, Matrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Matrix.from(fp64, [[1, 2], [3, 4]]).diagonal().toArray(), [[1], [4]]);
   * ```
   */
  diagonal(): Matrix<T> {
    const n = Math.min(this.rows, this.cols), stride = indexOf(this, 1, 1) - this.offset;
    return new Matrix(reshaped(this, this.offset, n, 1, stride, n * stride));
  }

  /**
   * A view of the transpose. Nothing is copied.
   *
   * @example
   * ```ts
   * import { fp64, Matrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Matrix.vector(fp64, [1, 2]).transpose().toArray(), [[1, 2]]);
   * ```
   */
  transpose(): Matrix<T> {
    return new Matrix(transposed(this));
  }

  /**
   * The size, the field and the entries to six digits, with the middle of a large matrix left out.
   * `console.log` shows the same.
   *
   * @example
   * ```ts
   * import { fp16, Matrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(String(Matrix.from(fp16, [[1, 0.1]])), "Matrix 1×2 fp16\n  1  0.0999756");
   * ```
   */
  override toString(): string {
    return display(this);
  }
}

/** A matrix in any field. */
export type AnyMatrix = Matrix<unknown>;

/** `A.to(field)`, which is sooner this way for numbers that lie row by row. */
function byColumns<T>(A: AnyMatrix, field: Field<T>): Matrix<T> {
  if (A.colStride !== 1 || A.rowStride === 1 || numberField(A.field) !== A.field) {
    return A.to(field);
  }
  const copy = Matrix.zeros(A.field, A.rows, A.cols);
  turnInto(copy, A);
  return field === A.field ? copy as Matrix<T> : copy.to(field);
}

function notAnEntry<T>(field: Field<T>, value: unknown, i: number, j: number): TypeError {
  return new TypeError(`Entry (${i}, ${j}) of a matrix in ${field.name} ${refusal(value)}`);
}

/** A matrix of values that are members of the field already, so that none is checked or rounded. */
export function tabulate<T>(
  field: Field<T>,
  rows: number,
  cols: number,
  value: (i: number, j: number) => T,
): Matrix<T> {
  const A = Matrix.zeros(field, rows, cols);
  for (let j = 0; j < cols; j++) {
    for (let i = 0; i < rows; i++) setEntry(A, i, j, value(i, j));
  }
  return A;
}

/** `value` as a member of the field. */
export function member<T>(field: Field<T>, value: T | number, i: number, j: number): T {
  const result = admitted(field, value);
  if (result === undefined) throw notAnEntry(field, value, i, j);
  return result;
}

function checkEntry<T>(A: Matrix<T>, i: number, j: number): void {
  if (!(isCount(i) && i < A.rows && isCount(j) && j < A.cols)) {
    throw new RangeError(
      `A ${A.rows}×${A.cols} matrix has no entry (${i}, ${j}): give a row and a column, from 0`,
    );
  }
}

const DIGITS = 6;
/** Rows or columns shown at each end of a large matrix. */
const EDGE = 4;
/** Stands for the rows or columns that are left out. */
const GAP = -1;

function shown(count: number): number[] {
  if (count <= 2 * EDGE + 2) return listOf(count, (i) => i);
  return [...listOf(EDGE, (i) => i), GAP, ...listOf(EDGE, (i) => count - EDGE + i)];
}

/** A value to six digits. */
export function cellText<T>(field: Field<T>, x: T): string {
  const plain = isZero(field, x) || !isFiniteIn(field, x);
  return plain ? writeNumber(field.toNumber(x)) : writeDecimal(exactValue(field, x), DIGITS);
}

/** A matrix as a short aligned table under a line with its size and field. */
function display<T>(A: View<T>): string {
  const { field } = A;
  function cell(i: number, j: number): string {
    return i === GAP || j === GAP ? "…" : cellText(field, entry(A, i, j));
  }
  const columns = shown(A.cols);
  const cells = shown(A.cols === 0 ? 0 : A.rows).map((i) => columns.map((j) => cell(i, j)));
  const lines = aligned(cells, columns.map(() => true)).map((line) => `  ${line}`);
  return [`Matrix ${A.rows}×${A.cols} ${field.name}`, ...lines].join("\n");
}
