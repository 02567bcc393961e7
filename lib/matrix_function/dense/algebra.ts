// What scaling and squaring and Newton's iteration ask of a format of square matrices.
import { type Field, log2Abs, powerOfTwo } from "../../field/mod.ts";
import { checkNoOverflow, inverse, type InverseOptions, lu } from "../../factor/mod.ts";
import {
  copyInto,
  fill,
  log2Norm,
  map,
  matmul,
  Matrix,
  norm,
  produced,
  scale,
  scratch,
} from "../../matrix/mod.ts";

/** Arithmetic on the matrices of one order, held as values of type M. Nothing is changed in place. */
export interface Algebra<T, M> {
  readonly field: Field<T>;
  /** The order of the matrices. */
  readonly size: number;
  /** The relative error of one operation. */
  readonly accuracy: number;
  readonly identity: M;
  /** α₁X₁ + α₂X₂ + … */
  combine(...terms: (readonly [T, M])[]): M;
  multiply(X: M, Y: M): M;
  /** Q⁻¹ · P */
  solve(Q: M, P: M): M;
  inverse(X: M): M;
  /** log₂‖X‖₁, or a close estimate. */
  log2Norm(X: M): number;
}

/** Dense n×n matrices. */
export function denseAlgebra<T>(
  field: Field<T>,
  n: number,
  inversion?: InverseOptions,
): Algebra<T, Matrix<T>> {
  const checked = (X: Matrix<T>): Matrix<T> => checkNoOverflow(X, "the matrix function");
  return {
    field,
    size: n,
    accuracy: field.unitRoundoff,
    identity: Matrix.identity(field, n),
    combine: (...terms) =>
      produced(field, n, n, (sum) => {
        const term = scratch(field, n, n);
        fill(sum, field.zero);
        for (const [alpha, X] of terms) map(sum, "add", scale(copyInto(term, X), alpha));
        checked(sum);
      }),
    multiply: (X, Y) => checked(matmul(X, Y)),
    solve: (Q, P) => lu(Q).solve(P),
    inverse: (X) => inverse(X, inversion),
    log2Norm(X) {
      const size = log2Abs(field, norm(X, "one"));
      return size < Infinity ? size : log2Norm(X, "one");
    },
  };
}

/** X · 2^k, in two steps where the field lacks that power. */
export function timesPowerOfTwo<T, M>(algebra: Algebra<T, M>, X: M, k: number): M {
  const { field } = algebra, half = Math.trunc(k / 2);
  if (k === 0) return X;
  if (half === 0 || Math.abs(k) <= -Math.log2(field.smallestNormal ?? 0)) {
    return algebra.combine([powerOfTwo(field, k), X]);
  }
  return timesPowerOfTwo(algebra, timesPowerOfTwo(algebra, X, half), k - half);
}

/**
 * c₀I + c₁X + c₂X² + …, given the powers I, X, …, Xᵖ: Horner's rule in Xᵖ, after Paterson and
 * Stockmeyer, "On the number of nonscalar multiplications necessary to evaluate polynomials".
 */
export function polynomial<T, M>(algebra: Algebra<T, M>, c: readonly T[], powers: M[]): M {
  const p = powers.length - 1;
  const terms = (count: number): (readonly [T, M])[] =>
    c.slice(0, count).map((alpha, k) => [alpha, powers[k]] as const).reverse();
  if (c.length <= p + 1) return algebra.combine(...terms(p + 1));
  const rest = algebra.multiply(powers[p], polynomial(algebra, c.slice(p), powers));
  return algebra.combine([algebra.field.one, rest], ...terms(p));
}

/** Extends the list I, X, … up to Xᵖ. */
export function extendPowers<T, M>(algebra: Algebra<T, M>, powers: M[], p: number): M[] {
  while (powers.length <= p) powers.push(algebra.multiply(powers.at(-1)!, powers[1]));
  return powers;
}
