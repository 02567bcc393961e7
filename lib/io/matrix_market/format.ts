// A matrix as the text of a Matrix Market file.
import { type Field, isZero } from "../../field/mod.ts";
import { entry, SparseMatrix, type Stored, type View } from "../../matrix/mod.ts";
import { printable, quoted } from "../printable.ts";
import { LONGEST_WORD, tooLong } from "../text/value.ts";
import type { Header } from "./parse.ts";

/**
 * The lines of the file. Without a `layout`, a dense matrix is listed by coordinates if under a
 * quarter of it is nonzero.
 */
export function* formatMatrixMarket<T>(
  A: Stored<T>,
  layout: Header["layout"] | undefined,
  comment: string | undefined,
): Generator<string> {
  const { field, rows, cols } = A, isSparse = A instanceof SparseMatrix;
  const listed = isSparse ? A.nonzeros : layout === "array" ? 0 : countListed(A);
  layout ??= isSparse || 4 * listed < rows * cols ? "coordinate" : "array";
  const isArray = layout === "array";

  yield `%%MatrixMarket matrix ${layout} real general\n`;
  for (const line of [...comment?.split(/\r\n?|\n/) ?? [], `field: ${field.name}`]) {
    for (const part of folded(printable(line))) yield `% ${part}\n`;
  }
  yield isArray ? `${rows} ${cols}\n` : `${rows} ${cols} ${listed}\n`;
  for (const [i, j, value] of isSparse && !isArray ? A.entries() : byColumns(A, isArray)) {
    yield isArray ? `${word(field, value)}\n` : `${i + 1} ${j + 1} ${word(field, value)}\n`;
  }
}

/** The format allows 1024 characters to a line. Readers in C count bytes, and "% " and the ending. */
const COMMENT_BYTES = 1024 - 3;

/** A comment in parts that each fit on a line, cut after a blank where there is one. */
function* folded(text: string): Generator<string> {
  const encoder = new TextEncoder(), room = new Uint8Array(COMMENT_BYTES);
  for (;;) {
    const { read } = encoder.encodeInto(text.slice(0, COMMENT_BYTES + 1), room);
    if (read === text.length) return yield text;
    const end = text.lastIndexOf(" ", read - 1) + 1 || read;
    yield text.slice(0, end);
    text = text.slice(end);
  }
}

/** All entries, or those that coordinates list, column after column. */
function* byColumns<T>(A: Stored<T>, all: boolean): Generator<[number, number, T]> {
  for (let j = 0; j < A.cols; j++) {
    for (let i = 0; i < A.rows; i++) {
      const value = A.get(i, j);
      if (all || isListed(A.field, value)) yield [i, j, value];
    }
  }
}

/** An entry that is left out comes back as +0, so −0 is listed. */
function isListed<T>(field: Field<T>, value: T): boolean {
  return !isZero(field, value) || Object.is(field.toNumber(value), -0);
}

function countListed<T>(A: View<T>): number {
  let count = 0;
  for (let j = 0; j < A.cols; j++) {
    for (let i = 0; i < A.rows; i++) if (isListed(A.field, entry(A, i, j))) count++;
  }
  return count;
}

function word<T>(field: Field<T>, value: T): string {
  const text = field.format(value);
  if (text.length > LONGEST_WORD) throw tooLong(text);
  if (/^[^\s%]\S*$/.test(text)) return text;
  throw new TypeError(
    `A value in a file is one word, but the format method of ${field.name} gives ${quoted(text)}`,
  );
}
