import type { Matrix } from "../matrix/matrix.ts";
import { blaming, parseFile, warn } from "./entries.ts";
import { type ReadOptions, settingsOf } from "./options.ts";
import { recognize } from "./signatures.ts";
import { DenseSink } from "./sink.ts";
import { load, type MatrixSource } from "./source.ts";
import type { Findings } from "./variables.ts";

/** What {@linkcode readPoints} found. */
export interface Points<T> {
  /** A row for each point. */
  readonly points: Matrix<T>;
  /** The names of its columns, if the file has a header. */
  readonly names?: readonly string[];
  /** What was left out unasked, or is in doubt. Show these to the user. */
  readonly notices: readonly string[];
}

/**
 * Reads a file with a point in each row. It takes what `readMatrix` does, but in a table it leaves
 * out any column of text, with a notice. A gap, a NaN or a word in a column of numbers gives a
 * `MatrixFileError`.
 *
 * @example
 * ```ts
 * import { readPoints } from "@mixfield/linalg/io";
 * import { assertEquals } from "@std/assert";
 *
 * const file = new TextEncoder().encode("city,x,y\nOslo,1.5,2\nRome,3,4");
 * const { points, names, notices } = await readPoints(file);
 * assertEquals([points.toArray(), names, notices.length], [[[1.5, 2], [3, 4]], ["x", "y"], 1]);
 * ```
 */
export async function readPoints<T = number>(
  source: MatrixSource,
  options: ReadOptions<T> = {},
): Promise<Points<T>> {
  const settings = settingsOf(options, "readPoints");
  const sink = new DenseSink(settings.field, settings.maxBytes);
  const { file, format } = recognize(await load(source, settings.maxBytes));
  const { names, notices = [], doubts = [] }: Findings = format === "text table"
    ? await blaming(
      file.name,
      async () => (await import("./table/parse.ts")).parseTable(file, settings, sink, "points"),
    )
    : await parseFile(file, settings, sink);
  // The result carries the doubts, so the console need not.
  if (settings.onWarning) warn(file.name, doubts, settings);
  return { points: sink.matrix, ...names && { names }, notices: [...notices, ...doubts] };
}
