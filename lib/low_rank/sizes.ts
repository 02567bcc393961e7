// Norms as logarithms, which no field's range limits, and the scaling of a problem into range.
import { type AnyField, log2Abs, topExponent } from "../field/mod.ts";
import { HIGHEST, log2Norm, type Matrix, norm } from "../matrix/mod.ts";

/** log₂ of the Frobenius norm. The copy that `log2Norm` makes is spared where it can be. */
export function log2Size(A: Matrix<unknown>): number {
  const size = log2Abs(A.field, norm(A)), { smallestNormal = 0 } = A.field;
  const inRange = size > Math.log2(smallestNormal) && size < topExponent(A.field) - 1;
  return inRange ? size : log2Norm(A, "frobenius");
}

/** The quotient of two sizes that are given as logarithms. 0 / 0 is 0. */
export function share(part: number, whole: number): number {
  return part === -Infinity ? 0 : 2 ** (part - whole);
}

/**
 * The e for which a matrix of norm 2^size, divided by 2^e, sits halfway up the range of a narrow
 * `field`. That leaves room above for sketches, and below for the small entries of a residual.
 */
export function excessOver(field: AnyField, size: number): number {
  const level = Math.floor(Math.min(HIGHEST, topExponent(field)) / 2);
  return Number.isFinite(size) ? Math.ceil(size) - level : 0;
}
