// mixfield info A
import type { Command } from "npm:commander@15.1.0";
import { type AnyField, fp64 } from "../../field/mod.ts";
import type { Stored } from "../../matrix/mod.ts";
import { readReported } from "../coefficients.ts";
import type { Context } from "../context.ts";
import { FIELD_HELP } from "../field_names.ts";
import { jsonLine } from "../json.ts";
import { fieldsOf } from "../options.ts";
import type { Progress } from "../progress.ts";
import { addReadFlags, FILE_HELP, type ReadFlags, readOptions } from "../read_flags.ts";
import { entriesOf } from "./entries.ts";
import { conditionPlan, normsOf, symmetryOf } from "./measures.ts";
import { type Info, report } from "./report.ts";

type Flags = ReadFlags & { field?: string; condition?: boolean; json?: boolean };

/** The seconds that the condition number may take unasked. */
const PATIENCE = 10;

const MORE_HELP = `
${FIELD_HELP}

Examples:
  mixfield info A.mtx.gz
  mixfield info data.npz --variable B --json`;

/** Adds the `info` command. */
export function addInfo(program: Command, context: Context): void {
  const command = program.command("info")
    .description(
      "describe a matrix: shape, symmetry, norms, condition, and the fields that hold it",
    )
    .argument("<A>", FILE_HELP)
    .option("--field <field>", "to read it in (default: fp64)")
    .option("--condition", "find the condition number even if that takes long")
    .option("--no-condition", "leave it out")
    .option("--json", "print the whole result as JSON");
  addReadFlags(command)
    .addHelpText("after", MORE_HELP)
    .action((a: string, flags: Flags) => runInfo(a, flags, context));
}

type Condition = Pick<Info, "conditionEstimate" | "conditionNorm"> & { text?: string };

function conditionOf(A: Stored<unknown>, isAsked: boolean, progress: Progress): Condition {
  const { norm, seconds, run } = conditionPlan(A), { name, unitRoundoff } = A.field;
  if (seconds > PATIENCE && !isAsked) {
    return { text: "left out, as it would take long: add --condition to find it" };
  }
  if (seconds > 1) progress.expectLongWork();
  progress.show("Finding the condition number");
  const value = run(), about = `${value.toExponential(1)} in the ${norm === "one" ? 1 : 2}-norm`;
  const singular = `${
    A.rows === A.cols ? "singular" : "rank-deficient"
  } to the precision of ${name}`;
  const text = value * unitRoundoff < 1
    ? `about ${about}`
    : `${value < Infinity ? `perhaps far from ${about}` : "infinite"}: the matrix is ${singular}`;
  return { conditionEstimate: value, conditionNorm: norm, text };
}

async function runInfo(file: string, flags: Flags, { terminal, progress }: Context): Promise<void> {
  const { field = fp64 as AnyField } = await fieldsOf(flags, ["field"]);
  progress.show(`Reading ${file}`);
  const { A, name, ...reading } = await readReported(
    file,
    { field, ...readOptions(flags) },
    () => true,
  );
  progress.show("Measuring the entries");
  const { rows, cols } = A, entries = entriesOf(A), isFinite = entries.nonFinite === 0;

  // The measures of a matrix in a narrow field would overflow, or have no correct digit.
  const W = field.unitRoundoff > fp64.unitRoundoff ? A.to(fp64 as AnyField) : A;
  const measures = isFinite ? { ...symmetryOf(W), norms: normsOf(W) } : {};
  const { text, ...condition }: Condition = isFinite && rows * cols > 0 && flags.condition !== false
    ? conditionOf(W, flags.condition === true, progress)
    : {};
  const info: Info = {
    ...{ file: name, ...reading, field: field.name, rows, cols },
    ...{ ...measures, ...condition, ...entries },
  };
  progress.clear();
  terminal.out(flags.json ? jsonLine(info) : report(info, text));
}
