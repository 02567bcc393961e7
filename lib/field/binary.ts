// Binary floating-point formats: their parameters, how a real number is rounded into one, and the
// correctly rounded operations.
import type { RoundingStream } from "../random/rounding_stream.ts";
import {
  ALL_DIGITS,
  decompose,
  type Exact,
  exactOf,
  exactProduct,
  exactQuotient,
  exactSum,
  exponentOf,
  isRegular,
  leadingBits,
  log2Exact,
  parser,
  productError,
  readNumber,
  remainder,
  sumError,
  twoTo,
  writeDecimal,
  writeNumber,
} from "./exact.ts";
import { type Field, mustBe } from "./field.ts";

/** How a result is rounded: to nearest with ties to even, toward +∞, −∞ or 0, or at random. */
export type Rounding = "nearest" | "up" | "down" | "zero" | "stochastic";

/** Every rounding mode. */
export const ROUNDINGS: readonly Rounding[] = ["nearest", "up", "down", "zero", "stochastic"];

/** The parameters of a binary floating-point format. */
export interface FloatOptions {
  /** The bits in the significand, the hidden bit included: 2 to 53. */
  readonly precision: number;
  /** The largest exponent: 1 to 1023. */
  readonly emax: number;
  /** The smallest exponent of a normal number: −1022 to 0. The default is 1 − `emax`. */
  readonly emin?: number;
  /** The default is `"nearest"`. */
  readonly rounding?: Rounding;
  /** If false, a tiny result rounds to zero or to the smallest normal number. The default is true. */
  readonly subnormals?: boolean;
  /** If true, overflows and infinities become the largest finite number. The default is false. */
  readonly saturate?: boolean;
  /**
   * If false, as in e4m3, overflow gives NaN, and NaN takes the place of the top significand at
   * `emax`. The default is true.
   */
  readonly infinities?: boolean;
  /** Starts the draws of stochastic rounding; the other modes drop it. The default is 0. */
  readonly seed?: number;
}

/** A format with every parameter set, and the limits that follow from them. */
export interface BinaryFormat extends Required<FloatOptions> {
  readonly largest: number;
  readonly smallestNormal: number;
  /** What a positive result beyond `largest` becomes, unless it is rounded toward zero. */
  readonly overflow: number;
}

const shown = (value: unknown): string => typeof value === "string" ? `"${value}"` : String(value);

function checkInteger(name: string, value: number, least: number, most: number): void {
  if (!Number.isInteger(value) || value < least || value > most) {
    throw new RangeError(
      mustBe(name, `an integer from ${least} to ${most}`, shown(value)),
    );
  }
}

/** Checks the options and fills in their defaults. */
export function binaryFormat(options: FloatOptions): BinaryFormat {
  if (typeof options !== "object" || options === null) {
    throw new TypeError(
      `A binary format takes options such as { precision: 11, emax: 15 }, but they are ${options}`,
    );
  }
  const {
    precision,
    emax,
    emin = 1 - emax,
    rounding = "nearest",
    subnormals = true,
    saturate = false,
    infinities = true,
    seed = 0,
    ...unknown
  } = options;
  for (const name of Object.keys(unknown)) {
    throw new TypeError(
      `A binary format has no option "${name}": use precision, emax, emin, rounding, ` +
        "subnormals, saturate, infinities or seed",
    );
  }
  checkInteger("precision", precision, 2, 53);
  checkInteger("emax", emax, 1, 1023);
  checkInteger("emin", emin, -1022, 0);
  checkInteger("seed", seed, Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER);
  for (const [name, value] of Object.entries({ subnormals, saturate, infinities })) {
    if (typeof value !== "boolean") {
      throw new TypeError(mustBe(name, "true or false", shown(value)));
    }
  }
  if (!ROUNDINGS.includes(rounding)) {
    throw new RangeError(`There is no rounding "${rounding}": use ${ROUNDINGS.join(", ")}`);
  }
  const largest = (2 - twoTo((infinities ? 1 : 2) - precision)) * twoTo(emax);
  return {
    ...{ precision, emax, emin, rounding, subnormals, saturate, infinities, largest },
    // Equal arithmetics are one field, which must not remember the seed of its first caller.
    seed: rounding === "stochastic" ? seed : 0,
    smallestNormal: twoTo(emin),
    overflow: saturate ? largest : infinities ? Infinity : NaN,
  };
}

/** The formats that have a name. */
export const LAYOUTS = {
  fp64: { precision: 53, emax: 1023 },
  fp32: { precision: 24, emax: 127 },
  tf32: { precision: 11, emax: 127 },
  fp16: { precision: 11, emax: 15 },
  bf16: { precision: 8, emax: 127 },
  e4m3: { precision: 4, emax: 8, emin: -6, infinities: false },
  e5m2: { precision: 3, emax: 15 },
} as const satisfies Record<string, FloatOptions>;

/** A name such as `fp16:stochastic:seed=7`, different for every simulated arithmetic. */
export function formatName(format: BinaryFormat): string {
  const { precision, emax, emin, infinities, rounding, seed } = format;
  const known = Object.entries(LAYOUTS).find(([, layout]) => {
    const other = binaryFormat(layout);
    return other.precision === precision && other.emax === emax && other.emin === emin &&
      other.infinities === infinities;
  })?.[0];
  const parts = [known ?? `p${precision}e${emax}`];
  if (!known && emin !== 1 - emax) parts.push(`emin=${emin}`);
  if (!known && !infinities) parts.push("finite");
  if (rounding !== "nearest") parts.push(rounding);
  if (rounding === "stochastic" && seed !== 0) parts.push(`seed=${seed}`);
  if (!format.subnormals) parts.push("nosubnormals");
  if (format.saturate) parts.push("saturate");
  if (parts.length === 1 && (known === "fp64" || known === "fp32")) parts.push("simulated");
  return parts.join(":");
}

/** Bits kept past the last place on the exact path: more than a stochastic draw has. */
const GUARD = 32;

/**
 * Rounds real numbers into a binary format. With stochastic rounding each call takes exactly one
 * draw, needed or not, so that a compiled kernel can tell which draw belongs to which operation.
 */
export class Rounder {
  constructor(readonly format: BinaryFormat, readonly stream?: RoundingStream) {}

  /** Rounds x + tail, where |tail| is less than the gap between x and its fp64 neighbour. */
  round(x: number, tail: number): number {
    const draw = this.stream === undefined ? 0 : this.stream.next();
    if (x === 0) return x;
    // A NaN loses its payload here, since kernels that round by the bits could carry out of it.
    if (!Number.isFinite(x)) return Math.sign(x) * this.format.overflow || NaN;
    const size = Math.abs(x), beyond = x < 0 ? -tail : tail;
    let exponent = exponentOf(size);
    if (beyond < 0 && size === twoTo(exponent)) exponent--;
    const ulp = twoTo(this.#lastPlace(exponent));
    const scaled = size / ulp;
    const below = beyond < 0 ? Math.ceil(scaled) - 1 : Math.floor(scaled);
    // Only the sign of the tail matters once it is too small to scale.
    const rest = beyond / ulp || Math.sign(beyond) * Number.MIN_VALUE;
    return this.#choose(x < 0, below, scaled - below, rest, ulp, draw);
  }

  /** Rounds a rational number. */
  roundExact(x: Exact): number {
    if (x.numerator === 0n) return this.round(0, 0);
    const draw = this.stream === undefined ? 0 : this.stream.next();
    const { precision, emax, emin } = this.format;
    const negative = x.numerator < 0n, size = log2Exact(x);
    if (size > emax + 2) return this.#choose(negative, Infinity, 0, 0, 1, draw);
    if (size < emin - precision - GUARD) {
      return this.#choose(negative, 0, twoTo(-GUARD), 0, twoTo(this.#lastPlace(emin - 1)), draw);
    }
    const bits = precision + GUARD;
    const [m, e] = leadingBits(x, bits);
    const place = this.#lastPlace(e + bits - 1), dropped = place - e;
    const below = m >> BigInt(dropped), part = BigInt.asUintN(dropped, m);
    const head = part >> BigInt(dropped - GUARD);
    const rest = head << BigInt(dropped - GUARD) === part ? 0 : Number.MIN_VALUE;
    const fraction = Number(head) * twoTo(-GUARD);
    return this.#choose(negative, Number(below), fraction, rest, twoTo(place), draw);
  }

  /** The exponent of the gap between the format's numbers in [2^exponent, 2^(exponent+1)). */
  #lastPlace(exponent: number): number {
    const { precision, emin, subnormals } = this.format;
    if (exponent >= emin) return exponent + 1 - precision;
    return subnormals ? emin + 1 - precision : emin;
  }

  /** Picks a neighbour of ±(below + fraction + rest) · ulp, where 0 ≤ fraction + rest < 1. */
  #choose(
    negative: boolean,
    below: number,
    fraction: number,
    rest: number,
    ulp: number,
    draw: number,
  ): number {
    const { rounding, largest, overflow } = this.format;
    const truncates = rounding === "zero" || rounding === (negative ? "up" : "down");
    const threshold = rounding === "nearest" ? 0.5 : draw;
    const margin = threshold - fraction;
    const away = !truncates &&
      (margin < rest || (rounding === "nearest" && margin === rest && below % 2 === 1));
    let size = (away ? below + 1 : below) * ulp;
    if (size > largest) size = truncates ? largest : overflow;
    return negative ? -size : size;
  }
}

// Correctly rounded operations. Each finds its fp64 result and the part that fp64 lost, and turns
// to BigInt only where that part could underflow or the result could overflow.

const SAFE_LOW = /* @__PURE__ */ twoTo(-900), SAFE_HIGH = /* @__PURE__ */ twoTo(1000);

const isSafe = (x: number): boolean => Math.abs(x) > SAFE_LOW && Math.abs(x) < SAFE_HIGH;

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
