import { Random, SparseMatrix } from "../../../mod.ts";

/** A seeded matrix whose rows are empty, short or nearly full, and whose column 1 is empty. */
export function ragged(field, rows: number, cols: number, seed = 1, sample?: () => number) {
  const random = new Random(seed), entries = [];
  for (let i = 0; i < rows; i++) {
    const density = [0, 0.1, 0.3, 0.95][random.integer(4)];
    for (let j = 0; j < cols; j++) {
      if (j !== 1 && random.uniform() < density) {
        entries.push([i, j, sample?.() ?? random.normal()]);
      }
    }
  }
  return SparseMatrix.from(field, rows, cols, entries);
}

/** The numbers below n in a seeded order. */
export function shuffled(n: number, seed = 1) {
  const random = new Random(seed);
  return Array.from({ length: n }, (_, i) => [random.uniform(), i]).sort((a, b) => a[0] - b[0])
    .map(([, i]) => i);
}

/** S with row and column i renamed `names[i]`. */
export const renamed = (S, names: number[]) =>
  SparseMatrix.from(
    S.field,
    S.rows,
    S.cols,
    [...S.entries()].map(([i, j, value]) => [names[i], names[j], value]),
  );

/** The five-point Laplacian of a width×height grid, numbered along its width. */
export function grid(field, width: number, height: number) {
  const n = width * height, entries = [];
  for (let k = 0; k < n; k++) {
    entries.push([k, k, 4]);
    if (k % width > 0) entries.push([k, k - 1, -1], [k - 1, k, -1]);
    if (k >= width) entries.push([k, k - width, -1], [k - width, k, -1]);
  }
  return SparseMatrix.from(field, n, n, entries);
}
