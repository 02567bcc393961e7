// What scaling and error analysis ask of a sparse matrix, with no checks. A result shares the pattern
// of its argument, so it may store zeros, and is not for users' hands.
import { type Field, isZero } from "../../field/mod.ts";
import { entry, setEntry, workspacePattern } from "../../kernels/mod.ts";
import type { Located } from "../checks.ts";
import { Matrix } from "../matrix.ts";
import { map } from "../operations.ts";
import { scratchCopy } from "../scratch.ts";
import { gathered, rowIndices } from "./assembly.ts";
import { SparseMatrix } from "./sparse_matrix.ts";

/** The matrix with the pattern of A and the given column of values, which it shares. */
export function withValues<S, T>(A: SparseMatrix<S>, values: Matrix<T>): SparseMatrix<T> {
  return new SparseMatrix({ ...A, values });
}

/**
 * A temporary copy of A, rounded into `field` if one is given, that products read in place. It is
 * valid until the enclosing `withWorkspace` returns.
 */
export function scratchSparse<T>(A: SparseMatrix<T>): SparseMatrix<T>;
export function scratchSparse<S, T>(A: SparseMatrix<S>, field: Field<T>): SparseMatrix<T>;
export function scratchSparse<T>(A: SparseMatrix<T>, field: Field<T> = A.field): SparseMatrix<T> {
  const addresses = A.addresses ?? workspacePattern(field, A);
  return new SparseMatrix({ ...A, values: scratchCopy(A.values, field), addresses });
}

/** |A| */
export function absolute<T>(A: SparseMatrix<T>): SparseMatrix<T> {
  return withValues(A, map(Matrix.zeros(A.field, A.nonzeros, 1), "abs", A.values));
}

/** aᵢⱼ ← aᵢⱼ op xᵢ, or op xⱼ, for a column x. It is for a fresh copy, not yet transposed. */
export function scaleSparse<T>(
  A: SparseMatrix<T>,
  operation: "mul" | "div",
  side: "rows" | "columns",
  x: Matrix<T>,
): SparseMatrix<T> {
  map(A.values, operation, new Matrix(gathered(x, side === "rows" ? rowIndices(A) : A.columns)));
  return A;
}

/** The largest |aᵢⱼ| of each row or of each column of a finite A, as a column. */
export function sparseMaxima<T>(A: SparseMatrix<T>, side: "rows" | "columns"): Matrix<T> {
  const { field, values } = A, keys = side === "rows" ? rowIndices(A) : A.columns;
  const maxima = Matrix.zeros(field, side === "rows" ? A.rows : A.cols, 1);
  for (let p = 0; p < keys.length; p++) {
    const size = field.abs(entry(values, p, 0));
    if (field.compare(size, entry(maxima, keys[p], 0)) > 0) setEntry(maxima, keys[p], 0, size);
  }
  return maxima;
}

/** A place where a finite, square A differs from its transpose by a gap that is not `allowed`. */
export function sparseAsymmetry<T>(
  A: SparseMatrix<T>,
  allowed: (gap: T) => boolean,
): Located<T> | undefined {
  const { field, starts, columns, values } = A;
  for (let i = 0, p = 0; i < A.rows; i++) {
    for (; p < starts[i + 1]; p++) {
      const j = columns[p], own = entry(values, p, 0), mirror = A.get(j, i);
      if (field.compare(own, mirror) === 0) continue;
      const value = field.sub(own, mirror);
      if (!isZero(field, value) && !allowed(value)) return { i, j, value };
    }
  }
}
