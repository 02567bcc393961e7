// Powers of two, by which a binary field scales without error.
import { type Field, isZero, log2Abs, powerOfTwo, topExponent } from "../field/mod.ts";
import { largestEntry } from "./checks.ts";
import { type Matrix, tabulate } from "./matrix.ts";

/** About ⌊log₂|x|⌋ for a finite x, such that the field holds that power of two. 0 for zero. */
export function exponentBelow<T>(field: Field<T>, x: T): number {
  if (isZero(field, x)) return 0;
  // The logarithm of the largest numbers rounds up to an exponent that the field lacks.
  return Math.min(Math.floor(log2Abs(field, x)), topExponent(field));
}

/** A power of two within a factor 2 below |x|, or 1 for zero. */
export function powerBelow<T>(field: Field<T>, x: T): T {
  return powerOfTwo(field, exponentBelow(field, x));
}

/** For each column of X, `exponentBelow` its largest entry. */
export function columnExponents<T>(X: Matrix<T>): number[] {
  return Array.from(
    { length: X.cols },
    (_, j) => exponentBelow(X.field, largestEntry(X.column(j)).value),
  );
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
