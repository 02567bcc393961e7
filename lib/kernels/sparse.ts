// The product with a sparse matrix. It stands apart from `Kernels`, so that a program on dense matrices
// does not carry it.
import type { Counters } from "./loops/counters.ts";
import { sparseColumns, sparseDots, sparseRows } from "./loops/sparse_product.ts";
import type { Kernels } from "./kernels.ts";
import { generated } from "./runtime/compiled.ts";
import { heap, withWorkspace } from "./runtime/heap.ts";
import { bytesToStage, launch } from "./runtime/launch.ts";
import type { Library } from "./runtime/library.ts";
import { heapView, indexView, moveEntries } from "./runtime/staging.ts";
import {
  entry,
  inRowRuns,
  part,
  reshaped,
  setEntry,
  type SparseView,
  transposed,
  type View,
} from "./view.ts";

/** Entries of a sparse matrix that are staged at a time: the kernel then finds them in the cache. */
const STAGED_ENTRIES = 1 << 14;
/** Registers of columns that a sparse product takes at a time, so that a row of B is a few cache lines. */
const PANEL_REGISTERS = 8;

/** C ← C ± A · B */
interface Product<T> {
  readonly C: View<T>;
  readonly A: SparseView<T>;
  readonly B: View<T>;
  readonly sign: 1 | -1;
}

/** The plain loop, which defines the result. */
function referenceProduct<T>({ C, A: { starts, columns, values }, B, sign }: Product<T>): void {
  const { field } = C;
  for (let j = 0; j < C.cols; j++) {
    for (let i = 0, p = 0; i < C.rows; i++) {
      let c = entry(C, i, j);
      for (; p < starts[i + 1] - starts[0]; p++) {
        const term = field.mul(entry(values, p, 0), entry(B, columns[p], j));
        c = sign > 0 ? field.add(c, term) : field.sub(c, term);
      }
      setEntry(C, i, j, c);
    }
  }
}

/** The row starts and the columns of A, from the workspace if they are there. */
function patternOf<T>(
  { starts, columns, addresses }: SparseView<T>,
): [View<unknown>, View<unknown>] {
  if (addresses === undefined) return [indexView(starts), indexView(columns)];
  const home = { field: undefined!, store: heap().stores.index };
  return [
    reshaped(home, addresses.starts / 4, starts.length, 1, 1, 0),
    reshaped(home, addresses.columns / 4, columns.length, 1, 1, 0),
  ];
}

/** The product for one column, or for whole registers of columns. */
function panelProduct<T>(
  kernels: Kernels<T>,
  library: Library,
  { C, A, B, sign }: Product<T>,
  counters: Counters,
): void {
  function contiguous(X: View<T>): View<T> {
    if (X.rowStride === 1 && bytesToStage(library, X) === 0) return X;
    const copy = heapView(X.field, library.math.element, X.rows, X.cols);
    kernels.copy(copy, X);
    return copy;
  }
  const X = contiguous(C), Z = C.cols > 1 ? transposed(contiguous(transposed(B))) : contiguous(B);
  const byRows = !library.math.reorders && library.target.machine.vectorBytes > 0;
  const loop = C.cols > 1 ? sparseColumns : byRows ? sparseRows : sparseDots;
  const inPlace = [A.values, ...patternOf(A)].every((list) => bytesToStage(library, list) === 0);
  inRowRuns(A, inPlace ? Infinity : STAGED_ENTRIES, (run, top) => {
    if (run.columns.length === 0) return;
    const first = (counters.first + Math.imul(run.starts[0] - A.starts[0], counters.terms)) | 0;
    const rows = part(X, top, 0, run.rows, C.cols);
    launch(library, loop, [rows, run.values, ...patternOf(run), Z, sign < 0], {
      ...counters,
      first,
    });
  });
  if (X !== C) moveEntries(C, X);
}

/** C ← C ± A · B for compressed rows, each stored term added into C in index order. */
export function addSparseProduct<T>(
  kernels: Kernels<T>,
  C: View<T>,
  A: SparseView<T>,
  B: View<T>,
  sign: 1 | -1,
): void {
  const stored = A.columns.length, own = generated(kernels);
  if (stored * C.cols === 0) return;
  if (!own) return referenceProduct({ C, A, B, sign });
  const library = own.libraryFor(stored * C.cols);
  const shape = { rows: 1, cols: C.cols }, args = [C, A.values, A.values, A.values, B, false];
  const counters = library && own.reserve(library, sparseDots, args, shape, stored);
  if (!counters) return referenceProduct({ C, A, B, sign });

  // For one column in fp64, copying A to the heap takes as long as JavaScript takes for the product.
  const staysOutside = C.cols === 1 && own.cost === 1 && bytesToStage(library, A.values) > 0;
  const chosen = staysOutside && own.small ? own.small : library, lanes = chosen.math.width;
  for (let j = 0, width; j < C.cols; j += width) {
    width = lanes * Math.min(Math.floor((C.cols - j) / lanes), PANEL_REGISTERS) || 1;
    const first = (counters.first + Math.imul(j, counters.cols)) | 0;
    const panel = { C: part(C, 0, j, C.rows, width), A, B: part(B, 0, j, B.rows, width), sign };
    withWorkspace(() => panelProduct(kernels, chosen, panel, { ...counters, first }));
  }
}
