// Wasm kernels work on the heap, and copy any other operand there and back. An algorithm that calls
// many kernels keeps its matrices in this workspace, and pays for the copies once.
import type { Field } from "../field/mod.ts";
import { kernelsFor } from "./lookup.ts";
import { reachesArrays } from "./runtime/target.ts";
import { heap } from "./runtime/heap.ts";
import { crowdsCache, heapView, indexView, staged } from "./runtime/staging.ts";
import type { SparseView, View } from "./view.ts";
import { BYTES, elementOf } from "./store.ts";

export { withWorkspace } from "./runtime/heap.ts";

/** A large matrix leaves this much free for the kernels, to pack and to stage other operands. */
const MARGIN = 1 << 22;

/** Most work on a matrix with so few entries runs as JavaScript. */
const FEW_ENTRIES = 256;

function hasRoom(field: Field<unknown>, bytes: number): boolean {
  return kernelsFor(field).compiled && heap().reserve(bytes + Math.min(MARGIN, 8 * bytes));
}

/**
 * A matrix with any contents that lasts until the enclosing `withWorkspace` returns, or undefined if
 * the field has no use for the workspace or the matrix does not fit in it.
 */
export function workspaceView<T>(field: Field<T>, rows: number, cols: number): View<T> | undefined {
  const element = elementOf(field);
  const fits = element !== undefined && hasRoom(field, (rows * BYTES[element] + 64) * cols);
  return fits ? heapView(field, element, rows, cols) : undefined;
}

/** Whether kernels work as well on an ordinary matrix of this shape as on one in the workspace. */
export function worksInPlace(field: Field<unknown>, rows: number, cols: number): boolean {
  if (rows * cols <= FEW_ENTRIES) return true;
  const element = elementOf(field);
  return !element || reachesArrays() && !crowdsCache(rows * BYTES[element], cols);
}

/** As `workspaceView`, for a copy of the pattern of a sparse matrix that will multiply in `field`. */
export function workspacePattern<S, T>(
  field: Field<T>,
  A: SparseView<S>,
): SparseView<S>["addresses"] {
  if (!hasRoom(field, A.starts.byteLength + A.columns.byteLength)) return undefined;
  const [starts, columns] = [A.starts, A.columns].map((list) => 4 * staged(indexView(list)).offset);
  return { starts, columns };
}
