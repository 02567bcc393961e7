import { type AnyField, checkField } from "../field/field.ts";
import { widerField } from "../field/wider.ts";
import {
  checkChoice,
  checkCount,
  checkFinite,
  checkOptions,
  checkRightSide,
  checkSquare,
} from "../matrix/checks.ts";
import type { Matrix } from "../matrix/matrix.ts";
import { withWorkspace } from "../matrix/scratch.ts";
import { checkSymmetric } from "../matrix/structure.ts";
import { describe } from "./report.ts";
import { type Finding, Search } from "./search.ts";
import { setUp } from "./system.ts";
import type { SolveOptions, SolveResult } from "./types.ts";

const FIELDS = ["factor", "residual", "krylov", "product"] as const;
const GMRES_OPTIONS = ["krylov", "product", "innerTolerance", "maxInnerIterations"] as const;
const LIMITS = ["maxSteps", "innerTolerance", "maxInnerIterations"];

function checkSolveOptions(options: SolveOptions, working: AnyField): void {
  checkOptions(
    options,
    ["method", ...FIELDS, "factorization", "scaling", ...LIMITS, "onProgress"],
    "solve",
  );
  for (const name of FIELDS) if (options[name] !== undefined) checkField(options[name], name);
  const { method = "auto", residual = working, innerTolerance = 0 } = options;
  checkChoice(method, ["auto", "lu-ir", "gmres-ir"], "method");
  checkChoice(options.factorization ?? "auto", ["auto", "lu", "cholesky"], "factorization");
  checkCount(options.maxSteps ?? 0, "maxSteps");
  checkCount(options.maxInnerIterations ?? 1, "maxInnerIterations", 1);
  if (!(innerTolerance >= 0 && innerTolerance < 1)) {
    throw new RangeError(
      `innerTolerance must be at least 0 and below 1, but it is ${innerTolerance}`,
    );
  }
  const idle = GMRES_OPTIONS.find((name) => options[name] !== undefined);
  if (method === "lu-ir" && idle) {
    throw new TypeError(
      `${idle} is a setting of GMRES: leave it out, or use the method "gmres-ir"`,
    );
  }
  // The factor 2 admits the same format in another rounding mode.
  if (residual.unitRoundoff > 2 * working.unitRoundoff) {
    throw new RangeError(
      `Residuals in ${residual.name} would be less precise than x in ${working.name}: ` +
        "use a wider field for them, or convert A and b with .to(field)",
    );
  }
}

function emptyFinding<T>(b: Matrix<T>, residual: AnyField): Finding<T> {
  const working = b.field.name;
  return {
    ...{ x: b.clone(), status: "converged", method: "lu-ir", factorization: "lu", noisy: false },
    ...{ backwardError: 0, forwardErrorEstimate: 0, conditionEstimate: 1, steps: 0 },
    fields: { working, factor: working, residual: residual.name },
  };
}

/**
 * Solves A · x = b for one or more right-hand sides, to the accuracy of their field, or says that it
 * could not. Check `converged`.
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
export function solve<T>(A: Matrix<T>, b: Matrix<T>, options: SolveOptions = {}): SolveResult<T> {
  checkSquare(A, "A");
  checkRightSide(A, b, "b");
  checkSolveOptions(options, A.field);
  const { method = "auto", scaling = true, residual = widerField(A.field) } = options;
  const { factorization = method === "auto" ? "auto" : "lu" } = options;
  const largest = checkFinite(A, "A");
  if (factorization === "cholesky") checkSymmetric(A, largest, "A");

  const found = withWorkspace(() => {
    if (b.rows === 0 || b.cols === 0) return { ...emptyFinding(b, residual), history: [] };
    const symmetric = factorization === "auto" ? "look" : factorization === "cholesky";
    const search = new Search(setUp(A, b, residual, { scaling, symmetric }), residual, options);
    return { ...search.run(), history: search.history };
  });
  const { x, noisy: _, ...report } = found;
  return {
    x,
    converged: found.status === "converged",
    message: describe(found, options),
    ...report,
  };
}
