// The steps of the Nyström method that need every row of a tall matrix. All others work on any share
// of the rows, so that several processes can run the one method.
import { accumulateReflectors, householderQr, svd } from "../../factor/mod.ts";
import {
  matmul,
  Matrix,
  maxAbs,
  norm,
  scratchCopy,
  SparseMatrix,
  tabulate,
  withWorkspace,
} from "../../matrix/mod.ts";
import { ImplicitMatrix } from "../kernel_matrix/implicit.ts";
import { normCeiling, type Total } from "../value_errors.ts";
import { gridProducts, type Products } from "./grid.ts";
import { type OnShare, plannedSample, type Precisions, type Sampled, times } from "./product.ts";

/** Those who hold A. Each passes its own rows of a tall matrix, and all get the same small results. */
export interface Team<T> {
  /** The order of A. */
  readonly order: number;
  /** The first of the rows that are held here, and their number. */
  readonly start: number;
  readonly count: number;
  /** All the rows of X. */
  whole(X: Matrix<T>): Matrix<T>;
  norm(X: Matrix<T>): T;
  maxAbs(X: Matrix<T>): T;
  /** Xᵀ · Y */
  inner(X: Matrix<T>, Y: Matrix<T>): Matrix<T>;
  /** The sum of every member's terms. It leaves the field of A alone. */
  readonly total: Total;
  /** A bound on ‖A‖₂ from its stored entries, or Infinity. It leaves the field of A alone too. */
  ceiling(): number;
  /** Overwrites X with the Q of its QR factorization. */
  orthonormalize(X: Matrix<T>): void;
  /** It may overwrite F, and U may last only as long as F does. */
  svd(F: Matrix<T>): { readonly U: Matrix<T>; readonly S: Matrix<T> };
  /** Runs work on the own rows. If it throws for one member, it does for all. */
  together<R>(work: () => R): R;
  /** A · X, in the field of A. */
  times(X: Matrix<T>): Matrix<T>;
  /** A · X, as the plan says. */
  sample(X: Matrix<T>, plan: Precisions, onShare: OnShare): Matrix<T>;
  /** That, and the core. */
  products(X: Matrix<T>, plan: Precisions & { grid: number }, onShare: OnShare): Products<T>;
  /** The whole diagonal of A as a new column, if A can tell it. */
  diagonal(): Matrix<T> | undefined;
}

/** One process, which holds every row. */
export function alone<T>(A: Sampled<T>): Team<T> {
  return {
    ...{ order: A.rows, start: 0, count: A.rows, norm, maxAbs },
    whole: (X) => X,
    inner: (X, Y) => matmul(X.transpose(), Y),
    total: (terms) => terms,
    ceiling: () => normCeiling(A, true),
    orthonormalize: (X) =>
      withWorkspace(() => {
        const V = scratchCopy(X);
        accumulateReflectors(V, householderQr(V), X);
      }),
    svd: (F) => svd(F),
    together: (work) => work(),
    times: (X) => times(A, X),
    sample: (X, plan, onShare) => plannedSample(A, X, plan, onShare),
    products: (X, plan, onShare) => gridProducts(A, X, plan, onShare),
    diagonal: () =>
      A instanceof SparseMatrix
        ? tabulate(A.field, A.rows, 1, (i) => A.get(i, i))
        : A instanceof Matrix || A instanceof ImplicitMatrix
        ? A.diagonal().clone()
        : undefined,
  };
}
