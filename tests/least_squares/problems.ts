// Seeded least squares problems, and their errors against a far wider solution.
import { assert, assertLessOrEqual } from "@std/assert";
import { bigFloat } from "../../lib/field/big_float.ts";
import { add, fp64, lu, matmul, Matrix, norm, qr, Random, scaled, subtract } from "../../mod.ts";
import { gaussian } from "../support/matrices.ts";

const SPECTRA = [
  (i, n, kappa) => kappa ** (-i / Math.max(1, n - 1)),
  (i, n, kappa) => i === n - 1 ? 1 / kappa : 1,
  (i, _, kappa) => i === 0 ? 1 : 1 / kappa,
];

/** A tall fp64 problem with a given κ, and a residual of about `misfit` · ‖A · x‖. */
export function conditioned(m, n, kappa, misfit, seed = 1, spectrum = 0) {
  const { Q } = qr(gaussian(fp64, m, n + 1, seed)), V = qr(gaussian(fp64, n, n, seed + 1)).Q;
  const SVt = Matrix.generate(fp64, n, n, (i, j) => SPECTRA[spectrum](i, n, kappa) * V.get(j, i));
  const A = matmul(Q.block(0, 0, m, n), SVt);
  return { A, b: add(matmul(A, gaussian(fp64, n, 1, seed + 2)), scaled(Q.column(n), misfit)) };
}

/** n seeded numbers whose logarithms spread evenly over `decades` around 0. */
export function spread(n, decades, seed = 1) {
  const random = new Random(seed);
  return Array.from({ length: n }, () => 10 ** (decades * (random.uniform() - 0.5)));
}

/** The entries of A times those of `rows` and `cols`. */
export const rescaled = (A, rows?, cols?) =>
  Matrix.generate(
    A.field,
    A.rows,
    A.cols,
    (i, j) => A.field.mul(A.get(i, j), A.field.fromNumber((rows?.[i] ?? 1) * (cols?.[j] ?? 1))),
  );

/** The solution for an A of full rank, by the normal equations in a far wider field. */
export function reference(A, b, weights?, wide = bigFloat(700)) {
  const M = A.to(wide), c = b.to(wide);
  if (A.rows < A.cols) return matmul(M.transpose(), lu(matmul(M, M.transpose())).solve(c));
  const left = rescaled(M, weights?.toArray?.().flat() ?? weights).transpose();
  return lu(matmul(left, M)).solve(matmul(left, c));
}

/** The worst relative error of a column of x, in the max norm. */
export function errorOf(x, exact) {
  const { field } = exact, E = subtract(x.to(field), exact);
  const errors = Array.from(
    { length: x.cols },
    (_, j) => field.toNumber(field.div(norm(E.column(j), "max"), norm(exact.column(j), "max"))),
  );
  return Math.max(...errors);
}

/** A product of small integers with the given rank, which every field from fp16 up holds exactly. */
export function ofExactRank(m, n, rank, seed = 1) {
  const random = new Random(seed);
  const integers = (rows, cols) =>
    Matrix.generate(fp64, rows, cols, (i, j) => i === j ? 5 : Math.floor(5 * random.uniform()) - 2);
  return { left: integers(m, rank), right: integers(rank, n) };
}

/** The minimum-norm solution for A = left · right, where both have full rank. */
export const shortest = (left, right, b, weights?) => reference(right, reference(left, b, weights));

/** Asserts that a result converged to its field's precision, and says so truly. */
export function assertAccurate({ x, converged, message, forwardErrorEstimate }, exact) {
  assert(converged, message);
  assertLessOrEqual(errorOf(x, exact), forwardErrorEstimate, message);
  assertLessOrEqual(forwardErrorEstimate, 2.5 * x.field.unitRoundoff, message);
}
