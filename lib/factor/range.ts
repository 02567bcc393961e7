// Scaling by powers of two, which keeps a factorization away from the ends of its field's range.
// Each function that scales down by 2^e returns e, for `scaleBack`.

import {
  type AnyField,
  isUnbounded,
  isZero,
  log2Abs,
  precisionOf,
  unwrapped,
} from "../field/mod.ts";
import {
  allFinite,
  exponentBelow,
  type Matrix,
  maxAbs,
  norm,
  norm2,
  scratchCopy,
  shiftRows,
  withWorkspace,
} from "../matrix/mod.ts";
import { RoundingStream } from "../random/rounding_stream.ts";
import { BreakdownError, overflowIn } from "./errors.ts";

/** Whether the field has a value near the small number x. */
export function holds(field: AnyField, x: number): boolean {
  const inner = unwrapped(field), rounded = RoundingStream.aside(() => inner.fromNumber(x)).result;
  return Math.abs(inner.toNumber(rounded) - x) < x / 2;
}

/** log₂ of the least size beside which an underflow is no worse than a rounding error. */
export function log2Floor(field: AnyField): number {
  const { smallestNormal, unitRoundoff } = field;
  if (!smallestNormal) return -Infinity;
  return Math.log2(smallestNormal) -
    (holds(field, smallestNormal / 2) ? 0 : Math.log2(unitRoundoff));
}

/**
 * Scales X, whose largest entry is given, only if it must: down until that entry can grow by a
 * factor `growth`, or up to about 1 if its rounding errors would underflow. The exponent is even, so
 * that a square root can be scaled back too.
 */
export function scaleIntoRange<T>(X: Matrix<T>, largest: T, growth: number): number {
  const { field } = X, size = log2Abs(field, largest);
  const excess = size + Math.log2(growth) - Math.log2(field.largest ?? Infinity);
  const tiny = size < Math.log2((field.smallestNormal ?? 0) / field.unitRoundoff);
  const e = 2 * Math.ceil((excess > 0 ? excess : tiny ? exponentBelow(field, largest) : 0) / 2);
  shiftRows(X, [-e]);
  return e;
}

/** Scales a column to a norm between about 1 and 2, unless it is zero or its field has no limits. */
export function scaleToUnit<T>(x: Matrix<T>): number {
  if (isUnbounded(x.field)) return 0;
  const first = scaleIntoRange(x, maxAbs(x), 2 * Math.sqrt(x.rows));
  const second = exponentBelow(x.field, norm2(x));
  shiftRows(x, [-second]);
  return first + second;
}

/** X ← X · 2^e, or an `OverflowError` that calls X `what`. It also sees an overflow that saturates. */
export function scaleBack<T>(X: Matrix<T>, e: number, what: string): void {
  const { field } = X;
  if (e > 0) {
    const room = Math.log2(field.largest ?? Infinity) - e;
    if (!(log2Abs(field, maxAbs(X)) <= room)) throw overflowIn(field, what);
  }
  shiftRows(X, [e]);
  // The logarithms cannot tell the largest number from the power of two above it.
  if (e > 0 && !allFinite(X)) throw overflowIn(field, what);
}

/** X ← X · 2^k, or an `OverflowError` that calls X `what`. */
export function shift<T>(X: Matrix<T>, k: number, what = "A"): Matrix<T> {
  scaleBack(X, k, what);
  if (!allFinite(X)) throw overflowIn(X.field, what);
  return X;
}

/** The bits that are kept free above ‖A‖: the algorithms form sums of a few terms of that size. */
const HEADROOM = 3;

/**
 * Divides a finite A by 2^k and returns k. The norm comes down only as far as it must, and goes up
 * until underflow is harmless or, in a narrow field, as far as it can.
 */
export function scaleByNorm<T>(A: Matrix<T>): number {
  const { field } = A, largest = maxAbs(A);
  if (isZero(field, largest)) return 0;
  const top = Math.log2(field.largest ?? Infinity) - HEADROOM;
  const safe = Math.log2(field.smallestNormal ?? 0) + 4 * precisionOf(field);
  const bottom = safe === -Infinity ? safe : Math.min(top, Math.max(0, safe));
  const least = log2Abs(field, largest), spread = Math.log2(A.rows * A.cols) / 2;
  if (least >= bottom && least + spread <= top) return 0;

  const first = Math.ceil(least);
  const measured = withWorkspace(() => log2Abs(field, norm(shift(scratchCopy(A), -first))));
  const size = measured < spread ? first + measured : first + spread;
  const k = size > top ? Math.ceil(size - top) : Math.min(0, Math.ceil(size - bottom));
  shift(A, -k);
  return k;
}

/** Returns X, a part of a scaled problem, in which only rounding errors can grow out of range. */
export function checkBounded<T>(X: Matrix<T>): Matrix<T> {
  if (allFinite(X)) return X;
  throw new BreakdownError(
    `Rounding errors grew beyond the range of ${X.field.name}, which is too coarse for a matrix ` +
      "of this size: use a field with more precision, or one that rounds to nearest",
  );
}
