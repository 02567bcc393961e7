// The system hands out fresh memory a page at a time, as it is first written. For a large result that
// can take a fifth as long as computing it, and only the caller's thread can reach the result. So that
// thread touches the pages while the workers compute.
import type { Store, TypedStore } from "../store.ts";

const PAGE = 4096;
/** Pages touched at a time: a fraction of a millisecond's worth. */
const BATCH = 32;

let pending: { readonly array: Float32Array | Float64Array; done: number } | undefined;

/** Runs `work`, during which the pages of a typed store of zeros may be touched. */
export function warming<T>(store: Store<T>, work: () => void): void {
  const outer = pending, { array } = store as TypedStore<T>;
  if (array.byteLength > BATCH * PAGE) pending = { array, done: 0 };
  try {
    work();
  } finally {
    pending = outer;
  }
}

/** Touches a few pages, and says whether there were any left. */
export function warmSome(): boolean {
  if (pending === undefined || pending.done >= pending.array.length) return false;
  const { array, done } = pending, stride = PAGE / array.BYTES_PER_ELEMENT;
  pending.done = Math.min(done + BATCH * stride, array.length);
  for (let at = done; at < pending.done; at += stride) array[at] = 0;
  return true;
}
