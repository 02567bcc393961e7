import { checkField } from "../field/mod.ts";
import {
  checkChoice,
  checkOptions,
  type Matrix,
  type OperatorLike,
  withWorkspace,
} from "../matrix/mod.ts";
import { gmresCycle } from "./gmres_cycle.ts";
import { solveColumns } from "./columns.ts";
import { KRYLOV_OPTIONS, problemOf } from "./problem.ts";
import type { Method } from "./restarts.ts";
import type { GmresOptions, KrylovResult } from "./types.ts";

/** The default length of a cycle, which bounds the memory of the basis. */
const RESTART = 100;

/**
 * Solves A · x = b by restarted GMRES, or flexible GMRES, in the field of b. A is a dense or sparse
 * matrix, an operator or a function. Check `converged`, which rests on the true residual.
 *
 * @throws {BreakdownError} If it overflows however it is scaled, or A is zero.
 *
 * @example
 * ```ts
 * import { fp16, fp64, gmres, lu, Matrix } from "@mixfield/linalg";
 * import { assert } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[4, 1, 2], [1, 5, 3], [0, 2, 7]]);
 * const { converged, residual } = gmres(A, Matrix.vector(fp64, [1, 2, 3]), {
 *   preconditioner: lu(A.to(fp16)),
 *   flexible: true,
 *   tolerance: 1e-14,
 * });
 * assert(converged && residual <= 1e-14);
 * ```
 */
export function gmres<T>(
  A: OperatorLike<T>,
  b: Matrix<T>,
  options: GmresOptions<T> = {},
): KrylovResult<T> {
  checkOptions(options, [...KRYLOV_OPTIONS, "orthogonalization", "basis"], "gmres");
  const { orthogonalization = "mgs", basis } = options;
  checkChoice(orthogonalization, ["mgs", "cgs"], "orthogonalization");
  if (basis !== undefined) checkField(basis, "basis");

  return withWorkspace(() => {
    const problem = problemOf(A, b, options);
    const method: Method<T> = {
      name: options.flexible ? "FGMRES" : "GMRES",
      restart: Math.min(b.rows, RESTART),
      cycle: ({ apply, left = (v) => v, right: precondition }, r, settings) =>
        gmresCycle((v) => left(apply(v)), left(r), {
          ...settings,
          ...{ precondition, orthogonalization, basis },
        }),
    };
    return solveColumns(method, problem, b, options);
  });
}
