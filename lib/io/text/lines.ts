// From the bytes of a text, in any usual encoding, to its lines.
import { MatrixFileError } from "../errors.ts";
import { sizeText } from "../limits.ts";
import type { Contents } from "../source.ts";

/** Text is decoded in pieces, as one string could not hold a large file. */
const PIECE = 2 ** 16;

/** Text in UTF-16 or with a byte-order mark as plain UTF-8. Other bytes are left as they are. */
export function asUtf8(bytes: Uint8Array): Uint8Array {
  const [a, b, c] = bytes;
  if (a === 0xef && b === 0xbb && c === 0xbf) return bytes.subarray(3);
  // Without a mark, UTF-16 shows by the zero half of its first character.
  const little = (a === 0xff && b === 0xfe) || (a > 0 && b === 0);
  const big = (a === 0xfe && b === 0xff) || (a === 0 && b > 0);
  if (!little && !big) return bytes;

  const decoder = new TextDecoder(little ? "utf-16le" : "utf-16be"), encoder = new TextEncoder();
  const utf8 = new Uint8Array(3 * Math.ceil(bytes.length / 2));
  let length = 0;
  for (let at = 0; at < bytes.length; at += PIECE) {
    const stream = at + PIECE < bytes.length;
    const text = decoder.decode(bytes.subarray(at, at + PIECE), { stream });
    length += encoder.encodeInto(text, utf8.subarray(length)).written;
  }
  return utf8.subarray(0, length);
}

const strict = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Bytes as text. Digits are the same in every code page, so the commonest stands in for all. */
export function decode(bytes: Uint8Array): string {
  try {
    return strict.decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

const LF = 10, CR = 13;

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
