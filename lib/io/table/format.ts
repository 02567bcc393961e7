// A matrix as a table of text. Every cell is a number, so none needs quotes or can be a formula.
import type { Stored } from "../../matrix/mod.ts";
import { quoted } from "../printable.ts";
import { LONGEST_LINE } from "../text/lines.ts";
import { LONGEST_WORD, tooLong } from "../text/value.ts";
import { countsUp, isCount, isWhole } from "./cells.ts";
import { mayBeSize, ONE_OR_TWO } from "./doubts.ts";
import { MOST_COLUMNS } from "./rows.ts";

const DECIMAL = /^[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|nan|inf|infinity)$/i;

/** The text of the table, without a header, and such that reading it raises no doubt. */
export function* formatTable<T>(A: Stored<T>, separator: string): Generator<string> {
  const { field, rows, cols } = A;
  if (rows === 0 || cols === 0) {
    throw new RangeError(`a table cannot show that it is ${rows}×${cols}: write a .mtx file`);
  }
  function cell(i: number, j: number): string {
    const text = field.format(A.get(i, j));
    if (text.length > LONGEST_WORD) throw tooLong(text);
    // A reader would ask whether -0,5 is one number.
    if (DECIMAL.test(text)) return text === "-0" ? "-0.0" : text;
    throw new RangeError(
      `a table holds decimal numbers, but ${field.name} writes ${quoted(text)}: write a .mtx file`,
    );
  }
  function allRows(test: (i: number) => boolean): boolean {
    for (let i = 0; i < rows; i++) if (!test(i)) return false;
    return true;
  }
  const tooWide = (): Error =>
    new RangeError("its rows are too long to be read from a table: write a .mtx or .npy file");
  if (cols > MOST_COLUMNS) throw tooWide();

  // A point in the first cell shows that it starts no header, size line or column of row numbers.
  const top = Array.from({ length: cols }, (_, j) => cell(0, j));
  const mayBeHeader = countsUp(top) &&
    (top[0] !== "1" || (rows > 1 && top.every((_, j) => !isWhole(cell(1, j)))));
  const mayBeTriplets = cols === 3 && rows > 3 && top[2] === `${rows - 1}`;
  const mayBeIds = rows > 1 && cols > 1 &&
    allRows((i) => isCount(cell(i, 0)) && (i === 0 || +cell(i, 0) > +cell(i - 1, 0))) &&
    (rows > 2 || +cell(1, 0) === +top[0] + 1);
  const isDoubtful = mayBeHeader || mayBeTriplets || mayBeIds || mayBeSize(top, rows - 1);
  if (isDoubtful && isCount(top[0])) top[0] += ".0";
  // And a blank after the first comma shows that it is no decimal mark.
  const mayBeOneColumn = cols === 2 &&
    allRows((i) => ONE_OR_TWO.test((i === 0 ? top : [cell(i, 0), cell(i, 1)]).join(separator)));
  if (mayBeOneColumn) top[1] = ` ${top[1]}`;

  for (let i = 0; i < rows; i++) {
    for (let j = 0, length = 0; j < cols; j++) {
      const text = (i === 0 ? top[j] : cell(i, j)) + (j < cols - 1 ? separator : "\n");
      if ((length += text.length) > LONGEST_LINE) throw tooWide();
      yield text;
    }
  }
}
