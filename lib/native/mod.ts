/**
 * Native code behind the kernels: our own, compiled for every field by the system's C compiler, or the
 * system's BLAS for fp64 and fp32. Both need Deno and its permissions.
 *
 * @module
 */
import { fp32, fp64 } from "../field/mod.ts";
import { chooseTarget, kernelsFor, replaceKernels, threadLimit } from "../kernels/mod.ts";
import { checkOptions } from "../matrix/mod.ts";
import { defaultCache, KernelCache } from "./cache.ts";
import { Compiler } from "./compiler.ts";
import { nativeTarget, probeCache } from "./target.ts";
import { nativeKernels } from "./blas_kernels.ts";
import { openLibrary } from "./library.ts";

/** The options of {@linkcode useNativeKernels}. */
export interface NativeKernelsOptions {
  /** The bits in a vector. The default is the most that the processor has. */
  readonly width?: 128 | 256 | 512;
  /**
   * The folder that keeps built kernels. The default is `MIXFIELD_CACHE`, or else `mixfield` among the
   * user's caches.
   */
  readonly cache?: string;
}

/** Native kernels that are in use. */
export interface NativeKernels extends Disposable {
  /** Such as `GCC 12`. */
  readonly compiler: string;
  /** `AVX-512`, `AVX2`, `NEON`, or `portable C` on any other processor. */
  readonly instructions: string;
  /** The bits in a vector. */
  readonly width: number;
  /** The folder that keeps built kernels, or undefined if none could be made. */
  readonly cache: string | undefined;
  /** Goes back to the WebAssembly kernels. `using` does the same. */
  close(): void;
}

/** Those that are open, with their targets. The last is in use. */
const opened = new Map<NativeKernels, ReturnType<typeof nativeTarget>>();

/**
 * Runs the kernels of every compiled field as native code, at the processor's full width. Each is built
 * on first use by the C compiler that `CC` names, or else by `cc`, and kept on disk for later processes.
 * A simulated field gives the same bits as before.
 *
 * It needs `--allow-ffi --allow-run --allow-env --allow-read --allow-write`.
 *
 * @throws {Error} If a compiler or a permission is missing, or others can write to the cache, saying
 * what to do. The WebAssembly kernels then stay in use. If a later build fails, the call that needed it
 * throws, and they take over.
 *
 * @example
 * ```ts
 * import { fp16, matmul, Matrix } from "@mixfield/linalg";
 * import { useNativeKernels } from "@mixfield/linalg/native";
 *
 * const A = Matrix.generate(fp16, 200, 200, (i, j) => Math.sin(i * j));
 * try {
 *   using native = useNativeKernels();
 *   console.log(native.instructions, matmul(A, A).get(199, 199));
 * } catch (error) {
 *   console.log(`Staying on WebAssembly: ${error}`);
 * }
 * ```
 */
export function useNativeKernels(options: NativeKernelsOptions = {}): NativeKernels {
  checkOptions(options, ["width", "cache"], "useNativeKernels");
  if (options.cache !== undefined && (typeof options.cache !== "string" || options.cache === "")) {
    throw new TypeError("cache must be the path of a folder");
  }
  if (typeof Deno === "undefined") {
    throw new Error("Native kernels need Deno's FFI: run this in Deno");
  }
  if (Deno.build.os === "windows") {
    throw new Error("Native kernels need Linux or macOS: on Windows use WSL, or useNativeBlas");
  }
  let cache: KernelCache, cacheBytes: number;
  try {
    cache = new KernelCache(new Compiler(), options.cache ?? defaultCache());
    cacheBytes = probeCache(cache);
    // Kernels take addresses, which a permission for some libraries alone does not allow.
    Deno.UnsafePointer.of(new Uint8Array(1));
  } catch (cause) {
    if (!(cause instanceof Deno.errors.NotCapable)) throw cause;
    throw new Error(
      "Native kernels need permissions: run deno with --allow-ffi --allow-run --allow-env " +
        `--allow-read --allow-write. Deno said: ${cause.message}`,
      { cause },
    );
  }

  const { name: compiler, processor: { instructions, vectorBytes } } = cache.compiler;
  const widths = [128, 256, 512].filter((bits) => bits <= 8 * vectorBytes);
  const { width = 8 * vectorBytes } = options;
  if (!widths.includes(width)) {
    throw new RangeError(
      `width must be ${widths.join(" or ")} on this processor, but it is ${JSON.stringify(width)}`,
    );
  }
  const built = nativeTarget(cache, {
    instructions,
    cacheBytes,
    vectorBytes: width / 8 as 16 | 32 | 64,
  });

  const target: typeof built = {
    ...built,
    load(...args) {
      try {
        return built.load(...args);
      } catch (cause) {
        // The call under way has been planned for this target, so only later ones can do without it.
        retire();
        throw new Error(
          "These native kernels are now out of use, so the call can be made again without them. " +
            (cause as Error).message,
          { cause },
        );
      }
    },
  };

  function retire(): void {
    if (opened.delete(handle)) chooseTarget([...opened.values()].at(-1));
  }
  let isClosed = false;
  function close(): void {
    if (isClosed) return;
    isClosed = true;
    retire();
    built.close();
  }
  const names = { x86: width === 512 ? "AVX-512" : "AVX2", neon: "NEON", plain: "portable C" };
  const handle: NativeKernels = {
    ...{ compiler, instructions: names[instructions], width, cache: cache.folder },
    ...{ close, [Symbol.dispose]: close },
  };
  opened.set(handle, target);
  chooseTarget(target);
  return handle;
}

/** The options of {@linkcode useNativeBlas}. */
export interface NativeBlasOptions {
  /** A shared library with the C interface of BLAS and 32-bit integers. */
  readonly path?: string;
}

/** A BLAS that is in use. */
export interface NativeBlas extends Disposable {
  /** The name or path under which the library was opened. */
  readonly library: string;
  /** Goes back to Mixfield's own kernels. `using` does the same. */
  close(): void;
}

let active: NativeBlas | undefined;

/**
 * Runs the products in fp64 and fp32, and with them the bulk of every factorization, on OpenBLAS or,
 * on macOS, Accelerate. Other fields are not affected. `setThreads` governs OpenBLAS too.
 *
 * @throws {Error} If there is no BLAS, or only one with 64-bit integers, saying what to install.
 *
 * @example
 * ```ts
 * import { useNativeBlas } from "@mixfield/linalg/native";
 *
 * try {
 *   console.log(`Running on ${useNativeBlas().library}`);
 * } catch (error) {
 *   console.log(`Staying on WebAssembly: ${error}`);
 * }
 * ```
 */
export function useNativeBlas(options: NativeBlasOptions = {}): NativeBlas {
  checkOptions(options, ["path"], "useNativeBlas");
  // The library is never unloaded, since its own threads may still be running.
  const { library: { symbols }, name } = openLibrary(options.path);
  active?.close();

  let threads = 0;
  function prepare(): void {
    if (threads !== threadLimit()) symbols.openblas_set_num_threads?.(threads = threadLimit());
  }
  const uses = [
    { field: fp64, gemm: symbols.cblas_dgemm, gemv: symbols.cblas_dgemv },
    { field: fp32, gemm: symbols.cblas_sgemm, gemv: symbols.cblas_sgemv },
  ].map((use) => ({ ...use, own: kernelsFor(use.field) }));
  for (const { field, own, gemm, gemv } of uses) {
    replaceKernels(field, nativeKernels(own, { gemm, gemv, prepare }));
  }

  function close(): void {
    if (active !== handle) return;
    for (const { field, own } of uses) replaceKernels(field, own);
    active = undefined;
  }
  const handle: NativeBlas = active = { library: name, close, [Symbol.dispose]: close };
  return handle;
}
