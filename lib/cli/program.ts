// What all commands share: parsing, the wording of errors, and the exit status.
import { Command, CommanderError } from "npm:commander@14.0.3";
import { BreakdownError } from "../factor/mod.ts";
import { addConvert } from "./convert.ts";
import { addInfo } from "./info.ts";
import { startNative } from "./kernels.ts";
import { addNystrom } from "./nystrom.ts";
import { addSolve } from "./solve.ts";
import { addSweep } from "./sweep/command.ts";
import { complain, type Context, Progress, Status, type Terminal } from "./terminal.ts";
import { explain, withFlags } from "./wording.ts";

/** That of deno.json, which a packed tarball leaves out. A test keeps the two equal. */
const VERSION = "0.1.0";

/** Each of these adds one command to the program. */
const COMMANDS = [addSolve, addSweep, addNystrom, addInfo, addConvert];

/** Runs `mixfield` with the given arguments, and returns its exit status. */
export async function run(args: readonly string[], terminal: Terminal): Promise<number> {
  const context: Context = { terminal, progress: new Progress(terminal), status: Status.done };

  const program = new Command("mixfield")
    .description("Linear algebra in which the number type is an argument.")
    .version(VERSION)
    .exitOverride()
    .configureOutput({
      writeOut: terminal.out,
      writeErr: terminal.err,
      outputError: (text) =>
        complain(terminal, text.replace(/^error: |\n$/g, "").replace("\n(", " (")),
    });
  for (const add of COMMANDS) add(program, context);
  program.hook("preAction", async (_, command) => {
    // The readers get this callback along with the flags, so that no command can forget it.
    command.setOptionValue("onWarning", (message: string) => {
      context.progress.clear();
      complain(terminal, withFlags(message));
    });
    const { native, mpi = false } = command.opts();
    if (native) context.native = await startNative(context, mpi);
  });

  try {
    await program.parseAsync(args, { from: "user" });
    return context.status;
  } catch (error) {
    if (error instanceof CommanderError) {
      return error.exitCode === 0 ? Status.done : Status.badInput;
    }
    context.progress.clear();
    complain(terminal, explain(error));
    return error instanceof BreakdownError ? Status.noAnswer : Status.badInput;
  } finally {
    context.native?.close();
  }
}
