// The one Wasm memory, used as a stack. Nothing in it outlives the call that put it there, so it
// needs no finalizers.
import { BYTES, type Element, type TypedStore, typedStore } from "../store.ts";
import { MOST_PAGES } from "./emit/module.ts";

const PAGE = 65536;
/** A cache line. */
const ALIGNMENT = 64;
/** A memory cannot shrink. One that has grown past this is left to the garbage collector. */
const KEPT_BYTES = 2 ** 30;

function newMemory(): { memory: WebAssembly.Memory; shared: boolean } {
  try {
    const memory = new WebAssembly.Memory({ initial: 4, maximum: MOST_PAGES, shared: true });
    return { memory, shared: true };
  } catch {
    return { memory: new WebAssembly.Memory({ initial: 4 }), shared: false };
  }
}

/** A Wasm memory with a stack of allocations. */
export class Heap {
  readonly memory: WebAssembly.Memory;
  /** Whether other threads can be given the memory. */
  readonly shared: boolean;
  /** The whole memory as entries of each kind. These stay valid when it grows. */
  readonly stores: Readonly<Record<Element, TypedStore<unknown>>>;
  /** The whole memory as integers. Replaced when it grows. */
  integers: Int32Array = new Int32Array();
  /** The first free address. Setting it back frees all that came after. */
  top = 0;
  capacity = 0;
  /** The kernels that have been bound to this memory, by the id of their program. */
  readonly kernels: ((...frame: number[]) => number)[] = [];
  /** Set when the heap must not be used again, once the calls under way have ended. */
  spoiled = false;
  /** Called when the heap is given up. */
  onRelease?: () => void;

  /** A size that the engine would not give. Each refusal costs a garbage collection. */
  #refused = MOST_PAGES * PAGE + 1;

  constructor() {
    ({ memory: this.memory, shared: this.shared } = newMemory());
    const store = (element: Element): TypedStore<unknown> =>
      typedStore(element, new Float64Array(), true);
    this.stores = { f32: store("f32"), f64: store("f64"), pair: store("pair") };
    this.#attach();
  }

  /** The size of the memory in pages. */
  get pages(): number {
    return this.capacity / PAGE;
  }

  /** Makes sure that `bytes` more can be allocated, and says whether that worked. */
  reserve(bytes: number): boolean {
    const missing = this.top + bytes + ALIGNMENT - this.capacity;
    if (missing <= 0) return true;
    if (this.capacity + missing >= this.#refused) return false;
    // Growing is slow, so ask for a quarter more first.
    for (const extra of [this.capacity / 4, 0]) {
      try {
        this.memory.grow(Math.ceil((missing + extra) / PAGE));
      } catch {
        continue;
      }
      this.#attach();
      return true;
    }
    this.#refused = this.capacity + missing;
    return false;
  }

  /** The address of `bytes` new bytes, with any contents. */
  allocate(bytes: number): number {
    if (!this.reserve(bytes)) {
      throw new RangeError(
        `WebAssembly memory cannot grow past ${Math.round(this.capacity / 2 ** 20)} MiB here: ` +
          "use a smaller matrix or a narrower field",
      );
    }
    const address = this.top;
    this.top += Math.ceil(bytes / ALIGNMENT) * ALIGNMENT;
    return address;
  }

  /** The index, in its store, of `count` new entries. */
  allocateEntries(element: Element, count: number): number {
    return this.allocate(count * BYTES[element]) / BYTES[element];
  }

  #attach(): void {
    const { buffer } = this.memory;
    this.capacity = buffer.byteLength;
    this.integers = new Int32Array(buffer);
    this.stores.f32.array = new Float32Array(buffer);
    this.stores.f64.array = this.stores.pair.array = new Float64Array(buffer);
  }
}

let current: Heap | undefined;
let depth = 0;

/** The heap, made on first use. */
export function heap(): Heap {
  return current ??= new Heap();
}

/** Runs `work`, and then frees all that it allocated on the heap. */
export function withWorkspace<R>(work: () => R): R {
  const mark = current?.top ?? 0;
  depth++;
  try {
    return work();
  } finally {
    depth--;
    if (current) current.top = mark;
    if (depth === 0 && current && (current.capacity > KEPT_BYTES || current.spoiled)) {
      current.onRelease?.();
      current = undefined;
    }
  }
}
