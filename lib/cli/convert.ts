// mixfield convert A OUT: writes a matrix in another format, or rounded to another field.
import { type Command, Option } from "npm:commander@14.0.3";
import { type AnyField, fp64 } from "../field/mod.ts";
import { formatFor, printable, writeMatrix, type WriteOptions } from "../io/internal.ts";
import { shapeOf } from "../matrix/mod.ts";
import { FIELD_HELP } from "./field_names.ts";
import {
  addReadFlags,
  FILE_HELP,
  OUT_HELP,
  type ReadFlags,
  readOptions,
  readReported,
} from "./input.ts";
import { fieldsOf } from "./options.ts";
import { checkOutput, jsonLine } from "./output.ts";
import type { Context } from "./terminal.ts";

type Flags = ReadFlags & Pick<WriteOptions, "layout"> & {
  field?: string;
  out?: string;
  json?: boolean;
};

const FORMAT_NAMES = { mtx: "Matrix Market", npy: "NumPy .npy", csv: "CSV", tsv: "TSV" };

const MORE_HELP = `
${FIELD_HELP}

Examples:
  mixfield convert west0479.mat west0479.mtx.gz
  mixfield convert data.npz B.csv --variable B
  mixfield convert A.csv A.npy --field fp16`;

/** Adds the `convert` command. */
export function addConvert(program: Command, context: Context): void {
  const command = program.command("convert")
    .description("write a matrix in another format, or rounded to another field")
    .argument("<A>", FILE_HELP)
    .argument("[out]", `the file to write, ${OUT_HELP}`)
    .option("--out <file>", "the same as [out]")
    .option("--field <field>", "round to this; a wider one keeps more digits (default: fp64)")
    .addOption(
      new Option("--layout <name>", "of a .mtx file (default: coordinate if A is sparse)")
        .choices(["array", "coordinate"]),
    )
    .option("--json", "print what was done as JSON");
  addReadFlags(command)
    .addHelpText("after", MORE_HELP)
    .action((a: string, out: string | undefined, flags: Flags) =>
      runConvert(a, out, flags, context)
    );
}

async function runConvert(
  file: string,
  argument: string | undefined,
  flags: Flags,
  { terminal, progress }: Context,
): Promise<void> {
  const { layout, maxBytes, out = argument } = flags;
  if (!out || out === "-" || (argument ?? out) !== out) {
    throw new RangeError("give one file to write, as in mixfield convert A.mat A.mtx");
  }
  const { field = fp64 as AnyField } = await fieldsOf(flags, ["field"]), target = formatFor(out);
  await checkOutput(out, [file]);

  progress.show(`Reading ${file}`);
  const isSparse = (rows: number, cols: number, listed: number): boolean =>
    4 * listed < rows * cols;
  const { A, name, format, variable, notices = [] } = await readReported(
    file,
    { field, ...readOptions(flags) },
    isSparse,
  );
  progress.show(`Writing ${out}`);
  await writeMatrix(out, A, { layout, maxBytes });
  progress.clear();

  const { rows, cols } = A;
  if (flags.json) {
    const result = { file, format, variable, notices, rows, cols, field: field.name, out };
    return terminal.out(jsonLine(result));
  }
  const lines = [
    `Wrote the ${shapeOf(A)} matrix ${variable ? `${variable} ` : ""}of ${name} (${format}) ` +
    `to ${out} (${FORMAT_NAMES[target]}), in ${field.name}.`,
    ...notices.map((notice) => `Note: ${notice}.`),
  ];
  terminal.out(lines.map((line) => `${printable(line)}\n`).join(""));
}
