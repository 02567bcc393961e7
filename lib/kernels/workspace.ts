// Compiled kernels work in Wasm memory, and copy any other operand there and back. An algorithm
// that calls many kernels keeps its matrices in the workspace, and pays for the copies once.
import type { Field } from "../field/field.ts";
import { kernelsFor } from "./lookup.ts";
import type { SparseView } from "./sparse_view.ts";
import { BYTES, elementOf } from "./store.ts";
import type { View } from "./view.ts";
import { heap } from "./wasm/heap.ts";
import { stagedPattern } from "./wasm/sparse.ts";
import { heapView } from "./wasm/staging.ts";

export { withWorkspace } from "./wasm/heap.ts";

/** Left free for the kernels, to pack and to stage operands that are kept outside. */
const MARGIN = 2 ** 22;

/**
 * A matrix with any contents that lasts until the enclosing `withWorkspace` returns, or undefined if
 * the field has no use for the workspace or the matrix does not fit in it.
 */
export function workspaceView<T>(field: Field<T>, rows: number, cols: number): View<T> | undefined {
  if (!kernelsFor(field).compiled) return undefined;
  const element = elementOf(field)!, bytes = (rows * BYTES[element] + 64) * cols;
  return heap().reserve(bytes + MARGIN) ? heapView(field, element, rows, cols) : undefined;
}

/** As `workspaceView`, for a copy of the pattern of a sparse matrix that will multiply in `field`. */
export function workspacePattern<S, T>(
  field: Field<T>,
  A: SparseView<S>,
): SparseView<S>["addresses"] {
  const bytes = A.starts.byteLength + A.columns.byteLength;
  const fits = kernelsFor(field).compiled && heap().reserve(bytes + MARGIN);
  return fits ? stagedPattern(A) : undefined;
}
