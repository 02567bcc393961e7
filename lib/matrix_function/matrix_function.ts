import { checkFunction, type ScalarFunction } from "../field/mod.ts";
import { checkRounds } from "../factor/mod.ts";
import type { Matrix, SparseMatrix } from "../matrix/mod.ts";
import { HssMatrix } from "./hss/hss_matrix.ts";
import { checkInput } from "./input.ts";
import { runMethod } from "./methods.ts";
import { checkedMethod, type MatrixFunctionOptions } from "./options.ts";

/**
 * f(A) as a dense matrix, to the accuracy of A's field. Roots and logarithms are the principal ones.
 *
 * @param f A name, or a function of your own, which needs a symmetric A.
 * @throws {DomainError} If f is not defined at an eigenvalue.
 * @throws {ConvergenceError} If an iteration reaches its cap.
 * @throws {OverflowError} If the result does not fit in the field.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, matrixFunction } from "@mixfield/linalg";
 * import { assertAlmostEquals } from "@std/assert";
 *
 * const rotation = matrixFunction(Matrix.from(fp64, [[0, -1], [1, 0]]), "exp");
 * assertAlmostEquals(rotation.get(1, 0), Math.sin(1), 1e-15);
 * const cosine = matrixFunction(Matrix.from(fp64, [[0, 2], [2, 0]]), Math.cos);
 * assertAlmostEquals(cosine.get(0, 0), Math.cos(2), 1e-15);
 * ```
 */
export function matrixFunction<T>(
  A: Matrix<T> | SparseMatrix<T>,
  f: ScalarFunction<NoInfer<T>>,
  options?: MatrixFunctionOptions & {
    readonly method?: "eigen" | "scaling-and-squaring" | "newton" | "toeplitz";
    readonly part?: "all";
  },
): Matrix<T>;
/**
 * By divide and conquer, f(A) as an HSS matrix, to about `tolerance`.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, matrixFunction } from "@mixfield/linalg";
 * import { assertLess } from "@std/assert";
 *
 * const A = Matrix.generate(fp64, 100, 100, (i, j) => [3, -1][Math.abs(i - j)] ?? 0);
 * assertLess(matrixFunction(A, "sqrt", { method: "divide-and-conquer", blockSize: 25 }).rank, 20);
 * ```
 */
export function matrixFunction<T>(
  A: Matrix<T> | SparseMatrix<T>,
  f: ScalarFunction<NoInfer<T>>,
  options: MatrixFunctionOptions & { readonly method: "divide-and-conquer"; readonly part?: "all" },
): HssMatrix<T>;
/** The function of an HSS matrix is another. */
export function matrixFunction<T>(
  A: HssMatrix<T>,
  f: ScalarFunction<NoInfer<T>>,
  options?: MatrixFunctionOptions & {
    readonly method?: "divide-and-conquer" | "scaling-and-squaring" | "newton";
    readonly part?: "all";
  },
): HssMatrix<T>;
/**
 * For a banded A, f(A) as a sparse matrix, to about `tolerance`.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, matrixFunction } from "@mixfield/linalg";
 * import { assertLess } from "@std/assert";
 *
 * const A = Matrix.generate(fp64, 200, 200, (i, j) => [-2, 1][Math.abs(i - j)] ?? 0);
 * assertLess(matrixFunction(A, "exp", { method: "split" }).nonzeros, 48 * 200);
 * ```
 */
export function matrixFunction<T>(
  A: Matrix<T> | SparseMatrix<T>,
  f: ScalarFunction<NoInfer<T>>,
  options: MatrixFunctionOptions & {
    readonly method: "split" | "chebyshev";
    readonly part?: "all";
  },
): SparseMatrix<T>;
/** With `part: "diagonal"`, the diagonal of f(A) as a column. */
export function matrixFunction<T>(
  A: Matrix<T> | SparseMatrix<T> | HssMatrix<T>,
  f: ScalarFunction<NoInfer<T>>,
  options: MatrixFunctionOptions & { readonly part: "diagonal" },
): Matrix<T>;
/** With `part: "trace"`, the trace of f(A). */
export function matrixFunction<T>(
  A: Matrix<T> | SparseMatrix<T> | HssMatrix<T>,
  f: ScalarFunction<NoInfer<T>>,
  options: MatrixFunctionOptions & { readonly part: "trace" },
): T;
/** With options that are chosen at run time, the result may be of any of these kinds. */
export function matrixFunction<T>(
  A: Matrix<T> | SparseMatrix<T> | HssMatrix<T>,
  f: ScalarFunction<NoInfer<T>>,
  options?: MatrixFunctionOptions,
): Matrix<T> | SparseMatrix<T> | HssMatrix<T> | T;
export function matrixFunction<T>(
  A: Matrix<T> | SparseMatrix<T> | HssMatrix<T>,
  f: ScalarFunction<T>,
  options: MatrixFunctionOptions = {},
): Matrix<T> | SparseMatrix<T> | HssMatrix<T> | T {
  checkInput(A);
  checkFunction(f);
  const method = checkedMethod(f, options, A instanceof HssMatrix);
  if (method || f !== "inverse") checkRounds(A.field, "matrixFunction");
  return runMethod(A, f, method, options);
}
