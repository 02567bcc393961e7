// The targets that the kernel tests run on: Wasm and JavaScript, or those that MIXFIELD_NATIVE names. That
// is a list of widths in bits, of "widest" and "all", and of "plain" for C without any assembly.
import { JAVASCRIPT, vectorTarget, wasmTarget } from "../../lib/kernels/runtime/target.ts";
import { BYTES, LAYOUTS, typedStore } from "../../lib/kernels/store.ts";
import { defaultCache, KernelCache } from "../../lib/native/cache.ts";
import { Compiler } from "../../lib/native/compiler.ts";
import { nativeTarget } from "../../lib/native/target.ts";

const PAGE = 65536;
let libc, flush = 0;

/** The native targets of this machine that a list names. */
export function nativeTargets(list, folder = defaultCache()) {
  const cache = new KernelCache(new Compiler(), folder),
    { instructions, vectorBytes } = cache.compiler.processor;
  const own = [16, 32, 64].filter((bytes) => bytes <= vectorBytes);
  return list.split(",").flatMap((name) => {
    // Plain C runs at any width. "plain512" tries the lanes of AVX-512 without it, but is slow to build.
    if (name.startsWith("plain")) {
      return [{ instructions: "plain", vectorBytes: (name.slice(5) || 128) / 8 }];
    }
    const widths = name === "all" ? own : name === "widest" ? [vectorBytes] : [name / 8];
    return widths.map((vectorBytes) => ({ instructions, vectorBytes }));
  }).map((processor) => nativeTarget(cache, { ...processor, cacheBytes: 2 ** 18 }));
}

/** A copy of the entries that a view spans, with a page that may not be touched right before or after. */
function fenced(A) {
  libc ??= Deno.dlopen(Deno.build.os === "darwin" ? "libSystem.B.dylib" : "libc.so.6", {
    mmap: { parameters: ["pointer", "usize", "i32", "i32", "i32", "i64"], result: "pointer" },
    mprotect: { parameters: ["pointer", "usize", "i32"], result: "i32" },
    munmap: { parameters: ["pointer", "usize"], result: "i32" },
  }).symbols;
  const { element, array } = A.store, { words } = LAYOUTS[element];
  const reaches = [(A.rows - 1) * A.rowStride, (A.cols - 1) * A.colStride];
  const [low, high] = [Math.min, Math.max].map((pick) =>
    A.offset + pick(reaches[0], 0) + pick(reaches[1], 0)
  );
  const count = high - low + 1,
    bytes = count * BYTES[element],
    room = PAGE * Math.ceil(bytes / PAGE);

  const privateAndAnonymous = Deno.build.os === "darwin" ? 0x1002 : 0x22, readAndWrite = 3;
  const whole = libc.mmap(null, BigInt(room + 2 * PAGE), 0, privateAndAnonymous, -1, 0n);
  const open = Deno.UnsafePointer.offset(whole, PAGE);
  if (libc.mprotect(open, BigInt(room), readAndWrite) !== 0) throw new Error("mprotect failed");
  const buffer = Deno.UnsafePointerView.getArrayBuffer(open, room);
  const copy = new array.constructor(buffer, flush % 2 ? room - bytes : 0, count * words);
  const before = array.slice(low * words, (high + 1) * words);
  copy.set(before);
  const { field, rows, cols, rowStride, colStride } = A;
  return {
    view: {
      field,
      rows,
      cols,
      rowStride,
      colStride,
      store: typedStore(element, copy),
      offset: A.offset - low,
    },
    /** Only changed words go back, since the spans of two operands may overlap. */
    close() {
      copy.forEach((word, k) => Object.is(word, before[k]) || (array[low * words + k] = word));
      libc.munmap(whole, BigInt(room + 2 * PAGE));
    },
  };
}

/** A target whose kernels end the process if they touch a byte outside an operand or the scratch space. */
export function guarded(target) {
  return {
    ...target,
    name: `${target.name}, guarded`,
    load(...what) {
      const kernel = target.load(...what);
      function run(args, counters, scratch) {
        flush++;
        const copies = [...args, scratch].map((A) =>
          typeof A === "object" ? fenced(A) : { view: A }
        );
        const views = copies.map(({ view }) => view);
        const result = kernel.run(views.slice(0, -1), counters, views.at(-1));
        for (const copy of copies) copy.close?.();
        return result;
      }
      return { run, release: kernel.release };
    },
  };
}

const chosen = Deno.env.get("MIXFIELD_NATIVE");

/** The native targets that were asked for. */
export const NATIVE = chosen ? nativeTargets(chosen) : [];

export const TARGETS = chosen ? NATIVE.map(guarded) : [vectorTarget(), JAVASCRIPT];

/** Wasm as on an engine without a multiply-add. */
export const UNFUSED = wasmTarget("absent");
