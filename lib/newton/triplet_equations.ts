// The equations of a singular triplet: section 12.1 of Higham and Mary, "Mixed precision algorithms
// in numerical linear algebra". The unknowns are [u; v; μ₁; μ₂].
import { SingularMatrixError } from "../factor/mod.ts";
import { across } from "../krylov/mod.ts";
import {
  addProduct,
  allFinite,
  copyInto,
  divide,
  fill,
  map,
  matmul,
  Matrix,
  scale,
  subtractProduct,
} from "../matrix/mod.ts";
import { type AnyMatrix, log2Sizes, log2Sum, worstRatio } from "../refinement/mod.ts";
import { denseSolver, type Equations, type LinearMap } from "./equations.ts";
import type { Copies } from "./spectral.ts";

/** An m×n matrix, scaled so that its singular values are at most about 1. */
export interface TripletProblem {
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
export function blocksOf<T>(X: Matrix<T>, { m, n }: { m: number; n: number }): Matrix<T>[] {
  return [X.block(0, 0, m), X.block(m, 0, n), X.row(m + n), X.row(m + n + 1)];
}

/** σ = (μ₁ + μ₂) / 2 */
export function meanValue<T>(x: Matrix<T>): T {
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

function derivative(problem: TripletProblem, x: AnyMatrix): LinearMap {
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
function decomposedSolver(problem: TripletProblem, x: AnyMatrix): LinearMap {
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
export function tripletEquations(problem: TripletProblem): Equations {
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
