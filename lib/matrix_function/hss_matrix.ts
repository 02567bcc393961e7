// The public class of HSS matrices, and the checks of an argument that may be dense, sparse or HSS.
import { checkRounds, mirrorLower, roundingLevel } from "../factor/mod.ts";
import { type Field, isFiniteIn, type ScalarFunction } from "../field/mod.ts";
import {
  checkCount,
  checkFactor,
  checkFinite,
  checkOptions,
  checkRightSide,
  checkStoredSquare,
  grid,
  Inspectable,
  log2Max,
  Matrix,
  member,
  type Operator,
  shapeOf,
  type SparseMatrix,
  type Stored,
} from "../matrix/mod.ts";
import { toleranceOf } from "./blocks.ts";
import { type Divisible, noiseFloor, storedDivisible } from "./cut.ts";
import { hasRotation, isSymmetric, requireSymmetric } from "./dense.ts";
import {
  applyTree,
  compress,
  isLeaf,
  joined,
  leafOf,
  multiple,
  nodesOf,
  plusLowRank,
  product,
  sum,
  symmetrized,
  transposed,
  type Tree,
  ulvSolver,
  writeTree,
} from "./hss_tree.ts";

/** The largest diagonal block that is kept dense, unless the user says otherwise. */
export const BLOCK_SIZE = 256;

function treeOf<T>(A: Divisible<T>, tolerance: number, symmetric: boolean): Tree<T> {
  const cut = A.divide();
  if (cut instanceof Matrix) return leafOf(symmetric ? mirrorLower(cut) : cut);
  const [left, right] = [cut.left, cut.right].map((half) => treeOf(half, tolerance, symmetric));
  return compress(
    plusLowRank(joined(left, right), cut.B, cut.J, cut.C),
    tolerance,
    symmetric,
  );
}

/**
 * A square matrix in hierarchically semiseparable form: it is halved again and again, and its
 * off-diagonal blocks have low rank and nested bases. With rank k, it takes O(kn) memory, a product
 * with a vector takes O(kn) operations, and the rest O(k²n). It never changes once it is made.
 *
 * @example
 * ```ts
 * import { fp64, HssMatrix, Matrix, norm, subtract } from "@mixfield/linalg";
 * import { assertEquals, assertLess } from "@std/assert";
 *
 * const A = Matrix.generate(fp64, 60, 60, (i, j) => 0.5 ** Math.abs(i - j));
 * const H = HssMatrix.from(A, { blockSize: 8 }), b = Matrix.generate(fp64, 60, 1, () => 1);
 * assertEquals([H.rank, H.add(H.scaled(2)).rank, H.multiply(H).rank], [2, 2, 4]);
 * assertLess(norm(subtract(H.apply(H.solve(b)), b)), 1e-13);
 * ```
 */
export class HssMatrix<T> extends Inspectable implements Operator<T> {
  /** The number type of the entries. */
  readonly field: Field<T>;
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns, which is the same. */
  readonly cols: number;
  /** The largest rank of a block row or block column, outside its diagonal block. */
  readonly rank: number;
  /** Whether it is known to be symmetric. A product is not, unless it is a square. */
  readonly symmetric: boolean;
  /** The size, relative to the 2-norm, below which its sums and products are truncated. */
  readonly tolerance: number;
  /** @internal */
  readonly tree: Tree<T>;
  #solver?: (B: Matrix<T>) => Matrix<T>;

  /** @internal */
  constructor(tree: Tree<T>, symmetric: boolean, tolerance: number) {
    super();
    if (tree?.U === undefined) {
      throw new TypeError("Make an HSS matrix with HssMatrix.from(A), not with new");
    }
    this.field = tree.U.field;
    this.rows = this.cols = tree.size;
    this.rank = nodesOf(tree).reduce((most, { U, V }) => Math.max(most, U.cols, V.cols), 0);
    this.symmetric = symmetric;
    this.tolerance = Math.max(tolerance, roundingLevel(this.field, tree.size));
    this.tree = tree;
  }

  /**
   * Compresses a dense or a sparse matrix. Singular values below `tolerance` · ‖A‖₂ are dropped, by
   * default only those at the level of rounding errors. Blocks up to `blockSize`, 256, stay dense.
   */
  static from<T>(
    A: Matrix<T> | SparseMatrix<T>,
    options: { readonly tolerance?: number; readonly blockSize?: number } = {},
  ): HssMatrix<T> {
    checkStoredSquare(A, "A");
    checkFinite(A, "A");
    checkOptions(options, ["tolerance", "blockSize"], "HssMatrix.from");
    checkRounds(A.field, "HssMatrix.from");
    const { blockSize = BLOCK_SIZE } = options, symmetric = isSymmetric(A);
    checkCount(blockSize, "blockSize", 1);
    const tolerance = toleranceOf(A.field, options.tolerance ?? 0), size = log2Max(A);
    const floor = Math.max(noiseFloor(A), size + Math.log2(tolerance));
    const cutoff = Math.max(tolerance, roundingLevel(A.field, A instanceof Matrix ? A.rows : 4));
    const tree = treeOf(storedDivisible(A, { symmetric, blockSize, floor }), cutoff, symmetric);
    return new HssMatrix(tree, symmetric, tolerance);
  }

  /** The product with a dense X. */
  apply(X: Matrix<T>): Matrix<T> {
    checkFactor(this, X);
    return applyTree(this.tree, X);
  }

  /** The product of the transpose with a dense X. */
  applyTransposed(X: Matrix<T>): Matrix<T> {
    checkFactor(this, X);
    return applyTree(transposed(this.tree), X);
  }

  /**
   * A⁻¹ · B, by an orthogonal factorization that is made on the first call and then kept. The
   * condition number is not checked.
   *
   * @throws {SingularMatrixError} If a pivot is at the level of rounding errors.
   */
  solve(B: Matrix<T>): Matrix<T> {
    checkRightSide(this, B, "B");
    return (this.#solver ??= ulvSolver(this.tree))(B);
  }

  /** The sum with another of the same order and blocks, recompressed to the larger tolerance. */
  add(other: HssMatrix<T>): HssMatrix<T> {
    this.#checkPartner(other);
    return this.#compressed(
      sum(this.tree, other.tree),
      other,
      this.symmetric && other.symmetric,
    );
  }

  /**
   * The product with another of the same order and blocks, recompressed to the larger tolerance.
   */
  multiply(other: HssMatrix<T>): HssMatrix<T> {
    this.#checkPartner(other);
    const tree = product(this.tree, other.tree), isSquare = this.symmetric && other === this;
    return this.#compressed(isSquare ? symmetrized(tree) : tree, other, isSquare);
  }

  /** The multiple α · A. A JavaScript number is first rounded into the field. */
  scaled(alpha: T | number): HssMatrix<T> {
    const factor = member(this.field, alpha, 0, 0);
    if (!isFiniteIn(this.field, factor)) {
      throw new RangeError(`alpha must be finite in ${this.field.name}, but it is ${alpha}`);
    }
    const tree = compress(multiple(this.tree, factor), 0, this.symmetric);
    return new HssMatrix(tree, this.symmetric, this.tolerance);
  }

  /** The diagonal, as a new column. */
  diagonal(): Matrix<T> {
    return grid(...nodesOf(this.tree).filter(isLeaf).map(({ D }) => [D.diagonal()]));
  }

  /** A dense copy. */
  toMatrix(): Matrix<T> {
    const A = writeTree(Matrix.zeros(this.field, this.rows, this.cols), this.tree);
    return this.symmetric ? mirrorLower(A) : A;
  }

  /** The size, the field and the rank. `console.log` shows the same. */
  override toString(): string {
    const kind = this.symmetric ? "symmetric HSS" : "HSS";
    return `${shapeOf(this)} ${kind} matrix in ${this.field.name}, of rank ${this.rank}`;
  }

  #checkPartner(other: HssMatrix<T>): void {
    if (!(other instanceof HssMatrix)) {
      throw new TypeError("The other matrix must be an HssMatrix: make one with HssMatrix.from(A)");
    }
    const partition = ({ tree }: HssMatrix<T>): string =>
      nodesOf(tree).map((node) => node.size).join();
    if (other.field !== this.field || partition(other) !== partition(this)) {
      throw new TypeError(
        `Cannot combine a ${this} with a ${other}: they need one field, order and blockSize`,
      );
    }
  }

  #compressed(tree: Tree<T>, other: HssMatrix<T>, symmetric: boolean): HssMatrix<T> {
    const tolerance = Math.max(this.tolerance, other.tolerance);
    return new HssMatrix(compress(tree, tolerance, symmetric), symmetric, tolerance);
  }
}

/** The three kinds of matrix that the functions take. */
export type Input<T> = Stored<T> | HssMatrix<T>;

/** Throws unless A is square and finite. */
export function checkInput<T>(A: Input<T>): void {
  if (A instanceof HssMatrix) return;
  checkStoredSquare(A, "A");
  checkFinite(A, "A");
}

/** Whether A is symmetric. It must be for a user's f, and for `method` if that is given. */
export function symmetryOf<T>(A: Input<T>, f: ScalarFunction<T>, method?: string): boolean {
  const who = method ? `method: "${method}"` : typeof f === "function" && "a function of your own";
  if (A instanceof HssMatrix) {
    if (A.symmetric || !who) return A.symmetric;
    throw new RangeError(`For ${who}, A must be symmetric, but this HSS matrix is not known to be`);
  }
  if (!who) return isSymmetric(A) && !(f === "exp" && hasRotation(A));
  requireSymmetric(A, who);
  return true;
}
