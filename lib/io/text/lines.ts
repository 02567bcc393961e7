import { MatrixFileError } from "../errors.ts";
import { sizeText } from "../limits.ts";
import type { Contents } from "../source.ts";
import { decode } from "./encoding.ts";

const LF = 10, CR = 13;

/** Text is decoded in pieces, as one string could not hold a large file. */
const PIECE = 2 ** 16;

/** Half of what a string can hold. */
export const LONGEST_LINE = 2 ** 28;

/** CR CR LF is what a text-mode copy makes of CR LF. */
const ENDING = /\r\r\n|\r\n?|\n/;

/** A cursor over the lines of a text, with any line ending. */
export class Lines {
  /** The number of the line that was last taken, from 1. */
  line = 0;
  readonly #file: Contents;
  #at = 0;
  #ahead: string[] = [];
  #isUnended = false;

  constructor(file: Contents) {
    this.#file = file;
  }

  /** An error on the line that was last taken. */
  error(problem: string, options?: ErrorOptions): MatrixFileError {
    return new MatrixFileError(this.#file.name, problem, { ...options, line: this.line });
  }

  /** Whether the file stops within the line that was last taken. */
  get isCut(): boolean {
    return this.#isUnended && this.#ahead.length === 0;
  }

  /** Takes the next line, if there is one. */
  next(): string | undefined {
    if (this.#ahead.length === 0 && !this.#decodePiece()) return undefined;
    this.line++;
    return this.#ahead.pop();
  }

  /** Takes the next line that is not blank. */
  nextFilled(): string | undefined {
    for (let text; (text = this.next()) !== undefined;) if (/\S/.test(text)) return text;
  }

  #decodePiece(): boolean {
    const { name, bytes } = this.#file, start = this.#at;
    if (start === bytes.length) return false;
    let end = Math.min(start + PIECE, bytes.length - 1);
    while (end < bytes.length && bytes[end] !== LF && bytes[end] !== CR) {
      if (++end - start <= LONGEST_LINE + PIECE) continue;
      throw new MatrixFileError(name, `it has a line of over ${sizeText(LONGEST_LINE)}`);
    }
    this.#isUnended = end === bytes.length;
    if (bytes[end] === CR && bytes[end + 1] === CR && bytes[end + 2] === LF) end++;
    if (bytes[end] === CR && bytes[end + 1] === LF) end++;
    this.#at = Math.min(end + 1, bytes.length);

    const lines = decode(bytes.subarray(start, this.#at)).split(ENDING);
    if (!this.#isUnended) lines.pop();
    this.#ahead = lines.reverse();
    return true;
  }
}
