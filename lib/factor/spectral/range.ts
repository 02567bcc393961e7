// Keeps a spectral problem inside the range of its field, by powers of two.
import { isZero, log2Abs, precisionOf } from "../../field/mod.ts";
import {
  allFinite,
  type Matrix,
  maxAbs,
  norm,
  scratchCopy,
  withWorkspace,
} from "../../matrix/mod.ts";
import { BreakdownError, overflowIn } from "../errors.ts";
import { scaleBack } from "../range.ts";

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
