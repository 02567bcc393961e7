// The equations of an eigenpair: section 11 of Higham and Mary, "Mixed precision algorithms in
// numerical linear algebra". The equation xₛ = 1 holds throughout, so as in their Algorithm 11.1 the
// unknowns z are the entries of x, with λ in place s.
import { SingularMatrixError, substitute, zeroOnDiagonal } from "../factor/mod.ts";
import { log2Abs } from "../field/mod.ts";
import { across } from "../krylov/mod.ts";
import {
  addProduct,
  axpy,
  changedCopy,
  copyInto,
  denseOperator,
  type Givens,
  givens,
  map,
  matmul,
  Matrix,
  rotate,
  scale,
  subtractProduct,
} from "../matrix/mod.ts";
import { type AnyMatrix, log2Sizes, log2Sum, worstRatio } from "../refinement/mod.ts";
import { denseSolver, type Equations, type LinearMap } from "./equations.ts";
import type { Copies } from "./spectral.ts";

/** A and B, scaled so that the eigenvalue is at most about 1. Without B the problem is standard. */
export interface Pencil {
  readonly A: Copies;
  readonly B?: Copies;
  /** log₂ of their ∞-norms. */
  readonly sizes: readonly [number, number];
  /** The place of the entry of x that is 1. */
  readonly s: number;
  /** Xᵀ · A · X ≈ diag(Λ) and Xᵀ · B · X ≈ I, if such a decomposition is known. */
  readonly basis?: { readonly X: Copies; readonly Λ: Copies };
}

/** The eigenvector that z stands for. */
export function vectorOf<T>(z: Matrix<T>, s: number): Matrix<T> {
  const x = z.clone();
  x.set(s, 0, z.field.one);
  return x;
}

function timesB({ B }: Pencil, x: AnyMatrix): AnyMatrix {
  return B ? matmul(B(x.field), x) : x.clone();
}

/** A − λB, with column s replaced by −B · x. */
function jacobian(pencil: Pencil, z: AnyMatrix): AnyMatrix {
  const { A, B, s } = pencil, { field } = z, J = A(field).clone(), λ = z.row(s);
  if (B) map(J, "sub", map(B(field).clone(), "mul", λ));
  else map(J.diagonal(), "sub", λ);
  map(J.column(s), "neg", timesB(pencil, vectorOf(z, s)));
  return J;
}

/** A rotation of rows k and k + 1. */
interface Turn extends Givens<unknown> {
  readonly k: number;
}

function turn(X: AnyMatrix, { k, c, s }: Turn): void {
  rotate(X.row(k).transpose(), X.row(k + 1).transpose(), c, s);
}

/** The triangle T = Qᵀ · (diag(D) + v · fᵀ), and the rotations that make up Qᵀ. Overwrites v. */
function triangularize(D: AnyMatrix, v: AnyMatrix, f: AnyMatrix): { T: AnyMatrix; turns: Turn[] } {
  const { field, rows: n } = D, turns: Turn[] = [];
  // Worked on as its transpose, so that each row lies along memory.
  const rows = changedCopy(Matrix.zeros(field, n, n), (transposed) => {
    const H = transposed.transpose();
    const clear = (k: number, x: AnyMatrix): void => {
      const rotation = { k, ...givens(field, x.get(k, 0), x.get(k + 1, 0)) };
      turn(H.block(0, k), rotation);
      x.set(k, 0, rotation.r);
      turns.push(rotation);
    };
    copyInto(H.diagonal(), D);
    for (let k = n - 2; k >= 0; k--) clear(k, v);
    addProduct(H.row(0), v.row(0), f.transpose());
    for (let k = 0; k < n - 1; k++) clear(k, H.column(k));
  });
  return { T: rows.transpose(), turns };
}

/** Lines 3 to 10 of Algorithm 11.1: the Jacobian is diagonal plus rank one in the basis X. */
function definiteSolver(pencil: Pencil, z: AnyMatrix): LinearMap {
  const { A, B, s, basis } = pencil, { field, rows: n } = z, X = basis!.X(field), λ = z.get(s, 0);
  const D = map(basis!.Λ(field).clone(), "sub", z.row(s));
  const eₛ = vectorOf(Matrix.zeros(field, n, 1), s);
  const d = axpy(timesB(pencil, vectorOf(z, s)), field.neg(λ), B ? B(field).column(s) : eₛ);
  map(d, "neg", map(d, "add", A(field).column(s)));
  const { T, turns } = triangularize(D, matmul(X.transpose(), d), X.row(s).transpose());
  if (zeroOnDiagonal(T) >= 0) throw new SingularMatrixError("The Jacobian has a zero pivot");
  return across(field, (R) => {
    const W = changedCopy(matmul(X.transpose(), R), (W) => {
      for (const rotation of turns) turn(W, rotation);
      substitute(T, "upper", W);
    });
    return matmul(X, W);
  });
}

/** F(z) = (A − λB) · x */
export function pencilEquations(pencil: Pencil): Equations {
  const { A, s, sizes, basis } = pencil;
  return {
    normalized: true,
    degeneracy: "the eigenvalue is multiple or very close to another",
    residual(z) {
      const x = vectorOf(z, s);
      return subtractProduct(scale(timesB(pencil, x), z.get(s, 0)), A(z.field), x);
    },
    derivative: (z) => denseOperator(jacobian(pencil, z)).apply,
    solver: (z, factor) =>
      basis ? definiteSolver(pencil, z.to(factor)) : denseSolver(jacobian(pencil, z), factor),
    backwardError(z, r) {
      const terms = log2Sum(sizes[0], log2Abs(z.field, z.get(s, 0)) + sizes[1]);
      return worstRatio(log2Sizes(r), [terms + log2Sizes(vectorOf(z, s))[0]]);
    },
  };
}
