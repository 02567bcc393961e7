// Arithmetic on HSS trees, with a recompression after each operation.
import { log2Abs } from "../../field/mod.ts";
import { BreakdownError, roughNorm1, SingularMatrixError } from "../../factor/mod.ts";
import { copyInto, Matrix, norm, subtract } from "../../matrix/mod.ts";
import type { Algebra } from "../dense/algebra.ts";
import { denseFunction } from "../dense/dense_function.ts";
import { conquer, wholeAssembler } from "../divide/conquer.ts";
import { treeDivisible } from "../divide/cut.ts";
import { compress } from "./compress.ts";
import { product } from "./product.ts";
import { applyTree, identityLike, multiple, sum, transposed, type Tree } from "./tree.ts";

/** The trees with the partition of `like`, truncated at the relative size `accuracy`. */
export function treeAlgebra<T>(like: Tree<T>, accuracy: number): Algebra<T, Tree<T>> {
  const { size, U: { field } } = like;
  const multiply = (X: Tree<T>, Y: Tree<T>): Tree<T> => compress(product(X, Y), accuracy, false);

  /** By Woodbury's formula at each node, which needs every diagonal block to be well conditioned. */
  function inverse(A: Tree<T>): Tree<T> {
    const f = denseFunction<T>("inverse", false), settings = { tolerance: accuracy, maxSteps: 1 };
    const failure =
      "An HSS iterate has a diagonal block that is too close to singular to invert in " +
      `${field.name}: use another method`;
    let X: Tree<T>;
    try {
      X = conquer(treeDivisible(A, false), f, settings, wholeAssembler(f, accuracy));
    } catch (error) {
      throw error instanceof SingularMatrixError ? new BreakdownError(failure) : error;
    }
    const probe = Matrix.generate(field, size, 1, (i) => field.fromNumber(Math.sin(i * i + 1)));
    const residual = norm(subtract(applyTree(A, applyTree(X, probe)), probe));
    if (log2Abs(field, residual) - log2Abs(field, norm(probe)) > Math.log2(accuracy) / 3) {
      throw new BreakdownError(failure);
    }
    return X;
  }

  return {
    ...{ field, size, accuracy, identity: identityLike(like), multiply, inverse },
    combine: (...terms) =>
      compress(terms.map(([alpha, X]) => multiple(X, alpha)).reduce(sum), accuracy, false),
    solve: (Q, P) => multiply(inverse(Q), P),
    log2Norm(A) {
      const apply = (X: Matrix<T>, mirror: boolean): void =>
        void copyInto(X, applyTree(mirror ? transposed(A) : A, X));
      return Math.log2(roughNorm1(field, size, apply));
    },
  };
}
