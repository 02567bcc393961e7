// Refinement of a singular triplet by Newton's method: section 12.1 of Higham and Mary, "Mixed
// precision algorithms in numerical linear algebra". The unknowns are [u; v; μ₁; μ₂].
import { checkNoOverflow, SingularMatrixError, type Svd } from "../factor/mod.ts";
import { across, type LinearMap } from "../krylov/mod.ts";
import {
  addProduct,
  allFinite,
  type AnyMatrix,
  checkFinite,
  checkMatrix,
  copyInto,
  divide,
  fill,
  log2Norm,
  map,
  matmul,
  Matrix,
  norm2,
  readable,
  scale,
  shifted,
  subtractProduct,
} from "../matrix/mod.ts";
import { log2Sizes, log2Sum, worstRatio } from "../refinement/mod.ts";
import {
  checkIndex,
  checkPart,
  type Copies,
  copiesOf,
  startingValue,
  startingVector,
} from "./eigenpair.ts";
import {
  denseSolver,
  type Equations,
  type NewtonOptions,
  type NewtonReport,
  runNewton,
  settingsOf,
} from "./newton.ts";

/** An approximate triplet, or a whole approximate SVD. Its matrices may be in any field. */
export type TripletStart<T> =
  | { readonly value: T | number; readonly left: Matrix<unknown>; readonly right: Matrix<unknown> }
  | Svd<unknown>;

/** The options of {@linkcode refineSingularTriplet}. */
export interface TripletOptions extends NewtonOptions {
  /** Which triplet of a whole decomposition to refine. */
  readonly index?: number;
}

/**
 * What {@linkcode refineSingularTriplet} found. The `forwardErrorEstimate` is that of the vectors,
 * and of `value` relative to the norm of A.
 */
export interface SingularTriplet<T> extends NewtonReport {
  /** σ, which is not negative. */
  readonly value: T;
  /** The unit vector u of A · v = σ · u. */
  readonly left: Matrix<T>;
  /** The unit vector v. */
  readonly right: Matrix<T>;
}

/** The triplet that the start and the index name, and the decomposition if it is from one. */
function chosenTriplet<T>(
  { field, rows: m, cols: n }: Matrix<T>,
  start: TripletStart<T>,
  index?: number,
): { σ: AnyMatrix; left: AnyMatrix; right: AnyMatrix; whole?: Svd<unknown> } {
  if (typeof start !== "object" || start === null || !("left" in start || "U" in start)) {
    throw new TypeError("The start must be { value, left, right }, or { U, S, V } as from svd");
  }
  if ("left" in start) {
    checkIndex(index, undefined);
    return { σ: startingValue(field, start.value), left: start.left, right: start.right };
  }
  const { U, S, V } = start, k = Math.min(m, n);
  checkPart(U, m, k, "U");
  checkPart(S, k, 1, "S");
  checkPart(V, n, k, "V");
  checkIndex(index, k);
  return { σ: S.row(index!), left: U.column(index!), right: V.column(index!), whole: start };
}

/**
 * Refines a simple singular value and its two vectors by Newton's method, in the field of A. From
 * one triplet, each step factors a matrix of order m + n + 2. From a whole approximate SVD, each
 * step takes O(mn). A multiple singular value gives the status `"singular"`.
 *
 * @example
 * ```ts
 * import { fp16, fp64, Matrix, refineSingularTriplet, svd } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[1, 1], [0, 1], [1, 0]]);
 * assertEquals(refineSingularTriplet(A, svd(A.to(fp16)), { index: 0 }).value, Math.sqrt(3));
 * ```
 */
export function refineSingularTriplet<T>(
  A: Matrix<T>,
  start: TripletStart<NoInfer<T>>,
  options: TripletOptions = {},
): SingularTriplet<T> {
  checkMatrix(A, "A");
  checkFinite(A, "A");
  const { field, rows: m, cols: n } = A;
  const settings = settingsOf(field, options, "refineSingularTriplet", ["index"]);
  const { σ, left, right, whole } = chosenTriplet(A, start, options.index);
  const size = Math.max(log2Norm(A, "one"), log2Norm(A, "infinity"));
  const most = Math.max(size, log2Sizes(σ)[0]), a = most > -Infinity ? Math.floor(most) : 0;

  const first = Matrix.zeros(field, m + n + 2, 1), [u, v, ...values] = blocksOf(first, { m, n });
  copyInto(u, startingVector(field, left, m, "left"));
  copyInto(v, startingVector(field, right, n, "right"));
  for (const vector of [u, v]) divide(vector, norm2(vector));
  for (const μ of values) copyInto(μ, shifted(σ, -a, field));
  const basis = whole && {
    ...{ U: copiesOf(whole.U, 0), S: copiesOf(whole.S, -a), V: copiesOf(whole.V, 0) },
    k: options.index!,
  };
  const equations = tripletEquations({ A: copiesOf(A, -a), m, n, size: size - a, basis });
  const { x, report } = runNewton(equations, first, settings);

  const mean = meanValue(x), found = blocksOf(x, { m, n }).map((block) => block.clone());
  if (field.compare(mean, field.zero) < 0) map(found[0], "neg", found[0]);
  const value = shifted(Matrix.generate(field, 1, 1, () => field.abs(mean)), a, field);
  checkNoOverflow(value, "the singular value");
  const triplet = { value: value.get(0, 0), left: found[0], right: found[1], ...report };
  return readable(triplet, "Singular triplet");
}

/** An m×n matrix, scaled so that its singular values are at most about 1. */
interface TripletProblem {
  readonly A: Copies;
  readonly m: number;
  readonly n: number;
  /** log₂ of the larger of its 1-norm and its ∞-norm. */
  readonly size: number;
  /** A ≈ U · diag(S) · Vᵀ, if that is known, with the triplet in place k. */
  readonly basis?: {
    readonly U: Copies;
    readonly S: Copies;
    readonly V: Copies;
    readonly k: number;
  };
}

/** Views of the four blocks of rows, of the unknowns or of the equations. */
function blocksOf<T>(X: Matrix<T>, { m, n }: { m: number; n: number }): Matrix<T>[] {
  return [X.block(0, 0, m), X.block(m, 0, n), X.row(m + n), X.row(m + n + 1)];
}

/** σ = (μ₁ + μ₂) / 2 */
function meanValue<T>(x: Matrix<T>): T {
  const { field, rows } = x;
  return field.div(field.add(x.get(rows - 2, 0), x.get(rows - 1, 0)), field.fromNumber(2));
}

/** −F(x) = [μ₁u − Av; μ₂v − Aᵀu; 1 − uᵀu; 1 − vᵀv] */
function residual(problem: TripletProblem, x: AnyMatrix): AnyMatrix {
  const A = problem.A(x.field), r = Matrix.zeros(x.field, x.rows, 1);
  const [u, v, μ1, μ2] = blocksOf(x, problem), [r1, r2, r3, r4] = blocksOf(r, problem);
  subtractProduct(addProduct(r1, u, μ1), A, v);
  subtractProduct(addProduct(r2, v, μ2), A.transpose(), u);
  subtractProduct(fill(r3, x.field.one), u.transpose(), u);
  subtractProduct(fill(r4, x.field.one), v.transpose(), v);
  return r;
}

function derivative(problem: TripletProblem, x: AnyMatrix): LinearMap<unknown> {
  const { field } = x, A = problem.A(field), [u, v, μ1, μ2] = blocksOf(x, problem);
  return (Y) => {
    const Z = Matrix.zeros(field, Y.rows, Y.cols);
    const [du, dv, dμ1, dμ2] = blocksOf(Y, problem), [z1, z2, z3, z4] = blocksOf(Z, problem);
    subtractProduct(addProduct(scale(copyInto(z1, du), field.neg(μ1.get(0, 0))), A, dv), u, dμ1);
    scale(copyInto(z2, dv), field.neg(μ2.get(0, 0)));
    subtractProduct(addProduct(z2, A.transpose(), du), v, dμ2);
    scale(addProduct(z3, u.transpose(), du), field.fromNumber(2));
    scale(addProduct(z4, v.transpose(), dv), field.fromNumber(2));
    return Z;
  };
}

/**
 * Solves in O(mn). With du = U·a and dv = V·b, the Jacobian falls into 2×2 blocks, which the sums
 * and differences of a and b make diagonal. Outside the spans of U and V it is −σ.
 */
function decomposedSolver(problem: TripletProblem, x: AnyMatrix): LinearMap<unknown> {
  const { field } = x, { k, ...basis } = problem.basis!, σ = meanValue(x);
  const [U, S, V] = [basis.U(field), basis.S(field), basis.V(field)], two = field.fromNumber(2);
  const shift = Matrix.generate(field, 1, 1, () => σ);
  const [gaps, sums] = (["sub", "add"] as const).map((operation) => {
    const divisors = scale(map(S.clone(), operation, shift), two);
    divisors.set(k, 0, field.one);
    return divisors;
  });
  const divisors = U.rows === V.rows ? [gaps, sums] : [gaps, sums, shift];
  if (divisors.some((y) => !allFinite(map(y.clone(), "div", y)))) {
    throw new SingularMatrixError("The Jacobian has a zero pivot");
  }

  /** d ← W · c, less the part of r / σ outside the span of W, where Wᵀ · r is `inside`. */
  function expand(d: AnyMatrix, W: AnyMatrix, c: AnyMatrix, r: AnyMatrix, inside: AnyMatrix): void {
    if (W.rows > W.cols) divide(map(addProduct(d, W, inside), "sub", r), σ);
    addProduct(d, W, c);
  }

  return across(field, (R) => {
    const D = Matrix.zeros(field, R.rows, R.cols);
    const [r1, r2, r3, r4] = blocksOf(R, problem), [du, dv, dμ1, dμ2] = blocksOf(D, problem);
    const p = matmul(U.transpose(), r1), q = matmul(V.transpose(), r2);
    const even = map(map(p.clone(), "add", q), "div", gaps);
    const odd = map(map(q.clone(), "sub", p), "div", sums);
    const a = map(even.clone(), "add", odd), b = map(even, "sub", odd);
    const aₖ = divide(copyInto(a.row(k), r3), two), bₖ = divide(copyInto(b.row(k), r4), two);
    scale(map(copyInto(dμ1, bₖ), "sub", aₖ), σ);
    map(map(dμ2, "neg", dμ1), "sub", q.row(k));
    map(dμ1, "sub", p.row(k));
    expand(du, U, a, r1, p);
    expand(dv, V, b, r2, q);
    return D;
  });
}

/** F(x) = [Av − μ₁u; Aᵀu − μ₂v; uᵀu − 1; vᵀv − 1] */
function tripletEquations(problem: TripletProblem): Equations {
  const { m, n, size, basis } = problem;
  return {
    degeneracy:
      "the singular value is multiple, very close to another, or zero in an A that is not square",
    residual: (x) => residual(problem, x),
    derivative: (x) => derivative(problem, x),
    solver: (x, factor) =>
      basis
        ? decomposedSolver(problem, x.to(factor))
        : denseSolver(derivative(problem, x)(Matrix.identity(x.field, x.rows)), factor),
    backwardError(x, r) {
      const terms = log2Sum(size, log2Sizes(x.block(m + n, 0))[0]) +
        log2Sizes(x.block(0, 0, m + n))[0];
      return worstRatio([...log2Sizes(r.block(0, 0, m + n)), ...log2Sizes(r.block(m + n, 0))], [
        terms,
        0,
      ]);
    },
  };
}
