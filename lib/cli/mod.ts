/**
 * The `mixfield` command. Run this module with `--help` to see what it offers.
 *
 * @module
 */
import { run } from "./program.ts";
import { processTerminal } from "./terminal.ts";

/**
 * Runs the command as if `args` followed `mixfield`, and returns its exit status: 0 for success,
 * 1 if no trustworthy answer was found, and 2 for bad input.
 *
 * @example
 * ```ts
 * import { main } from "@mixfield/linalg/cli";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(await main(["--version"]), 0);
 * ```
 */
export async function main(args: readonly string[]): Promise<number> {
  // MPI opens before the flags are parsed, so that even a mistake in them is reported once.
  if (!args.includes("--mpi")) return run(args, processTerminal());
  return (await import("./mpi.ts")).runOnRanks((terminal) => run(args, terminal));
}

if (import.meta.main) Deno.exitCode = await main(Deno.args);
