// Block rational Arnoldi with deflation, after Ruhe, "Rational Krylov sequence methods for
// eigenvalue computation". After m iterations with the poles ξⱼ, the basis spans q(A)⁻¹ · [B, A ·
// B, …, Aᵐ⁻¹ · B], where q has the finite poles as its roots.
import { banded, checkNoOverflow, lu, rangeOf, SingularMatrixError } from "../factor/mod.ts";
import { isZero, log2Abs, roundingNoise } from "../field/mod.ts";
import {
  Assembly,
  copyInto,
  grid,
  halves,
  levelRows,
  map,
  matmul,
  Matrix,
  norm,
  scratch,
  SparseMatrix,
  type Stored,
  subtractProduct,
} from "../matrix/mod.ts";
import type { LinearMap } from "./linear_map.ts";

/** What a rational Krylov method asks of a square matrix: products, and solves with its shifts. */
export interface Shiftable<T> {
  readonly size: number;
  readonly apply: LinearMap<T>;
  /** Factors A − pole · I, and returns its inverse. */
  resolvent(pole: T): LinearMap<T>;
  transpose(): Shiftable<T>;
}

/** A − σI for a dense A. */
export function shiftedDense<T>(A: Matrix<T>, sigma: T): Matrix<T> {
  const W = A.clone();
  map(W.diagonal(), "sub", Matrix.generate(A.field, 1, 1, () => sigma));
  return W;
}

/** A − σI */
export function shiftedSparse<T>(A: SparseMatrix<T>, sigma: T): SparseMatrix<T> {
  const { field, rows: n } = A;
  if (isZero(field, sigma)) return A;
  const assembly = new Assembly(field, n, n);
  for (const [i, j, value] of A.entries()) assembly.add(i, j, value);
  for (let i = 0; i < n; i++) assembly.add(i, i, field.neg(sigma));
  return new SparseMatrix(assembly.finish());
}

/** A dense matrix is solved with by LU, and a sparse one by banded LU. */
export function storedShiftable<T>(A: Stored<T>): Shiftable<T> {
  return {
    size: A.rows,
    apply: (X) => A instanceof Matrix ? matmul(A, X) : A.apply(X),
    resolvent(pole) {
      const factors = A instanceof Matrix
        ? lu(shiftedDense(A, pole))
        : banded(shiftedSparse(A, pole));
      return (X) => factors.solve(X);
    },
    transpose: () => storedShiftable(A.transpose()),
  };
}

/** diag(left, right) */
export function pairShiftable<T>(left: Shiftable<T>, right: Shiftable<T>): Shiftable<T> {
  const both = (first: LinearMap<T>, second: LinearMap<T>): LinearMap<T> => (X) => {
    const [top, bottom] = halves(X, left.size);
    return grid([first(top)], [second(bottom)]);
  };
  return {
    size: left.size + right.size,
    apply: both(left.apply, right.apply),
    resolvent: (pole) => both(left.resolvent(pole), right.resolvent(pole)),
    transpose: () => pairShiftable(left.transpose(), right.transpose()),
  };
}

/** An orthonormal basis that grows. It lasts until the enclosing `withWorkspace` returns. */
export class RationalArnoldi<T> {
  /** The basis. */
  U: Matrix<T>;
  /** Uᵀ · A · U */
  projection: Matrix<T>;
  /** Whether the space is invariant under A, so that no iteration can add to it. */
  exhausted = false;
  #room: Matrix<T>;
  #last?: Matrix<T>;
  /** For each pole, its map and the block that it made last. */
  readonly #poles = new Map<number, { action: LinearMap<T>; block: Matrix<T> }>();
  readonly #A: Shiftable<T>;
  readonly #transposed?: Shiftable<T>;
  readonly #B: Matrix<T>;

  constructor(A: Shiftable<T>, B: Matrix<T>, symmetric: boolean) {
    this.#A = A;
    this.#transposed = symmetric ? undefined : A.transpose();
    this.#B = B;
    this.U = this.#room = Matrix.zeros(B.field, B.rows, 0);
    this.projection = Matrix.zeros(B.field, 0, 0);
  }

  /** One iteration, with the given pole. */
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

  #actionOf(pole: number): LinearMap<T> {
    if (!Number.isFinite(pole)) return this.#A.apply;
    const { field } = this.#B;
    let solve: LinearMap<T>;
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
    const projected = (X: Matrix<T>): Matrix<T> => subtractProduct(X, U, matmul(U.transpose(), X));
    levelRows(checkNoOverflow(W, "a Krylov vector").transpose(), 0);
    const floor = log2Abs(field, norm(W)) + Math.log2(roundingNoise(field));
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
    const columns = matmul(this.U.transpose(), this.#A.apply(block));
    const mirror = this.#transposed
      ? matmul(old.transpose(), this.#transposed.apply(block))
      : columns.block(0, 0, cols);
    this.projection = grid([grid([this.projection], [mirror.transpose()]), columns]);
  }
}
