// Products and truncations of the small factors that structured formats are made of.
import { rangeOf, svd } from "../factor/mod.ts";
import { type Field, log2Abs } from "../field/mod.ts";
import { sumOf } from "../krylov/mod.ts";
import { checkTolerance, map, matmul, Matrix, tabulate, valuesOf } from "../matrix/mod.ts";

/** The product of the factors, from left to right. */
export function times<T>(...factors: Matrix<T>[]): Matrix<T> {
  return factors.reduce((P, F) => matmul(P, F));
}

/** The sum of a column. */
export function total<T>(x: Matrix<T>): T {
  return sumOf(x.field, valuesOf(x));
}

/** The sum of a column, as a 1×1 matrix. */
export function summed<T>(x: Matrix<T>): Matrix<T> {
  return tabulate(x.field, 1, 1, () => total(x));
}

/** The diagonal of X · Yᵀ, as a column. */
export function rowProducts<T>(X: Matrix<T>, Y: Matrix<T>): Matrix<T> {
  const sums = Matrix.zeros(X.field, X.rows, 1);
  return X.rows * X.cols === 0 ? sums : map(sums, "add", map(X.clone(), "mul", Y));
}

/** The product P · diag(S) · Qᵀ, where P and Q have orthonormal columns. */
export interface Truncated<T> {
  readonly P: Matrix<T>;
  readonly S: Matrix<T>;
  readonly Q: Matrix<T>;
}

/** The transpose of such a product. */
export function mirrored<T>({ P, S, Q }: Truncated<T>): Truncated<T> {
  return { P: Q, S, Q: P };
}

/** Up to this order, the SVD is quick enough without a pivoted QR factorization ahead of it. */
const SMALL = 48;

/** M without its singular values up to 2^floor. */
export function truncated<T>(M: Matrix<T>, floor: number): Truncated<T> {
  const range = Math.min(M.rows, M.cols) > SMALL ? rangeOf(M, floor - 1) : undefined;
  const { U, S, V } = svd(range?.R ?? M);
  let rank = 0;
  while (rank < S.rows && log2Abs(M.field, S.get(rank, 0)) > floor) rank++;
  const P = U.block(0, 0, U.rows, rank);
  return {
    P: range ? times(range.Q, P) : P,
    S: S.block(0, 0, rank),
    Q: V.block(0, 0, V.rows, rank),
  };
}

/** The matrix B · J · Cᵀ. In a symmetric problem, C is B and J is symmetric. */
export interface Correction<T> {
  readonly B: Matrix<T>;
  readonly J: Matrix<T>;
  readonly C: Matrix<T>;
}

/** The tolerance, checked. The default is √u. */
export function toleranceOf<T>(field: Field<T>, tolerance?: number): number {
  checkTolerance(tolerance);
  return tolerance ?? Math.sqrt(field.unitRoundoff);
}
