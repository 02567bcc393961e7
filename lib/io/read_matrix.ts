// The readers. Each loads a file, tells its format, and has a parser hand the entries to a sink.
// A parser's code loads only when a file needs it.
import type { Matrix, SparseMatrix, Stored } from "../matrix/mod.ts";
import { MatrixFileError } from "./errors.ts";
import { parseMatrixMarket } from "./matrix_market/parse.ts";
import { type ReadOptions, type Settings, settingsOf } from "./options.ts";
import { printable } from "./printable.ts";
import { type Format, recognize } from "./signatures.ts";
import { DenseSink, EitherSink, type EntrySink, SparseSink } from "./sink.ts";
import { type Contents, load, type MatrixSource } from "./source.ts";
import type { Findings } from "./variables.ts";

/**
 * Reads a dense matrix from a Matrix Market, Harwell-Boeing, MATLAB, NumPy or CSV file, gzipped or
 * not, which it knows by its content. Each number is rounded once, straight into the field. A file
 * that is faulty, or an entry that overflows the field, gives a `MatrixFileError`. An ambiguous file
 * gives one too, or a warning where one reading is far likelier.
 *
 * @example
 * ```ts
 * import { fp16 } from "@mixfield/linalg";
 * import { readMatrix } from "@mixfield/linalg/io";
 * import { assertEquals } from "@std/assert";
 *
 * const file = new TextEncoder().encode(`%%MatrixMarket matrix coordinate real symmetric
 * 2 2 2
 * 1 1 2049
 * 2 1 -0.5`);
 * assertEquals((await readMatrix(file)).toArray(), [[2049, -0.5], [-0.5, 0]]);
 * assertEquals((await readMatrix(file, { field: fp16 })).get(0, 0), 2048);
 * ```
 */
export async function readMatrix<T = number>(
  source: MatrixSource,
  options: ReadOptions<T> = {},
): Promise<Matrix<T>> {
  const { field, maxBytes } = settingsOf(options, "readMatrix"),
    sink = new DenseSink(field, maxBytes);
  await readEntries(source, sink, options);
  return sink.matrix;
}

/**
 * Reads what {@linkcode readMatrix} does into a sparse matrix, without ever holding a dense one.
 * Zeros are left out, also those that the file lists.
 *
 * @example
 * ```ts
 * import { readSparse } from "@mixfield/linalg/io";
 * import { assertEquals } from "@std/assert";
 *
 * const file = new TextEncoder().encode(`%%MatrixMarket matrix coordinate real symmetric
 * 1000000 1000000 1
 * 1000000 1 -0.5`);
 * assertEquals([...(await readSparse(file)).entries()], [[0, 999999, -0.5], [999999, 0, -0.5]]);
 * ```
 */
export async function readSparse<T = number>(
  source: MatrixSource,
  options: ReadOptions<T> = {},
): Promise<SparseMatrix<T>> {
  const { field, maxBytes } = settingsOf(options, "readSparse"),
    sink = new SparseSink(field, maxBytes);
  const { name } = await readEntries(source, sink, options);
  return await withFileErrors(name, () => sink.finish());
}

/** Reads a sparse file as a sparse matrix if `isWanted` agrees, and all others as dense ones. */
export async function readStored<T>(
  source: MatrixSource,
  options: ReadOptions<T>,
  isWanted: (rows: number, cols: number, listed: number) => boolean,
): Promise<Reading & { A: Stored<T> }> {
  const { field, maxBytes } = settingsOf(options, "readMatrix");
  const sink = new EitherSink(field, maxBytes, isWanted);
  const reading = await readEntries(source, sink, options);
  return { ...reading, A: await withFileErrors(reading.name, () => sink.finish()) };
}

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
    ? await withFileErrors(
      file.name,
      async () => (await import("./table/parse.ts")).parseTable(file, settings, sink, "points"),
    )
    : await parseFile(file, settings, sink);
  // The result carries the doubts, so the console need not.
  if (settings.onWarning) warn(file.name, doubts, settings);
  return { points: sink.matrix, ...names && { names }, notices: [...notices, ...doubts] };
}

/** Hands a file's entries to `sink`. A fault without a line may be thrown as a `RangeError`. */
type Parser = <T>(
  file: Contents,
  settings: Settings<T>,
  sink: EntrySink<T>,
) => Findings | Promise<Findings>;

const PARSERS: Readonly<Record<Format, () => Parser | Promise<Parser>>> = {
  "Matrix Market": () => parseMatrixMarket,
  "Harwell-Boeing": async () => (await import("./harwell_boeing/parse.ts")).parseHarwellBoeing,
  "MATLAB": async () => (await import("./matlab/parse.ts")).parseMatlab,
  "NumPy .npy": async () => (await import("./numpy/npy.ts")).parseNpy,
  "NumPy .npz": async () => (await import("./numpy/npz.ts")).parseNpz,
  "text table": async () => (await import("./table/parse.ts")).parseTable,
};

/** What was read. */
interface Reading extends Findings {
  /** The file's name, for messages. */
  readonly name: string;
  readonly format: Format;
}

/** Runs `work`, and turns a `RangeError` into a fault of the file called `name`. */
export async function withFileErrors<R>(name: string, work: () => R | Promise<R>): Promise<R> {
  try {
    return await work();
  } catch (cause) {
    throw cause instanceof RangeError ? new MatrixFileError(name, cause.message, { cause }) : cause;
  }
}

/** Hands every entry of a file that has been loaded to `sink`. */
async function parseFile<T>(
  contents: Contents,
  settings: Settings<T>,
  sink: EntrySink<T>,
): Promise<Reading> {
  const { file, format } = recognize(contents), { name } = file, parse = await PARSERS[format]();
  return { name, format, ...await withFileErrors(name, () => parse(file, settings, sink)) };
}

/** Hands every entry of a file in any format to `sink`. Doubts are warned of, and join the notices. */
export async function readEntries<T>(
  source: MatrixSource,
  sink: EntrySink<T>,
  options: ReadOptions<T> = {},
): Promise<Reading> {
  const settings = settingsOf(options, "readMatrix");
  const { doubts = [], names: _, ...reading } = await parseFile(
    await load(source, settings.maxBytes),
    settings,
    sink,
  );
  warn(reading.name, doubts, settings);
  return doubts.length > 0
    ? { ...reading, notices: [...reading.notices ?? [], ...doubts] }
    : reading;
}

/** Tells the caller of the doubts about the file called `name`. */
export function warn<T>(name: string, doubts: readonly string[], settings: Settings<T>): void {
  const { onWarning = console.warn } = settings;
  for (const doubt of doubts) onWarning(printable(`${name}: ${doubt}`));
}
