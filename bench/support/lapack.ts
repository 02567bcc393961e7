// OpenBLAS and its LAPACK called directly, on one thread, with buffers that are made once.
import { useNativeBlas } from "../../lib/native/mod.ts";
import { fp64, Matrix } from "../../mod.ts";

/** Entries in column order. */
export type Entries = Float64Array<ArrayBuffer> | Float32Array<ArrayBuffer>;

/** A Fortran argument: a letter, an integer, or an array. Each is passed by its address. */
type Argument = string | number | Entries | Int32Array<ArrayBuffer>;

/** The routines that are called, with the number of their arguments. */
const ROUTINES = {
  dgemm: 13,
  sgemm: 13,
  dgetrf: 6,
  dgesv: 8,
  dpotrf: 5,
  dgeqrf: 8,
  dsyevd: 11,
  dgesdd: 14,
} as const;

function open(): ((name: keyof typeof ROUTINES, ...args: Argument[]) => void) | undefined {
  let path: string;
  try {
    using blas = useNativeBlas();
    path = blas.library;
  } catch {
    return undefined;
  }
  // Fortran also takes the length of each letter, after all else.
  const signatures = Object.entries(ROUTINES).map(([name, count]) => [
    name,
    {
      name: `${name}_`,
      parameters: [...Array(count).fill("buffer"), "usize", "usize"],
      result: "void",
    },
  ]);
  const routines = Deno.dlopen(path, Object.fromEntries(signatures))
    .symbols as Record<string, (...args: unknown[]) => void>;
  const { symbols } = Deno.dlopen(path, {
    openblas_set_num_threads: { parameters: ["i32"], result: "void" },
    openblas_get_corename: { parameters: [], result: "pointer" },
  });
  let told = false;
  return (name, ...args) => {
    if (!told) {
      const core = Deno.UnsafePointerView.getCString(symbols.openblas_get_corename()!);
      console.error(`OpenBLAS runs its kernels for ${core}. OPENBLAS_CORETYPE chooses others.`);
    }
    told = true;
    symbols.openblas_set_num_threads(1);
    const buffers = args.map((x) =>
      typeof x === "object" ? x : Int32Array.of(typeof x === "number" ? x : x.charCodeAt(0))
    );
    const info = new Int32Array(1);
    routines[name](...buffers, ...buffers.length < ROUTINES[name] ? [info] : [], 1n, 1n);
    if (info[0] !== 0) throw new Error(`${name} failed with info ${info[0]}`);
  };
}

/** Calls a routine with all its arguments but `info`, if OpenBLAS is installed. */
export const lapack = open();

/** A's entries in column order. */
export const entriesOf = (A: Matrix<number>): Float64Array<ArrayBuffer> =>
  Float64Array.from(
    { length: A.rows * A.cols },
    (_, t) => A.get(t % A.rows, Math.floor(t / A.rows)),
  );

/** The matrix with the given entries in column order. */
export const fromEntries = (entries: ArrayLike<number>, rows: number): Matrix<number> =>
  Matrix.generate(fp64, rows, entries.length / rows, (i, j) => entries[i + j * rows]);
