// From any file to its entries. A parser loads only when a file needs it.
import { MatrixFileError } from "./errors.ts";
import { parseMatrixMarket } from "./matrix_market/parse.ts";
import { type ReadOptions, type Settings, settingsOf } from "./options.ts";
import { printable } from "./printable.ts";
import { type Format, recognize } from "./signatures.ts";
import type { EntrySink } from "./sink.ts";
import { type Contents, load, type MatrixSource } from "./source.ts";
import type { Findings } from "./variables.ts";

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
export interface Reading extends Findings {
  /** The file's name, for messages. */
  readonly name: string;
  readonly format: Format;
}

/** Runs `work`, and turns a `RangeError` into a fault of the file called `name`. */
export async function blaming<R>(name: string, work: () => R | Promise<R>): Promise<R> {
  try {
    return await work();
  } catch (cause) {
    throw cause instanceof RangeError ? new MatrixFileError(name, cause.message, { cause }) : cause;
  }
}

/** Hands every entry of a file that has been loaded to `sink`. */
export async function parseFile<T>(
  contents: Contents,
  settings: Settings<T>,
  sink: EntrySink<T>,
): Promise<Reading> {
  const { file, format } = recognize(contents), { name } = file, parse = await PARSERS[format]();
  return { name, format, ...await blaming(name, () => parse(file, settings, sink)) };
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
