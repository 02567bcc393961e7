// What the text of one cell is, and which of the point and the comma is a table's decimal mark.
import { MatrixFileError } from "../errors.ts";
import { quoted } from "../printable.ts";
import { LONGEST_WORD } from "../text/value.ts";

/**
 * `"special"` is NaN or an infinity. `"mangled"` is text that may well be meant as a number, such
 * as `$5`, `1/3` or `TRUE`, and so must never be taken for a name and left out.
 */
export type Kind = "empty" | "number" | "special" | "missing" | "complex" | "mangled" | "label";

const SIGN = "[+\\-−–]?", REAL = `(?:\\d+(?:[.,]\\d*)?|[.,]\\d+)(?:[ed]${SIGN}\\d+)?`;
const NUMBER = new RegExp(`^${SIGN}(?:${REAL}|\\d*\\.\\d+[+-]\\d{3})$`, "i");
/** Thousands in groups. The captures are the mark between them, and the decimal mark. */
const GROUPED = /^[+\-−–]?[1-9]\d{0,2}([.,'’ \u00a0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?$/;
const SPECIAL = new RegExp(`^${SIGN}(?:nan|inf|infinity|∞)$`, "i");
/** The pattern of #DIV/0! and #N/A, as spreadsheets write them in various languages. */
export const SHEET_ERROR = "#(?:[¡¿]?[\\p{L}\\d_/]+[!?]|(?:n/[abdv]|n[av]|н/д)(?=$|[\\s,;|]))";
const MISSING = new RegExp(`^(?:[-–—?.]|n/?a|null|none|${SHEET_ERROR})$`, "iu");
const COMPLEX = new RegExp(
  `^\\(?(?:${SIGN}${REAL} ?[+\\-−] ?)?${SIGN}${REAL}(?:[ij]|im)\\)?$`,
  "i",
);
/** Dates and times, and the names that R prints for rows and columns. */
const NAME_IN_DIGITS = /^(?:\d{4}-\d\d|\d+([./-])\d+\1\d|\d+:\d\d|\[\d+,\]$|\[,\d+\]$)/;

/** The kind of a cell that has been trimmed. */
export function kindOf(cell: string): Kind {
  if (NUMBER.test(cell)) return "number";
  if (cell.length > LONGEST_WORD) return "mangled";
  if (GROUPED.test(cell)) return "number";
  if (cell === "") return "empty";
  if (SPECIAL.test(cell)) return "special";
  if (MISSING.test(cell)) return "missing";
  if (COMPLEX.test(cell)) return "complex";
  const isMangled = /^[^\p{L}\p{Nd}]*\p{Nd}|^(?:true|false)$/iu.test(cell) &&
    !NAME_IN_DIGITS.test(cell);
  return isMangled ? "mangled" : "label";
}

/** Whether a cell can be an entry of a matrix. */
export function isValue(cell: string): boolean {
  const kind = kindOf(cell);
  return kind === "number" || kind === "special";
}

/** Whether a cell is digits alone. */
export const isCount = (cell: string): boolean => /^\d+$/.test(cell);

/** Whether a cell is digits, with or without a minus. */
export const isWhole = (cell: string): boolean => /^[-−–]?\d+$/.test(cell);

/** Whether there are several cells, and they count up in ones. */
export function countsUp(cells: readonly string[]): boolean {
  return cells.length > 1 &&
    cells.every((cell, k) => isCount(cell) && Number(cell) === Number(cells[0]) + k);
}

/** A decimal mark. */
export type Mark = "." | ",";

/** A cell and its place, from 1. */
export interface LocatedCell {
  readonly cell: string;
  readonly line: number;
  readonly column: number;
}

const other = (mark: Mark): Mark => mark === "." ? "," : ".";

/** The first number of each kind that says something of the decimal mark. */
export class Marks {
  /** As in 1.5 */
  readonly #decimal: Partial<Record<Mark, LocatedCell>> = {};
  /** As in 1.234, which may be a thousand and more. */
  readonly #doubtful: Partial<Record<Mark, LocatedCell>> = {};
  /** Whether some number, as 1,234.5 or 1,234,567 does, shows that thousands are grouped. */
  #isGrouped = false;

  /** Takes note of a number. */
  see(cell: string, line: number, column: number): void {
    const hasComma = cell.includes(",");
    if (!hasComma && !cell.includes(".")) return;
    const [, group, decimal] = GROUPED.exec(cell) ?? [], mark = hasComma ? "," : ".";
    if (group !== "." && group !== ",") {
      this.#decimal[mark] ??= { cell, line, column };
    } else if (decimal === undefined && cell.indexOf(group) === cell.lastIndexOf(group)) {
      this.#doubtful[mark] ??= { cell, line, column };
    } else {
      this.#decimal[other(group)] ??= { cell, line, column };
      this.#isGrouped = true;
    }
  }

  /** The decimal mark. Throws unless the numbers leave no doubt of it. */
  decide(file: string, separator: string): Mark {
    const mark = this.#decimal[","] && !this.#decimal["."] ? "," : ".";
    const proof = this.#decimal[mark] ?? this.#doubtful[mark], rival = this.#decimal[other(mark)];
    if (rival && proof) {
      throw new MatrixFileError(
        file,
        `${quoted(rival.cell)} has a decimal comma, but ${quoted(proof.cell)} on line ` +
          `${proof.line} has a point: use one of them throughout`,
        rival,
      );
    }
    // Where semicolons separate cells, a point is as likely to group thousands as a comma is.
    const isUnsure = separator === ";" && !this.#decimal[mark];
    const doubt = this.#doubtful[other(mark)] ?? (isUnsure ? this.#doubtful[mark] : undefined);
    if (this.#isGrouped || !doubt) return mark;
    const seen = doubt.cell.includes(",") ? "," : ".";
    throw new MatrixFileError(
      file,
      `${quoted(doubt.cell)} may have a decimal mark or a thousands separator: set decimal: ` +
        `"${seen}" for the first, or set decimal: "${other(seen)}" for the second`,
      doubt,
    );
  }
}

const PLAIN = /^[^,'’ \u00a0\u202f∞]*$/;

/** A number with a decimal point and no groups. Throws a `RangeError` if it has another `mark`. */
export function withPoint(cell: string, mark: Mark): string {
  if (mark === "." && PLAIN.test(cell)) return cell;
  const [, group] = GROUPED.exec(cell) ?? [];
  const text = group === undefined || group === mark ? cell : cell.replaceAll(group, "");
  if (!text.includes(other(mark))) return text.replace(",", ".").replace("∞", "inf");
  throw new RangeError(`${quoted(cell)} is not a number with the decimal mark "${mark}"`);
}
