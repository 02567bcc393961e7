// Products, sums and multiples of matrices, and the entrywise exponential.
import { exp, widerField } from "../field/mod.ts";
import { entry, kernelsFor, setEntry, tryExponential } from "../kernels/mod.ts";
import { checkMatrix, checkSameField, shapeOf } from "./checks.ts";
import { Matrix } from "./matrix.ts";
import { addProduct, copyInto, fill, map, scale } from "./operations.ts";
import { plannedProduct, type ProductOptions, productPlan } from "./products.ts";
import { produced, scratchCopy, withWorkspace } from "./scratch.ts";
import { SparseMatrix } from "./sparse/sparse_matrix.ts";

/** A product with up to so many entries is computed in place, and a larger one in the workspace. */
const FEW_ENTRIES = 1024;

/**
 * The product A · B, in the field of both. A simulated field adds the terms of each entry in index
 * order, and rounds every product and every sum. Infinities and NaN spread as in IEEE 754. A may
 * be sparse.
 *
 * @example
 * ```ts
 * import { fp16, matmul, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const row = Matrix.from(fp16, [[2048, 1, 1]]), ones = Matrix.vector(fp16, [1, 1, 1]);
 * assertEquals(matmul(row, ones).get(0, 0), 2048); // each 1 is rounded away
 * ```
 *
 * @example In mixed precision, as on a tensor core
 * ```ts
 * import { fp16, fp32, matmul, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const row = Matrix.from(fp32, [[2049, 1, 1]]), ones = Matrix.vector(fp32, [1, 1, 1]);
 * assertEquals(matmul(row, ones, { low: fp16 }).get(0, 0), 2050); // only 2049 is rounded
 * assertEquals(matmul(row, ones, { low: fp16, words: 2 }).get(0, 0), 2051);
 * ```
 */
export function matmul<T>(
  A: Matrix<T> | SparseMatrix<T>,
  B: Matrix<T>,
  options?: ProductOptions,
): Matrix<T> {
  if (A instanceof SparseMatrix) {
    if (options === undefined) return A.apply(B);
    throw new TypeError("matmul takes no options with a sparse A: convert it with .toMatrix()");
  }
  refuseOperators(A, B, options);
  checkMatrix(A, "A");
  checkSameField(A, B, "B");
  if (A.cols !== B.rows) {
    throw new TypeError(
      `Cannot multiply ${shapeOf(A)} by ${
        shapeOf(B)
      }: B needs ${A.cols} rows, one for each column of A`,
    );
  }
  if (options !== undefined) return mixed(A, B, options);
  const { field, rows } = A, { cols } = B;
  // Reading the zeros of a large new matrix would make the system map its pages twice.
  if (rows * cols <= FEW_ENTRIES) return addProduct(Matrix.zeros(field, rows, cols), A, B);
  return produced(field, rows, cols, (C) => addProduct(fill(C, field.zero), A, B));
}

/** An operator has its own product, and its dense form may not even fit in memory. */
function refuseOperators(A: unknown, B: unknown, options?: ProductOptions): void {
  const has = (X: unknown, method: string): boolean =>
    !(X instanceof Matrix) && typeof (X as Record<string, unknown>)?.[method] === "function";
  if (has(A, "apply") && typeof A !== "function") {
    const dense = options && has(A, "toMatrix") ? ". The options need A.toMatrix()" : "";
    throw new TypeError(`A is an operator, not a stored matrix: multiply with A.apply(B)${dense}`);
  }
  if (has(B, "applyTransposed")) {
    throw new TypeError(
      "B must be a dense Matrix here: for A · B, use B.applyTransposed(A.transpose()).transpose()",
    );
  }
}

function mixed<T>(A: Matrix<T>, B: Matrix<T>, options: ProductOptions): Matrix<T> {
  const plan = productPlan(A.field, options, "matmul");
  return withWorkspace(() => plannedProduct(A, B, plan, A.field).clone());
}

function combined<T>(A: Matrix<T>, operation: "add" | "sub", B: Matrix<T>): Matrix<T> {
  checkMatrix(A, "A");
  checkSameField(A, B, "B");
  if (A.rows !== B.rows || A.cols !== B.cols) {
    throw new TypeError(
      `A and B must have one shape, but they are ${shapeOf(A)} and ${shapeOf(B)}`,
    );
  }
  return map(A.clone(), operation, B);
}

/**
 * The sum A + B.
 *
 * @example
 * ```ts
 * import { add, fp64, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const x = Matrix.vector(fp64, [1, 2]);
 * assertEquals(add(x, x).toArray(), [[2], [4]]);
 * ```
 */
export function add<T>(A: Matrix<T>, B: Matrix<T>): Matrix<T> {
  return combined(A, "add", B);
}

/**
 * The difference A − B.
 *
 * @example
 * ```ts
 * import { fp16, fp64, Matrix, subtract } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const x = Matrix.vector(fp64, [2049]);
 * assertEquals(subtract(x, x.to(fp16).to(fp64)).get(0, 0), 1);
 * ```
 */
export function subtract<T>(A: Matrix<T>, B: Matrix<T>): Matrix<T> {
  return combined(A, "sub", B);
}

/**
 * The multiple α · A. A JavaScript number is first rounded into the field.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, scaled } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(scaled(Matrix.vector(fp64, [1, 2]), 3).toArray(), [[3], [6]]);
 * ```
 */
export function scaled<T>(A: Matrix<T>, alpha: NoInfer<T> | number): Matrix<T> {
  checkMatrix(A, "A");
  return scale(A.clone(), Matrix.generate(A.field, 1, 1, () => alpha).get(0, 0));
}

/**
 * xᵢⱼ ← exp(xᵢⱼ), within a few roundings. A simulated field treats it as one operation, as a maths
 * library would: the value is found with more bits, and rounded once.
 */
export function exponentiate<T>(X: Matrix<T>): Matrix<T> {
  const { field } = X;
  if (tryExponential(kernelsFor(field), X)) return X;
  const wide = widerField(field), kernels = kernelsFor(wide);
  const done = kernels.compiled && withWorkspace(() => {
    const W = scratchCopy(X, wide);
    return tryExponential(kernels, W) && copyInto(X, W);
  });
  if (done) return X;
  for (let j = 0; j < X.cols; j++) {
    for (let i = 0; i < X.rows; i++) setEntry(X, i, j, exp(field, entry(X, i, j)));
  }
  return X;
}
