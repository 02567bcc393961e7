// Harwell-Boeing and Rutherford-Boeing files, as in the users' guides by Duff, Grimes and Lewis:
// a header of four or five lines, the matrix in compressed columns, and any right-hand sides.
import type { Field } from "../../field/mod.ts";
import { COMPLEX } from "../errors.ts";
import { expand, type Symmetry, type Target } from "../mirror.ts";
import type { Settings } from "../options.ts";
import { quoted } from "../printable.ts";
import type { EntrySink } from "../sink.ts";
import type { Contents } from "../source.ts";
import { Lines } from "../text/lines.ts";
import { parseValue } from "../text/value.ts";
import { type Findings, readVariable, type Variable } from "../variables.ts";
import {
  type Deck,
  Fields,
  type FortranFormat,
  fortranFormat,
  lineCount,
  withoutSequence,
} from "./fortran.ts";

/** The right-hand sides that follow a matrix. */
interface Sides {
  readonly count: number;
  /** How many entries they list, if they are in compressed columns. */
  readonly entries?: number;
  readonly hasGuesses: boolean;
  readonly hasSolutions: boolean;
  readonly format: FortranFormat;
}

/** What a file says of itself. */
interface Header {
  readonly symmetry: Symmetry;
  readonly rows: number;
  readonly cols: number;
  readonly entries: number;
  readonly pointerFormat: FortranFormat;
  readonly indexFormat: FortranFormat;
  /** A pattern has none. */
  readonly valueFormat?: FortranFormat;
  readonly sides?: Sides;
}

/** A real Hermitian matrix is a symmetric one. */
const SYMMETRIES: Readonly<Partial<Record<string, Symmetry>>> = {
  ...{ U: "general", R: "general", S: "symmetric", H: "symmetric", Z: "skew-symmetric" },
};

const TYPE_LINE = /^\s*([a-z]{3})\s+(\d+)\s+(\d+)\s+(\d+)(\s+\d+)?\s*$/i;

/**
 * A line of counts as words, without its sequence number. After `lead` columns of text the counts
 * are 14 columns wide, and one that is blank is 0. Other lines are left as they are.
 */
function spelledOut(line: string, lead: number): string {
  const text = (/^.{70} {2}.{1,8}$/.test(line.trimEnd()) ? line.slice(0, 70) : line).trimEnd();
  const counts = text.slice(lead).padEnd(70 - lead).match(/.{1,14}/g)!;
  const fits = /^[a-z ]*$/i.test(text.slice(0, lead)) && text.length <= 70 &&
    counts.every((count) => /^ *\d*$/.test(count));
  return fits ? [text.slice(0, lead), ...counts.map(Number)].join(" ") : text;
}

/** The outermost pairs of brackets on a line, with what is in them. */
function bracketed(line: string): string[] {
  const found: string[] = [];
  for (let at = 0, start = 0, depth = 0; at < line.length; at++) {
    if (line[at] === "(" && depth++ === 0) start = at;
    if (line[at] === ")" && depth > 0 && --depth === 0) found.push(line.slice(start, at + 1));
  }
  return found;
}

function symmetryOf(type: string): Symmetry {
  if (type[0] === "C") throw new RangeError(COMPLEX);
  if (type[0] === "Q") throw new RangeError("its type says that the values are in another file");
  if (type[2] === "E") {
    throw new RangeError("it lists finite elements that are not assembled: save their sum");
  }
  const symmetry = SYMMETRIES[type[1]];
  if (symmetry && /^[RIP].A$/.test(type)) return symmetry;
  throw new RangeError(`its type, ${quoted(type)}, should be one such as RUA, RSA or PSA`);
}

function readSides(lines: Lines, format: FortranFormat): Sides {
  const text = lines.nextFilled()?.toUpperCase() ?? "";
  const [, layout, others, count, entries] = /^\s*([FM])([GXN ]{0,2})\s*(\d+)(?:\s+(\d+))?[\s0]*$/
    .exec(spelledOut(text, 14)) ?? [];
  if (!layout || (layout === "M" && !entries)) {
    throw new RangeError(
      `this line should describe the right-hand sides, but it is ${quoted(text)}`,
    );
  }
  return {
    count: Number(count),
    entries: layout === "M" ? Number(entries) : undefined,
    ...{ hasGuesses: others.includes("G"), hasSolutions: others.includes("X"), format },
  };
}

/** Reads the header. A fault is a `RangeError` about the line that was last taken. */
function readHeader(lines: Lines): Header {
  // The title may be blank or missing, so the other lines are known by their form.
  let counts = "", text = lines.nextFilled();
  for (; text !== undefined; [counts, text] = [spelledOut(text, 0), lines.nextFilled()]) {
    if (TYPE_LINE.test(spelledOut(text, 14)) && /^[\d\s]+$/.test(counts)) break;
  }
  if (text === undefined) throw new RangeError("its second line should give four or five counts");
  const [, name, ...sizes] = TYPE_LINE.exec(spelledOut(text, 14))!;
  const [rows, cols, entries] = sizes.map(Number);
  const type = name.toUpperCase(), symmetry = symmetryOf(type);
  if (symmetry !== "general" && rows !== cols) {
    throw new RangeError(`a ${symmetry} matrix is square, but this one is ${rows}×${cols}`);
  }

  const formats = bracketed(lines.nextFilled()?.slice(0, 256) ?? "");
  function format(k: number, what: string): FortranFormat {
    if (k < formats.length) return fortranFormat(formats[k]);
    throw new RangeError(`this line lacks the Fortran format of the ${what}`);
  }
  const isPattern = type[0] === "P", hasSides = Number(counts.trim().split(/\s+/)[4]) > 0;
  const last = Math.max(formats.length - 1, 2);
  return {
    ...{ symmetry, rows, cols, entries },
    pointerFormat: format(0, "column pointers"),
    indexFormat: format(1, "row indices"),
    valueFormat: isPattern ? undefined : format(2, "values"),
    sides: hasSides ? readSides(lines, format(last, "right-hand sides")) : undefined,
  };
}

/** One of the matrices that follow the header. */
interface Section {
  readonly name: string;
  readonly cols: number;
  readonly symmetry: Symmetry;
  /** How many entries it lists, if it is in compressed columns. */
  readonly entries?: number;
  /** Of its values. A pattern has none. */
  readonly format?: FortranFormat;
}

function sectionsOf({ cols, symmetry, entries, valueFormat, sides }: Header): Section[] {
  const A = { name: "A", cols, symmetry, entries, format: valueFormat };
  if (!sides) return [A];
  const full = { cols: sides.count, symmetry: "general", format: sides.format } as const;
  return [
    A,
    { ...full, name: "b", entries: sides.entries },
    ...sides.hasGuesses ? [{ ...full, name: "guess" }] : [],
    ...sides.hasSolutions ? [{ ...full, name: "x" }] : [],
  ];
}

/** Takes an integer from `least` to `most`; `what` names it in an error. */
function integer(fields: Fields, least: number, most: number, what: string): number {
  const text = fields.next(), value = /^\+?\d+$/.test(text) ? Number(text) : NaN;
  if (value >= least && value <= most) return value;
  const range = least === most ? `${least}` : `from ${least} to ${most}`;
  throw new RangeError(`${what} should be ${range}, but it is ${quoted(text)}`);
}

/** Takes the text of an entry. */
type Visit = (i: number, j: number, text: string) => void;

/** Reads one section. No file of `size` bytes holds more numbers than that. */
function walk(deck: Deck, header: Header, section: Section, size: number, visit: Visit): void {
  const { rows } = header, { cols, entries, format } = section;
  const values = format && new Fields(deck, format, entries ?? rows * cols, "values");
  if (entries === undefined) {
    for (let k = 0; k < rows * cols; k++) visit(k % rows, Math.floor(k / rows), values!.next());
    return;
  }
  const pointers = new Fields(deck, header.pointerFormat, cols + 1, "column pointers");
  const starts = new Float64Array(Math.min(cols + 1, size)), end = entries + 1;
  for (let j = 0; j <= cols; j++) {
    const least = j === 0 ? 1 : j === cols ? end : starts[j - 1];
    starts[j] = integer(pointers, least, j === 0 ? 1 : end, `column pointer ${j + 1}`);
  }
  const indices = new Fields(deck, header.indexFormat, entries, "row indices");
  const rowOf = new Float64Array(Math.min(entries, size));
  for (let k = 0; k < entries; k++) rowOf[k] = integer(indices, 1, rows, "a row index") - 1;

  for (let j = 0, k = 0; j < cols; j++) {
    for (; k + 1 < starts[j + 1]; k++) visit(rowOf[k], j, values?.next() ?? "1");
  }
}

/**
 * Whether the blank lines of a file are among its values. They are if it has too few other lines,
 * and none is blank where only spacing could be: among the pointers and indices of A.
 */
function needsBlankLines(file: Contents, header: Header): boolean {
  const lines = new Lines(file), { rows, pointerFormat, indexFormat } = readHeader(lines);
  const most = file.bytes.length, sections = sectionsOf(header);
  const forPlaces = ({ cols, entries }: Section): number =>
    entries === undefined
      ? 0
      : lineCount(pointerFormat, cols + 1, most) + lineCount(indexFormat, entries, most);
  const forValues = ({ cols, entries = rows * cols, format }: Section): number =>
    format ? lineCount(format, entries, most) : 0;

  const firstValue = lines.line + forPlaces(sections[0]) + 1;
  let missing = sections.reduce((sum, it) => sum + forPlaces(it) + forValues(it), 0);
  for (let line; (line = lines.next()) !== undefined;) {
    if (/\S/.test(line)) missing--;
    else if (lines.line < firstValue) return false;
  }
  return missing > 0;
}

/** Hands the entries of the matrix A, or of its right-hand sides b, to `sink`. */
export async function parseHarwellBoeing<T>(
  file: Contents,
  settings: Settings<T>,
  sink: EntrySink<T>,
): Promise<Findings> {
  let lines = new Lines(file);
  function onLine<R>(work: () => R): R {
    try {
      return work();
    } catch (cause) {
      throw cause instanceof RangeError ? lines.error(cause.message, { cause }) : cause;
    }
  }
  const header = onLine(() => readHeader(lines)), sections = sectionsOf(header);
  let blanks: boolean | undefined, doubt: string | undefined;
  const blankLinesCount = (): boolean => blanks ??= needsBlankLines(file, header);

  function read<U>(wanted: Section, field: Field<U>, sink: EntrySink<U>): void {
    const { symmetry, entries } = wanted, size = file.bytes.length;
    function list(target: Target<U>): void {
      readHeader(lines = new Lines(file));
      const deck: Deck = { lines, blankLinesCount };
      const add: Visit = (i, j, text) => target.add(i, j, parseValue(field, text));
      // What follows the wanted section cannot change it, and old files are careless there.
      for (const section of sections.slice(0, sections.indexOf(wanted) + 1)) {
        walk(deck, header, section, size, section === wanted ? add : () => {});
      }
      doubt = deck.doubt;
      const extra = wanted === sections.at(-1) ? lines.nextFilled() : undefined;
      if (extra === undefined || withoutSequence(extra.trimEnd()) === "") return;
      throw new RangeError(`all that the header promises is read, but ${quoted(extra)} follows`);
    }
    const listed = entries && Math.min(entries, size) * (symmetry === "general" ? 1 : 2);
    sink.start(header.rows, wanted.cols, listed);
    const cure = "change the second letter of its type to U";
    expand({ symmetry, cure, list, line: () => lines.line }, field, sink);
  }
  const variables = sections.map((section): Variable => ({
    name: section.name,
    shape: [header.rows, section.cols],
    read: (field, sink) => onLine(() => read(section, field, sink)),
  }));
  const found = await readVariable(variables, settings, sink, "A");
  return doubt ? { ...found, doubts: [doubt] } : found;
}
