// What the runs of a sweep are judged against: a far more accurate solution, and a condition number.
import { BreakdownError } from "../../factor/mod.ts";
import { type AnyField, fp64, ratio, widerField } from "../../field/mod.ts";
import { add, type Matrix, maxAbs, mixedProduct, subtract } from "../../matrix/mod.ts";
import { solve, type SolveOptions, type SolveResult } from "../../solve/mod.ts";

/** The truth about a system, as far as a sweep needs it. */
export interface Reference {
  /** κ∞ of the matrix that is factored, from factors that passed the checks of `solve`. */
  readonly conditionEstimate: number;
  /** ‖x − x*‖∞ / ‖x*‖∞, for the worst column. */
  errorOf(x: Matrix<unknown>): number;
}

/** The field of the reference factors: fp64, or a finer working field. */
export function referenceField(working: AnyField): AnyField {
  return working.unitRoundoff < fp64.unitRoundoff ? working : fp64;
}

/**
 * Solves the system in the reference field, and then for the error of that solution. The two are
 * added in twice the precision.
 *
 * @throws {BreakdownError} If the reference field cannot solve it.
 */
export function referenceFor<T>(
  given: Matrix<T>,
  sides: Matrix<T>,
  { scaling, factorization }: SolveOptions,
): Reference {
  const field = referenceField(given.field), wide = widerField(field);
  const A = given.field === field ? given as Matrix<unknown> : given.to(field), b = sides.to(field);

  function solved(B: Matrix<unknown>): SolveResult<unknown> {
    const failure = (why: string): BreakdownError =>
      new BreakdownError(`there is nothing to sweep, since ${field.name} fails too. ${why}`);
    let result: SolveResult<unknown>;
    try {
      // Coarser factors could be quicker, but their condition estimate is coarser too.
      result = solve(A, B, { scaling, factorization, factor: field });
      if (result.status === "stalled") result = solve(A, B, { scaling, factorization });
    } catch (error) {
      throw error instanceof BreakdownError ? failure(error.message) : error;
    }
    if (result.converged) return result;
    throw failure(result.message);
  }
  const { x, conditionEstimate } = solved(b), first = x.to(wide);
  const exact = add(first, solved(mixedProduct(b.to(wide), A, first, -1).to(field)).x.to(wide));

  function errorOf(x: Matrix<unknown>): number {
    const error = subtract(x.to(wide), exact);
    return Array.from(
      { length: x.cols },
      (_, j) => ratio(wide, maxAbs(error.column(j)), maxAbs(exact.column(j))),
    ).reduce((a, b) => Math.max(a, b));
  }
  return { conditionEstimate, errorOf };
}
