// Scaling by powers of two, which moves rows and columns through the range of a field and changes
// no digit.
import {
  type AnyField,
  exponentBelow,
  type Field,
  isFiniteIn,
  isUnbounded,
  isZero,
  log2Abs,
  powerOfTwo,
  precisionOf,
  topExponent,
  unwrapped,
  widerField,
} from "../field/mod.ts";
import { entry, setEntry } from "../kernels/mod.ts";
import { RoundingStream } from "../random/rounding_stream.ts";
import { largestEntry } from "./checks.ts";
import { type Matrix, tabulate } from "./matrix.ts";
import { maxAbs, norm, norm2, type PlainNorm } from "./norms.ts";
import { indicesFrom, map, scale } from "./operations.ts";
import { scratch, scratchCopy, scratchZeros, withWorkspace } from "./scratch.ts";

/** Entries are lifted to 2^HIGHEST at most. That uses all the range of fp16, and others need less. */
export const HIGHEST = 15;

/** The largest e for which 2^e and 2^−e are both normal numbers of the field. */
function normalExponent(field: AnyField): number {
  return Math.min(topExponent(field), Math.floor(-Math.log2(field.smallestNormal ?? 0)));
}

/** Whether some normal numbers of `other` lie beyond those of `field`. */
export function hasLessRange(field: AnyField, other: AnyField): boolean {
  return topExponent(field) < topExponent(other) ||
    (field.smallestNormal ?? 0) > (other.smallestNormal ?? 0);
}

/** A field that holds the values of `field` with room to scale them: itself, if its range is wide. */
export function withRoom(field: AnyField): AnyField {
  return normalExponent(field) >= 8 * HIGHEST ? field : widerField(field);
}

/** The e for which |x| / 2^e lies just below 2^level. It is 0 if x is zero or not finite. */
export function excessOf<T>(field: AnyField, x: T, level: number): number {
  if (isZero(field, x) || !isFiniteIn(field, x)) return 0;
  return Math.floor(log2Abs(field, x)) + 1 - level;
}

/**
 * The next factor 2^step of 2^e, with |step| ≤ most. The short step comes first, so that only the
 * last one can round.
 */
function firstStep(e: number, most: number): number {
  return e % most || (e === 0 ? 0 : Math.sign(e) * most);
}

/** X ← X · 2^exponent, where the power itself may be beyond the field. */
export function shiftAll<T>(X: Matrix<T>, exponent: number): Matrix<T> {
  for (let left = exponent; left !== 0;) {
    const step = firstStep(left, Math.max(1, normalExponent(X.field)));
    scale(X, powerOfTwo(X.field, step));
    left -= step;
  }
  return X;
}

/** X · 2^exponent, as a new matrix. */
export function shiftedCopy<T>(X: Matrix<T>, exponent: number): Matrix<T> {
  return shiftAll(X.clone(), exponent);
}

/** Multiplies row i of X by 2^exponents[i]. */
export function shiftRows<T>(X: Matrix<T>, exponents: readonly number[]): Matrix<T> {
  const { field } = X, most = Math.max(1, normalExponent(field)), left = [...exponents];
  return withWorkspace(() => {
    const powers = scratch(field, left.length, 1);
    while (left.some((e) => e !== 0)) {
      left.forEach((e, i) => {
        const step = firstStep(e, most);
        setEntry(powers, i, 0, powerOfTwo(field, step));
        left[i] -= step;
      });
      map(X, "mul", powers);
    }
    return X;
  });
}

/** Divides each row of X by the power of two that brings it just below 2^level. Returns the exponents. */
export function levelRows<T>(X: Matrix<T>, level: number): number[] {
  const { field } = X;
  const exponents = withWorkspace(() => {
    const sizes = map(scratchZeros(field, X.rows, 1), "maxAbs", X);
    return indicesFrom(0, X.rows).map((i) => excessOf(field, entry(sizes, i, 0), level));
  });
  shiftRows(X, exponents.map((e) => -e));
  return exponents;
}

/**
 * Divides each column of X by the power of two that brings its 2-norm into [1, 2), and returns the
 * exponents. Row i is first multiplied by 2^rows[i], which may be beyond the field.
 */
export function balanceColumns<T>(X: Matrix<T>, rows?: readonly number[]): number[] {
  const top = extremes(rows ?? []).most, first = levelRows(X.transpose(), 1);
  if (rows) shiftRows(X, rows.map((e) => e - top));
  const second = first.map((_, j) => excessOf(X.field, norm2(X.column(j)), 1));
  shiftRows(X.transpose(), second.map((e) => -e));
  return first.map((e, j) => e + second[j] + top);
}

/** Multiplies each entry of X by its own power of two. */
export function shiftEntries<T>(
  X: Matrix<T>,
  exponent: (i: number, j: number) => number,
): Matrix<T> {
  for (let j = 0; j < X.cols; j++) {
    shiftRows(X.column(j), indicesFrom(0, X.rows).map((i) => exponent(i, j)));
  }
  return X;
}

/** Multiplies entry (i, j) of a product of levelled operands by 2^(rows[i] + cols[j]). */
export function restore<T>(C: Matrix<T>, rows: number[], cols: number[]): Matrix<T> {
  const safe = normalExponent(C.field) / 2;
  if (rows.every((e) => Math.abs(e) <= safe)) shiftRows(shiftRows(C, rows).transpose(), cols);
  // A row's power alone could leave the range, although the column's would bring it back.
  else shiftEntries(C, (i, j) => rows[i] + cols[j]);
  return C;
}

/** X · 2^exponent in `field`, rounded once. */
export function shifted<T>(X: Matrix<unknown>, exponent: number, field: Field<T>): Matrix<T> {
  const finer = field.unitRoundoff < X.field.unitRoundoff && withRoom(field) === field;
  const Y = shiftAll(X.to(finer ? field : withRoom(X.field)), exponent);
  return Y.field === field ? Y as Matrix<T> : Y.to(field);
}

/** log₂ of a norm of A, also where the norm itself would overflow. */
export function log2Norm(A: Matrix<unknown>, kind: PlainNorm): number {
  const exponent = excessOf(A.field, maxAbs(A), 0), wide = withRoom(A.field);
  return exponent + log2Abs(wide, norm(shifted(A, -exponent, wide), kind));
}

/** For each column of X, `exponentBelow` its largest entry. */
export function columnExponents<T>(X: Matrix<T>): number[] {
  return indicesFrom(0, X.cols).map((j) => exponentBelow(X.field, largestEntry(X.column(j)).value));
}

/** For each column of X, a power of two just below its largest entry, as a row. */
export function columnScales<T>(X: Matrix<T>): Matrix<T> {
  const exponents = columnExponents(X);
  return tabulate(X.field, 1, X.cols, (_, j) => powerOfTwo(X.field, exponents[j]));
}

/** The least and the greatest of a list of exponents, however long. Both are 0 if it is empty. */
export function extremes(exponents: readonly number[]): { least: number; most: number } {
  const [first = 0] = exponents;
  return {
    least: exponents.reduce((a, b) => Math.min(a, b), first),
    most: exponents.reduce((a, b) => Math.max(a, b), first),
  };
}

// These keep a factorization away from the ends of its field's range. Each one that scales down by
// 2^e returns e, so that the results can be scaled back.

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
  shiftAll(X, -e);
  return e;
}

/** Scales a column to a norm between about 1 and 2, unless it is zero or its field has no limits. */
export function scaleToUnit<T>(x: Matrix<T>): number {
  if (isUnbounded(x.field)) return 0;
  const first = scaleIntoRange(x, maxAbs(x), 2 * Math.sqrt(x.rows));
  const second = exponentBelow(x.field, norm2(x));
  shiftAll(x, -second);
  return first + second;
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
  const measured = withWorkspace(() => log2Abs(field, norm(shiftAll(scratchCopy(A), -first))));
  const size = measured < spread ? first + measured : first + spread;
  const k = size > top ? Math.ceil(size - top) : Math.min(0, Math.ceil(size - bottom));
  shiftAll(A, -k);
  return k;
}
