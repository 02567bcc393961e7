// Which of the point and the comma is a table's decimal mark.
import { MatrixFileError } from "../errors.ts";
import { quoted } from "../printable.ts";
import { GROUPED } from "./cells.ts";

/** A decimal mark. */
export type Mark = "." | ",";

/** A cell and its place, from 1. */
export interface Sighting {
  readonly cell: string;
  readonly line: number;
  readonly column: number;
}

const other = (mark: Mark): Mark => mark === "." ? "," : ".";

/** The first number of each kind that says something of the decimal mark. */
export class Marks {
  /** As in 1.5 */
  readonly #decimal: Partial<Record<Mark, Sighting>> = {};
  /** As in 1.234, which may be a thousand and more. */
  readonly #doubtful: Partial<Record<Mark, Sighting>> = {};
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
