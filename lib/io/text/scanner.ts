// Walks through the words and lines of a text file, byte by byte.
import { MatrixFileError } from "../errors.ts";
import type { Contents } from "../source.ts";
import type { Batch } from "./batch.ts";
import { decode } from "./lines.ts";
import { LONGEST_WORD } from "./value.ts";

const TAB = 9, LF = 10, CR = 13, SPACE = 32, PERCENT = 37, ZERO = 48;

/** So many digits make an integer that fp64 holds exactly. */
const EXACT_DIGITS = 15;

const isBlank = (byte: number): boolean => byte === SPACE || byte === TAB;
const endsWord = (byte: number): boolean => isBlank(byte) || byte === LF || byte === CR;

/** A cursor over lines of words, with any line ending. A word that starts with % is a comment. */
export class Scanner {
  /** The line of the cursor, from 1. */
  line = 1;
  readonly #name: string;
  #bytes: Uint8Array;
  #at = 0;
  /** The lines without a word that have been passed since `line`. */
  #passed = 0;

  constructor({ name, bytes }: Contents) {
    this.#name = name;
    this.#bytes = bytes;
  }

  /** Goes on with the next lines of the file, once `findWord` has found no more in these. */
  continueWith(bytes: Uint8Array): void {
    this.#bytes = bytes;
    this.#at = 0;
  }

  /** An error on the present line. */
  error(problem: string, options?: ErrorOptions): MatrixFileError {
    return new MatrixFileError(this.#name, problem, { ...options, line: this.line });
  }

  /** The byte at `at`. The file ends as a line does. */
  #byte(at: number): number {
    return at < this.#bytes.length ? this.#bytes[at] : LF;
  }

  /** Moves to the next word on this line, and says whether there is one. */
  hasWord(): boolean {
    let at = this.#at, byte = this.#byte(at);
    while (isBlank(byte)) byte = this.#byte(++at);
    this.#at = at;
    return byte !== LF && byte !== CR && byte !== PERCENT;
  }

  /**
   * Moves to the next word, past empty lines and, unless they are wanted, comments. If there is
   * none it returns false, and `line` stays as it was.
   */
  findWord(wantsComments = false): boolean {
    const bytes = this.#bytes;
    let line = this.line + this.#passed, inComment = false;
    for (let at = this.#at; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte === LF || byte === CR) {
        // CR LF is one ending, and so is the CR CR LF that a text-mode copy makes of it.
        if (byte === CR && bytes[at + 1] === CR && bytes[at + 2] === LF) at++;
        if (byte === CR && bytes[at + 1] === LF) at++;
        line++;
        inComment = false;
      } else if (byte === PERCENT && !wantsComments) {
        inComment = true;
      } else if (!inComment && !isBlank(byte)) {
        this.#at = at;
        this.line = line;
        this.#passed = 0;
        return true;
      }
    }
    this.#at = bytes.length;
    this.#passed = line - this.line;
    return false;
  }

  /** Moves to the end of this line. */
  skipLine(): void {
    for (let byte; (byte = this.#byte(this.#at)) !== LF && byte !== CR;) this.#at++;
  }

  /** Takes the word at the cursor. Of an overlong one it takes the start, and marks it with "…". */
  word(): string {
    const start = this.#at;
    let text = "", at = start, allBits = 0;
    for (let byte; !endsWord(byte = this.#byte(at)) && at - start < LONGEST_WORD; at++) {
      text += String.fromCharCode(byte);
      allBits |= byte;
    }
    this.#at = at;
    if (allBits > 127) text = decode(this.#bytes.subarray(start, at));
    return endsWord(this.#byte(at)) ? text : `${text}…`;
  }

  /** Takes the word at the cursor if it is a few digits. If not, it returns −1 and stays. */
  count(): number {
    let at = this.#at, value = 0, digit;
    for (; (digit = this.#byte(at) - ZERO) >>> 0 < 10; at++) value = 10 * value + digit;
    if (at === this.#at || at - this.#at > EXACT_DIGITS || !endsWord(digit + ZERO)) return -1;
    this.#at = at;
    return value;
  }

  /**
   * Takes up to `most` ordinary lines from the cursor into `batch`, and gives their number. The
   * caller moves `line` on as it goes through them.
   */
  takeLines(batch: Batch, most: number): number {
    const count = batch.read(this.#at, most);
    if (count > 0) this.#at = batch.end;
    return count;
  }
}
