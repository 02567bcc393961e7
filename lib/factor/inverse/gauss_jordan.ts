// Inversion in place by Gauss-Jordan elimination with row pivoting: equations 3 and 5 of Köhler and
// Saak, "Frequency scaling and energy efficiency regarding the Gauss-Jordan elimination scheme on
// OpenPower 8". The pivots are sought down the whole panel, and not only in its diagonal block.
import { isFiniteIn, isZero } from "../../field/mod.ts";
import {
  addProduct,
  argmax,
  divide,
  entry,
  fill,
  type Matrix,
  scratchCopy,
  setEntry,
  swapRows,
  unswapRows,
  withWorkspace,
} from "../../matrix/mod.ts";
import { overflowIn, zeroPivot } from "../errors.ts";

/** A panel that is not halved is swept in strips of the next of these widths, which stay in the caches. */
const STRIPS = [60, 12, 3, 1];

/**
 * Overwrites A with its inverse, in 2n³ operations.
 *
 * @param blockSize The columns of a panel. With 1 this is the unblocked method.
 * @param recursive Whether a panel is swept in halves, and not in strips.
 */
export function invertByGaussJordan<T>(A: Matrix<T>, blockSize: number, recursive: boolean): void {
  const { field, rows: n } = A, pivots = new Int32Array(n);

  /** Turns column k into H = [−a₁₂; 1; −a₃₂] / a₂₂. */
  function pivotOn(k: number): void {
    const column = A.column(k);
    pivots[k] = k + argmax(column.block(k, 0));
    const pivot = entry(swapRows(column, pivots, k, k + 1), k, 0);
    if (!isFiniteIn(field, pivot)) throw overflowIn(field, `Pivot ${k} of the inversion`, k);
    if (isZero(field, pivot)) throw zeroPivot(field, k);
    setEntry(column, k, 0, field.neg(field.one));
    divide(column, field.neg(pivot));
  }

  /** Carries the steps of the panel H, which starts at column k, over to other columns. */
  function carry(H: Matrix<T>, k: number, others: Matrix<T>): void {
    if (others.cols === 0) return;
    const pivotRows = swapRows(others, pivots, k, k + H.cols).block(k, 0, H.cols);
    withWorkspace(() => {
      const kept = scratchCopy(pivotRows);
      fill(pivotRows, field.zero);
      addProduct(others, H, kept);
    });
  }

  function sweep(start: number, end: number, width: number): void {
    for (let k = start; k < end; k += width) {
      const size = Math.min(width, end - k), H = A.block(0, k, n, size);
      const next = recursive ? Math.ceil(size / 2) : STRIPS.find((strip) => strip < size);
      if (size === 1) pivotOn(k);
      else sweep(k, k + size, next!);
      carry(H, k, A.block(0, start, n, k - start));
      carry(H, k, A.block(0, k + size, n, end - k - size));
    }
  }

  sweep(0, n, blockSize);
  // A⁻¹ = (P · A)⁻¹ · P
  unswapRows(A.transpose(), pivots);
}
