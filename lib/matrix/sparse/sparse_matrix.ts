// The sparse matrix in compressed rows, with its checks, its product and the operations on its values.
import { checkField, type Field } from "../../field/mod.ts";
import {
  addSparseProduct,
  entry,
  inRowRuns,
  kernelsFor,
  lastAtMost,
  setEntry,
  type SparseView,
  workspacePattern,
} from "../../kernels/mod.ts";
import { checkFactor, checkMatrix, checkSquare, type Located, shapeOf } from "../checks.ts";
import { cellText, Matrix, member } from "../matrix.ts";
import { copyInto, map } from "../operations.ts";
import { aligned, Inspectable } from "../readable.ts";
import { scratchCopy, withWorkspace } from "../scratch.ts";
import { Assembly, gathered, rowIndices, transposedRows, withoutZeros } from "./assembly.ts";

/**
 * A matrix over a field that stores only its nonzero entries, row by row. It never changes once it
 * is made. Indices start at 0. It is an `Operator`, and `T` is as for {@linkcode Matrix}.
 *
 * @example
 * ```ts
 * import { fp64, matmul, Matrix, SparseMatrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const S = SparseMatrix.from(fp64, 2, 3, [[0, 0, 2], [1, 2, 5]]);
 * assertEquals(matmul(S, Matrix.vector(fp64, [1, 2, 3])).toArray(), [[2], [15]]);
 * ```
 */
export class SparseMatrix<T = number> extends Inspectable {
  /** The number type of the entries. */
  readonly field: Field<T>;
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /** The number of entries that are not zero. */
  readonly nonzeros: number;
  /** @internal */
  readonly starts: Int32Array;
  /** @internal */
  readonly columns: Int32Array;
  /** @internal */
  readonly values: Matrix<T>;
  /** @internal */
  readonly addresses: SparseView<T>["addresses"];
  #transpose?: SparseMatrix<T>;

  /** @internal */
  constructor(view: SparseView<T>) {
    super();
    if (view?.starts === undefined) {
      throw new TypeError(
        "Make a sparse matrix with SparseMatrix.from(field, rows, cols, entries), not with new",
      );
    }
    this.field = view.values.field;
    this.rows = view.rows;
    this.cols = view.cols;
    this.nonzeros = view.columns.length;
    this.starts = view.starts;
    this.columns = view.columns;
    this.values = new Matrix(view.values);
    this.addresses = view.addresses;
  }

  /**
   * The rows×cols matrix with the entries `[i, j, value]`, in any order. A JavaScript number is
   * rounded into the field. Repeats of an entry are summed in the field, in the order given.
   *
   * @example
   * ```ts
   * import { fp64, SparseMatrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const S = SparseMatrix.from(fp64, 2, 2, [[1, 0, 3], [0, 1, 0], [1, 0, 4]]);
   * assertEquals([S.get(1, 0), S.nonzeros], [7, 1]);
   * ```
   */
  static from<T>(
    field: Field<T>,
    rows: number,
    cols: number,
    entries: Iterable<
      readonly [i: number, j: number, value: NoInfer<T> | number] | readonly number[]
    >,
  ): SparseMatrix<T> {
    const usage = "SparseMatrix.from takes a field, two sizes and a list of entries [i, j, value]";
    if (typeof entries?.[Symbol.iterator] !== "function" || entries instanceof Matrix) {
      throw new TypeError(`${usage}. For a dense matrix, use SparseMatrix.fromDense(A)`);
    }
    checkField(field);
    const assembly = new Assembly(field, rows, cols);
    for (const item of entries) {
      if (item?.length !== 3) throw new TypeError(`${usage}, but one of them is not such a triple`);
      const i = item[0], j = item[1];
      checkPlace(assembly, i, j);
      assembly.add(i, j, member(field, item[2], i, j));
    }
    return new SparseMatrix(assembly.finish());
  }

  /**
   * The nonzero entries of a dense matrix, in its field.
   *
   * @example
   * ```ts
   * import { fp32, Matrix, SparseMatrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(SparseMatrix.fromDense(Matrix.identity(fp32, 3)).nonzeros, 3);
   * ```
   */
  static fromDense<T>(A: Matrix<T>): SparseMatrix<T> {
    checkMatrix(A, "A");
    const assembly = new Assembly(A.field, A.rows, A.cols);
    for (let j = 0; j < A.cols; j++) {
      for (let i = 0; i < A.rows; i++) assembly.add(i, j, entry(A, i, j));
    }
    return new SparseMatrix(assembly.finish());
  }

  /**
   * Entry (i, j), found by a binary search of its row.
   *
   * @example
   * ```ts
   * import { fp64, SparseMatrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const S = SparseMatrix.from(fp64, 2, 2, [[1, 0, 3]]);
   * assertEquals([S.get(1, 0), S.get(0, 1)], [3, 0]);
   * ```
   */
  get(i: number, j: number): T {
    checkPlace(this, i, j);
    const end = this.starts[i + 1], p = lastAtMost(this.columns, j, this.starts[i], end - 1);
    return p < end && this.columns[p] === j ? entry(this.values, p, 0) : this.field.zero;
  }

  /**
   * The nonzero entries as `[i, j, value]`, row by row and from left to right.
   *
   * @example
   * ```ts
   * import { fp64, SparseMatrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const S = SparseMatrix.from(fp64, 2, 2, [[1, 0, 3], [0, 1, 4]]);
   * assertEquals([...S.entries()], [[0, 1, 4], [1, 0, 3]]);
   * ```
   */
  *entries(): Generator<[i: number, j: number, value: T]> {
    for (let i = 0, p = 0; i < this.rows; i++) {
      for (; p < this.starts[i + 1]; p++) yield [i, this.columns[p], entry(this.values, p, 0)];
    }
  }

  /**
   * The matrix in another field, each entry rounded once. An entry that becomes zero is dropped.
   *
   * @example
   * ```ts
   * import { fp16, fp64, SparseMatrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const S = SparseMatrix.from(fp64, 1, 2, [[0, 0, 2049], [0, 1, 1e-9]]);
   * assertEquals([...S.to(fp16).entries()], [[0, 0, 2048]]);
   * ```
   */
  to<U>(field: Field<U>): SparseMatrix<U> {
    const { rows, cols, starts, columns } = this, values = this.values.to(field);
    return new SparseMatrix(withoutZeros({ rows, cols, starts, columns, values }));
  }

  /**
   * A dense copy, in the same field.
   *
   * @example
   * ```ts
   * import { fp64, SparseMatrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(SparseMatrix.from(fp64, 1, 2, [[0, 1, 3]]).toMatrix().toArray(), [[0, 3]]);
   * ```
   */
  toMatrix(): Matrix<T> {
    const A = Matrix.zeros(this.field, this.rows, this.cols);
    for (const [i, j, value] of this.entries()) setEntry(A, i, j, value);
    return A;
  }

  /**
   * The transpose. It is a copy, made on the first call and then kept.
   *
   * @example
   * ```ts
   * import { fp64, SparseMatrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(SparseMatrix.from(fp64, 1, 2, [[0, 1, 3]]).transpose().get(1, 0), 3);
   * ```
   */
  transpose(): SparseMatrix<T> {
    return this.#transpose ??= new SparseMatrix(transposedRows(this));
  }

  /**
   * The product with a dense X, as `matmul` gives it. An entry that is not stored adds no term, even
   * where X is infinite.
   *
   * @example
   * ```ts
   * import { fp64, Matrix, SparseMatrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const S = SparseMatrix.from(fp64, 1, 2, [[0, 1, 3]]);
   * assertEquals(S.apply(Matrix.vector(fp64, [Infinity, 2])).toArray(), [[6]]);
   * ```
   */
  apply(X: Matrix<T>): Matrix<T> {
    checkFactor(this, X);
    return sparseProduct(Matrix.zeros(this.field, this.rows, X.cols), this, X, 1);
  }

  /**
   * The product of the transpose with a dense X.
   *
   * @example
   * ```ts
   * import { fp64, Matrix, SparseMatrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const S = SparseMatrix.from(fp64, 1, 2, [[0, 1, 3]]);
   * assertEquals(S.applyTransposed(Matrix.vector(fp64, [2])).toArray(), [[0], [6]]);
   * ```
   */
  applyTransposed(X: Matrix<T>): Matrix<T> {
    return this.transpose().apply(X);
  }

  /**
   * The size, the field and the first and last entries to six digits. `console.log` shows the same.
   *
   * @example
   * ```ts
   * import { fp16, SparseMatrix } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const S = SparseMatrix.from(fp16, 9, 9, [[4, 2, 0.1]]);
   * assertEquals(String(S), "SparseMatrix 9×9 fp16, 1 nonzero\n  (4, 2)  0.0999756");
   * ```
   */
  override toString(): string {
    return displaySparse(this);
  }

  /** @internal The entry at place p of the storage. */
  located(p: number): Located<T> {
    const i = lastAtMost(this.starts, p, 0, this.rows - 1);
    return { i, j: this.columns[p], value: entry(this.values, p, 0) };
  }
}

/** A matrix of either kind. */
export type Stored<T> = Matrix<T> | SparseMatrix<T>;

function checkPlace({ rows, cols }: { rows: number; cols: number }, i: number, j: number): void {
  if (Number.isInteger(i) && Number.isInteger(j) && i >= 0 && j >= 0 && i < rows && j < cols) {
    return;
  }
  throw new RangeError(
    `A ${rows}×${cols} matrix has no entry (${i}, ${j}): give a row and a column, from 0`,
  );
}

/** Entries shown at each end of a long list. */
const EDGE = 5;

/** A sparse matrix as a short list of its entries, under a line with its size and field. */
function displaySparse<T>(A: SparseMatrix<T>): string {
  const { field, nonzeros } = A;
  const lines = (from: number, count: number): string[][] =>
    Array.from({ length: count }, (_, k) => {
      const { i, j, value } = A.located(from + k);
      return [`  (${i}, ${j})`, cellText(field, value)];
    });
  const shown = nonzeros <= 2 * EDGE + 2
    ? lines(0, nonzeros)
    : [...lines(0, EDGE), ["  …", ""], ...lines(nonzeros - EDGE, EDGE)];
  const count = `${nonzeros} nonzero${nonzeros === 1 ? "" : "s"}`;
  const title = `SparseMatrix ${A.rows}×${A.cols} ${field.name}, ${count}`;
  return [title, ...aligned(shown, [false, true])].join("\n");
}

/** Throws unless A is a sparse matrix. */
export function checkSparse<T>(A: SparseMatrix<T>, name: string): void {
  const value: unknown = A;
  if (!(value instanceof SparseMatrix)) {
    const hint = value instanceof Promise
      ? "await it first"
      : value instanceof Matrix
      ? `convert it with SparseMatrix.fromDense(${name})`
      : "make one with SparseMatrix.from(field, rows, cols, entries) or readSparse";
    throw new TypeError(`${name} must be a SparseMatrix: ${hint}`);
  }
}

/** Throws unless A is a square sparse matrix. */
export function checkSparseSquare<T>(A: SparseMatrix<T>, name: string): void {
  checkSparse(A, name);
  if (A.rows !== A.cols) throw new TypeError(`${name} must be square, but it is ${shapeOf(A)}`);
}

/** Throws unless A is a square matrix, dense or sparse. */
export function checkStoredSquare<T>(A: Stored<T>, name: string): void {
  if (A instanceof SparseMatrix) checkSparseSquare(A, name);
  else checkSquare(A, name);
}

/** Entries converted at a time: few enough to stay in the cache. */
const RUN_ENTRIES = 1 << 14;

/**
 * C ← C ± A · X in the field of C and X, with no checks. An A of another field is converted a few
 * rows at a time, so a wide copy of it is never held whole.
 */
export function sparseProduct<S, T>(
  C: Matrix<T>,
  A: SparseView<S>,
  X: Matrix<T>,
  sign: 1 | -1,
): Matrix<T> {
  const { field } = C, kernels = kernelsFor(field);
  if (A.values.field === field as unknown) {
    addSparseProduct(kernels, C, A as SparseView<unknown> as SparseView<T>, X, sign);
    return C;
  }
  return withWorkspace(() => {
    // Each call would copy several columns of X anew, so runs are then made longer than that.
    const limit = X.cols === 1 ? RUN_ENTRIES : Math.max(RUN_ENTRIES, 4 * X.rows);
    const sums = scratchCopy(C), factors = scratchCopy(X);
    inRowRuns(A, limit, (run, top) =>
      withWorkspace(() => {
        const values = scratchCopy(new Matrix(run.values), field);
        addSparseProduct(kernels, sums.block(top, 0, run.rows), { ...run, values }, factors, sign);
      }));
    return copyInto(C, sums);
  });
}

// The rest serves scaling and error analysis, with no checks. A result shares the pattern of its
// argument, so it may store zeros, and must not be handed to users.

/** The matrix with the pattern of A and the given column of values, which it shares. */
export function withValues<S, T>(A: SparseMatrix<S>, values: Matrix<T>): SparseMatrix<T> {
  return new SparseMatrix({ ...A, values });
}

/**
 * A temporary copy of A, rounded into `field` if one is given, that products read in place. It is
 * valid until the enclosing `withWorkspace` returns.
 */
export function scratchSparse<T>(A: SparseMatrix<T>): SparseMatrix<T>;
export function scratchSparse<S, T>(A: SparseMatrix<S>, field: Field<T>): SparseMatrix<T>;
export function scratchSparse<T>(A: SparseMatrix<T>, field: Field<T> = A.field): SparseMatrix<T> {
  const addresses = A.addresses ?? workspacePattern(field, A);
  return new SparseMatrix({ ...A, values: scratchCopy(A.values, field), addresses });
}

/** |A| */
export function absolute<T>(A: SparseMatrix<T>): SparseMatrix<T> {
  return withValues(A, map(Matrix.zeros(A.field, A.nonzeros, 1), "abs", A.values));
}

/** aᵢⱼ ← aᵢⱼ op xᵢ, or op xⱼ, for a column x. It is for a fresh copy, not yet transposed. */
export function scaleSparse<T>(
  A: SparseMatrix<T>,
  operation: "mul" | "div",
  side: "rows" | "columns",
  x: Matrix<T>,
): SparseMatrix<T> {
  map(A.values, operation, new Matrix(gathered(x, side === "rows" ? rowIndices(A) : A.columns)));
  return A;
}

/** The largest |aᵢⱼ| of each row or of each column of a finite A, as a column. */
export function sparseMaxima<T>(A: SparseMatrix<T>, side: "rows" | "columns"): Matrix<T> {
  const { field, values } = A, keys = side === "rows" ? rowIndices(A) : A.columns;
  const maxima = Matrix.zeros(field, side === "rows" ? A.rows : A.cols, 1);
  for (let p = 0; p < keys.length; p++) {
    const size = field.abs(entry(values, p, 0));
    if (field.compare(size, entry(maxima, keys[p], 0)) > 0) setEntry(maxima, keys[p], 0, size);
  }
  return maxima;
}
