// Matrices of low rank that are kept as their factors.
import type { Field } from "../field/mod.ts";
import {
  checkSameField,
  describe,
  fill,
  Inspectable,
  map,
  matmul,
  Matrix,
  type Operator,
  shapeOf,
  sideBySide,
  weighted,
} from "../matrix/mod.ts";

/** The factors of the m×n matrix U · diag(S) · Vᵀ. */
export interface LowRankFactors<T> {
  /** m×k */
  readonly U: Matrix<T>;
  /** A column of k weights. */
  readonly S: Matrix<T>;
  /** n×k */
  readonly V: Matrix<T>;
}

/** The matrix U · diag(S) · Vᵀ as an operator, whose products never form it. */
export interface FactoredMatrix<T> extends LowRankFactors<T>, Required<Operator<T>> {
  /** The number of columns of U and of V. */
  readonly rank: number;
  /** The dense matrix that it stands for. */
  toMatrix(): Matrix<T>;
}

/** Results extend this class. It neither checks nor copies its factors. */
export class FactoredBase<T> extends Inspectable implements FactoredMatrix<T> {
  readonly field: Field<T>;
  readonly rows: number;
  readonly cols: number;
  readonly rank: number;
  readonly U: Matrix<T>;
  readonly S: Matrix<T>;
  readonly V: Matrix<T>;

  constructor({ U, S, V }: LowRankFactors<T>) {
    super();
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

  /** @internal */
  override inspected(): string {
    return describe(this);
  }
}

/** X · Yᵀ, with weights of 1. */
export function outerProduct<T>(X: Matrix<T>, Y: Matrix<T>): FactoredMatrix<T> {
  const S = fill(Matrix.zeros(X.field, X.cols, 1), X.field.one);
  return new FactoredBase({ U: X, S, V: Y });
}

/** The exact sum of one or more terms of one shape. Their ranks add up. */
export function factoredSum<T>(terms: readonly LowRankFactors<T>[]): FactoredMatrix<T> {
  return new FactoredBase({
    U: sideBySide(terms.map(({ U }) => U)),
    S: sideBySide(terms.map(({ S }) => S.transpose())).transpose(),
    V: sideBySide(terms.map(({ V }) => V)),
  });
}

/** The first k columns of each factor, copied so that the others can be freed. */
export function leading<T>({ U, S, V }: LowRankFactors<T>, k: number): FactoredMatrix<T> {
  if (k >= S.rows) return new FactoredBase({ U, S, V });
  const first = (X: Matrix<T>): Matrix<T> => X.block(0, 0, X.rows, k).clone();
  return new FactoredBase({ U: first(U), S: S.block(0, 0, k).clone(), V: first(V) });
}

/** −F */
export function negated<T>({ U, S, V }: LowRankFactors<T>): LowRankFactors<T> {
  return { U, S: map(S.clone(), "neg", S), V };
}
