import { assertLessOrEqual } from "@std/assert";
import { ratio } from "../../lib/field/field.ts";
import { generalFunction } from "../../lib/matrix_function/dense.ts";
import { add, matmul, Matrix, norm, subtract } from "../../mod.ts";

export const dense = (X) => X.toMatrix?.() ?? X;

/** ‖X − exact‖ / ‖exact‖, in the field of `exact`. */
export function errorOf(X, exact) {
  const Y = dense(exact);
  return ratio(Y.field, norm(subtract(dense(X).to(Y.field), Y)), norm(Y));
}

export const assertNear = (X, exact, limit: number, what = "") =>
  assertLessOrEqual(errorOf(X, exact), limit, `${what}: ${errorOf(X, exact)} exceeds ${limit}`);

/** I + A + … + Aᵐ, by products alone. */
export function geometric(A, m: number) {
  const I = Matrix.identity(A.field, A.rows);
  return m === 0 ? I : add(I, matmul(A, geometric(dense(A), m - 1)));
}

/** The same polynomial of a number, and of a general matrix as the methods take it inside. */
export const scalarGeometric = (m: number) => (x: number) =>
  m === 0 ? 1 : 1 + x * scalarGeometric(m - 1)(x);
export const generalGeometric = (m: number) => generalFunction((A) => geometric(A, m));

export const traceOf = (X) => dense(X).diagonal().toArray().reduce((sum, [x]) => sum + x, 0);
