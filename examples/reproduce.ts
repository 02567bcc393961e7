// deno task reproduce [name…] [--fields …]
import { Argument, Command } from "npm:commander@14.0.3";
import type { AnyField } from "@mixfield/linalg";
import { FIELD_HELP, fieldNamed } from "../lib/cli/field_names.ts";
import { checkOutput, saveText } from "../lib/cli/output.ts";
import { processTerminal, Progress } from "../lib/cli/terminal.ts";
import { allScripts, load } from "./lab/catalogue.ts";
import { findingsText, page, summaryText } from "./lab/report.ts";
import { type Findings, isFault, run } from "./lab/run.ts";

const scripts = allScripts();
const command: Command = new Command("deno task reproduce")
  .description("Runs the central experiment of each paper, and sets its figures beside ours.")
  .addArgument(
    new Argument("[name...]", "which to run (default: all)").choices([...scripts.keys()]),
  )
  .option("--fields <fields>", "in the place of the paper's field, with commas between them")
  .option("--small", "small sizes, which take seconds")
  .option("--out <file>", "the page with the plots", "reproduce.html")
  .option("--list", "name the papers, and what --fields changes in each")
  .addHelpText(
    "after",
    `\n${FIELD_HELP}\n\nExit status:\n  0 done, 1 a figure differs in the paper's own field, 2 bad input`,
  )
  .exitOverride(({ exitCode }) => Deno.exit(exitCode === 0 ? 0 : 2))
  .parse(Deno.args, { from: "user" });

const flags = command.opts<{ fields?: string; small?: boolean; out: string; list?: boolean }>();
const names = command.args.length > 0 ? [...new Set(command.args)] : [...scripts.keys()];
const terminal = processTerminal(), progress = new Progress(terminal);

if (flags.list) {
  for (const name of names) {
    const { title, role } = await load(scripts.get(name)!);
    terminal.out(`${name}\n  ${title}\n  --fields changes ${role}\n`);
  }
  Deno.exit();
}

const fields: AnyField[] | undefined = flags.fields === undefined
  ? undefined
  : await Promise.all(flags.fields.split(",").map((name) => fieldNamed(name.trim())))
    .catch((error) => command.error(`error: ${error.message}`));
if (!/\.html?$/i.test(flags.out)) command.error("error: --out must end in .html");
const fail = (error: Error): never => command.error(`error: ${error.message}`);
await checkOutput(flags.out, [], flags.out).catch(fail);

const all: Findings[] = [], data = Deno.env.get("MIXFIELD_DATA"), small = flags.small ?? false;
// After each run, so that an interruption loses little.
const save = (): Promise<void> => saveText(flags.out, page(all, small)).catch(fail);
progress.expectLongWork();
for (const [k, name] of names.entries()) {
  const onProgress = (stage: string): void =>
    progress.show(`${k + 1}/${names.length} ${name}`, stage);
  onProgress("");
  for await (
    const found of run(name, await load(scripts.get(name)!), { fields, small, data, onProgress })
  ) {
    all.push(found);
    progress.clear();
    terminal.out(findingsText(found));
    await save();
  }
}
terminal.out(`${summaryText(all)}\nThe plots are in ${flags.out}\n`);
Deno.exitCode = all.some(isFault) ? 1 : 0;
