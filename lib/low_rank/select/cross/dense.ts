// The methods that see all of a general matrix.
import { checkNoOverflow, SingularMatrixError, svd } from "../../../factor/mod.ts";
import { log2Abs, ratio } from "../../../field/mod.ts";
import {
  columnsAt,
  type Matrix,
  maxAbs,
  norm,
  rowsAt,
  withWorkspace,
} from "../../../matrix/mod.ts";
import { chooseColumns, columnProblem } from "../columns/methods.ts";
import { strongFactor, swapColumns } from "../columns/volume.ts";
import type { SwapRule } from "../options.ts";
import { type Effort, totalEffort } from "../result.ts";
import { inRange, noiseOf, Spectrum } from "../spectrum.ts";
import { searchCross } from "./derandomized.ts";
import { adaptiveCross, givenCross, type Indices } from "./elimination.ts";
import type { Entries } from "./entries.ts";
import type { Cross, CrossPlan } from "./plan.ts";
import { swapBorders, swapInTurn } from "./swaps.ts";

type Choice = Indices & Effort & { readonly bound: number | (() => number) };
type Choose = <T>(A: Matrix<T>, plan: CrossPlan<T>) => Choice;

/** The error for a `start` on which no cross can stand. */
export function singularStart(fieldName: string): SingularMatrixError {
  return new SingularMatrixError(
    `The submatrix at start is singular in ${fieldName}: give other indices, or none`,
  );
}

/** The search of that name, whose error is within k + 1 of the best. */
export function bySearch(manner: "early-stop" | "full" | "alternating"): Choose {
  return (A, { rank }) => {
    const spectrum = new Spectrum(svd(A, { vectors: false }).S, noiseOf(A));
    const found = searchCross(A, Math.min(rank, spectrum.rank), spectrum, manner);
    return { ...found, bound: spectrum.bound(found.rows.length, found.rows.length + 1) };
  };
}

/** The bound `factor` · σₖ₊₁ on the largest entry of the error. It takes an SVD, so it waits. */
function entryBound<T>(A: Matrix<T>, k: number, factor: number): () => number {
  return () => {
    const { S } = svd(A, { vectors: false });
    const next = k < S.rows ? ratio(A.field, S.get(k, 0), maxAbs(A)) : 0;
    return factor * (next + A.field.unitRoundoff) + noiseOf(A);
  };
}

/** Complete pivoting, with Theorem 3.6 of Cortinovis's thesis and Wilkinson's bound on the growth. */
export const byPivoting: Choose = (A, { rank }) => {
  const { rows, cols } = adaptiveCross(A, rank), k = rows.length;
  const growth = 2 * Math.sqrt(k + 1) * (k + 1) ** (Math.log(k + 1) / 4);
  return { rows, cols, bound: entryBound(A, k, 4 ** k * growth) };
};

function swapped<T>(
  A: Matrix<T>,
  plan: CrossPlan<T>,
  swap: (A: Matrix<T>, start: Indices, rule: SwapRule) => Indices & Effort,
): Indices & Effort {
  const { start, rank } = plan;
  const { rows, cols } = start ?? adaptiveCross(A, rank);
  if (start && adaptiveCross(rowsAt(columnsAt(A, cols), rows), rank).rows.length < rank) {
    throw singularStart(A.field.name);
  }
  return rows.length === 0 ? { rows, cols } : swap(A, { rows, cols }, plan);
}

/** Complete pivoting, and then swaps with the place of the largest error. */
export const byBordering: Choose = (A, plan) => {
  const found = swapped(A, plan, swapBorders), k = found.rows.length;
  return { ...found, bound: entryBound(A, k, plan.gain * (k + 1)) };
};

/** Complete pivoting, and then swaps within the cross's own rows and columns. */
export const byMaxvol: Choose = (A, plan) => ({ ...swapped(A, plan, swapInTurn), bound: Infinity });

/**
 * Strong rank-revealing QR for the columns, and again for their rows, after Pan, "On the existence and
 * computation of rank-revealing LU factorizations".
 */
export const byStrongQr: Choose = (A, plan) => {
  const problem = columnProblem(A), { rank, gain, maxSteps } = plan;
  const across = chooseColumns(problem, rank, { method: "strong-rrqr", gain, maxSteps });
  const { cols } = across, k = cols.length;
  if (k === 0) return { rows: [], cols, bound: across.bound };
  const down = swapColumns(columnsAt(A, cols).transpose(), k, plan);
  const bound = problem.spectrum.bound(k, across.factor * strongFactor(k, A.rows, plan));
  return { rows: down.cols, cols, bound, ...totalEffort([across, down]) };
};

/** Forms the matrix, chooses a cross, and measures its error in the norm of its bound. */
export function denseCross(choose: Choose, kind: "frobenius" | "max") {
  return <T>(entries: Entries<T>, plan: CrossPlan<T>): Cross<T> => {
    const whole = entries.dense(), { A, exponent } = inRange(whole);
    const choice = withWorkspace(() => choose(A, plan));
    return withWorkspace(() => {
      // Pivoting within the cross is safer than the order in which a search found it.
      const { rows, cols, left, right, residual } = givenCross(A, choice);
      checkNoOverflow(residual, "the residual");
      const size = norm(A, kind);
      return {
        ...{ ...choice, exponent, size: log2Abs(A.field, size), norm: kind },
        factors: { rows, cols, left: left.clone(), right: right.clone() },
        C: columnsAt(whole, cols),
        R: rowsAt(whole, rows),
        error: ratio(A.field, norm(residual, kind), size),
        errorKind: "measured",
      };
    });
  };
}
