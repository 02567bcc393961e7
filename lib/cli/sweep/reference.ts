// What the runs of a sweep are judged against: a far more accurate solution, a condition number, and
// the entries of accurate factors that lie outside each field's range.
import { BreakdownError, cholesky, lu } from "../../factor/mod.ts";
import { type AnyField, fp64, isZero, ratio, widerField } from "../../field/mod.ts";
import {
  add,
  entry,
  Matrix,
  maxAbs,
  mixedProduct,
  subtract,
  withWorkspace,
} from "../../matrix/mod.ts";
import { liftFor, setUp, solve, type SolveOptions, type SolveResult } from "../../solve/mod.ts";

/** The truth about a system, as far as a sweep needs it. */
export interface Reference {
  /** κ∞ of the matrix that is factored, from factors that passed the checks of `solve`. */
  readonly conditionEstimate: number;
  /** ‖x − x*‖∞ / ‖x*‖∞, for the worst column. */
  errorOf(x: Matrix<unknown>): number;
}

/** The field of the reference factors: fp64, or a finer working field. */
function referenceField(working: AnyField): AnyField {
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

/** How many nonzero entries lie above a field's largest number, or below its smallest normal one. */
export interface RangeCounts {
  /** In A as it was given. */
  readonly overflows: number;
  readonly underflows: number;
  /** In the factors of A, scaled as `solve` first scales it for that field. */
  readonly factorOverflows: number;
  readonly factorUnderflows: number;
}

/** The sizes of the nonzero entries. */
function sizesOf<T>(X: Matrix<T>): Float64Array {
  const { field, rows, cols } = X, sizes = new Float64Array(rows * cols);
  let count = 0;
  for (let j = 0; j < cols; j++) {
    for (let i = 0; i < rows; i++) {
      const x = entry(X, i, j);
      if (x !== 0 && !isZero(field, x)) sizes[count++] = Math.abs(field.toNumber(x));
    }
  }
  return sizes.slice(0, count);
}

/** The entries of a matrix that grows by 2^(share · k) when A grows by 2^k. */
interface Part {
  readonly sizes: Float64Array;
  readonly share: number;
}

function outside(parts: readonly Part[], field: AnyField, lift: number): [number, number] {
  const { largest = Infinity, smallestNormal = 0 } = field;
  let above = 0, below = 0;
  for (const { sizes, share } of parts) {
    const scale = 2 ** (share * lift), top = largest / scale, bottom = smallestNormal / scale;
    for (const size of sizes) {
      if (size > top) above++;
      else if (size < bottom) below++;
    }
  }
  return [above, below];
}

function factorsOf<T>(A: Matrix<T>, kind: "lu" | "cholesky"): Part[] {
  if (kind === "cholesky") return [{ sizes: sizesOf(cholesky(A).L), share: 1 / 2 }];
  const { L, U } = lu(A);
  return [{ sizes: sizesOf(L), share: 0 }, { sizes: sizesOf(U), share: 1 }];
}

/**
 * Factors A once, and gives a function that counts for any field. It counts entries, since counting
 * the exceptions of each operation would need the slow reference loops.
 */
export function rangeCounter<T>(
  A: Matrix<T>,
  { scaling, factorization }: { scaling: boolean; factorization: "lu" | "cholesky" },
): (field: AnyField) => RangeCounts {
  const given = [{ sizes: sizesOf(A), share: 0 }], accurate = referenceField(A.field);
  const structure = factorization === "cholesky" ? "definite" : "general";
  const { factors, size } = withWorkspace(() => {
    const system = setUp(A, Matrix.zeros(A.field, A.rows, 1), accurate, { scaling, structure });
    const scaled = (system.A.stored as Matrix<unknown>).to(accurate);
    return {
      factors: factorsOf(scaled, factorization),
      size: system.equilibration.scaled.log2Largest,
    };
  });
  return (field) => {
    const lift = scaling ? liftFor(field, size) ?? 0 : 0;
    const [overflows, underflows] = outside(given, field, 0);
    const [factorOverflows, factorUnderflows] = outside(factors, field, lift);
    return { overflows, underflows, factorOverflows, factorUnderflows };
  };
}
