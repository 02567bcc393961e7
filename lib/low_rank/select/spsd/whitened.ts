// The cross of L⁻¹ · A · L⁻ᵀ at given indices, where L is the banded Cholesky factor of another matrix.
import {
  BandLayout,
  bandOrdering,
  blocksOf,
  checkNoOverflow,
  cholesky,
  factorBand,
  type Panel,
  substitute,
} from "../../../factor/mod.ts";
import { log2Abs, ratio, widerField } from "../../../field/mod.ts";
import {
  addProduct,
  columnsAt,
  copyInto,
  divide,
  map,
  Matrix,
  norm,
  rowsAt,
  scratch,
  shiftRows,
  SparseMatrix,
  type Stored,
  subtractProduct,
  withWorkspace,
} from "../../../matrix/mod.ts";
import type { Entries } from "../cross/entries.ts";
import type { Cross } from "../cross/plan.ts";
import { certifiedBy, inRange } from "../spectrum.ts";

/** The columns of A that are read at a time. */
const TILE = 64;

/** The Cholesky factor of B in its own order, as two solvers that work in place. */
class BandRoot<T> {
  readonly #L: Matrix<T>;
  readonly #panels: readonly Panel[];

  constructor(B: Stored<T>) {
    const sparse = B instanceof Matrix ? SparseMatrix.fromDense(B) : B;
    const layout = new BandLayout(bandOrdering(sparse, "natural"), "cholesky");
    const packed = Matrix.zeros(B.field, layout.height, layout.n);
    this.#panels = factorBand(packed, layout, sparse).panels;
    this.#L = layout.square(packed);
  }

  /** X ← L⁻¹ · X, or L⁻ᵀ · X. */
  solve(X: Matrix<T>, transposed = false): Matrix<T> {
    for (const panel of transposed ? this.#panels.toReversed() : this.#panels) {
      const [L11, L21] = blocksOf(this.#L, panel);
      const X1 = X.block(panel.start, 0, L11.rows), X2 = X.block(panel.end, 0, L21.rows);
      if (transposed) {
        substitute(L11.transpose(), "upper", subtractProduct(X1, L21.transpose(), X2));
      } else {
        substitute(L11, "lower", X1);
        subtractProduct(X2, L21, X1);
      }
    }
    return X;
  }
}

/**
 * The columns J of E = L⁻¹ · A · L⁻ᵀ, and from the same pass over A the diagonal of B⁻¹ · A, whose
 * `terms` add up to the trace of E.
 */
function whitened<T>(
  A: Entries<T>,
  B: Stored<T>,
  J: readonly number[],
): { readonly columns: Matrix<T>; readonly terms: Matrix<T> } {
  const { field, rows: n } = A, root = new BandRoot(B);
  const units = Matrix.zeros(field, n, J.length), columns = Matrix.zeros(field, n, J.length);
  const terms = Matrix.zeros(field, n, 1);
  J.forEach((j, place) => units.set(j, place, field.one));
  root.solve(units, true);
  for (let left = 0; left < n; left += TILE) {
    withWorkspace(() => {
      const width = Math.min(TILE, n - left), tile = A.read(scratch(field, n, width), 0, left);
      addProduct(columns, tile, units.block(left, 0, width));
      const solved = root.solve(root.solve(tile), true);
      copyInto(terms.block(left, 0, width), solved.block(left, 0).diagonal());
    });
  }
  const what = "the whitened matrix";
  return {
    columns: checkNoOverflow(root.solve(columns), what),
    terms: checkNoOverflow(terms, what),
  };
}

/** The cross of E at J. It is semidefinite, and so is its error, whose trace is therefore its norm. */
export function whitenedCross<T>(A: Entries<T>, B: Stored<T>, J: number[]): Cross<T> {
  const { field } = A;
  const { columns, terms } = whitened(A, B, J);
  const { A: C, exponent } = inRange(columns);
  const pivots = rowsAt(C, J);
  const mean = divide(map(pivots.clone(), "add", pivots.transpose()), field.fromNumber(2));
  const { L, rowOrder } = cholesky(mean, { pivoting: "complete" });
  const kept = rowOrder.slice(0, L.cols);
  const left = columnsAt(C, kept), indices = kept.map((place) => J[place]);
  substitute(L.block(0, 0, L.cols), "lower", left.transpose());

  // The terms have either sign, and their sum may not fit in the field.
  const wide = widerField(field), total = Matrix.zeros(wide, 1, 1);
  const trace = shiftRows(map(total, "add", terms.to(wide)), [-exponent]).get(0, 0);
  const length = norm(left.to(wide));
  const error = ratio(wide, wide.sub(trace, wide.mul(length, length)), trace);
  const picked = columnsAt(columns, kept);
  return {
    ...{ rows: J, cols: J, exponent, size: log2Abs(wide, trace), C: picked, R: picked.transpose() },
    factors: { rows: indices, cols: indices, left, right: left },
    ...{ error, errorKind: "estimated", bound: certifiedBy(error, A), norm: "nuclear" },
  };
}
