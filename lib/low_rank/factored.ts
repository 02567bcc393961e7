// Matrices of low rank that are kept as their factors.
import type { Field } from "../field/field.ts";
import { matmul } from "../matrix/arithmetic.ts";
import { checkSameField, shapeOf } from "../matrix/checks.ts";
import { Matrix } from "../matrix/matrix.ts";
import type { Operator } from "../matrix/operator.ts";
import { copyInto, fill, map } from "../matrix/operations.ts";
import { readable } from "../matrix/readable.ts";

/** The factors of the m×n matrix U · diag(S) · Vᵀ. */
export interface Factors<T> {
  /** m×k */
  readonly U: Matrix<T>;
  /** A column of k weights. */
  readonly S: Matrix<T>;
  /** n×k */
  readonly V: Matrix<T>;
}

/** The matrix U · diag(S) · Vᵀ as an operator, whose products never form it. */
export interface Factored<T> extends Factors<T>, Required<Operator<T>> {
  /** The number of columns of U and of V. */
  readonly rank: number;
  /** The dense matrix that it stands for. */
  toMatrix(): Matrix<T>;
}

/** X · diag(S), as a new matrix. */
export function weighted<T>(X: Matrix<T>, S: Matrix<T>): Matrix<T> {
  return X.rows * X.cols === 0 ? X.clone() : map(X.clone(), "mul", S.transpose());
}

/** Results extend this class. It neither checks nor copies its factors. */
export class FactoredMatrix<T> implements Factored<T> {
  readonly field: Field<T>;
  readonly rows: number;
  readonly cols: number;
  readonly rank: number;
  readonly U: Matrix<T>;
  readonly S: Matrix<T>;
  readonly V: Matrix<T>;

  constructor({ U, S, V }: Factors<T>) {
    this.field = U.field;
    this.rows = U.rows;
    this.cols = V.rows;
    this.rank = S.rows;
    this.U = U;
    this.S = S;
    this.V = V;
  }

  apply(X: Matrix<T>): Matrix<T> {
    return this.#product(this.U, this.V, X);
  }

  applyTransposed(X: Matrix<T>): Matrix<T> {
    return this.#product(this.V, this.U, X);
  }

  toMatrix(): Matrix<T> {
    return matmul(weighted(this.U, this.S), this.V.transpose());
  }

  #product(left: Matrix<T>, right: Matrix<T>, X: Matrix<T>): Matrix<T> {
    checkSameField(this, X, "X");
    if (X.rows !== right.rows) {
      throw new TypeError(
        `X must have ${right.rows} rows for this product with a ${shapeOf(this)} matrix, ` +
          `but it is ${shapeOf(X)}`,
      );
    }
    return matmul(left, weighted(matmul(X.transpose(), right), this.S).transpose());
  }
}

readable(FactoredMatrix.prototype);

/** X · Yᵀ, with weights of 1. */
export function outerProduct<T>(X: Matrix<T>, Y: Matrix<T>): Factored<T> {
  const S = fill(Matrix.zeros(X.field, X.cols, 1), X.field.one);
  return new FactoredMatrix({ U: X, S, V: Y });
}

/** [X₁ X₂ …], for one or more matrices with as many rows each. */
export function sideBySide<T>(parts: readonly Matrix<T>[]): Matrix<T> {
  const { field, rows } = parts[0];
  const all = Matrix.zeros(field, rows, parts.reduce((cols, X) => cols + X.cols, 0));
  let at = 0;
  for (const X of parts) {
    copyInto(all.block(0, at, rows, X.cols), X);
    at += X.cols;
  }
  return all;
}

/** The exact sum of one or more terms of one shape. Their ranks add up. */
export function factoredSum<T>(terms: readonly Factors<T>[]): Factored<T> {
  return new FactoredMatrix({
    U: sideBySide(terms.map(({ U }) => U)),
    S: sideBySide(terms.map(({ S }) => S.transpose())).transpose(),
    V: sideBySide(terms.map(({ V }) => V)),
  });
}

/** The first k columns of each factor, copied so that the others can be freed. */
export function leading<T>({ U, S, V }: Factors<T>, k: number): Factored<T> {
  if (k >= S.rows) return new FactoredMatrix({ U, S, V });
  const first = (X: Matrix<T>): Matrix<T> => X.block(0, 0, X.rows, k).clone();
  return new FactoredMatrix({ U: first(U), S: S.block(0, 0, k).clone(), V: first(V) });
}
