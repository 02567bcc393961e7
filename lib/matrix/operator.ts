// Linear maps that are known by their products, and the copies that make a user's callback safe to call.
import type { Field } from "../field/mod.ts";
import { checkMatrix, shapeOf } from "./checks.ts";
import { Matrix } from "./matrix.ts";
import { addProduct } from "./operations.ts";
import { SparseMatrix } from "./sparse/sparse_matrix.ts";

/** A linear map that is known by its products. Iterative methods ask nothing else of a matrix. */
export interface Operator<T> {
  /** The field of its arguments and results. */
  readonly field: Field<T>;
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /**
   * A · X, where X has one or more columns. Methods pass a copy of X and take a copy of the result,
   * so it may overwrite X, keep X, or return the same matrix each time.
   */
  apply(X: Matrix<T>): Matrix<T>;
  /** Aᵀ · X. A method that needs it says so. */
  applyTransposed?(X: Matrix<T>): Matrix<T>;
}

/** What a method takes for a linear map. A bare function is square, with the shape of its partner. */
export type OperatorLike<T> = Matrix<T> | Operator<T> | ((X: Matrix<T>) => Matrix<T>);

/** Whether A is a dense or a sparse matrix, whose entries can be read. */
export function isStored<T>(A: OperatorLike<T>): A is Matrix<T> | SparseMatrix<T> {
  return A instanceof Matrix || A instanceof SparseMatrix;
}

/** The functions whose arguments and results need not be copied. */
const TRUSTED = new WeakSet<object>();

/**
 * Marks a function of the library that neither changes nor keeps its arguments, and returns a new
 * matrix. `guarded` and `asOperator` then spare it their copies.
 */
export function trusted<F extends (...args: never[]) => unknown>(own: F): F {
  TRUSTED.add(own);
  return own;
}

const copied = <V>(value: V): V => value instanceof Matrix ? value.clone() as V : value;

/**
 * A user's callback, made safe to call. It gets a copy of each matrix argument, which it may
 * overwrite or keep, and a matrix that it returns is copied, so it may reuse that one. Other values
 * pass as they are, and nothing is checked. Guard a method as `guarded((X) => M.solve(X))`.
 */
export function guarded<Args extends unknown[], R>(
  callback: (...args: Args) => R,
): (...args: Args) => R {
  if (TRUSTED.has(callback)) return callback;
  return trusted((...args: Args) => copied(callback(...args.map(copied) as Args)));
}

/** A dense matrix as an operator. */
export function denseOperator<T>(A: Matrix<T>): Required<Operator<T>> {
  const product = (M: Matrix<T>, X: Matrix<T>): Matrix<T> =>
    addProduct(Matrix.zeros(A.field, M.rows, X.cols), M, X);
  return {
    field: A.field,
    rows: A.rows,
    cols: A.cols,
    apply: trusted((X) => product(A, X)),
    applyTransposed: trusted((X) => product(A.transpose(), X)),
  };
}

/**
 * The operator that an argument stands for. Its products are `guarded`, and their results are checked
 * before they reach the kernels.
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
    return Y;
  }
  const operator: Operator<T> = given;
  function product(method: Operator<T>["apply"], length: number): Operator<T>["apply"] {
    const bound = (X: Matrix<T>): Matrix<T> => method.call(operator, X);
    const safe = TRUSTED.has(method) || A instanceof SparseMatrix ? bound : guarded(bound);
    return trusted((X) => checked(safe(X), X, length));
  }
  return {
    ...{ field, rows, cols },
    apply: product(operator.apply, rows),
    applyTransposed: operator.applyTransposed && product(operator.applyTransposed, cols),
  };
}
