// f(A + B · J · Cᵀ) − f(A) ≈ U · X · Vᵀ by projection on Krylov spaces: Algorithm 6.1 of
// Cortinovis, "Fast deterministic and randomized algorithms for low-rank approximation, matrix
// functions, and trace estimation". Here the tolerance is relative to the size of f, and not
// absolute.
import { BreakdownError, checkNoOverflow, checkRounds, eigh, inverse } from "../factor/mod.ts";
import {
  checkFunction,
  DomainError,
  type Field,
  log2Abs,
  roundingNoise,
  type ScalarFunction,
} from "../field/mod.ts";
import {
  checkSteps,
  iterationCount,
  MAX_STEPS,
  RationalArnoldi,
  type Shiftable,
  storedShiftable,
} from "../krylov/mod.ts";
import {
  add,
  addProduct,
  checkCount,
  checkFactor,
  checkFinite,
  checkOptions,
  checkRightSide,
  checkSameField,
  grid,
  log2Max,
  map,
  Matrix,
  norm,
  readable,
  reversed,
  scaled,
  shapeOf,
  type SparseMatrix,
  subtract,
  withWorkspace,
} from "../matrix/mod.ts";
import { type Correction, rowProducts, summed, times, toleranceOf, total } from "./blocks.ts";
import { type DenseFunction, denseFunction, isSymmetric, requireSymmetric } from "./dense.ts";
import { checkInput, HssMatrix, symmetryOf } from "./hss_matrix.ts";
import { treeShiftable } from "./hss_tree.ts";

/** The options of {@linkcode matrixFunctionUpdate}, which divide and conquer takes too. */
export interface FunctionUpdateOptions {
  /**
   * The real poles of the Krylov spaces, used in turn. `"polynomial"` is `[Infinity]`, the default
   * for exp and for your own function. `"extended"` is `[Infinity, 0]`, the default for the others,
   * but for `"inverse"`, which has Woodbury's formula.
   */
  readonly poles?: "polynomial" | "extended" | readonly number[];
  /** The error to aim for, relative to the size of f(A). The default is √u. */
  readonly tolerance?: number;
  /**
   * The most iterations of a Krylov method, or the highest degree of a polynomial. The default is
   * 500.
   */
  readonly maxSteps?: number;
  /** Take exactly so many iterations, whatever the error. */
  readonly steps?: number;
  /**
   * The least number of iterations between two iterates that are compared: 1, or 2 with several
   * poles.
   */
  readonly lag?: number;
}

const UPDATE_OPTIONS = ["poles", "tolerance", "maxSteps", "steps", "lag"] as const;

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
  /** Whether `status` is `"converged"`. */
  readonly converged: boolean;
  /**
   * - `"converged"`: the last change met the tolerance, or the result is exact but for rounding.
   * - `"iteration-limit"`: `maxSteps` or `steps` came first.
   */
  readonly status: "converged" | "iteration-limit";
  /** The outcome in words, with what to try if it did not converge. */
  readonly message: string;
  /** The number of iterations, each of which uses one pole. */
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
  checkOptions(options, UPDATE_OPTIONS, "matrixFunctionUpdate");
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

  const operator = A instanceof HssMatrix ? treeShiftable(A.tree) : storedShiftable(A);
  const update = projectUpdate(operator, denseFunction(f, symmetric), correction, settings);
  const { U, X, V, converged, steps, history } = update;
  const status: FunctionUpdate<T>["status"] = converged ? "converged" : "iteration-limit";
  return readable({
    ...{ U, X, V, trace: total(rowProducts(times(U, X), V)) },
    ...{ converged, status, message: messageOf(update, settings), steps, history },
    apply(Y: Matrix<T>): Matrix<T> {
      checkFactor(A, Y);
      return times(U, times(X, times(V.transpose(), Y)));
    },
    toMatrix: () => times(U, X, V.transpose()),
  }, "Function update");
}

function messageOf<T>(
  { converged, steps, history }: Projected<T>,
  settings: KrylovSettings,
): string {
  const change = history.at(-1)?.change;
  if (change === undefined) return "Exact but for rounding, by Woodbury's formula";
  const last = change > 0 && change < Infinity
    ? `, with a last relative change of ${change.toExponential(1)}`
    : "";
  if (converged) return `Converged in ${iterationCount(steps)}${last}`;
  return `Did not converge in ${iterationCount(steps)}${last}: raise ${
    settings.steps ? "steps" : "maxSteps"
  } or tolerance, ` +
    "or give poles nearer to where f is hard to approximate";
}

/** The checked options of the Krylov method. */
export interface KrylovSettings {
  /** Used in turn. Without them, the inverse has a closed form and other functions a default. */
  readonly poles?: readonly number[];
  readonly tolerance: number;
  readonly maxSteps: number;
  readonly steps?: number;
  readonly lag?: number;
}

function polesOf(poles: FunctionUpdateOptions["poles"]): readonly number[] | undefined {
  if (poles === undefined) return undefined;
  if (poles === "polynomial") return [Infinity];
  if (poles === "extended") return [Infinity, 0];
  const isReal = (pole: unknown): boolean => typeof pole === "number" && !Number.isNaN(pole);
  if (Array.isArray(poles) && poles.length > 0 && poles.every(isReal)) {
    return poles.map((pole) => Number.isFinite(pole) ? pole : Infinity);
  }
  throw new RangeError(
    'poles must be "polynomial", "extended" or a list of real numbers, which may hold Infinity, ' +
      `but it is ${Array.isArray(poles) ? `[${poles}]` : JSON.stringify(poles)}`,
  );
}

/** Checks the options of an update, and fills in their defaults. */
export function krylovSettings<T>(
  field: Field<T>,
  f: ScalarFunction<T>,
  options: FunctionUpdateOptions,
): KrylovSettings {
  const { steps, lag, maxSteps = MAX_STEPS } = options;
  checkSteps(options);
  checkCount(lag ?? 1, "lag", 1);
  // Woodbury's formula does not iterate, so an option that counts iterations asks for a Krylov method.
  const counts = f === "inverse" && (steps ?? lag ?? options.maxSteps) !== undefined;
  const poles = polesOf(options.poles ?? (counts ? "extended" : undefined));
  return { poles, tolerance: toleranceOf(field, options.tolerance), maxSteps, steps, lag };
}

/** One comparison of the iterate with the one before. */
interface UpdateStep {
  /** The poles used so far. */
  readonly step: number;
  /** The columns of U. */
  readonly dimension: number;
  /** How far the iterate moved, relative to the size of the function. */
  readonly change: number;
}

/** The last iterate, with its bases and how it was reached. */
export interface Projected<T> extends Iterate<T> {
  readonly U: Matrix<T>;
  readonly V: Matrix<T>;
  readonly steps: number;
  readonly converged: boolean;
  readonly history: UpdateStep[];
}

/** The formula of Sherman, Morrison and Woodbury. */
function woodbury<T>(
  A: Shiftable<T>,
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

/**
 * A projection may have an eigenvalue where f is not defined, although A has none. Up to so many
 * such projections in a row are skipped.
 */
const MOST_FAILURES = 3;

/** The update, or a part of it. Only that part is watched, since it may converge twice as fast. */
export function projectUpdate<T>(
  A: Shiftable<T>,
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
    const left = new RationalArnoldi(A, B, f.symmetric);
    const right = f.symmetric ? left : new RationalArnoldi(A.transpose(), C, false);
    const history: UpdateStep[] = [];
    let step = 0, failures = 0, earlier: Iterate<T> | undefined;
    for (;;) {
      // In a long run the small problem outweighs the iterations, so it is solved less often.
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
      const converged = change <= Math.max(tolerance, roundingNoise(B.field), 2 * noise);
      history.push({ step, dimension: left.U.cols, change });
      if (isLast || (converged && steps === undefined)) {
        const U = left.U.clone(), V = f.symmetric ? U : right.U.clone();
        return { ...now, U, V, steps: step, converged, history };
      }
      earlier = now;
    }
  });
}

// Each iterate comes from f of a small projected matrix.

/** The part of a matrix function that is wanted. */
export type Part = "all" | "diagonal" | "trace";

/** The update as the Krylov spaces give it so far. */
interface Iterate<T> {
  /** The core X. If only a part of the update is wanted, its diagonal, or its trace as 1×1. */
  readonly X: Matrix<T>;
  /** log₂ of the size of f on the projections of A and of A + B · J · Cᵀ. */
  readonly before: number;
  readonly after: number;
  /** Where an exponential has underflowed, a bound on the real parts of the Ritz values. */
  readonly abscissa?: number;
}

/** A part of U · X · Vᵀ, in the form that an iterate has. */
function partOf<T>(U: Matrix<T>, X: Matrix<T>, V: Matrix<T>, part: Part): Matrix<T> {
  if (part === "all") return X;
  const diagonal = rowProducts(times(U, X), V);
  return part === "trace" ? summed(diagonal) : diagonal;
}

function abscissaOf<T>(M: Matrix<T>): number {
  const half = scaled(M, M.field.fromNumber(0.5));
  const { values } = eigh(add(half, half.transpose()), { vectors: false });
  return M.rows === 0 ? -Infinity : M.field.toNumber(values.get(M.rows - 1, 0));
}

function iterateOf<T>(
  f: DenseFunction<T>,
  left: RationalArnoldi<T>,
  right: RationalArnoldi<T>,
  { B, J, C }: Correction<T>,
  part: Part,
): Iterate<T> {
  const G = left.projection, k = G.rows, tail = times(J, times(C.transpose(), right.U));
  const coupling = (U: Matrix<T>): Matrix<T> => times(U.transpose(), B, tail);
  const H = checkNoOverflow(add(right.projection.transpose(), coupling(right.U)), "the projection");
  let old: Matrix<T>, changed: Matrix<T>, X: Matrix<T>;
  if (f.symmetric) {
    [old, changed] = [G, H].map(part === "trace" ? f.traceTerms : f.of);
    const gap = subtract(changed, old);
    X = part === "trace" ? summed(gap) : partOf(left.U, gap, right.U, part);
  } else {
    const F = f.of(grid([G, coupling(left.U)], [null, H]));
    [old, changed] = [F.block(0, 0, k, k), F.block(k, k)];
    X = partOf(left.U, F.block(0, k, k).clone(), right.U, part);
  }
  const before = log2Max(old), after = log2Max(changed);
  const underflowed = Math.max(before, after) < Math.log2(B.field.smallestNormal ?? 0);
  const abscissa = f.name === "exp" && underflowed
    ? Math.max(...[G, H].map(abscissaOf))
    : undefined;
  return { X, before, after, abscissa };
}

/** ‖X − the earlier X, padded with zeros‖_F after `step` iterations, relative to the size of f. */
function changeOf<T>(now: Iterate<T>, earlier: Iterate<T>, step: number): number {
  const { X } = earlier, { field } = X;
  if (now.abscissa !== undefined) {
    // The spaces may have yet to reach the eigenvalues that matter. Ritz values near their limit as
    // 1 / step², so what they have left to rise is less than `step` times their last rise.
    const rise = now.abscissa - (earlier.abscissa ?? -Infinity);
    return now.abscissa + step * rise < Math.log(field.smallestNormal!) ? 0 : Infinity;
  }
  const gap = now.X.clone();
  map(gap.block(0, 0, X.rows, X.cols), "sub", X);
  const size = log2Abs(field, norm(gap));
  return size === -Infinity ? 0 : 2 ** (size - Math.max(now.after, log2Max(now.X)));
}

/** f, computed with the rows and columns in reverse order. Only its rounding errors differ. */
function reordered<T>(f: DenseFunction<T>): DenseFunction<T> {
  const flip = (M: Matrix<T>): Matrix<T> => new Matrix(reversed(M, true, true)).clone();
  return { ...f, of: (M) => flip(f.of(flip(M))), traceTerms: (M) => f.traceTerms(flip(M)) };
}
