import { isZero, log2Abs } from "../../field/mod.ts";
import { largestEntry, type Matrix, maxAbs } from "../../matrix/mod.ts";

/** A column of the Schur complement, which must not be changed. Indices start at its corner. */
export interface Candidate<T> {
  readonly index: number;
  readonly values: Matrix<T>;
}

/**
 * Chooses the next pivot from the columns that it asks for, each at the price of a product. The
 * pivot is one column, or two whose 2×2 block has a negative determinant.
 */
export type SymmetricPivotRule = <T>(column: (index: number) => Candidate<T>) => Candidate<T>[];

/** log₂ of the threshold that gives the least bound on growth. */
const ALPHA = Math.log2((1 + Math.sqrt(17)) / 8);

/**
 * Algorithm A of Bunch and Kaufman, "Some stable methods for calculating inertia and solving
 * symmetric linear systems". It compares logarithms, since λ² may be out of range.
 */
function bunchKaufman<T>(column: (index: number) => Candidate<T>): Candidate<T>[] {
  const first = column(0), { field } = first.values, size = (x: T): number => log2Abs(field, x);
  const { i, value } = largestEntry(first.values.block(1, 0));
  const corner = size(first.values.get(0, 0)), lambda = size(value), r = i + 1;
  if (isZero(field, value) || corner >= ALPHA + lambda) return [first];

  const other = column(r), { values } = other;
  // λ is in this column too, but may have been rounded differently there.
  const sigma = Math.max(
    lambda,
    size(maxAbs(values.block(0, 0, r))),
    size(maxAbs(values.block(r + 1, 0))),
  );
  if (corner + sigma >= ALPHA + 2 * lambda) return [first];
  return size(values.get(r, 0)) >= ALPHA + sigma ? [other] : [first, other];
}

/** The largest entry of a column off the diagonal: its row, and log₂ of its size. */
function offDiagonal<T>({ index, values }: Candidate<T>): { row: number; size: number } {
  const [above, below] = [values.block(0, 0, index), values.block(index + 1, 0)].map(largestEntry);
  const [a, b] = [above, below].map(({ value }) => log2Abs(values.field, value));
  return a >= b ? { row: above.i, size: a } : { row: index + 1 + below.i, size: b };
}

/**
 * The bounded rule of Ashcraft, Grimes and Lewis, "Accurate symmetric indefinite linear equation
 * solvers". It walks to an entry that is the largest off the diagonal in both its row and its column.
 */
function rook<T>(column: (index: number) => Candidate<T>): Candidate<T>[] {
  let previous: { candidate: Candidate<T>; size: number } | undefined;
  for (let index = 0;;) {
    const candidate = column(index), { values } = candidate, { row, size } = offDiagonal(candidate);
    // An entry that two columns share may have been rounded differently in each.
    const largest = Math.max(size, previous?.size ?? -Infinity);
    if (!(log2Abs(values.field, values.get(index, 0)) < ALPHA + largest)) return [candidate];
    if (previous && (row === previous.candidate.index || size <= previous.size)) {
      return [previous.candidate, candidate];
    }
    previous = { candidate, size };
    index = row;
  }
}

/** The rules, by the names that `pivoting` takes. */
export const SYMMETRIC_PIVOT_RULES = {
  "bunch-kaufman": bunchKaufman,
  rook,
  tile: bunchKaufman,
  none: (column) => [column(0)],
} as const satisfies Record<string, SymmetricPivotRule>;
