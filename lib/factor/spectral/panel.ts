// One step of the blocked two-sided reductions of Dongarra, Hammarling and Sorensen, "Block reduction
// of matrices to condensed forms for eigenvalue computations".
import {
  addProduct,
  copyInto,
  type Matrix,
  scale,
  scratchZeros,
  setEntry,
  subtractProduct,
  withWorkspace,
} from "../../matrix/mod.ts";
import { makeReflector } from "../qr/householder.ts";

/** Steps whose updates are gathered into one product. */
export const PANEL = 32;

/** The matrix A − L · Rᵀ, with its update put off. Unused columns of L and R hold zeros. */
export interface Deferred<T> {
  readonly A: Matrix<T>;
  readonly L: Matrix<T>;
  readonly R: Matrix<T>;
}

/** A with room for `terms` updates of rank one. */
export function deferred<T>(A: Matrix<T>, terms: number): Deferred<T> {
  return { A, L: scratchZeros(A.field, A.rows, terms), R: scratchZeros(A.field, A.cols, terms) };
}

/** Applies the first `terms` updates to column j, from row i down, and returns that part. */
export function updatedColumn<T>(
  { A, L, R }: Deferred<T>,
  terms: number,
  i: number,
  j: number,
): Matrix<T> {
  const rows = A.rows - i;
  return subtractProduct(
    A.block(i, j, rows, 1),
    L.block(i, 0, rows, terms),
    R.block(j, 0, 1, terms).transpose(),
  );
}

/**
 * Clears an updated column j below row i by a reflector, which it stores there, and returns its τ.
 * Its effect on the later columns becomes update number `terms`: v in L, and τ · Aᵀ · v in R.
 */
export function reflectColumn<T>({ A, L, R }: Deferred<T>, terms: number, i: number, j: number): T {
  const { field } = A, rows = A.rows - i, cols = A.cols - j - 1;
  const column = A.block(i, j, rows, 1), v = copyInto(L.block(i, terms, rows, 1), column);
  const tau = makeReflector(v);
  copyInto(column, v);
  setEntry(v, 0, 0, field.one);
  withWorkspace(() => {
    const y = addProduct(R.block(j + 1, terms, cols, 1), A.block(i, j + 1).transpose(), v);
    const inner = addProduct(
      scratchZeros(field, terms, 1),
      L.block(i, 0, rows, terms).transpose(),
      v,
    );
    scale(subtractProduct(y, R.block(j + 1, 0, cols, terms), inner), tau);
  });
  return tau;
}
