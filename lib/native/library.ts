// Finds and opens the system's BLAS through its C interface.

const gemm = <Scalar extends "f32" | "f64">(scalar: Scalar) =>
  ({
    // Order, two transposes, m, n, k; α, A, lda, B, ldb; β, C, ldc.
    // deno-fmt-ignore
    parameters: [
      "i32", "i32", "i32", "i32", "i32", "i32",
      scalar, "buffer", "i32", "buffer", "i32",
      scalar, "buffer", "i32",
    ],
    result: "void",
  }) as const;

const gemv = <Scalar extends "f32" | "f64">(scalar: Scalar) =>
  ({
    // Order, transpose, m, n; α, A, lda, x, incx; β, y, incy.
    // deno-fmt-ignore
    parameters: [
      "i32", "i32", "i32", "i32",
      scalar, "buffer", "i32", "buffer", "i32",
      scalar, "buffer", "i32",
    ],
    result: "void",
  }) as const;

const SYMBOLS = {
  cblas_dgemm: gemm("f64"),
  cblas_sgemm: gemm("f32"),
  cblas_dgemv: gemv("f64"),
  cblas_sgemv: gemv("f32"),
  openblas_set_num_threads: { parameters: ["i32"], result: "void", optional: true },
} as const;

/** An open BLAS. */
export type Library = Deno.DynamicLibrary<typeof SYMBOLS>;

const SYSTEMS: Record<string, { names: string[]; install: string }> = {
  darwin: {
    names: [
      "/System/Library/Frameworks/Accelerate.framework/Accelerate",
      "/opt/homebrew/opt/openblas/lib/libopenblas.dylib",
      "libopenblas.dylib",
    ],
    install: "`brew install openblas`",
  },
  windows: {
    names: ["libopenblas.dll", "openblas.dll"],
    install: "a release of OpenBLAS, with its bin folder on the PATH",
  },
  linux: {
    names: ["libopenblas.so.0", "libopenblas.so"],
    install: "`apt install libopenblas0` or `dnf install openblas`",
  },
};

/** Opens the library at `path`, or else the first BLAS that is found. */
export function openLibrary(path?: string): { library: Library; name: string } {
  if (typeof Deno === "undefined") {
    throw new Error("Native BLAS needs Deno's FFI: run this in Deno");
  }
  const { names, install } = SYSTEMS[Deno.build.os] ?? SYSTEMS.linux;
  const failures: string[] = [];
  for (const name of path === undefined ? names : [path]) {
    try {
      return { library: Deno.dlopen(name, SYMBOLS), name };
    } catch (cause) {
      if (cause instanceof Deno.errors.NotCapable) {
        throw new Error("Native BLAS needs permission: run deno with --allow-ffi", { cause });
      }
      failures.push((cause as Error).message);
    }
  }
  throw new Error(
    `No BLAS could be opened. Install OpenBLAS (${install}), or give useNativeBlas({ path }) a ` +
      `library with the C interface. The system said: ${failures.join("; ")}`,
  );
}
