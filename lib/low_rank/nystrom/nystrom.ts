import {
  asOperator,
  checkMatrix,
  Matrix,
  type Operator,
  shapeOf,
  withWorkspace,
} from "../../matrix/mod.ts";
import { finish } from "./finish.ts";
import { type NystromOptions, type Settings, settingsOf } from "./options.ts";
import type { Sampled } from "./product.ts";
import { type Nystrom, NystromResult } from "./result.ts";
import { sampleOf } from "./sample.ts";
import { alone, type Team } from "./team.ts";

/** Checks the arguments of `nystrom`. */
export function checkedSettings<T>(A: Sampled<T>, options: NystromOptions<T>): Settings<T> {
  if (A instanceof Promise || Array.isArray(A)) checkMatrix(A as Matrix<T>, "A");
  const { field, rows, cols } = asOperator(A, "A");
  if (rows !== cols) {
    throw new TypeError(
      `A must be square, but it is ${shapeOf(A)}: use lowRank or, for points, kernelMatrix`,
    );
  }
  return settingsOf(field, rows, options);
}

/** The method itself, for one process or for each of several. */
export function nystromBy<T>(team: Team<T>, A: Sampled<T>, settings: Settings<T>): Nystrom<T> {
  const { field, rows } = A, { method, product, onProgress } = settings;
  if (rows === 0) {
    const report = { errorEstimate: 0, resolved: 0, stabilizer: 0, method, product: product.name };
    return new NystromResult(Matrix.zeros(field, 0, 0), Matrix.zeros(field, 0, 1), {
      ...report,
      valueErrors: [],
      message: "Rank 0: A is empty",
    });
  }
  return withWorkspace(() => {
    const sample = sampleOf(A, settings, team);
    onProgress("Finding the eigenpairs");
    return finish(A, sample, settings);
  });
}

/**
 * The randomized Nyström approximation A ≈ U · diag(values) · Uᵀ of a symmetric positive semidefinite
 * matrix: a dense, sparse or kernel matrix, or any operator. It takes one big product with A, in the
 * field `product`, and does the rest in the field of A.
 *
 * @throws {NotPositiveDefiniteError} If A is found to have a negative eigenvalue.
 * @throws {OverflowError} If A or the product does not fit in the product's field.
 * @throws {BreakdownError} If the product underflows there.
 *
 * @example
 * ```ts
 * import { fp16, fp64, Matrix, nystrom } from "@mixfield/linalg";
 * import { assertAlmostEquals, assertLess } from "@std/assert";
 *
 * const A = Matrix.generate(fp64, 100, 100, (i, j) => 1 / (i + j + 1));
 * const { values, errorEstimate } = nystrom(A, { rank: 8, product: fp16, seed: 1 });
 * assertAlmostEquals(values.get(0, 0), 2.18, 0.1);
 * assertLess(errorEstimate, 0.05);
 * ```
 */
export function nystrom<T>(
  A: Matrix<T> | Operator<T>,
  options: NystromOptions<NoInfer<T>>,
): Nystrom<T> {
  const settings = checkedSettings(A, options);
  return nystromBy(alone(A), A, settings);
}
