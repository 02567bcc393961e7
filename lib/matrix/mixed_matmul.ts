// What `matmul` adds to the mixed-precision products: a matrix to add, a field for the result, a
// low field for each operand, and a sparse A.
import {
  type AnyField,
  checkField,
  type Field,
  finer,
  isFiniteIn,
  isZero,
  topExponent,
} from "../field/mod.ts";
import { checkMatrix, checkSameField, shapeOf } from "./checks.ts";
import type { AnyMatrix, Matrix } from "./matrix.ts";
import { entry, map } from "./operations.ts";
import {
  checkProductOptions,
  hasNarrowSums,
  isScaled,
  levelFor,
  mirrored,
  plannedProduct,
  type ProductOptions,
  type ProductPlan,
  productPlan,
  restoredIn,
  split,
  type Start,
} from "./products.ts";
import {
  excessOf,
  hasLessRange,
  HIGHEST,
  levelRows,
  shiftEntries,
  shiftRows,
  withRoom,
} from "./range.ts";
import { scratchCopy, scratchIn, scratchZeros, withWorkspace } from "./scratch.ts";
import { rowIndices } from "./sparse/assembly.ts";
import {
  SparseMatrix,
  sparseMaxima,
  sparseProduct,
  type Stored,
  withValues,
} from "./sparse/sparse_matrix.ts";

/** The options of {@linkcode matmul}. `U` is the type of the result's entries. */
export interface MatmulOptions<U = number> extends Omit<ProductOptions, "low"> {
  /** The field that both operands are rounded into first, or a pair: one for A and one for B. */
  readonly low?: AnyField | readonly [AnyField, AnyField];
  /**
   * A matrix C in the output field, for C + A · B: each sum starts from its entry of C. It is not
   * changed. If its field is finer than that of the operands, it is the default of `accumulate`.
   */
  readonly add?: Matrix<U>;
  /** The field that the result is rounded into. The default is that of `add`, or else of A and B. */
  readonly output?: Field<U>;
}

type Plan = ProductPlan & { readonly output: AnyField };

/** The options that cut up or fill in the rows of A. */
const DENSE_ONLY = ["words", "blockSize", "zeroMean"] as const;

function planFor(A: Stored<unknown>, B: AnyMatrix, options: MatmulOptions<unknown>): Plan {
  checkProductOptions(options, "matmul", ["add", "output"]);
  if (options.add !== undefined) checkMatrix(options.add, "add");
  const { add, output = add?.field ?? A.field, low, ...rest } = options;
  checkField(output, "output");
  if (add) {
    const result = { field: output, rows: A.rows, cols: B.cols };
    checkSameField(result, add, "add", "output");
    if (add.rows !== A.rows || add.cols !== B.cols) {
      throw new TypeError(`add must be ${shapeOf(result)} like A · B, but it is ${shapeOf(add)}`);
    }
  }
  const isPair = Array.isArray(low);
  if (isPair && (low.length !== 2 || low.includes(undefined))) {
    throw new TypeError("low must be a field, or a pair of one for A and one for B");
  }
  const { accumulate = finer(A.field, add?.field ?? A.field) } = rest;
  const [plan, other] = (isPair ? low : [low]).map((low) =>
    productPlan(A.field, { ...rest, low, accumulate }, "matmul")
  );
  const used = {
    words: plan.words > 1,
    blockSize: plan.blockSize < Infinity,
    zeroMean: plan.zeroMean,
  };
  const refused = A instanceof SparseMatrix && DENSE_ONLY.find((name) => used[name]);
  if (refused) {
    throw new TypeError(`matmul takes no ${refused} with a sparse A: convert it with .toMatrix()`);
  }
  return { ...plan, otherLow: other?.low, output };
}

/** The largest size in each row of A, as a column. */
function rowMaxima(A: Stored<unknown>): AnyMatrix {
  if (A instanceof SparseMatrix) return sparseMaxima(A, "rows");
  return map(scratchZeros(A.field, A.rows, 1), "maxAbs", A);
}

/** Multiplies row i of A by 2^exponents[i] in X, which is laid out as the values of A are. */
function shiftRowsOf(A: Stored<unknown>, X: AnyMatrix, exponents: number[]): AnyMatrix {
  const isSparse = A instanceof SparseMatrix;
  return shiftRows(X, isSparse ? Array.from(rowIndices(A), (i) => exponents[i]) : exponents);
}

/** `exponent`, or −∞ where x is zero or not finite and so asks for no scale. */
function demand(field: AnyField, x: unknown, exponent: number): number {
  return isZero(field, x) || !isFiniteIn(field, x) ? -Infinity : exponent;
}

/**
 * Raises the exponents of rows and columns until each cᵢⱼ / 2^(rows[i] + cols[j]) is below 2^level.
 * The columns make room first, as if all rows were the highest. So no sum is scaled down further
 * than one power for the whole matrix would take it.
 */
function makeRoom(C: AnyMatrix, rows: number[], cols: number[], level: number): void {
  const { field } = C, highest = rows.reduce((a, b) => Math.max(a, b));
  const finite = (e: number): number => e === -Infinity ? 0 : e;
  function needed(i: number, j: number): number {
    const x = entry(C, i, j);
    return demand(field, x, excessOf(field, x, level));
  }
  for (let j = 0; j < C.cols; j++) {
    for (let i = 0; i < C.rows; i++) cols[j] = Math.max(cols[j], needed(i, j) - finite(highest));
    cols[j] = finite(cols[j]);
    for (let i = 0; i < C.rows; i++) rows[i] = Math.max(rows[i], needed(i, j) - cols[j]);
  }
  rows.forEach((e, i) => rows[i] = finite(e));
}

/** Lets the sums of A · B start from C. The operands were levelled without a look at C. */
function startFrom(C: AnyMatrix, A: Stored<unknown>, B: AnyMatrix, plan: Plan): Start {
  const { accumulate, combine } = plan;
  return (a, b, exponents) => {
    if (!exponents) return scratchCopy(C, combine);
    // Sums with a wide range need no scale at all, once the operands have been through `low`.
    const isWide = withRoom(accumulate) === accumulate && !hasNarrowSums(plan, A.field) &&
      !hasLessRange(combine, accumulate);
    const [rows, cols] = [A, B.transpose()].map((X, side) => {
      if (isWide) return exponents[side].map(() => 0);
      const sizes = rowMaxima(X);
      return exponents[side].map((e, i) => demand(X.field, entry(sizes, i, 0), e));
    });
    // The terms may fill half of the range, and scaling back needs room in fp32.
    if (!isWide) makeRoom(C, rows, cols, Math.min(topExponent(combine) - 2, 4 * HIGHEST));
    for (const word of a) shiftRowsOf(A, word, exponents[0].map((e, i) => e - rows[i]));
    for (const word of b) shiftRows(word.transpose(), exponents[1].map((e, j) => e - cols[j]));
    rows.forEach((e, i) => exponents[0][i] = e);
    cols.forEach((e, j) => exponents[1][j] = e);
    if (isWide) return scratchCopy(C, combine);
    const scaled = shiftEntries(scratchCopy(C, withRoom(C.field)), (i, j) => -rows[i] - cols[j]);
    return scratchIn(scaled, combine);
  };
}

/** As `plannedProduct` with one word, for a sparse A. Only its stored entries give terms. */
function plannedSparse(
  A: SparseMatrix<unknown>,
  B: AnyMatrix,
  plan: Plan,
  start?: Start,
): AnyMatrix {
  function sums(values: AnyMatrix, X: AnyMatrix, exponents?: [number[], number[]]): AnyMatrix {
    const a = split(values, plan), b = split(X, mirrored(plan));
    const C = start?.(a, b, exponents) ?? scratchZeros(plan.accumulate, A.rows, B.cols);
    return sparseProduct(C, withValues(A, a[0]), b[0], 1);
  }
  if (!isScaled(plan, A.field)) return scratchIn(sums(A.values, B), plan.output);
  const wide = withRoom(A.field), right = scratchCopy(B, wide);
  const terms = A.starts.reduce((most, end, i) => Math.max(most, end - (A.starts[i - 1] ?? 0)), 1);
  const rows = levelRows(scratchIn(rowMaxima(A), wide), levelFor(plan, terms));
  const cols = levelRows(right.transpose(), levelFor(mirrored(plan), terms));
  const left = shiftRowsOf(A, scratchCopy(A.values, wide), rows.map((e) => -e));
  return restoredIn(plan.output, sums(left, right, [rows, cols]), rows, cols);
}

/** C + A · B in a temporary matrix, or in C itself if there is nothing to add. */
function planned(A: Stored<unknown>, B: AnyMatrix, plan: Plan, C?: AnyMatrix): AnyMatrix {
  const { combine, output } = plan, isSparse = A instanceof SparseMatrix;
  if ((isSparse ? A.nonzeros : A.rows * A.cols) * B.cols === 0) {
    return C ?? scratchZeros(output, A.rows, B.cols);
  }
  const start = C && startFrom(C, A, B, plan);
  if (isSparse) return plannedSparse(A, B, plan, start);
  if (!C || !plan.zeroMean) return plannedProduct(A, B, plan, output, start);
  // C would spoil sums whose mean is zero, so it is added with the means.
  return scratchIn(map(plannedProduct(A, B, plan, combine), "add", scratchIn(C, combine)), output);
}

/** `matmul` with options, for operands that have been checked. */
export function mixedMatmul<T, U>(
  A: Stored<T>,
  B: Matrix<T>,
  options: MatmulOptions<U>,
): Matrix<U> {
  const plan = planFor(A, B, options);
  return withWorkspace(() => planned(A, B, plan, options.add).clone()) as Matrix<U>;
}
