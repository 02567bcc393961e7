import {
  axpy,
  copyInto,
  dot,
  entry,
  type Matrix,
  setEntry,
  subtractProduct,
  withWorkspace,
} from "../../matrix/mod.ts";
import { deferred, PANEL, reflectColumn, updatedColumn } from "../spectral/panel.ts";

/** Up to this order, moving single entries costs less than calling a kernel. */
const SMALL = 16;

/** Copies the lower triangle of a square A onto the upper one. */
export function mirrorLower<T>(A: Matrix<T>): Matrix<T> {
  const n = A.rows, half = n >> 1;
  if (n <= SMALL) {
    for (let j = 0; j < n; j++) for (let i = j + 1; i < n; i++) setEntry(A, j, i, entry(A, i, j));
    return A;
  }
  copyInto(A.block(0, half, half), A.block(half, 0, n - half, half).transpose());
  mirrorLower(A.block(0, 0, half, half));
  mirrorLower(A.block(half, half));
  return A;
}

/** Columns of the lower triangle updated at a time. The mirror image replaces what spills over. */
const STRIP = 60;

/** Reduces the first `steps` columns of A, and updates the rest. */
function reducePanel<T>(A: Matrix<T>, steps: number): T[] {
  const { field, rows: n } = A, state = deferred(A, 2 * steps), { L, R } = state, taus: T[] = [];
  const minusHalf = field.fromNumber(-0.5);
  for (let k = 0; k < steps; k++) {
    // H · A · H = A − v · wᵀ − w · vᵀ, with y = τ · A · v and w = y − (τ / 2) · (yᵀ · v) · v.
    updatedColumn(state, 2 * k, k, k);
    const tau = reflectColumn(state, 2 * k, k + 1, k);
    const [v, w] = [L, R].map((X) => X.block(k + 1, 2 * k, n - k - 1, 1));
    axpy(w, field.mul(field.mul(minusHalf, tau), dot(w, v)), v);
    copyInto(L.column(2 * k + 1), R.column(2 * k));
    copyInto(R.column(2 * k + 1), L.column(2 * k));
    taus.push(tau);
  }
  for (let j = steps; j < n; j += STRIP) {
    const width = Math.min(STRIP, n - j);
    subtractProduct(A.block(j, j, n - j, width), L.block(j, 0), R.block(j, 0, width).transpose());
  }
  mirrorLower(A.block(steps, steps));
  return taus;
}

/**
 * Reduces an exactly symmetric A to Qᵀ · A · Q, which it leaves on and just below the diagonal. The
 * reflectors of Q lie under that, as those of a QR factorization of A without its first row.
 * Returns their τ.
 */
export function tridiagonalize<T>(A: Matrix<T>): T[] {
  const taus: T[] = [], steps = A.rows - 1;
  for (let k = 0; k < steps; k += PANEL) {
    taus.push(...withWorkspace(() => reducePanel(A.block(k, k), Math.min(PANEL, steps - k))));
  }
  return taus;
}
