// Matrix products in mixed precision, from sections 4 and 13 of Higham and Mary, "Mixed precision
// algorithms in numerical linear algebra".
import {
  type AnyField,
  checkField,
  type Field,
  mustBe,
  powerOfTwo,
  precisionOf,
  topExponent,
  widerField,
} from "../field/mod.ts";
import { kernelsFor, listOf, tryMixedProduct } from "../kernels/mod.ts";
import { checkCount, checkFlag, checkOptions } from "./checks.ts";
import type { AnyMatrix, Matrix } from "./matrix.ts";
import { addProduct, copyInto, divide, fill, map, scale } from "./operations.ts";
import { hasLessRange, HIGHEST, levelRows, restore, shiftAll, withRoom } from "./range.ts";
import { scratch, scratchCopy, scratchIn, scratchZeros, withWorkspace } from "./scratch.ts";

/**
 * How a product is computed in mixed precision. The options can be combined. The result is rounded
 * once, by default into the field of the operands.
 */
export interface ProductOptions {
  /** The field that both operands are rounded into first, as for a tensor core. */
  readonly low?: AnyField;
  /** The field in which terms are multiplied and added. The default is that of the operands. */
  readonly accumulate?: AnyField;
  /** Split each operand into a sum of this many matrices in `low`. The default is 1. */
  readonly words?: number;
  /** Skip the products of words that are no larger than the error of the split. */
  readonly fast?: boolean;
  /** Sum this many terms at a time, and add those sums in `combine`. */
  readonly blockSize?: number;
  /** Multiply with the mean taken out of each row of A and each column of B, and add it back. */
  readonly zeroMean?: boolean;
  /**
   * The field that adds up the blocks, the products of words and the means. The default is
   * `accumulate`, or with `zeroMean` a field of twice its precision.
   */
  readonly combine?: AnyField;
  /**
   * Scale the rows of A and the columns of B by powers of two into the range of `low` and
   * `accumulate`. The default is true. With false, those fields overflow and underflow freely.
   */
  readonly scaling?: boolean;
}

/** The options with their defaults filled in. */
export interface ProductPlan extends Required<Omit<ProductOptions, "low">> {
  readonly low?: AnyField;
  /** The `low` of the other operand, if each has its own. */
  readonly otherLow?: AnyField;
  /** The field of the result, if sums that it could hold must not overflow on the way. */
  readonly output?: AnyField;
}

/** The plan as the right operand sees it. */
export function mirrored(plan: ProductPlan): ProductPlan {
  return { ...plan, low: plan.otherLow ?? plan.low, otherLow: plan.low };
}

/**
 * Gives the matrix that the sums start from, in `combine`. It is shown the words of both operands.
 * If those were levelled it gets their exponents too, and may move words and exponents together.
 */
export type Start = (
  a: AnyMatrix[],
  b: AnyMatrix[],
  exponents?: [rows: number[], cols: number[]],
) => AnyMatrix;

const NAMES: readonly (keyof ProductOptions)[] = [
  "low",
  "accumulate",
  "words",
  "fast",
  "blockSize",
  "zeroMean",
  "combine",
  "scaling",
];

/** The work grows with the square of the words, and this many hold any sensible precision. */
const MOST_WORDS = 64;

/** Throws if the `outer` field, which takes over the values of the `inner` one, has fewer bits. */
function checkHolds(outer: AnyField, outerName: string, inner: AnyField, innerName: string): void {
  // A format counts one bit less if it does not round to nearest.
  if (precisionOf(outer) + 1 >= precisionOf(inner)) return;
  throw new RangeError(
    `${outerName} (${outer.name}) must be at least as precise as ${innerName} (${inner.name}): ` +
      `give ${outerName} a wider field`,
  );
}

/** A field for the means, which must not undo what the product gains. */
function fieldOfMeans(working: AnyField, accumulate: AnyField): AnyField {
  const wide = widerField(accumulate);
  if (working.unitRoundoff <= wide.unitRoundoff) return working;
  return working.unitRoundoff < accumulate.unitRoundoff ? widerField(working) : wide;
}

/** Throws unless `options` is an object with the options of a product, or with `others`. */
export function checkProductOptions(
  options: object,
  name: string,
  others: readonly string[],
): void {
  if (typeof options === "object" && options !== null && "unitRoundoff" in options) {
    throw new TypeError(
      `${name} takes options, not a bare field: name its role, as in { low: fp16 }`,
    );
  }
  checkOptions(options, [...NAMES, ...others], name);
}

/**
 * Checks the options that `name` was given for operands in `working`.
 *
 * @param others The names of the caller's own options among them.
 */
export function productPlan(
  working: AnyField,
  options: ProductOptions,
  name: string,
  others: readonly string[] = [],
): ProductPlan {
  checkProductOptions(options, name, others);
  const { low, accumulate = working, words = 1, blockSize } = options;
  const { fast = false, zeroMean = false, scaling = true } = options;
  for (const [flag, value] of Object.entries({ fast, zeroMean, scaling })) checkFlag(value, flag);
  checkField(accumulate, "accumulate");
  if (blockSize !== undefined) checkCount(blockSize, "blockSize", 1);
  checkCount(words, "words", 1);
  if (words > MOST_WORDS) {
    throw new RangeError(mustBe("words", `at most ${MOST_WORDS}`, words));
  }
  if (low !== undefined) {
    checkField(low, "low");
    checkHolds(accumulate, "accumulate", low, "low");
  } else if (words > 1) {
    throw new TypeError(
      "words needs the field of the words: add low, as in { low: fp16, words: 2 }",
    );
  }

  const { combine = zeroMean ? fieldOfMeans(working, accumulate) : accumulate } = options;
  checkField(combine, "combine");
  checkHolds(combine, "combine", accumulate, "accumulate");
  if (options.combine !== undefined && blockSize === undefined && words === 1 && !zeroMean) {
    throw new TypeError("combine has nothing to add up: give blockSize, words or zeroMean too");
  }
  return {
    ...{ low, accumulate, combine, words, fast, zeroMean, scaling },
    blockSize: blockSize ?? Infinity,
  };
}

// Each method below wraps the one before it, and the innermost is the ordinary kernel of the
// accumulating field. All their results are temporary matrices.

/** C ← C + A · B, with each block of terms summed in the field of A and B: FABsum, section 4.2. */
function addInBlocks(C: AnyMatrix, A: AnyMatrix, B: AnyMatrix, blockSize: number): void {
  for (let start = 0; start < A.cols; start += blockSize) {
    const size = Math.min(blockSize, A.cols - start);
    withWorkspace(() => {
      const sums = scratchZeros(A.field, C.rows, C.cols);
      addProduct(sums, A.block(0, start, A.rows, size), B.block(start, 0, size));
      map(C, "add", scratchIn(sums, C.field));
    });
  }
}

/** The exponent by which each word is lifted above the one before it, in both operands. */
export function liftOf({ scaling, low, otherLow = low }: ProductPlan): number {
  if (!scaling || !low) return 0;
  return Math.floor(-Math.log2(Math.max(low.unitRoundoff, otherLow!.unitRoundoff) || 1));
}

/** The words X₀, X₁, … of X ≈ Σ Xᵢ / 2^(i · lift): values of `low`, held in the accumulating field. */
export function split(X: AnyMatrix, plan: ProductPlan): AnyMatrix[] {
  const { low, accumulate, words } = plan, lift = liftOf(plan);
  const rest = words > 1 ? scratchCopy(X) : X;
  return listOf(words, (i) => {
    const word = low ? scratchCopy(rest, low) : rest;
    if (i + 1 < words) shiftAll(map(rest, "sub", scratchIn(word, rest.field)), lift);
    return scratchIn(word, accumulate);
  });
}

/** The pairs of words to multiply, in groups of one size, from the smallest products up. */
export function wordPairs({ words, fast }: ProductPlan): [i: number, j: number][][] {
  const groups: [number, number][][] = [];
  for (let order = fast ? words - 1 : 2 * words - 2; order >= 0; order--) {
    const first = Math.max(0, order - words + 1), length = Math.min(order, words - 1) - first + 1;
    groups.push(listOf(length, (t) => [first + t, order - first - t]));
  }
  return groups;
}

/**
 * Algorithm 13.1, which with one word is the block FMA product of Algorithm 4.1. It departs from the
 * paper twice: each word is lifted to the size of the first, so that it underflows no sooner, and
 * the smallest products are added first.
 */
function multiword(A: AnyMatrix, B: AnyMatrix, plan: ProductPlan, start?: Start): AnyMatrix {
  const { combine, words, blockSize } = plan, lift = liftOf(plan);
  const C = scratchZeros(combine, A.rows, B.cols);
  return withWorkspace(() => {
    const a = split(A, plan), b = split(B, mirrored(plan)), addend = start?.(a, b);
    if (words === 1 && blockSize >= A.cols && combine === plan.accumulate) {
      return addProduct(addend ? copyInto(C, addend) : C, a[0], b[0]);
    }
    wordPairs(plan).forEach((pairs, group, { length }) => {
      if (group > 0 && lift > 0) scale(C, powerOfTwo(combine, -lift));
      if (addend && group === length - 1) map(C, "add", addend);
      for (const [i, j] of pairs) addInBlocks(C, a[i], b[j], blockSize);
    });
    return C;
  });
}

/** The highest exponent for the entries at which neither they nor a sum of n terms can overflow. */
export function levelFor(plan: ProductPlan, n: number): number {
  const { low, accumulate, combine, words, blockSize } = plan;
  const forSum = (field: AnyField, terms: number): number =>
    Math.floor((topExponent(field) - Math.log2(terms)) / 2);
  return Math.min(
    HIGHEST,
    topExponent(low ?? accumulate),
    forSum(accumulate, Math.min(n, blockSize)),
    forSum(combine, n * words),
  );
}

/** Whether the sums lack some of the range of the operands or of the result. */
export function hasNarrowSums({ accumulate, output }: ProductPlan, working: AnyField): boolean {
  return hasLessRange(accumulate, working) || hasLessRange(accumulate, output ?? working);
}

/** Whether operands in `working` are scaled on their way into the narrow fields. */
export function isScaled(plan: ProductPlan, working: AnyField): boolean {
  return plan.scaling && (plan.low !== undefined || hasNarrowSums(plan, working));
}

/** The product C of levelled operands, scaled back and rounded into `field`. It may overwrite C. */
export function restoredIn<T>(
  field: Field<T>,
  C: AnyMatrix,
  rows: number[],
  cols: number[],
): Matrix<T> {
  // Only one of these two conversions rounds.
  const holder = withRoom(field) === field ? field : withRoom(C.field);
  return scratchIn(restore(scratchIn(C, holder), rows, cols), field);
}

/** The product in `field`, with the operands scaled into the range of the narrow fields. */
function inRange<T>(
  A: AnyMatrix,
  B: AnyMatrix,
  plan: ProductPlan,
  field: Field<T>,
  start?: Start,
): Matrix<T> {
  if (!isScaled(plan, A.field)) return scratchIn(multiword(A, B, plan, start), field);
  const wide = withRoom(A.field), left = scratchCopy(A, wide), right = scratchCopy(B, wide);
  const rows = levelRows(left, levelFor(plan, A.cols));
  const cols = levelRows(right.transpose(), levelFor(mirrored(plan), A.cols));
  const sums = multiword(left, right, plan, start && ((a, b) => start(a, b, [rows, cols])));
  return restoredIn(field, sums, rows, cols);
}

/** Takes the mean out of each row of X, and returns the means. */
function center(X: AnyMatrix): AnyMatrix {
  const { field, cols: n } = X;
  // Weights of 1/n, since the sum may overflow where the mean does not.
  const weights = divide(fill(scratch(field, n, 1), field.one), field.fromNumber(n));
  const means = addProduct(scratchZeros(field, X.rows, 1), X, weights);
  map(X, "sub", means);
  return means;
}

/**
 * Section 4.3. With x and y the means of the rows of A and of the columns of B,
 * A · B = (A − x eᵀ) · (B − e yᵀ) + n · x yᵀ.
 */
function zeroMean(A: AnyMatrix, B: AnyMatrix, plan: ProductPlan): AnyMatrix {
  const { combine } = plan, left = scratchCopy(A, combine), right = scratchCopy(B, combine);
  const x = center(left), y = center(right.transpose());
  const sums = scale(x, combine.fromNumber(A.cols));
  return addProduct(inRange(left, right, plan, combine), sums, y.transpose());
}

/**
 * A · B as the plan says, in a temporary matrix of `field`. The operands share a field. An
 * empty product, and one with `zeroMean`, take no `start`.
 */
export function plannedProduct<S, T>(
  A: Matrix<S>,
  B: Matrix<S>,
  plan: ProductPlan,
  field: Field<T>,
  start?: Start,
): Matrix<T> {
  if (A.rows * A.cols * B.cols === 0) return scratchZeros(field, A.rows, B.cols);
  return plan.zeroMean ? scratchIn(zeroMean(A, B, plan), field) : inRange(A, B, plan, field, start);
}

/** Entries converted at a time for each column of the result: few enough to stay in the cache. */
const PANEL_ENTRIES = 1 << 14;
/** Past this many columns the product, not the conversion, sets the pace. */
const MOST_COLUMNS = 64;

/**
 * C ← C ± A · X in the field of C and X. A is converted a panel at a time, so a wide copy of it is
 * never held whole.
 */
export function mixedProduct<S, T>(
  C: Matrix<T>,
  A: Matrix<S>,
  X: Matrix<T>,
  sign: 1 | -1,
): Matrix<T> {
  const { field } = C, kernels = kernelsFor(field), { rows: m, cols: k } = A;
  if (A.field === field as unknown) {
    kernels.gemm(C, A as Matrix<unknown> as Matrix<T>, X, sign);
    return C;
  }
  if (tryMixedProduct(kernels, C, A, X, sign)) return C;
  // Panels follow A through memory.
  const byRows = A.rowStride !== 1, [length, count] = byRows ? [k, m] : [m, k];
  const width = Math.max(8, Math.floor(PANEL_ENTRIES * Math.min(C.cols, MOST_COLUMNS) / length));
  withWorkspace(() => {
    const sums = scratchCopy(C), factors = scratchCopy(X);
    for (let start = 0; start < count; start += width) {
      const size = Math.min(width, count - start);
      withWorkspace(() => {
        const panel = scratchCopy(
          byRows ? A.block(start, 0, size) : A.block(0, start, m, size),
          field,
        );
        if (byRows) kernels.gemm(sums.block(start, 0, size), panel, factors, sign);
        else kernels.gemm(sums, panel, factors.block(start, 0, size), sign);
      });
    }
    kernels.copy(C, sums);
  });
  return C;
}
