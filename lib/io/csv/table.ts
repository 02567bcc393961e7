// Which rows of a CSV file are points, and which columns are coordinates. What is in doubt is an
// error or a notice, never a silent guess.
import { MatrixFileError } from "../errors.ts";
import { quoted } from "../printable.ts";
import { type CsvRecord, isNumber } from "./records.ts";

/** The numbers of a file. */
export interface Table {
  readonly rows: readonly CsvRecord[];
  /** The columns that are kept, from 0. Each of their cells is a number. */
  readonly kept: readonly number[];
  /** The header, if there is one. */
  readonly names?: readonly string[];
  readonly notices: string[];
}

/** What the user has said of the table. */
export interface Layout {
  readonly header?: boolean;
  readonly ignore?: readonly (string | number)[];
}

const NO_VALUE = /^(|[-–—?.]|n\/?a|null|none|[+\-−]?(nan|inf|infinity|∞)|#[\w/]+[!?]|#n\/a)$/i;
const isText = (cell: string): boolean => !isNumber(cell) && !NO_VALUE.test(cell);
const cellOf = ({ cells }: CsvRecord, j: number): string => cells[j] ?? "";

function countsUp(cells: readonly string[]): boolean {
  return cells.every((cell, k) => /^\d+$/.test(cell) && Number(cell) === Number(cells[0]) + k);
}

/** How many records come before the first point: titles, comments and the header. */
function preambleOf(records: readonly CsvRecord[], header?: boolean): number {
  const width = records.at(-1)!.cells.length;
  const isComment = ({ cells }: CsvRecord): boolean =>
    cells[0].startsWith("#") && cells.length !== width;
  const isWords = ({ cells }: CsvRecord): boolean => !cells.some(isNumber) && cells.some(isText);
  const count = records.findIndex((it) => !isComment(it) && !(header !== false && isWords(it)));
  const hasHeader = count > 0 && records[count - 1].cells.length === records[count].cells.length;
  return count >= 0 && header && !hasHeader ? count + 1 : count;
}

function checkWidths(file: string, [first, ...rest]: readonly CsvRecord[]): void {
  const width = first.cells.length;
  // Separators at the end of a line say nothing.
  const fits = (a: readonly string[], b: readonly string[]): boolean =>
    a.slice(b.length).every((cell) => cell === "");
  const odd = rest.find(({ cells }) => !fits(cells, first.cells) || !fits(first.cells, cells));
  if (odd === undefined) return;
  throw new MatrixFileError(
    file,
    `it has ${odd.cells.length} cell${odd.cells.length === 1 ? "" : "s"}, but line ${first.line} ` +
      `has ${width}: give every row the same columns, and quote text that holds the separator`,
    { line: odd.line },
  );
}

function ignoredColumns(
  file: string,
  layout: Layout,
  width: number,
  names?: readonly string[],
): number[] {
  return (layout.ignore ?? []).map((column) => {
    const named = typeof column === "string" ? names?.indexOf(column) ?? -1 : -1;
    const j = named >= 0 ? named : Number(column) - 1;
    if (Number.isInteger(j) && j >= 0 && j < width) return j;
    throw new MatrixFileError(
      file,
      `there is no column ${quoted(String(column))} to ignore: give ` +
        `${names ? "a name from the header or " : ""}a number from 1 to ${width}`,
    );
  });
}

/** Whether the last row is labelled as a total, or is the sum of the others to three digits. */
function endsInTotals(rows: readonly CsvRecord[], kept: readonly number[]): boolean {
  const { cells } = rows.at(-1)!,
    valueOf = (cell: string): number => Number(cell.replace(",", "."));
  if (cells.some((cell) => /^(grand )?(totals?|sum):?$/i.test(cell))) return true;
  return rows.length > 3 && kept.every((j) => {
    const sum = rows.slice(0, -1).reduce((sum, row) => sum + valueOf(row.cells[j]), 0);
    return Math.abs(valueOf(cells[j]) - sum) < 1e-3 * Math.abs(sum);
  });
}

/** Sorts out the records of `file`. */
export function tableOf(file: string, records: readonly CsvRecord[], layout: Layout): Table {
  const start = records.length === 0 ? -1 : preambleOf(records, layout.header);
  if (start < 0 || start === records.length) {
    throw new MatrixFileError(
      file,
      "it holds no numbers: give a point on each line, as in 1.5,2,-3",
    );
  }
  const rows = records.slice(start), above = records[start - 1], notices: string[] = [];
  const isRemark = above?.cells[0].startsWith("#") && above.cells.length !== rows[0].cells.length;
  const header = isRemark ? undefined : above, names = header?.cells;
  checkWidths(file, header ? [header, ...rows] : rows);
  const titles = records.slice(0, header ? start - 1 : start)
    .filter(({ cells }) => !cells[0].startsWith("#"));
  if (titles.length > 0) {
    notices.push(`the text before line ${(header ?? rows[0]).line} is left out`);
  }

  const width = rows[0].cells.length, ignored = ignoredColumns(file, layout, width, names);
  function isKept(j: number): boolean {
    const cells = rows.map((row) => cellOf(row, j));
    const label = `column ${j + 1}${names?.[j] ? ` (${quoted(names[j])})` : ""}`;
    const odd = cells.findIndex((cell) => !isNumber(cell));
    if (odd < 0) {
      if (j > 0 || names?.[0] !== "" || !countsUp(cells)) return true;
      notices.push(`${label} has no name and only counts the rows, and is left out`);
      return false;
    }
    const numbers = cells.filter(isNumber).length, texts = cells.filter(isText);
    if (numbers > 0 && numbers >= texts.length) {
      const cure = odd === 0 && !header
        ? "set header: true if this line names the columns, or "
        : "";
      const problem = cells[odd] === "" ? "is empty" : `holds ${quoted(cells[odd])}`;
      throw new MatrixFileError(
        file,
        `${label} ${problem} where other lines have numbers: ${cure}mend the line, or list the ` +
          "column in ignore",
        { line: rows[odd].line },
      );
    }
    const example = texts[0] ?? cells.find((cell) => cell !== "");
    if (example) notices.push(`${label} is not numeric (${quoted(example)}), and is left out`);
    else if (names?.[j]) notices.push(`${label} is empty, and is left out`);
    return false;
  }
  const kept = [...Array(width).keys()].filter((j) => !ignored.includes(j) && isKept(j));
  if (kept.length === 0) throw new MatrixFileError(file, "it has no column of numbers to use");

  const mayBeNames = !header && layout.header === undefined && kept.length > 1;
  if (mayBeNames && countsUp(kept.map((j) => rows[0].cells[j]))) {
    notices.push(
      `line ${rows[0].line} is read as a point: if it names the columns, set header: true`,
    );
  }
  if (endsInTotals(rows, kept)) {
    const { line } = rows.at(-1)!;
    notices.push(
      `line ${line} looks like a row of totals, but is read as a point: if it is, delete it`,
    );
  }
  return { rows, kept, names, notices };
}

/** Throws unless every comma in the table's numbers is surely a decimal mark. */
export function checkDecimalMarks(file: string, { rows, kept }: Table): void {
  function find(pattern: RegExp): { cell: string; line: number } | undefined {
    for (const { cells, line } of rows) {
      for (const j of kept) if (pattern.test(cells[j])) return { cell: cells[j], line };
    }
  }
  const comma = find(/,/);
  if (!comma) return;
  const point = find(/\./), decimal = find(/^(?![+\-−]?[1-9]\d{0,2},\d{3}$).*,/);
  if (decimal && !point) return;
  const doubt = point
    ? `has a comma, but ${quoted(point.cell)} on line ${point.line} has a point`
    : "may have a decimal comma or a thousands separator";
  throw new MatrixFileError(
    file,
    `${quoted(comma.cell)} ${doubt}: write numbers with a decimal point and no commas`,
    { line: comma.line },
  );
}
