// Gaussian elimination at pivots that may lie anywhere. What is left is the error of their cross.
import { substitute } from "../../../factor/mod.ts";
import { isFiniteIn, isZero, log2Abs, ratio } from "../../../field/mod.ts";
import {
  columnsAt,
  copyInto,
  divide,
  fill,
  largestEntry,
  Matrix,
  maxAbs,
  rowsAt,
  scratch,
  scratchCopy,
  subtractProduct,
} from "../../../matrix/mod.ts";
import { noiseOf } from "../spectrum.ts";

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
