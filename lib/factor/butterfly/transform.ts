// Recursive random butterflies: section 2 of Baboulin, Khabou and Rémy, "A randomized LU-based solver
// using GPU and Intel Xeon Phi accelerators". One of depth d is U = U_d ⋯ U₁, where Uₖ has 2^(k−1)
// blocks [R S; R −S] along its diagonal. It is held as an n×d matrix, whose column k lists the
// diagonals of R and S for each block in turn. They include the factor 1/√2.
import type { Field } from "../../field/mod.ts";
import {
  copyInto,
  entry,
  map,
  type Matrix,
  scratch,
  scratchCopy,
  tabulate,
  withWorkspace,
} from "../../matrix/mod.ts";
import type { Random } from "../../random/random.ts";

/** Entries taken through the steps of a level at a time, so that they come from memory once. */
const PIECE = 2 ** 13;

/** A butterfly with the entries exp(ρ/10), for ρ uniform on [−½, ½]. 2^depth must divide n. */
export function randomButterfly<T>(
  field: Field<T>,
  n: number,
  depth: number,
  random: Random,
): Matrix<T> {
  const draw = (): number => Math.exp((random.uniform() - 1 / 2) / 10) * Math.SQRT1_2;
  return tabulate(field, n, depth, () => field.fromNumber(draw()));
}

/** X ← [R S; R −S] · X, or with the transpose, where `diagonals` lists R and then S. */
function applyBlock<T>(diagonals: Matrix<T>, X: Matrix<T>, transposed: boolean): void {
  const half = X.rows / 2, byRows = X.rowStride !== 1;
  // Each piece takes whole runs of memory.
  const rows = byRows ? Math.ceil(PIECE / X.cols) : half;
  const cols = byRows ? X.cols : Math.ceil(PIECE / half);
  for (let i = 0; i < half; i += rows) {
    for (let j = 0; j < X.cols; j += cols) {
      const m = Math.min(rows, half - i), n = Math.min(cols, X.cols - j);
      const top = X.block(i, j, m, n), bottom = X.block(half + i, j, m, n);
      withWorkspace(() => {
        const kept = byRows ? scratch(X.field, n, m).transpose() : scratch(X.field, m, n);
        const weigh = (): void => {
          map(top, "mul", diagonals.block(i, 0, m));
          map(bottom, "mul", diagonals.block(half + i, 0, m));
        };
        if (!transposed) weigh();
        map(copyInto(kept, top), "sub", bottom);
        map(top, "add", bottom);
        copyInto(bottom, kept);
        if (transposed) weigh();
      });
    }
  }
}

/** X ← U · X, or Uᵀ · X, which takes the finest level first. */
export function applyButterfly<T>(U: Matrix<T>, X: Matrix<T>, transposed: boolean): void {
  const { rows: n, cols: depth } = U;
  withWorkspace(() => {
    const levels = scratchCopy(U);
    for (let t = 0; t < depth; t++) {
      const level = transposed ? depth - 1 - t : t, size = n >> level;
      for (let i = 0; i < n; i += size) {
        applyBlock(levels.block(i, level, size, 1), X.block(i, 0, size), transposed);
      }
    }
  });
}

/** Numbers whose product is the determinant of U: −2 · r · s for each pair of rows that it mixes. */
export function butterflyTerms<T>(U: Matrix<T>): T[] {
  const { field, rows: n } = U, terms: T[] = [];
  for (let level = 0; level < U.cols; level++) {
    const half = n >> (level + 1);
    for (let i = 0; i < n; i++) {
      if (i % (2 * half) >= half) continue;
      const product = field.mul(entry(U, i, level), entry(U, i + half, level));
      terms.push(field.neg(field.add(product, product)));
    }
  }
  return terms;
}
