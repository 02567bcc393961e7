// The native target: forms are printed as C, built, and called through Deno's FFI. The kernels work on
// matrices where they lie, so nothing is copied to the heap.
import {
  Distance,
  machineOf,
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

const addresses = new WeakMap<Words, number>();

/** Where the words of a store lie. An array never moves, but the heap gets a new one when it grows. */
function originOf({ array }: TypedStore<unknown>): number {
  let address = addresses.get(array);
  if (address === undefined) {
    address = Number(
      Deno.UnsafePointer.value(Deno.UnsafePointer.of(array as Float64Array<ArrayBuffer>)),
    );
    addresses.set(array, address);
  }
  return address;
}

/** The target for a processor. Once it is closed, its kernels are unloaded and must not be called. */
export function nativeTarget(cache: KernelCache, processor: Processor): Target & { close(): void } {
  const open = new Set<() => void>();
  return {
    name: `native ${processor.instructions} ${8 * processor.vectorBytes}`,
    machine: machineOf(processor),
    reach: Distance.huge,
    load(form, signature) {
      const [library, entry] = cache.load(
        printC(form, processor),
        (path) => [Deno.dlopen(path, SYMBOLS), Deno.dlopen(path, ADDRESS)] as const,
      );
      const { run } = library.symbols, address = Deno.UnsafePointer.value(entry.symbols.run);
      entry.close();
      const frame = new Float64Array(form.procedures.at(-1)!.parameters.length);
      function call(words: readonly number[]): number {
        for (let k = 0; k < words.length; k++) frame[k] = words[k];
        return run(frame);
      }
      const release = (): void => void (open.delete(release) && library.close());
      open.add(release);
      return { ...withAddresses({ code: { address }, call }, signature, originOf), release };
    },
    close: () => open.forEach((release) => release()),
  };
}
