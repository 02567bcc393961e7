// The elementary functions of binary formats, before their one rounding. They have no branch on a
// value, so that a kernel can run them on vectors. Each reduces its argument and sums a Taylor
// series, as in Muller, "Elementary Functions: Algorithms and Implementation".
import type { BinaryFormat } from "./binary.ts";
import {
  type Doubles,
  fastTwoSum,
  type Pair,
  pairProduct,
  pairQuotient,
  pairSum,
  polynomial,
  selectPair,
  twoProduct,
  twoSum,
  upperHalf,
} from "./doubles.ts";
import { twoTo } from "./exact.ts";
import { twoOverPi } from "./series.ts";

/**
 * A result to be rounded as `Rounder.round(head, tail)` does. There is no tail where the format has
 * no use for one. Beside a head that is zero or not finite, the tail is zero or NaN.
 */
export type Unrounded<V> = readonly [head: V] | Pair<V>;

/** A function of members of `format`, for which `isApproximated` must hold. */
export type Approximation = <V, M>(
  d: Doubles<V, M>,
  format: BinaryFormat,
  ...operands: V[]
) => Unrounded<V>;

/** Whether the format rounds as fp64 does, or leaves fp64 bits and range to spare. */
export function isApproximated({ precision, emax, emin, rounding }: BinaryFormat): boolean {
  if (precision === 53) return rounding === "nearest";
  return precision <= 51 && emax <= 480 && precision - emin <= 480;
}

/** Whether a relative error of 2⁻⁴⁵ is small enough, which plain fp64 can give. */
const isShort = (format: BinaryFormat): boolean => format.precision <= 24;

/** A short format needs a tail only to tell on which side of one of its numbers a result lies. */
const needsTail = (format: BinaryFormat): boolean =>
  isShort(format)
    ? format.rounding !== "nearest" && format.rounding !== "stochastic"
    : format.precision < 53;

/** ln 2 as a head so short that its product with an exponent is exact, and the rest. */
const LN2_HEAD = 0.6931471803691238, LN2_TAIL = 1.9082149292705877e-10;

/** π/2 in parts, all but the last of 33 bits, and as a pair. */
const HALF_PI_PARTS = [
  1.5707963267341256,
  6.077100506303966e-11,
  2.0222662487111665e-21,
  8.4784276603689e-32,
];
const HALF_PI = [1.5707963267948966, 6.123233995736766e-17];

/** The Taylor coefficients ±1/n! for n = first, first + step, …; with a step of 2 they alternate. */
function taylor(first: number, step: 1 | 2): number[] {
  const coefficients = [];
  for (let n = 1, factorial = 1; n <= 22; factorial *= ++n) {
    const sign = step === 2 && n % 4 >= 2 ? -1 : 1;
    if (n >= first && (n - first) % step === 0) coefficients.push(sign / factorial);
  }
  return coefficients;
}

/** The coefficients of t^(2j+1) in 2 atanh(t/2), for j = first, first + 1, … */
function atanhSeries(first: number): number[] {
  return Array.from({ length: 12 }, (_, i) => twoTo(-2 * (first + i)) / (2 * (first + i) + 1));
}

// Each is named for the power at which it starts.
const EXP_2 = /* @__PURE__ */ taylor(2, 1), EXP_3 = /* @__PURE__ */ taylor(3, 1);
const SIN_3 = /* @__PURE__ */ taylor(3, 2), COS_4 = /* @__PURE__ */ taylor(4, 2);
const LOG_3 = /* @__PURE__ */ atanhSeries(1), LOG_5 = /* @__PURE__ */ atanhSeries(2);

/** A square is held above this, so that a cube keeps its sign and does not underflow. */
const LEAST_SQUARE = 1e-60;

/** The result of a function that is x itself at ±0. */
function throughZero<V, M>(d: Doubles<V, M>, format: BinaryFormat, x: V, y: Pair<V>): Unrounded<V> {
  const head = d.select(d.eq(x, 0), x, y[0]);
  return needsTail(format) ? [head, y[1]] : [head];
}

const times = <V, M>(d: Doubles<V, M>, x: Pair<V>, factor: V): Pair<V> => [
  d.mul(x[0], factor),
  d.mul(x[1], factor),
];

// Exponentials: eˣ = 2ᵏ eʳ with r = x − k ln 2 (Cody and Waite).

/** x within limits past which every eˣ rounds alike, also at random. */
function heldForExp<V, M>(d: Doubles<V, M>, format: BinaryFormat, x: V): V {
  const least = format.emin - format.precision - 32, most = format.emax + 2;
  return d.min(d.max(x, least * Math.LN2), most * Math.LN2);
}

const octaves = <V, M>(d: Doubles<V, M>, x: V): V => d.nearest(d.mul(x, Math.LOG2E));

/** eʳ − 1 to 45 bits. */
function shortExpm1<V, M>(d: Doubles<V, M>, x: V, k: V): Pair<V> {
  const r = d.sub(d.sub(x, d.mul(k, LN2_HEAD)), d.mul(k, LN2_TAIL));
  return fastTwoSum(d, r, d.mul(d.mul(r, r), polynomial(d, r, EXP_2, 9)));
}

/** eʳ − 1 to 56 bits. x may have a tail. */
function carefulExpm1<V, M>(d: Doubles<V, M>, x: V, k: V, tail?: V): Pair<V> {
  const rest = d.mul(k, -LN2_TAIL);
  const [r, low] = twoSum(
    d,
    d.sub(x, d.mul(k, LN2_HEAD)),
    tail === undefined ? rest : d.add(rest, tail),
  );
  const [square, error] = twoProduct(d, r, r), [q, carry] = fastTwoSum(d, r, d.mul(square, 0.5));
  const cubic = d.mul(d.mul(square, r), polynomial(d, r, EXP_3, 11));
  const small = d.add(d.add(carry, d.mul(error, 0.5)), d.add(low, d.mul(low, q)));
  return fastTwoSum(d, q, d.add(cubic, small));
}

const reducedExpm1 = <V, M>(d: Doubles<V, M>, format: BinaryFormat, x: V, k: V): Pair<V> =>
  isShort(format) ? shortExpm1(d, x, k) : carefulExpm1(d, x, k);

function onePlus<V, M>(d: Doubles<V, M>, q: Pair<V>): Pair<V> {
  const sum = fastTwoSum(d, d.constant(1), q[0]);
  return fastTwoSum(d, sum[0], d.add(sum[1], q[1]));
}

/** 2ᵏ y. In fp64 it takes two steps, since 2ᵏ may be out of range where the result is not. */
function scaled<V, M>(d: Doubles<V, M>, format: BinaryFormat, y: V, k: V): V {
  if (format.precision < 53) return d.mul(y, d.twoTo(k));
  const half = d.floor(d.mul(k, 0.5));
  return d.mul(d.mul(y, d.twoTo(half)), d.twoTo(d.sub(k, half)));
}

function exp<V, M>(d: Doubles<V, M>, format: BinaryFormat, x: V): Unrounded<V> {
  const held = heldForExp(d, format, x), k = octaves(d, held);
  const q = reducedExpm1(d, format, held, k);
  if (!needsTail(format)) {
    return [scaled(d, format, isShort(format) ? d.add(q[0], 1) : onePlus(d, q)[0], k)];
  }
  const y = times(d, onePlus(d, q), d.twoTo(k));
  return selectPair(d, d.eq(d.abs(x), Infinity), [d.max(x, 0), 0], y);
}

/** Below this, eˣ is far less than the last place of 1 in any format. */
const NEGLIGIBLE = -70;

/** eˣ − 1 = 2ᵏ ((1 − 2⁻ᵏ) + (eʳ − 1)), for an x that is held within range. */
function heldExpm1<V, M>(d: Doubles<V, M>, format: BinaryFormat, x: V): Pair<V> {
  const k = octaves(d, x), q = reducedExpm1(d, format, x, k);
  const one = d.constant(1), power = d.twoTo(d.neg(d.min(k, 200)));
  const y: Pair<V> = isShort(format) && !needsTail(format)
    ? [d.add(d.sub(one, power), q[0]), d.constant(0)]
    : pairSum(d, twoSum(d, one, d.neg(power)), q);
  return [scaled(d, format, y[0], k), scaled(d, format, y[1], k)];
}

function expm1<V, M>(d: Doubles<V, M>, format: BinaryFormat, x: V): Unrounded<V> {
  let y = heldExpm1(d, format, d.min(d.max(x, NEGLIGIBLE), (format.emax + 2) * Math.LN2));
  if (needsTail(format)) y = selectPair(d, d.eq(d.abs(x), Infinity), [d.max(x, -1), 0], y);
  return throughZero(d, format, x, y);
}

/** tanh |x| = −q / (2 + q) with q = e^(−2|x|) − 1. */
function tanh<V, M>(d: Doubles<V, M>, format: BinaryFormat, x: V): Unrounded<V> {
  const size = d.abs(x), q = heldExpm1(d, format, d.max(d.mul(size, -2), NEGLIGIBLE));
  const zero = d.constant(0);
  let y: Pair<V> = isShort(format) && !needsTail(format)
    ? [d.div(q[0], d.add(q[0], 2)), zero]
    : pairQuotient(d, q, pairSum(d, [d.constant(2), zero], q));
  y = times(d, y, d.select(d.lt(x, 0), 1, -1));
  if (needsTail(format)) {
    // The quotient cannot show that a tiny x is larger than its tanh.
    const cubic = d.mul(x, d.mul(d.max(d.mul(x, x), LEAST_SQUARE), -1 / 3));
    y = selectPair(d, d.lt(size, 1e-6), fastTwoSum(d, x, cubic), y);
    y = [y[0], d.select(d.eq(size, Infinity), 0, y[1])];
  }
  return throughZero(d, format, x, y);
}

// Logarithms: log x = k ln 2 + log(1 + f), and log(1 + f) = 2 atanh(t/2) with t = f / (1 + f/2).

/** How well a logarithm is found: to 48 bits, to 56, or to the 65 that a power needs. */
type Care = "short" | "careful" | "power";

/** log(1 + f), for 1 + f between √½ and √2. */
function logNearOne<V, M>(d: Doubles<V, M>, f: Pair<V>, care: Care): Pair<V> {
  const half = d.mul(f[0], 0.5), zero = d.constant(0);
  if (care === "short") {
    // As t = f − t f/2, the first term is exact.
    const t = d.div(f[0], d.add(half, 1)), z = d.mul(t, t);
    return fastTwoSum(d, f[0], d.mul(t, d.sub(d.mul(z, polynomial(d, z, LOG_3, 7)), half)));
  }
  const t = pairQuotient(d, f, onePlus(d, [half, d.mul(f[1], 0.5)]));
  if (care === "careful") {
    const z = d.mul(t[0], t[0]), cubic = d.mul(d.mul(z, t[0]), polynomial(d, z, LOG_3, 9));
    return fastTwoSum(d, t[0], d.add(t[1], cubic));
  }
  const z = pairProduct(d, t, t),
    twelfth: Pair<V> = [d.constant(1 / 12), d.constant(twoTo(-56) / 3)];
  const series = pairSum(d, twelfth, pairProduct(d, z, [polynomial(d, z[0], LOG_5, 10), zero]));
  return pairSum(d, t, pairProduct(d, pairProduct(d, z, t), series));
}

/** log(x + tail), for a positive and finite x. */
function positiveLog<V, M>(
  d: Doubles<V, M>,
  format: BinaryFormat,
  care: Care,
  x: V,
  tail?: V,
): Pair<V> {
  // The ends of fp64's range are first moved inward.
  const shift = format.precision === 53 ? d.select(d.lt(x, 1), 64, -64) : undefined;
  const moved = shift === undefined ? x : d.mul(x, d.twoTo(shift));
  const e = d.exponent(d.mul(moved, Math.SQRT2)), k = shift === undefined ? e : d.sub(e, shift);
  const most = d.sub(d.mul(moved, d.twoTo(d.neg(e))), 1);
  const f: Pair<V> = tail === undefined
    ? [most, d.constant(0)]
    : fastTwoSum(d, most, d.mul(tail, d.twoTo(d.neg(d.min(k, 1000)))));
  return pairSum(d, [d.mul(k, LN2_HEAD), d.mul(k, LN2_TAIL)], logNearOne(d, f, care));
}

/** log(x + tail), for any x. */
function anyLog<V, M>(d: Doubles<V, M>, format: BinaryFormat, x: V, tail?: V): Pair<V> {
  const y = positiveLog(d, format, isShort(format) ? "short" : "careful", x, tail);
  const positive = d.gt(x, 0), edge = d.select(positive, x, d.select(d.eq(x, 0), -Infinity, NaN));
  return selectPair(d, d.and(positive, d.lt(x, Infinity)), y, [edge, 0]);
}

function log<V, M>(d: Doubles<V, M>, format: BinaryFormat, x: V): Unrounded<V> {
  const y = anyLog(d, format, x);
  return needsTail(format) ? y : [y[0]];
}

function log1p<V, M>(d: Doubles<V, M>, format: BinaryFormat, x: V): Unrounded<V> {
  const [sum, error] = twoSum(d, x, d.constant(1));
  return throughZero(d, format, x, anyLog(d, format, sum, error));
}

/** xʸ = e^(y log x), so nearly that the head is exact whenever the power is an fp64 number. */
function pow<V, M>(d: Doubles<V, M>, format: BinaryFormat, x: V, y: V): Unrounded<V> {
  const size = d.abs(x), heldY = d.min(d.max(y, -twoTo(70)), twoTo(70));
  const w = pairProduct(d, positiveLog(d, format, "power", size), [heldY, d.constant(0)]);
  const held = heldForExp(d, format, w[0]), k = octaves(d, held);
  const power = onePlus(d, carefulExpm1(d, held, k, d.select(d.eq(held, w[0]), w[1], 0)));
  // The tail of an exact power is noise, which only rounding to nearest ignores. Beside 1 it is sure.
  const tail = format.rounding === "nearest"
    ? scaled(d, format, power[1], k)
    : d.select(d.lt(d.abs(held), 2e-16), power[1], 0);

  const growth = d.mul(d.sub(size, 1), y), unit = d.select(d.or(d.eq(y, 0), d.eq(size, 1)), 1, NaN);
  const edge = d.select(d.gt(growth, 0), Infinity, d.select(d.lt(growth, 0), 0, unit));
  const regular = d.and(d.gt(size, 0), d.lt(size, Infinity));
  const isPlain = d.and(regular, d.lt(d.abs(y), Infinity));
  const unsigned = selectPair(d, isPlain, [scaled(d, format, power[0], k), tail], [edge, 0]);

  const negative = d.lt(x, 0), hasSign = d.or(negative, d.lt(d.div(d.constant(1), x), 0));
  const odd = d.eq(d.sub(y, d.mul(d.floor(d.mul(y, 0.5)), 2)), 1), whole = d.eq(d.floor(y), y);
  const sign = d.select(d.and(hasSign, d.and(whole, odd)), -1, 1);
  const invalid = d.and(d.and(negative, regular), d.not(whole));
  const result = times(d, unsigned, d.select(invalid, NaN, sign));
  return needsTail(format) ? result : [result[0]];
}

// Sines: x = k π/2 + r.

/** Up to 2^MODERATE, the products of k with the parts of π/2 are exact. */
const MODERATE = 20;
/** The bits in a digit of 2/π. Its product with half a significand is exact. */
const DIGIT = 24;
/** Enough digits for fp64, found at the first need. */
let allDigits: number[] | undefined;

/** x less the nearest multiple of 4. */
const modulo4 = <V, M>(d: Doubles<V, M>, x: V): V => d.sub(x, d.mul(d.nearest(d.mul(x, 0.25)), 4));

/**
 * k, up to a multiple of 4, and r for a large x (Payne and Hanek). The first digits of 2/π only add
 * whole turns, and are skipped.
 */
function largeAngle<V, M>(d: Doubles<V, M>, format: BinaryFormat, x: V): Angle<V> {
  const { precision, emax } = format, count = Math.ceil((2 * precision + 100) / DIGIT);
  const excess = d.max(d.sub(d.exponent(d.abs(x)), precision + 1), 0);
  let skip = d.floor(d.div(excess, DIGIT)), step = 1;
  const y = d.mul(x, d.twoTo(d.mul(skip, -DIGIT)));
  while (2 * step * DIGIT < emax) step *= 2;
  allDigits ??= twoOverPi(DIGIT, 73);
  let digits = allDigits.slice(0, count + 2 * step).map((digit) => d.constant(digit));
  // Each lane finds its own digits, by shifts of 32, 16, … places.
  for (; step >= 1; step /= 2) {
    const stays = d.lt(skip, step), all = digits;
    digits = all.slice(0, count + step - 1).map((own, j) => d.select(stays, own, all[j + step]));
    skip = d.select(stays, skip, d.sub(skip, step));
  }

  const upper = upperHalf(d, y), halves = precision <= 26 ? [y] : [upper, d.sub(y, upper)];
  let k = d.constant(0), fraction: Pair<V> = [k, k];
  digits.forEach((digit, j) => {
    for (const half of halves) {
      const term = modulo4(d, d.mul(d.mul(half, digit), twoTo(-DIGIT * (j + 1))));
      const [sum, error] = twoSum(d, fraction[0], term), whole = d.nearest(sum);
      k = d.add(k, whole);
      fraction = twoSum(d, d.sub(sum, whole), d.add(fraction[1], error));
    }
  });
  return [k, ...pairProduct(d, fraction, [d.constant(HALF_PI[0]), d.constant(HALF_PI[1])])];
}

/** k, and the head and tail of r. */
type Angle<V> = readonly [V, V, V];

function angle<V, M>(d: Doubles<V, M>, format: BinaryFormat, x: V): Angle<V> {
  const k = d.nearest(d.mul(x, 2 / Math.PI));
  const second = twoSum(d, d.sub(x, d.mul(k, HALF_PI_PARTS[0])), d.mul(k, -HALF_PI_PARTS[1]));
  const third = twoSum(d, second[0], d.mul(k, -HALF_PI_PARTS[2]));
  const r = fastTwoSum(d, third[0], d.sub(d.add(second[1], third[1]), d.mul(k, HALF_PI_PARTS[3])));
  const usual: Angle<V> = [k, r[0], r[1]];
  if (format.emax < MODERATE) return usual;
  return d.seldom(d.gt(d.abs(x), twoTo(MODERATE)), () => largeAngle(d, format, x), usual);
}

/** sin(x + quarters · π/2) */
function shiftedSine<V, M>(d: Doubles<V, M>, format: BinaryFormat, x: V, quarters: 0 | 1): Pair<V> {
  const [k, r, low] = angle(d, format, x), degree = isShort(format) ? 6 : 7;
  const square: Pair<V> = isShort(format) ? [d.mul(r, r), d.constant(0)] : twoProduct(d, r, r);
  const z = d.max(square[0], LEAST_SQUARE), most = fastTwoSum(d, d.constant(1), d.mul(z, -0.5));
  const cubic = d.mul(d.mul(r, z), polynomial(d, z, SIN_3, degree));
  const sine = fastTwoSum(d, r, d.add(cubic, d.mul(low, most[0])));
  const quartic = d.mul(d.mul(z, z), polynomial(d, z, COS_4, degree - 1));
  const small = d.sub(most[1], d.add(d.mul(square[1], 0.5), d.mul(low, sine[0])));
  const cosine = fastTwoSum(d, most[0], d.add(quartic, small));

  // One of −2, −1, 0, 1 and 2.
  const quadrant = modulo4(d, d.add(k, quarters));
  const sign = d.select(d.or(d.lt(quadrant, 0), d.gt(quadrant, 1)), -1, 1);
  return times(d, selectPair(d, d.eq(d.abs(quadrant), 1), cosine, sine), sign);
}

function sin<V, M>(d: Doubles<V, M>, format: BinaryFormat, x: V): Unrounded<V> {
  return throughZero(d, format, x, shiftedSine(d, format, x, 0));
}

function cos<V, M>(d: Doubles<V, M>, format: BinaryFormat, x: V): Unrounded<V> {
  const [head, tail] = shiftedSine(d, format, x, 1);
  return needsTail(format) ? [head, d.select(d.eq(x, 0), 0, tail)] : [head];
}

/** The functions that round, by their names in `Elementary`. */
export const APPROXIMATIONS: Readonly<Record<string, Approximation>> = {
  exp,
  expm1,
  log,
  log1p,
  pow,
  sin,
  cos,
  tanh,
};
