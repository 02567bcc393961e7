// Kernel matrices, which keep only their points and compute each block of entries when it is
// needed.
import { overflowIn } from "../factor/mod.ts";
import {
  checkField,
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
  checkFactor,
  checkFinite,
  checkMatrix,
  checkOptions,
  checkSameField,
  copyInto,
  divide,
  exponentiate,
  fill,
  map,
  Matrix,
  member,
  norm,
  type Operator,
  readable,
  scratch,
  scratchCopy,
  scratchZeros,
  setEntry,
  tabulate,
  valuesOf,
  withWorkspace,
} from "../matrix/mod.ts";

/** The options of {@linkcode kernelMatrix}. */
export interface KernelMatrixOptions<T> {
  /** `"gaussian"`, the default, is exp(−‖x − y‖² / width²). */
  readonly kernel?: "gaussian" | KernelFunction<T>;
  /** Of the Gaussian kernel. The default is the root mean square distance between the points. */
  readonly width?: T | number;
  /** Other points for the columns, as when a fitted model meets new data. */
  readonly against?: Matrix<T>;
}

/** A matrix of kernel values. It holds only its points, and makes each block when it is needed. */
export interface KernelMatrix<T> extends Operator<T> {
  /** The width of a Gaussian kernel. */
  readonly width?: number;
  /** K · X, with the terms in the order of a dense product. `onProgress` is told the share done. */
  apply(X: Matrix<T>, onProgress?: (share: number) => void): Matrix<T>;
  /** Kᵀ · X */
  applyTransposed(X: Matrix<T>): Matrix<T>;
  /** Entry (i, j). */
  get(i: number, j: number): T;
  /** The main diagonal, as a vector. */
  diagonal(): Matrix<T>;
  /** The rows×cols block whose first entry is (i, j), not stored either. */
  block(i: number, j: number, rows?: number, cols?: number): KernelMatrix<T>;
  /** The same entries, each rounded once into `field`, where the products then run. */
  to<U>(field: Field<U>): KernelMatrix<U>;
  /** All the entries, as a dense matrix. */
  toMatrix(): Matrix<T>;
}

/** A kernel of the user's own, given the coordinates of two points. A number is rounded into the field. */
export type KernelFunction<T> = (x: readonly T[], y: readonly T[]) => T | number;

/** Makes the rows×cols block that starts at (i, j), as a temporary matrix. */
type Entries<T> = (i: number, j: number, rows: number, cols: number) => Matrix<T>;

/**
 * The root mean square distance between the rows of X, or 1 if they are all one point. Its long sums
 * are taken in a wider field.
 */
function typicalDistance<T>(X: Matrix<T>): T {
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
function gaussianEntries<T>(X: Matrix<T>, Y: Matrix<T>, width: T): Entries<T> {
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
function ownEntries<T>(X: Matrix<T>, Y: Matrix<T>, kernel: KernelFunction<T>): Entries<T> {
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

/** The side of the blocks that are made at a time: they stay in the cache, and still multiply fast. */
const TILE = 480;

/** Where a block starts, and its size. */
type Tile = [i: number, j: number, rows: number, cols: number];

/** What a block or a conversion of a kernel matrix inherits. */
interface Rule<T> {
  readonly field: Field<T>;
  readonly rows: number;
  readonly cols: number;
  readonly width?: number;
  readonly entries: Entries<T>;
  /** Whether a block above the diagonal may stand in for its mirror image. */
  readonly symmetric: boolean;
}

/** The implementation of {@linkcode KernelMatrix}. */
export class ImplicitMatrix<T> implements KernelMatrix<T> {
  readonly field: Field<T>;
  readonly rows: number;
  readonly cols: number;
  readonly width?: number;
  readonly #rule: Rule<T>;

  constructor(rule: Rule<T>) {
    ({ field: this.field, rows: this.rows, cols: this.cols, width: this.width } = rule);
    this.#rule = rule;
    readable(this, "KernelMatrix");
  }

  /** Visits the tiles column by column, and so each row of tiles from left to right. */
  #eachTile(visit: (K: Matrix<T>, i: number, j: number) => void): void {
    const { rows, cols, entries, symmetric } = this.#rule;
    for (let j = 0; j < cols; j += TILE) {
      for (let i = 0; i < (symmetric ? j + 1 : rows); i += TILE) {
        const tile: Tile = [i, j, Math.min(TILE, rows - i), Math.min(TILE, cols - j)];
        withWorkspace(() => {
          const K = entries(...tile);
          visit(K, i, j);
          if (symmetric && i < j) visit(K.transpose(), j, i);
        });
      }
    }
  }

  apply(X: Matrix<T>, onProgress?: (share: number) => void): Matrix<T> {
    checkFactor(this, X);
    const Y = Matrix.zeros(this.field, this.rows, X.cols);
    let done = 0;
    this.#eachTile((K, i, j) => {
      addProduct(Y.block(i, 0, K.rows), K, X.block(j, 0, K.cols));
      onProgress?.((done += K.rows * K.cols) / (this.rows * this.cols));
    });
    return Y;
  }

  applyTransposed(X: Matrix<T>): Matrix<T> {
    const { rows: cols, cols: rows, entries, symmetric } = this.#rule;
    if (symmetric) return this.apply(X);
    const mirrored: Entries<T> = (i, j, m, n) => entries(j, i, n, m).transpose();
    return new ImplicitMatrix({ ...this.#rule, rows, cols, entries: mirrored }).apply(X);
  }

  /** Whether each entry is known to equal its mirror image. */
  isSymmetric(): boolean {
    return this.#rule.symmetric;
  }

  /** [0 K; Kᵀ 0] · X, for which each tile is made once. */
  applyMirrored(X: Matrix<T>, onProgress?: (share: number) => void): Matrix<T> {
    const { rows, cols } = this, Y = Matrix.zeros(this.field, rows + cols, X.cols);
    let done = 0;
    this.#eachTile((K, i, j) => {
      addProduct(Y.block(i, 0, K.rows), K, X.block(rows + j, 0, K.cols));
      addProduct(Y.block(rows + j, 0, K.cols), K.transpose(), X.block(i, 0, K.rows));
      onProgress?.((done += K.rows * K.cols) / (rows * cols));
    });
    return Y;
  }

  get(i: number, j: number): T {
    return this.block(i, j, 1, 1).toMatrix().get(0, 0);
  }

  diagonal(): Matrix<T> {
    const { field, rows, cols, entries } = this.#rule;
    const at = (i: number): T => withWorkspace(() => entries(i, i, 1, 1).get(0, 0));
    return tabulate(field, Math.min(rows, cols), 1, at);
  }

  block(i: number, j: number, rows = this.rows - i, cols = this.cols - j): ImplicitMatrix<T> {
    const counts = [i, j, rows, cols].every((k) => Number.isInteger(k) && k >= 0);
    if (!counts || i + rows > this.rows || j + cols > this.cols) {
      throw new RangeError(
        `A ${this.rows}×${this.cols} matrix has no ${rows}×${cols} block at (${i}, ${j})`,
      );
    }
    const { entries, symmetric } = this.#rule;
    return new ImplicitMatrix({
      ...{ ...this.#rule, rows, cols },
      entries: (top, left, m, n) => entries(i + top, j + left, m, n),
      symmetric: symmetric && i === j && rows === cols,
    });
  }

  to<U>(field: Field<U>): ImplicitMatrix<U> {
    checkField(field);
    const entries: Entries<U> = (...tile) => scratchCopy(this.#rule.entries(...tile), field);
    return new ImplicitMatrix({ ...this.#rule, field, entries });
  }

  toMatrix(): Matrix<T> {
    const A = Matrix.zeros(this.field, this.rows, this.cols);
    this.#eachTile((K, i, j) => copyInto(A.block(i, j, K.rows, K.cols), K));
    return A;
  }
}

const described = (given: unknown): string =>
  typeof given === "string" ? `the text "${given}"` : `of the type ${typeof given}`;

function checkedWidth<T>(field: Field<T>, given: T | number): T {
  const isList = (Array.isArray(given) || ArrayBuffer.isView(given) || given instanceof Matrix) &&
    given.constructor !== (field.one as object).constructor;
  if (isList) {
    throw new TypeError(
      "width must be one number, but it is a list: for a width in each coordinate, divide each " +
        "column of the points by its own, and set width: 1",
    );
  }
  const isValue = typeof given === "number" ||
    (typeof given === typeof field.one &&
      Object.keys(field.one!).every((key) => key in Object(given)));
  const width = isValue ? member(field, given, 0, 0) : field.zero;
  if (isPositive(field, width) && isFiniteIn(field, width)) return width;
  throw new RangeError(
    `width must be a number that is positive and finite in ${field.name}, but it is ` +
      (typeof given === "number" ? given : isValue ? field.format(width) : described(given)),
  );
}

/**
 * The matrix of kernel(xᵢ, xⱼ) for the rows xᵢ of `points`, in their field, as an operator. Its memory
 * grows with the number of points, and not with the square.
 *
 * @example
 * ```ts
 * import { fp64, kernelMatrix, Matrix } from "@mixfield/linalg";
 * import { assertAlmostEquals, assertEquals } from "@std/assert";
 *
 * const points = Matrix.from(fp64, [[0, 0], [3, 4]]);
 * assertAlmostEquals(kernelMatrix(points, { width: 5 }).get(0, 1), 1 / Math.E);
 *
 * const linear = kernelMatrix(points, { kernel: (x, y) => x[0] * y[0] + x[1] * y[1] });
 * assertEquals(linear.toMatrix().toArray(), [[0, 0], [0, 25]]);
 * ```
 */
export function kernelMatrix<T>(
  points: Matrix<T>,
  options: KernelMatrixOptions<NoInfer<T>> = {},
): KernelMatrix<T> {
  checkMatrix(points, "points");
  checkOptions(options, ["kernel", "width", "against"], "kernelMatrix");
  const { field } = points, { kernel = "gaussian", against = points } = options;
  checkFinite(points, "points");
  checkSameField(points, against, "against");
  checkFinite(against, "against");
  if (against.cols !== points.cols) {
    throw new TypeError(
      `Each row is a point, so against needs ${points.cols} columns, but it has ${against.cols}`,
    );
  }
  const shape = { field, rows: points.rows, cols: against.rows };
  if (typeof kernel === "function") {
    if (options.width !== undefined) {
      throw new TypeError("width is for the Gaussian kernel: put it inside your own function");
    }
    const entries = ownEntries(points, against, kernel);
    return new ImplicitMatrix({ ...shape, entries, symmetric: false });
  }
  if (kernel !== "gaussian") {
    throw new RangeError(
      `kernel must be "gaussian" or a function of two points, but it is ${JSON.stringify(kernel)}`,
    );
  }
  // The columns' points set the default, so that new data meet the kernel that was fitted.
  const width = checkedWidth(field, options.width ?? typicalDistance(against));
  return new ImplicitMatrix({
    ...shape,
    width: field.toNumber(width),
    entries: gaussianEntries(points, against, width),
    symmetric: against === points,
  });
}
