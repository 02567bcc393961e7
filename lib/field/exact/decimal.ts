// Decimal text, read and written exactly.
import { fraction, log2Exact } from "./rational.ts";
import type { Exact } from "../field.ts";

const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i;
const SPECIAL = /^([+-]?)(?:(inf|infinity)|nan)$/i;

/** The value of decimal text: a number for a zero, an infinity or NaN, and otherwise exact. */
export function readDecimal(text: string): Exact | number {
  const trimmed = text.trim();
  const match = DECIMAL.exec(trimmed);
  if (match) {
    const [, sign, whole, decimals = "", power = "0"] = match;
    const numerator = BigInt(sign + whole + decimals);
    if (numerator === 0n) return sign === "-" ? -0 : 0;
    const limit = Number.MAX_SAFE_INTEGER;
    const exponent = Math.min(Math.max(Number(power) - decimals.length, -limit), limit);
    return { numerator, denominator: 1n, exponent };
  }
  const special = SPECIAL.exec(trimmed);
  if (special) return special[2] ? (special[1] === "-" ? -Infinity : Infinity) : NaN;
  throw new SyntaxError(`Cannot read ${JSON.stringify(text.slice(0, 60))} as a decimal number`);
}

/** A field's `parse`, given its two ways of rounding a value. */
export function parser<T>(
  fromNumber: (x: number) => T,
  fromExact: (x: Exact) => T,
): (text: string) => T {
  return (text) => {
    const value = readDecimal(text);
    return typeof value === "number" ? fromNumber(value) : fromExact(value);
  };
}

/** The nearest fp64 number to decimal text. `Number` alone would take "" and "0x1f" too. */
export function readNumber(text: string): number {
  if (DECIMAL.test(text)) return Number(text);
  const value = readDecimal(text);
  return typeof value === "number" ? value : Number(text);
}

/** `String(x)`, keeping the sign of zero. */
export function writeNumber(x: number): string {
  return Object.is(x, -0) ? "-0" : String(x);
}

/** A nonzero x rounded to about `digits` significant digits, laid out as `String` would. */
export function writeDecimal(x: Exact, digits: number): string {
  const scale = digits - 1 - Math.floor(log2Exact(x) * Math.log10(2));
  const [numerator, denominator] = fraction({ ...x, exponent: x.exponent + scale });
  const sign = numerator < 0n ? "-" : "";
  const all = String((2n * (sign ? -numerator : numerator) + denominator) / (2n * denominator));
  const point = all.length - scale;
  const kept = all.replace(/0+$/, "");
  if (point > 21 || point < -5) {
    const tail = kept.length > 1 ? `.${kept.slice(1)}` : "";
    return `${sign}${kept[0]}${tail}e${point > 0 ? "+" : ""}${point - 1}`;
  }
  if (point <= 0) return `${sign}0.${"0".repeat(-point)}${kept}`;
  if (point >= kept.length) return sign + kept.padEnd(point, "0");
  return `${sign}${kept.slice(0, point)}.${kept.slice(point)}`;
}

/** Enough digits for any sum of fp64 numbers to be written exactly. */
export const ALL_DIGITS = 1400;

/** Short text for a nonzero x that `readsBack` accepts, trying `digits` digits and then more. */
export function writeFaithfully(
  x: Exact,
  digits: number,
  readsBack: (text: string) => boolean,
): string {
  for (let extra = 0;; extra = 2 * extra + 1) {
    const text = writeDecimal(x, digits + extra);
    if (extra > ALL_DIGITS || readsBack(text)) return text;
  }
}
