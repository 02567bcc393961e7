// Scaling by powers of two, which keeps a factorization away from the ends of its field's range.
// Each function that scales down by 2^e returns e, for `scaleBack`.
import { type AnyField, isUnbounded, log2Abs, unwrapped } from "../field/mod.ts";
import { allFinite, exponentBelow, type Matrix, maxAbs, norm2, shiftRows } from "../matrix/mod.ts";
import { RoundingStream } from "../random/rounding_stream.ts";
import { overflowIn } from "./errors.ts";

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
