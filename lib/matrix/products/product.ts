// Matrix products in mixed precision, from sections 4 and 13 of Higham and Mary, "Mixed precision
// algorithms in numerical linear algebra". Each method wraps the one before it, and the innermost is
// the ordinary kernel of the accumulating field. All results are temporary matrices.
import { type AnyField, type Field, powerOfTwo, topExponent } from "../../field/mod.ts";
import type { Matrix } from "../matrix.ts";
import { addProduct, divide, fill, map, scale } from "../operations.ts";
import { scratch, scratchCopy, scratchIn, scratchZeros, withWorkspace } from "../scratch.ts";
import type { ProductPlan } from "./options.ts";
import { hasLessRange, HIGHEST, levelRows, restore, shiftRows, withRoom } from "../range.ts";

type AnyMatrix = Matrix<unknown>;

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

/** The exponent by which each word is lifted above the one before it. */
export function liftOf({ scaling, low }: ProductPlan): number {
  return scaling && low ? Math.floor(-Math.log2(low.unitRoundoff || 1)) : 0;
}

/** The words X₀, X₁, … of X ≈ Σ Xᵢ / 2^(i · lift): values of `low`, held in the accumulating field. */
export function split(X: AnyMatrix, plan: ProductPlan): AnyMatrix[] {
  const { low, accumulate, words } = plan, lift = liftOf(plan);
  const rest = words > 1 ? scratchCopy(X) : X;
  return Array.from({ length: words }, (_, i) => {
    const word = low ? scratchCopy(rest, low) : rest;
    if (i + 1 < words) shiftRows(map(rest, "sub", scratchIn(word, rest.field)), [lift]);
    return scratchIn(word, accumulate);
  });
}

/** The pairs of words to multiply, in groups of one size, from the smallest products up. */
export function wordPairs({ words, fast }: ProductPlan): [i: number, j: number][][] {
  const groups: [number, number][][] = [];
  for (let order = fast ? words - 1 : 2 * words - 2; order >= 0; order--) {
    const first = Math.max(0, order - words + 1), length = Math.min(order, words - 1) - first + 1;
    groups.push(Array.from({ length }, (_, t) => [first + t, order - first - t]));
  }
  return groups;
}

/**
 * Algorithm 13.1, which with one word is the block FMA product of Algorithm 4.1. It departs from the
 * paper twice: each word is lifted to the size of the first, so that it underflows no sooner, and
 * the smallest products are added first.
 */
function multiword(A: AnyMatrix, B: AnyMatrix, plan: ProductPlan): AnyMatrix {
  const { combine, words, blockSize } = plan, lift = liftOf(plan);
  const C = scratchZeros(combine, A.rows, B.cols);
  return withWorkspace(() => {
    const a = split(A, plan), b = split(B, plan);
    if (words === 1 && blockSize >= A.cols && combine === plan.accumulate) {
      return addProduct(C, a[0], b[0]);
    }
    wordPairs(plan).forEach((pairs, group) => {
      if (group > 0 && lift > 0) scale(C, powerOfTwo(combine, -lift));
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

/** Whether operands in `working` are scaled on their way into the narrow fields. */
export function isScaled({ scaling, low, accumulate }: ProductPlan, working: AnyField): boolean {
  return scaling && (low !== undefined || hasLessRange(accumulate, working));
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
function inRange<T>(A: AnyMatrix, B: AnyMatrix, plan: ProductPlan, field: Field<T>): Matrix<T> {
  if (!isScaled(plan, A.field)) return scratchIn(multiword(A, B, plan), field);
  const roomy = withRoom(A.field), level = levelFor(plan, A.cols);
  const left = scratchCopy(A, roomy), right = scratchCopy(B, roomy);
  const rows = levelRows(left, level), cols = levelRows(right.transpose(), level);
  return restoredIn(field, multiword(left, right, plan), rows, cols);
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

/** A · B as the plan says, in a temporary matrix of `field`. The operands share a field. */
export function plannedProduct<S, T>(
  A: Matrix<S>,
  B: Matrix<S>,
  plan: ProductPlan,
  field: Field<T>,
): Matrix<T> {
  if (A.rows * A.cols * B.cols === 0) return scratchZeros(field, A.rows, B.cols);
  return plan.zeroMean ? scratchIn(zeroMean(A, B, plan), field) : inRange(A, B, plan, field);
}
