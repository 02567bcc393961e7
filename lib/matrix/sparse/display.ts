import { cellText } from "../display.ts";
import { aligned } from "../readable.ts";
import type { SparseMatrix } from "./sparse_matrix.ts";

/** Entries shown at each end of a long list. */
const EDGE = 5;

/** A sparse matrix as a short list of its entries, under a line with its size and field. */
export function displaySparse<T>(A: SparseMatrix<T>): string {
  const { field, nonzeros } = A;
  const lines = (from: number, count: number): string[][] =>
    Array.from({ length: count }, (_, k) => {
      const { i, j, value } = A.located(from + k);
      return [`  (${i}, ${j})`, cellText(field, value)];
    });
  const shown = nonzeros <= 2 * EDGE + 2
    ? lines(0, nonzeros)
    : [...lines(0, EDGE), ["  …", ""], ...lines(nonzeros - EDGE, EDGE)];
  const count = `${nonzeros} nonzero${nonzeros === 1 ? "" : "s"}`;
  const title = `SparseMatrix ${A.rows}×${A.cols} ${field.name}, ${count}`;
  return [title, ...aligned(shown, [false, true])].join("\n");
}
