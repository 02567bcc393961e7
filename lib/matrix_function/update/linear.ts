// What a rational Krylov method asks of a square matrix: products, and solves with its shifts.
import { isZero } from "../../field/mod.ts";
import { banded, lu } from "../../factor/mod.ts";
import { Assembly, grid, halves, Matrix, SparseMatrix, type Stored } from "../../matrix/mod.ts";
import { times } from "../blocks.ts";
import { applyTree, shiftedDense, shiftedTree, transposed, type Tree } from "../hss/tree.ts";
import { ulvSolver } from "../hss/ulv.ts";

/** A linear map on blocks of columns. Its result is new. */
export type Action<T> = (X: Matrix<T>) => Matrix<T>;

export interface Linear<T> {
  readonly size: number;
  readonly apply: Action<T>;
  /** Factors A − pole · I, and returns its inverse. */
  resolvent(pole: T): Action<T>;
  transpose(): Linear<T>;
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

export function storedLinear<T>(A: Stored<T>): Linear<T> {
  return {
    size: A.rows,
    apply: (X) => A instanceof Matrix ? times(A, X) : A.apply(X),
    resolvent(pole) {
      const factors = A instanceof Matrix
        ? lu(shiftedDense(A, pole))
        : banded(shiftedSparse(A, pole));
      return (X) => factors.solve(X);
    },
    transpose: () => storedLinear(A.transpose()),
  };
}

export function treeLinear<T>(tree: Tree<T>): Linear<T> {
  return {
    size: tree.size,
    apply: (X) => applyTree(tree, X),
    resolvent: (pole) => ulvSolver(shiftedTree(tree, pole)),
    transpose: () => treeLinear(transposed(tree)),
  };
}

/** diag(left, right) */
export function pairLinear<T>(left: Linear<T>, right: Linear<T>): Linear<T> {
  const both = (first: Action<T>, second: Action<T>): Action<T> => (X) => {
    const [top, bottom] = halves(X, left.size);
    return grid([first(top)], [second(bottom)]);
  };
  return {
    size: left.size + right.size,
    apply: both(left.apply, right.apply),
    resolvent: (pole) => both(left.resolvent(pole), right.resolvent(pole)),
    transpose: () => pairLinear(left.transpose(), right.transpose()),
  };
}
