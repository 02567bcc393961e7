// What all cross approximations share. `Entries` reads dense, sparse and kernel matrices and
// callbacks alike, and `Elimination` turns chosen pivots into factors.
import { substitute } from "../../factor/mod.ts";
import { checkField, type Field, isFiniteIn, isZero, log2Abs, ratio } from "../../field/mod.ts";
import {
  checkCount,
  checkFinite,
  columnsAt,
  copyInto,
  divide,
  fill,
  largestEntry,
  Matrix,
  maxAbs,
  member,
  rowsAt,
  scratch,
  scratchCopy,
  setEntry,
  SparseMatrix,
  type Stored,
  subtractProduct,
} from "../../matrix/mod.ts";
import { ImplicitMatrix } from "../kernel_matrix.ts";
import { noiseOf } from "./search.ts";
import type { Approximation, CrossMethod, Effort, EntryMatrix, SwapRule } from "./selection.ts";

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

// Gaussian elimination at pivots that may lie anywhere. What is left is the error of their cross.

/** The indices of a cross. */
export interface Indices {
  readonly rows: number[];
  readonly cols: number[];
}

/** A cross left · rightᵀ, whose rows and columns are listed in the order of their elimination. */
export interface CrossFactors<T> extends Indices {
  readonly left: Matrix<T>;
  readonly right: Matrix<T>;
}

/** L and U with L · U = A(rows, cols). Only their own triangles count. */
export function pivotTriangles<T>(cross: CrossFactors<T>): [L: Matrix<T>, U: Matrix<T>] {
  return [rowsAt(cross.left, cross.rows), rowsAt(cross.right, cross.cols).transpose()];
}

/** A(rows, cols)⁻¹ */
export function pivotInverse<T>(cross: CrossFactors<T>): Matrix<T> {
  const [L, U] = pivotTriangles(cross), X = Matrix.identity(L.field, L.rows);
  substitute(L, "lower", X);
  substitute(U, "upper", X);
  return X;
}

/** Up to `most` steps on A. It lives in the workspace. */
export class Elimination<T> implements CrossFactors<T> {
  readonly rows: number[] = [];
  readonly cols: number[] = [];
  readonly residual: Matrix<T>;
  /** log₂ |det A(rows, cols)| */
  volume = 0;
  readonly #L: Matrix<T>;
  readonly #Ut: Matrix<T>;

  constructor(A: Matrix<T>, most: number) {
    this.residual = scratchCopy(A);
    this.#L = scratch(A.field, A.rows, most);
    this.#Ut = scratch(A.field, A.cols, most);
  }

  get left(): Matrix<T> {
    return this.#L.block(0, 0, this.#L.rows, this.rows.length);
  }

  get right(): Matrix<T> {
    return this.#Ut.block(0, 0, this.#Ut.rows, this.rows.length);
  }

  step(i: number, j: number): void {
    const B = this.residual, k = this.rows.length, pivot = B.get(i, j);
    const l = divide(copyInto(this.#L.column(k), B.column(j)), pivot);
    subtractProduct(B, l, copyInto(this.#Ut.column(k).transpose(), B.row(i)));
    fill(B.row(i), B.field.zero);
    fill(B.column(j), B.field.zero);
    this.rows.push(i);
    this.cols.push(j);
    this.volume += log2Abs(B.field, pivot);
  }
}

/** Adaptive cross approximation: up to k steps of complete pivoting, while more than noise is left. */
export function adaptiveCross<T>(A: Matrix<T>, k: number): Elimination<T> {
  const most = Math.min(k, A.rows, A.cols), run = new Elimination(A, most);
  const largest = maxAbs(run.residual), noise = noiseOf(A);
  while (run.rows.length < most) {
    const { i, j, value } = largestEntry(run.residual);
    if (!(ratio(A.field, value, largest) > noise)) break;
    run.step(i, j);
  }
  return run;
}

/** Eliminates a given cross by complete pivoting within it. It stops short if that is singular. */
export function givenCross<T>(A: Matrix<T>, { rows, cols }: Indices): Elimination<T> {
  const run = new Elimination(A, rows.length);
  while (run.rows.length < rows.length) {
    const { i, j, value } = largestEntry(rowsAt(columnsAt(run.residual, cols), rows));
    if (isZero(A.field, value) || !isFiniteIn(A.field, value)) break;
    run.step(rows[i], cols[j]);
  }
  return run;
}

// What a method of cross approximation is given, and what it gives back.

/** The checked options. */
export interface CrossPlan<T> extends SwapRule {
  readonly method: CrossMethod;
  readonly rank: number;
  readonly start?: Indices;
  readonly update: boolean;
  readonly denominator?: Entries<T>;
  readonly whiten: boolean;
  readonly blockSize: number;
}

/** A cross, with its own `rows` and `cols` in the order in which they were chosen. */
export interface Cross<T>
  extends
    Indices,
    Effort,
    Pick<Approximation<T>, "error" | "errorKind" | "bound" | "norm" | "exponent"> {
  /** log₂ of the norm of A / 2^exponent. */
  readonly size: number;
  /** Of A / 2^exponent. They lack any index at which the cross turned out singular. */
  readonly factors: CrossFactors<T>;
  /** The columns and rows of A, in the order of `factors`. */
  readonly C: Matrix<T>;
  readonly R: Matrix<T>;
}
