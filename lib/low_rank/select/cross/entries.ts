// One way to read dense, sparse and kernel matrices, and those that are known by a callback.
import { checkField, type Field, isFiniteIn } from "../../../field/mod.ts";
import {
  checkCount,
  checkFinite,
  copyInto,
  Matrix,
  member,
  setEntry,
  SparseMatrix,
  type Stored,
} from "../../../matrix/mod.ts";
import { ImplicitMatrix } from "../../kernel_matrix/implicit.ts";
import type { EntryMatrix } from "../types.ts";

/** Gives the finite entries of a matrix. */
export class Entries<T> {
  readonly field: Field<T>;
  readonly rows: number;
  readonly cols: number;
  /** The matrix, if it is dense or sparse. */
  readonly stored?: Stored<T>;
  /** Whether it is a Gaussian kernel matrix of one set of points, and so known to be semidefinite. */
  readonly semidefinite: boolean;
  readonly #A: EntryMatrix<T>;

  /** `name` is the argument's name. */
  constructor(A: EntryMatrix<T>, readonly name: string) {
    if (typeof A?.get !== "function" || A.field === undefined) {
      throw new TypeError(
        `${name} must be a dense, sparse or kernel matrix, or { field, rows, cols, get(i, j) }`,
      );
    }
    checkField(A.field, `The field of ${name}`);
    checkCount(A.rows, `${name}.rows`);
    checkCount(A.cols, `${name}.cols`);
    ({ field: this.field, rows: this.rows, cols: this.cols } = this.#A = A);
    if (A instanceof Matrix || A instanceof SparseMatrix) checkFinite(this.stored = A, name);
    this.semidefinite = A instanceof ImplicitMatrix && A.isSymmetric();
  }

  /** Overwrites X with the block that starts at (top, left). */
  read(X: Matrix<T>, top: number, left: number): Matrix<T> {
    const A = this.#A, { rows, cols } = X;
    if (A instanceof Matrix) return copyInto(X, A.block(top, left, rows, cols));
    if (A instanceof ImplicitMatrix) return copyInto(X, A.block(top, left, rows, cols).toMatrix());
    for (let j = 0; j < cols; j++) {
      for (let i = 0; i < rows; i++) setEntry(X, i, j, this.get(top + i, left + j));
    }
    return X;
  }

  /** Overwrites the column x with column j. */
  readColumn(x: Matrix<T>, j: number): Matrix<T> {
    return this.read(x, 0, j);
  }

  /** Overwrites the column x with row i. */
  readRow(x: Matrix<T>, i: number): Matrix<T> {
    return this.read(x.transpose(), i, 0).transpose();
  }

  /** Overwrites the column x with the diagonal. */
  readDiagonal(x: Matrix<T>): Matrix<T> {
    const A = this.#A;
    if (A instanceof Matrix || A instanceof ImplicitMatrix) return copyInto(x, A.diagonal());
    for (let i = 0; i < x.rows; i++) setEntry(x, i, 0, this.get(i, i));
    return x;
  }

  /** All of it, which must not be changed. */
  dense(): Matrix<T> {
    const { stored, field, rows, cols } = this;
    if (stored) return stored instanceof Matrix ? stored : stored.toMatrix();
    return this.read(Matrix.zeros(field, rows, cols), 0, 0);
  }

  get(i: number, j: number): T {
    const { field } = this, value = member(field, this.#A.get(i, j), i, j);
    if (isFiniteIn(field, value)) return value;
    throw new RangeError(
      `${this.name} must be finite in ${field.name}, but its entry (${i}, ${j}) is ` +
        field.toNumber(value),
    );
  }
}
