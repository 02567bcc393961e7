import type { AnyField } from "../field/mod.ts";
import {
  checkFinite,
  checkRightSide,
  checkStoredSquare,
  checkSymmetric,
  Matrix,
  readable,
  type SparseMatrix,
  type Stored,
  withWorkspace,
} from "../matrix/mod.ts";
import { type Choices, choicesFrom } from "./options.ts";
import { describe } from "./report.ts";
import { type Finding, Search, type Shelf } from "./search.ts";
import type { Spread } from "./system/coefficients.ts";
import { setUp } from "./system/system.ts";
import type { SolveOptions, Solver, SolveResult } from "./types.ts";

/** Checks A and the options, and gives what those come to. */
export function checked<T>(A: Stored<T>, options: SolveOptions<T>): Choices {
  checkStoredSquare(A, "A");
  const choices = choicesFrom(options, A.field), { structure } = choices;
  const largest = checkFinite(A, "A");
  if (structure === "definite" || structure === "symmetric") checkSymmetric(A, largest, "A");
  return choices;
}

function emptyFinding<T>(b: Matrix<T>, residual: AnyField): Finding<T> {
  const working = b.field.name;
  return {
    ...{ x: b.clone(), status: "converged", method: "lu-ir", factorization: "lu", noisy: false },
    ...{ backwardError: 0, forwardErrorEstimate: 0, conditionEstimate: 1, steps: 0 },
    fields: { working, factor: working, residual: residual.name },
  };
}

/** `solve` for a checked A, which takes its factors from `shelf` if they are there. */
export function solved<T>(
  A: Stored<T> | Spread<T>,
  b: Matrix<T>,
  choices: Choices,
  options: SolveOptions<T>,
  shelf?: Shelf,
): SolveResult<T> {
  checkRightSide(A, b, "b");
  const found = withWorkspace(() => {
    if (b.rows === 0 || b.cols === 0) return { ...emptyFinding(b, choices.residual), history: [] };
    const search = new Search(setUp(A, b, choices.residual, choices), choices, options, shelf);
    return { ...search.run(), history: search.history };
  });
  const { x, noisy: _, ...report } = found;
  return readable({
    x,
    converged: found.status === "converged",
    message: describe(found, options, choices),
    ...report,
  }, "SolveResult");
}

/**
 * Solves A · x = b for one or more right-hand sides, to the accuracy of their field, or says that it
 * could not. Check `converged`. A sparse A stays sparse, and is factored as a band.
 *
 * It equilibrates A, factors it in the cheapest precision that pays, and refines x with residuals in
 * a wider field. If that stalls it goes on to GMRES-based refinement, and then to a wider
 * factorization. Each choice can be fixed by an option, and is then never changed.
 *
 * @throws {SingularMatrixError} If the last factorization that it may try has a zero pivot.
 * @throws {OverflowError} If that factorization, or x, does not fit in its field.
 *
 * @example
 * ```ts
 * import { fp16, fp64, Matrix, solve } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[4, 1, 2], [1, 5, 3], [0, 2, 7]]);
 * const { x, converged } = solve(A, Matrix.vector(fp64, [12, 20, 25]), { factor: fp16 });
 * assertEquals([converged, x.toArray()], [true, [[1], [2], [3]]]);
 * ```
 */
export function solve<T>(
  A: Matrix<T> | SparseMatrix<T>,
  b: Matrix<T>,
  options: SolveOptions<NoInfer<T>> = {},
): SolveResult<T> {
  return solved(A, b, checked(A, options), options);
}

/**
 * {@linkcode solve} for right-hand sides that come one after another. It factors A at the first, and
 * keeps the factors that served. Each later one is refined and judged as the first was, and moves on
 * to wider factors if it must. Later changes to A do not reach it.
 *
 * @example
 * ```ts
 * import { fp16, fp64, Matrix, solver } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const kept = solver(Matrix.from(fp64, [[2, 1], [4, 5]]), { factor: fp16 });
 * assertEquals(kept.solve(Matrix.vector(fp64, [3, 9])).x.toArray(), [[1], [1]]);
 * assertEquals(kept.solve(Matrix.vector(fp64, [4, 14])).x.toArray(), [[1], [2]]);
 * ```
 */
export function solver<T>(
  A: Matrix<T> | SparseMatrix<T>,
  options: SolveOptions<NoInfer<T>> = {},
): Solver<T> {
  const choices = checked(A, options), settings = { ...options }, shelf: Shelf = {};
  const own = A instanceof Matrix ? A.clone() : A;
  return { solve: (b) => solved(own, b, choices, settings, shelf) };
}
