import { type Matrix, subtractProduct, withWorkspace } from "../../matrix/mod.ts";
import { deferred, PANEL, reflectColumn, updatedColumn } from "../spectral/panel.ts";

/** The τ of the reflectors on each side. */
export interface Reflectors<T> {
  readonly left: T[];
  readonly right: T[];
}

/** Reduces the first `steps` columns and rows of A, and updates the rest. */
function reducePanel<T>(A: Matrix<T>, steps: number, taus: Reflectors<T>): void {
  const state = deferred(A, 2 * steps), { L, R } = state;
  const transposed = { A: A.transpose(), L: R, R: L };
  for (let k = 0; k < steps; k++) {
    updatedColumn(state, 2 * k, k, k);
    taus.left.push(reflectColumn(state, 2 * k, k, k));
    if (k + 1 === A.cols) return;
    updatedColumn(transposed, 2 * k + 1, k + 1, k);
    taus.right.push(reflectColumn(transposed, 2 * k + 1, k + 1, k));
  }
  subtractProduct(A.block(steps, steps), L.block(steps, 0), R.block(steps, 0).transpose());
}

/**
 * Reduces A, which is not wide, to the upper bidiagonal Qᵀ · A · P (Golub and Kahan). The reflectors
 * of Q lie below it, and those of P above it, as in a QR factorization of Aᵀ without its first row.
 */
export function bidiagonalize<T>(A: Matrix<T>): Reflectors<T> {
  const taus: Reflectors<T> = { left: [], right: [] };
  for (let k = 0; k < A.cols; k += PANEL) {
    withWorkspace(() => reducePanel(A.block(k, k), Math.min(PANEL, A.cols - k), taus));
  }
  return taus;
}
