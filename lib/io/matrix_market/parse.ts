// NIST's Matrix Market exchange format: the banner, the size line and the entries.
import { type Field, fp64 } from "../../field/mod.ts";
import { COMPLEX } from "../errors.ts";
import { passes, type Symmetry, type Target } from "../mirror.ts";
import type { Settings } from "../options.ts";
import { quoted } from "../printable.ts";
import type { EntrySink } from "../sink.ts";
import type { Contents } from "../source.ts";
import { Batch } from "../text/batch.ts";
import { Scanner } from "../text/scanner.ts";
import { parseValue } from "../text/value.ts";
import { type Findings, refuseVariable } from "../variables.ts";

/** What a file says of itself. */
export interface Header {
  /** A vector is one column, and its file gives no column count or index. */
  readonly isVector: boolean;
  readonly layout: "coordinate" | "array";
  /** Whether the entries are places without values. */
  readonly isPattern: boolean;
  readonly symmetry: Symmetry;
  readonly rows: number;
  readonly cols: number;
  /** How many entries are listed. */
  readonly entries: number;
}

const EXAMPLE = '"%%MatrixMarket matrix coordinate real general"';

/** Reads up to the end of the size line. */
export function readHeader(scanner: Scanner): Header {
  findBanner(scanner);
  const kind = readBanner(scanner);
  if (!scanner.findWord()) throw scanner.error("the file ends before its size line");

  const isArray = kind.layout === "array";
  const expected = ["rows", ...kind.isVector ? [] : ["columns"], ...isArray ? [] : ["entries"]];
  const wrongSizes = (): Error =>
    scanner.error(`the size line of this ${kind.layout} file should be "${expected.join(" ")}"`);
  const size = (what: string): number => {
    if (!scanner.hasWord()) throw wrongSizes();
    return readCount(scanner, `the number of ${what}`);
  };
  const rows = size("rows"), cols = kind.isVector ? 1 : size("columns");
  const entries = isArray ? arrayEntries(kind.symmetry, rows, cols) : size("entries");
  if (scanner.hasWord()) throw wrongSizes();
  if (kind.symmetry !== "general" && rows !== cols) {
    throw scanner.error(`a ${kind.symmetry} matrix is square, but this one is ${rows}×${cols}`);
  }
  return { ...kind, rows, cols, entries };
}

/** Moves past the first word of the banner, and any title or comments above it. */
function findBanner(scanner: Scanner): void {
  for (; scanner.findWord(true); scanner.skipLine()) {
    const word = scanner.word();
    if (/^%*MatrixMarket$/i.test(word)) return;
    if (/^%+$/.test(word) && scanner.hasWord() && /^MatrixMarket$/i.test(scanner.word())) return;
  }
  throw new RangeError(`its banner is damaged: it should be like ${EXAMPLE}`);
}

function readBanner(scanner: Scanner): Omit<Header, "rows" | "cols" | "entries"> {
  function oneOf<Word extends string>(...choices: Word[]): Word {
    if (!scanner.hasWord()) throw scanner.error(`the banner has five words, as in ${EXAMPLE}`);
    const word = scanner.word(), choice = choices.find((c) => c === word.toLowerCase());
    if (choice) return choice;
    throw scanner.error(
      word.toLowerCase() === "complex"
        ? COMPLEX
        : `the banner has ${quoted(word)} where it should have ${choices.join(" or ")}`,
    );
  }
  const isVector = oneOf("matrix", "vector") === "vector";
  const layout = oneOf("coordinate", "array");
  const isPattern = oneOf("real", "double", "integer", "unsigned-integer", "pattern") === "pattern";
  const symmetry = oneOf("general", "symmetric", "skew-symmetric", "hermitian");
  if (scanner.hasWord()) throw scanner.error(`the banner has an extra ${quoted(scanner.word())}`);
  if (isPattern && layout === "array") {
    throw scanner.error("an array lists values, so it cannot be a pattern");
  }
  // A real Hermitian matrix is a symmetric one.
  return {
    isVector,
    layout,
    isPattern,
    symmetry: symmetry === "hermitian" ? "symmetric" : symmetry,
  };
}

function arrayEntries(symmetry: Header["symmetry"], rows: number, cols: number): number {
  if (symmetry === "general") return rows * cols;
  return rows * (symmetry === "symmetric" ? rows + 1 : rows - 1) / 2;
}

/** Takes the word at the cursor as a size or an index; `what` names it in an error. */
function readCount(scanner: Scanner, what: string): number {
  const count = scanner.count();
  if (count >= 0) return count;
  // Scripts that save a table of triplets write its indices as 3.000e+00.
  const word = scanner.word(), value = /^\+?\d[\d.e+]*$/i.test(word) ? Number(word) : NaN;
  if (Number.isSafeInteger(value)) return value;
  const fault = value > Number.MAX_SAFE_INTEGER
    ? "is too large"
    : "is not a whole number from 0 up";
  throw scanner.error(`${what}, ${quoted(word)}, ${fault}`);
}

/**
 * Hands every entry of the file to `sink`, the mirror half of a symmetric matrix included. If `file`
 * is only its first lines, `rest` gives the others, some at a time.
 */
export async function parseMatrixMarket<T>(
  file: Contents,
  settings: Settings<T>,
  sink: EntrySink<T>,
  rest?: () => AsyncIterable<Uint8Array>,
): Promise<Findings> {
  refuseVariable(settings);
  let scanner = new Scanner(file);
  const { field } = settings, header = readHeader(scanner), { symmetry } = header;
  try {
    // A header may promise more than the file can hold.
    const lines = Math.min(header.entries, file.bytes.length / 4);
    const listed = symmetry === "general" ? lines : 2 * lines;
    sink.start(header.rows, header.cols, header.layout === "array" ? undefined : listed);
    const cure = 'change the last word of its banner to "general"';
    for (const target of passes({ symmetry, cure, line: () => scanner.line }, field, sink)) {
      scanner = new Scanner(file);
      const read = entryReader(scanner, readHeader(scanner), field, target);
      let count = read(file.bytes);
      for await (const piece of rest?.() ?? []) {
        scanner.continueWith(piece);
        count = read(piece);
      }
      if (count === header.entries) continue;
      throw scanner.error(
        `the file ends after ${count} of its ${header.entries} entries: it is cut short, or its ` +
          "header is wrong",
      );
    }
  } catch (cause) {
    throw cause instanceof RangeError ? scanner.error(cause.message, { cause }) : cause;
  }
  return {};
}

/**
 * What hands over the entries in the scanner's bytes as they are listed, one to a line, and says how
 * many there have been so far.
 */
function entryReader<T>(
  scanner: Scanner,
  header: Header,
  field: Field<T>,
  target: Target<T>,
): (bytes: Uint8Array) => number {
  const { rows, cols, entries, isVector, isPattern, symmetry } = header;
  const isArray = header.layout === "array", indexCount = isArray ? 0 : isVector ? 1 : 2;
  // An array goes down each column in turn, within the lower triangle if it has a symmetry.
  const firstRow = (j: number): number =>
    symmetry === "general" ? 0 : symmetry === "symmetric" ? j : j + 1;
  const isFast = isPattern || field === fp64 as unknown;

  let i = firstRow(0), j = 0;
  function addBatch({ indices, values }: Batch, count: number): void {
    if (isArray && target.setRun) {
      const start = i + j * rows;
      target.setRun(start, values.subarray(0, count));
      [i, j] = [(start + count) % rows, Math.floor((start + count) / rows)];
      scanner.line += count - 1;
      return;
    }
    for (let k = 0, { line } = scanner; k < count; k++) {
      scanner.line = line + k;
      if (!isArray) i = checked(indices[k * indexCount], "the row index", rows);
      if (indexCount === 2) j = checked(indices[2 * k + 1], "the column index", cols);
      if (isPattern) target.add(i, j, field.one);
      else target.add(i, j, values[k] as T);
      if (isArray && ++i === rows) i = firstRow(++j);
    }
  }
  function addLine(): void {
    if (!isArray) {
      i = readIndex(scanner, "the row index", rows);
      if (!isVector) {
        if (!scanner.hasWord()) throw wrongLine(scanner, header);
        j = readIndex(scanner, "the column index", cols);
      }
      if (!isPattern && !scanner.hasWord()) throw wrongLine(scanner, header);
    }
    const value = isPattern ? field.one : parseValue(field, scanner.word());
    if (scanner.hasWord()) throw wrongLine(scanner, header);
    target.add(i, j, value);
    if (isArray && ++i === rows) i = firstRow(++j);
  }

  let done = 0;
  return (bytes) => {
    const batch = new Batch(bytes, indexCount, !isPattern);
    while (scanner.findWord()) {
      if (done === entries) {
        throw scanner.error(
          `the header promises ${entries} ${entries === 1 ? "entry" : "entries"}, ` +
            `but the file goes on with ${quoted(scanner.word())}`,
        );
      }
      const count = isFast ? scanner.takeLines(batch, entries - done) : 0;
      if (count > 0) addBatch(batch, count);
      else addLine();
      done += count || 1;
    }
    return done;
  };
}

/** An index from 1, as one from 0. */
function checked(index: number, what: string, size: number): number {
  if (index >= 1 && index <= size) return index - 1;
  const hint = index === 0 ? ": Matrix Market counts from 1" : "";
  throw new RangeError(`${what} ${index} is outside 1 to ${size}${hint}`);
}

function readIndex(scanner: Scanner, what: string, size: number): number {
  return checked(readCount(scanner, what), what, size);
}

function wrongLine(scanner: Scanner, { isVector, layout, isPattern }: Header): Error {
  const expected = ["row", ...isVector ? [] : ["column"], ...isPattern ? [] : ["value"]];
  const rule = layout === "array"
    ? "an array file has one value to a line, column after column"
    : `each entry of this file should be "${expected.join(" ")}"`;
  const fault = scanner.hasWord() ? `goes on with ${quoted(scanner.word())}` : "ends early";
  return scanner.error(`${rule}, but this line ${fault}`);
}
