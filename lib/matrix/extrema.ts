// The greatest and the least entries of a matrix, and their places.
import { type Expression, kernelsFor, repeated } from "../kernels/mod.ts";
import { type Axis, linesOf, reduced, runsAsRows } from "./axes.ts";
import { columnOf, sideBySide } from "./blocks.ts";
import { checkMatrix, checkOptions, shapeOf } from "./checks.ts";
import type { Matrix } from "./matrix.ts";
import { argmax as placeOfLargest } from "./operations.ts";
import { scratch, scratchCopy, withWorkspace } from "./scratch.ts";

type Options = { readonly axis?: Axis };

/** The entries of a long row that one lane searches. */
const RUN = 60;

// Each keeps the first of equal entries, and a NaN once it has met one.
const GREATER: Expression = (f, best, x) =>
  f.select(best, "!=", best, best, f.select(x, "<=", best, best, x));
const LESSER: Expression = (f, best, x) =>
  f.select(best, "!=", best, best, f.select(x, ">=", best, best, x));

const IS_BEST: Expression = (f, _, x, best, yes, no) =>
  f.select(x, "!=", x, yes, f.select(x, "==", best, yes, no));

/** Checks the arguments of the function `name`, and gives a row for each of its results. */
function searched<T>(name: string, A: Matrix<T>, options: Options): Matrix<T> {
  checkMatrix(A, "A");
  checkOptions(options, ["axis"], name);
  const lines = linesOf(A, options.axis);
  if (lines.cols === 0) throw new RangeError(`${name} needs an entry, but A is ${shapeOf(A)}`);
  return lines;
}

/** The best entry of each row, as a temporary column. */
function bestOf<T>(X: Matrix<T>, better: Expression): Matrix<T> {
  if (X.rows === 1 && X.cols >= 8 * RUN) {
    // The best entries of its runs, found side by side, stand for a long row.
    const runs = runsAsRows(X, RUN), rest = X.block(0, runs.rows * RUN);
    return bestOf(sideBySide([bestOf(runs, better).transpose(), rest]), better);
  }
  const best = scratchCopy(X.column(0));
  kernelsFor(X.field).map(better, repeated(best, X.rows, X.cols), X);
  return best;
}

function values<T>(X: Matrix<T>, better: Expression, { axis }: Options): T | Matrix<T> {
  return withWorkspace(() => reduced(bestOf(X, better), axis));
}

function places<T>(X: Matrix<T>, better: Expression, { axis }: Options): number | number[] {
  const { field, rows, cols } = X;
  return withWorkspace(() => {
    const marks = scratch(field, cols, rows), best = bestOf(X, better).transpose();
    const flags = [field.one, field.zero].map((flag) => columnOf(field, [flag]));
    const others = [best, ...flags].map((Y) => repeated(Y, cols, rows));
    kernelsFor(field).map(IS_BEST, marks, X.transpose(), ...others);
    const found = Array.from({ length: rows }, (_, i) => placeOfLargest(marks.column(i)));
    return axis === undefined ? found[0] : found;
  });
}

/**
 * The greatest entry, or NaN if there is one.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, max } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[1, 2], [3, -4]]);
 * assertEquals(max(A), 3);
 * ```
 */
export function max<T>(A: Matrix<T>, options?: { readonly axis?: undefined }): T;
/**
 * With `axis: 0`, a row of the greatest entry of each column. With `axis: 1`, a column for the rows.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, max } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[1, 2], [3, -4]]);
 * assertEquals(max(A, { axis: 0 }).toArray(), [[3, 2]]);
 * ```
 */
export function max<T>(A: Matrix<T>, options: { readonly axis: Axis }): Matrix<T>;
export function max<T>(A: Matrix<T>, options: Options = {}): T | Matrix<T> {
  return values(searched("max", A, options), GREATER, options);
}

/**
 * The place of the first NaN, or else of the first greatest entry. Places count down the columns, so
 * that of entry (i, j) is i + j · rows.
 *
 * @example
 * ```ts
 * import { argmax, fp64, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(argmax(Matrix.vector(fp64, [1, 3, 2, -4])), 1);
 * ```
 */
export function argmax<T>(A: Matrix<T>, options?: { readonly axis?: undefined }): number;
/**
 * With `axis: 0`, the row of that entry in each column. With `axis: 1`, its column in each row.
 *
 * @example
 * ```ts
 * import { argmax, fp64, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[1, 2], [3, -4]]);
 * assertEquals(argmax(A, { axis: 1 }), [1, 0]);
 * ```
 */
export function argmax<T>(A: Matrix<T>, options: { readonly axis: Axis }): number[];
export function argmax<T>(A: Matrix<T>, options: Options = {}): number | number[] {
  return places(searched("argmax", A, options), GREATER, options);
}

/**
 * The least entry, or NaN if there is one.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, min } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[1, 2], [3, -4]]);
 * assertEquals(min(A), -4);
 * ```
 */
export function min<T>(A: Matrix<T>, options?: { readonly axis?: undefined }): T;
/**
 * With `axis: 0`, a row of the least entry of each column. With `axis: 1`, a column for the rows.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, min } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[1, 2], [3, -4]]);
 * assertEquals(min(A, { axis: 0 }).toArray(), [[1, -4]]);
 * ```
 */
export function min<T>(A: Matrix<T>, options: { readonly axis: Axis }): Matrix<T>;
export function min<T>(A: Matrix<T>, options: Options = {}): T | Matrix<T> {
  return values(searched("min", A, options), LESSER, options);
}

/**
 * The place of the first NaN, or else of the first least entry. Places count down the columns, so
 * that of entry (i, j) is i + j · rows.
 *
 * @example
 * ```ts
 * import { argmin, fp64, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(argmin(Matrix.vector(fp64, [1, 3, 2, -4])), 3);
 * ```
 */
export function argmin<T>(A: Matrix<T>, options?: { readonly axis?: undefined }): number;
/**
 * With `axis: 0`, the row of that entry in each column. With `axis: 1`, its column in each row.
 *
 * @example
 * ```ts
 * import { argmin, fp64, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[1, 2], [3, -4]]);
 * assertEquals(argmin(A, { axis: 1 }), [0, 1]);
 * ```
 */
export function argmin<T>(A: Matrix<T>, options: { readonly axis: Axis }): number[];
export function argmin<T>(A: Matrix<T>, options: Options = {}): number | number[] {
  return places(searched("argmin", A, options), LESSER, options);
}
