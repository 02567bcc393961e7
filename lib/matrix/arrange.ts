// The public functions that move entries and do no arithmetic: joining, gathering, assigning, reshaping,
// and diagonal and triangular matrices.
import { repeated, reshaped } from "../kernels/mod.ts";
import { alongRows, type Axis, checkAxis } from "./axes.ts";
import { columnsAt, sideBySide, stacked } from "./blocks.ts";
import {
  checkChoice,
  checkCount,
  checkMatrix,
  checkOptions,
  checkSameField,
  isMatrixLike,
  shapeOf,
} from "./checks.ts";
import { Matrix, member } from "./matrix.ts";
import { copyInto, fill } from "./operations.ts";
import { keepTriangle, type Triangle } from "./structure.ts";

/** The checked axis among the options of the function `name`. The default is 0. */
function axisOf(options: { readonly axis?: Axis }, name: string): Axis {
  checkOptions(options, ["axis"], name);
  checkAxis(options.axis);
  return options.axis ?? 0;
}

/**
 * A new matrix of the parts, one below the other, or with `axis: 1` side by side.
 *
 * @example
 * ```ts
 * import { concatenate, fp64, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const x = Matrix.vector(fp64, [1, 2]);
 * assertEquals(concatenate([x, x]).rows, 4);
 * assertEquals(concatenate([x, x], { axis: 1 }).toArray(), [[1, 1], [2, 2]]);
 * ```
 */
export function concatenate<T>(
  parts: readonly Matrix<T>[],
  options: { readonly axis?: Axis } = {},
): Matrix<T> {
  if (!Array.isArray(parts) || parts.length === 0) {
    throw new TypeError("concatenate takes an array of one or more matrices, such as [A, B]");
  }
  const axis = axisOf(options, "concatenate"), side = axis === 0 ? "cols" : "rows";
  checkMatrix(parts[0], "Part 0");
  for (const [k, X] of parts.entries()) {
    checkSameField(parts[0], X, `Part ${k}`, "first part");
    if (X[side] === parts[0][side]) continue;
    throw new TypeError(
      `Along axis ${axis} the parts need as many ${axis === 0 ? "columns" : "rows"} each, but ` +
        `part 0 is ${shapeOf(parts[0])} and part ${k} is ${shapeOf(X)}`,
    );
  }
  return axis === 0 ? stacked(parts) : sideBySide(parts);
}

/**
 * A new matrix of the listed rows of A, or with `axis: 1` of its columns. They may repeat.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, take } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[1, 2], [3, 4]]);
 * assertEquals(take(A, [1, 1, 0]).toArray(), [[3, 4], [3, 4], [1, 2]]);
 * assertEquals(take(A, [1], { axis: 1 }).toArray(), [[2], [4]]);
 * ```
 */
export function take<T>(
  A: Matrix<T>,
  indices: ArrayLike<number>,
  options: { readonly axis?: Axis } = {},
): Matrix<T> {
  checkMatrix(A, "A");
  if (typeof indices !== "object" || !Number.isInteger(indices?.length)) {
    throw new TypeError("take needs an array of indices, such as [0, 2]");
  }
  const axis = axisOf(options, "take"), X = alongRows(A, axis), list = Array.from(indices);
  for (const index of list) {
    if (Number.isInteger(index) && index >= 0 && index < X.cols) continue;
    throw new RangeError(
      `A ${shapeOf(A)} matrix has no ${axis === 0 ? "row" : "column"} ${index}: ` +
        "indices are integers that count from 0",
    );
  }
  return alongRows(columnsAt(X, list), axis);
}

/**
 * Overwrites `target`, which is most often a view such as a block, and returns it. A value, a row, a
 * column or a 1×1 matrix is repeated to fit. The source may overlap the target.
 *
 * @example
 * ```ts
 * import { assign, fp64, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.zeros(fp64, 2, 3);
 * assign(A.block(0, 1, 2, 2), Matrix.identity(fp64, 2));
 * assign(A.column(0), 7);
 * assertEquals(A.toArray(), [[7, 1, 0], [7, 0, 1]]);
 * ```
 */
export function assign<T>(target: Matrix<T>, source: Matrix<T> | NoInfer<T> | number): Matrix<T> {
  checkMatrix(target, "The target");
  const { field, rows, cols } = target;
  if (!isMatrixLike(source)) return fill(target, member(field, source as T | number, 0, 0));
  const X = source as Matrix<T>;
  checkSameField(target, X, "The source", "target");
  if ((X.rows !== rows && X.rows !== 1) || (X.cols !== cols && X.cols !== 1)) {
    throw new TypeError(
      `Cannot assign a ${shapeOf(X)} source to a ${shapeOf(target)} target: each of its sides ` +
        "must be that of the target, or 1",
    );
  }
  return copyInto(
    target,
    new Matrix(repeated(X.store === target.store ? X.clone() : X, rows, cols)),
  );
}

/**
 * A new rows×cols matrix with the entries of A. They are read and written column after column, as in
 * MATLAB, or with `order: "row"` row after row, as in NumPy.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, reshape } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const x = Matrix.vector(fp64, [1, 2, 3, 4]);
 * assertEquals(reshape(x, 2, 2).toArray(), [[1, 3], [2, 4]]);
 * assertEquals(reshape(x, 2, 2, { order: "row" }).toArray(), [[1, 2], [3, 4]]);
 * ```
 */
export function reshape<T>(
  A: Matrix<T>,
  rows: number,
  cols: number,
  options: { readonly order?: "column" | "row" } = {},
): Matrix<T> {
  checkMatrix(A, "A");
  checkCount(rows, "rows");
  checkCount(cols, "cols");
  checkOptions(options, ["order"], "reshape");
  const { order = "column" } = options;
  checkChoice(order, ["column", "row"], "order");
  if (rows * cols !== A.rows * A.cols) {
    throw new TypeError(
      `Cannot reshape ${shapeOf(A)} to ${rows}×${cols}: rows · cols must be ${A.rows * A.cols}`,
    );
  }
  if (order === "row") return reshape(A.transpose(), cols, rows).transpose();
  return new Matrix(reshaped(A.clone(), 0, rows, cols, 1, rows));
}

/**
 * The square matrix with a vector on its diagonal. For the reverse, there is `A.diagonal()`.
 *
 * @example
 * ```ts
 * import { diagonalMatrix, fp64, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(diagonalMatrix(Matrix.vector(fp64, [1, 2])).toArray(), [[1, 0], [0, 2]]);
 * ```
 */
export function diagonalMatrix<T>(x: Matrix<T>): Matrix<T> {
  checkMatrix(x, "x");
  if (x.rows !== 1 && x.cols !== 1) {
    throw new TypeError(
      `x must be a vector, but it is ${shapeOf(x)}: for its diagonal part, pass x.diagonal()`,
    );
  }
  const n = x.rows * x.cols, D = Matrix.zeros(x.field, n, n);
  copyInto(D.diagonal(), x.cols === 1 ? x : x.transpose());
  return D;
}

/**
 * A copy of A with zeros outside its lower or upper triangle. That ends at the diagonal where j − i is
 * `offset`: by default the main one.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, triangularPart } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[1, 2], [3, 4]]);
 * assertEquals(triangularPart(A, "lower").toArray(), [[1, 0], [3, 4]]);
 * assertEquals(triangularPart(A, "upper", { offset: 1 }).toArray(), [[0, 2], [0, 0]]);
 * ```
 */
export function triangularPart<T>(
  A: Matrix<T>,
  triangle: Triangle,
  options: { readonly offset?: number } = {},
): Matrix<T> {
  checkMatrix(A, "A");
  checkChoice(triangle, ["lower", "upper"], "The triangle");
  checkOptions(options, ["offset"], "triangularPart");
  const { offset = 0 } = options;
  if (!Number.isInteger(offset)) {
    throw new RangeError(`offset must be an integer, but it is ${offset}`);
  }
  // That diagonal is the main one of the block at (i, j). What lies before the block is all on one side.
  const i = Math.min(Math.max(-offset, 0), A.rows), j = Math.min(Math.max(offset, 0), A.cols);
  const X = A.clone();
  keepTriangle(X.block(i, j), triangle);
  fill(triangle === "lower" ? X.block(0, 0, i) : X.block(0, 0, X.rows, j), A.field.zero);
  return X;
}
