import { checkFunction, type ScalarFunction } from "../../field/mod.ts";
import { checkRounds } from "../../factor/mod.ts";
import {
  checkFactor,
  checkFinite,
  checkOptions,
  checkRightSide,
  checkSameField,
  Matrix,
  readable,
  shapeOf,
  type SparseMatrix,
} from "../../matrix/mod.ts";
import { rowProducts, times, total } from "../blocks.ts";
import { denseFunction, isSymmetric, requireSymmetric } from "../dense/dense_function.ts";
import { HssMatrix } from "../hss/hss_matrix.ts";
import { checkInput, symmetryOf } from "../input.ts";
import { type FunctionUpdateOptions, KRYLOV_OPTIONS, krylovSettings } from "../options.ts";
import type { Correction } from "./iterate.ts";
import { storedLinear, treeLinear } from "./linear.ts";
import { projectUpdate } from "./projection.ts";

/** The matrix B · J · Cᵀ, of low rank. */
export interface LowRankChange<T> {
  /** n×b */
  readonly B: Matrix<T>;
  /** The default is the identity. */
  readonly J?: Matrix<T>;
  /** The default is B. */
  readonly C?: Matrix<T>;
}

/** The difference f(A + B · J · Cᵀ) − f(A), as U · X · Vᵀ. */
export interface FunctionUpdate<T> {
  /** A basis of the Krylov space of A and B. */
  readonly U: Matrix<T>;
  /** The small core. */
  readonly X: Matrix<T>;
  /** A basis of the Krylov space of Aᵀ and C. In a symmetric problem it is U. */
  readonly V: Matrix<T>;
  /** The trace of the difference. */
  readonly trace: T;
  /** Whether the last change met the tolerance, or the result is exact. */
  readonly converged: boolean;
  /** The number of poles used. */
  readonly steps: number;
  /** At each comparison, the columns of U and the change, relative to the size of the function. */
  readonly history: readonly { step: number; dimension: number; change: number }[];
  /** The product of the difference with a block of columns. */
  apply(Y: Matrix<T>): Matrix<T>;
  /** The difference as a dense matrix. */
  toMatrix(): Matrix<T>;
}

function checkedCorrection<T>(
  A: Pick<Matrix<T>, "field" | "rows" | "cols">,
  change: LowRankChange<T>,
): Correction<T> {
  if (!(change instanceof Object) || !("B" in change)) {
    throw new TypeError("The change must be { B }, { B, J } or { B, J, C }, for B · J · Cᵀ");
  }
  checkOptions(change, ["B", "J", "C"], "The change");
  const { B, C = B } = change;
  checkRightSide(A, B, "B");
  checkRightSide(A, C, "C");
  const { J = Matrix.identity(A.field, B.cols) } = change;
  checkSameField(A, J, "J");
  if (J.rows !== B.cols || J.cols !== C.cols) {
    throw new TypeError(`Cannot form B · J · Cᵀ: they are ${[B, J, C].map(shapeOf).join(", ")}`);
  }
  checkFinite(J, "J");
  return { B, J, C };
}

/**
 * How f(A) changes when a matrix of low rank is added to A, without forming f(A). It takes products
 * with A, and one factorization for each finite pole. Check `converged` in the result.
 *
 * @param f A function of your own needs a symmetric A and J, and no C.
 * @throws {DomainError} If f is not defined on a projection of A or of the changed A.
 * @throws {SingularMatrixError} If a pole is an eigenvalue of A.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, matrixFunctionUpdate } from "@mixfield/linalg";
 * import { assertAlmostEquals } from "@std/assert";
 *
 * const A = Matrix.identity(fp64, 50), B = Matrix.generate(fp64, 50, 1, () => 1);
 * assertAlmostEquals(matrixFunctionUpdate(A, "log", { B }).trace, Math.log(51), 1e-13);
 * ```
 */
export function matrixFunctionUpdate<T>(
  A: Matrix<T> | SparseMatrix<T> | HssMatrix<T>,
  f: ScalarFunction<NoInfer<T>>,
  change: LowRankChange<T>,
  options: FunctionUpdateOptions = {},
): FunctionUpdate<T> {
  checkInput(A);
  checkFunction(f);
  checkOptions(options, KRYLOV_OPTIONS, "matrixFunctionUpdate");
  const correction = checkedCorrection(A, change), { B, J, C } = correction;
  const settings = krylovSettings(A.field, f, options);
  if (f !== "inverse" || settings.poles) checkRounds(A.field, "matrixFunctionUpdate");
  if (typeof f === "function") {
    if (C !== B) {
      throw new TypeError("A function of your own needs a symmetric change: leave out C");
    }
    requireSymmetric(J, "a function of your own", "J");
  }
  const symmetric = symmetryOf(A, f) && C === B && (typeof f === "function" || isSymmetric(J));

  const linear = A instanceof HssMatrix ? treeLinear(A.tree) : storedLinear(A);
  const { U, X, V, converged, steps, history } = projectUpdate(
    linear,
    denseFunction(f, symmetric),
    correction,
    settings,
  );
  return readable({
    ...{ U, X, V, trace: total(rowProducts(times(U, X), V)), converged, steps, history },
    apply(Y: Matrix<T>): Matrix<T> {
      checkFactor(A, Y);
      return times(U, times(X, times(V.transpose(), Y)));
    },
    toMatrix: () => times(U, X, V.transpose()),
  }, "Function update");
}
