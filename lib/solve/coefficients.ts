// The matrix of a system, dense or sparse, as refinement sees it: a copy that is equilibrated by
// powers of two, which loses nothing, and then multiplied with.
import { type BandOrdering, bandOrdering, type PackedFactors } from "../factor/mod.ts";
import {
  type AnyField,
  exponentBelow,
  type Field,
  isPositive,
  isZero,
  log2Abs,
  powerBelow,
  powerOfTwo,
} from "../field/mod.ts";
import {
  absolute,
  addProduct,
  type AnyMatrix,
  copyInto,
  divide,
  log2Max,
  map,
  type Matrix,
  maxAbs,
  mixedProduct,
  rowSums,
  scaleSparse,
  scratchCopy,
  scratchSparse,
  scratchZeros,
  setEntry,
  type Shaped,
  type SparseMatrix,
  sparseMaxima,
  sparseProduct,
  type Stored,
  tabulate,
  withWorkspace,
} from "../matrix/mod.ts";
import type { FactorOptions } from "./types.ts";

/** The diagonals of R and S as columns, with S ≤ 1. */
export interface Scales<T> {
  readonly R: Matrix<T>;
  readonly S: Matrix<T>;
}

/** log₂‖A‖∞ of the original, which need not fit in the field, and the scales. */
export interface Equilibration<T> extends Scales<T> {
  readonly log2Norm: number;
  /** ‖R⁻¹ · A · S⁻¹‖∞ and the largest entry of that matrix, as logarithms. */
  readonly scaled: { readonly log2Norm: number; readonly log2Largest: number };
}

/** A temporary copy of the matrix of a system, and all that refinement asks of it. */
export interface Coefficients {
  readonly stored: Stored<unknown>;
  /** The most terms in a row of a product. */
  readonly terms: number;
  /** The order of a dense matrix whose factorization costs as many products as this one's does. */
  readonly effort: number;
  /** C ← C ± A · X, or with Aᵀ, in the field of C and X. */
  multiply(C: AnyMatrix, X: AnyMatrix, sign: 1 | -1, transposed?: boolean): AnyMatrix;
  /** C ← C + |A| · X, in the field of A. */
  addAbsProduct(C: AnyMatrix, X: AnyMatrix): void;
  /** The largest |aᵢⱼ| of each row, as a column. */
  rowMaxima(): AnyMatrix;
  /**
   * Becomes R⁻¹ · A · S⁻¹ for the original A. Without given scales, it brings the largest entry of
   * each row, and then of each column, into [1, 2), as in Algorithm 7.5 of Higham and Mary.
   */
  equilibrate(given?: Scales<unknown>): Equilibration<unknown>;
  /** Whether column j is zero now, and was not in the original. */
  lostColumn(j: number): boolean;
  /** Room for the LU factors, if `stored` is only this process's part of A. */
  storage?(field: AnyField, options: FactorOptions): Storage;
}

/** A matrix that is held elsewhere, as by several processes. */
export interface Spread<T> extends Shaped<T> {
  coefficients(carrier: AnyField): Coefficients;
}

/** What is done to Â before it is rounded into the field of the factors. */
export interface Adjustment {
  /** Changes any block of entries in place. */
  readonly entries?: (X: AnyMatrix) => void;
  /** A column that then takes the place of the diagonal. */
  readonly diagonal?: AnyMatrix;
}

/** Room for factors in the workspace, which serves any number of tries. */
export interface Storage {
  readonly packed: AnyMatrix;
  /** Overwrites `packed` with the factors of the adjusted Â. The result reads them, or a copy in any field. */
  factor(adjustment: Adjustment): (packed: AnyMatrix) => PackedFactors<unknown>;
}

/** A matrix of ones. */
export function ones<T>(field: Field<T>, rows: number, cols = 1): Matrix<T> {
  return tabulate(field, rows, cols, () => field.one);
}

/** A power of two just below each entry of a column. */
export function powersBelow<T>(sizes: Matrix<T>): Matrix<T> {
  return tabulate(sizes.field, sizes.rows, 1, (i) => powerBelow(sizes.field, sizes.get(i, 0)));
}

/** The scales that keep a matrix symmetric, and would bring a diagonal of `sizes` into [1, 4). */
export function rootScales<T>(sizes: Matrix<T>): Scales<T> {
  const { field, rows: n } = sizes;
  const halves = Array.from(
    { length: n },
    (_, i) => Math.floor(exponentBelow(field, sizes.get(i, 0)) / 2),
  );
  const top = halves.reduce((a, b) => Math.max(a, b));
  const column = (shift: number): Matrix<T> =>
    tabulate(field, n, 1, (i) => powerOfTwo(field, halves[i] + shift));
  return { R: column(top), S: column(-top) };
}

/**
 * The record of a scaling.
 *
 * @param sums The row sums of |R⁻¹ · A|, which are overwritten, and of |R⁻¹ · A · S⁻¹|.
 * @param entries Holds the largest entry of the scaled matrix.
 */
export function equilibration<T>(
  { R, S }: Scales<T>,
  sums: { before: Matrix<T>; after: Matrix<T> },
  entries: Matrix<T>,
): Equilibration<T> {
  const top = maxAbs(R);
  return {
    R,
    S,
    log2Norm: log2Max(map(sums.before, "mul", divide(R.clone(), top))) + log2Abs(R.field, top),
    scaled: { log2Norm: log2Max(sums.after), log2Largest: log2Max(entries) },
  };
}

// Dense matrices.

/** Entries taken through several steps at a time, so that they come from memory once. */
const PANEL_ENTRIES = 1 << 15;

/** Visits A in panels of columns. Temporary matrices last for one visit. */
export function inPanels<T>(A: Matrix<T>, visit: (panel: Matrix<T>, first: number) => void): void {
  const { rows, cols } = A, width = Math.ceil(PANEL_ENTRIES / rows);
  for (let j = 0; j < cols && rows > 0; j += width) {
    withWorkspace(() => visit(A.block(0, j, rows, Math.min(width, cols - j)), j));
  }
}

/** The diagonal of a square A, as a new column. */
export function diagonalOf<T>(A: Stored<T>): Matrix<T> {
  return tabulate(A.field, A.rows, 1, (i) => A.get(i, i));
}

/** The scales that keep A symmetric and bring its diagonal into [1, 4), if that is positive. */
export function symmetricScales<T>(A: Stored<T>): Scales<T> | undefined {
  for (let i = 0; i < A.rows; i++) if (!isPositive(A.field, A.get(i, i))) return undefined;
  return rootScales(diagonalOf(A));
}

/** Whether column j of a square A is zero. Its first or its diagonal entry mostly shows that it is not. */
function isBlank(A: AnyMatrix, j: number): boolean {
  const { field } = A;
  return isZero(field, A.get(j, j)) && isZero(field, A.get(0, j)) &&
    isZero(field, maxAbs(A.column(j)));
}

/** The coefficients of a dense matrix. */
export class DenseCoefficients implements Coefficients {
  readonly stored: AnyMatrix;
  readonly terms: number;
  readonly effort: number;
  #scaled = false;

  constructor(readonly original: AnyMatrix, carrier: AnyField) {
    this.stored = scratchCopy(original, carrier);
    this.terms = this.effort = original.rows;
  }

  multiply(C: AnyMatrix, X: AnyMatrix, sign: 1 | -1, transposed = false): AnyMatrix {
    return mixedProduct(C, transposed ? this.stored.transpose() : this.stored, X, sign);
  }

  addAbsProduct(C: AnyMatrix, X: AnyMatrix): void {
    inPanels(
      this.stored,
      (panel, j) => addProduct(C, map(scratchCopy(panel), "abs", panel), X.block(j, 0, panel.cols)),
    );
  }

  rowMaxima(): AnyMatrix {
    const A = this.stored;
    return withWorkspace(() => map(scratchZeros(A.field, A.rows, 1), "maxAbs", A).clone());
  }

  equilibrate(given?: Scales<unknown>): Equilibration<unknown> {
    if (this.#scaled) copyInto(this.stored, this.original);
    this.#scaled = true;
    const A = this.stored;
    const { field, rows: n } = A;
    const { R, S } = given ?? { R: powersBelow(this.rowMaxima()), S: ones(field, n) };
    return withWorkspace(() => {
      const divisors = scratchCopy(R);
      const [before, after, largest] = [0, 1, 2].map(() => scratchZeros(field, n, 1));
      inPanels(A, (panel, j) => {
        const scales = S.block(j, 0, panel.cols).transpose();
        map(before, "addAbs", map(panel, "div", divisors));
        if (!given) {
          const maxima = map(scratchZeros(field, panel.cols, 1), "maxAbs", panel.transpose());
          map(scales, "mul", powersBelow(maxima).transpose());
        }
        map(after, "addAbs", map(panel, "div", scales));
        setEntry(largest, j, 0, maxAbs(panel));
      });
      return equilibration({ R, S }, { before, after }, largest);
    });
  }

  lostColumn(j: number): boolean {
    return isBlank(this.stored, j) && !isBlank(this.original, j);
  }
}

// Sparse matrices.

/** Orderings are kept by the pattern, which copies of a matrix share and which never changes. */
const orderings = new WeakMap<Int32Array, BandOrdering>();

/** The order in which A is factored. */
export function orderingOf(A: SparseMatrix<unknown>): BandOrdering {
  if (!orderings.has(A.starts)) orderings.set(A.starts, bandOrdering(A));
  return orderings.get(A.starts)!;
}

/** The coefficients of a sparse matrix, which stay sparse. */
export class SparseCoefficients implements Coefficients {
  readonly stored: SparseMatrix<unknown>;
  readonly terms: number;
  #columnMaxima?: AnyMatrix[];

  constructor(readonly original: SparseMatrix<unknown>, carrier: AnyField) {
    this.stored = scratchSparse(original, carrier);
    const { starts } = original;
    this.terms = starts.subarray(1).reduce((most, end, i) => Math.max(most, end - starts[i]), 1);
  }

  get effort(): number {
    const { rows: n, nonzeros } = this.stored, { lower, upper } = orderingOf(this.stored);
    // Each step also substitutes through the band, which is cheaper by the entry than a residual.
    const step = nonzeros + n * (1 + lower + upper) / 4;
    return Math.min(n, Math.ceil(3 * n * lower * (lower + upper) / step));
  }

  multiply(C: AnyMatrix, X: AnyMatrix, sign: 1 | -1, transposed = false): AnyMatrix {
    return sparseProduct(C, transposed ? this.stored.transpose() : this.stored, X, sign);
  }

  addAbsProduct(C: AnyMatrix, X: AnyMatrix): void {
    sparseProduct(C, absolute(this.stored), X, 1);
  }

  rowMaxima(): AnyMatrix {
    return sparseMaxima(this.stored, "rows");
  }

  equilibrate(given?: Scales<unknown>): Equilibration<unknown> {
    const A = this.stored;
    copyInto(A.values, this.original.values);
    const R = given?.R ?? powersBelow(this.rowMaxima());
    scaleSparse(A, "div", "rows", R);
    const before = rowSums(A), S = given?.S ?? powersBelow(sparseMaxima(A, "columns"));
    scaleSparse(A, "div", "columns", S);
    return equilibration({ R, S }, { before, after: rowSums(A) }, A.values);
  }

  lostColumn(j: number): boolean {
    this.#columnMaxima ??= [this.stored, this.original].map((A) => sparseMaxima(A, "columns"));
    const [now, before] = this.#columnMaxima.map((sizes) => isZero(sizes.field, sizes.get(j, 0)));
    return now && !before;
  }
}
