import { overflowIn } from "../factor/mod.ts";
import { isFiniteIn, type ScalarFunction } from "../field/mod.ts";
import {
  checkMatrix,
  checkOptions,
  checkRightSide,
  type Matrix,
  type OperatorLike,
  shapeOf,
} from "../matrix/mod.ts";
import { shown } from "./display.ts";
import { intervalOf } from "./interval.ts";
import { checkOperator, QUADRATURE_OPTIONS } from "./problem.ts";
import { withinRange } from "./range.ts";
import { checkMagnitude } from "./sample_size.ts";
import type { QuadraticForm, QuadraticFormOptions } from "./types.ts";

/**
 * xᵀ · f(A) · x for a symmetric A, by Lanczos quadrature: m products with A make it exact for
 * polynomials of degree 2m − 1. Given `spectrum`, the interval of a named function is the bracket of
 * the Gauss and Gauss-Lobatto rules. Otherwise it is an estimate.
 *
 * @throws {NotPositiveDefiniteError} If f needs positive eigenvalues, and x meets another.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, quadraticForm } from "@mixfield/linalg";
 * import { assert } from "@std/assert";
 *
 * const A = Matrix.generate(fp64, 10, 10, (i, j) => i === j ? i + 1 : 0);
 * const x = Matrix.generate(fp64, 10, 1, () => 1);
 * const { interval: [low, high] } = quadraticForm(A, x, "log", { steps: 4, spectrum: [1, 10] });
 * assert(low < Math.log(3628800) && Math.log(3628800) < high && high - low < 0.03);
 * ```
 */
export function quadraticForm<T>(
  A: OperatorLike<T>,
  x: Matrix<T>,
  f: ScalarFunction<T>,
  options: QuadraticFormOptions = {},
): QuadraticForm<T> {
  checkOptions(options, ["tolerance", ...QUADRATURE_OPTIONS], "quadraticForm");
  const { tolerance = 0 } = options;
  checkMagnitude(tolerance, "tolerance", 0);
  checkMatrix(x, "x");
  checkOperator(A, true, x);
  return withinRange(A, x, f, options, (M, integrand) => {
    const { field } = M;
    checkRightSide(M, x, "x");
    if (x.cols !== 1) throw new TypeError(`x must be one column, but it is ${shapeOf(x)}`);
    const { forms: [form], steps, converged } = integrand.forms(x, tolerance);
    if (!isFiniteIn(field, form.value)) throw overflowIn(field, "The quadratic form");
    const errorEstimate = Math.max(form.below, form.above);
    return shown(field, "Quadratic form", {
      value: form.value,
      interval: intervalOf(field, form),
      ...{ errorEstimate, steps, converged: converged && errorEstimate < Infinity },
    });
  });
}
