// Which cells of a CSV, TSV or blank-separated table are its numbers. What is in doubt is never
// guessed in silence: it is an error or, where one reading is far likelier, a warning. Both name
// the option that settles it.
import { COMPLEX, MatrixFileError } from "../errors.ts";
import type { ReadOptions, Settings } from "../options.ts";
import { quoted } from "../printable.ts";
import type { EntrySink } from "../sink.ts";
import type { Contents } from "../source.ts";
import { parseValue } from "../text/value.ts";
import { type Findings, refuseVariable } from "../variables.ts";
import { kindOf, type LocatedCell, type Mark, Marks, withPoint } from "./cells.ts";
import { type Columns, oddCells, survey } from "./columns.ts";
import {
  checkCommas,
  checkComments,
  checkMatrixRows,
  checkTitle,
  doubtsOfMatrix,
  doubtsOfPoints,
  type TableFacts,
} from "./doubts.ts";
import { type Layout, layoutOf } from "./layout.ts";
import { openRows, type Row } from "./rows.ts";

/** What a table is read as. Points are finite, and may have columns of text anywhere. */
type Purpose = "matrix" | "points";

/** The numbers of a file. */
interface Table {
  readonly count: number;
  /** The columns that are kept, from 0. */
  readonly kept: Int32Array;
  /** Their names, if there is a header. */
  readonly names?: readonly string[];
  readonly decimal: Mark;
  /** What was left out unasked. */
  readonly notices: string[];
  /** What was read in the likelier of two ways. */
  readonly doubts: string[];
  body(): Iterable<Row>;
}

function ignoredColumns(ignore: ReadOptions["ignore"], width: number, header?: Row): number[] {
  return (ignore ?? []).map((column) => {
    const named = typeof column === "string" ? header?.cells.indexOf(column) ?? -1 : -1;
    const j = named >= 0 ? named : Number(column) - 1;
    if (Number.isInteger(j) && j >= 0 && j < width) return j;
    throw new RangeError(
      `there is no column ${quoted(String(column))} to ignore: give ` +
        `${header ? "a name from the header or " : ""}a number from 1 to ${width}`,
    );
  });
}

function notANumber(
  file: string,
  odd: LocatedCell,
  { body, header, first }: Layout,
): MatrixFileError {
  const { cell, line, column } = odd;
  if (kindOf(cell) === "complex") return new MatrixFileError(file, COMPLEX, odd);
  const name = header?.cells[column - 1];
  const cures = [
    cell === "" ? "fill it in (a zero is written 0)" : "mend it",
    ...line === body[0].line && !header ? ["set header: true if this line names the columns"] : [],
    column === first + 1 && cell !== ""
      ? "set rowNames: true if this column names the rows"
      : "list the column in ignore",
  ];
  const problem = cell === ""
    ? `the cell${name ? ` under ${quoted(name)}` : ""} is empty`
    : `${quoted(cell)}${name ? ` under ${quoted(name)}` : ""} is not a number`;
  return new MatrixFileError(file, `${problem}: ${cures.join(", or ")}`, odd);
}

/** The columns that hold the numbers, and notices of those that are left out unasked. */
function keptColumns(
  file: string,
  columns: Columns,
  layout: Layout,
  { options, purpose, body }: Pick<TableFacts, "options" | "body"> & { purpose: Purpose },
): { kept: Int32Array; notices: string[] } {
  const { header, first, rowNames } = layout, isMatrix = purpose === "matrix";
  const ignored = new Set(ignoredColumns(options.ignore, columns.length, header));
  const allowed = isMatrix ? "special" : "number";
  let end = columns.length - 1;
  while (end >= 0 && columns.hasOnly(end, "empty")) end--;

  /** Whether a column that is not all numbers may be left out. */
  function isText(j: number): boolean {
    if (columns.has(j, "complex") || (j === first && rowNames === false)) return false;
    if (!isMatrix) return !columns.isMostlyNumbers(j);
    return j === first && columns.has(j, "label") && !columns.has(j, "number") &&
      !columns.has(j, "mangled");
  }
  const kept = new Int32Array(columns.length), left: number[] = [], faulty: number[] = [];
  let count = 0;
  for (let j = 0; j < columns.length; j++) {
    const isMargin = columns.hasOnly(j, "empty") && !header?.cells[j] && (j < first || j > end);
    if (isMargin || ignored.has(j) || (j === first && options.rowNames)) continue;
    if (j === first && rowNames) left.push(j);
    else if (columns.hasOnly(j, "number", allowed)) kept[count++] = j;
    else (isText(j) ? left : faulty).push(j);
  }
  for (const odd of oddCells(body(), faulty, allowed)) throw notANumber(file, odd, layout);
  if (count === 0) throw new MatrixFileError(file, "it has no column of numbers to use");

  const examples = new Map<number, string>();
  for (const odd of oddCells(body(), left, "empty")) examples.set(odd.column - 1, odd.cell);
  const notices = left.map((j) => {
    const heading = header?.cells[j], example = examples.get(j);
    const why = isMatrix || (j === first && rowNames)
      ? "names the rows"
      : example
      ? `is not numeric (${quoted(example)})`
      : "is empty";
    return `column ${j + 1}${heading ? ` (${quoted(heading)})` : ""} ${why}, and is left out`;
  });
  return { kept: kept.subarray(0, count), notices };
}

/** The decimal marks of the `kept` columns. Those of a column that is left out say nothing. */
function marksOf(columns: Columns, { kept, body }: TableFacts): Marks {
  let others = 0;
  for (let j = 0; j < columns.length; j++) if (columns.has(j, "number")) others++;
  for (const j of kept) if (columns.has(j, "number")) others--;
  if (others === 0) return columns.marks;
  const marks = new Marks();
  for (const { cells, line } of body()) for (const j of kept) marks.see(cells[j], line, j + 1);
  return marks;
}

/** Sorts out the rows and columns of a file. */
async function tableOf(
  contents: Contents,
  options: ReadOptions<unknown>,
  purpose: Purpose,
): Promise<Table> {
  const file = contents.name, rows = await openRows(contents, options), { separator } = rows;
  const layout = layoutOf(file, rows, options), { header, body: [top] } = layout;
  checkCommas(file, rows, layout, options.decimal);
  let lastComment = 0;
  function* body(): Generator<Row> {
    for (const row of rows.all()) {
      if (row.isComment) lastComment = row.line;
      else if (row.line >= top.line) yield row;
    }
  }
  function* comments(): Generator<Row> {
    for (const row of rows.all()) {
      if (row.line > lastComment) return;
      if (row.isComment) yield row;
    }
  }
  const { count, columns, last } = survey(file, body(), layout), notices: string[] = [];

  if (layout.hasTitle) notices.push(`the text before line ${(header ?? top).line} is left out`);
  if (purpose === "matrix" && header && !header.isComment) {
    notices.push(`line ${header.line} names the columns`);
  }
  const { kept, notices: leftOut } = keptColumns(file, columns, layout, { options, purpose, body });
  if (options.comments === undefined && lastComment > 0) {
    checkComments(file, comments(), layout, kept);
  }
  if (!options.header) checkTitle(file, rows, layout, kept.length);
  const facts = { file, options, rows, layout, kept, count, last, body };
  if (purpose === "matrix") checkMatrixRows(facts);
  const doubts = purpose === "matrix" ? doubtsOfMatrix(facts) : doubtsOfPoints(facts);

  const decimal = options.decimal ?? marksOf(columns, facts).decide(file, separator);
  const names = header && Array.from(kept, (j) => header.cells[j] ?? "");
  return { count, kept, names, decimal, notices: notices.concat(leftOut), doubts, body };
}

/** Hands the numbers of a table to `sink`, and gives the names of their columns. */
export async function parseTable<T>(
  file: Contents,
  settings: Settings<T>,
  sink: EntrySink<T>,
  purpose: Purpose = "matrix",
): Promise<Findings> {
  refuseVariable(settings);
  const { count, kept, names, decimal, notices, doubts, body } = await tableOf(
    file,
    settings,
    purpose,
  );
  sink.start(count, kept.length);
  let i = 0, j = 0;
  for (const { cells, line } of body()) {
    try {
      for (j = 0; j < kept.length; j++) {
        sink.add(i, j, parseValue(settings.field, withPoint(cells[kept[j]], decimal)));
      }
    } catch (cause) {
      if (!(cause instanceof RangeError)) throw cause;
      throw new MatrixFileError(file.name, cause.message, { line, column: kept[j] + 1, cause });
    }
    i++;
  }
  return { names, notices, doubts };
}
