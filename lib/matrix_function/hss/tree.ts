// The tree of a hierarchically semiseparable matrix, and the operations that need no truncation.
import {
  add,
  addProduct,
  blockDiagonal,
  copyInto,
  grid,
  halves,
  map,
  Matrix,
  scaled,
} from "../../matrix/mod.ts";
import { times } from "../blocks.ts";

interface Bases<T> {
  /** The order of the diagonal block. */
  readonly size: number;
  /**
   * Bases of the block row and the block column outside the diagonal block. In a leaf they are
   * explicit. In a branch they combine those of its children, and at the root they have no columns.
   */
  readonly U: Matrix<T>;
  readonly V: Matrix<T>;
}

export interface Leaf<T> extends Bases<T> {
  readonly D: Matrix<T>;
}

/** [left, U₁ · upper · V₂ᵀ; U₂ · lower · V₁ᵀ, right], with the children's bases written out. */
export interface Branch<T> extends Bases<T> {
  readonly left: Tree<T>;
  readonly right: Tree<T>;
  readonly upper: Matrix<T>;
  readonly lower: Matrix<T>;
}

/** Trees share their parts, which are never changed. A symmetric one has V = U and lower = upperᵀ. */
export type Tree<T> = Leaf<T> | Branch<T>;

export const isLeaf = <T>(tree: Tree<T>): tree is Leaf<T> => "D" in tree;

/** A dense matrix as a tree. */
export function leafOf<T>(D: Matrix<T>): Tree<T> {
  const none = Matrix.zeros(D.field, D.rows, 0);
  return { size: D.rows, D, U: none, V: none };
}

/** diag(left, right), for two roots. */
export function joined<T>(left: Tree<T>, right: Tree<T>): Tree<T> {
  const none = Matrix.zeros(left.U.field, 0, 0), size = left.size + right.size;
  return { size, left, right, upper: none, lower: none, U: none, V: none };
}

/** The diagonal block of a node, as a root. */
export function detached<T>(tree: Tree<T>): Tree<T> {
  const { U, V } = tree;
  return { ...tree, U: U.block(0, 0, U.rows, 0), V: V.block(0, 0, V.rows, 0) };
}

/** Every node, with the leaves from left to right. */
export function nodesOf<T>(tree: Tree<T>): Tree<T>[] {
  return isLeaf(tree) ? [tree] : [tree, ...nodesOf(tree.left), ...nodesOf(tree.right)];
}

export function transposed<T>(tree: Tree<T>): Tree<T> {
  const bases = { size: tree.size, U: tree.V, V: tree.U };
  if (isLeaf(tree)) return { ...bases, D: tree.D.transpose() };
  const [left, right] = [tree.left, tree.right].map(transposed);
  return { ...bases, left, right, upper: tree.lower.transpose(), lower: tree.upper.transpose() };
}

/** The tree with other diagonal blocks, and other couplings if `coupling` is given. */
function changed<T>(
  tree: Tree<T>,
  block: (D: Matrix<T>) => Matrix<T>,
  coupling = (B: Matrix<T>): Matrix<T> => B,
): Tree<T> {
  if (isLeaf(tree)) return { ...tree, D: block(tree.D) };
  const [left, right] = [tree.left, tree.right].map((child) => changed(child, block, coupling));
  return { ...tree, left, right, upper: coupling(tree.upper), lower: coupling(tree.lower) };
}

/** α · A */
export function multiple<T>(tree: Tree<T>, alpha: T): Tree<T> {
  const scale = (X: Matrix<T>): Matrix<T> => scaled(X, alpha);
  return changed(tree, scale, scale);
}

/** A − σI for a dense A. */
export function shiftedDense<T>(A: Matrix<T>, sigma: T): Matrix<T> {
  const W = A.clone();
  map(W.diagonal(), "sub", Matrix.generate(A.field, 1, 1, () => sigma));
  return W;
}

/** A − σI */
export function shiftedTree<T>(tree: Tree<T>, sigma: T): Tree<T> {
  return changed(tree, (D) => shiftedDense(D, sigma));
}

/** The identity, with the partition of `like`. */
export function identityLike<T>(like: Tree<T>): Tree<T> {
  if (isLeaf(like)) return leafOf(Matrix.identity(like.D.field, like.size));
  return joined(identityLike(like.left), identityLike(like.right));
}

/** The basis U or V of a node times X, written out. */
export function expand<T>(tree: Tree<T>, side: "U" | "V", X: Matrix<T>): Matrix<T> {
  const Y = times(tree[side], X);
  if (isLeaf(tree)) return Y;
  const [top, bottom] = halves(Y, tree.left[side].cols);
  return grid([expand(tree.left, side, top)], [expand(tree.right, side, bottom)]);
}

/** A · X */
export function applyTree<T>(root: Tree<T>, X: Matrix<T>): Matrix<T> {
  const Y = Matrix.zeros(X.field, X.rows, X.cols);
  /** Going up gives Vᵀ · X. Going down takes what the other blocks add, in the basis U. */
  function sweep(tree: Tree<T>, at: number): { up: Matrix<T>; down(F: Matrix<T>): void } {
    if (isLeaf(tree)) {
      const own = X.block(at, 0, tree.size), sum = Y.block(at, 0, tree.size);
      return {
        up: times(tree.V.transpose(), own),
        down: (F) => addProduct(addProduct(sum, tree.D, own), tree.U, F),
      };
    }
    const left = sweep(tree.left, at), right = sweep(tree.right, at + tree.left.size);
    return {
      up: times(tree.V.transpose(), grid([left.up], [right.up])),
      down(F) {
        const [top, bottom] = halves(times(tree.U, F), tree.left.U.cols);
        left.down(addProduct(top, tree.upper, right.up));
        right.down(addProduct(bottom, tree.lower, left.up));
      },
    };
  }
  sweep(root, 0).down(X.block(0, 0, 0));
  return Y;
}

/** Writes the matrix into M, and returns M. */
export function writeTree<T>(M: Matrix<T>, tree: Tree<T>): Matrix<T> {
  if (isLeaf(tree)) return copyInto(M, tree.D);
  const { left, right } = tree, k = left.size;
  const between = (rows: Tree<T>, B: Matrix<T>, cols: Tree<T>): Matrix<T> =>
    expand(rows, "U", expand(cols, "V", B.transpose()).transpose());
  writeTree(M.block(0, 0, k, k), left);
  writeTree(M.block(k, k), right);
  copyInto(M.block(0, k, k), between(left, tree.upper, right));
  copyInto(M.block(k, 0, right.size, k), between(right, tree.lower, left));
  return M;
}

/** A + B for trees of one partition. The ranks add up. */
export function sum<T>(a: Tree<T>, b: Tree<T>): Tree<T> {
  const { size } = a;
  if (isLeaf(a)) {
    return { size, D: add(a.D, (b as Leaf<T>).D), U: grid([a.U, b.U]), V: grid([a.V, b.V]) };
  }
  const other = b as Branch<T>;
  const [U, V] = (["U", "V"] as const).map((side) => {
    const [a1, a2] = halves(a[side], a.left[side].cols);
    const [b1, b2] = halves(other[side], other.left[side].cols);
    return grid([a1, null], [null, b1], [a2, null], [null, b2]);
  });
  return {
    ...{ size, U, V, left: sum(a.left, other.left), right: sum(a.right, other.right) },
    upper: blockDiagonal(a.upper, other.upper),
    lower: blockDiagonal(a.lower, other.lower),
  };
}

/** (A + Aᵀ) / 2, in the form of a symmetric tree. The ranks add up. */
export function symmetrized<T>(root: Tree<T>): Tree<T> {
  const { field } = root.U;
  // The sum has the bases [U, V] and [V, U]: exchanging the halves of the second makes them one.
  function aligned(both: Tree<T>, own: Tree<T>): Tree<T> {
    if (isLeaf(both) || isLeaf(own)) return { ...both, V: both.U };
    const upper = grid([null, own.upper], [own.lower.transpose(), null]);
    const left = aligned(both.left, own.left), right = aligned(both.right, own.right);
    return { ...both, V: both.U, left, right, upper, lower: upper.transpose() };
  }
  const half = multiple(root, field.fromNumber(0.5));
  return aligned(sum(half, transposed(half)), half);
}

/** A + U · X · Vᵀ */
export function plusLowRank<T>(root: Tree<T>, U: Matrix<T>, X: Matrix<T>, V: Matrix<T>): Tree<T> {
  const [twiceU, twiceV] = [U, V].map(({ field, cols }) => {
    const I = Matrix.identity(field, cols);
    return grid([I], [I]);
  });
  function like(tree: Tree<T>, at: number): Tree<T> {
    const { size } = tree;
    if (isLeaf(tree)) {
      const P = U.block(at, 0, size), Q = V.block(at, 0, size);
      return { size, U: P, V: Q, D: times(P, X, Q.transpose()) };
    }
    const left = like(tree.left, at), right = like(tree.right, at + left.size);
    return { size, U: twiceU, V: twiceV, left, right, upper: X, lower: X };
  }
  return sum(root, detached(like(root, 0)));
}
