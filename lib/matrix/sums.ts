// Sums, inner products and means in a chosen order, from chapter 4 of Higham, "Accuracy and Stability
// of Numerical Algorithms".
import {
  type AnyField,
  checkField,
  exactOf,
  exactQuotient,
  exactValue,
  fromExactIn,
  isFiniteIn,
  isZero,
} from "../field/mod.ts";
import { addTerms, type Expression, kernelsFor, reshaped } from "../kernels/mod.ts";
import { RoundingStream } from "../random/rounding_stream.ts";
import { type Axis, flattened, linesOf, reduced, runsAsRows } from "./axes.ts";
import {
  checkChoice,
  checkCount,
  checkMatrix,
  checkOptions,
  checkSameField,
  shapeOf,
} from "./checks.ts";
import { type AnyMatrix, Matrix, tabulate } from "./matrix.ts";
import { copyInto, divide, isCompiled, map } from "./operations.ts";
import { scratch, scratchCopy, scratchIn, scratchZeros, withWorkspace } from "./scratch.ts";

/** How {@linkcode sum}, {@linkcode mean} and {@linkcode dot} add their terms. */
export interface SumOptions {
  /**
   * - `"recursive"`, the default, adds the terms to zero one at a time.
   * - `"pairwise"` adds neighbours, then neighbouring sums, and so on.
   * - `"blocked"` sums each block recursively, and then those sums.
   * - `"compensated"` is Kahan's method. An infinite term turns its correction into NaN.
   */
  readonly order?: "recursive" | "pairwise" | "blocked" | "compensated";
  /** The terms in a block of the order `"blocked"`. For n terms the default is ⌈√n⌉. */
  readonly blockSize?: number;
  /**
   * The field that the entries are taken to, and in which they are multiplied and added. The result
   * is rounded once into the field of the operands, which is the default.
   */
  readonly accumulate?: AnyField;
}

/** One matrix whose entries are the terms, or two whose products are. Each row is a sum. */
type Terms = readonly AnyMatrix[];

/** Gives the sums as a temporary column. */
type Summation = (terms: Terms, blockSize?: number) => AnyMatrix;

function added(S: AnyMatrix, terms: Terms): AnyMatrix {
  addTerms(kernelsFor(S.field), S, terms);
  return S;
}

const recursive: Summation = (terms) =>
  added(scratchZeros(terms[0].field, terms[0].rows, 1), terms);

const compensated: Summation = (terms) =>
  added(scratchZeros(terms[0].field, terms[0].rows, 2), terms).column(0);

const SUM: Expression = (f, _, a, b) => f.add(a, b);

const pairwise: Summation = ([X, Y]) => {
  const { field, rows } = X;
  if (X.cols === 0) return scratchZeros(field, rows, 1);
  let level = Y ? map(scratchCopy(X), "mul", Y) : X;
  while (level.cols > 1) {
    const { offset, cols, rowStride, colStride } = level, pairs = Math.floor(cols / 2);
    const [left, right] = [offset, offset + colStride].map((start) =>
      reshaped(level, start, rows, pairs, rowStride, 2 * colStride)
    );
    const next = scratch(field, rows, cols - pairs);
    kernelsFor(field).map(SUM, next.block(0, 0, rows, pairs), left, right);
    // A term without a neighbour moves up as it is.
    copyInto(next.block(0, pairs), level.block(0, 2 * pairs));
    level = next;
  }
  return level;
};

const blocked: Summation = (terms, size = Math.ceil(Math.sqrt(terms[0].cols)) || 1) => {
  const { field, rows, cols } = terms[0], count = Math.ceil(cols / size);
  // The whole blocks of a single sum become rows, and so fill the lanes of a vector.
  const folded = rows === 1 ? Math.floor(cols / size) : 0;
  const sums = scratchZeros(field, rows * count, 1);
  if (folded > 0) added(sums.block(0, 0, folded), terms.map((x) => runsAsRows(x, size)));
  for (let k = folded; k < count; k++) {
    const width = Math.min(size, cols - k * size);
    added(sums.block(k * rows, 0, rows), terms.map((X) => X.block(0, k * size, rows, width)));
  }
  return recursive([new Matrix(reshaped(sums, sums.offset, rows, count, 1, rows))]);
};

const ORDERS = { recursive, pairwise, blocked, compensated };
const NAMES = ["order", "blockSize", "accumulate"];

/** Whether the order of independent operations may show, as it does in stochastic rounding. */
function mayDraw(field: AnyField): boolean {
  return !isCompiled(field) || RoundingStream.aside(() => field.add(field.one, field.one)).drew;
}

/** The sum of each row, as a temporary column in the accumulating field. */
function rowTotals(given: Terms, options: SumOptions): AnyMatrix {
  const { order = "recursive", blockSize, accumulate = given[0].field } = options;
  checkChoice(order, Object.keys(ORDERS), "order");
  if (accumulate !== given[0].field) checkField(accumulate, "accumulate");
  if (blockSize !== undefined) {
    checkCount(blockSize, "blockSize", 1);
    if (order !== "blocked") {
      throw new TypeError(`blockSize has no use in the order "${order}": add order: "blocked"`);
    }
  }
  // Transposed, a copy takes its draws sum after sum.
  const terms = given.map((X) => scratchIn(X.transpose(), accumulate).transpose());
  const { rows } = terms[0], inStages = order === "pairwise" || order === "blocked";
  if (rows <= 1 || !inStages || !mayDraw(accumulate)) return ORDERS[order](terms, blockSize);
  // Each sum takes all of its draws before the next one starts.
  const totals = scratch(accumulate, rows, 1);
  for (let i = 0; i < rows; i++) {
    const row = terms.map((X) => X.row(i));
    withWorkspace(() => copyInto(totals.row(i), ORDERS[order](row, blockSize)));
  }
  return totals;
}

/**
 * The inner product of two vectors, each a column or a row. In every field it has the bits of the
 * scalar loop for its order, with each product rounded.
 *
 * @example
 * ```ts
 * import { dot, fp16, fp32, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const x = Matrix.vector(fp16, [64, 1, 1, 1, 1]);
 * assertEquals(dot(x, x), 4096); // each 1 is rounded away
 * assertEquals(dot(x, x, { accumulate: fp32 }), 4100);
 * ```
 */
export function dot<T>(x: Matrix<T>, y: Matrix<T>, options: SumOptions = {}): T {
  checkMatrix(x, "x");
  checkSameField(x, y, "y", "vector x");
  checkOptions(options, NAMES, "dot");
  const shapes = (): string => `but they are ${shapeOf(x)} and ${shapeOf(y)}`;
  if ((x.rows !== 1 && x.cols !== 1) || (y.rows !== 1 && y.cols !== 1)) {
    throw new TypeError(`x and y must be vectors, ${shapes()}: for matrices, use matmul`);
  }
  if (x.rows * x.cols !== y.rows * y.cols) {
    throw new TypeError(`x and y must have one length, ${shapes()}`);
  }
  return withWorkspace(() =>
    scratchIn(rowTotals([flattened(x), flattened(y)], options), x.field).get(0, 0)
  );
}

/**
 * The sum of all entries, column after column. In every field it has the bits of the scalar loop for
 * its order.
 *
 * @example
 * ```ts
 * import { fp16, Matrix, sum } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const ones = Matrix.generate(fp16, 5000, 1, () => 1);
 * assertEquals(sum(ones), 2048); // it stagnates
 * assertEquals(sum(ones, { order: "pairwise" }), 5000);
 * ```
 */
export function sum<T>(A: Matrix<T>, options?: SumOptions & { readonly axis?: undefined }): T;
/**
 * With `axis: 0`, a row that holds the sum of each column. With `axis: 1`, a column that holds the sum
 * of each row.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, sum } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(sum(Matrix.from(fp64, [[1, 2], [3, 4]]), { axis: 0 }).toArray(), [[4, 6]]);
 * ```
 */
export function sum<T>(A: Matrix<T>, options: SumOptions & { readonly axis: Axis }): Matrix<T>;
export function sum<T>(A: Matrix<T>, options: SumOptions & { axis?: Axis } = {}): T | Matrix<T> {
  checkMatrix(A, "A");
  checkOptions(options, ["axis", ...NAMES], "sum");
  const { axis } = options;
  return withWorkspace(() =>
    reduced(scratchIn(rowTotals([linesOf(A, axis)], options), A.field), axis)
  );
}

/** The column S over n, each quotient rounded once, even if the field lacks the integer n. */
function over<T>(S: Matrix<T>, n: number): Matrix<T> {
  const { field } = S, count = field.fromNumber(n);
  if (field.toNumber(count) === n) return divide(scratchCopy(S), count);
  return tabulate(field, S.rows, 1, (i) => {
    const total = S.get(i, 0);
    if (isZero(field, total) || !isFiniteIn(field, total)) return total;
    return fromExactIn(field, exactQuotient(exactValue(field, total), exactOf(n)));
  });
}

/**
 * The {@linkcode sum} of all entries over their number, divided in the accumulating field. In a narrow
 * field the sum may stagnate or overflow where the mean would not: `accumulate` cures both.
 *
 * @example
 * ```ts
 * import { fp16, fp32, Matrix, mean } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const x = Matrix.vector(fp16, [40000, 60000]);
 * assertEquals([mean(x), mean(x, { accumulate: fp32 })], [Infinity, 49984]);
 * ```
 */
export function mean<T>(A: Matrix<T>, options?: SumOptions & { readonly axis?: undefined }): T;
/**
 * With `axis: 0`, a row that holds the mean of each column. With `axis: 1`, a column that holds the mean
 * of each row.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, mean } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(mean(Matrix.from(fp64, [[1, 2], [3, 4]]), { axis: 1 }).toArray(), [[1.5], [3.5]]);
 * ```
 */
export function mean<T>(A: Matrix<T>, options: SumOptions & { readonly axis: Axis }): Matrix<T>;
export function mean<T>(A: Matrix<T>, options: SumOptions & { axis?: Axis } = {}): T | Matrix<T> {
  checkMatrix(A, "A");
  checkOptions(options, ["axis", ...NAMES], "mean");
  const { axis } = options, lines = linesOf(A, axis);
  if (lines.cols === 0) throw new RangeError(`mean needs an entry, but A is ${shapeOf(A)}`);
  return withWorkspace(() =>
    reduced(scratchIn(over(rowTotals([lines], options), lines.cols), A.field), axis)
  );
}
