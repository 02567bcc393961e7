// Scaling by powers of two, which loses nothing.
import { type Field, log2Abs, powerOfTwo } from "../../field/mod.ts";
import {
  divide,
  exponentBelow,
  map,
  type Matrix,
  maxAbs,
  powerBelow,
  tabulate,
} from "../../matrix/mod.ts";

/** The diagonals of R and S as columns, with S ≤ 1. */
export interface Scales<T> {
  readonly R: Matrix<T>;
  readonly S: Matrix<T>;
}

/** log₂‖A‖∞ of the original, which need not fit in the field, and the scales. */
export interface Equilibration<T> extends Scales<T> {
  readonly log2Norm: number;
  /** ‖R⁻¹ · A · S⁻¹‖∞ and the largest entry of that matrix, as logarithms. */
  readonly scaled: { readonly log2Norm: number; readonly log2Largest: number };
}

/** A matrix of ones. */
export function ones<T>(field: Field<T>, rows: number, cols = 1): Matrix<T> {
  return tabulate(field, rows, cols, () => field.one);
}

/** A power of two just below each entry of a column. */
export function powersBelow<T>(sizes: Matrix<T>): Matrix<T> {
  return tabulate(sizes.field, sizes.rows, 1, (i) => powerBelow(sizes.field, sizes.get(i, 0)));
}

/** The scales that keep a matrix symmetric, and would bring a diagonal of `sizes` into [1, 4). */
export function rootScales<T>(sizes: Matrix<T>): Scales<T> {
  const { field, rows: n } = sizes;
  const halves = Array.from(
    { length: n },
    (_, i) => Math.floor(exponentBelow(field, sizes.get(i, 0)) / 2),
  );
  const top = halves.reduce((a, b) => Math.max(a, b));
  const column = (shift: number): Matrix<T> =>
    tabulate(field, n, 1, (i) => powerOfTwo(field, halves[i] + shift));
  return { R: column(top), S: column(-top) };
}

/**
 * The record of a scaling.
 *
 * @param sums The row sums of |R⁻¹ · A|, which are overwritten, and of |R⁻¹ · A · S⁻¹|.
 * @param entries Holds the largest entry of the scaled matrix.
 */
export function equilibration<T>(
  { R, S }: Scales<T>,
  sums: { before: Matrix<T>; after: Matrix<T> },
  entries: Matrix<T>,
): Equilibration<T> {
  const top = maxAbs(R), log2Max = (x: Matrix<T>): number => log2Abs(R.field, maxAbs(x));
  return {
    ...{ R, S },
    log2Norm: log2Max(map(sums.before, "mul", divide(R.clone(), top))) + log2Abs(R.field, top),
    scaled: { log2Norm: log2Max(sums.after), log2Largest: log2Max(entries) },
  };
}
