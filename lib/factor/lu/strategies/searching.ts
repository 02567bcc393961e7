// The strategies that exchange columns, and so see the whole Schur complement. Section 2 of Dekker,
// Hoffmann and Potma, "Stability of Gauss-Huard elimination for solving linear systems", has all
// but rook pivoting.
import { isZero, log2Abs } from "../../../field/mod.ts";
import { argmax, largestEntry, type Matrix, maxAbs } from "../../../matrix/mod.ts";
import { PARTIAL, type PivotChoice, type Strategy } from "../strategy.ts";

/** The largest entry of the first row. A row of zeros has to give way to another. */
export function largestInRow<T>(active: Matrix<T>): PivotChoice {
  const { j, value } = largestEntry(active.row(0));
  return isZero(active.field, value) ? PARTIAL.choose(active.column(0)) : { rows: [0], cols: [j] };
}

/** The largest entry of all. */
export function largestOfAll<T>(active: Matrix<T>): PivotChoice {
  const { i, j } = largestEntry(active);
  return { rows: [i], cols: [j] };
}

/** An entry that is largest in its row and in its column, found by searching each in turn. */
export function rookEntry<T>(active: Matrix<T>): PivotChoice {
  const { field } = active, size = (i: number, j: number): T => field.abs(active.get(i, j));
  let i = argmax(active.column(0)), j = 0;
  for (let alongRow = true;; alongRow = !alongRow) {
    const p = alongRow ? i : argmax(active.column(j)), q = alongRow ? argmax(active.row(i)) : j;
    if (!(field.compare(size(p, q), size(i, j)) > 0)) return { rows: [i], cols: [j] };
    [i, j] = [p, q];
  }
}

/**
 * Partial pivoting until the growth passes `limit`, and complete pivoting from there on. A step adds
 * at most the pivot row's largest entry to any other, which gives the running bound of Businger,
 * "Monitoring the numerical stability of Gaussian elimination". That bound soon overshoots, so when it
 * passes the limit we first put the true growth in its place.
 */
export function monitored<T>(limit?: number): Strategy<T> {
  let initial = 0, bound = 1, completeFrom: number | undefined;
  const growthOf = (X: Matrix<T>): number => 2 ** (log2Abs(X.field, maxAbs(X)) - initial);
  return {
    width: Infinity,
    choose(active, step) {
      if (step === 0) initial = log2Abs(active.field, maxAbs(active));
      limit ??= Math.min(active.rows, active.cols);
      if (completeFrom === undefined && bound > limit) {
        bound = growthOf(active);
        if (bound > limit) completeFrom = step;
      }
      if (completeFrom !== undefined) return largestOfAll(active);
      const choice = PARTIAL.choose(active.column(0));
      bound += growthOf(active.row(choice.rows[0]));
      return choice;
    },
    summary: () => ({ completeFrom }),
  };
}
