// Each method of `qr`, from a checked matrix to its factors.
import { log2Abs } from "../../field/mod.ts";
import {
  changedCopy,
  checkFinite,
  copyInto,
  keepTriangle,
  map,
  Matrix,
  norm,
  scratchZeros,
  withWorkspace,
} from "../../matrix/mod.ts";
import { BreakdownError, checkNoOverflow } from "../errors.ts";
import { type Basis, explicitBasis, reflectorBasis } from "./basis.ts";
import { choleskyQr, type QrFields, singularValueQr } from "./gram.ts";
import { classicalGramSchmidt, modifiedGramSchmidt, project } from "./gram_schmidt.ts";
import { householderQr } from "./householder.ts";
import { type Lengths, ORDERS } from "./order.ts";
import { pivotedQr } from "./pivoted.ts";
import { scaleBack, scaleIntoRange } from "../range.ts";
import type { Truncation } from "../truncation.ts";

/** The options of `qr` that say how its sums are taken. */
interface QrArithmetic extends QrFields {
  readonly order?: keyof typeof ORDERS;
}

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
  { accumulate, order = "pairwise" }: QrArithmetic,
  stop?: Truncation,
): QrParts<T> {
  let taus: T[] = [], pivots: Int32Array | undefined, e = 0;
  const V = changedCopy(A, (W) => {
    e = scaleIntoRange(W, checkFinite(W, "A"), reflectorGrowth(A.rows));
    if (stop) ({ taus, pivots } = pivotedQr(W, stop, ORDERS[order]));
    else taus = householderQr(W, accumulate, ORDERS[order]);
  });
  const k = taus.length, R = Matrix.zeros(A.field, full ? A.rows : k, A.cols);
  keepTriangle(copyInto(R.block(0, 0, k), V.block(0, 0, k)), "upper");
  scaleBack(checkNoOverflow(R, "R"), e, "R");
  // A factorization that stopped early must not keep all of A alive.
  const reflectors = k < A.cols ? V.block(0, 0, A.rows, k).clone() : V;
  return { basis: reflectorBasis(reflectors, taus, R.rows, accumulate), R, pivots };
}

/** Overwrites A with Q, and a zero R with its triangle. */
type Orthogonalizer = <T>(A: Matrix<T>, R: Matrix<T>, fields: QrFields, lengths: Lengths) => void;

/** The methods that form Q as they go. */
export const ORTHOGONALIZERS: Record<"cgs" | "mgs" | "cgs2" | "cholesky" | "svqr", Orthogonalizer> =
  {
    cgs: (A, R, _, lengths) => classicalGramSchmidt(A, R, false, lengths),
    mgs: (A, R, _, lengths) => modifiedGramSchmidt(A, R, lengths),
    cgs2: (A, R, _, lengths) => classicalGramSchmidt(A, R, true, lengths),
    cholesky: choleskyQr,
    svqr: singularValueQr,
  };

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
  options: QrArithmetic,
): QrParts<T> {
  // The methods that go through Aᵀ · A take no norms, and need columns of like size.
  const lengths =
    ORDERS[method === "cholesky" || method === "svqr" ? "pairwise" : options.order ?? "pairwise"];
  const { field, rows: m, cols: n } = A, k = Math.min(m, n), R = Matrix.zeros(field, k, n);
  const changed = changedCopy(A, (W) => {
    checkFinite(W, "A");
    if (k === 0) return;
    const exponents = Array.from({ length: n }, (_, j) => lengths.scale(W.column(j)));
    const Q = W.block(0, 0, m, k), S = scratchZeros(field, k, n);
    ORTHOGONALIZERS[method](Q, S.block(0, 0, k, k), options, lengths);
    if (n > k) expand(Q, W.block(0, k), S.block(0, k));
    checkNoOverflow(Q, "Q");
    checkNoOverflow(S, "R");
    exponents.forEach((e, j) => scaleBack(S.column(j), e, `Column ${j} of R`));
    copyInto(R, S);
  });
  return { basis: explicitBasis(changed.block(0, 0, m, k)), R };
}
