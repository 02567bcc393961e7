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

const gemv = <Scalar extends "f32" | "f64", Int extends "i32" | "i64">(scalar: Scalar, int: Int) =>
  ({
    // Order, transpose, m, n; α, A, lda, x, incx; β, y, incy.
    // deno-fmt-ignore
    parameters: [
      "i32", "i32", int, int,
      scalar, "buffer", int, "buffer", int,
      scalar, "buffer", int,
    ],
    result: "void",
  }) as const;

const SYMBOLS = {
  cblas_dgemm: gemm("f64"),
  cblas_sgemm: gemm("f32"),
  cblas_dgemv: gemv("f64", "i32"),
  cblas_sgemv: gemv("f32", "i32"),
  openblas_set_num_threads: { parameters: ["i32"], result: "void", optional: true },
  // Two routines with every size passed in 64 bits, which a library of either width can take.
  wideDot: {
    name: "cblas_ddot",
    parameters: ["i64", "buffer", "i64", "buffer", "i64"],
    result: "f64",
    optional: true,
  },
  wideGemv: { name: "cblas_dgemv", ...gemv("f64", "i64") },
} as const;

/** An open BLAS. */
export type Library = Deno.DynamicLibrary<typeof SYMBOLS>;

const SYSTEMS: Record<string, { names: string[]; install: string }> = {
  darwin: {
    names: [
      "/System/Library/Frameworks/Accelerate.framework/Accelerate",
      "/opt/homebrew/opt/openblas/lib/libopenblas.dylib",
      "/usr/local/opt/openblas/lib/libopenblas.dylib",
      "libopenblas.dylib",
    ],
    install: "`brew install openblas`",
  },
  windows: {
    names: ["libopenblas.dll", "openblas.dll"],
    install: "a release of OpenBLAS, with its bin folder on the PATH",
  },
  linux: {
    // Threaded builds come first: on Fedora the plain name is that of a build with one thread.
    names: [
      "libopenblasp.so.0", // Fedora and Red Hat
      "libopenblaso.so.0",
      "libopenblas_pthreads.so.0", // openSUSE
      "libopenblas_openmp.so.0",
      "libopenblas.so.0", // Debian, Ubuntu, Arch and conda
      "libopenblas.so.3", // Alpine
      "libopenblas.so",
    ],
    install: "`apt install libopenblas0`, `dnf install openblas-threads`, " +
      "`zypper install libopenblas_pthreads0`, `pacman -S openblas` or `apk add openblas`",
  },
};

/**
 * Whether a library takes 32-bit integers, which neither its name nor its symbols tell. It is given
 * a length that is 1 in its low 32 bits and negative as a whole. So it multiplies one pair of numbers
 * or none, and stays inside the arrays either way.
 */
function has32BitIntegers({ symbols: { wideDot, wideGemv } }: Library): boolean {
  const length = 1n - 2n ** 32n, one = Float64Array.of(1), product = Float64Array.of(0);
  if (wideDot) return wideDot(length, one, 1n, one, 1n) === 1;
  // This is the second choice, because gemv may complain of a negative length.
  const columnMajor = 102, asIs = 111;
  wideGemv(columnMajor, asIs, 1n, length, 1, one, 1n, one, 1n, 0, product, 1n);
  return product[0] === 1;
}

/** Opens the library at `path`, or else the first BLAS with 32-bit integers that is found. */
export function openLibrary(path?: string): { library: Library; name: string } {
  if (typeof Deno === "undefined") {
    throw new Error("Native BLAS needs Deno's FFI: run this in Deno");
  }
  const { names, install } = SYSTEMS[Deno.build.os] ?? SYSTEMS.linux;
  const failures: string[] = [];
  let wide: string | undefined;
  for (const name of path === undefined ? names : [path]) {
    try {
      const library = Deno.dlopen(name, SYMBOLS);
      if (has32BitIntegers(library)) return { library, name };
      wide ??= name;
    } catch (cause) {
      if (cause instanceof Deno.errors.NotCapable) {
        throw new Error("Native BLAS needs permission: run deno with --allow-ffi", { cause });
      }
      failures.push((cause as Error).message);
    }
  }
  const advice = `Install OpenBLAS (${install}), or give useNativeBlas({ path }) a library with ` +
    "the C interface and 32-bit integers.";
  throw new Error(
    wide === undefined
      ? `No BLAS could be opened. ${advice} The system said: ${failures.join("; ")}`
      : `${wide} is a BLAS with 64-bit integers (ILP64), which Mixfield cannot call. ${advice}`,
  );
}
