// How the commands read matrices, and the flags that say how.
import { type Command, InvalidArgumentError, Option } from "npm:commander@14.0.3";
import type { AnyField } from "../field/mod.ts";
import { isSeparator, RAW_TYPES, type ReadOptions, readStored } from "../io/internal.ts";
import { readMatrix } from "../io/mod.ts";
import { Matrix, type Stored } from "../matrix/mod.ts";
import { itemsOf, names, wholeNumber } from "./options.ts";
import type { Progress } from "./terminal.ts";
import { withFlags } from "./wording.ts";

/** The flags as parsed. `variable` has a name, or an empty one, for each file in turn. */
export type ReadFlags = Omit<ReadOptions, "field" | "variable"> & { readonly variable?: string[] };

/** What `--help` says of an argument that is a matrix. */
export const FILE_HELP =
  "Matrix Market, Harwell-Boeing, .mat, .npy, .npz or CSV, gzipped or not; - for standard input";

/** What `--help` says of the formats in which a matrix is written. */
export const OUT_HELP = "as .mtx, .npy, .csv or .tsv by its ending, gzipped if .gz follows";

const MARKS: ReadonlyMap<string, string> = new Map(Object.entries({
  ...{ tab: "\t", "\\t": "\t", space: " ", semicolon: ";" },
  ...{ comma: ",", point: ".", dot: "." },
}));

function separator(text: string): string {
  const mark = MARKS.get(text.toLowerCase()) ?? text;
  if (isSeparator(mark)) return mark;
  throw new InvalidArgumentError('Give tab, space, or one character such as ";".');
}

function decimal(text: string): string {
  const mark = MARKS.get(text.toLowerCase()) ?? text;
  if (mark === "." || mark === ",") return mark;
  throw new InvalidArgumentError('Give "." or ",".');
}

function size(text: string): number {
  const [, count = text, unit] = /^(\d+) ?([kmgt])(?:i?b)?$/i.exec(text) ?? [];
  const bytes = wholeNumber(count) * 1024 ** (unit ? 1 + "kmgt".indexOf(unit.toLowerCase()) : 0);
  if (bytes > 0) return bytes;
  throw new InvalidArgumentError("Give a size such as 8G.");
}

/** Adds a group with the flags that say how files are read. */
export function addReadFlags(command: Command): Command {
  return command.optionsGroup("Reading files (needed only if a message asks for them):")
    .option(
      "--variable <names>",
      "which matrix of a file with several; A,b names one for each file",
      (text: string, earlier: string[] = []) => [...earlier, ...itemsOf(text)],
    )
    .addOption(new Option("--dtype <name>", "of a NumPy array of raw bytes").choices(RAW_TYPES))
    .option("--header", "the first row of a table names the columns")
    .option("--no-header", "it holds numbers")
    .option("--row-names", "the first column of a table names the rows")
    .option("--no-row-names", "it holds numbers")
    .option("--ignore <columns>", "leave out these columns, by name or number from 1", names)
    .option("--comments", "a line of a table that starts with #, % or // is a comment")
    .option("--no-comments", "it is a row")
    .option("--skip-lines <n>", "pass over the first lines of a table", wholeNumber)
    .option("--separator <mark>", 'between cells: tab, space, ";" or another', separator)
    .option("--decimal <mark>", 'the decimal mark, "." or ","', decimal)
    .option("--max-bytes <n>", "the most memory for a file or a matrix (default: 2G)", size);
}

/** The options for a command's first file, or for the one at `position` from 0. */
export function readOptions(flags: ReadFlags, position = 0): Omit<ReadOptions, "field"> {
  const { header, rowNames, comments, skipLines, separator, decimal, maxBytes } = flags;
  return {
    ...{ header, rowNames, comments, skipLines, separator, decimal, maxBytes },
    dtype: flags.dtype,
    onWarning: flags.onWarning,
    variable: flags.variable?.[position] || undefined,
    // A column of A that is left out is no column of b.
    ignore: position === 0 ? flags.ignore : undefined,
  };
}

/** A file that lists more than this share of its places is read as a dense matrix. */
const DENSE_SHARE = 1 / 8;

/** Reads A: as a sparse matrix if it is square and its file lists few entries, or else dense. */
export async function readCoefficients(
  path: string,
  field: AnyField,
  options: Omit<ReadOptions, "field"> = {},
): Promise<Stored<unknown>> {
  const { A } = await readStored(
    path,
    { ...options, field },
    (rows, cols, listed) => rows === cols && listed < DENSE_SHARE * rows * cols,
  );
  return A;
}

/** `readStored` for a command whose report lists the notices, so that they are not also warned of. */
export async function readReported(
  ...[source, options, isWanted]: Parameters<typeof readStored<unknown>>
): ReturnType<typeof readStored<unknown>> {
  const reading = await readStored(source, { ...options, onWarning: () => {} }, isWanted);
  return { ...reading, notices: reading.notices?.map(withFlags) };
}

/** Reads a dense matrix from the command's file at `position` from 0. */
export function readDense(
  file: string,
  position: number,
  field: AnyField,
  flags: ReadFlags,
  progress: Progress,
): Promise<Matrix<unknown>> {
  progress.show(`Reading ${file}`);
  return readMatrix(file, { field, ...readOptions(flags, position) });
}

/** The right-hand side that is used if none is given. */
export function ones(field: AnyField, rows: number): Matrix<unknown> {
  return Matrix.generate(field, rows, 1, () => field.one);
}
