// QR through the Gram matrix: Rᵀ · R = Aᵀ · A and Q = A · R⁻¹. The mixed-precision forms are those of
// Yamazaki et al., as in section 9 of Higham and Mary, "Mixed precision algorithms in numerical linear
// algebra".
import { type AnyField, isPositive } from "../../field/mod.ts";
import {
  copyInto,
  keepTriangle,
  larger,
  map,
  type Matrix,
  norm2,
  scale,
  scratchCopy,
  scratchIn,
  scratchZeros,
  subtractLowerProduct,
} from "../../matrix/mod.ts";
import { choleskyInPlace } from "../cholesky/factor.ts";
import { eigh } from "../eigh/eigh.ts";
import { mirrorLower } from "../eigh/tridiagonalize.ts";
import { BreakdownError, NotPositiveDefiniteError } from "../errors.ts";
import { substitute } from "../triangular.ts";
import { householderQr } from "./householder.ts";

/** The fields of a mixed-precision QR factorization. Each defaults to that of A. */
export interface QrFields {
  readonly accumulate?: AnyField;
  readonly low?: AnyField;
}

/** The lower triangle of Aᵀ · A, as a temporary matrix. */
export function gramMatrix<T>(A: Matrix<T>): Matrix<T> {
  const G = subtractLowerProduct(scratchZeros(A.field, A.cols, A.cols), A.transpose(), A);
  return map(G, "neg", G);
}

/** A ← A · R⁻¹, computed in `low`. */
function divideBy<T>(A: Matrix<T>, R: Matrix<T>, low: AnyField = A.field): void {
  const Q = scratchIn(A, low);
  substitute(scratchIn(R, low).transpose(), "lower", Q.transpose());
  if (Q !== A) copyInto(A, Q);
}

function breakdown(field: AnyField, k?: number): BreakdownError {
  return new BreakdownError(
    `Cholesky QR broke down in ${field.name}: rounding errors swamp column ${k}, since the method ` +
      'squares the condition number. Use method: "householder", or a wider field',
    k,
  );
}

/**
 * Cholesky QR, which loses κ²u of orthogonality. Overwrites A, which is not wide and whose squared
 * column norms are in range, with Q, and R with the triangle.
 */
export function choleskyQr<T>(A: Matrix<T>, R: Matrix<T>, { accumulate, low }: QrFields): void {
  const { field } = A, L = gramMatrix(scratchIn(A, accumulate ?? field));
  try {
    choleskyInPlace(L);
  } catch (error) {
    throw error instanceof NotPositiveDefiniteError ? breakdown(L.field, error.index) : error;
  }
  divideBy(A, copyInto(R, keepTriangle(L, "lower").transpose()), low);
  // A pivot that is all rounding error can be positive. Its column of Q is then far from length 1.
  for (let k = 0; k < A.cols; k++) {
    if (Math.abs(field.toNumber(norm2(A.column(k))) - 1) < 1 / 2) continue;
    throw breakdown(low ?? field, k);
  }
}

/**
 * Singular value QR, after Stathopoulos and Wu. As `choleskyQr`, but it does not break down: it raises
 * the eigenvalues that rounding has swamped, and Q is then short along their directions.
 */
export function singularValueQr<T>(A: Matrix<T>, R: Matrix<T>, fields: QrFields): void {
  const G = gramMatrix(scratchIn(A, fields.accumulate ?? A.field));
  const { values, vectors: U } = eigh(mirrorLower(G));
  const { field, rows: n } = U, largest = larger(field, values.get(n - 1, 0), field.one);
  const floor = field.mul(field.fromNumber(Math.sqrt(field.unitRoundoff)), field.sqrt(largest));
  for (let j = 0; j < n; j++) {
    const root = field.sqrt(larger(field, values.get(j, 0), field.zero));
    scale(U.column(j), larger(field, root, floor));
  }
  const F = scratchCopy(U.transpose());
  householderQr(F);
  for (let k = 0; k < n; k++) if (!isPositive(field, F.get(k, k))) map(F.row(k), "neg", F.row(k));
  divideBy(A, copyInto(R, keepTriangle(F, "upper")), fields.low);
}
