// Which columns of A count as independent. Scaling rows or columns cannot change a rank, so this is
// judged after equilibration, and without the weights.
import { pivotedQr, roundingLevel } from "../../factor/mod.ts";
import { type AnyField, ratio, widerField } from "../../field/mod.ts";
import {
  balanceColumns,
  levelRows,
  permutationOf,
  scratchCopy,
  withWorkspace,
} from "../../matrix/mod.ts";
import type { AnyMatrix } from "../../refinement/mod.ts";
import { carrierOf } from "../problem.ts";
import { exactlyIndependent } from "./modular.ts";

/** A choice of columns that span those of A, exactly or to within the tolerance. */
export interface Dependence {
  readonly chosen: readonly number[];
  /** Whether the others depend on them exactly. */
  readonly exact: boolean;
  /** The equilibration that showed it. */
  readonly rowsFirst: boolean;
}

/** Equilibrates E in place. Returns the exponents of the powers that its columns were divided by. */
export function equilibrate(E: AnyMatrix, rowsFirst: boolean): number[] {
  const first = rowsFirst ? undefined : levelRows(E.transpose(), 1);
  levelRows(E, 1);
  return balanceColumns(E).map((e, j) => e + (first?.[j] ?? 0));
}

/** The field to judge in: one whose own rounding errors stay below the tolerance. */
function judgeFor(A: AnyMatrix, tolerance: number): AnyField {
  let field = carrierOf(A.field, A.field);
  while (tolerance > 0 && roundingLevel(field, Math.max(A.rows, A.cols)) > tolerance) {
    field = widerField(field);
  }
  return field;
}

/** The share of a column's length that rounding, of the entries or in QR, can leave of it. */
export function defaultTolerance({ field, rows, cols }: AnyMatrix): number {
  return Math.max(
    roundingLevel(field, Math.min(rows, cols)),
    roundingLevel(carrierOf(field, field), Math.max(rows, cols)),
  );
}

function byPivoting(
  A: AnyMatrix,
  tolerance: number,
  rowsFirst: boolean,
): { order: number[]; rank: number } {
  return withWorkspace(() => {
    const E = scratchCopy(A, judgeFor(A, tolerance));
    equilibrate(E, rowsFirst);
    const { pivots } = pivotedQr(E, { tolerance: tolerance / Math.sqrt(4 * A.cols) });
    let rank = 0;
    while (rank < pivots.length && ratio(E.field, E.get(rank, rank), E.get(0, 0)) > tolerance) {
      rank++;
    }
    return { order: permutationOf(pivots, A.cols), rank };
  });
}

/** The independent columns of A, or undefined if it has full rank. */
export function findDependence(A: AnyMatrix, tolerance: number): Dependence | undefined {
  const full = Math.min(A.rows, A.cols);
  let best: Dependence | undefined;
  // A few large rows mislead one order of equilibration, and a few large columns the other.
  for (const rowsFirst of [false, true]) {
    const { order, rank } = byPivoting(A, tolerance, rowsFirst);
    if (tolerance === 0) {
      const chosen = exactlyIndependent(A, order, full);
      return chosen.length < full ? { chosen, exact: true, rowsFirst } : undefined;
    }
    if (rank === full) return undefined;
    if (best && rank <= best.chosen.length) break;
    const independent = exactlyIndependent(A, order, rank + 1);
    if (independent.length <= rank) return { chosen: independent, exact: true, rowsFirst };
    best = { chosen: independent.slice(0, rank), exact: false, rowsFirst };
  }
  return best;
}
