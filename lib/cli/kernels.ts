// Which kernels a command runs on: the flag --native, and what `mixfield info` says of them.
import { Option } from "npm:commander@14.0.3";
import { chooseTarget, vectorTarget } from "../kernels/mod.ts";
import type { NativeKernels, NativeKernelsOptions } from "../native/mod.ts";
import { complain, type Context, type Progress } from "./terminal.ts";

/** The kernels that large work runs on. */
export interface KernelsInUse {
  readonly target: "native" | "Wasm SIMD" | "JavaScript";
  /** The bits in a vector, if there are vectors. */
  readonly width?: number;
  readonly instructions?: string;
  readonly compiler?: string;
}

/** The flag, for each command that computes. */
export const nativeOption = (): Option =>
  new Option("--native", "build kernels for this processor with the C compiler (CC, or else cc)");

/** The kernels that are now in use. */
export function kernelsInUse({ native }: Pick<Context, "native">): KernelsInUse {
  const target = vectorTarget(), width = 8 * (target?.machine.vectorBytes ?? 0);
  if (!target || width === 0) return { target: "JavaScript" };
  if (target.name.startsWith("Wasm")) return { target: "Wasm SIMD", width };
  return {
    target: "native",
    width,
    instructions: native?.instructions,
    compiler: native?.compiler,
  };
}

/** Such as `native AVX2 at 256 bits, built by GCC 12`. */
export function kernelsInWords({ target, width, instructions, compiler }: KernelsInUse): string {
  return [target, instructions, width && `at ${width} bits`].filter(Boolean).join(" ") +
    (compiler ? `, built by ${compiler}` : "");
}

/** Kernels are built on first use, in the middle of a stage, so each one reports itself. */
function showBuilds(progress: Progress): void {
  const target = vectorTarget()!;
  let count = 0;
  chooseTarget({
    ...target,
    load: (...args) =>
      progress.during(`preparing native kernel ${++count}`, () => target.load(...args)),
  });
}

/** What one rank got when it asked for native kernels. */
interface Attempt {
  readonly problem?: string;
  readonly width?: number;
  readonly multiplyAdd?: string;
}

/**
 * Switches to native kernels until the result is closed, or says why not and stays on the usual ones.
 * The ranks of an MPI job must round alike, so all take the narrowest width among them, and if one
 * cannot switch then none does.
 */
export async function startNative(
  context: Context,
  onRanks: boolean,
): Promise<NativeKernels | undefined> {
  const { terminal, progress } = context, { useNativeKernels } = await import("../native/mod.ts");
  const gather = onRanks ? (await import("./mpi.ts")).fromEveryRank : <V>(own: V): V[] => [own];
  let native: NativeKernels | undefined;
  function attempt(options?: NativeKernelsOptions): Attempt {
    native?.close();
    try {
      native = useNativeKernels(options);
      return { width: native.width, multiplyAdd: vectorTarget()!.machine.multiplyAdd };
    } catch (error) {
      return { problem: (error as Error).message };
    }
  }

  progress.show("Starting the C compiler");
  let attempts = gather(attempt());
  const width = Math.min(...attempts.map(({ width = 0 }) => width)) as 0 | 128 | 256 | 512;
  if (width !== 0 && attempts.some((other) => other.width !== width)) {
    attempts = gather(attempt({ width }));
  }
  const failed = attempts.findIndex(({ problem }) => problem !== undefined);
  if (failed < 0 && attempts.every(({ multiplyAdd }) => multiplyAdd === attempts[0].multiplyAdd)) {
    showBuilds(progress);
    return native;
  }

  native?.close();
  const problem = failed < 0
    ? "The hosts' native kernels round products differently: run the job on hosts of one kind"
    : `${onRanks ? `On rank ${failed}: ` : ""}${attempts[failed].problem}`;
  progress.clear();
  complain(
    terminal,
    `--native is not in use, so this runs on ${kernelsInUse({}).target}. ${problem}`,
  );
}
