// The entries of a kernel matrix, a block at a time. The Matérn kernels are those of section 4.2 of
// Rasmussen and Williams, "Gaussian processes for machine learning".
import { overflowIn } from "../factor/mod.ts";
import {
  convert,
  type Field,
  isFiniteIn,
  isPositive,
  isUnbounded,
  powerBelow,
  widerField,
} from "../field/mod.ts";
import {
  addProduct,
  addSquaredDistances,
  allFinite,
  columnOf,
  columnsOf,
  divide,
  type EntrywiseField,
  exponentiate,
  type Expression,
  fill,
  largestEntry,
  map,
  Matrix,
  member,
  norm,
  type Opaque,
  recorded,
  scratch,
  scratchCopy,
  scratchZeros,
  setEntry,
  update,
  valuesOf,
  withWorkspace,
} from "../matrix/mod.ts";

/**
 * With r = ‖x − y‖ / width, `"gaussian"` is exp(−r²). The Matérn kernels of smoothness 1/2, 3/2 and
 * 5/2 are exp(−t), (1 + t) · exp(−t) and (1 + t + t²/3) · exp(−t), with t = r, √3 · r and √5 · r.
 */
export type KernelName = "gaussian" | "matern12" | "matern32" | "matern52";

/** The kernels by name. */
export const KERNELS: readonly KernelName[] = ["gaussian", "matern12", "matern32", "matern52"];

/** A kernel of the user's own, given the coordinates of two points. A number is rounded into the field. */
export type KernelFunction<T> = (x: readonly T[], y: readonly T[]) => T | number;

/**
 * A kernel of the user's own that can be compiled: a pure function of the coordinates of two points,
 * written with the operations of `f` as for `entrywise`.
 */
export type KernelExpression<T = never> = (
  f: EntrywiseField<T>,
  x: readonly Opaque[],
  y: readonly Opaque[],
) => Opaque;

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

const addWeightedSquare: Expression = (f, sum, x, y, weight) => {
  const difference = f.sub(x, y);
  return f.add(sum, f.mul(f.mul(difference, difference), weight));
};
const negatedRoot: Expression = (f, _, square, factor) => f.neg(f.sqrt(f.mul(square, factor)));
// These take e = exp(s) and s = −t. Where e is zero, s may be infinite.
const matern32: Expression = (f, e, s, zero) => f.select(e, "==", zero, e, f.sub(e, f.mul(s, e)));
const matern52: Expression = (f, e, s, zero, three) => {
  const first = f.mul(s, e);
  return f.select(e, "==", zero, e, f.add(e, f.sub(f.div(f.mul(s, first), three), first)));
};

/** Overwrites squared distances, in which the width has the square `unit`, with kernel values. */
function profileOf<T>(field: Field<T>, kernel: KernelName, unit: T): (D: Matrix<T>) => Matrix<T> {
  if (kernel === "gaussian") return (D) => exponentiate(divide(D, field.neg(unit)));
  const [zero, three] = [0, 3].map((x) => Matrix.vector(field, [x]));
  const twiceSmoothness = field.fromNumber({ matern12: 1, matern32: 3, matern52: 5 }[kernel]);
  const factor = columnOf(field, [field.div(twiceSmoothness, unit)]);
  return (D) => {
    update(D, negatedRoot, D, factor);
    if (kernel === "matern12") return exponentiate(D);
    return withWorkspace(() => {
      const S = scratchCopy(D);
      exponentiate(D);
      return kernel === "matern32"
        ? update(D, matern32, S, zero)
        : update(D, matern52, S, zero, three);
    });
  };
}

/**
 * A kernel of the distance, with one width or one for each coordinate. The distances are sums of
 * squared differences: ‖x‖² + ‖y‖² − 2 xᵀy would lose every digit for points that are close together
 * and far from the origin, and so would dividing the points by their widths.
 */
export function radialEntries<T>(
  X: Matrix<T>,
  Y: Matrix<T>,
  kernel: KernelName,
  widths: readonly T[],
): Entries<T> {
  const { field } = X, isotropic = widths.length === 1;
  // In units near the width, a square leaves the range only where the entry is 0 or 1.
  const units = widths.map((width) => isUnbounded(field) ? field.one : powerBelow(field, width));
  const inUnits = (P: Matrix<T>): Matrix<T> =>
    P.cols === 0 ? P : map(P.clone(), "div", columnOf(field, units).transpose());
  const left = inUnits(X), right = Y === X ? left : inUnits(Y);
  if (!allFinite(left) || !allFinite(right)) throw overflowIn(field, "A coordinate over the width");
  const squares = widths.map((width, p) => {
    const c = field.div(width, units[p]);
    return field.mul(c, c);
  });
  const weights = isotropic ? [] : squares.map((c) => columnOf(field, [field.div(field.one, c)]));
  const profile = profileOf(field, kernel, isotropic ? squares[0] : field.one);
  return (i, j, rows, cols) => {
    const K = scratchZeros(field, rows, cols);
    const P = scratchCopy(left.block(i, 0, rows)), Q = right.block(j, 0, cols).transpose();
    if (isotropic) addSquaredDistances(K, P, Q);
    weights.forEach((weight, p) => update(K, addWeightedSquare, P.column(p), Q.row(p), weight));
    // Only a format without infinities turns a long distance into NaN.
    if (!allFinite(profile(K))) throw overflowIn(field, "A squared distance");
    return K;
  };
}

function checkEntry<T>(field: Field<T>, value: T, i: number, j: number): void {
  if (isFiniteIn(field, value)) return;
  throw new RangeError(
    `The kernel must be finite in ${field.name}, but for points ${i} and ${j} it is ` +
      field.format(value),
  );
}

/** expression(xᵢ, yⱼ), which is recorded once. Each coordinate is a repeated column or row. */
export function compiledEntries<T>(
  X: Matrix<T>,
  Y: Matrix<T>,
  expression: KernelExpression<T>,
): Entries<T> {
  const { field, cols: d } = X, left = X.clone(), right = Y === X ? left : Y.clone();
  const evaluate = recorded(
    field,
    (f, ...all) => expression(f, all.slice(0, d), all.slice(d)),
    2 * d,
  );
  return (top, first, rows, cols) => {
    const x = columnsOf(scratchCopy(left.block(top, 0, rows)));
    const y = columnsOf(scratchCopy(right.block(first, 0, cols))).map((v) => v.transpose());
    const K = evaluate(scratch(field, rows, cols), ...x, ...y), { value, i, j } = largestEntry(K);
    checkEntry(field, value, top + i, first + j);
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
        checkEntry(field, value, i, j);
        setEntry(K, i - top, j - first, value);
      }
    }
    return K;
  };
}
