// Band storage as in LAPACK, one column of the band in each column of a dense matrix, but with a
// margin of one panel's width on each side. Every block that a panel touches is then a whole
// rectangle, which the dense kernels can take as it lies.
import { converter } from "../../field/mod.ts";
import {
  entry,
  fill,
  indexOf,
  Matrix,
  reshaped,
  setEntry,
  type SparseMatrix,
} from "../../matrix/mod.ts";
import { type BandOrdering, placesIn } from "./ordering.ts";

/** The factorizations of a band. */
export type BandMethod = "lu" | "cholesky";

/** Narrow panels cost calls, and wide ones cost memory and work on the zeros of their margins. */
const NARROWEST_PANEL = 8, WIDEST_PANEL = 24;

/** How the factors of a band lie in a `height`×n matrix. */
export class BandLayout {
  readonly n: number;
  /** The number of columns that are eliminated at a time. */
  readonly panel: number;
  /** The rows of the storage. It is n where the band would take more, and the storage is dense. */
  readonly height: number;
  /** The row of the storage that holds the diagonal. */
  readonly #diagonal: number;

  constructor(readonly ordering: BandOrdering, readonly method: BandMethod) {
    const { order, lower, upper } = ordering;
    this.n = order.length;
    this.panel = Math.min(NARROWEST_PANEL * Math.ceil((lower + 1) / NARROWEST_PANEL), WIDEST_PANEL);
    this.#diagonal = method === "lu" ? lower + upper + this.panel - 1 : 0;
    this.height = Math.min(this.#diagonal + lower + this.panel, this.n);
  }

  /** The storage as an n×n matrix. Its entries outside the band and margins are others in disguise. */
  square<T>(packed: Matrix<T>): Matrix<T> {
    const { n } = this;
    if (this.height === n) return packed;
    const origin = indexOf(packed, this.#diagonal, 0);
    return new Matrix(reshaped(packed, origin, n, n, 1, packed.colStride - 1));
  }
}

/** For each k, the end of the rows that columns 0 to k reach, and of the columns that such rows do. */
export interface Envelope {
  readonly bottoms: Int32Array;
  readonly rights: Int32Array;
}

/** Overwrites `packed` with the reordered A, or its lower triangle, rounded into its own field. */
export function loadBand<S, T>(
  packed: Matrix<T>,
  layout: BandLayout,
  A: SparseMatrix<S>,
): Envelope {
  const { n, method } = layout, { starts, columns, values } = A;
  const W = layout.square(fill(packed, packed.field.zero)),
    places = placesIn(layout.ordering.order);
  const round = converter(A.field, packed.field);
  const bottoms = new Int32Array(n), rights = new Int32Array(n);
  for (let row = 0, p = 0; row < n; row++) {
    for (const i = places[row]; p < starts[row + 1]; p++) {
      const j = places[columns[p]];
      if (method === "cholesky" && j > i) continue;
      setEntry(W, i, j, round(entry(values, p, 0)));
      bottoms[j] = Math.max(bottoms[j], i + 1);
      rights[i] = Math.max(rights[i], j + 1);
    }
  }
  for (const ends of [bottoms, rights]) {
    for (let k = 0; k < n; k++) ends[k] = Math.max(ends[k], k + 1, k > 0 ? ends[k - 1] : 0);
  }
  return { bottoms, rights };
}
