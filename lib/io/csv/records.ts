// From the bytes of a CSV file to its cells, whichever separator it has.
import { CsvError, parse } from "npm:csv-parse@7.0.3/sync";
import { MatrixFileError } from "../errors.ts";
import type { Contents } from "../source.ts";
import { asUtf8 } from "../text/encoding.ts";

/** A row that is not blank. */
export interface CsvRecord {
  readonly cells: readonly string[];
  /** The line on which it ends, from 1. */
  readonly line: number;
}

const NUMBER = /^[+\-−]?(\d+([.,]\d*)?|[.,]\d+)([ed][+\-−]?\d+)?$/i;

/** Whether a cell is a finite number, with a decimal point or a decimal comma. */
export const isNumber = (cell: string): boolean => NUMBER.test(cell);

/** Of those that do equally well, the first wins: a comma may be a decimal mark. */
const SEPARATORS = ["\t", ";", "|", ",", " "];

/** The records on which the separators are tried. */
const TRIAL = 50;

function split(text: string, delimiter: string, to?: number): CsvRecord[] {
  const records: CsvRecord[] = [];
  parse(delimiter === " " ? text.replace(/[ \t]+/g, " ").replace(/^ | $/gm, "") : text, {
    ...{ delimiter, to, record_delimiter: "\n", skip_empty_lines: true },
    ...{ relax_column_count: true, relax_quotes: true, ltrim: delimiter !== " " },
    on_record(record: string[], { lines }) {
      const cells = record.map((cell) => cell.trim());
      if (cells.some((cell) => cell !== "")) records.push({ cells, line: lines });
      return [];
    },
  });
  return records;
}

/** The separator that turns the most cells into numbers. */
function separatorOf(text: string): string {
  const scores = SEPARATORS.map((separator) => {
    try {
      const records = split(text, separator, TRIAL).filter(({ cells }) => cells.length > 1);
      // In "1, 2", a space would leave "1,", which is no evidence for it.
      const counts = (cell: string): boolean => isNumber(cell) && !/^,|,$/.test(cell);
      return records.flatMap(({ cells }) => cells.filter(counts)).length;
    } catch {
      return 0;
    }
  });
  // Spaces also occur inside text, so they are the last resort.
  const best = Math.max(...scores.slice(0, -1)) || scores.at(-1)!;
  return best > 0 ? SEPARATORS[scores.indexOf(best)] : ",";
}

/** The records of a file with commas, semicolons, tabs, bars or spaces between its cells. */
export function recordsOf({ name, bytes }: Contents): CsvRecord[] {
  const whole = new TextDecoder().decode(asUtf8(bytes)).replace(/\r\n?/g, "\n");
  if (/^\s*%+MatrixMarket\s/i.test(whole)) {
    throw new MatrixFileError(name, "this is a Matrix Market file, but points are read from CSV");
  }
  // Spreadsheets may name the separator on a first line of its own.
  const [declaration = "", declared] = /^sep=(.)$/im.exec(whole.slice(0, 6)) ?? [];
  const text = whole.slice(declaration.length);
  try {
    return split(text, declared ?? separatorOf(text));
  } catch (cause) {
    if (!(cause instanceof CsvError)) throw cause;
    const problem = cause.code === "CSV_QUOTE_NOT_CLOSED"
      ? "a quotation mark is opened and never closed"
      : `this is not CSV (${cause.message})`;
    throw new MatrixFileError(name, problem, { cause });
  }
}
