// Matrices with hard spectra, and the errors of a decomposition in units of the field's roundoff.
import { assert, assertEquals } from "@std/assert";
import { eigh, fp64, matmul, Matrix, norm, qr, subtract, svd } from "../../../mod.ts";
import { gaussian, widened } from "../../support/matrices.ts";

export const diagonal = (x) =>
  Matrix.generate(x.field, x.rows, x.rows, (i, j) => i === j ? x.get(i, 0) : x.field.zero);

export const numbers = (x) => x.toArray().flat();

/** ‖QᵀQ − I‖ / ‖I‖ in the Frobenius norm, over u. */
export function orthogonality(Q) {
  if (Q.cols === 0) return 0;
  const W = widened(Q), E = subtract(matmul(W.transpose(), W), Matrix.identity(W.field, Q.cols));
  return W.field.toNumber(norm(E)) / Math.sqrt(Q.cols) / Q.field.unitRoundoff;
}

/** ‖U · diag(S) · Vᵀ − A‖ / ‖A‖ in the Frobenius norm, over u. */
export function residual(A, U, S, V) {
  const [a, u, s, v] = [A, U, S, V].map(widened), { field } = a;
  const error = norm(subtract(matmul(matmul(u, diagonal(s)), v.transpose()), a));
  if (field.compare(error, field.zero) === 0) return 0;
  return field.toNumber(field.div(error, norm(a))) / A.field.unitRoundoff;
}

/**
 * The errors allowed at order n, over u. They add up like a random walk, but steadily if rounding is
 * directed. The QR iteration, which the narrow fields use throughout, rotates each vector n times.
 */
export function limit(field, n) {
  const directed = ["up", "down", "zero"].includes(field.options?.rounding);
  const bound = directed ? 10 + 4 * n : 8 + 5 * Math.sqrt(n) + (field.largest < 1e5 ? n / 2 : 0);
  // A wrong answer has errors near 1, and must not pass in any field.
  return Math.min(bound, 0.4 / field.unitRoundoff);
}

function assertWithin(errors, A, label) {
  const most = limit(A.field, Math.max(A.rows, A.cols));
  const what = `${label} ${A.rows}×${A.cols} in ${A.field.name}`;
  assert(errors.every((error) => error <= most), `${what}: ${errors} times u, against ${most}`);
}

function assertSorted(x, sign) {
  for (let i = 1; i < x.rows; i++) {
    assert(sign * x.field.compare(x.get(i - 1, 0), x.get(i, 0)) <= 0);
  }
}

/** Checks all that `svd` promises, and returns S. */
export function checkSvd(A, label = "") {
  const { U, S, V } = svd(A), { field, rows: m, cols: n } = A, k = Math.min(m, n);
  assertEquals([U, S, V].map((X) => [X.rows, X.cols]), [[m, k], [k, 1], [n, k]]);
  assertSorted(S, -1);
  assert(k === 0 || field.compare(S.get(k - 1, 0), field.zero) >= 0);
  assertWithin([residual(A, U, S, V), orthogonality(U), orthogonality(V)], A, label);
  return S;
}

/** Checks all that `eigh` promises, and returns the values. */
export function checkEigh(A, label = "") {
  const { values, vectors } = eigh(A), n = A.rows;
  assertEquals([values, vectors].map((X) => [X.rows, X.cols]), [[n, 1], [n, n]]);
  assertSorted(values, 1);
  assertWithin([residual(A, vectors, values, vectors), orthogonality(vectors)], A, label);
  return values;
}

/** Checks that no entry of the column x is off by more than `most` · u times the largest. */
export function assertValues(x, expected, most) {
  const exact = Array.isArray(expected) ? Matrix.vector(fp64, expected) : expected;
  const { field } = widened(x), wanted = exact.to(field);
  const error = norm(subtract(x.to(field), wanted), "max");
  const allowed = field.mul(norm(wanted, "max"), field.fromNumber(most * x.field.unitRoundoff));
  assert(field.compare(error, allowed) <= 0, `off by ${field.format(error)} in ${x}`);
}

/** The m×n fp64 matrix with random singular vectors and these values; symmetric if `same`. */
export function withValues(m, n, value, seed = 1, same = false) {
  const k = Math.min(m, n), U = qr(gaussian(fp64, m, k, seed)).Q;
  const V = same ? U : qr(gaussian(fp64, n, k, seed + 1000)).Q;
  const A = matmul(
    matmul(U, diagonal(Matrix.generate(fp64, k, 1, (i) => value(i)))),
    V.transpose(),
  );
  return same ? mirrored(A) : A;
}

export const mirrored = (A) =>
  Matrix.generate(A.field, A.rows, A.rows, (i, j) => A.get(Math.max(i, j), Math.min(i, j)));

/** Spectra of k values for a field with unit roundoff u. */
export const SPECTRA = {
  "even": (k) => (i) => 1 - i / k,
  "graded": (k, u) => (i) => (u * u) ** (i / k),
  "one large": (_, u) => (i) => i === 0 ? 1 : Math.sqrt(u),
  "one small": (_, u) => (i) => i === 0 ? u : 1,
  "repeated": () => (i) => 1 + i % 3,
  "a cluster": (_, u) => (i) => 1 + 3 * i * u,
  "half zero": () => (i) => i % 2 * (1 + i),
};

/** The diagonals and off-diagonals of hard bands of order n. */
export const BANDS = {
  "Toeplitz": () => [() => 2, () => -1],
  "ones": () => [() => 1, () => 1],
  "zero diagonal": () => [() => 0, () => 1],
  "Wilkinson": (n) => [(i) => Math.abs(i - (n - 1) / 2), () => 1],
  "glued Wilkinson": (
    _,
    u,
  ) => [(i) => Math.abs(i % 11 - 5), (i) => i % 11 === 10 ? Math.sqrt(u) : 1],
  "Clement": (n) => [() => 0, (i) => Math.sqrt((i + 1) * (n - i - 1))],
  "graded down": (n, u) => [(i) => u ** (3 * i / n), (i) => u ** (3 * (i + 0.5) / n)],
  "graded up": (n, u) => [(i) => u ** (3 - 3 * (i + 1) / n), (i) => u ** (3 - 3 * (i + 1) / n)],
  "a valley": (n, u) => Array(2).fill((i) => u ** (4 * Math.min(i, n - i) / n)),
  "nearly the identity": (_, u) => [() => 1, () => 5 * u],
  "scattered zeros": () => [(i) => i % 3, (i) => i % 5 - 2],
};

/** A band as an fp64 matrix: upper bidiagonal, or tridiagonal if `symmetric`. */
export const banded = (n, [d, e], symmetric) =>
  Matrix.generate(
    fp64,
    n,
    n,
    (i, j) => i === j ? d(i) : j === i + 1 || (symmetric && i === j + 1) ? e(Math.min(i, j)) : 0,
  );
