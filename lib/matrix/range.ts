// Scaling by powers of two, which moves rows and columns through the range of a field and changes
// no digit.
import {
  type AnyField,
  type Field,
  isFiniteIn,
  isZero,
  log2Abs,
  powerOfTwo,
  topExponent,
  widerField,
} from "../field/mod.ts";
import { entry, setEntry } from "../kernels/mod.ts";
import { largestEntry } from "./checks.ts";
import { type Matrix, tabulate } from "./matrix.ts";
import { exponentBelow, maxAbs, norm, norm2, type NormKind } from "./norms.ts";
import { indicesFrom, map } from "./operations.ts";
import { scratch, scratchZeros, withWorkspace } from "./scratch.ts";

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

/** Multiplies row i of X by 2^exponents[i], or all of X by the one power that is given. */
export function shiftRows<T>(X: Matrix<T>, exponents: readonly number[]): Matrix<T> {
  const { field } = X, most = Math.max(1, normalExponent(field)), left = [...exponents];
  return withWorkspace(() => {
    const powers = scratch(field, left.length, 1);
    while (left.some((e) => e !== 0)) {
      left.forEach((e, i) => {
        // The short step comes first, so that only the last one can round.
        const step = e % most || (e === 0 ? 0 : Math.sign(e) * most);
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
  const Y = shiftRows(X.to(finer ? field : withRoom(X.field)), [exponent]);
  return Y.field === field ? Y as Matrix<T> : Y.to(field);
}

/** log₂ of a norm of A, also where the norm itself would overflow. */
export function log2Norm(A: Matrix<unknown>, kind: NormKind): number {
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
