import { type Field, isFiniteIn, isPositive } from "../../field/mod.ts";
import {
  checkFinite,
  checkMatrix,
  checkOptions,
  checkSameField,
  Matrix,
  member,
  type Operator,
} from "../../matrix/mod.ts";
import { gaussianEntries, type KernelFunction, ownEntries, typicalDistance } from "./entries.ts";
import { ImplicitMatrix } from "./implicit.ts";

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
