// Starts jobs on this host alone, over shared memory and the loopback interface.
import { fileURLToPath } from "node:url";

const pathOf = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));

export const CLI = pathOf("../../lib/cli/mod.ts");
export const rankScript = (name: string) => pathOf(`ranks/${name}.ts`);

const FLAGS = [
  ...["--allow-run-as-root", "--oversubscribe", "--bind-to", "none"],
  ...["--mca", "pml", "ob1", "--mca", "oob_tcp_if_include", "lo"],
  ...["--mca", "mpi_yield_when_idle", "1"],
];

const TRANSPORTS = {
  memory: ["--mca", "btl", "self,vader"],
  tcp: ["--mca", "btl", "tcp,self", "--mca", "btl_tcp_if_include", "lo"],
};

/** How the ranks reach each other. */
export type Transport = keyof typeof TRANSPORTS;

export function hasOpenMpi(): boolean {
  try {
    const { stdout } = new Deno.Command("mpirun", { args: ["--version"] }).outputSync();
    return /Open ?(MPI|RTE)/.test(new TextDecoder().decode(stdout));
  } catch {
    return false;
  }
}

/** The arguments of `mpirun` for `deno run -A …args` on so many ranks. */
export function mpirunArguments(ranks: number, args: string[], transport: Transport): string[] {
  const deno = [Deno.execPath(), "run", "-A", "--no-check", "--config", pathOf("../../deno.json")];
  return [...FLAGS, ...TRANSPORTS[transport], "-np", String(ranks), ...deno, ...args];
}

/** Runs a job. One that hangs is ended, and throws. */
export async function mpirun(
  ranks: number,
  args: string[],
  { cwd = pathOf("../.."), limit = 240, transport = "memory" as Transport } = {},
) {
  const signal = AbortSignal.timeout(1000 * limit);
  const { code, stdout, stderr } = await new Deno.Command("mpirun", {
    args: mpirunArguments(ranks, args, transport),
    ...{ cwd, signal, stdin: "null", env: { NO_COLOR: "1" } },
  }).output();
  const [out, err] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  if (signal.aborted) throw new Error(`The job did not end within ${limit} s: ${out}${err}`);
  return { status: code, out, err };
}

/** Lets a rank's script import `@std/assert`. */
export const WITH_ASSERTIONS = ["--import-map", pathOf("../support/import_map.json")];
