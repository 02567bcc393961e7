import { isZero, log2Abs } from "../../field/scalars.ts";
import { largestEntry } from "../../matrix/checks.ts";
import type { Matrix } from "../../matrix/matrix.ts";
import { maxAbs } from "../../matrix/norms.ts";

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

/** The rules, by the names that `pivoting` takes. */
export const SYMMETRIC_PIVOT_RULES = {
  "bunch-kaufman": bunchKaufman,
} as const satisfies Record<string, SymmetricPivotRule>;
