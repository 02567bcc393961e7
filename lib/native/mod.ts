/**
 * The system's BLAS behind the fp64 and fp32 kernels. It needs `--allow-ffi`.
 *
 * @module
 */
import { fp32, fp64 } from "../field/float_field.ts";
import { kernelsFor, replaceKernels } from "../kernels/lookup.ts";
import { threadLimit } from "../kernels/runtime/threads.ts";
import { checkOptions } from "../matrix/checks.ts";
import { nativeKernels } from "./kernels.ts";
import { openLibrary } from "./library.ts";

/** The options of {@linkcode useNativeBlas}. */
export interface NativeBlasOptions {
  /** A shared library with the C interface of BLAS and 32-bit integers. */
  readonly path?: string;
}

/** A BLAS that is in use. */
export interface NativeBlas extends Disposable {
  /** The name or path under which the library was opened. */
  readonly library: string;
  /** Goes back to the WebAssembly kernels. `using` does the same. */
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
