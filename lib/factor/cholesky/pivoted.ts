// Cholesky with complete pivoting, in panels as in Lucas, "LAPACK-style codes for level 2 and 3
// pivoted Cholesky factorizations". Within a panel only the diagonal is kept up to date.
import { isPositive, log2Abs, ratio } from "../../field/mod.ts";
import {
  argmax,
  copyInto,
  entry,
  keepTriangle,
  largestEntry,
  type Located,
  map,
  type Matrix,
  maxAbs,
  permutationOf,
  scratch,
  scratchCopy,
  setEntry,
  subtractLowerProduct,
  subtractProduct,
  swapRows,
  unswapRows,
  withWorkspace,
} from "../../matrix/mod.ts";
import { NotPositiveDefiniteError, SingularMatrixError } from "../errors.ts";
import { exchangeSymmetric } from "../symmetric_exchange.ts";
import { scaleBack, scaleIntoRange } from "../range.ts";
import { roundingLevel, type Truncation } from "../truncation.ts";
import { CholeskyFactors } from "./factor.ts";

/** Steps between two updates of the Schur complement. */
const PANEL = 64;

/** How far beyond `roundingLevel` a Schur complement must be indefinite for A to get the blame. */
const MARGIN = 4;

/**
 * Takes up to `steps` steps on the lower triangle of A, while the largest diagonal entry that is left
 * is above `tolerance` times the first. Leaves L and the Schur complement, and returns the exchanges.
 */
function eliminate<T>(A: Matrix<T>, steps: number, tolerance: number): Int32Array {
  const { field, rows: n } = A, pivots = new Int32Array(steps), first = maxAbs(A.diagonal());
  const diagonals = scratch(field, n, 2), noise = roundingLevel(field, n);
  const [left, original] = [0, 1].map((j) => copyInto(diagonals.column(j), A.diagonal()));
  let k = 0, start = 0;
  const panel = (): Matrix<T> => A.block(k, start, n - k, k - start);
  function closePanel(): void {
    subtractLowerProduct(A.block(k, k), panel(), panel().transpose());
    start = k;
  }

  for (; k < steps; k++) {
    const p = pivots[k] = k + argmax(left.block(k, 0)), pivot = entry(left, p, 0);
    // Whatever the tolerance, a pivot that is only rounding error would blow up the entries below it.
    const usable = isPositive(field, pivot) && ratio(field, pivot, entry(original, p, 0)) > noise;
    if (!usable || log2Abs(field, pivot) - log2Abs(field, first) <= Math.log2(tolerance)) break;
    if (k - start === PANEL) closePanel();
    exchangeSymmetric(A, pivots, k);
    swapRows(diagonals, pivots, k, k + 1);

    const L = panel(), below = A.block(k + 1, k, n - k - 1, 1);
    subtractProduct(below, L.block(1, 0), L.row(0).transpose());
    setEntry(A, k, k, field.sqrt(pivot));
    map(below, "div", A.block(k, k, 1, 1));
    withWorkspace(() => map(left.block(k + 1, 0), "sub", map(scratchCopy(below), "mul", below)));
  }
  closePanel();
  return pivots.subarray(0, k);
}

/**
 * An entry of the lower triangle S that no semidefinite matrix has, even with errors of `slack`: a
 * negative one on the diagonal, or one larger than all of the diagonal. `sizeOf` sets the units.
 */
function indefiniteEntry<T>(
  S: Matrix<T>,
  sizeOf: (x: T) => number,
  slack: number,
): Located<T> | undefined {
  for (let i = 0; i < S.rows; i++) {
    const value = entry(S, i, i);
    if (!isPositive(S.field, value) && !(sizeOf(value) <= slack)) return { i, j: i, value };
  }
  const found = largestEntry(S);
  return sizeOf(found.value) <= sizeOf(maxAbs(S.diagonal())) + slack ? undefined : found;
}

/**
 * Overwrites the first columns of A with L, where P · A · Pᵀ ≈ L · Lᵀ, and returns one exchange for
 * each of them. Only the lower triangle is read. It stops after `rank` steps, or once no diagonal
 * entry that is left is above `tolerance` times the largest of A.
 *
 * @throws {NotPositiveDefiniteError} If what is left shows that A is not semidefinite.
 */
export function pivotedCholeskyInPlace<T>(A: Matrix<T>, stop: Truncation = {}): Int32Array {
  const { field, rows: n } = A, noise = roundingLevel(field, n);
  if (n === 0) return new Int32Array();
  const { rank = n, tolerance = noise } = stop, largest = maxAbs(keepTriangle(A, "lower"));
  // Subnormal entries came with errors that are larger than u times themselves.
  const coarseness = 2 ** (Math.log2(field.smallestNormal ?? 0) - log2Abs(field, largest));
  const slack = Math.max(tolerance, Math.min(MARGIN * noise * Math.max(1, coarseness || 1), 1 / 2));

  const e = scaleIntoRange(A, largest, 2), unit = maxAbs(A);
  const pivots = withWorkspace(() => eliminate(A, Math.min(rank, n), tolerance)), k = pivots.length;
  const found = indefiniteEntry(A.block(k, k), (x) => ratio(field, x, unit), slack);
  if (found) {
    const order = permutationOf(pivots, n), [i, j] = [order[k + found.i], order[k + found.j]];
    throw new NotPositiveDefiniteError(
      `The matrix is not positive semidefinite in ${field.name}: after ${k} of ${n} steps, what is ` +
        `left of entry (${i}, ${j}) is ${field.toNumber(found.value) * 2 ** e}. Use ldlt or, if ` +
        "that is only noise, a larger tolerance",
      k,
    );
  }
  scaleBack(A.block(0, 0, n, k), e / 2, "L");
  return pivots;
}

/** The outcome of `pivotedCholeskyInPlace`, as a solver. L has one column for each exchange. */
export class PivotedCholeskyFactors<T> extends CholeskyFactors<T> {
  readonly rank: number;
  readonly singular: boolean;
  readonly #pivots: Int32Array;

  constructor(L: Matrix<T>, pivots: Int32Array) {
    super(L);
    this.rank = L.cols;
    this.singular = L.cols < L.rows;
    this.#pivots = pivots;
  }

  get rowOrder(): number[] {
    return permutationOf(this.#pivots, this.L.rows);
  }

  get columnOrder(): number[] {
    return this.rowOrder;
  }

  override solveInPlace(B: Matrix<T>): void {
    super.solveInPlace(swapRows(B, this.#pivots));
    unswapRows(B, this.#pivots);
  }

  override determinant(): T {
    return this.singular ? this.field.zero : super.determinant();
  }

  override checkInvertible(): void {
    if (!this.singular) return;
    throw new SingularMatrixError(
      `The factorization stopped at rank ${this.rank} of ${this.L.rows} in ${this.field.name}, so ` +
        "it is singular: if the matrix is not, use tolerance: 0 and no rank, or a wider field",
      this.rank,
    );
  }
}
