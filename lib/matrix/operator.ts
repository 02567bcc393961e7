import type { Field } from "../field/field.ts";
import { checkMatrix, shapeOf } from "./checks.ts";
import { Matrix } from "./matrix.ts";
import { addProduct } from "./operations.ts";

/** A linear map that is known by its products. Iterative methods ask nothing else of a matrix. */
export interface Operator<T> {
  /** The field of its arguments and results. */
  readonly field: Field<T>;
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /** A · X, as a new matrix. X has one or more columns, and must not be changed or kept. */
  apply(X: Matrix<T>): Matrix<T>;
  /** Aᵀ · X. A method that needs it says so. */
  applyTransposed?(X: Matrix<T>): Matrix<T>;
}

/** What a method takes for a linear map. A bare function is square, with the shape of its partner. */
export type OperatorLike<T> = Matrix<T> | Operator<T> | ((X: Matrix<T>) => Matrix<T>);

/** A dense matrix as an operator. */
export function denseOperator<T>(A: Matrix<T>): Required<Operator<T>> {
  const product = (M: Matrix<T>, X: Matrix<T>): Matrix<T> =>
    addProduct(Matrix.zeros(A.field, M.rows, X.cols), M, X);
  return {
    field: A.field,
    rows: A.rows,
    cols: A.cols,
    apply: (X) => product(A, X),
    applyTransposed: (X) => product(A.transpose(), X),
  };
}

/**
 * The operator that an argument stands for, with its results checked before they reach the kernels.
 *
 * @param name The argument's name.
 * @param partner A matrix that the operator will multiply, from which a function takes its shape.
 */
export function asOperator<T>(A: OperatorLike<T>, name: string, partner?: Matrix<T>): Operator<T> {
  if (A instanceof Matrix) return denseOperator(A);
  const given = typeof A === "function"
    ? partner && { field: partner.field, rows: partner.rows, cols: partner.rows, apply: A }
    : A;
  if (typeof given?.apply !== "function" || given.field === undefined) {
    throw new TypeError(`${name} must be a matrix, or an operator { field, rows, cols, apply }`);
  }
  const { field, rows, cols } = given;

  function checked(Y: Matrix<T>, X: Matrix<T>, length: number): Matrix<T> {
    checkMatrix(Y, `The result of ${name}`);
    if (Y.field !== field || Y.rows !== length || Y.cols !== X.cols) {
      throw new TypeError(
        `${name} must give a ${length}×${X.cols} matrix in ${field.name} here, but it gave a ` +
          `${shapeOf(Y)} one in ${Y.field.name}: check its shape, or convert with .to(field)`,
      );
    }
    // The caller will change the result, and an identity map may return its argument.
    return Y.store === X.store ? Y.clone() : Y;
  }
  const operator: Operator<T> = given;
  return {
    ...{ field, rows, cols },
    apply: (X) => checked(operator.apply(X), X, rows),
    applyTransposed: operator.applyTransposed &&
      ((X) => checked(operator.applyTransposed!(X), X, cols)),
  };
}
