// Exact rational arithmetic, for the rare operations that fp64 cannot decide.
import { bitLength, decompose } from "./bits.ts";
import type { Exact } from "../field.ts";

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
