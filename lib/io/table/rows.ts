// From the lines of a table to its cells, and which character stands between them.
import { MatrixFileError } from "../errors.ts";
import { isSeparator, type ReadOptions } from "../options.ts";
import { quoted } from "../printable.ts";
import type { Contents } from "../source.ts";
import { Lines } from "../text/lines.ts";
import { kindOf, SHEET_ERROR } from "./cells.ts";

/** A row that is not blank. */
export interface Row {
  /** Trimmed, and without the empty ones at the end. */
  readonly cells: readonly string[];
  /** As the file has it. */
  readonly text: string;
  /** How many cells there were with those. */
  readonly span: number;
  /** The line on which it starts, from 1. */
  readonly line: number;
  readonly isComment: boolean;
  /** The cells that a comment would have as a row, with its mark. */
  readonly uncut?: () => readonly string[];
  /** Whether it starts with a quoted cell and ends without one, as a named row from R does. */
  readonly startsQuoted: boolean;
}

/** The rows of a file. */
export interface Rows {
  readonly separator: string;
  /** Whether the user or the file named the separator. */
  readonly isDeclared: boolean;
  /** The first rows, from which the layout is told. */
  readonly sample: readonly Row[];
  all(): Iterable<Row>;
}

/** Splits a line that has quotes. It gives undefined if one of them is still open at the end. */
type Unquote = (text: string, separator: string) => string[] | undefined;

async function loadUnquote(): Promise<Unquote> {
  const { CsvError, parse } = await import("npm:csv-parse@7.0.3/sync");
  return (text, separator) => {
    const isBlank = separator === " ", delimiter = isBlank ? [" ", "\t"] : separator;
    try {
      const [cells = []] = parse(text, {
        ...{ delimiter, record_delimiter: "\r", relax_quotes: true, trim: !isBlank },
      });
      return isBlank ? cells.filter(Boolean) : cells;
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      return error.code === "CSV_QUOTE_NOT_CLOSED" ? undefined : text.split(separator);
    }
  };
}

/** The marks that start a comment. A spreadsheet's #N/A or #DIV/0! is a cell. */
const COMMENT = new RegExp(`^\\s*(?!${SHEET_ERROR})(?:#|%|//)+`, "iu");

/** What MATLAB and Octave print above a matrix of large or small numbers. */
const COMMON_FACTOR = /^\s*1\.0+e[+-]\d+\s*\*[\s,;]*$/i;
/** A line that is drawn across a table, or a fence around one in Markdown. */
const RULE = /^[\s|+:]*[-=_]{3}[-=_\s|+:]*$|^```\w*$/;
/** The other ways to quote a cell: '1.5', “1.5”, and ="1.5" for a spreadsheet. */
const WRAPPED = /^(?:'(.*)'|“(.*)”|="(.*)")$/;
const MOST_LINES_IN_A_ROW = 50;

/** The cells of a row are held all at once, and far more would fill the engine's memory. */
export const MOST_COLUMNS = 2 ** 24;

/** The cells of a line without quotes, up to one more than the `most` that are wanted. */
function split(text: string, separator: string, most = MOST_COLUMNS): string[] {
  return separator === " "
    ? text.trim().replace(/;$/, "").split(/[ \t]+/, most + 1)
    : text.split(separator, most + 1);
}

/** Trims and unwraps the cells of `text` in place, and drops the empty ones at the end. */
function tidied(text: string, cells: string[]): string[] {
  const mayBeWrapped = /['“=]/.test(text);
  for (let j = 0; j < cells.length; j++) {
    cells[j] = mayBeWrapped ? cells[j].trim().replace(WRAPPED, "$1$2$3") : cells[j].trim();
  }
  while (cells.at(-1) === "") cells.pop();
  return cells;
}

function* rowsOf(
  file: Contents,
  separator: string,
  { skip, hasComments, unquote }: { skip: number; hasComments: boolean; unquote?: Unquote },
  most?: number,
): Generator<Row> {
  const lines = new Lines(file);
  function quotedCells(text: string): string[] {
    const { line } = lines;
    for (let more; lines.line - line < MOST_LINES_IN_A_ROW; text += `\n${more}`) {
      const cells = unquote!(text, separator);
      if (cells) return cells;
      if ((more = lines.next()) === undefined) break;
    }
    throw new MatrixFileError(file.name, "a quotation mark is opened and never closed", { line });
  }
  const cellsOfComment = (text: string) => (): string[] =>
    tidied(text, (text.includes('"') && unquote!(text, separator)) || split(text, separator));

  for (let whole; (whole = lines.nextFilled()) !== undefined;) {
    const { line } = lines;
    if (line <= skip || RULE.test(whole)) continue;
    if (COMMON_FACTOR.test(whole)) {
      throw lines.error(
        `${quoted(whole.trim())} scales the numbers below it, which MATLAB has rounded for ` +
          `display: save the matrix with writematrix, or set skipLines: ${line} to read them unscaled`,
      );
    }
    const isComment = hasComments && COMMENT.test(whole);
    const text = isComment ? whole.replace(COMMENT, "") : whole;
    const hasQuotes = !isComment && text.includes('"');
    const parts = hasQuotes ? quotedCells(text) : split(text, separator, most);
    const span = parts.length, cells = tidied(text, parts);
    if (span > MOST_COLUMNS) {
      throw lines.error(`it has over ${MOST_COLUMNS} columns: save its transpose, or as .npy`);
    }
    // A line of "" alone is how a missing value is saved in a table of one column.
    if (cells.length === 0 && !isComment && !(hasQuotes && span === 1)) continue;
    const startsQuoted = hasQuotes && /^\s*"/.test(text) && !text.trimEnd().endsWith('"');
    const uncut = isComment ? cellsOfComment(whole) : undefined;
    yield { cells, text, span, line, isComment, uncut, startsQuoted };
  }
}

const SAMPLE_ROWS = 200, SAMPLE_CELLS = 20_000;

/** The first rows, and the comments with text just above them. */
function sampleOf(rows: Iterable<Row>): Row[] {
  const sample: Row[] = [];
  let cells = 0;
  for (const row of rows) {
    if (row.isComment && row.cells.length === 0) continue;
    if (row.isComment && sample.at(-1)?.isComment) sample.pop();
    cells += row.span;
    // Even wide rows are needed to see past titles and headers, but fewer of the very widest.
    const enough = cells > MOST_COLUMNS / 4 ? 3 : cells > SAMPLE_CELLS ? 9 : SAMPLE_ROWS;
    if (sample.push(row) >= enough) break;
  }
  return sample;
}

/** Whether each line of the file that is not blank or skipped is one of the `rows`. */
function holdsAll(file: Contents, rows: readonly Row[], skip: number): boolean {
  const lines = new Lines(file);
  for (let k = 0; lines.nextFilled() !== undefined;) {
    if (lines.line > skip && lines.line !== rows[k++]?.line) return false;
  }
  return true;
}

/** The rows of a file with commas, semicolons, tabs, bars or blanks between its cells. */
export async function openRows(file: Contents, options: ReadOptions<unknown>): Promise<Rows> {
  const QUOTE = 34, unquote = file.bytes.includes(QUOTE) ? await loadUnquote() : undefined;
  // Spreadsheets may name the separator on a first line of its own.
  const [, named] = /^"?sep=(.)"?\s*$/i.exec(new Lines(file).next() ?? "") ?? [];
  const declared = options.separator ?? (named && isSeparator(named) ? named : undefined);
  const skip = Math.max(options.skipLines ?? 0, named ? 1 : 0);
  const rules = { skip, hasComments: options.comments ?? true, unquote };
  const trial = (mark: string): Row[] => sampleOf(rowsOf(file, mark, rules, SAMPLE_CELLS));
  const separator = declared ?? detectSeparator(trial, options.decimal);

  const sample = sampleOf(rowsOf(file, separator, rules));
  // A few long rows are not split again for each pass, which would hold them several times over.
  const isWhole = holdsAll(file, sample, skip);
  const all = (): Iterable<Row> => isWhole ? sample : rowsOf(file, separator, rules);
  return { separator, isDeclared: declared !== undefined, sample, all };
}

/** Of those that do equally well, the first wins: a comma may be a decimal mark. */
const SEPARATORS = ["\t", ";", "|", ",", " "];

/** The cells of a row that are looked at. */
const MOST_CELLS = 1000;

/** How well a separator does. */
interface SeparatorScore {
  readonly separator: string;
  /** The numbers that it yields, less its `faults`. */
  readonly score: number;
  /** The cells in which it leaves several numbers together. */
  readonly faults: number;
}

function scoreOf(separator: string, sample: readonly Row[]): SeparatorScore {
  const rows = sample.filter((row) => !row.isComment);
  let numbers = 0, faults = 0;
  for (const { cells, span } of rows) {
    for (const cell of cells.slice(0, MOST_CELLS)) {
      const kind = kindOf(cell);
      // In "1, 2", a blank would leave "1,". And "1 234" is two numbers sooner than one.
      const isFault = kind === "number"
        ? cell.endsWith(",") || (cell.includes(" ") && (separator !== ";" || span === 1))
        : kind === "mangled" && /[\s,;|]/.test(cell);
      if (isFault) faults++;
      else if (kind === "number" || kind === "special" || kind === "complex") {
        numbers += span > 1 ? 1 : 0.5;
      }
    }
  }
  return { separator, score: numbers - faults, faults };
}

/** The separator that does best on the first rows, which `sampleWith` splits with each in turn. */
function detectSeparator(
  sampleWith: (separator: string) => readonly Row[],
  decimal?: string,
): string {
  const trials = SEPARATORS.filter((separator) => separator !== decimal).map((separator) => {
    try {
      return scoreOf(separator, sampleWith(separator));
    } catch (error) {
      // With the wrong separator, a quotation mark may seem to be left open.
      if (!(error instanceof MatrixFileError)) throw error;
      return { separator, score: -Infinity, faults: 0 };
    }
  });
  const better = (a: SeparatorScore, b: SeparatorScore): SeparatorScore =>
    b.score > a.score ? b : a;
  const blank = trials.pop()!, best = trials.reduce(better);
  // Blanks would also cut the number out of a name such as "Row 1", so they are the last resort.
  return (best.score > 0 && best.faults === 0 ? best : better(best, blank)).separator;
}
