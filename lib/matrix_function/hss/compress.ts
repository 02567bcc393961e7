// Recompression in O(k² n) operations, as in Massei, Robol and Kressner, "hm-toolbox: MATLAB software
// for HODLR and HSS matrices": make the bases orthonormal going up, and truncate them going down.
import { checkNoOverflow, qr } from "../../factor/mod.ts";
import { blockDiagonal, grid, halves, type Matrix, weighted } from "../../matrix/mod.ts";
import { log2Max, times, truncated } from "../blocks.ts";
import { isLeaf, nodesOf, type Tree } from "./tree.ts";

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

/** log₂ of a lower bound on the 2-norm of a tree with orthonormal bases. It throws if that overflowed. */
export function log2Size<T>(tree: Tree<T>): number {
  return nodesOf(tree).flatMap((node) => isLeaf(node) ? [node.D] : [node.upper, node.lower])
    .reduce((most, X) => Math.max(most, log2Max(checked(X))), -Infinity);
}

/** The tree without the singular values of its block rows and columns below `tolerance` · ‖A‖₂. */
export function compress<T>(root: Tree<T>, tolerance: number, symmetric: boolean): Tree<T> {
  const [tree] = orthonormal(root, symmetric), floor = log2Size(tree) + Math.log2(tolerance);
  const none = truncated(tree.U.block(0, 0, 0, 0), floor);
  return truncate(tree, { U: none, V: none }, floor, symmetric);
}
