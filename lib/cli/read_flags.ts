// The flags of every command that reads a matrix.
import { type Command, InvalidArgumentError, Option } from "npm:commander@15.1.0";
import { isSeparator, RAW_TYPES, type ReadOptions } from "../io/internal.ts";
import { wholeNumber } from "./options.ts";

/** The flags as parsed. `variable` has a name, or an empty one, for each file in turn. */
export type ReadFlags = Omit<ReadOptions, "field" | "variable"> & { readonly variable?: string[] };

/** What `--help` says of an argument that is a matrix. */
export const FILE_HELP =
  "Matrix Market, Harwell-Boeing, .mat, .npy, .npz or CSV, gzipped or not; - for standard input";

/** What `--help` says of the formats in which a matrix is written. */
export const OUT_HELP = "as .mtx, .npy, .csv or .tsv by its ending, gzipped if .gz follows";

/** The readers' advice, in the terms of a command line. */
export const READ_TERMS: readonly (readonly [RegExp, string])[] = [
  [/\bset (header|rowNames|comments): (true|false)\b/g, "add --$2-$1"],
  [/--true-/g, "--"],
  [/--false-/g, "--no-"],
  [/(?<=--(no-)?)rowNames\b/g, "row-names"],
  [/\bset (decimal|separator): (".")/g, "add --$1 $2"],
  [/\bset dtype: "(\w+)"/g, "add --dtype $1"],
  [/\bset skipLines: (\d+)/g, "add --skip-lines $1"],
  [/list the column in ignore/, "leave the column out with --ignore"],
  [/choose one with variable/, "choose one with --variable NAME (,NAME for the second file)"],
  [/leave out variable/, "leave out --variable (it is --variable ,NAME for the second file)"],
  [/, or use readSparse/, ""],
  [/read the file in a field with more range/, "give a --field with more range"],
];

const items = (text: string): string[] => text.split(",").map((item) => item.trim());

function columns(text: string, earlier: string[] = []): string[] {
  if (!items(text).includes("")) return [...earlier, ...items(text)];
  throw new InvalidArgumentError("Give names with commas between them.");
}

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
      (text: string, earlier: string[] = []) => [...earlier, ...items(text)],
    )
    .addOption(new Option("--dtype <name>", "of a NumPy array of raw bytes").choices(RAW_TYPES))
    .option("--header", "the first row of a table names the columns")
    .option("--no-header", "it holds numbers")
    .option("--row-names", "the first column of a table names the rows")
    .option("--no-row-names", "it holds numbers")
    .option("--ignore <columns>", "leave out these columns, by name or number from 1", columns)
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
