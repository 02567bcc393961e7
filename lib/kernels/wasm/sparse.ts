// Brings the operands of a sparse product to the heap, and picks the loop for it.
import type { Kernels } from "../kernels.ts";
import { inRowRuns, type SparseView } from "../sparse_view.ts";
import { part, transposed, type View } from "../view.ts";
import type { Arithmetic } from "./arithmetic/arithmetic.ts";
import { lanesOf } from "./emit/operand.ts";
import { heap, withWorkspace } from "./heap.ts";
import { type Counters, frameOf } from "./launch.ts";
import { programFor } from "./library.ts";
import { sparseColumns, sparseDots, sparseRows } from "./loops/sparse_product.ts";
import { heapView, moveEntries, staged, storeOf } from "./staging.ts";

/** Entries of A that are staged at a time: the kernel then finds them in the cache. */
const STAGED_ENTRIES = 2 ** 14;
/** Vectors of columns that are multiplied at a time, so that a row of B is a cache line or two. */
const PANEL_VECTORS = 8;

/** Copies the pattern of A to the heap, and gives its addresses. */
export function stagedPattern<T>(A: SparseView<T>): NonNullable<SparseView<T>["addresses"]> {
  const [starts, columns] = [A.starts, A.columns].map((list) => {
    const address = heap().allocate(list.byteLength);
    heap().integers.set(list, address / 4);
    return address;
  });
  return { starts, columns };
}

type Words = Float32Array | Float64Array;

/**
 * y ← y ± A · x in plain fp64, on the arrays where they lie. Copying A to the heap takes as long as a
 * product there, and this loop takes less than the two. Unrolling it makes it slower.
 */
function productInPlace(
  starts: Int32Array,
  columns: Int32Array,
  y: Words,
  values: Words,
  x: Words,
  sign: 1 | -1,
): void {
  for (let i = 0, p = 0; i < starts.length - 1; i++) {
    let sum = 0;
    for (const end = starts[i + 1]; p < end; p++) sum += values[p] * x[columns[p]];
    y[i] += sign * sum;
  }
}

/** C ← C ± A · B, where the entry at place p of A has the draws of entry (p, j) for column j. */
export function multiplySparse<T>(
  kernels: Kernels<T>,
  arithmetic: Arithmetic,
  sign: 1 | -1,
  { C, A, B, counters }: { C: View<T>; A: SparseView<T>; B: View<T>; counters: Counters },
): void {
  const { element } = arithmetic, lanes = lanesOf(element);
  const resident = A.addresses !== undefined && storeOf(A.values).resident;
  const isColumn = C.cols === 1 && C.rowStride === 1 && B.rowStride === 1;
  const isWholeAndOutside = A.starts[0] === 0 && !storeOf(A.values).resident;
  if (isColumn && isWholeAndOutside && arithmetic.reorders && element === "f64") {
    const [y, values, x] = [C, A.values, B].map((V) => storeOf(V).array.subarray(V.offset));
    return productInPlace(A.starts, A.columns, y, values, x, sign);
  }

  /** X itself if its columns are contiguous on the heap, and else such a copy. */
  function contiguous(X: View<T>): View<T> {
    if (storeOf(X).resident && X.rowStride === 1) return X;
    const copy = heapView(X.field, element, X.rows, X.cols);
    kernels.copy(copy, X);
    return copy;
  }

  function panel(j: number, width: number): void {
    const target = part(C, 0, j, C.rows, width), source = part(B, 0, j, B.rows, width);
    const X = contiguous(target);
    const Z = width > 1 ? transposed(contiguous(transposed(source))) : contiguous(source);
    const loop = width > 1 ? sparseColumns : arithmetic.reorders ? sparseDots : sparseRows;
    const program = programFor(loop, arithmetic, sign);
    // The kernel counts places as `starts` does, which need not begin at zero.
    const counter = counters.counter + Math.imul(j, counters.dj) -
      Math.imul(A.starts[0], counters.di);
    inRowRuns(A, resident ? Infinity : STAGED_ENTRIES, (run, top) => {
      if (run.columns.length === 0) return;
      withWorkspace(() => {
        const { starts, columns } = run.addresses ?? stagedPattern(run), first = run.starts[0];
        const job = {
          X: part(X, top, 0, run.rows, width),
          Y: part(staged(run.values), -first, 0, 0, 1),
          Z,
          counters: { ...counters, counter },
        };
        program.run(...frameOf(run.rows, width, columns - 4 * first, job, starts));
      });
    });
    if (X !== target) moveEntries(target, X);
  }

  for (let j = 0; j < C.cols;) {
    const width = lanes * Math.min(Math.floor((C.cols - j) / lanes), PANEL_VECTORS) || 1;
    withWorkspace(() => panel(j, width));
    j += width;
  }
}
