// f(A + B · J · Cᵀ) − f(A) ≈ U · X · Vᵀ by projection on Krylov spaces: Algorithm 6.1 of Cortinovis,
// "Fast deterministic and randomized algorithms for low-rank approximation, matrix functions, and
// trace estimation". Here the tolerance is relative to the size of f, and not absolute.
import { DomainError } from "../../field/mod.ts";
import { BreakdownError, inverse } from "../../factor/mod.ts";
import { addProduct, Matrix, scaled, withWorkspace } from "../../matrix/mod.ts";
import { log2Max, noiseOf, times } from "../blocks.ts";
import type { DenseFunction } from "../dense/dense_function.ts";
import { KrylovBasis } from "./basis.ts";
import {
  changeOf,
  type Correction,
  type Iterate,
  iterateOf,
  type Part,
  partOf,
  reordered,
} from "./iterate.ts";
import type { Linear } from "./linear.ts";

/** The checked options of the Krylov method. */
export interface KrylovSettings {
  /** Used in turn. Without them, the inverse has a closed form and other functions a default. */
  readonly poles?: readonly number[];
  readonly tolerance: number;
  readonly maxSteps: number;
  readonly steps?: number;
  readonly lag?: number;
}

/** One comparison of the iterate with the one before. */
export interface UpdateStep {
  /** The poles used so far. */
  readonly step: number;
  /** The columns of U. */
  readonly dimension: number;
  /** How far the iterate moved, relative to the size of the function. */
  readonly change: number;
}

export interface Projected<T> extends Iterate<T> {
  readonly U: Matrix<T>;
  readonly V: Matrix<T>;
  readonly steps: number;
  readonly converged: boolean;
  readonly history: UpdateStep[];
}

/** The formula of Sherman, Morrison and Woodbury. */
function woodbury<T>(
  A: Linear<T>,
  { B, J, C }: Correction<T>,
  symmetric: boolean,
  part: Part,
): Projected<T> {
  const { field } = B, U = A.resolvent(field.zero)(B);
  const V = symmetric ? U : A.transpose().resolvent(field.zero)(C);
  const capacitance = addProduct(Matrix.identity(field, J.rows), J, times(C.transpose(), U));
  const inner = inverse(capacitance), X = scaled(times(inner, J), field.neg(field.one));
  // These are the two inverses, times B.
  const [before, after] = [U, times(U, inner)].map(log2Max);
  return { U, X: partOf(U, X, V, part), V, before, after, steps: 1, converged: true, history: [] };
}

/** A projection may have an eigenvalue where f is not defined although A has none: so many are passed over. */
const MOST_FAILURES = 3;

/** The update, or a part of it. Only that part is watched, since it may converge twice as fast. */
export function projectUpdate<T>(
  A: Linear<T>,
  given: DenseFunction<T>,
  correction: Correction<T>,
  settings: KrylovSettings,
  part: Part = "all",
): Projected<T> {
  const f = given.plain ?? given;
  const { B, C } = correction, { steps, tolerance } = settings, cap = steps ?? settings.maxSteps;
  if (f.name === "inverse" && !settings.poles) {
    return woodbury(A, correction, f.symmetric, part);
  }
  const { poles = f.name && f.name !== "exp" ? [Infinity, 0] : [Infinity] } = settings;
  const { lag = Math.min(poles.length, 2) } = settings;

  return withWorkspace(() => {
    const left = new KrylovBasis(A, B, f.symmetric);
    const right = f.symmetric ? left : new KrylovBasis(A.transpose(), C, false);
    const history: UpdateStep[] = [];
    let step = 0, failures = 0, earlier: Iterate<T> | undefined;
    for (;;) {
      // In a long run the small problem outweighs the steps, so it is solved less often.
      const goal = steps === undefined
        ? step + Math.max(lag, step >> 3)
        : earlier
        ? cap
        : cap - lag;
      const isExact = (): boolean => left.exhausted && right.exhausted;
      do {
        for (const basis of new Set([left, right])) basis.advance(poles[step % poles.length]);
      } while (++step < Math.min(goal, cap) && !isExact());
      const isLast = step === cap || isExact();

      let now: Iterate<T>;
      try {
        now = iterateOf(f, left, right, correction, part);
        failures = 0;
      } catch (error) {
        const mayPass = error instanceof DomainError || error instanceof BreakdownError;
        if (!mayPass || isLast || ++failures > MOST_FAILURES) throw error;
        continue;
      }
      const change = isExact() ? 0 : earlier ? changeOf(now, earlier, step) : Infinity;
      // A change that no longer falls may be all rounding errors, which depend on f and A.
      const hasStalled = change < 1 && change >= (history.at(-1)?.change ?? Infinity);
      const noise = hasStalled
        ? changeOf(now, iterateOf(reordered(f), left, right, correction, part), step)
        : 0;
      const converged = change <= Math.max(tolerance, noiseOf(B.field), 2 * noise);
      history.push({ step, dimension: left.U.cols, change });
      if (isLast || (converged && steps === undefined)) {
        const U = left.U.clone(), V = f.symmetric ? U : right.U.clone();
        return { ...now, U, V, steps: step, converged, history };
      }
      earlier = now;
    }
  });
}
