// Sizes are compared as logarithms, since the numbers themselves may be beyond the range of fp64.
import { log2Abs } from "../field/mod.ts";
import { type Matrix, maxAbs } from "../matrix/mod.ts";

/** A matrix in a field that is chosen at run time. */
export type AnyMatrix = Matrix<unknown>;

/** log₂ of the largest entry in each column. */
export function log2Sizes(X: AnyMatrix): number[] {
  return Array.from({ length: X.cols }, (_, j) => log2Abs(X.field, maxAbs(X.column(j))));
}

/** The largest of 2^(top − bottom) over the columns, where 0 / 0 is 0 and NaN is Infinity. */
export function worstRatio(top: readonly number[], bottom: readonly number[]): number {
  const worst = top.reduce(
    (most, t, j) => t === -Infinity ? most : Math.max(most, 2 ** (t - bottom[j])),
    0,
  );
  return Number.isNaN(worst) ? Infinity : worst;
}

/** log₂(2^a + 2^b) */
export function log2Sum(a: number, b: number): number {
  const most = Math.max(a, b);
  return most === -Infinity ? most : most + Math.log2(2 ** (a - most) + 2 ** (b - most));
}

/** ‖d‖∞ / ‖x‖∞ for the column where that is largest. The two may differ in field. */
export function relativeSize(d: AnyMatrix, x: AnyMatrix): number {
  return worstRatio(log2Sizes(d), log2Sizes(x));
}
