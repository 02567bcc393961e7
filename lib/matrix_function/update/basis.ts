// Block rational Arnoldi with deflation. After m steps with the poles ξⱼ, the basis spans
// q(A)⁻¹ · [B, A · B, …, Aᵐ⁻¹ · B], where q has the finite poles as its roots.
import { log2Abs } from "../../field/mod.ts";
import { checkNoOverflow, SingularMatrixError } from "../../factor/mod.ts";
import {
  copyInto,
  grid,
  levelRows,
  Matrix,
  norm,
  scratch,
  subtractProduct,
} from "../../matrix/mod.ts";
import { noiseOf, rangeOf, times } from "../blocks.ts";
import type { Action, Linear } from "./linear.ts";

/** An orthonormal basis that grows. It lasts until the enclosing `withWorkspace` returns. */
export class KrylovBasis<T> {
  /** The basis. */
  U: Matrix<T>;
  /** Uᵀ · A · U */
  projection: Matrix<T>;
  /** Whether the space is invariant under A, so that no step can add to it. */
  exhausted = false;
  #room: Matrix<T>;
  #last?: Matrix<T>;
  /** For each pole, its map and the block that it made last. */
  readonly #poles = new Map<number, { action: Action<T>; block: Matrix<T> }>();
  readonly #A: Linear<T>;
  readonly #transposed?: Linear<T>;
  readonly #B: Matrix<T>;

  constructor(A: Linear<T>, B: Matrix<T>, symmetric: boolean) {
    this.#A = A;
    this.#transposed = symmetric ? undefined : A.transpose();
    this.#B = B;
    this.U = this.#room = Matrix.zeros(B.field, B.rows, 0);
    this.projection = Matrix.zeros(B.field, 0, 0);
  }

  /** One step. */
  advance(pole: number): void {
    if (this.exhausted) return;
    const known = this.#poles.get(pole), action = known?.action ?? this.#actionOf(pole);
    const from = known?.block ?? this.#last;
    const start = (): Matrix<T> => Number.isFinite(pole) ? action(this.#B) : this.#B.clone();
    let block = this.#newDirections(from ? action(from) : start());
    // A new pole can happen to cancel a zero of the last block, but not of all the basis.
    if (from && !known && block.cols < from.cols) block = this.#newDirections(action(this.U));
    this.#poles.set(pole, { action, block: this.#last = block });
    this.#append(block);
    this.exhausted = block.cols === 0 || this.U.cols === this.U.rows;
  }

  #actionOf(pole: number): Action<T> {
    if (!Number.isFinite(pole)) return this.#A.apply;
    const { field } = this.#B;
    let solve: Action<T>;
    return (X) => {
      try {
        return (solve ??= this.#A.resolvent(field.fromNumber(pole)))(X);
      } catch (error) {
        if (!(error instanceof SingularMatrixError)) throw error;
        throw new SingularMatrixError(
          `The pole ${pole} is an eigenvalue of the matrix in ${field.name}: give other poles`,
        );
      }
    };
  }

  /** An orthonormal basis of what W, which it overwrites, adds to the space. */
  #newDirections(W: Matrix<T>): Matrix<T> {
    const { U } = this, { field } = U;
    const projected = (X: Matrix<T>): Matrix<T> => subtractProduct(X, U, times(U.transpose(), X));
    levelRows(checkNoOverflow(W, "a Krylov vector").transpose(), 0);
    const floor = log2Abs(field, norm(W)) + Math.log2(noiseOf(field));
    const { Q } = rangeOf(projected(W), floor);
    // A direction that a second projection halves was made of rounding errors.
    const fresh = U.cols === 0 ? Q : rangeOf(projected(Q), -1).Q;
    return fresh.block(0, 0, U.rows, Math.min(fresh.cols, U.rows - U.cols));
  }

  #append(block: Matrix<T>): void {
    const { field, rows, cols } = this.U, wanted = cols + block.cols;
    if (wanted > this.#room.cols) {
      this.#room = scratch(field, rows, Math.min(rows, 3 * wanted));
      copyInto(this.#room.block(0, 0, rows, cols), this.U);
    }
    copyInto(this.#room.block(0, cols, rows, block.cols), block);
    const old = this.U;
    this.U = this.#room.block(0, 0, rows, wanted);
    const columns = times(this.U.transpose(), this.#A.apply(block));
    const mirror = this.#transposed
      ? times(old.transpose(), this.#transposed.apply(block))
      : columns.block(0, 0, cols);
    this.projection = grid([grid([this.projection], [mirror.transpose()]), columns]);
  }
}
