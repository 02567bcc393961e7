import {
  checkFinite,
  checkOptions,
  checkSymmetric,
  isStored,
  type Matrix,
  type OperatorLike,
  withWorkspace,
} from "../matrix/mod.ts";
import { cgCycle } from "./cg_cycle.ts";
import type { Apply } from "./cycle.ts";
import { solveColumns } from "./columns.ts";
import { KRYLOV_OPTIONS, problemOf } from "./problem.ts";
import type { Method } from "./restarts.ts";
import type { KrylovOptions, KrylovResult } from "./types.ts";

/**
 * Solves A · x = b by conjugate gradients in the field of b, for a symmetric positive definite A: a
 * dense or sparse matrix, an operator or a function. Check `converged`, which rests on the true
 * residual. The side of a preconditioner makes no difference, and a split one acts as right · left.
 *
 * @throws {NotPositiveDefiniteError} If it finds that A or the preconditioner is not. A singular,
 * semidefinite A gives the status `"singular"` instead, if b is outside its range.
 * @throws {BreakdownError} If it overflows however it is scaled.
 *
 * @example
 * ```ts
 * import { cg, fp64, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const { converged, iterations } = cg(Matrix.from(fp64, [[4, 1], [1, 3]]), Matrix.vector(fp64, [1, 2]));
 * assertEquals([converged, iterations], [true, 2]);
 * ```
 */
export function cg<T>(
  A: OperatorLike<T>,
  b: Matrix<T>,
  options: KrylovOptions<T> = {},
): KrylovResult<T> {
  checkOptions(options, KRYLOV_OPTIONS, "cg");
  return withWorkspace(() => {
    const problem = problemOf(A, b, options);
    if (isStored(A)) checkSymmetric(A, checkFinite(A, "A"), "A");
    const method: Method<T> = {
      name: "CG",
      restart: Infinity,
      cycle({ apply, left, right }, r, settings) {
        const precondition: Apply<T> | undefined = left && right
          ? (v) => right(left(v))
          : left ?? right;
        return cgCycle(apply, r, { ...settings, precondition });
      },
    };
    return solveColumns(method, problem, b, options);
  });
}
