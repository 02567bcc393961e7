// The Cholesky factorization A = L · Lᵀ: recursive, left-looking, or with complete pivoting.

import { isFiniteIn, isPositive, log2Abs, ratio } from "../field/mod.ts";
import {
  argmax,
  changedCopy,
  checkChoice,
  checkCount,
  checkFinite,
  checkOptions,
  checkSquare,
  checkSymmetric,
  copyInto,
  entry,
  keepTriangle,
  largestEntry,
  type Located,
  lowerPart,
  map,
  type Matrix,
  maxAbs,
  permutationOf,
  scaleIntoRange,
  scratch,
  scratchCopy,
  setEntry,
  subtractLowerProduct,
  subtractProduct,
  swapRows,
  unswapRows,
  valuesOf,
  withWorkspace,
} from "../matrix/mod.ts";
import { NotPositiveDefiniteError, scaleBack, SingularMatrixError } from "./errors.ts";
import {
  type Factorization,
  InvertibleFactors,
  type LogDeterminant,
  logOfProduct,
  productOf,
  roundingLevel,
  type Truncation,
  wantsPivoting,
} from "./factors.ts";
import { exchangeSymmetric, substitute } from "./triangular.ts";

/** The order in which a Cholesky factorization without pivoting does its work. */
export interface CholeskyForm {
  /**
   * `"recursive"`, the default, halves the matrix. `"left-looking"` touches a panel of columns only
   * when its turn comes. In a simulated field with a fixed rounding they give the same bits.
   */
  readonly form?: "recursive" | "left-looking";
  /** The columns of a left-looking panel. The default is 96. */
  readonly blockSize?: number;
}

/** The options of {@linkcode cholesky}. */
export interface CholeskyOptions extends CholeskyForm {
  /** `"complete"` takes the largest diagonal entry that is left. `rank` and `tolerance` imply it. */
  readonly pivoting?: "none" | "complete";
  /** Stop after this many columns. */
  readonly rank?: number;
  /**
   * Stop once no entry of P · A · Pᵀ − L · Lᵀ is above `tolerance` times the largest of A, but for
   * rounding errors. The default is the size of those errors.
   */
  readonly tolerance?: number;
}

/** The factorization A = L · Lᵀ. */
export interface Cholesky<T> extends Factorization<T> {
  /** Lower triangular, with a positive diagonal. */
  readonly L: Matrix<T>;
  /**
   * The sign of the determinant and the logarithm of its size, which is rounded once into the field.
   * It serves where `determinant` would overflow or underflow.
   */
  logDeterminant(): LogDeterminant<T>;
}

/** The factorization P · A · Pᵀ ≈ L · Lᵀ of a semidefinite matrix, where L is n×`rank`. */
export interface PivotedCholesky<T> extends Cholesky<T> {
  /** The number of steps taken. */
  readonly rank: number;
  /** Row i of L · Lᵀ is row `rowOrder[i]` of A. */
  readonly rowOrder: number[];
  /** The same as `rowOrder`. */
  readonly columnOrder: number[];
  /** Whether `rank` is below n. Then the determinant is zero, and `solve` and `inverse` throw. */
  readonly singular: boolean;
}

/** Matrices up to this order are factored one column at a time. */
const LEAF = 24;

function unblocked<T>(A: Matrix<T>, first: number): void {
  const { field, rows: n } = A;
  for (let k = 0; k < n; k++) {
    subtractProduct(
      A.block(k, k, n - k, 1),
      A.block(k, 0, n - k, k),
      A.block(k, 0, 1, k).transpose(),
    );
    // An overflow anywhere in row k ends up here, since a definite matrix has |lᵢⱼ| ≤ √aᵢᵢ.
    const pivot = A.get(k, k);
    if (!isPositive(field, pivot) || !isFiniteIn(field, pivot)) {
      throw new NotPositiveDefiniteError(
        `The matrix is not positive definite in ${field.name}: pivot ${first + k} is not ` +
          `positive. Use LU or, if rounding caused this, a wider field`,
        first + k,
      );
    }
    setEntry(A, k, k, field.sqrt(pivot));
    map(A.block(k + 1, k, n - k - 1, 1), "div", A.block(k, k, 1, 1));
  }
}

/**
 * Overwrites the lower triangle of A with L, where A = L · Lᵀ, and leaves the rest unread. Every
 * entry takes its updates in the order of the steps, as in the textbook loop.
 *
 * @param first The index of A's first row in the matrix that the caller knows.
 */
export function choleskyInPlace<T>(A: Matrix<T>, first = 0): void {
  const n = A.rows;
  if (n <= LEAF) return unblocked(A, first);
  const half = LEAF * Math.ceil(n / (2 * LEAF));
  const A11 = A.block(0, 0, half, half),
    A21 = A.block(half, 0, n - half, half),
    A22 = A.block(half, half);
  choleskyInPlace(A11, first);
  substitute(A11, "lower", A21.transpose());
  subtractLowerProduct(A22, A21, A21.transpose());
  choleskyInPlace(A22, first + half);
}

/** Throws unless the options have valid values. */
export function checkForm({ form = "recursive", blockSize }: CholeskyForm): void {
  checkChoice(form, ["recursive", "left-looking"], "form");
  if (blockSize === undefined) return;
  checkCount(blockSize, "blockSize", 1);
  if (form === "left-looking") return;
  throw new TypeError('blockSize has no use in the recursive form: add form: "left-looking"');
}

/** As `choleskyInPlace`, in the form that checked options ask for. */
export function choleskyInForm<T>(A: Matrix<T>, { form, blockSize = 96 }: CholeskyForm): void {
  if (form !== "left-looking") return choleskyInPlace(A);
  for (let k = 0, n = A.rows; k < n; k += blockSize) {
    const width = Math.min(blockSize, n - k), left = A.block(k, 0, n - k, k);
    const panel = A.block(k, k, n - k, width), corner = panel.block(0, 0, width);
    subtractLowerProduct(panel, left, left.block(0, 0, width).transpose());
    choleskyInPlace(corner, k);
    substitute(corner, "lower", panel.block(width, 0).transpose());
  }
}

/** Solves with the L of `choleskyInPlace`. */
export class CholeskyFactors<T> extends InvertibleFactors<T> {
  constructor(readonly L: Matrix<T>) {
    super(L);
  }

  solveInPlace(B: Matrix<T>): void {
    substitute(this.L, "lower", B);
    substitute(this.L.transpose(), "upper", B);
  }

  determinant(): T {
    return productOf(this.field, this.#determinantTerms());
  }

  logDeterminant(): LogDeterminant<T> {
    return logOfProduct(this.field, this.#determinantTerms());
  }

  /** A factorization that stopped early has a zero for a pivot. */
  #determinantTerms(): T[] {
    const { L } = this, pivots = L.cols < L.rows ? [this.field.zero] : valuesOf(L.diagonal());
    return [...pivots, ...pivots];
  }
}

// Cholesky with complete pivoting, in panels as in Lucas, "LAPACK-style codes for level 2 and 3
// pivoted Cholesky factorizations". Within a panel only the diagonal is kept up to date.

/** Steps between two updates of the Schur complement. */
const PANEL = 64;

/** How far beyond `roundingLevel` a Schur complement must be indefinite before A counts as indefinite. */
const MARGIN = 4;

/**
 * Takes up to `steps` steps on the lower triangle of A, while the largest diagonal entry that is left
 * is above `tolerance` times the first. Leaves L and the Schur complement, and returns the exchanges.
 */
function pivotedSteps<T>(A: Matrix<T>, steps: number, tolerance: number): Int32Array {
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
function pivotedCholeskyInPlace<T>(A: Matrix<T>, stop: Truncation = {}): Int32Array {
  const { field, rows: n } = A, noise = roundingLevel(field, n);
  if (n === 0) return new Int32Array();
  const { rank = n, tolerance = noise } = stop, largest = maxAbs(keepTriangle(A, "lower"));
  // Subnormal entries came with errors that are larger than u times themselves.
  const coarseness = 2 ** (Math.log2(field.smallestNormal ?? 0) - log2Abs(field, largest));
  const slack = Math.max(tolerance, Math.min(MARGIN * noise * Math.max(1, coarseness || 1), 1 / 2));

  const e = scaleIntoRange(A, largest, 2), unit = maxAbs(A);
  const pivots = withWorkspace(() => pivotedSteps(A, Math.min(rank, n), tolerance)),
    k = pivots.length;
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

/** Solves with the L of `pivotedCholeskyInPlace`. L has one column for each exchange. */
class PivotedCholeskyFactors<T> extends CholeskyFactors<T> {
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

  override checkInvertible(): void {
    if (!this.singular) return;
    throw new SingularMatrixError(
      `The factorization stopped at rank ${this.rank} of ${this.L.rows} in ${this.field.name}, so ` +
        "it is singular: if the matrix is not, use tolerance: 0 and no rank, or a wider field",
      this.rank,
    );
  }
}

/**
 * The Cholesky factorization with pivoting, which takes a semidefinite matrix and can stop early.
 *
 * @throws {NotPositiveDefiniteError} If what is left at the end is plainly not semidefinite.
 *
 * @example
 * ```ts
 * import { cholesky, fp32, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const { L, rank, rowOrder } = cholesky(Matrix.from(fp32, [[1, 2], [2, 4]]), {
 *   pivoting: "complete",
 * });
 * assertEquals([L.toArray(), rank, rowOrder], [[[2], [1]], 1, [1, 0]]);
 * ```
 */
export function cholesky<T>(
  A: Matrix<T>,
  options: CholeskyOptions & ({ pivoting: "complete" } | { rank: number } | { tolerance: number }),
): PivotedCholesky<T>;
/**
 * The Cholesky factorization of a symmetric positive definite matrix, in its field. The lower
 * triangle is used, and the upper one may differ from it only as rounding would explain.
 *
 * @throws {NotPositiveDefiniteError} If a pivot is not positive.
 *
 * @example
 * ```ts
 * import { cholesky, fp32, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(cholesky(Matrix.from(fp32, [[4, 2], [2, 10]])).L.toArray(), [[2, 0], [1, 3]]);
 * ```
 */
export function cholesky<T>(A: Matrix<T>, options?: CholeskyOptions): Cholesky<T>;
export function cholesky<T>(A: Matrix<T>, options: CholeskyOptions = {}): Cholesky<T> {
  checkSquare(A, "A");
  checkOptions(options, ["pivoting", "rank", "tolerance", "form", "blockSize"], "cholesky");
  const pivoted = wantsPivoting(options, "complete");
  checkForm(options);
  if (pivoted && options.form !== undefined) {
    throw new TypeError("form has no use with pivoting, which sets its own order: leave one out");
  }
  let pivots: Int32Array | undefined;
  const L = changedCopy(A, (W) => {
    checkSymmetric(W, checkFinite(W, "A"), "A");
    if (pivoted) pivots = pivotedCholeskyInPlace(W, options);
    else choleskyInForm(W, options);
  }, lowerPart);
  if (pivots === undefined) return new CholeskyFactors(L);
  const kept = pivots.length < L.cols ? L.block(0, 0, L.rows, pivots.length).clone() : L;
  return new PivotedCholeskyFactors(kept, pivots);
}
