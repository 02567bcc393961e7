// The ULV factorization of Chandrasekaran, Gu and Pals, "A fast ULV decomposition solver for
// hierarchically semiseparable representations". It is orthogonal, so diagonal blocks may be singular.
import { log2Abs } from "../../field/mod.ts";
import { checkNoOverflow, qr, SingularMatrixError, substitute } from "../../factor/mod.ts";
import {
  addProduct,
  blockDiagonal,
  grid,
  halves,
  Matrix,
  subtractProduct,
  valuesOf,
} from "../../matrix/mod.ts";
import { noiseOf, times } from "../blocks.ts";
import { log2Size } from "./compress.ts";
import { isLeaf, type Tree } from "./tree.ts";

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
  const root = reduced(tree, log2Size(tree) + Math.log2(noiseOf(tree.U.field)));
  return (B) => checkNoOverflow(root.forward(B).back(B.block(0, 0, 0)), "the solution");
}
