// A Krylov method that the library does not have, written once for every field:
// deno run examples/own_krylov.ts
import { bf16, dot, doubleDouble, entrywise, fp16, fp32, fp64 } from "@mixfield/linalg";
import { type Field, Matrix, norm, SparseMatrix, subtract } from "@mixfield/linalg";
import { classical, randomMatrix } from "@mixfield/linalg/gallery";

/**
 * Conjugate residuals for a symmetric positive definite A: Algorithm 6.20 of Saad, "Iterative Methods
 * for Sparse Linear Systems". The tolerance is for the recurrence's residual, relative to b.
 */
export function conjugateResiduals<T>(
  A: SparseMatrix<T>,
  b: Matrix<T>,
  { tolerance = b.field.unitRoundoff, maxIterations = 10 * b.rows } = {},
): { x: Matrix<T>; iterations: number } {
  const { field } = b, goal = tolerance * field.toNumber(norm(b));
  /** into ← u + α · v, in one pass and with no new vector. */
  const combine = (into: Matrix<T>, u: Matrix<T>, alpha: T, v: Matrix<T>): Matrix<T> =>
    entrywise((f, u, v) => f.add(u, f.mul(alpha, v)), u, v, { into });
  const x = Matrix.zeros(field, b.rows, 1), r = b.clone(), p = b.clone(), Ap = A.apply(p);
  let rho = dot(r, Ap), iterations = 0;
  for (; iterations < maxIterations && field.toNumber(norm(r)) > goal; iterations++) {
    const alpha = field.div(rho, dot(Ap, Ap));
    // In a narrow field, the inner products may underflow before the goal is met.
    if (!(field.toNumber(alpha) > 0 && field.toNumber(alpha) < Infinity)) break;
    combine(x, x, alpha, p);
    combine(r, r, field.neg(alpha), Ap);
    const Ar = A.apply(r), next = dot(r, Ar), beta = field.div(next, rho);
    combine(p, r, beta, p);
    combine(Ap, Ar, beta, Ap);
    rho = next;
  }
  return { x, iterations };
}

/** Solves Poisson's equation on a 12×12 grid, and measures the true residual in double-double. */
export function poisson<T>(field: Field<T>): { iterations: number; residual: number } {
  const A = SparseMatrix.fromDense(classical(field, "poisson", 144));
  const b = randomMatrix(field, 144, 1), { x, iterations } = conjugateResiduals(A, b);
  const wide = b.to(doubleDouble), r = subtract(wide, A.to(doubleDouble).apply(x.to(doubleDouble)));
  return { iterations, residual: norm(r).hi / norm(wide).hi };
}

if (import.meta.main) {
  for (const field of [bf16, fp16, fp32, fp64, doubleDouble] as Field<unknown>[]) {
    const { iterations, residual } = poisson(field);
    console.log(`${field.name}: residual ${residual.toExponential(1)} after ${iterations} steps`);
  }
}
