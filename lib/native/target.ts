// The native target: forms are printed as C, built, and called through Deno's FFI. The kernels work on
// matrices where they lie, so nothing is copied to the heap.
import {
  IN_HUGE_ARRAY,
  machineOf,
  ON_HEAP,
  printC,
  type Processor,
  type Target,
  type TypedStore,
  withAddresses,
  type Words,
} from "../kernels/mod.ts";
import type { KernelCache } from "./cache.ts";

const SYMBOLS = { run: { parameters: ["buffer"], result: "f64" } } as const;
const ADDRESS = { run: { type: "pointer" } } as const;

/** What a processor is taken to have if it does not say. */
const USUAL_CACHE = 2 ** 19;

/** Gives the kilobytes in the second-level cache, or 0. */
const PROBE = `double run(const double *words) {
#ifdef __x86_64__
  unsigned leaf = 0x80000006u, b, c = 0, d;
  __asm__("cpuid" : "+a"(leaf), "=b"(b), "+c"(c), "=d"(d));
  return c >> 16;
#else
  return 0;
#endif
}
`;

/** The size of the second-level cache. It also shows that a kernel can be built and loaded. */
export function probeCache(cache: KernelCache): number {
  const library = cache.load(PROBE, (path) => Deno.dlopen(path, SYMBOLS));
  const kilobytes = library.symbols.run(null);
  library.close();
  return kilobytes >= 128 ? 1024 * kilobytes : USUAL_CACHE;
}

const addressOf = (array: Words): number =>
  Number(Deno.UnsafePointer.value(Deno.UnsafePointer.of(array as Float64Array<ArrayBuffer>)));

const MADVISE = { madvise: { parameters: ["usize", "usize", "i32"], result: "i32" } } as const;
const MADV_HUGEPAGE = 14, HUGE_PAGE = 2 ** 21;

/**
 * Gives a function that asks Linux to back an array with huge pages. Filling a fresh result takes a fault
 * for each page, which with small pages is a fifth of the time of a Cholesky factorization.
 */
function hugePages(): { ask(array: Words): void; close(): void } | undefined {
  if (Deno.build.os !== "linux") return undefined;
  let libc: Deno.DynamicLibrary<typeof MADVISE>;
  try {
    libc = Deno.dlopen("libc.so.6", MADVISE);
  } catch {
    return undefined;
  }
  return {
    ask(array) {
      if (array.byteLength < 2 * HUGE_PAGE) return;
      const start = addressOf(array), first = HUGE_PAGE * Math.ceil(start / HUGE_PAGE);
      const end = HUGE_PAGE * Math.floor((start + array.byteLength) / HUGE_PAGE);
      libc.symbols.madvise(BigInt(first), BigInt(end - first), MADV_HUGEPAGE);
    },
    close: () => libc.close(),
  };
}

/** The target for a processor. Once it is closed, its kernels are unloaded and must not be called. */
export function nativeTarget(cache: KernelCache, processor: Processor): Target & { close(): void } {
  const pages = hugePages(), open = new Set<() => void>(pages && [pages.close]);
  const addresses = new WeakMap<Words, number>();

  /** Where the words of a store lie. An array never moves, but the heap gets a new one when it grows. */
  function originOf({ array, distance }: TypedStore<unknown>): number {
    let address = addresses.get(array);
    if (address === undefined) {
      addresses.set(array, address = addressOf(array));
      if (distance === ON_HEAP) pages?.ask(array);
    }
    return address;
  }

  return {
    name: `native ${processor.instructions} ${8 * processor.vectorBytes}`,
    machine: machineOf(processor),
    reach: IN_HUGE_ARRAY,
    prepare: pages?.ask,
    load(form, signature) {
      const [library, entry] = cache.load(
        printC(form, processor),
        (path) => [Deno.dlopen(path, SYMBOLS), Deno.dlopen(path, ADDRESS)] as const,
      );
      const { run } = library.symbols, address = Deno.UnsafePointer.value(entry.symbols.run);
      entry.close();
      const frame = new Float64Array(form.procedures.at(-1)!.parameters.length);
      function call(...words: number[]): number {
        for (let k = 0; k < words.length; k++) frame[k] = words[k];
        return run(frame);
      }
      const release = (): void => void (open.delete(release) && library.close());
      open.add(release);
      return {
        ...withAddresses({ code: { address }, entry: () => call }, signature, originOf),
        release,
      };
    },
    close: () => open.forEach((release) => release()),
  };
}
