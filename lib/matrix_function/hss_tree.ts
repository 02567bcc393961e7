// The tree of a hierarchically semiseparable (HSS) matrix, and its arithmetic: sums, products,
// recompression and solves.
import { checkNoOverflow, qr, SingularMatrixError, substitute } from "../factor/mod.ts";
import { log2Abs, roundingNoise } from "../field/mod.ts";
import { type Shiftable, shiftedDense } from "../krylov/mod.ts";
import {
  add,
  addProduct,
  blockDiagonal,
  copyInto,
  grid,
  halves,
  log2Max,
  Matrix,
  scaled,
  subtractProduct,
  valuesOf,
  weighted,
} from "../matrix/mod.ts";
import { times, truncated } from "./blocks.ts";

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

interface Leaf<T> extends Bases<T> {
  readonly D: Matrix<T>;
}

/** [left, U₁ · upper · V₂ᵀ; U₂ · lower · V₁ᵀ, right], with the children's bases written out. */
interface Branch<T> extends Bases<T> {
  readonly left: Tree<T>;
  readonly right: Tree<T>;
  readonly upper: Matrix<T>;
  readonly lower: Matrix<T>;
}

/**
 * Trees share their parts, which are never changed. A symmetric one has V = U and lower = upperᵀ.
 */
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

/** A − σI */
function shiftedTree<T>(tree: Tree<T>, sigma: T): Tree<T> {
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

// The product takes O(k² n) operations, after Chandrasekaran, Dewilde, Gu, Lyons and Pals, "A fast
// solver for HSS representations via sparse matrices". The block row of A · B at a node has the
// basis [U_A, A · U_B], and its block column has [Bᵀ · V_A, V_B].

interface Sweep<T> {
  /** V_Aᵀ · U_B, for the bases written out. */
  readonly overlap: Matrix<T>;
  /** The node of the product, to which the other blocks add U_A · F · V_Bᵀ. */
  finish(F: Matrix<T>): Tree<T>;
}

function leafSweep<T>(a: Leaf<T>, b: Leaf<T>): Sweep<T> {
  return {
    overlap: times(a.V.transpose(), b.U),
    finish: (F) => ({
      size: a.size,
      D: addProduct(times(a.D, b.D), times(a.U, F), b.V.transpose()),
      U: grid([a.U, times(a.D, b.U)]),
      V: grid([times(b.D.transpose(), a.V), b.V]),
    }),
  };
}

function branchSweep<T>(a: Branch<T>, b: Branch<T>): Sweep<T> {
  const first = sweep(a.left, b.left), second = sweep(a.right, b.right);
  const G1 = first.overlap, G2 = second.overlap;
  const [aU1, aU2] = halves(a.U, a.left.U.cols), [aV1, aV2] = halves(a.V, a.left.V.cols);
  const [bU1, bU2] = halves(b.U, b.left.U.cols), [bV1, bV2] = halves(b.V, b.left.V.cols);
  return {
    overlap: times(a.V.transpose(), blockDiagonal(G1, G2), b.U),
    finish(F) {
      const outside = (U: Matrix<T>, V: Matrix<T>): Matrix<T> => times(U, F, V.transpose());
      return {
        size: a.size,
        left: first.finish(addProduct(outside(aU1, bV1), times(a.upper, G2), b.lower)),
        right: second.finish(addProduct(outside(aU2, bV2), times(a.lower, G1), b.upper)),
        upper: grid([a.upper, outside(aU1, bV2)], [null, b.upper]),
        lower: grid([a.lower, outside(aU2, bV1)], [null, b.lower]),
        U: grid(
          [aU1, times(a.upper, G2, bU2)],
          [null, bU1],
          [aU2, times(a.lower, G1, bU1)],
          [null, bU2],
        ),
        V: grid(
          [aV1, null],
          [times(times(G2, b.lower).transpose(), aV2), bV1],
          [aV2, null],
          [times(times(G1, b.upper).transpose(), aV1), bV2],
        ),
      };
    },
  };
}

function sweep<T>(a: Tree<T>, b: Tree<T>): Sweep<T> {
  return isLeaf(a) ? leafSweep(a, b as Leaf<T>) : branchSweep(a, b as Branch<T>);
}

/** A · B for trees of one partition. The ranks add up. */
export function product<T>(a: Tree<T>, b: Tree<T>): Tree<T> {
  return sweep(a, b).finish(Matrix.zeros(a.U.field, 0, 0));
}

// Recompression makes the bases orthonormal going up, and truncates them going down, as in Massei,
// Robol and Kressner, "hm-toolbox: MATLAB software for HODLR and HSS matrices".

/** Something for each of the two bases. */
type Sides<X> = Record<"U" | "V", X>;

function bothSides<X>(symmetric: boolean, make: (side: "U" | "V") => X): Sides<X> {
  const U = make("U");
  return { U, V: symmetric ? U : make("V") };
}

const checked = <T>(X: Matrix<T>): Matrix<T> => checkNoOverflow(X, "a block of the HSS matrix");

/** The tree with orthonormal bases, and the factors that take them to the old ones. */
function orthonormal<T>(tree: Tree<T>, symmetric: boolean): [Tree<T>, Sides<Matrix<T>>] {
  function finish(
    node: Tree<T>,
    basis: (side: "U" | "V") => Matrix<T>,
  ): [Tree<T>, Sides<Matrix<T>>] {
    const { U, V } = bothSides(symmetric, (side) => qr(checked(basis(side))));
    return [{ ...node, U: U.Q, V: V.Q }, { U: U.R, V: V.R }];
  }
  if (isLeaf(tree)) return finish(tree, (side) => tree[side]);
  const [left, first] = orthonormal(tree.left, symmetric);
  const [right, second] = orthonormal(tree.right, symmetric);
  const upper = times(first.U, tree.upper, second.V.transpose());
  const lower = symmetric ? upper.transpose() : times(second.U, tree.lower, first.V.transpose());
  return finish(
    { ...tree, left, right, upper, lower },
    (side) => times(blockDiagonal(first[side], second[side]), tree[side]),
  );
}

/** The directions P that a basis keeps, and the singular values S of its block row along them. */
type Kept<T> = Sides<{ readonly P: Matrix<T>; readonly S: Matrix<T> }>;

function truncate<T>(tree: Tree<T>, kept: Kept<T>, floor: number, symmetric: boolean): Tree<T> {
  const bases = bothSides(symmetric, (side) => times(tree[side], kept[side].P));
  if (isLeaf(tree)) return { ...tree, ...bases };
  const couplings = {
    U: [tree.upper, tree.lower],
    V: [tree.lower.transpose(), tree.upper.transpose()],
  };
  const rows = bothSides(symmetric, (side) => halves(bases[side], tree.left[side].cols));
  const [first, second] = [0, 1].map((child) =>
    bothSides(symmetric, (side) => {
      const outside = weighted(rows[side][child], kept[side].S);
      return truncated(grid([couplings[side][child], outside]), floor);
    })
  );
  const upper = times(first.U.P.transpose(), tree.upper, second.V.P);
  return {
    size: tree.size,
    ...bothSides(
      symmetric,
      (side) => times(blockDiagonal(first[side].P, second[side].P).transpose(), bases[side]),
    ),
    left: truncate(tree.left, first, floor, symmetric),
    right: truncate(tree.right, second, floor, symmetric),
    upper,
    lower: symmetric ? upper.transpose() : times(second.U.P.transpose(), tree.lower, first.V.P),
  };
}

/**
 * log₂ of a lower bound on the 2-norm of a tree with orthonormal bases. It throws if that
 * overflowed.
 */
function log2MaxOfTree<T>(tree: Tree<T>): number {
  return nodesOf(tree).flatMap((node) => isLeaf(node) ? [node.D] : [node.upper, node.lower])
    .reduce((most, X) => Math.max(most, log2Max(checked(X))), -Infinity);
}

/** The tree without the singular values of its block rows and columns below `tolerance` · ‖A‖₂. */
export function compress<T>(root: Tree<T>, tolerance: number, symmetric: boolean): Tree<T> {
  const [tree] = orthonormal(root, symmetric), floor = log2MaxOfTree(tree) + Math.log2(tolerance);
  const none = truncated(tree.U.block(0, 0, 0, 0), floor);
  return truncate(tree, { U: none, V: none }, floor, symmetric);
}

// Solves use the factorization of Chandrasekaran, Gu and Pals, "A fast ULV decomposition solver for
// hierarchically semiseparable representations". It is orthogonal, so diagonal blocks may be
// singular.

/** A block of equations D · y + U · (the rest) = b, of which the rest sees Vᵀ · y + known. */
interface Reduced<T> {
  readonly D: Matrix<T>;
  readonly U: Matrix<T>;
  readonly V: Matrix<T>;
  /** Takes the node's rows of the right side. `back` takes y to the node's rows of the solution. */
  forward(B: Matrix<T>): { b: Matrix<T>; known: Matrix<T>; back(y: Matrix<T>): Matrix<T> };
}

/** Solves for as many unknowns as there are equations that the rest does not reach. */
function eliminated<T>(block: Reduced<T>, floor: number): Reduced<T> {
  const { field, rows: m } = block.D, k = block.U.cols, count = m - k;
  if (count <= 0) return block;
  const rows = qr(block.U, { full: true }), Qt = rows.Q.transpose();
  const [coupled, free] = halves(times(Qt, block.D), k);
  const { Q: W, R } = qr(free.transpose(), { full: true }), L = R.block(0, 0, count).transpose();
  if (valuesOf(L.diagonal()).some((pivot) => log2Abs(field, pivot) <= floor)) {
    throw new SingularMatrixError(
      `The HSS matrix is singular to the precision of ${field.name}: shift it, or use a wider field`,
    );
  }
  const D = times(coupled, W), [solved, V] = halves(times(W.transpose(), block.V), count);
  return {
    ...{ D: D.block(0, count), U: rows.R.block(0, 0, k), V },
    forward(B) {
      const { b, known, back } = block.forward(B), [top, z] = halves(times(Qt, b), k);
      substitute(L, "lower", z);
      return {
        b: subtractProduct(top, D.block(0, 0, k, count), z),
        known: addProduct(known, solved.transpose(), z),
        back: (y) => back(times(W, grid([z], [y]))),
      };
    },
  };
}

function reduced<T>(tree: Tree<T>, floor: number): Reduced<T> {
  if (isLeaf(tree)) {
    const forward: Reduced<T>["forward"] = (b) => ({
      b,
      known: Matrix.zeros(b.field, tree.V.cols, b.cols),
      back: (y) => y,
    });
    return eliminated({ ...tree, forward }, floor);
  }
  const left = reduced(tree.left, floor), right = reduced(tree.right, floor);
  const upper = times(left.U, tree.upper), lower = times(right.U, tree.lower);
  return eliminated({
    D: grid([left.D, times(upper, right.V.transpose())], [
      times(lower, left.V.transpose()),
      right.D,
    ]),
    U: times(blockDiagonal(left.U, right.U), tree.U),
    V: times(blockDiagonal(left.V, right.V), tree.V),
    forward(B) {
      const [B1, B2] = halves(B, tree.left.size), one = left.forward(B1), two = right.forward(B2);
      const b = grid([one.b], [two.b]), [b1, b2] = halves(b, one.b.rows);
      subtractProduct(b1, upper, two.known);
      subtractProduct(b2, lower, one.known);
      return {
        b,
        known: times(tree.V.transpose(), grid([one.known], [two.known])),
        back(y) {
          const [y1, y2] = halves(y, b1.rows);
          return grid([one.back(y1)], [two.back(y2)]);
        },
      };
    },
  }, floor);
}

/** Factors A, and returns the function that takes B to A⁻¹ · B. */
export function ulvSolver<T>(tree: Tree<T>): (B: Matrix<T>) => Matrix<T> {
  const root = reduced(tree, log2MaxOfTree(tree) + Math.log2(roundingNoise(tree.U.field)));
  return (B) => checkNoOverflow(root.forward(B).back(B.block(0, 0, 0)), "the solution");
}

export function treeShiftable<T>(tree: Tree<T>): Shiftable<T> {
  return {
    size: tree.size,
    apply: (X) => applyTree(tree, X),
    resolvent: (pole) => ulvSolver(shiftedTree(tree, pole)),
    transpose: () => treeShiftable(transposed(tree)),
  };
}
