// The one memory for temporary matrices, used as a stack. Nothing in it outlives the call that put it
// there, so it needs no finalizers. It starts as a small buffer, and moves into a Wasm memory when it
// grows or a Wasm kernel is to run.
import { type Element, ON_HEAP, TypedStore } from "../store.ts";
import { MOST_PAGES } from "../targets/wasm.ts";

const PAGE = 65536;
/** A cache line. */
const ALIGNMENT = 64;
/** A memory cannot shrink. One that has grown past this is left to the garbage collector. */
const KEPT_BYTES = 2 ** 30;

const hasWasm = (): boolean => typeof WebAssembly !== "undefined";

/** A memory with a stack of allocations. */
export class Heap {
  /** The whole memory as entries of each kind. These stay valid when it grows. */
  readonly stores: Readonly<Record<Element, TypedStore<unknown>>>;
  /** The first free address. Setting it back frees all that came after. */
  top = 0;
  capacity = 0;
  /** The Wasm kernels that have been bound to this memory. */
  readonly instances: WeakMap<WebAssembly.Module, (...words: number[]) => number> = new WeakMap();
  /** Set when the heap must not be used again, once the calls under way have ended. */
  spoiled = false;
  /** Called when the heap is given up. */
  onRelease?: () => void;

  #memory?: WebAssembly.Memory;
  /** A size that the engine would not give. Each refusal costs a garbage collection. */
  #refused = MOST_PAGES * PAGE + 1;

  constructor() {
    const store = (element: Element): TypedStore<unknown> =>
      new TypedStore(element, new Float64Array(), ON_HEAP);
    this.stores = {
      f32: store("f32"),
      f64: store("f64"),
      pair: store("pair"),
      index: store("index"),
    };
    this.#attach(new ArrayBuffer(PAGE));
  }

  /** The Wasm memory, which is made on first use. */
  get memory(): WebAssembly.Memory {
    if (!this.#memory) {
      const initial = Math.max(4, this.pages);
      try {
        this.#memory = new WebAssembly.Memory({ initial, maximum: MOST_PAGES, shared: true });
      } catch {
        this.#memory = new WebAssembly.Memory({ initial });
      }
      this.#moveTo(this.#memory.buffer);
    }
    return this.#memory;
  }

  /** Whether other threads can be given the memory. */
  get shared(): boolean {
    return hasWasm() && !(this.memory.buffer instanceof ArrayBuffer);
  }

  /** One of `stores`. Engines look up a name that varies several times more slowly than they test it. */
  storeOf(element: Element): TypedStore<unknown> {
    const { stores } = this;
    return element === "f64"
      ? stores.f64
      : element === "f32"
      ? stores.f32
      : element === "pair"
      ? stores.pair
      : stores.index;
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
        this.#growTo(this.pages + Math.ceil((missing + extra) / PAGE));
        return true;
      } catch {
        continue;
      }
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

  #growTo(pages: number): void {
    if (!hasWasm()) return this.#moveTo(new ArrayBuffer(pages * PAGE));
    const { memory } = this;
    memory.grow(Math.max(0, pages - this.pages));
    this.#attach(memory.buffer);
  }

  #moveTo(buffer: ArrayBufferLike): void {
    new Int32Array(buffer).set(this.stores.index.array.subarray(0, this.top / 4));
    this.#attach(buffer);
  }

  #attach(buffer: ArrayBufferLike): void {
    this.capacity = buffer.byteLength;
    this.stores.index.array = new Int32Array(buffer);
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
