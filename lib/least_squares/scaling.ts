// Scaling by powers of two. The exponents are kept as integers, so that they need fit in no field.
import { fitsInFp64 } from "../field/description.ts";
import type { AnyField } from "../field/field.ts";
import { fp64 } from "../field/float_field.ts";
import { isUnbounded, isZero, powerOfTwo } from "../field/scalars.ts";
import { entry } from "../kernels/view.ts";
import { tabulate } from "../matrix/matrix.ts";
import { maxAbs, norm2 } from "../matrix/norms.ts";
import { map } from "../matrix/operations.ts";
import { exponentBelow } from "../matrix/scaling.ts";
import type { AnyMatrix } from "../refine/engine/sizes.ts";

/** The larger of two numbers, for `reduce`. */
export const most = (a: number, b: number): number => Math.max(a, b);

/** The least of some numbers. */
export const least = (xs: readonly number[]): number => xs.reduce((a, b) => Math.min(a, b));

/** The greatest of some numbers less the least, or 0 if there are none. */
export const span = (xs: readonly number[]): number => xs.length && xs.reduce(most) - least(xs);

/** The more precise of two fields. */
export const finer = (a: AnyField, b: AnyField): AnyField =>
  b.unitRoundoff < a.unitRoundoff ? b : a;

/**
 * The field that holds scaled data. It is fp64 where that is exact: only powers of two are applied in
 * it, so nothing is gained or lost.
 */
export function carrierOf(data: AnyField, residual: AnyField): AnyField {
  return fitsInFp64(data) && !isUnbounded(residual) ? fp64 : residual;
}

/** X itself if it is in `field`, or else a copy there. */
export const inField = (field: AnyField, X: AnyMatrix): AnyMatrix =>
  X.field === field ? X : X.to(field);

/** The column of the powers 2^e. */
export function powers(field: AnyField, exponents: readonly number[]): AnyMatrix {
  return tabulate(field, exponents.length, 1, (i) => powerOfTwo(field, exponents[i]));
}

/** The exponent of the largest entry in each column, or 0 for a zero column. */
export function columnExponents(X: AnyMatrix): number[] {
  return Array.from({ length: X.cols }, (_, j) => exponentBelow(X.field, maxAbs(X.column(j))));
}

/** Divides column j of X by 2^eⱼ, so that its largest entry is in [1, 2), and returns e. */
export function levelColumns(X: AnyMatrix): number[] {
  const exponents = columnExponents(X);
  map(X, "div", powers(X.field, exponents).transpose());
  return exponents;
}

/** As `levelColumns`, for the 2-norms, and after row i is multiplied by 2^rowsᵢ. */
export function balance(X: AnyMatrix, rows?: readonly number[]): number[] {
  const { field } = X, top = rows?.reduce(most) ?? 0, first = levelColumns(X);
  if (rows) map(X, "mul", powers(field, rows.map((e) => e - top)));
  const second = first.map((_, j) => exponentBelow(field, norm2(X.column(j))));
  map(X, "div", powers(field, second).transpose());
  return first.map((e, j) => e + second[j] + top);
}

/** A copy of X with each entry times its own power of two, which may be too large for the field. */
export function shifted(X: AnyMatrix, exponent: (i: number, j: number) => number): AnyMatrix {
  const { field } = X;
  return tabulate(field, X.rows, X.cols, (i, j) => {
    const x = entry(X, i, j), e = exponent(i, j), half = Math.trunc(e / 2);
    if (e === 0 || isZero(field, x)) return x;
    return field.mul(field.mul(x, powerOfTwo(field, half)), powerOfTwo(field, e - half));
  });
}
