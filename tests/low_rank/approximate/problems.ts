// Matrices with known singular values, and errors that are found without the code under test.
import { randsvd } from "../../../lib/gallery/mod.ts";
import { fp64, Matrix } from "../../../mod.ts";
import { distance } from "../../support/matrices.ts";

export const list = (n, value) => Array.from({ length: n }, (_, i) => value(i));

/** Robeyns's three spectra, from i = 1. */
export const SPECTRA = {
  linear: (i) => 1 / i,
  power: (i) => i ** -10,
  exponential: (i) => Math.exp(-i),
};

/** A, the least relative error at a rank, and the least rank for a tolerance. */
export function withSpectrum(m, n, value, field = fp64) {
  const values = list(Math.min(m, n), (i) => Math.max(value(i + 1), 1e-16));
  const best = (k) => Math.hypot(...values.slice(k)) / Math.hypot(...values);
  const rankFor = (tolerance) => list(values.length + 1, best).findIndex((e) => e <= tolerance);
  return { A: randsvd(field, m, n, { values, seed: 1 }), values, best, rankFor };
}

/** ‖A − U · diag(S) · Vᵀ‖ / ‖A‖ in a wider field. */
export function trueError(A, { U, S, V }) {
  const D = Matrix.generate(S.field, S.rows, S.rows, (i, j) => i === j ? S.get(i, 0) : 0);
  return distance(A, [U, D, V.transpose()]);
}

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
export const mean = (values) => values.reduce((sum, x) => sum + x) / values.length;
