// What the text of one cell is.
import { LONGEST_WORD } from "../text/value.ts";

/**
 * `"special"` is NaN or an infinity. `"mangled"` is text that may well be meant as a number, such
 * as `$5`, `1/3` or `TRUE`, and so must never be taken for a name and left out.
 */
export type Kind = "empty" | "number" | "special" | "missing" | "complex" | "mangled" | "label";

const SIGN = "[+\\-−–]?", REAL = `(?:\\d+(?:[.,]\\d*)?|[.,]\\d+)(?:[ed]${SIGN}\\d+)?`;
const NUMBER = new RegExp(`^${SIGN}(?:${REAL}|\\d*\\.\\d+[+-]\\d{3})$`, "i");
/** Thousands in groups. The captures are the mark between them, and the decimal mark. */
export const GROUPED =
  /^[+\-−–]?[1-9]\d{0,2}([.,'’ \u00a0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?$/;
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
