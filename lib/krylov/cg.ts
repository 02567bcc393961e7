// Conjugate gradients: Hestenes and Stiefel, "Methods of conjugate gradients for solving linear
// systems". `states` is their recurrence, and the restarts are in restarts.ts, which GMRES shares.
import { isFiniteIn, isPositive, isZero, log2Abs, powerBelow, ratio } from "../field/mod.ts";
import {
  axpy,
  checkFinite,
  checkOptions,
  checkSymmetric,
  divide,
  dot,
  fill,
  isStored,
  map,
  Matrix,
  norm2,
  type OperatorLike,
  withWorkspace,
} from "../matrix/mod.ts";
import { leadsToNullVector } from "./gmres.ts";
import { innerProducts, type LinearMap } from "./linear_map.ts";
import { answered, type Asking, type Request } from "./lockstep.ts";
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

/**
 * Solves A · x = b by conjugate gradients in the field of b, for a symmetric positive definite A: a
 * dense or sparse matrix, an operator or a function. Check `converged`, which rests on the true
 * residual. The side of a preconditioner makes no difference, and a split one acts as right · left.
 * With `blockSize`, several columns of b share each product with A.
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
    const method: Method<T> = { name: "CG", restart: Infinity, leadsToNullVector, cycle };
    return solveColumns(method, problem, b, options);
  });
}

/** One cycle of preconditioned conjugate gradients. */
export function cgCycle<T>(
  apply: LinearMap<T>,
  b: Matrix<T>,
  settings: CycleSettings<T> & Preconditioned<T>,
): Cycle<T> {
  const maps = { apply, right: settings.precondition };
  return answered(maps, cycle(maps, b, settings));
}

/** That cycle, as one that asks for its products. */
function* cycle<T>(maps: Maps<T>, b: Matrix<T>, settings: CycleSettings<T>): Asking<T, Cycle<T>> {
  const run = states(maps, b, settings);
  let next = run.next();
  while (!next.done) next = "map" in next.value ? run.next(yield next.value) : run.next();
  const { flattest, ...ending } = next.value;
  const again = { ...settings, maxIterations: ending.iterations, observe: undefined };
  return {
    ...ending,
    flatDirections: (share, log2Norm) =>
      flattest && (ending.indefinite || flattest.log2Curvature <= Math.log2(share) + log2Norm)
        ? [flattest.p]
        : [],
    iterates: () => smoothed(b, replayed(maps, states(maps, b, again))),
  };
}

/** The state of CG after an iteration. The residual of x is scale · r. */
interface State<T> {
  readonly x: Matrix<T>;
  readonly r: Matrix<T>;
  readonly scale: T;
}

/** How CG ended, and the direction p, of length near 1, with the least |pᵀ · A · p|. */
interface Ending<T> extends Pick<Cycle<T>, "x" | "iterations" | "converged" | "indefinite"> {
  readonly flattest?: { readonly p: Matrix<T>; readonly log2Curvature: number };
}

/** Yields the requests of each iteration, and then its state. */
type States<T> = Generator<Request<T> | State<T>, Ending<T>, Matrix<T>>;

/**
 * The iterations of preconditioned CG. The flexible form makes each direction
 * conjugate to the last one explicitly, as in Notay, "Flexible conjugate gradients".
 *
 * The residual and the direction are held with lengths near 1, by powers of two. That changes no
 * digit, and keeps their inner products inside a range as narrow as fp16's.
 */
function* states<T>(
  { left, right }: Maps<T>,
  b: Matrix<T>,
  settings: CycleSettings<T>,
): States<T> {
  const { field } = b, { tolerance, maxIterations, flexible } = settings;
  const { dot, norm2 } = innerProducts(field, settings.accumulate);
  const x = Matrix.zeros(field, b.rows, 1), r = b.clone(), beta = norm2(b);
  // The true residual is scale · r.
  let scale = field.one, length = beta, residual = isZero(field, beta) ? 0 : 1, iterations = 0;
  let last: { p: Matrix<T>; q: Matrix<T>; pq: T; rz: T; stretch: T } | undefined;
  let flattest: Ending<T>["flattest"];

  /** Ends the cycle at an inner product that should have been positive. */
  function brokenAt(value: T, indefinite: Cycle<T>["indefinite"]): Ending<T> {
    if (isFiniteIn(field, value)) return { x, iterations, converged: false, indefinite, flattest };
    return { x: fill(x, value), iterations, converged: false, flattest };
  }

  while (iterations < maxIterations && !(residual <= tolerance)) {
    const shrink = isFiniteIn(field, length) ? powerBelow(field, length) : length;
    scale = field.mul(scale, shrink);
    divide(r, shrink);
    let p = left ? yield { map: "left", v: r } : r;
    if (right) p = yield { map: "right", v: p };
    if (p === r) p = r.clone();
    const rz = dot(r, p);
    if (!isPositive(field, rz) || !isFiniteIn(field, rz)) return brokenAt(rz, "The preconditioner");
    if (last) {
      const weight = flexible
        ? field.neg(field.div(dot(p, last.q), last.pq))
        : field.mul(field.mul(field.div(rz, last.rz), shrink), last.stretch);
      axpy(p, weight, last.p);
    }
    const size = norm2(p), stretch = isFiniteIn(field, size) ? powerBelow(field, size) : size;
    const q = yield { map: "apply", v: divide(p, stretch) };
    const pq = dot(p, q), log2Curvature = log2Abs(field, pq);
    if (log2Curvature < (flattest?.log2Curvature ?? Infinity)) flattest = { p, log2Curvature };
    if (!isPositive(field, pq) || !isFiniteIn(field, pq)) return brokenAt(pq, "A");

    const alpha = field.div(field.div(rz, stretch), pq);
    axpy(x, field.mul(alpha, scale), p);
    length = norm2(axpy(r, field.neg(alpha), q));
    residual = ratio(field, length, beta) * ratio(field, scale, field.one);
    last = { p, q, pq, rz, stretch };
    iterations++;
    yield { x, r, scale };
    if (settings.observe?.(residual, () => x.clone()) === false) break;
  }
  return { x, iterations, converged: residual <= tolerance, flattest };
}

/** The states of a cycle that runs by itself. */
function* replayed<T>(maps: Maps<T>, run: States<T>): Generator<State<T>> {
  for (let next = run.next(); !next.done;) {
    const { value } = next;
    if (!("map" in value)) yield value;
    next = "map" in value ? run.next(maps[value.map]!(value.v)) : run.next();
  }
}

/**
 * The residuals of CG may grow. Each smoothed iterate minimizes the residual on the line from the
 * previous one to that of CG: Zhou and Walker, "Residual smoothing techniques for iterative
 * methods".
 */
function* smoothed<T>(b: Matrix<T>, all: Iterable<State<T>>): Generator<Matrix<T>> {
  const { field } = b, y = Matrix.zeros(field, b.rows, 1), s = b.clone();
  for (const { x, r, scale } of all) {
    const change = axpy(s.clone(), field.neg(scale), r), length = norm2(change);
    if (!isFiniteIn(field, length)) return;
    if (isZero(field, length)) continue;
    const along = dot(s, divide(change, length));
    axpy(s, field.neg(along), change);
    yield axpy(y, field.div(along, length), map(x.clone(), "sub", y)).clone();
  }
}
