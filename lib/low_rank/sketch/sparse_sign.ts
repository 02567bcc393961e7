// The sparse sign sketch, in the block form of Kane and Nelson, "Sparser Johnson-Lindenstrauss
// transforms": the columns fall into bands, and each row has one entry ±1 in each band.
import {
  entry,
  Matrix,
  scratchCopy,
  setEntry,
  sparseProduct,
  type SparseView,
  transposedRows,
  withWorkspace,
} from "../../matrix/mod.ts";
import type { Random } from "../../random/random.ts";
import { asColumn, type Pattern } from "./pattern.ts";

/** A sparse term costs about as much as this many terms of a dense product. */
const SPARSE_COST = 8;

/** Rows of A that are multiplied at a time. */
const PANEL = 96;

/** A sketch with `bands` entries ±1 in each row, for `bands` ≤ `cols`. */
export function sparseSign(random: Random, rows: number, cols: number, bands: number): Pattern {
  function compressed(top: number, count: number): SparseView<number> {
    const columns = new Int32Array(count * bands), values = new Float64Array(count * bands);
    const edge = (band: number): number => Math.floor(band * cols / bands);
    random.position = top * bands;
    for (let p = 0; p < columns.length; p++) {
      const left = edge(p % bands), draw = random.integer(2 * (edge(p % bands + 1) - left));
      columns[p] = left + (draw >> 1);
      values[p] = 1 - 2 * (draw & 1);
    }
    const starts = Int32Array.from({ length: count + 1 }, (_, i) => i * bands);
    return { rows: count, cols, starts, columns, values: asColumn(values) };
  }

  let transpose: SparseView<number> | undefined;
  const multiply: Pattern["multiply"] = (Y, A) => {
    transpose ??= transposedRows(compressed(0, rows));
    const S = { ...transpose, values: new Matrix(transpose.values).to(A.field) };
    // The kernel reads a few rows at a time, which is slow from the far-apart columns of a large A.
    for (let top = 0; top < A.rows; top += PANEL) {
      const m = Math.min(PANEL, A.rows - top), panel = A.block(top, 0, m);
      withWorkspace(() =>
        sparseProduct(Y.block(top, 0, m).transpose(), S, scratchCopy(panel).transpose(), 1)
      );
    }
  };
  return {
    gain: bands,
    write(block, i, j) {
      const { columns, values } = compressed(i, block.rows);
      const plus = block.field.one, minus = block.field.neg(plus);
      columns.forEach((column, p) => {
        if (column < j || column >= j + block.cols) return;
        setEntry(block, Math.floor(p / bands), column - j, entry(values, p, 0) > 0 ? plus : minus);
      });
    },
    multiply: SPARSE_COST * bands < cols ? multiply : undefined,
  };
}
