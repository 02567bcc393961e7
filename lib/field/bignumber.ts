/**
 * Decimal arithmetic to any number of digits, on decimal.js, whose numbers are the BigNumbers of mathjs.
 *
 * @module
 */
import { Decimal } from "npm:decimal.js@10.6.0";
import { admitting } from "./convert.ts";
import { type Exact, exactOf, parser } from "./exact.ts";
import type { Field } from "./field.ts";
import { makers, recipes } from "./record.ts";

/** @internal Keeps the types of decimal.js, which lack documentation, out of ours. */
type Undocumented = Decimal;

/** The `BigNumber` of mathjs, which is the `Decimal` of decimal.js. */
export type BigNumber = Undocumented;

/** The options of {@linkcode bigNumber}. */
export interface BigNumberOptions {
  /** Significant decimal digits: 2 to 300. */
  readonly digits: number;
}

/** Past this, the unit roundoff and the errors in a result would underflow as plain numbers. */
const MOST_DIGITS = 300;
const LONGEST_PRECISION = 1e9;

/** A class of numbers with the remainder of mathjs, whatever settings the program gave decimal.js. */
function classWith(precision: number): Decimal.Constructor {
  const { ROUND_HALF_EVEN: rounding, EUCLID: modulo } = Decimal;
  return Decimal.clone({ defaults: true, precision, rounding, modulo });
}

function toExact(x: BigNumber): Exact {
  const [significand, power] = x.toExponential().split("e");
  const [whole, decimals = ""] = significand.split(".");
  const exponent = Number(power) - decimals.length;
  return { numerator: BigInt(whole + decimals), denominator: 1n, exponent };
}

function createField(digits: number): Field<BigNumber> {
  const Big = classWith(digits), Unrounded = classWith(LONGEST_PRECISION);
  // A BigNumber rounds as its own class says, and the caller's may come from another mathjs.
  const own = (x: BigNumber): BigNumber => x.constructor === Big ? x : new Big(x);
  const fromExact = ({ numerator, denominator, exponent }: Exact): BigNumber =>
    new Big(`${numerator}e${exponent}`).div(String(denominator));
  // `new Big(0.1)` would read the short text "0.1", not the binary value.
  const fromNumber = (x: number): BigNumber =>
    x === 0 || !Number.isFinite(x) ? new Big(x) : fromExact(exactOf(x));

  const admit = (x: BigNumber): BigNumber | undefined =>
    Decimal.isDecimal(x) ? own(x).toSignificantDigits(digits) : undefined;

  const field = Object.freeze<Field<BigNumber>>({
    name: `bigNumber:${digits}`,
    unitRoundoff: Number(`5e-${digits}`),
    zero: new Big(0),
    one: new Big(1),
    fromNumber,
    toNumber: (x) => x.toNumber(),
    fromExact,
    toExact,
    parse: parser(fromNumber, fromExact),
    format: (x) => x.valueOf(),
    add: (a, b) => own(a).plus(b),
    sub: (a, b) => own(a).minus(b),
    mul: (a, b) => own(a).times(b),
    div: (a, b) => own(a).div(b),
    sqrt: (a) => own(a).sqrt(),
    fma: (a, b, c) => new Big(new Unrounded(a).times(b)).plus(c),
    neg: (a) => a.neg(),
    abs: (a) => a.abs(),
    compare: (a, b) => a.cmp(b),
  });
  recipes.set(field, { kind: "bigNumber", options: { digits } });
  return admitting(admit, field);
}

const fields = new Map<number, Field<BigNumber>>();

/**
 * The field of decimal numbers with `digits` significant digits, rounded to nearest with ties to
 * even. Comparisons are exact. Equal `digits` give the same field.
 *
 * @example
 * ```ts
 * import { bigNumber } from "@mixfield/linalg/bignumber";
 * import { assertEquals } from "@std/assert";
 *
 * const big = bigNumber({ digits: 30 });
 * assertEquals(big.format(big.sqrt(big.parse("2"))), "1.41421356237309504880168872421");
 * ```
 */
export function bigNumber(options: BigNumberOptions): Field<BigNumber> {
  const digits = options?.digits;
  if (!Number.isInteger(digits) || digits < 2 || digits > MOST_DIGITS) {
    throw new RangeError(
      `bigNumber takes { digits } with an integer from 2 to ${MOST_DIGITS}, but digits is ${digits}`,
    );
  }
  if (!fields.has(digits)) fields.set(digits, createField(digits));
  return fields.get(digits)!;
}

// The main entry point must not load mathjs, so it learns of these fields from here.
makers.bigNumber = bigNumber;
