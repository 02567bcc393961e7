// The fast way through a file of entries: many ordinary lines in one loop, from bytes to fp64
// without making a string.
import { doubleDouble } from "../../field/mod.ts";

/** The powers of ten that fp64 holds exactly. */
const EXACT_POWERS = Float64Array.from({ length: 23 }, (_, k) => Number(`1e${k}`));

/** With at most 30 digits, these exponents keep every term far from overflow and underflow. */
const WIDEST_EXPONENT = 230;
/** The high and low words of each power of ten, or zeros until it is first needed. */
const powers = new Float64Array(2 * (2 * WIDEST_EXPONENT + 1));

function fillPower(exponent: number, at: number): void {
  ({ hi: powers[at], lo: powers[at + 1] } = doubleDouble.parse(`1e${exponent}`));
}

/** Far above the error of the product below, about 2^−48 of half a unit in the last place. */
const TIE_MARGIN = 1 + 2 ** -30;
const SPLITTER = 2 ** 27 + 1;

/** a · b − p. Unlike `productError` it has no guard against overflow, so the engine inlines it. */
function lost(a: number, b: number, p: number): number {
  const aHigh = SPLITTER * a - (SPLITTER * a - a), bHigh = SPLITTER * b - (SPLITTER * b - b);
  return aHigh * bHigh - p + aHigh * (b - bHigh) + (a - aHigh) * bHigh + (a - aHigh) * (b - bHigh);
}

/**
 * The fp64 number nearest to (head · 10^tailDigits + tail) · 10^exponent, or NaN if that takes
 * more work. `head` and `tail` are integers of at most 15 digits.
 */
function nearestNumber(
  head: number,
  tail: number,
  tailDigits: number,
  exponent: number,
): number {
  const shift = EXACT_POWERS[tailDigits], shifted = head * shift, hi = shifted + tail;
  // Both factors are exact, so there is one rounding (Clinger's fast path).
  if (hi < 1e15 && Math.abs(exponent) < EXACT_POWERS.length) {
    return exponent < 0 ? hi / EXACT_POWERS[-exponent] : hi * EXACT_POWERS[exponent];
  }
  if (Math.abs(exponent) > WIDEST_EXPONENT) return NaN;
  const at = 2 * (exponent + WIDEST_EXPONENT);
  if (powers[at] === 0) fillPower(exponent, at);

  const lo = lost(head, shift, shifted) + (tail - (hi - shifted));
  const power = powers[at], product = hi * power;
  const rest = lost(hi, power, product) + (hi * powers[at + 1] + lo * power);
  const nearest = product + rest;
  return nearest + (rest - (nearest - product)) * TIE_MARGIN === nearest ? nearest : NaN;
}

const TAB = 9, LF = 10, CR = 13, SPACE = 32, PLUS = 43, MINUS = 45, POINT = 46, ZERO = 48;
const LOWER_CASE = 32, D = 100, E = 101;

/** The lines of a batch. */
const CAPACITY = 512;
/** So many digits make an integer that fp64 holds exactly, or one that 31 bits do. */
const EXACT_DIGITS = 15, INDEX_DIGITS = 9;

/**
 * The numbers on some lines that follow one another. Each has a few indices, and perhaps a value.
 */
export class Batch {
  /** Those of line k start at k · `indexCount`. */
  readonly indices: Int32Array;
  /** The nearest fp64 numbers. */
  readonly values: Float64Array = new Float64Array(CAPACITY);
  /** Where the last line that was read ends. */
  end = 0;
  readonly #bytes: Uint8Array;
  readonly #view: DataView;
  /** A line that starts before this also ends early enough to be read four bytes at a time. */
  readonly #limit: number;

  constructor(bytes: Uint8Array, readonly indexCount: number, readonly hasValues: boolean) {
    this.indices = new Int32Array(indexCount * CAPACITY);
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#limit = bytes.subarray(0, -4).findLastIndex((byte) => byte === LF || byte === CR);
  }

  /**
   * Reads up to `most` lines from `at`, and gives their number. It stops before any line that is
   * out of the ordinary, such as a blank one, a fault, or a number that is hard to round.
   */
  read(at: number, most: number): number {
    const bytes = this.#bytes, view = this.#view, limit = this.#limit;
    const { indices, values, indexCount, hasValues } = this, room = Math.min(most, CAPACITY);
    let count = 0;
    for (; count < room && at < limit; count++) {
      let byte = bytes[at];
      while (byte === SPACE || byte === TAB) byte = bytes[++at];

      for (let k = 0; k < indexCount; k++) {
        const start = at;
        let index = 0;
        for (; byte >= ZERO && byte <= ZERO + 9; byte = bytes[++at]) {
          index = 10 * index + byte - ZERO | 0;
        }
        if (at === start || at - start > INDEX_DIGITS || byte > SPACE) return count;
        indices[count * indexCount + k] = index;
        while (byte === SPACE || byte === TAB) byte = bytes[++at];
      }

      if (hasValues) {
        // Signs are random, so a branch on them would be mispredicted.
        const isNegative = +(byte === MINUS);
        at += isNegative | +(byte === PLUS);
        const start = at;
        let head = 0, tail = 0, tailDigits = 0, point = -1;
        let digit = bytes[at] ^ ZERO;
        for (; digit < 10; digit = bytes[++at] ^ ZERO) head = 10 * head + digit;
        if (at - start > EXACT_DIGITS) return count;
        if (digit === (POINT ^ ZERO)) {
          point = at++;
          // Four digits at a time, joined in pairs and then as a whole, while `head` stays exact.
          for (; head < 1e11; at += 4) {
            const word = view.getInt32(at, true) ^ 0x30303030;
            if ((((word + 0x06060606) | word) & 0xf0f0f0f0) !== 0) break;
            const pairs = (Math.imul(word, 10) + (word >> 8)) & 0x00ff00ff;
            head = 1e4 * head + (Math.imul(pairs, 100 << 16 | 1) >> 16);
          }
          const rest = at;
          for (; (digit = bytes[at] ^ ZERO) < 10; at++) tail = 10 * tail + digit;
          tailDigits = at - rest;
        }
        if (at - start === (point < 0 ? 0 : 1) || tailDigits > EXACT_DIGITS) return count;

        let exponent = point < 0 ? 0 : point + 1 - at;
        byte = bytes[at];
        if ((byte | LOWER_CASE) === E || (byte | LOWER_CASE) === D) {
          byte = bytes[++at];
          const direction = byte === MINUS ? -1 : 1;
          if (byte === MINUS || byte === PLUS) byte = bytes[++at];
          const first = at;
          let power = 0;
          for (; byte >= ZERO && byte <= ZERO + 9; byte = bytes[++at]) {
            power = 10 * power + byte - ZERO | 0;
          }
          if (at === first || at - first > INDEX_DIGITS) return count;
          exponent += direction * power;
        }
        const size = nearestNumber(head, tail, tailDigits, exponent);
        if (Number.isNaN(size)) return count;
        values[count] = size * (1 - 2 * isNegative);
        while (byte === SPACE || byte === TAB) byte = bytes[++at];
      }

      const end = at;
      if (byte === CR && bytes[at + 1] === CR && bytes[at + 2] === LF) at++;
      if (byte === CR && bytes[at + 1] === LF) at++;
      if (byte !== LF && byte !== CR) return count;
      this.end = end;
      at++;
    }
    return count;
  }
}
