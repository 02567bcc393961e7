// Exact work on numbers: the bits of an fp64 number, the errors of its operations, rational
// arithmetic on BigInt, and decimal text. The fields build their correct rounding on these.

/** The rational number numerator / denominator · 10^exponent, with a positive denominator. */
export interface Exact {
  /** Carries the sign. */
  readonly numerator: bigint;
  /** Positive. */
  readonly denominator: bigint;
  /** A power of ten, kept apart so that 1e999999 stays small. */
  readonly exponent: number;
}

const double = /* @__PURE__ */ new Float64Array(1);
const words = /* @__PURE__ */ (() => new Uint32Array(double.buffer))();
/** Which of the two words holds the exponent, by the byte order of the machine. */
const HIGH = /* @__PURE__ */ (() => new Uint8Array(Uint16Array.of(1).buffer)[0])();

/** Every power of two in fp64. `2 ** k` is slow, and not exact in every engine. */
const POWERS = /* @__PURE__ */ (() => {
  const powers = new Float64Array(2098);
  powers[0] = Number.MIN_VALUE;
  for (let k = 1; k < powers.length; k++) powers[k] = 2 * powers[k - 1];
  return powers;
})();

/** 2^k for an integer k: 0 below the range of fp64 and Infinity above it. */
export function twoTo(k: number): number {
  return k < -1074 ? 0 : k > 1023 ? Infinity : POWERS[k + 1074];
}

/** Whether x is finite and not zero. */
export const isRegular = (x: number): boolean => x !== 0 && Number.isFinite(x);

/** ⌊log₂|x|⌋ for a finite, nonzero x. */
export function exponentOf(x: number): number {
  double[0] = x;
  const biased = (words[HIGH] >>> 20) & 0x7ff;
  return biased === 0 ? exponentOf(x * twoTo(64)) - 64 : biased - 1023;
}

/** The number of bits in |n|. */
export function bitLength(n: bigint): number {
  if (n === 0n) return 0;
  const hex = (n < 0n ? -n : n).toString(16);
  return 4 * hex.length + 28 - Math.clz32(parseInt(hex[0], 16));
}

/** A finite x as the pair (m, e) with x = m · 2^e and m an integer. */
export function decompose(x: number): [number, number] {
  if (x === 0) return [0, 0];
  const e = Math.max(exponentOf(x) - 52, -1074);
  return [x / twoTo(e), e];
}

// Error-free transformations: what an fp64 operation lost, exactly.

/** 2²⁷ + 1, which splits a significand into two halves (Veltkamp). */
const SPLITTER = 0x8000001;
const SPLIT_LIMIT = /* @__PURE__ */ twoTo(990);
const SHRINK = /* @__PURE__ */ twoTo(-64);

/** a + b − s, where s is the finite fp64 sum of a and b. */
export function sumError(a: number, b: number, s: number): number {
  return Math.abs(a) >= Math.abs(b) ? b - (s - a) : a - (s - b);
}

/** a · b − p, where p is the finite fp64 product (Dekker). Exact unless |p| < 2^−969. */
export function productError(a: number, b: number, p: number): number {
  if (Math.max(Math.abs(a), Math.abs(b), Math.abs(p)) > SPLIT_LIMIT) {
    if (!Number.isFinite(p)) return NaN;
    const [big, small] = Math.abs(a) > Math.abs(b) ? [a, b] : [b, a];
    return productError(big * SHRINK, small, p * SHRINK) / SHRINK;
  }
  const aSplit = SPLITTER * a, aHigh = aSplit - (aSplit - a), aLow = a - aHigh;
  const bSplit = SPLITTER * b, bHigh = bSplit - (bSplit - b), bLow = b - bHigh;
  return aHigh * bHigh - p + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/** a − q · b, where q is the fp64 quotient a / b, or q = b is the fp64 square root of a. */
export function remainder(a: number, q: number, b: number): number {
  const p = q * b;
  return a - p - productError(q, b, p);
}

// Exact rational arithmetic, for the rare operations that fp64 cannot decide.

const LONGEST_EXPONENT = 1_000_000;

/** m · 2^e. */
export function dyadic(m: bigint, e: number): Exact {
  return e >= 0
    ? { numerator: m << BigInt(e), denominator: 1n, exponent: 0 }
    : { numerator: m, denominator: 1n << BigInt(-e), exponent: 0 };
}

/** The value of a finite number. */
export function exactOf(x: number): Exact {
  if (Number.isInteger(x)) return dyadic(BigInt(x), 0);
  const [m, e] = decompose(x);
  return dyadic(BigInt(m), e);
}

/** x as a numerator and a denominator, with its power of ten multiplied out. */
export function fraction(x: Exact): [bigint, bigint] {
  const { numerator, denominator, exponent } = x;
  if (exponent === 0 || numerator === 0n) return [numerator, denominator];
  // A long numerator may make up for the exponent.
  const decades = Math.abs(exponent) > LONGEST_EXPONENT ? log2Exact(x) * Math.log10(2) : 0;
  if (Math.abs(decades) > LONGEST_EXPONENT) {
    throw new RangeError(
      `A number near 1e${Math.round(decades)} is too far from 1 to convert exactly: ` +
        "scale the data first",
    );
  }
  const power = 10n ** BigInt(Math.abs(exponent));
  return exponent > 0 ? [numerator * power, denominator] : [numerator, denominator * power];
}

/** a + b */
export function exactSum(a: Exact, b: Exact): Exact {
  const [p, q] = fraction(a), [r, s] = fraction(b);
  // Binary fractions divide one another's denominators, which then need not grow.
  if (s % q === 0n) return { numerator: p * (s / q) + r, denominator: s, exponent: 0 };
  return { numerator: p * s + r * q, denominator: q * s, exponent: 0 };
}

/** a − b */
export function exactDifference(a: Exact, b: Exact): Exact {
  return exactSum(a, { ...b, numerator: -b.numerator });
}

/** a · b */
export function exactProduct(a: Exact, b: Exact): Exact {
  return {
    numerator: a.numerator * b.numerator,
    denominator: a.denominator * b.denominator,
    exponent: a.exponent + b.exponent,
  };
}

/** a / b, for a nonzero b. */
export function exactQuotient(a: Exact, b: Exact): Exact {
  const sign = b.numerator < 0n ? -1n : 1n;
  return exactProduct(a, {
    numerator: sign * b.denominator,
    denominator: sign * b.numerator,
    exponent: -b.exponent,
  });
}

/** |n| as the pair (m, e) with m · 2^e ≈ |n|. */
function approximately(n: bigint): [number, number] {
  const dropped = Math.max(bitLength(n) - 64, 0);
  return [Math.abs(Number(n >> BigInt(dropped))), dropped];
}

/** log₂|x|, however large or small x is. */
export function log2Exact({ numerator, denominator, exponent }: Exact): number {
  if (numerator === 0n) return -Infinity;
  // The exponents cancel first, so that a long fraction loses no more accuracy than a short one.
  const [m, e] = approximately(numerator), [n, f] = approximately(denominator);
  return Math.log2(m / n) + (e - f) + exponent * Math.log2(10);
}

/** The sign of |a| − |b|, however far apart they are. */
export function compareSizes(a: Exact, b: Exact): number {
  const gap = log2Exact(a) - log2Exact(b);
  if (Math.abs(gap) > 1) return Math.sign(gap);
  const size = (x: Exact): Exact => x.numerator < 0n ? { ...x, numerator: -x.numerator } : x;
  return Math.sign(Number(exactDifference(size(a), size(b)).numerator));
}

/**
 * The first `bits` bits of a nonzero |x|: the pair (m, e) with m · 2^e ≈ |x|. The last bit of m is
 * set if anything was dropped, so rounding m to fewer bits is the same as rounding x.
 */
export function leadingBits(x: Exact, bits: number): [bigint, number] {
  let [numerator, denominator] = fraction(x);
  if (numerator < 0n) numerator = -numerator;
  const e = bitLength(numerator) - bitLength(denominator) - bits;
  if (e < 0) numerator <<= BigInt(-e);
  else denominator <<= BigInt(e);
  const m = numerator / denominator;
  const odd = m * denominator === numerator ? m : m | 1n;
  return bitLength(odd) > bits ? [(odd >> 1n) | (odd & 1n), e + 1] : [odd, e];
}

// Decimal text, read and written exactly.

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
