// Gram-Schmidt. Each function overwrites A, which is not wide, with Q, and a zero R with the
// triangle of A = Q · R. All keep ‖A − Q · R‖ near u · ‖A‖; they differ in ‖I − Qᵀ · Q‖.
import { isZero } from "../../field/mod.ts";
import {
  addProduct,
  argmax,
  axpy,
  copyInto,
  divide,
  entry,
  fill,
  map,
  type Matrix,
  scratchCopy,
  scratchZeros,
  setEntry,
  subtractProduct,
  withWorkspace,
} from "../../matrix/mod.ts";
import { scaleBack } from "../range.ts";
import { type Lengths, PAIRWISE } from "./order.ts";

/** Columns that meet the finished part of Q in one product. */
const PANEL = 32;

/** X ← X − Q · C with C = Qᵀ · `source`. C is a temporary matrix, and is returned. */
export function project<T>(Q: Matrix<T>, X: Matrix<T>, source: Matrix<T> = X): Matrix<T> {
  const C = addProduct(scratchZeros(X.field, Q.cols, X.cols), Q.transpose(), source);
  subtractProduct(X, Q, C);
  return C;
}

/** Divides x by its norm, unless that is zero, and returns the norm. */
function normalize<T>(x: Matrix<T>, lengths = PAIRWISE): T {
  // What cancellation has left may be subnormal.
  const e = lengths.scale(x), length = fill(scratchZeros(x.field, 1, 1), lengths.of(x));
  if (!isZero(x.field, entry(length, 0, 0))) divide(x, entry(length, 0, 0));
  scaleBack(length, e, "R");
  return entry(length, 0, 0);
}

/** Overwrites x with a unit vector orthogonal to Q, from the axis that Q covers least. */
function complete<T>(Q: Matrix<T>, x: Matrix<T>): void {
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
function finish<T>(A: Matrix<T>, R: Matrix<T>, k: number, again: boolean, lengths: Lengths): void {
  const { field } = A, Q = A.block(0, 0, A.rows, k), q = A.column(k);
  let length = normalize(q, lengths);
  if (again) {
    axpy(R.block(0, k, k, 1), length, project(Q, q));
    // Twice is enough (Kahan and Parlett): what shrinks again was only rounding error.
    const kept = normalize(q, lengths);
    length = field.toNumber(kept) < 1 / 2 ? field.zero : field.mul(length, kept);
  }
  setEntry(R, k, k, length);
  if (isZero(field, length)) complete(Q, q);
}

/**
 * Classical Gram-Schmidt, which takes each coefficient from the original column, and loses κ²u. With
 * `twice` it projects each column again, and loses u.
 */
export function classicalGramSchmidt<T>(
  A: Matrix<T>,
  R: Matrix<T>,
  twice: boolean,
  lengths = PAIRWISE,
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
          finish(A, R, k, twice, lengths);
        });
      }
    });
  }
}

/** Modified Gram-Schmidt, which takes each coefficient from what is left, and loses κu. */
export function modifiedGramSchmidt<T>(A: Matrix<T>, R: Matrix<T>, lengths = PAIRWISE): void {
  for (let k = 0; k < A.cols; k++) {
    withWorkspace(() => {
      finish(A, R, k, false, lengths);
      copyInto(R.block(k, k + 1, 1), project(A.column(k), A.block(0, k + 1)));
    });
  }
}
