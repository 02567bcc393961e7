// Threshold pivoting: Lindquist, Gates, Luszczek and Dongarra, "Threshold pivoting for dense LU
// factorization".
import { type Field, ratio } from "../../../field/mod.ts";
import { argmax, indexOf, largestEntry, Matrix, reshaped } from "../../../matrix/mod.ts";
import type { Strategy } from "../strategy.ts";

/** Whether |candidate| ≥ τ · |largest|, even where τ or that product is too small for the field. */
export function isAcceptable<T>(field: Field<T>, candidate: T, largest: T, tau: number): boolean {
  if (field.compare(field.abs(candidate), field.abs(largest)) >= 0) return true;
  return tau < 1 && ratio(field, candidate, largest) >= tau;
}

/**
 * The first largest entry of a column, among runs of `run` rows that recur every `period` rows. The
 * column starts `phase` rows into the first run.
 */
function largestInRuns<T>(column: Matrix<T>, phase: number, run: number, period: number): number {
  const { field, rows: m, rowStride } = column, second = period - phase;
  const whole = Math.max(0, Math.floor((m - second - run) / period) + 1),
    last = second + whole * period;
  let best = argmax(column.block(0, 0, Math.min(run - phase, m)));
  function challenge(start: number, rows: number, runs: number): void {
    if (rows <= 0 || runs === 0) return;
    const view = reshaped(
      column,
      indexOf(column, start, 0),
      rows,
      runs,
      rowStride,
      period * rowStride,
    );
    const { i, j, value } = largestEntry(new Matrix(view));
    if (field.compare(field.abs(value), field.abs(column.get(best, 0))) > 0) {
      best = start + i + j * period;
    }
  }
  challenge(second, run, whole);
  challenge(last, m - last, 1);
  return best;
}

/**
 * Takes the acceptable pivot that is nearest: the diagonal, then the largest of its owner, then the
 * largest of each wider group of owners in turn.
 *
 * @param hierarchy How many parts each level has, from the outermost. Its product counts the owners.
 * @param blockSize The rows are dealt out to the owners so many at a time.
 */
export function threshold<T>(
  tau: number,
  hierarchy: readonly number[],
  blockSize: number,
  triesDiagonal: boolean,
): Strategy<T> {
  // How many rows in succession belong to one owner, to one group of owners, and so on up to all.
  const runs = hierarchy.reduceRight((list, parts) => [...list, list.at(-1)! * parts], [blockSize]);
  const period = runs.at(-1)!, byLevel = runs.map(() => 0);

  function nearest(column: Matrix<T>, step: number): number {
    const largest = argmax(column);
    // Even a tie is then settled as by partial pivoting.
    if (tau === 1) return largest;
    const accepts = (i: number): boolean =>
      isAcceptable(column.field, column.get(i, 0), column.get(largest, 0), tau);
    if (triesDiagonal && accepts(0)) return 0;
    for (const run of runs.filter((run) => run < period)) {
      const candidate = largestInRuns(column, step % run, run, period);
      if (accepts(candidate)) return candidate;
    }
    return largest;
  }

  return {
    width: 1,
    choose(column, step) {
      const row = nearest(column, step);
      const groupOf = (i: number, run: number): number => Math.floor((step + i) % period / run);
      if (row > 0) byLevel[runs.findIndex((run) => groupOf(0, run) === groupOf(row, run))]++;
      return { rows: [row] };
    },
    summary() {
      const [local, ...remote] = byLevel;
      return { exchanges: { local, betweenOwners: remote.reduce((a, b) => a + b), byLevel } };
    },
  };
}
