// Measures and matrices for the tests of QR, LDLᵀ and pivoted Cholesky.
import { assertLessOrEqual } from "@std/assert";
import { fp64, matmul, Matrix, qr } from "../../../mod.ts";
import { distance, gaussian, reordered } from "../../support/matrices.ts";

export const upTo = (n: number) => Array.from({ length: n }, (_, i) => i);

/**
 * The error allowed after sums of n terms. Errors of either sign add up like √n, which keeps this
 * near 0.1 in bf16 at n = 100. Those of a directed rounding add up like n, at u / 2 each.
 */
export const limit = (field, n: number) =>
  field.unitRoundoff * (6 + (field.name.includes(":zero") ? n / 2 : 2 * Math.sqrt(n)));

/** ‖I − Qᵀ · Q‖ / ‖I‖ in the Frobenius norm. */
export const orthogonalityLoss = (Q) =>
  distance(Matrix.identity(Q.field, Q.cols), [Q.transpose(), Q]);

/** ‖A · P − Q · R‖ / ‖A‖ */
export const qrResidual = (A, { Q, R, columnOrder }) =>
  distance(reordered(A, upTo(A.rows), columnOrder), [Q, R]);

/** Asserts that all of a matrix below its diagonal is zero. */
export function assertUpper(R) {
  const below = R.toArray().flatMap((row, i) => row.slice(0, i));
  assertLessOrEqual(Math.max(0, ...below.map(Math.abs)), 0, "below the diagonal");
}

/** Asserts that `factors` is a backward stable QR factorization of A. */
export function assertQr(A, factors) {
  const bound = limit(A.field, A.rows), where = `${A.field.name} ${A.rows}×${A.cols}`;
  const residual = qrResidual(A, factors), loss = orthogonalityLoss(factors.Q);
  assertUpper(factors.R);
  assertLessOrEqual(residual, bound, `${where}: residual ${residual} > ${bound}`);
  assertLessOrEqual(loss, bound, `${where}: loss of orthogonality ${loss} > ${bound}`);
}

/** An m×n matrix in fp64 with the given singular values. */
export function withSingularValues(m: number, values: number[]) {
  const n = values.length, U = qr(gaussian(fp64, m, n, 2)).Q, V = qr(gaussian(fp64, n, n, 3)).Q;
  return matmul(U, Matrix.generate(fp64, n, n, (i, j) => values[i] * V.get(j, i)));
}

/** n values that fall evenly, on a log scale, from 1 to 1 / κ. */
export const graded = (n: number, kappa: number) => upTo(n).map((i) => kappa ** (-i / (n - 1)));

/** An m×n product of the given rank, rounded into the field. */
export const ofRank = (field, m: number, n: number, rank: number) =>
  matmul(gaussian(fp64, m, rank, 4), gaussian(fp64, rank, n, 5)).to(field);
