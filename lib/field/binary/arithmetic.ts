// Correctly rounded operations. Each finds its fp64 result and the part that fp64 lost, and turns
// to BigInt only where that part could underflow or the result could overflow.
import { ALL_DIGITS, parser, readNumber, writeDecimal, writeNumber } from "../exact/decimal.ts";
import { decompose, twoTo } from "../exact/bits.ts";
import { productError, remainder, sumError } from "../exact/error_free.ts";
import { exactOf, exactProduct, exactQuotient, exactSum } from "../exact/rational.ts";
import type { Exact, Field } from "../field.ts";
import type { Rounder } from "./rounder.ts";

const SAFE_LOW = twoTo(-900), SAFE_HIGH = twoTo(1000);

const isSafe = (x: number): boolean => Math.abs(x) > SAFE_LOW && Math.abs(x) < SAFE_HIGH;
const isRegular = (x: number): boolean => x !== 0 && Number.isFinite(x);

/** a + b rounded to odd: it compares with any shorter number as the exact sum does. */
function oddSum(a: number, b: number): number {
  const s = a + b, error = sumError(a, b, s);
  if (error === 0) return s;
  const [m, e] = decompose(s);
  if (m % 2 !== 0) return s;
  const shrinksBinade = Math.abs(m) === twoTo(52) && (error < 0) !== (s < 0);
  return s + Math.sign(error) * twoTo(shrinksBinade ? e - 1 : e);
}

/** The operations of the format that `rounder` rounds to. */
export function floatArithmetic(rounder: Rounder): Omit<Required<Field<number>>, "name"> {
  const { precision, rounding, largest, smallestNormal } = rounder.format;
  const productsAreExact = 2 * precision <= 53;
  const fromNumber = (x: number): number => rounder.round(x, 0);
  const fromExact = (x: Exact): number => rounder.roundExact(x);
  const parseExactly = parser(fromNumber, fromExact);

  function add(a: number, b: number): number {
    const s = a + b;
    if (isRegular(s)) return rounder.round(s, sumError(a, b, s));
    if (s === 0) return fromNumber(rounding === "down" ? -(-a - b) : s);
    if (!Number.isFinite(a) || !Number.isFinite(b)) return fromNumber(s);
    return fromExact(exactSum(exactOf(a), exactOf(b)));
  }

  function mul(a: number, b: number): number {
    const p = a * b;
    if (isSafe(p)) return rounder.round(p, productsAreExact ? 0 : productError(a, b, p));
    if (!isRegular(a) || !isRegular(b)) return fromNumber(p);
    return fromExact(exactProduct(exactOf(a), exactOf(b)));
  }

  function div(a: number, b: number): number {
    const q = a / b;
    if (isSafe(q) && isSafe(a)) return rounder.round(q, remainder(a, q, b) / b);
    if (!isRegular(a) || !isRegular(b)) return fromNumber(q);
    return fromExact(exactQuotient(exactOf(a), exactOf(b)));
  }

  function sqrt(a: number): number {
    if (!(a > 0 && a < Infinity)) return fromNumber(Math.sqrt(a));
    const scale = isSafe(a) ? 1 : twoTo(a < 1 ? 200 : -200);
    const scaled = a * scale * scale, root = Math.sqrt(scaled);
    // One Newton step gives the tail. Shrinking it keeps a near tie from passing for a tie.
    const tail = remainder(scaled, root, root) / (2 * root) * (1 - twoTo(-50));
    return rounder.round(root / scale, tail / scale);
  }

  function fma(a: number, b: number, c: number): number {
    const p = a * b;
    if (!isRegular(a) || !isRegular(b)) return add(p, c);
    if (!Number.isFinite(c)) return fromNumber(c);
    if (!isSafe(p) || Math.abs(c) >= SAFE_HIGH) {
      const exact = exactSum(exactProduct(exactOf(a), exactOf(b)), exactOf(c));
      return exact.numerator === 0n ? add(c, -c) : fromExact(exact);
    }
    const low = productError(a, b, p), high = p + c, carry = sumError(p, c, high);
    if (low === 0) return add(p, c);
    const middle = carry + low, s = high + middle;
    return rounder.round(s, oddSum(sumError(high, middle, s), sumError(carry, low, middle)));
  }

  function parse(text: string): number {
    const x = readNumber(text);
    // If x has more bits than any rounding threshold, no threshold lies between it and the text.
    const thresholdBits = precision + (rounding === "stochastic" ? 24 : 1);
    const decided = isSafe(x) && thresholdBits < 53 &&
      decompose(x)[0] % twoTo(53 - thresholdBits) !== 0;
    return decided ? fromNumber(x) : parseExactly(text);
  }

  return {
    unitRoundoff: twoTo(rounding === "nearest" ? -precision : 1 - precision),
    largest,
    smallestNormal,
    zero: 0,
    one: 1,
    fromNumber,
    toNumber: (x) => x,
    fromExact,
    toExact: exactOf,
    parse,
    // Only rounding to nearest reads the short form back as the same number.
    format: (x) =>
      rounding === "nearest" || !isRegular(x)
        ? writeNumber(x)
        : writeDecimal(exactOf(x), ALL_DIGITS),
    add,
    sub: (a, b) => add(a, -b),
    mul,
    div,
    sqrt,
    fma,
    neg: (a) => -a,
    abs: Math.abs,
    compare: (a, b) => a < b ? -1 : a > b ? 1 : a === b ? 0 : NaN,
  };
}
