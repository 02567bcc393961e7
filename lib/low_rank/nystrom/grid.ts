// The product on a square grid of workers, each of which needs only its block of A and two blocks of
// the sketch. Here they take turns.
import { addProduct, map, Matrix, SparseMatrix } from "../../matrix/mod.ts";
import { ImplicitMatrix } from "../kernel_matrix/implicit.ts";
import { type OnShare, plannedSample, type Precisions, type Sampled } from "./product.ts";

/** The sample Y = A · X and the core B = Xᵀ · Y, or one worker's terms of them. */
export interface Products<T> {
  readonly Y: Matrix<T>;
  readonly B: Matrix<T>;
}

/** The first index and the length of part i, when n indices are dealt evenly to `parts`. */
export function partOf(n: number, parts: number, i: number): [start: number, length: number] {
  const start = Math.floor(i * n / parts);
  return [start, Math.floor((i + 1) * n / parts) - start];
}

/** The rows×cols block of A that starts at (i, j). */
export function blockOf<T>(
  A: Sampled<T>,
  i: number,
  j: number,
  rows: number,
  cols: number,
): Sampled<T> {
  if (A instanceof Matrix || A instanceof ImplicitMatrix) return A.block(i, j, rows, cols);
  if (!(A instanceof SparseMatrix)) {
    throw new TypeError("grid needs the blocks of A: give a dense, sparse or kernel matrix");
  }
  const entries: [number, number, T][] = [];
  for (let row = 0; row < rows; row++) {
    for (let p = A.starts[i + row]; p < A.starts[i + row + 1]; p++) {
      const col = A.columns[p] - j;
      if (col >= 0 && col < cols) entries.push([row, col, A.values.get(p, 0)]);
    }
  }
  return SparseMatrix.from(A.field, rows, cols, entries);
}

/** The work of worker (i, j): Yᵢⱼ = Aᵢⱼ · Xⱼ and Bᵢⱼ = Xᵢᵀ · Yᵢⱼ. */
function workerProducts<T>(
  Aij: Sampled<T>,
  Xi: Matrix<T>,
  Xj: Matrix<T>,
  plan: Precisions,
  onShare?: OnShare,
): Products<T> {
  const Y = plannedSample(Aij, Xj, plan, onShare);
  return { Y, B: addProduct(Matrix.zeros(Y.field, Xi.cols, Xj.cols), Xi.transpose(), Y) };
}

/** Y is summed along each row of the grid, and B over all of it, in the field of X. */
export function gridProducts<T>(
  A: Sampled<T>,
  X: Matrix<T>,
  plan: Precisions & { readonly grid: number },
  onShare: OnShare,
): Products<T> {
  const { field, rows: n, cols: l } = X, { grid } = plan;
  if (grid === 1) return workerProducts(A, X, X, plan, onShare);
  const Y = Matrix.zeros(field, n, l), B = Matrix.zeros(field, l, l);
  for (let worker = 0; worker < grid * grid; worker++) {
    const [i, rows] = partOf(n, grid, Math.floor(worker / grid));
    const [j, cols] = partOf(n, grid, worker % grid);
    const own = workerProducts(
      blockOf(A, i, j, rows, cols),
      X.block(i, 0, rows),
      X.block(j, 0, cols),
      plan,
      (share) => onShare((worker + share) / grid ** 2),
    );
    map(Y.block(i, 0, rows), "add", own.Y);
    map(B, "add", own.B);
  }
  return { Y, B };
}
