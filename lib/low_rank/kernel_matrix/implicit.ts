// A matrix that is known by a rule for its blocks, and never stored whole.
import { checkField, type Field } from "../../field/mod.ts";
import {
  addProduct,
  checkFactor,
  copyInto,
  Matrix,
  readable,
  scratchCopy,
  tabulate,
  withWorkspace,
} from "../../matrix/mod.ts";
import type { Entries } from "./entries.ts";
import type { KernelMatrix } from "./kernel_matrix.ts";

/** The side of the blocks that are made at a time: they stay in the cache, and still multiply fast. */
const TILE = 480;

/** Where a block starts, and its size. */
type Tile = [i: number, j: number, rows: number, cols: number];

/** What a block or a conversion of a kernel matrix inherits. */
interface Rule<T> {
  readonly field: Field<T>;
  readonly rows: number;
  readonly cols: number;
  readonly width?: number;
  readonly entries: Entries<T>;
  /** Whether a block above the diagonal may stand in for its mirror image. */
  readonly symmetric: boolean;
}

/** The implementation of {@linkcode KernelMatrix}. */
export class ImplicitMatrix<T> implements KernelMatrix<T> {
  readonly field: Field<T>;
  readonly rows: number;
  readonly cols: number;
  readonly width?: number;
  readonly #rule: Rule<T>;

  constructor(rule: Rule<T>) {
    ({ field: this.field, rows: this.rows, cols: this.cols, width: this.width } = rule);
    this.#rule = rule;
    readable(this, "KernelMatrix");
  }

  /** Visits the tiles column by column, and so each row of tiles from left to right. */
  #eachTile(visit: (K: Matrix<T>, i: number, j: number) => void): void {
    const { rows, cols, entries, symmetric } = this.#rule;
    for (let j = 0; j < cols; j += TILE) {
      for (let i = 0; i < (symmetric ? j + 1 : rows); i += TILE) {
        const tile: Tile = [i, j, Math.min(TILE, rows - i), Math.min(TILE, cols - j)];
        withWorkspace(() => {
          const K = entries(...tile);
          visit(K, i, j);
          if (symmetric && i < j) visit(K.transpose(), j, i);
        });
      }
    }
  }

  apply(X: Matrix<T>, onProgress?: (share: number) => void): Matrix<T> {
    checkFactor(this, X);
    const Y = Matrix.zeros(this.field, this.rows, X.cols);
    let done = 0;
    this.#eachTile((K, i, j) => {
      addProduct(Y.block(i, 0, K.rows), K, X.block(j, 0, K.cols));
      onProgress?.((done += K.rows * K.cols) / (this.rows * this.cols));
    });
    return Y;
  }

  applyTransposed(X: Matrix<T>): Matrix<T> {
    const { rows: cols, cols: rows, entries, symmetric } = this.#rule;
    if (symmetric) return this.apply(X);
    const mirrored: Entries<T> = (i, j, m, n) => entries(j, i, n, m).transpose();
    return new ImplicitMatrix({ ...this.#rule, rows, cols, entries: mirrored }).apply(X);
  }

  /** Whether each entry is known to equal its mirror image. */
  isSymmetric(): boolean {
    return this.#rule.symmetric;
  }

  /** [0 K; Kᵀ 0] · X, for which each tile is made once. */
  applyMirrored(X: Matrix<T>, onProgress?: (share: number) => void): Matrix<T> {
    const { rows, cols } = this, Y = Matrix.zeros(this.field, rows + cols, X.cols);
    let done = 0;
    this.#eachTile((K, i, j) => {
      addProduct(Y.block(i, 0, K.rows), K, X.block(rows + j, 0, K.cols));
      addProduct(Y.block(rows + j, 0, K.cols), K.transpose(), X.block(i, 0, K.rows));
      onProgress?.((done += K.rows * K.cols) / (rows * cols));
    });
    return Y;
  }

  get(i: number, j: number): T {
    return this.block(i, j, 1, 1).toMatrix().get(0, 0);
  }

  diagonal(): Matrix<T> {
    const { field, rows, cols, entries } = this.#rule;
    const at = (i: number): T => withWorkspace(() => entries(i, i, 1, 1).get(0, 0));
    return tabulate(field, Math.min(rows, cols), 1, at);
  }

  block(i: number, j: number, rows = this.rows - i, cols = this.cols - j): ImplicitMatrix<T> {
    const counts = [i, j, rows, cols].every((k) => Number.isInteger(k) && k >= 0);
    if (!counts || i + rows > this.rows || j + cols > this.cols) {
      throw new RangeError(
        `A ${this.rows}×${this.cols} matrix has no ${rows}×${cols} block at (${i}, ${j})`,
      );
    }
    const { entries, symmetric } = this.#rule;
    return new ImplicitMatrix({
      ...{ ...this.#rule, rows, cols },
      entries: (top, left, m, n) => entries(i + top, j + left, m, n),
      symmetric: symmetric && i === j && rows === cols,
    });
  }

  to<U>(field: Field<U>): ImplicitMatrix<U> {
    checkField(field);
    const entries: Entries<U> = (...tile) => scratchCopy(this.#rule.entries(...tile), field);
    return new ImplicitMatrix({ ...this.#rule, field, entries });
  }

  toMatrix(): Matrix<T> {
    const A = Matrix.zeros(this.field, this.rows, this.cols);
    this.#eachTile((K, i, j) => copyInto(A.block(i, j, K.rows, K.cols), K));
    return A;
  }
}
