// Products and truncations of the small factors that structured formats are made of.
import { type Field, log2Abs } from "../field/mod.ts";
import { qr, svd } from "../factor/mod.ts";
import {
  copyInto,
  map,
  matmul,
  Matrix,
  maxAbs,
  norm,
  type Stored,
  tabulate,
  valuesOf,
} from "../matrix/mod.ts";
import { sumOf } from "../trace/mod.ts";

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

/** log₂ of the largest |aᵢⱼ|. Sizes are kept as logarithms, which no field's range can exceed. */
export function log2Max<T>(A: Stored<T>): number {
  return log2Abs(A.field, maxAbs(A));
}

/** The relative size of what a few roundings leave. The cap keeps it small in a narrow field. */
export function noiseOf<T>({ unitRoundoff: u }: Field<T>): number {
  return Math.min(8 * u, Math.sqrt(u) / 4);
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

/** M ≈ Q · R, with orthonormal columns in Q and an error of at most 2^floor in the Frobenius norm. */
export function rangeOf<T>(M: Matrix<T>, floor: number): { Q: Matrix<T>; R: Matrix<T> } {
  const { field } = M, size = log2Abs(field, norm(M));
  if (size <= floor) return { Q: M.block(0, 0, M.rows, 0), R: M.block(0, 0, 0) };
  const { Q, R, columnOrder } = qr(M, { tolerance: 2 ** (floor - size) });
  const ordered = Matrix.zeros(field, R.rows, R.cols);
  columnOrder.forEach((j, k) => copyInto(ordered.column(j), R.column(k)));
  return { Q, R: ordered };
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
