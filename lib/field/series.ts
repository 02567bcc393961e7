// The elementary functions to any number of bits, for the fields that fp64 cannot serve. They take
// and give rational numbers, and sum Taylor series in fixed point: with P places, the integer n
// stands for n / 2^P. Nothing here depends on the engine's `Math` functions.
import {
  bitLength,
  dyadic,
  type Exact,
  exactDifference,
  exactOf,
  exactProduct,
  exactQuotient,
  exactSum,
  fraction,
} from "./exact.ts";

const ONE: Exact = { numerator: 1n, denominator: 1n, exponent: 0 };

/** Past 2^±FAR, a power of ten is kept apart and not multiplied out. */
const FAR = 16384;
/** No field holds the exponential of this, whose power of ten is still a safe integer. */
const LARGEST_ARGUMENT = 2.073e16;
/** An angle of more bits than this would need too many digits of π. */
const LONGEST_ANGLE = 65536;

const magnitude = (n: bigint): bigint => n < 0n ? -n : n;
const signOf = (x: Exact): number => x.numerator < 0n ? -1 : 1;

/** log₂|x|, to within 2. */
function sizeOf({ numerator, denominator, exponent }: Exact): number {
  const decades = Math.round(exponent * Math.LN10 / Math.LN2);
  return bitLength(numerator) - bitLength(denominator) + decades;
}

function fixed(x: Exact, places: number): bigint {
  const [numerator, denominator] = fraction(x);
  return (numerator << BigInt(places)) / denominator;
}

/** Enough places to see the third power of a small x. */
const placesFor = (x: Exact, bits: number): number => bits + 3 * Math.max(0, -sizeOf(x));

/** Whether a series in x is its first term, but for the side on which it lies. */
const isTiny = (x: Exact, bits: number): boolean => sizeOf(x) < -bits;

/** x, a very little larger in size for the side 1, and smaller for −1. */
const beside = (x: Exact, side: number, bits: number): Exact =>
  exactProduct(x, dyadic((1n << BigInt(20 * bits)) + BigInt(side), -20 * bits));

/** x within ±limit. */
function held(x: Exact, limit: number): Exact {
  const beyond = sizeOf(x) > 64 || magnitude(fixed(x, 0)) > limit;
  return beyond ? exactOf(signOf(x) * limit) : x;
}

/** atanh(n/d), or with the sign −1 atan(n/d), for |n/d| ≤ 1/3. */
function arctangent(n: bigint, d: bigint, sign: 1n | -1n, places: number): bigint {
  const above = sign * n * n, below = d * d;
  let sum = 0n;
  for (let power = (n << BigInt(places)) / d, k = 1n; power !== 0n; k += 2n) {
    sum += power / k;
    power = power * above / below;
  }
  return sum;
}

/** The constants, each to the numbers of places that were asked for, rounded up to a power of two. */
const constants = new Map<string, bigint>();

function constant(name: "ln2" | "ln10" | "halfPi", places: number): bigint {
  const kept = 1 << 32 - Math.clz32(places + 32), key = name + kept;
  let value = constants.get(key);
  if (value === undefined) {
    // ln 10 = 3 ln 2 + ln(5/4), and π comes from Machin's formula.
    value = name === "halfPi"
      ? 8n * arctangent(1n, 5n, -1n, kept) - 2n * arctangent(1n, 239n, -1n, kept)
      : 2n * arctangent(1n, 3n, 1n, kept);
    if (name === "ln10") value = 3n * value + 2n * arctangent(1n, 9n, 1n, kept);
    constants.set(key, value);
  }
  return value >> BigInt(kept - places);
}

/** The first `count` digits of 2/π, each of `width` bits. */
export function twoOverPi(width: number, count: number): number[] {
  const places = width * count + 64;
  const all = (1n << BigInt(2 * places)) / constant("halfPi", places);
  const digit = (j: number): bigint => all >> BigInt(places - width * (j + 1));
  return Array.from({ length: count }, (_, j) => Number(BigInt.asUintN(width, digit(j))));
}

function exp(bits: number, x: Exact): Exact {
  if (isTiny(x, bits)) return beside(ONE, signOf(x), bits);
  const places = placesFor(x, bits) + 64, shift = BigInt(places), isFar = sizeOf(x) > 14;
  const whole = fixed(held(x, LARGEST_ARGUMENT), places);
  const step = constant(isFar ? "ln10" : "ln2", places), k = whole / step, r = whole - k * step;
  let sum = 0n;
  for (let term = 1n << shift, n = 1n; term !== 0n; term = (term * r >> shift) / n++) sum += term;
  return isFar ? { ...dyadic(sum, -places), exponent: Number(k) } : dyadic(sum, Number(k) - places);
}

function expm1(bits: number, x: Exact): Exact {
  if (isTiny(x, bits)) return beside(x, signOf(x), bits);
  const near = held(x, bits);
  if (near === x) return exactDifference(exp(bits, x), ONE);
  return signOf(x) > 0 ? exp(bits, x) : beside(exactOf(-1), -1, bits);
}

function tanh(bits: number, x: Exact): Exact {
  if (isTiny(x, bits)) return beside(x, -1, bits);
  if (held(x, bits) !== x) return beside(exactOf(signOf(x)), -1, bits);
  const power = exp(bits, exactSum(x, x));
  return exactQuotient(exactDifference(power, ONE), exactSum(power, ONE));
}

/** log(n/d) = 2 atanh((n − d)/(n + d)), after a power of two has brought n/d near 1. */
function log(bits: number, x: Exact): Exact {
  const decades = Math.abs(sizeOf(x)) > FAR ? x.exponent : 0;
  let [n, d] = fraction({ ...x, exponent: x.exponent - decades });
  const k = n < 2n * d && d < 2n * n ? 0 : bitLength(n) - bitLength(d);
  if (k > 0) d <<= BigInt(k);
  else n <<= BigInt(-k);
  const places = placesFor({ numerator: n - d, denominator: n + d, exponent: 0 }, bits) + 16;
  let sum = 2n * arctangent(n - d, n + d, 1n, places);
  if (k !== 0) sum += BigInt(k) * constant("ln2", places);
  if (decades !== 0) sum += BigInt(decades) * constant("ln10", places);
  return dyadic(sum, -places);
}

function log1p(bits: number, x: Exact): Exact {
  if (isTiny(x, bits)) return beside(x, -signOf(x), bits);
  return log(bits, sizeOf(x) > bits ? x : exactSum(x, ONE));
}

/** sin(x + quarters · π/2) */
function shiftedSine(bits: number, x: Exact, quarters: 0n | 1n): Exact {
  if (isTiny(x, bits)) return beside(quarters ? ONE : x, -1, bits);
  const size = Math.max(sizeOf(x), 0);
  if (size > LONGEST_ANGLE) {
    throw new RangeError(
      `An angle near 2^${size} is too large for a sine or cosine: keep it below 2^${LONGEST_ANGLE}`,
    );
  }
  // Beside a multiple of π/2 the first bits cancel, and more are needed.
  for (let places = placesFor(x, bits) + 32;; places *= 2) {
    const whole = fixed(x, places + size), halfPi = constant("halfPi", places + size);
    const k = (2n * whole + BigInt(signOf(x)) * halfPi) / (2n * halfPi);
    const r = whole - k * halfPi >> BigInt(size), shift = BigInt(places);
    if (2 * bitLength(r) < places + bits) continue;
    const quadrant = k + quarters & 3n, isCosine = (quadrant & 1n) === 1n, square = r * r >> shift;
    let sum = 0n, term = isCosine ? 1n << shift : r;
    for (let n = isCosine ? 1n : 2n; term !== 0n; n += 2n) {
      sum += term;
      term = -(term * square >> shift) / (n * (n + 1n));
    }
    return dyadic(quadrant < 2n ? sum : -sum, -places);
  }
}

function lowestTerms(x: Exact): [bigint, bigint] {
  const [n, d] = fraction(x);
  let divisor = magnitude(n);
  for (let rest = d; rest !== 0n;) [divisor, rest] = [rest, divisor % rest];
  return [n / divisor, d / divisor];
}

/** The whole number whose power of this degree is n, if there is one (Newton's method). */
function wholeRoot(n: bigint, degree: bigint): bigint | undefined {
  if (n === 1n) return n;
  const length = BigInt(bitLength(n));
  if (degree >= length) return undefined;
  for (let root = 1n << length / degree + 1n;;) {
    const next = ((degree - 1n) * root + n / root ** (degree - 1n)) / degree;
    if (next >= root) return root ** degree === n ? root : undefined;
    root = next;
  }
}

/** xʸ for a positive x, if it is rational and of a moderate length. */
function rationalPower(x: Exact, y: Exact): Exact | undefined {
  if (Math.abs(sizeOf(x)) > FAR || Math.abs(sizeOf(y)) > 64) return undefined;
  const [n, d] = lowestTerms(x);
  const [power, degree] = lowestTerms(y), count = magnitude(power);
  const top = wholeRoot(n, degree), bottom = top && wholeRoot(d, degree);
  if (!top || !bottom || Number(count) * bitLength(top | bottom) > FAR) return undefined;
  const [above, below] = power > 0n ? [top, bottom] : [bottom, top];
  return { numerator: above ** count, denominator: below ** count, exponent: 0 };
}

/** y modulo 2, if y is whole. */
export function parity(y: Exact): 0 | 1 | undefined {
  if (sizeOf(y) < -2) return undefined;
  // More factors of ten change nothing.
  const [n, d] = fraction({ ...y, exponent: Math.min(y.exponent, bitLength(y.denominator) + 1) });
  return n % d !== 0n ? undefined : n / d % 2n === 0n ? 0 : 1;
}

/**
 * The functions with a relative error of about 2^−bits, for nonzero operands inside their domains,
 * and a positive base other than 1. A result that all but equals ±1 or the operand lies on the right side of it.
 */
export const SERIES: Readonly<Record<string, (bits: number, ...operands: Exact[]) => Exact>> = {
  exp,
  expm1,
  log,
  log1p,
  pow: (bits, x, y) => rationalPower(x, y) ?? exp(bits, exactProduct(y, log(bits + 64, x))),
  sin: (bits, x) => shiftedSine(bits, x, 0n),
  cos: (bits, x) => shiftedSine(bits, x, 1n),
  tanh,
};
