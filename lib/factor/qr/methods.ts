// Each method of `qr`, from a checked matrix to its factors.
import { log2Abs } from "../../field/scalars.ts";
import { checkFinite } from "../../matrix/checks.ts";
import { Matrix } from "../../matrix/matrix.ts";
import { norm } from "../../matrix/norms.ts";
import { copyInto, map } from "../../matrix/operations.ts";
import { changedCopy, scratchZeros, withWorkspace } from "../../matrix/scratch.ts";
import { keepTriangle } from "../../matrix/structure.ts";
import { BreakdownError, checkNoOverflow } from "../errors.ts";
import { type Basis, explicitBasis, reflectorBasis } from "./basis.ts";
import { choleskyQr, type QrFields, singularValueQr } from "./gram.ts";
import { classicalGramSchmidt, modifiedGramSchmidt, project } from "./gram_schmidt.ts";
import { householderQr } from "./householder.ts";
import { pivotedQr } from "./pivoted.ts";
import { scaleBack, scaleIntoRange, scaleToUnit } from "../range.ts";
import type { Truncation } from "../truncation.ts";

/** A · P = Q · R */
export interface QrParts<T> {
  readonly basis: Basis<T>;
  readonly R: Matrix<T>;
  /** The exchanges of columns, one for each step taken. Undefined without pivoting. */
  readonly pivots?: Int32Array;
}

/** How much an entry can grow under reflectors: to twice its column's norm, and then by rounding. */
export function reflectorGrowth(rows: number): number {
  return 4 * Math.sqrt(rows);
}

/** Householder QR, with column pivoting if it is told where to stop, which may be nowhere. */
export function byReflectors<T>(
  A: Matrix<T>,
  full: boolean,
  { accumulate }: QrFields,
  stop?: Truncation,
): QrParts<T> {
  let taus: T[] = [], pivots: Int32Array | undefined, e = 0;
  const V = changedCopy(A, (W) => {
    e = scaleIntoRange(W, checkFinite(W, "A"), reflectorGrowth(A.rows));
    if (stop) ({ taus, pivots } = pivotedQr(W, stop));
    else taus = householderQr(W, accumulate);
  });
  const k = taus.length, R = Matrix.zeros(A.field, full ? A.rows : k, A.cols);
  keepTriangle(copyInto(R.block(0, 0, k), V.block(0, 0, k)), "upper");
  scaleBack(checkNoOverflow(R, "R"), e, "R");
  // A factorization that stopped early must not keep all of A alive.
  const reflectors = k < A.cols ? V.block(0, 0, A.rows, k).clone() : V;
  return { basis: reflectorBasis(reflectors, taus, R.rows, accumulate), R, pivots };
}

/** The methods that overwrite a matrix with Q, and a zero R with its triangle. */
export const ORTHOGONALIZERS = {
  cgs: <T>(A: Matrix<T>, R: Matrix<T>): void => classicalGramSchmidt(A, R, false),
  mgs: modifiedGramSchmidt,
  cgs2: <T>(A: Matrix<T>, R: Matrix<T>): void => classicalGramSchmidt(A, R, true),
  cholesky: choleskyQr,
  svqr: singularValueQr,
} as const;

/**
 * C ← Q⁻¹ · X for a square Q and a zero C, using up X. One product with Qᵀ would leave an error as
 * large as Q's loss of orthogonality, so it is repeated on what is left.
 */
function expand<T>(Q: Matrix<T>, X: Matrix<T>, C: Matrix<T>): void {
  const { field } = Q, log2Left = (): number => log2Abs(field, norm(X));
  const goal = log2Left() + Math.log2(field.unitRoundoff);
  for (let left = log2Left(); left > goal;) {
    withWorkspace(() => map(C, "add", project(Q, X)));
    const before = left;
    left = log2Left();
    if (!(left <= Math.max(before - 1, goal))) {
      throw new BreakdownError(
        `The first ${Q.cols} columns of this wide matrix give a Q that is too far from orthogonal ` +
          `in ${field.name} to express the others: use method: "householder" or "cgs2"`,
        Q.cols,
      );
    }
  }
}

/** QR by a method that forms Q as it goes. */
export function byOrthogonalizing<T>(
  A: Matrix<T>,
  method: keyof typeof ORTHOGONALIZERS,
  fields: QrFields,
): QrParts<T> {
  const { field, rows: m, cols: n } = A, k = Math.min(m, n), R = Matrix.zeros(field, k, n);
  const changed = changedCopy(A, (W) => {
    checkFinite(W, "A");
    if (k === 0) return;
    const exponents = Array.from({ length: n }, (_, j) => scaleToUnit(W.column(j)));
    const Q = W.block(0, 0, m, k), S = scratchZeros(field, k, n);
    ORTHOGONALIZERS[method](Q, S.block(0, 0, k, k), fields);
    if (n > k) expand(Q, W.block(0, k), S.block(0, k));
    checkNoOverflow(Q, "Q");
    checkNoOverflow(S, "R");
    exponents.forEach((e, j) => scaleBack(S.column(j), e, `Column ${j} of R`));
    copyInto(R, S);
  });
  return { basis: explicitBasis(changed.block(0, 0, m, k)), R };
}
