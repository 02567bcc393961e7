// The diagonal of a residual gives its norm only if the matrix is in the class of the method. To prove
// that would take every entry, so O(n) more of them are looked at.
import {
  argmax,
  asymmetry,
  larger,
  largestEntry,
  map,
  type Matrix,
  maxAbs,
  rowsAt,
  scratch,
  scratchCopy,
  tabulate,
  withWorkspace,
} from "../../../matrix/mod.ts";
import { ratio } from "../../../field/mod.ts";
import type { Entries } from "../cross/entries.ts";
import { noiseOf } from "../spectrum.ts";
import { type DiagonalElimination, USE_GENERAL } from "./diagonal.ts";

/** The share of a turn that keeps furthest from any short period of the indices. */
const GOLDEN = (Math.sqrt(5) - 1) / 2;

function notSymmetric(name: string, i: number, j: number): RangeError {
  return new RangeError(
    `${name} must be symmetric, but its entries (${i}, ${j}) and (${j}, ${i}) differ: ${USE_GENERAL}`,
  );
}

/** Whether a gap between mirror images is only a rounding error beside an entry of that `size`. */
const isNoise = <T>(A: Entries<T>, gap: T, size: T): boolean =>
  ratio(A.field, gap, size) <= 2 * noiseOf(A);

/** The column in which most is left, since the diagonal alone would take [0 1; 1 0] for zero. */
function nextColumn<T>(A: Entries<T>, run: DiagonalElimination<T>): T {
  let j = argmax(run.diagonal);
  while (run.rows.includes(j)) j = (j + 1) % A.rows;
  return maxAbs(run.residualColumn(A.readColumn(scratch(A.field, A.rows, 1), j), j));
}

/** The entries (i, i + offset mod n), which meet every row and every column, and their mirror images. */
function stripe<T>(A: Entries<T>, run: DiagonalElimination<T>, offset: number): T {
  const { field, rows: n } = A, { source, left, right } = run;
  const across = (i: number): number => (i + offset) % n;
  const read = (get: (i: number) => T): Matrix<T> =>
    source.scaled(scratchCopy(tabulate(field, n, 1, get)));
  const x = read((i) => A.get(i, across(i)));
  if (source.symmetric && !A.stored) {
    const { i, value } = largestEntry(map(read((i) => A.get(across(i), i)), "sub", x));
    if (!isNoise(A, value, source.largest)) throw notSymmetric(A.name, i, across(i));
  }
  for (const [top, count] of [[0, n - offset], [n - offset, offset]]) {
    for (let k = 0; k < left.cols; k++) {
      withWorkspace(() => {
        const terms = scratchCopy(left.block(top, k, count, 1));
        map(
          x.block(top, 0, count),
          "sub",
          map(terms, "mul", right.block(across(top), k, count, 1)),
        );
      });
    }
  }
  const { i, value } = largestEntry(x), excess = field.sub(field.abs(value), maxAbs(run.diagonal));
  source.checkExcess({ i, j: across(i), value: excess }, left.cols);
  return field.abs(value);
}

/**
 * Throws if it finds that A is not in the class that `run` took it to be in. C holds the columns that
 * were chosen. Returns the largest entry that it saw in the residual.
 */
export function spotCheck<T>(A: Entries<T>, run: DiagonalElimination<T>, C: Matrix<T>): T {
  const { field, rows: n } = A, { rows } = run;
  if (A.semidefinite) return field.zero;
  if (run.source.symmetric && !A.stored) {
    const pivots = rowsAt(C, rows), largest = maxAbs(pivots);
    const found = asymmetry(pivots, (gap) => isNoise(A, gap, largest));
    if (found) throw notSymmetric(A.name, rows[found.i], rows[found.j]);
  }
  if (rows.length === n) return field.zero;
  return withWorkspace(() =>
    [1, Math.floor(GOLDEN * n)].reduce(
      (most, offset) => larger(field, most, stripe(A, run, offset)),
      nextColumn(A, run),
    )
  );
}
