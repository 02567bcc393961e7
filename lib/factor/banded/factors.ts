import {
  Matrix,
  reversed,
  type SparseMatrix,
  subtractProduct,
  swapRows,
  unswapRows,
} from "../../matrix/mod.ts";
import { SingularMatrixError } from "../errors.ts";
import { PackedFactors, productOf } from "../factors.ts";
import { substitute, zeroOnDiagonal } from "../triangular.ts";
import { bandCholesky, bandLu, blocksOf, type Panel } from "./eliminate.ts";
import { type BandLayout, loadBand } from "./storage.ts";

/** All of a banded factorization but its numbers. */
export interface BandStructure {
  readonly layout: BandLayout;
  readonly panels: readonly Panel[];
  /** The row exchanges that bring a right-hand side into the layout's order. */
  readonly reordering: Int32Array;
}

/** The exchanges with which `swapRows` brings rows into the given order. */
function exchangesFor(order: readonly number[]): Int32Array {
  const holds = Int32Array.from(order.keys()), placeOf = holds.slice();
  return Int32Array.from(order, (row, k) => {
    const place = placeOf[row];
    holds[place] = holds[k];
    placeOf[holds[k]] = place;
    return place;
  });
}

/**
 * Overwrites `packed`, which is `layout.height`×n and column-major, with the factors of A in its own
 * field. For Cholesky, A is taken to be symmetric.
 *
 * @throws {BreakdownError} If LU overflows, or Cholesky meets a pivot that is not positive.
 */
export function factorBand<S, T>(
  packed: Matrix<T>,
  layout: BandLayout,
  A: SparseMatrix<S>,
): BandStructure {
  const envelope = loadBand(packed, layout, A);
  const factor = layout.method === "lu" ? bandLu : bandCholesky;
  const panels = factor(layout.square(packed), layout.panel, envelope);
  return { layout, panels, reordering: exchangesFor(layout.ordering.order) };
}

/** The outcome of `factorBand`, or a copy of it in any field, as a solver in A's own order. */
export class BandFactors<T> extends PackedFactors<T> {
  readonly #W: Matrix<T>;
  readonly #structure: BandStructure;

  constructor(packed: Matrix<T>, structure: BandStructure) {
    const W = structure.layout.square(packed);
    super(W);
    this.#W = W;
    this.#structure = structure;
  }

  solveInPlace(B: Matrix<T>, transposed: boolean): void {
    const { layout, panels, reordering } = this.#structure, isLu = layout.method === "lu";
    const rows = (from: number, to: number): Matrix<T> => B.block(from, 0, to - from);
    // Which triangle of the storage, as it lies or transposed, each sweep goes through.
    const downInL = !(isLu && transposed), upInL = !isLu || transposed;

    swapRows(B, reordering);
    for (const panel of panels) {
      const { start, end, bottom, pivots } = panel, [D, L21, U12] = blocksOf(this.#W, panel);
      const below = downInL ? L21 : U12.transpose(), B1 = rows(start, end);
      if (pivots && downInL) swapRows(rows(start, bottom), pivots);
      substitute(downInL ? D : D.transpose(), "lower", B1, isLu && downInL);
      subtractProduct(rows(end, end + below.rows), below, B1);
    }
    for (const panel of panels.toReversed()) {
      const { start, end, bottom, pivots } = panel, [D, L21, U12] = blocksOf(this.#W, panel);
      const beside = upInL ? L21.transpose() : U12, B1 = rows(start, end);
      // Terms come in the order in which the unknowns were found, as in `substitute`.
      const known = new Matrix(reversed(rows(end, end + beside.cols), true, false));
      subtractProduct(B1, new Matrix(reversed(beside, false, true)), known);
      substitute(upInL ? D.transpose() : D, "upper", B1, isLu && upInL);
      if (pivots && upInL) unswapRows(rows(start, bottom), pivots);
    }
    unswapRows(B, reordering);
  }

  determinant(): T {
    const { field } = this, { layout, panels } = this.#structure;
    const pivots = Array.from({ length: layout.n }, (_, k) => this.#W.get(k, k));
    if (layout.method === "cholesky") return productOf(field, pivots.concat(pivots));
    const product = productOf(field, pivots);
    const swaps = panels.flatMap(({ pivots = [] }) => [...pivots].filter((row, k) => row !== k));
    return swaps.length % 2 === 0 || product === field.zero ? product : field.neg(product);
  }

  /** Whether a pivot is exactly zero. */
  get singular(): boolean {
    return zeroOnDiagonal(this.#W) >= 0;
  }

  checkInvertible(): void {
    const k = zeroOnDiagonal(this.#W);
    if (k < 0) return;
    const { name, unitRoundoff } = this.field, column = this.#structure.layout.ordering.order[k];
    const advice = unitRoundoff === 0 ? "" : "; if rounding caused that, use a wider field";
    throw new SingularMatrixError(
      `The matrix is singular in ${name}: the pivot of column ${column} is zero, so that column ` +
        `depends on others${advice}`,
      column,
    );
  }
}
