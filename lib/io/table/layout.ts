// Where the numbers of a table start: below its titles and header, and beside its row names.
import { COMPLEX, MatrixFileError } from "../errors.ts";
import type { ReadOptions } from "../options.ts";
import { quoted } from "../printable.ts";
import { countsUp, isCount, isValue, isWhole, kindOf } from "./cells.ts";
import type { Row, Rows } from "./rows.ts";

/** What the first rows tell of a table. */
export interface Layout {
  /** The first rows of numbers. There is at least one. */
  readonly body: readonly Row[];
  /** The header, with a cell above the row names even if the file has none. */
  readonly header?: Row;
  readonly hasTitle: boolean;
  /** The first column that is used, from 0. */
  readonly first: number;
  /** Whether that column names the rows, if the user or the header says so. */
  readonly rowNames?: boolean;
}

/** A row that is like most rows of numbers. */
function modelOf(file: string, rows: readonly Row[]): Row {
  const weights = new Map<number, number>();
  let model: Row | undefined, heaviest = 1;
  for (const row of rows) {
    const count = row.cells.reduce((sum, cell) => sum + Number(isValue(cell)), 0);
    const weight = (weights.get(count) ?? 0) + count;
    weights.set(count, weight);
    if (weight >= heaviest) [model, heaviest] = [row, weight];
  }
  if (model) return model;

  if (rows.length === 0) throw new MatrixFileError(file, "the file is empty, or all comments");
  const complex = rows.find(({ cells }) => cells.some((cell) => kindOf(cell) === "complex"));
  if (complex) throw new MatrixFileError(file, COMPLEX, { line: complex.line });
  const last = rows.at(-1), example = last?.cells.find(Boolean);
  const seen = example ? ` (line ${last!.line} has ${quoted(example)})` : "";
  throw new MatrixFileError(
    file,
    `it holds no numbers${seen}: give a row on each line, as in 1.5,2,-3`,
  );
}

/** Whether `row` is a title or a header, and surely no row like `model` with a fault in it. */
function isText({ cells }: Row, model: Row): boolean {
  const facing = cells.filter((_, j) => isValue(model.cells[j] ?? ""));
  const labels = facing.filter((cell) => kindOf(cell) === "label").length;
  const values = facing.filter(isValue).length, start = cells.find(Boolean) ?? "";
  if (labels > values && !isValue(start)) return true;
  if (cells.length === model.cells.length) return false;
  const isWord = (cell: string): boolean =>
    kindOf(cell) === "label" || (kindOf(cell) === "mangled" && /\p{L}{3}/u.test(cell));
  return facing.some(isWord) || (isWord(start) && !cells.some(isValue) && !facing.some(Boolean));
}

/** Whether the first of `rows` starts with a word, as "Run 3" does, and a gap sets it apart. */
function isSetApart([row, next, third]: readonly Row[], model: Row): boolean {
  return kindOf(row.cells[0] ?? "") === "label" && isValue(model.cells[0]) &&
    next?.line > row.line + 1 && third?.line === next.line + 1;
}

/** Whether `row` has an empty corner, and then numbers that head the columns of `rest`. */
function isNumberedHeader({ cells }: Row, rest: readonly Row[], first: number): boolean {
  const column = rest.map((row) => row.cells[first] ?? ""), names = cells.slice(first + 1);
  if (cells[first] !== "" || names.includes("") || rest.length === 0) return false;
  const isIndex = (cells: string[]): boolean => cells.every((cell, k) => cell === String(k));
  return column.every((cell) => kindOf(cell) === "label") || (isIndex(names) && isIndex(column));
}

/**
 * Whether a row that is one cell short of those below it is a header that leaves out the row names,
 * as R writes it. It may be a title instead.
 */
function headsNamedRows(file: string, above: Row, body: readonly Row[], said?: boolean): boolean {
  const [{ cells, startsQuoted }] = body;
  if (above.span !== above.cells.length || above.cells.length !== cells.length - 1) return false;
  if (said !== undefined) return said;
  if (startsQuoted || kindOf(cells[0]) === "label") return true;
  const column = body.map((row) => row.cells[0]);
  const standsOut = body.every(({ cells: [name, ...rest] }) =>
    isCount(name) && !rest.some(isWhole)
  );
  const mayBeNames = standsOut || (Number(column[0]) <= 1 && countsUp(column));
  if (above.cells.length === 1 || !mayBeNames) return false;
  throw new MatrixFileError(
    file,
    `it is one cell short, and column 1 may number the rows: set rowNames: true if that column ` +
      "names them, or set rowNames: false if this line is a title",
    { line: above.line },
  );
}

/** Tells the layout from the first rows. What it cannot tell is an error that names an option. */
export function layoutOf(file: string, { sample }: Rows, options: ReadOptions<unknown>): Layout {
  const rows = sample.filter((row) => !row.isComment), model = modelOf(file, rows);
  const width = model.cells.length, first = model.cells.findIndex(Boolean);
  const fits = ({ cells }: Row): boolean => cells.length >= width && cells.length <= model.span;

  const isAbove = (row: Row, k: number): boolean =>
    isText(row, model) || isSetApart(rows.slice(k), model);
  let start = rows.findIndex((row, k) =>
    row === model || !isAbove(row, k) || (options.header === false && fits(row))
  );
  // Whatever follows a header is part of the table.
  const headed = rows.slice(0, start).findLastIndex(fits);
  if (headed >= 0) start = headed + 1;
  let header: Row | undefined = rows[headed], { rowNames } = options;
  const shifted = (row: Row): Row => ({ ...row, cells: ["", ...row.cells], span: row.span + 1 });

  const above = sample[sample.indexOf(rows[start]) - 1];
  if (!header && above && options.header !== false) {
    if (above.isComment) header = fits(above) && !above.cells.some(isValue) ? above : undefined;
    else if (headsNamedRows(file, above, rows.slice(start), rowNames)) header = shifted(above);
  }
  const isHeader = options.header ?? isNumberedHeader(rows[start], rows.slice(start + 1), first);
  if (!header && isHeader) {
    header = rows[start++];
    if (header.span === rows[start]?.span - 1 && rowNames !== false) header = shifted(header);
  }
  if (start === rows.length) {
    throw new MatrixFileError(file, "it holds no numbers below its header");
  }

  if (header && !header.isComment && header.cells[first] === "" && width > first + 1) {
    rowNames ??= true;
  }
  const hasTitle = start > (header && !header.isComment ? 1 : 0);
  return { body: rows.slice(start), header, hasTitle, first, rowNames };
}
