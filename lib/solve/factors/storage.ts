// Where the factors of a dense or a sparse Â lie, and how Â gets there.
import {
  BandFactors,
  BandLayout,
  factorBand,
  type Method,
  type Parameters,
} from "../../factor/mod.ts";
import type { AnyField } from "../../field/mod.ts";
import {
  copyInto,
  fill,
  Matrix,
  scratch,
  scratchCopy,
  setEntry,
  type SparseMatrix,
  type Stored,
  withValues,
} from "../../matrix/mod.ts";
import type { AnyMatrix } from "../../refinement/mod.ts";
import { inPanels } from "../equilibrate.ts";
import { orderingOf } from "../system/sparse.ts";
import type { Unpack } from "./factorizations.ts";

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
  /** Overwrites `packed` with the factors of the adjusted Â. */
  factor(adjustment: Adjustment): Unpack;
}

function loadDense(W: AnyMatrix, A: AnyMatrix, { entries, diagonal }: Adjustment): void {
  // A panel at a time, so that no second copy of Â is needed.
  if (entries) {
    inPanels(A, (panel, j) => {
      const copy = scratchCopy(panel);
      entries(copy);
      copyInto(W.block(0, j, W.rows, panel.cols), copy);
    });
  } else copyInto(W, A);
  if (diagonal) copyInto(W.diagonal(), diagonal);
}

function adjusted(A: SparseMatrix<unknown>, adjustment: Adjustment): SparseMatrix<unknown> {
  const { entries, diagonal } = adjustment;
  if (!entries && !diagonal) return A;
  const values = A.values.clone();
  entries?.(values);
  for (let i = 0; diagonal && i < A.rows; i++) {
    setEntry(values, A.columns.indexOf(i, A.starts[i]), 0, diagonal.get(i, 0));
  }
  return withValues(A, values);
}

function room(A: Stored<unknown>, field: AnyField, height: number, width = A.rows): AnyMatrix {
  try {
    return scratch(field, height, width);
  } catch (cause) {
    if (A instanceof Matrix || !(cause instanceof RangeError)) throw cause;
    throw new RangeError(
      `The factors of this sparse matrix would take ${height}×${width} entries in ${field.name}, ` +
        'which do not fit in memory: use factorization: "none", or a preconditioner',
      { cause },
    );
  }
}

/** Band storage for a sparse Â if the factorization has that form, and dense storage otherwise. */
export function storageFor(
  A: Stored<unknown>,
  field: AnyField,
  factorizer: Method,
  parameters: Parameters,
): Storage {
  const method = factorizer.banded?.(parameters);
  if (!(A instanceof Matrix) && method) {
    const layout = new BandLayout(orderingOf(A), method), packed = room(A, field, layout.height);
    return {
      packed,
      factor(adjustment) {
        const structure = factorBand(packed, layout, adjusted(A, adjustment));
        return (copy) => new BandFactors(copy, structure);
      },
    };
  }
  const n = A.rows, order = factorizer.order?.(n, parameters) ?? n;
  const packed = room(A, field, order, order);
  return {
    packed,
    factor(adjustment) {
      if (A instanceof Matrix) loadDense(packed.block(0, 0, n, n), A, adjustment);
      else {
        fill(packed, field.zero);
        for (const [i, j, a] of adjusted(A, adjustment).to(field).entries()) {
          setEntry(packed, i, j, a);
        }
      }
      return factorizer.inPlace(packed, parameters, { n });
    },
  };
}
