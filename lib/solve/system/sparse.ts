import { type BandOrdering, bandOrdering } from "../../factor/mod.ts";
import { type AnyField, isZero } from "../../field/mod.ts";
import {
  absolute,
  copyInto,
  rowSums,
  scaleSparse,
  scratchSparse,
  type SparseMatrix,
  sparseMaxima,
  sparseProduct,
} from "../../matrix/mod.ts";
import type { AnyMatrix } from "../../refinement/mod.ts";
import type { Coefficients } from "./coefficients.ts";
import { type Equilibration, equilibration, powersBelow, type Scales } from "./scales.ts";

/** By the pattern, which copies of a matrix share and which never changes. */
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
