import { checkField, type Field } from "../../field/mod.ts";
import { entry, lastAtMost, setEntry, type SparseView } from "../../kernels/mod.ts";
import { checkMatrix, type Located } from "../checks.ts";
import { Matrix, member } from "../matrix.ts";
import type { Operator, OperatorLike } from "../operator.ts";
import { showAs } from "../readable.ts";
import { Assembly, transposedRows, withoutZeros } from "./assembly.ts";
import { displaySparse } from "./display.ts";
import { checkFactor, sparseProduct } from "./product.ts";

/**
 * A matrix over a field that stores only its nonzero entries, row by row. It never changes once it
 * is made. Indices start at 0.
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
export class SparseMatrix<T> implements Operator<T> {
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
    if (typeof entries?.[Symbol.iterator] !== "function") {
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
  toString(): string {
    return displaySparse(this);
  }

  /** @internal The entry at place p of the storage. */
  located(p: number): Located<T> {
    const i = lastAtMost(this.starts, p, 0, this.rows - 1);
    return { i, j: this.columns[p], value: entry(this.values, p, 0) };
  }
}

showAs(SparseMatrix.prototype, String);

function checkPlace({ rows, cols }: { rows: number; cols: number }, i: number, j: number): void {
  if (Number.isInteger(i) && Number.isInteger(j) && i >= 0 && j >= 0 && i < rows && j < cols) {
    return;
  }
  throw new RangeError(
    `A ${rows}×${cols} matrix has no entry (${i}, ${j}): give a row and a column, from 0`,
  );
}

/** Whether A is a dense or a sparse matrix, whose entries can be read. */
export function isStored<T>(A: OperatorLike<T>): A is Matrix<T> | SparseMatrix<T> {
  return A instanceof Matrix || A instanceof SparseMatrix;
}
