// Kernel matrices, which keep only their points and compute each block of entries when it is
// needed.
import { overflowIn } from "../factor/mod.ts";
import { checkField, type Field } from "../field/mod.ts";
import {
  addProduct,
  allFinite,
  checkCallback,
  checkedScalar,
  checkFactor,
  checkFinite,
  checkMatrix,
  checkOptions,
  checkSameField,
  columnOf,
  copyInto,
  map,
  Matrix,
  type Operator,
  readable,
  scratchCopy,
  shapeOf,
  tabulate,
  valuesOf,
  withWorkspace,
} from "../matrix/mod.ts";
import {
  compiledEntries,
  type Entries,
  type KernelExpression,
  type KernelFunction,
  type KernelName,
  KERNELS,
  ownEntries,
  radialEntries,
  typicalDistance,
} from "./kernel_entries.ts";

/** The options of {@linkcode kernelMatrix}. */
export interface KernelMatrixOptions<T> {
  /** A name, by default `"gaussian"`, or a function that is called for each entry. */
  readonly kernel?: KernelName | KernelFunction<T>;
  /** In the place of `kernel`, your own that is compiled as for `entrywise`, and so is far faster. */
  readonly expression?: KernelExpression<T>;
  /**
   * Of a named kernel: one, or a list with one for each column of the points. The default is the root
   * mean square distance between the points.
   */
  readonly width?: T | number | ArrayLike<T | number> | Matrix<T>;
  /** Other points for the columns, as when a fitted model meets new data. */
  readonly against?: Matrix<T>;
}

/** A matrix of kernel values. It holds only its points, and makes each block when it is needed. */
export interface KernelMatrix<T> extends Operator<T> {
  /** The width of a named kernel, unless each column has its own. */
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
  /** K + shift · I for a square K, not stored either. The shift must not be negative. */
  shifted(shift: T | number): KernelMatrix<T>;
  /** The same entries, each rounded once into `field`, where the products then run. */
  to<U>(field: Field<U>): KernelMatrix<U>;
  /** All the entries, as a dense matrix. */
  toMatrix(): Matrix<T>;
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
  /** How many right-hand sides a Krylov method takes together, unless it is told. */
  readonly columnsAtOnce?: number;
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

  /** @internal */
  columnsAtOnce(): number | undefined {
    return this.#rule.columnsAtOnce;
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

  shifted(shift: T | number): ImplicitMatrix<T> {
    if (this.rows !== this.cols) {
      throw new TypeError(`Only a square matrix can be shifted, but this one is ${shapeOf(this)}`);
    }
    const { field } = this,
      amount = columnOf(field, [checkedScalar(field, shift, "shift", "from 0 up")]);
    const entries: Entries<T> = (i, j, rows, cols) => {
      const K = this.#rule.entries(i, j, rows, cols), first = Math.max(i, j);
      if (first >= Math.min(i + rows, j + cols)) return K;
      if (allFinite(map(K.block(first - i, first - j).diagonal(), "add", amount))) return K;
      throw overflowIn(field, "The shifted diagonal");
    };
    // Making the entries costs as much as multiplying them by dozens of columns.
    return new ImplicitMatrix({ ...this.#rule, entries, columnsAtOnce: 64 });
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

/** The one width, or that of each column of the points. */
function checkedWidths<T>(points: Matrix<T>, given: KernelMatrixOptions<T>["width"]): T[] {
  const { field, cols } = points;
  const isList = (Array.isArray(given) || ArrayBuffer.isView(given) || given instanceof Matrix) &&
    given.constructor !== (field.one as object).constructor;
  if (!isList) return [checkedScalar(field, given, "width", "above 0")];
  if (given instanceof Matrix) {
    checkSameField(points, given, "width");
    if (given.rows !== 1 && given.cols !== 1) {
      throw new TypeError(`width must be a row or a column, but it is ${shapeOf(given)}`);
    }
  }
  const list = given instanceof Matrix
    ? valuesOf(given.cols === 1 ? given : given.transpose())
    : Array.from(given as ArrayLike<T | number>);
  if (list.length !== cols) {
    throw new TypeError(
      `width must be one number, or one for each of the ${cols} columns of the points, but it lists ${list.length}`,
    );
  }
  return list.map((width, p) => checkedScalar(field, width, `width ${p}`, "above 0"));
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
 * const rough = kernelMatrix(points, { kernel: "matern12", width: [1, 1] }).shifted(0.5);
 * assertAlmostEquals(rough.get(0, 1), Math.exp(-5));
 * assertEquals(rough.get(0, 0), 1.5);
 *
 * const linear = kernelMatrix(points, {
 *   expression: (f, x, y) => f.add(f.mul(x[0], y[0]), f.mul(x[1], y[1])),
 * });
 * assertEquals(linear.toMatrix().toArray(), [[0, 0], [0, 25]]);
 * ```
 */
export function kernelMatrix<T>(
  points: Matrix<T>,
  options: KernelMatrixOptions<NoInfer<T>> = {},
): KernelMatrix<T> {
  checkMatrix(points, "points");
  checkOptions(options, ["kernel", "expression", "width", "against"], "kernelMatrix");
  const { field } = points, { kernel = "gaussian", expression, against = points } = options;
  checkFinite(points, "points");
  checkSameField(points, against, "against");
  checkFinite(against, "against");
  if (against.cols !== points.cols) {
    throw new TypeError(
      `Each row is a point, so against needs ${points.cols} columns, but it has ${against.cols}`,
    );
  }
  const shape = { field, rows: points.rows, cols: against.rows };
  if (options.width !== undefined && (expression !== undefined || typeof kernel === "function")) {
    throw new TypeError("width is for a named kernel: put it inside your own function");
  }
  if (expression !== undefined) {
    checkCallback(expression, "expression");
    if (options.kernel !== undefined) throw new TypeError("Give kernel or expression, not both");
    if (points.cols === 0) throw new TypeError("expression needs points with at least one column");
    const entries = compiledEntries(points, against, expression);
    return new ImplicitMatrix({ ...shape, entries, symmetric: false });
  }
  if (typeof kernel === "function") {
    return new ImplicitMatrix({
      ...shape,
      entries: ownEntries(points, against, kernel),
      symmetric: false,
    });
  }
  if (!KERNELS.includes(kernel)) {
    throw new RangeError(
      `kernel must be "${KERNELS.join('", "')}" or a function of two points, but it is ` +
        JSON.stringify(kernel),
    );
  }
  // The columns' points set the default, so that new data meet the kernel that was fitted.
  const widths = checkedWidths(points, options.width ?? typicalDistance(against));
  return new ImplicitMatrix({
    ...shape,
    width: widths.length === 1 ? field.toNumber(widths[0]) : undefined,
    entries: radialEntries(points, against, kernel, widths),
    symmetric: against === points,
  });
}
