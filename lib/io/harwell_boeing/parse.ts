// Harwell-Boeing and Rutherford-Boeing files, as in the users' guides by Duff, Grimes and Lewis.
import type { Field } from "../../field/field.ts";
import { expand, type Symmetry, type Target } from "../mirror.ts";
import type { Settings } from "../options.ts";
import { quoted } from "../printable.ts";
import type { EntrySink } from "../sink.ts";
import type { Contents } from "../source.ts";
import { Lines } from "../text/lines.ts";
import { parseValue } from "../text/value.ts";
import { type Findings, readVariable, type Variable } from "../variables.ts";
import { type Deck, Fields, type FortranFormat, lineCount, withoutSequence } from "./fortran.ts";
import { type Header, readHeader } from "./header.ts";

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
