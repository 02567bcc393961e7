// Finds and opens Open MPI. The standard fixes no binary interface: here a handle is the address of
// a symbol, where other libraries have integers.

// Buffer, count, type; the other rank, tag, communicator; request.
const TRANSFER = {
  parameters: ["buffer", "i32", "pointer", "i32", "i32", "pointer", "buffer"],
  result: "i32",
} as const;

const SYMBOLS = {
  MPI_Init_thread: { parameters: ["pointer", "pointer", "i32", "buffer"], result: "i32" },
  MPI_Finalize: { parameters: [], result: "i32" },
  MPI_Abort: { parameters: ["pointer", "i32"], result: "i32" },
  MPI_Comm_rank: { parameters: ["pointer", "buffer"], result: "i32" },
  MPI_Comm_size: { parameters: ["pointer", "buffer"], result: "i32" },
  MPI_Get_processor_name: { parameters: ["buffer", "buffer"], result: "i32" },
  MPI_Isend: TRANSFER,
  MPI_Irecv: TRANSFER,
  MPI_Test: { parameters: ["buffer", "buffer", "pointer"], result: "i32" },
  MPI_Iprobe: { parameters: ["i32", "i32", "pointer", "buffer", "buffer"], result: "i32" },
  MPI_Alltoall: {
    parameters: ["buffer", "i32", "pointer", "buffer", "i32", "pointer", "pointer"],
    result: "i32",
  },
  ompi_mpi_comm_world: { type: "pointer" },
  ompi_mpi_byte: { type: "pointer" },
  // Of the C library beneath it, on Linux.
  sched_getaffinity: { parameters: ["i32", "usize", "buffer"], result: "i32", optional: true },
} as const;

/** The functions and handles of an open library, and the name that it was opened by. */
export type Library = Deno.DynamicLibrary<typeof SYMBOLS>["symbols"] & { readonly name: string };

const NAMES = [
  "libmpi.so.40",
  "libmpi.so",
  "libmpi.40.dylib",
  "/opt/homebrew/lib/libmpi.dylib",
  "/usr/local/lib/libmpi.dylib",
];

/** The value of an environment variable, if there is one and it may be read. */
export function variable(name: string): string | undefined {
  const { state } = Deno.permissions.querySync({ name: "env", variable: name });
  return state === "granted" ? Deno.env.get(name) : undefined;
}

/** Opens the library at `path`, or else the first Open MPI that is found. */
export function openLibrary(path: string | undefined = variable("MIXFIELD_MPI")): Library {
  const failures: string[] = [];
  for (const name of path ? [path] : NAMES) {
    try {
      return { ...Deno.dlopen(name, SYMBOLS).symbols, name };
    } catch (cause) {
      if (cause instanceof Deno.errors.NotCapable) {
        throw new Error("MPI needs permission: run deno with --allow-ffi, or with -A", { cause });
      }
      const { message } = cause as Error;
      if (/symbol (MPI|ompi)_/.test(message)) {
        throw new Error(
          `${name} is not Open MPI, the only MPI library that Mixfield can call (MPICH, Intel MPI ` +
            "and their kin have another binary interface): load Open MPI, or put the path of its " +
            "libmpi in the environment variable MIXFIELD_MPI",
          { cause },
        );
      }
      failures.push(message);
    }
  }
  throw new Error(
    "Open MPI was not found, and no other MPI library will do. Install it (`apt install " +
      "openmpi-bin`; `dnf install openmpi` and `module load mpi`; on a cluster, `module load " +
      "openmpi`), or put the path of its libmpi in the environment variable MIXFIELD_MPI. The " +
      `system said: ${failures[0]}`,
  );
}
