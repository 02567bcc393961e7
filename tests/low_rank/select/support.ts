// The papers' matrices, and errors that are found without the code under test.
import { assert } from "@std/assert";
import { widerField } from "../../../lib/field/convert.ts";
import { fp64, lu, matmul, Matrix, norm, qr, subtract, svd } from "../../../mod.ts";

export const hilbert = (n: number, field = fp64) =>
  Matrix.generate(field, n, n, (i, j) => field.div(field.one, field.fromNumber(i + j + 1)));

export const exponential = (m: number, n: number) =>
  Matrix.generate(fp64, m, n, (i, j) => Math.exp(-0.3 * Math.abs(i - j) / n));

export const polynomial = (m: number, n: number, p: number) =>
  Matrix.generate(fp64, m, n, (i, j) => (((i + 1) / n) ** p + ((j + 1) / n) ** p) ** (1 / p));

export const range = (n: number, from = 0) => Array.from({ length: n }, (_, i) => from + i);

export const sorted = (list: number[]) => list.toSorted((a, b) => a - b);

export const part = (A, rows = range(A.rows), cols = range(A.cols)) =>
  Matrix.generate(A.field, rows.length, cols.length, (i, j) => A.get(rows[i], cols[j]));

export const size = (A, kind = "frobenius") => A.field.toNumber(norm(A, kind));

export const wide = (A) => A.to(A.field.unitRoundoff > 1e-10 ? fp64 : widerField(A.field));

export const singularValues = (A) => svd(A, { vectors: false }).S.toArray().flat();

/** The best error of rank k in the Frobenius norm. */
export const tail = (sigma: number[], k: number) => Math.hypot(...sigma.slice(k));

/** A − C · C⁺ · A, in a wider field. */
export function columnResidual(A, cols: number[]) {
  const W = wide(A), { Q } = qr(part(W, undefined, cols));
  return subtract(W, matmul(Q, matmul(Q.transpose(), W)));
}

/** A − C · C⁺ · A · R⁺ · R, in a wider field. */
export function curResidual(A, { rows, cols }) {
  const W = wide(A), { Q } = qr(part(W, undefined, cols)), Z = qr(part(W, rows).transpose()).Q;
  return subtract(W, matmul(Q, matmul(matmul(matmul(Q.transpose(), W), Z), Z.transpose())));
}

/** A − A(:, J) · A(I, J)⁻¹ · A(I, :), in a wider field. */
export function crossResidual(A, { rows, cols }) {
  const W = wide(A);
  return subtract(
    W,
    matmul(part(W, undefined, cols), lu(part(W, rows, cols)).solve(part(W, rows))),
  );
}

/** log₂ |det A(rows, cols)| */
export const volume = (A, rows: number[], cols = rows) =>
  lu(part(A, rows, cols)).U.diagonal().toArray().reduce((s, [x]) => s + Math.log2(Math.abs(x)), 0);

/** All subsets of k among n. */
export const subsets = (n: number, k: number): number[][] =>
  k === 0 ? [[]] : range(n).flatMap((last) => subsets(last, k - 1).map((set) => [...set, last]));

/** All lists that differ from `list` in one place. */
export const neighbours = (list: number[], n: number) =>
  range(n).filter((h) => !list.includes(h)).flatMap((h) => list.map((_, i) => list.with(i, h)));

export function assertAtMost(x: number, most: number, what = "") {
  assert(x <= most, `${what}: ${x} is above ${most}`);
}

/** Whether x rounds to a figure of a paper. */
export function assertFigure(x: number, figure: number, digits = 2) {
  assert(Number(x.toPrecision(digits)) === figure, `${x} is not ${figure}`);
}
