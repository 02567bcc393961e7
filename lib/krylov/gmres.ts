// GMRES: Saad and Schultz, "GMRES: a generalized minimal residual algorithm for solving
// nonsymmetric linear systems". `gmresCycle` is their Algorithm 3, and the restarts of their
// Algorithm 4 are in restarts.ts, which CG shares.
import { substitute } from "../factor/mod.ts";
import {
  type AnyField,
  checkField,
  type Field,
  type Givens,
  givens,
  isFiniteIn,
  isZero,
  powerBelow,
  ratio,
  rotated,
  widerField,
} from "../field/mod.ts";
import {
  addProduct,
  type AnyMatrix,
  axpy,
  checkChoice,
  checkOptions,
  divide,
  log2Max,
  map,
  Matrix,
  maxAbs,
  norm2,
  type OperatorLike,
  tabulate,
  withWorkspace,
} from "../matrix/mod.ts";
import {
  type InnerProducts,
  innerProducts,
  levelled,
  type LinearMap,
  log2Length,
} from "./linear_map.ts";
import { answered, type Asking } from "./lockstep.ts";
import {
  type Cycle,
  type CycleSettings,
  KRYLOV_OPTIONS,
  type KrylovOptions,
  type KrylovResult,
  type Maps,
  type Preconditioned,
  problemOf,
} from "./problem.ts";
import { type Method, solveColumns } from "./restarts.ts";
import { type NullVectorSearch, roundingShare } from "./singular.ts";

/** The options of {@linkcode gmres}. */
export interface GmresOptions<T> extends KrylovOptions<T> {
  /** Modified Gram-Schmidt, the default, or classical. */
  readonly orthogonalization?: "mgs" | "cgs";
  /** The field in which the basis is stored. All arithmetic stays in the field of b. */
  readonly basis?: AnyField;
}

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
      leadsToNullVector,
      cycle: (maps, r, settings) => cycle(maps, r, { ...settings, orthogonalization, basis }),
    };
    return solveColumns(method, problem, b, options);
  });
}

/** Modified or classical Gram-Schmidt. */
export type Orthogonalization = "mgs" | "cgs";

/** The settings of {@linkcode gmresCycle}. */
interface GmresSettings<T> extends CycleSettings<T> {
  /** The default is `"mgs"`. */
  readonly orthogonalization?: Orthogonalization;
  /** The field in which the basis is stored. All arithmetic stays in the field of b. */
  readonly basis?: AnyField;
}

/** A cycle of GMRES, with the terms of its x. */
interface GmresCycle<T> extends Cycle<T> {
  /** x with its sum Z · y taken in another field, if the cycle was flexible. */
  summedIn<W>(field: Field<W>): Matrix<W>;
}

/**
 * One cycle of GMRES, or of flexible GMRES as in Algorithm 2.1 of Arioli and Duff,
 * "Using FGMRES to obtain backward stability in mixed precision". The flexible form keeps each
 * z = M⁻¹ · v and returns Z · y, where the plain one returns M⁻¹ · (V · y).
 */
export function gmresCycle<T>(
  apply: LinearMap<T>,
  b: Matrix<T>,
  settings: GmresSettings<T> & Preconditioned<T>,
): GmresCycle<T> {
  const maps = { apply, right: settings.precondition };
  return answered(maps, cycle(maps, b, settings));
}

/** That cycle, as one that asks for its products. */
function* cycle<T>(
  { left, right: precondition }: Maps<T>,
  r: Matrix<T>,
  settings: GmresSettings<T>,
): Asking<T, GmresCycle<T>> {
  const b = left ? yield { map: "left", v: r } : r, { field } = b;
  const { dot, norm2 } = innerProducts(field, settings.accumulate), beta = norm2(b);
  const { tolerance, maxIterations, orthogonalization = "mgs" } = settings;
  const pending = settings.flexible ? undefined : precondition;
  const flexible = settings.flexible && precondition !== undefined;
  const V: Matrix<unknown>[] = [], Z: Matrix<unknown>[] = [], rotations: Givens<T>[] = [];
  // The columns of the Hessenberg matrix, and β·e₁, both with all rotations applied.
  const columns: T[][] = [], g = [beta];
  let w = b.clone(), length = beta, residual = isZero(field, beta) ? 0 : 1;

  for (let k = 0; k < maxIterations && residual > tolerance; k++) {
    // Arnoldi: the next basis vector, and column k of the Hessenberg matrix.
    V.push(within(settings.basis ?? field, divide(w, length)));
    const v = within(field, V[k]), z = precondition ? yield { map: "right", v } : v;
    if (flexible) Z.push(z);
    w = yield { map: "apply", v: z };
    if (left) w = yield { map: "left", v: w };
    const h = orthogonalize(w, V, orthogonalization, dot);
    length = norm2(w);

    // Givens rotations keep that matrix triangular, and leave the residual norm in g[k + 1].
    rotations.forEach((rotation, i) => [h[i], h[i + 1]] = rotated(field, rotation, h[i], h[i + 1]));
    rotations.push(givens(field, h[k], length));
    h[k] = rotations[k].r;
    columns.push(h);
    [g[k], g[k + 1]] = rotated(field, rotations[k], g[k], field.zero);
    residual = ratio(field, g[k + 1], beta);
    if (settings.observe?.(residual, () => stepBy(weightsAfter(k + 1))) === false) break;
  }

  // The y with R · y = g minimizes the residual, and x = V · y.
  function triangle(order: number): Matrix<T> {
    return tabulate(field, order, order, (i, j) => columns[j][i] ?? field.zero);
  }
  function weightsAfter(j: number): Matrix<T> {
    const y = tabulate(field, j, 1, (i) => g[i]);
    substitute(triangle(j), "upper", y);
    return y;
  }
  function combination<W>(weights: Matrix<W>): Matrix<W> {
    const wide = weights.field, sum = Matrix.zeros(wide, b.rows, 1);
    (flexible ? Z : V).slice(0, weights.rows)
      .forEach((z, i) => addProduct(sum, within(wide, z), weights.row(i)));
    return sum;
  }
  function stepBy(weights: Matrix<T>): Matrix<T> {
    return pending ? pending(combination(weights)) : combination(weights);
  }

  const k = V.length, y = weightsAfter(k);
  return {
    ...{ x: stepBy(y), iterations: k, converged: residual <= tolerance },
    summedIn: (wide) => combination(within(wide, y)),
    *flatDirections(share) {
      for (const weights of nearNullVectors(triangle(k).to(widerField(field)), share)) {
        yield pending ? stepBy(weights.to(field)) : combination(weights);
      }
    },
    *iterates() {
      for (let j = 1; j <= k; j++) yield stepBy(weightsAfter(j));
    },
  };
}

/** Takes from w its parts along the basis, and returns their lengths. */
function orthogonalize<T>(
  w: Matrix<T>,
  basis: Matrix<unknown>[],
  kind: Orthogonalization,
  dot: InnerProducts<T>["dot"],
): T[] {
  const { field } = w, projected = kind === "cgs" ? w.clone() : w;
  return basis.map((stored) => {
    const v = within(field, stored), projection = dot(v, projected);
    axpy(w, field.neg(projection), v);
    return projection;
  });
}

/** v itself if it is in `field`, or else a copy there. */
function within<T>(field: Field<T>, v: Matrix<unknown>): Matrix<T> {
  return v.field === field ? v as Matrix<T> : v.to(field);
}

// On a singular A, a cycle shows directions near a null vector, and another cycle can improve them.

/**
 * Columns y of R⁻¹ for which R · y is at most `share` of ‖R‖ ‖y‖, each far longer than those before.
 * The early ones matter, since the basis loses its independence soon after R does. R is overwritten.
 */
function* nearNullVectors<T>(R: Matrix<T>, share: number): Generator<Matrix<T>> {
  const { field, rows: k } = R, largest = maxAbs(R);
  if (!isFiniteIn(field, largest)) return;
  divide(R, powerBelow(field, largest));
  for (let j = 0; j < k; j++) {
    if (isZero(field, R.get(j, j))) R.set(j, j, field.fromNumber(field.unitRoundoff));
  }
  const inverse = Matrix.identity(field, k);
  substitute(R, "upper", inverse);
  for (let j = 0, goal = 1 / share; j < k; j++) {
    const y = inverse.block(0, j, j + 1, 1), length = norm2(y), growth = field.toNumber(length);
    if (!(growth >= goal && growth < Infinity)) continue;
    goal = 4 * growth;
    yield divide(y, length);
  }
}

/**
 * The most directions that are tried, and the most iterations spent on making one more accurate.
 */
const MAX_CANDIDATES = 4, MAX_POLISH_ITERATIONS = 100;

/** Whether one of the first few directions is a null vector, or can be made into one. */
export function leadsToNullVector(
  candidates: Iterable<AnyMatrix>,
  search: NullVectorSearch,
): boolean {
  const { times, field, working, thorough, lenient } = search, rounding = roundingShare(working);
  const limit = lenient ? rounding : rounding / 4;
  let tried = 0, size: number | undefined;
  const shrinkage = (z: AnyMatrix, w: AnyMatrix): number =>
    2 ** (log2Length(w) - log2Length(z) - (size ??= search.log2Norm()));

  for (const candidate of candidates) {
    if (!Number.isFinite(log2Max(candidate))) continue;
    const z = levelled(candidate, field), w = times(z), first = shrinkage(z, w);
    if (first <= limit) return true;
    if (thorough || first <= 8 * Math.sqrt(rounding)) {
      // Subtract a d with A · d ≈ A · z, which leaves the part of z in the null space.
      const settings = {
        tolerance: limit / first / 2,
        maxIterations: Math.min(MAX_POLISH_ITERATIONS, z.rows),
      };
      map(z, "sub", gmresCycle(times, w, settings).x);
      if (shrinkage(z, times(z)) <= limit) return true;
    }
    if (++tried === MAX_CANDIDATES) break;
  }
  return false;
}
