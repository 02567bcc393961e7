// The system's C compiler, and what it says of the processor.
import { resolve } from "node:path";
import type { Processor } from "../kernels/mod.ts";

/** Only the first two matter for the bits. The rest are for speed, or make a shared library. */
const FLAGS = [
  ...["-ffp-contract=off", "-fwrapv", "-O2", "-fno-math-errno", "-fno-strict-aliasing"],
  ...["-fno-tree-vectorize", "-fno-stack-protector", "-w", "-pipe", "-shared", "-fPIC"],
];

/** Parts of fast-math, for which a compiler may define no macro. */
const UNSAFE_FLAG =
  /^-f(unsafe-math|associative-math|reciprocal-math|no-signed-zeros|no-honor-|approx-func)/;

const INSTALL = "Install GCC or Clang (`apt install gcc`, `dnf install gcc`, or on macOS " +
  "`xcode-select --install`), or set CC to one of them";

/** The program and the arguments that `CC` names. As in make, it may have several words. */
function commandOf(text: string): string[] {
  let isOneFile = false;
  try {
    isOneFile = /\s/.test(text) && Deno.statSync(text).isFile;
  } catch {
    // It is no file, so its words stand apart.
  }
  const [program, ...rest] = isOneFile ? [text] : text.split(/\s+/);
  // The compiler runs in another folder.
  return [program.includes("/") ? resolve(program) : program, ...rest];
}

/** GCC or Clang, set to use all that this processor has. */
export class Compiler {
  /** Such as `GCC 12`. */
  readonly name: string;
  /** The instructions that it may use, and the widest vectors. */
  readonly processor: Omit<Processor, "cacheBytes">;
  /** All that decides the code that it makes of a source: its flags, its version and the processor. */
  readonly identity: string;
  readonly #command: string[];

  constructor(command: string = Deno.env.get("CC")?.trim() || "cc") {
    const tuning = Deno.build.arch === "aarch64" ? "-mcpu=native" : "-march=native";
    this.#command = [...commandOf(command), tuning];
    const macros = this.#run(["-dM", "-E", "-x", "c", "/dev/null"], undefined, INSTALL);
    const valueOf = (name: string): string | undefined =>
      new RegExp(`^#define ${name} (.*)`, "m").exec(macros)?.[1];
    const has = (...names: string[]): boolean => names.every(valueOf);
    if (!has("__GNUC__")) throw new Error(`${command} is neither GCC nor Clang. ${INSTALL}`);
    const isUnsafe = this.#command.some((word) => UNSAFE_FLAG.test(word));
    if (isUnsafe || has("__FAST_MATH__") || valueOf("__FINITE_MATH_ONLY__") === "1") {
      throw new Error(
        `${command} asks for fast-math, which changes results: take that flag out of CC`,
      );
    }

    this.name = has("__clang__")
      ? `Clang ${valueOf("__clang_major__")}`
      : `GCC ${valueOf("__GNUC__")}`;
    this.processor = has("__AVX2__", "__FMA__", "__F16C__")
      ? { instructions: "x86", vectorBytes: has("__AVX512F__", "__AVX512DQ__") ? 64 : 32 }
      : { instructions: has("__aarch64__", "__ARM_NEON") ? "neon" : "plain", vectorBytes: 16 };
    // Otherwise Clang would split each vector in two on some processors.
    if (this.processor.vectorBytes === 64) this.#command.push("-mprefer-vector-width=512");
    this.identity = [...this.#command, ...FLAGS, macros].join("\n");
  }

  /** Builds a shared library in an empty folder, and gives its path. */
  build(source: string, folder: string): string {
    Deno.writeTextFileSync(`${folder}/kernel.c`, source);
    // On Linux the process already has what a kernel may call, so the C library need not be installed.
    const linking = Deno.build.os === "linux" ? ["-nostdlib"] : [];
    const advice = "Set CC to a working GCC or Clang, or do without native kernels";
    this.#run([...FLAGS, ...linking, "kernel.c", "-o", "kernel.so"], folder, advice);
    return `${folder}/kernel.so`;
  }

  /** Runs it without a shell, and gives what it prints. */
  #run(args: string[], cwd: string | undefined, advice: string): string {
    const [program, ...flags] = this.#command, decoder = new TextDecoder();
    let output: Deno.CommandOutput;
    try {
      // Its own temporary files go with the build, as the usual place may not be writable.
      const env = cwd === undefined ? undefined : { TMPDIR: "." };
      output = new Deno.Command(program, { args: [...flags, ...args], cwd, env, stdin: "null" })
        .outputSync();
    } catch (cause) {
      if (cause instanceof Deno.errors.NotCapable) throw cause;
      throw new Error(`The C compiler ${program} could not be started. ${INSTALL}`, { cause });
    }
    if (output.success) return decoder.decode(output.stdout);
    const said = decoder.decode(output.stderr).trim().split("\n").slice(0, 5).join("\n");
    throw new Error(`The C compiler ${program} failed. ${advice}${said && `. It said: ${said}`}`);
  }
}
