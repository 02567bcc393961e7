// The entries of a kernel matrix, a block at a time.
import { overflowIn } from "../../factor/mod.ts";
import {
  addProduct,
  addSquaredDistances,
  allFinite,
  divide,
  exponentiate,
  fill,
  map,
  Matrix,
  member,
  norm,
  powerBelow,
  scratch,
  scratchCopy,
  scratchZeros,
  setEntry,
  valuesOf,
} from "../../matrix/mod.ts";
import { convert, isFiniteIn, isPositive, isUnbounded, widerField } from "../../field/mod.ts";

/** A kernel of the user's own, given the coordinates of two points. A number is rounded into the field. */
export type KernelFunction<T> = (x: readonly T[], y: readonly T[]) => T | number;

/** Makes the rows×cols block that starts at (i, j), as a temporary matrix. */
export type Entries<T> = (i: number, j: number, rows: number, cols: number) => Matrix<T>;

/**
 * The root mean square distance between the rows of X, or 1 if they are all one point. Its long sums
 * are taken in a wider field.
 */
export function typicalDistance<T>(X: Matrix<T>): T {
  const { field, rows: n } = X, wide = widerField(field);
  if (n < 2) return field.one;
  const W = map(X.to(wide), "sub", X.row(0).to(wide));
  const weights = divide(fill(Matrix.zeros(wide, 1, n), wide.one), wide.fromNumber(n));
  map(W, "sub", addProduct(Matrix.zeros(wide, 1, X.cols), weights, W));
  const root = wide.sqrt(wide.div(wide.fromNumber(2), wide.fromNumber(n - 1)));
  const distance = convert(wide.mul(norm(W), root), wide, field);
  if (!isFiniteIn(field, distance)) throw overflowIn(field, "The distance between the points");
  return isPositive(field, distance) ? distance : field.one;
}

/**
 * exp(−‖xᵢ − yⱼ‖² / width²). The distances are sums of squared differences: ‖x‖² + ‖y‖² − 2 xᵀy would
 * lose every digit for points that are close together and far from the origin.
 */
export function gaussianEntries<T>(X: Matrix<T>, Y: Matrix<T>, width: T): Entries<T> {
  const { field } = X;
  // In units near the width, a square leaves the range only where the entry is 0 or 1.
  const unit = isUnbounded(field) ? field.one : powerBelow(field, width);
  const left = divide(X.clone(), unit), right = Y === X ? left : divide(Y.clone(), unit);
  if (!allFinite(left) || !allFinite(right)) throw overflowIn(field, "A coordinate over the width");
  const c = field.div(width, unit), divisor = field.neg(field.mul(c, c));
  return (i, j, rows, cols) => {
    const K = scratchZeros(field, rows, cols);
    const points = scratchCopy(left.block(i, 0, rows));
    addSquaredDistances(K, points, right.block(j, 0, cols).transpose());
    // Only a format without infinities turns a long distance into NaN.
    if (!allFinite(exponentiate(divide(K, divisor)))) throw overflowIn(field, "A squared distance");
    return K;
  };
}

/** kernel(xᵢ, yⱼ), one call for each entry. */
export function ownEntries<T>(X: Matrix<T>, Y: Matrix<T>, kernel: KernelFunction<T>): Entries<T> {
  const { field } = X;
  const pointsOf = (P: Matrix<T>): (readonly T[])[] =>
    Array.from({ length: P.rows }, (_, i) => Object.freeze(valuesOf(P.row(i).transpose())));
  const left = pointsOf(X), right = Y === X ? left : pointsOf(Y);
  return (top, first, rows, cols) => {
    const K = scratch(field, rows, cols);
    for (let j = first; j < first + cols; j++) {
      for (let i = top; i < top + rows; i++) {
        const value = member(field, kernel(left[i], right[j]), i, j);
        if (!isFiniteIn(field, value)) {
          throw new RangeError(
            `The kernel must be finite in ${field.name}, but for points ${i} and ${j} it is ` +
              field.format(value),
          );
        }
        setEntry(K, i - top, j - first, value);
      }
    }
    return K;
  };
}
