// The product of two HSS matrices in O(k² n) operations, after Chandrasekaran, Dewilde, Gu, Lyons and
// Pals, "A fast solver for HSS representations via sparse matrices". The block row of A · B at a node
// has the basis [U_A, A · U_B], and its block column has [Bᵀ · V_A, V_B].
import { addProduct, blockDiagonal, grid, halves, Matrix } from "../../matrix/mod.ts";
import { times } from "../blocks.ts";
import { type Branch, isLeaf, type Leaf, type Tree } from "./tree.ts";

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
