// Decimal digits to fp64 without making a string, for all but the rare hard cases.
import { type DoubleDouble, doubleDouble } from "../../field/double_double.ts";
import { productError, sumError } from "../../field/exact/error_free.ts";

/** The powers of ten that fp64 holds exactly. */
const EXACT_POWERS = Float64Array.from({ length: 23 }, (_, k) => Number(`1e${k}`));

/** With at most 30 digits, these exponents keep every term far from overflow and underflow. */
const WIDEST_EXPONENT = 230;
const powers = new Array<DoubleDouble | undefined>(2 * WIDEST_EXPONENT + 1).fill(undefined);

/** Far above the error of the product below, about 2^−48 of half a unit in the last place. */
const TIE_MARGIN = 1 + 2 ** -30;

/**
 * The fp64 number nearest to (head · 10^tailDigits + tail) · 10^exponent, or NaN if that takes
 * more work. `head` and `tail` are integers of at most 15 digits.
 */
export function nearestNumber(
  head: number,
  tail: number,
  tailDigits: number,
  exponent: number,
): number {
  // Both factors are exact, so there is one rounding (Clinger's fast path).
  if (tailDigits === 0 && Math.abs(exponent) < EXACT_POWERS.length) {
    return exponent < 0 ? head / EXACT_POWERS[-exponent] : head * EXACT_POWERS[exponent];
  }
  if (Math.abs(exponent) > WIDEST_EXPONENT) return NaN;

  const shift = EXACT_POWERS[tailDigits], shifted = head * shift, hi = shifted + tail;
  const lo = productError(head, shift, shifted) + sumError(shifted, tail, hi);
  const power = powers[exponent + WIDEST_EXPONENT] ??= doubleDouble.parse(`1e${exponent}`);
  const product = hi * power.hi;
  const rest = productError(hi, power.hi, product) + (hi * power.lo + lo * power.hi);
  const nearest = product + rest;
  return nearest + sumError(product, rest, nearest) * TIE_MARGIN === nearest ? nearest : NaN;
}
