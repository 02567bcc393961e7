// The QR methods that form Q as they go: Gram-Schmidt, Cholesky QR and singular value QR.
//
// Gram-Schmidt. Each function overwrites A, which is not wide, with Q, and a zero R with the
// triangle of A = Q · R. All keep ‖A − Q · R‖ near u · ‖A‖; they differ in ‖I − Qᵀ · Q‖.

import { type AnyField, isPositive, isZero, larger } from "../../field/mod.ts";
import {
  addProduct,
  argmax,
  axpy,
  copyInto,
  divide,
  entry,
  fill,
  keepTriangle,
  map,
  type Matrix,
  norm2,
  scale,
  scratchCopy,
  scratchIn,
  scratchZeros,
  setEntry,
  subtractLowerProduct,
  subtractProduct,
  withWorkspace,
} from "../../matrix/mod.ts";
import { choleskyInPlace } from "../cholesky.ts";
import { BreakdownError, NotPositiveDefiniteError, scaleBack } from "../errors.ts";
import { eigh } from "../spectral/eigh.ts";
import { mirrorLower, substitute } from "../triangular.ts";
import { householderQr, type NormMethod, PAIRWISE } from "./householder.ts";

/** Columns that meet the finished part of Q in one product. */
const PANEL = 32;

/** X ← X − Q · C with C = Qᵀ · `source`. C is a temporary matrix, and is returned. */
export function project<T>(Q: Matrix<T>, X: Matrix<T>, source: Matrix<T> = X): Matrix<T> {
  const C = addProduct(scratchZeros(X.field, Q.cols, X.cols), Q.transpose(), source);
  subtractProduct(X, Q, C);
  return C;
}

/** Divides x by its norm, unless that is zero, and returns the norm. */
function normalize<T>(x: Matrix<T>, normMethod = PAIRWISE): T {
  // What cancellation has left may be subnormal.
  const e = normMethod.scale(x), length = fill(scratchZeros(x.field, 1, 1), normMethod.of(x));
  if (!isZero(x.field, entry(length, 0, 0))) divide(x, entry(length, 0, 0));
  scaleBack(length, e, "R");
  return entry(length, 0, 0);
}

/** Overwrites x with a unit vector orthogonal to Q, from the axis that Q covers least. */
function completeBasis<T>(Q: Matrix<T>, x: Matrix<T>): void {
  const { field } = x, squares = map(scratchCopy(Q), "mul", Q);
  const uncovered = fill(x, field.one);
  if (Q.cols > 0) map(uncovered, "sub", squares);
  // A Q that has lost its orthogonality can cover an axis more than once.
  const axis = argmax(map(uncovered, "addAbs", uncovered));
  setEntry(fill(x, field.zero), axis, 0, field.one);
  project(Q, x);
  project(Q, x);
  if (isZero(field, normalize(x))) setEntry(x, axis, 0, field.one);
}

/** Turns column k of A, already projected, into column k of Q. A dependent one gets rₖₖ = 0. */
function finishColumn<T>(
  A: Matrix<T>,
  R: Matrix<T>,
  k: number,
  again: boolean,
  normMethod: NormMethod,
): void {
  const { field } = A, Q = A.block(0, 0, A.rows, k), q = A.column(k);
  let length = normalize(q, normMethod);
  if (again) {
    axpy(R.block(0, k, k, 1), length, project(Q, q));
    // Twice is enough (Kahan and Parlett): what shrinks again was only rounding error.
    const kept = normalize(q, normMethod);
    length = field.toNumber(kept) < 1 / 2 ? field.zero : field.mul(length, kept);
  }
  setEntry(R, k, k, length);
  if (isZero(field, length)) completeBasis(Q, q);
}

/**
 * Classical Gram-Schmidt, which takes each coefficient from the original column, and loses κ²u. With
 * `twice` it projects each column again, and loses u.
 */
export function classicalGramSchmidt<T>(
  A: Matrix<T>,
  R: Matrix<T>,
  twice: boolean,
  normMethod = PAIRWISE,
): void {
  const columns = (from: number, to: number): Matrix<T> => A.block(0, from, A.rows, to - from);
  for (let start = 0; start < A.cols; start += PANEL) {
    withWorkspace(() => {
      const end = Math.min(start + PANEL, A.cols), original = scratchCopy(columns(start, end));
      copyInto(
        R.block(0, start, start, end - start),
        project(columns(0, start), columns(start, end)),
      );
      for (let k = start; k < end; k++) {
        withWorkspace(() => {
          const r = project(columns(start, k), A.column(k), original.column(k - start));
          copyInto(R.block(start, k, k - start, 1), r);
          finishColumn(A, R, k, twice, normMethod);
        });
      }
    });
  }
}

/** Modified Gram-Schmidt, which takes each coefficient from what is left, and loses κu. */
export function modifiedGramSchmidt<T>(A: Matrix<T>, R: Matrix<T>, normMethod = PAIRWISE): void {
  for (let k = 0; k < A.cols; k++) {
    withWorkspace(() => {
      finishColumn(A, R, k, false, normMethod);
      copyInto(R.block(k, k + 1, 1), project(A.column(k), A.block(0, k + 1)));
    });
  }
}

// QR through the Gram matrix: Rᵀ · R = Aᵀ · A and Q = A · R⁻¹. The mixed-precision forms are those of
// Yamazaki et al., as in section 9 of Higham and Mary, "Mixed precision algorithms in numerical linear
// algebra".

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
