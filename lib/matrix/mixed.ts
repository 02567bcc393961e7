// Products whose large factor is kept in another field than the one that they are computed in.
import { kernelsFor } from "../kernels/mod.ts";
import type { Matrix } from "./matrix.ts";
import { scratchCopy, withWorkspace } from "./scratch.ts";

/** Entries converted at a time for each column of the result: few enough to stay in the cache. */
const PANEL_ENTRIES = 2 ** 14;
/** Past this many columns the product, not the conversion, sets the pace. */
const MOST_COLUMNS = 64;

/**
 * C ← C ± A · X in the field of C and X. A is converted a panel at a time, so a wide copy of it is
 * never held whole.
 */
export function mixedProduct<S, T>(
  C: Matrix<T>,
  A: Matrix<S>,
  X: Matrix<T>,
  sign: 1 | -1,
): Matrix<T> {
  const { field } = C, kernels = kernelsFor(field), { rows: m, cols: k } = A;
  if (A.field === field as unknown) {
    kernels.gemm(C, A as Matrix<unknown> as Matrix<T>, X, sign);
    return C;
  }
  if (kernels.mixedProduct?.(C, A, X, sign)) return C;
  // Panels follow A through memory.
  const byRows = A.rowStride !== 1, [length, count] = byRows ? [k, m] : [m, k];
  const width = Math.max(8, Math.floor(PANEL_ENTRIES * Math.min(C.cols, MOST_COLUMNS) / length));
  withWorkspace(() => {
    const sums = scratchCopy(C), factors = scratchCopy(X);
    for (let start = 0; start < count; start += width) {
      const size = Math.min(width, count - start);
      withWorkspace(() => {
        const panel = scratchCopy(
          byRows ? A.block(start, 0, size) : A.block(0, start, m, size),
          field,
        );
        if (byRows) kernels.gemm(sums.block(start, 0, size), panel, factors, sign);
        else kernels.gemm(sums, panel, factors.block(start, 0, size), sign);
      });
    }
    kernels.copy(C, sums);
  });
  return C;
}
