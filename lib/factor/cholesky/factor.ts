import { isFiniteIn, isPositive } from "../../field/mod.ts";
import {
  checkChoice,
  checkCount,
  map,
  type Matrix,
  setEntry,
  subtractLowerProduct,
  subtractProduct,
} from "../../matrix/mod.ts";
import { NotPositiveDefiniteError } from "../errors.ts";
import { InvertibleFactors, productOf } from "../factors.ts";
import { substitute } from "../triangular.ts";

/** Matrices up to this order are factored one column at a time. */
const LEAF = 24;

function unblocked<T>(A: Matrix<T>, first: number): void {
  const { field, rows: n } = A;
  for (let k = 0; k < n; k++) {
    subtractProduct(
      A.block(k, k, n - k, 1),
      A.block(k, 0, n - k, k),
      A.block(k, 0, 1, k).transpose(),
    );
    // An overflow anywhere in row k ends up here, since a definite matrix has |lᵢⱼ| ≤ √aᵢᵢ.
    const pivot = A.get(k, k);
    if (!isPositive(field, pivot) || !isFiniteIn(field, pivot)) {
      throw new NotPositiveDefiniteError(
        `The matrix is not positive definite in ${field.name}: pivot ${first + k} is not ` +
          `positive. Use LU or, if rounding caused this, a wider field`,
        first + k,
      );
    }
    setEntry(A, k, k, field.sqrt(pivot));
    map(A.block(k + 1, k, n - k - 1, 1), "div", A.block(k, k, 1, 1));
  }
}

/**
 * Overwrites the lower triangle of A with L, where A = L · Lᵀ, and leaves the rest unread. Every
 * entry takes its updates in the order of the steps, as in the textbook loop.
 *
 * @param first The index of A's first row in the matrix that the caller knows.
 */
export function choleskyInPlace<T>(A: Matrix<T>, first = 0): void {
  const n = A.rows;
  if (n <= LEAF) return unblocked(A, first);
  const half = LEAF * Math.ceil(n / (2 * LEAF));
  const A11 = A.block(0, 0, half, half),
    A21 = A.block(half, 0, n - half, half),
    A22 = A.block(half, half);
  choleskyInPlace(A11, first);
  substitute(A11, "lower", A21.transpose());
  subtractLowerProduct(A22, A21, A21.transpose());
  choleskyInPlace(A22, first + half);
}

/** The order in which a Cholesky factorization without pivoting does its work. */
export interface CholeskyForm {
  /**
   * `"recursive"`, the default, halves the matrix. `"left-looking"` touches a panel of columns only
   * when its turn comes. In a simulated field with a fixed rounding they give the same bits.
   */
  readonly form?: "recursive" | "left-looking";
  /** The columns of a left-looking panel. The default is 96. */
  readonly blockSize?: number;
}

/** Throws unless the options have valid values. */
export function checkForm({ form = "recursive", blockSize }: CholeskyForm): void {
  checkChoice(form, ["recursive", "left-looking"], "form");
  if (blockSize === undefined) return;
  checkCount(blockSize, "blockSize", 1);
  if (form === "left-looking") return;
  throw new TypeError('blockSize has no use in the recursive form: add form: "left-looking"');
}

/** As `choleskyInPlace`, in the form that checked options ask for. */
export function choleskyInForm<T>(A: Matrix<T>, { form, blockSize = 96 }: CholeskyForm): void {
  if (form !== "left-looking") return choleskyInPlace(A);
  for (let k = 0, n = A.rows; k < n; k += blockSize) {
    const width = Math.min(blockSize, n - k), left = A.block(k, 0, n - k, k);
    const panel = A.block(k, k, n - k, width), corner = panel.block(0, 0, width);
    subtractLowerProduct(panel, left, left.block(0, 0, width).transpose());
    choleskyInPlace(corner, k);
    substitute(corner, "lower", panel.block(width, 0).transpose());
  }
}

/** The outcome of `choleskyInPlace`, as a solver. */
export class CholeskyFactors<T> extends InvertibleFactors<T> {
  constructor(readonly L: Matrix<T>) {
    super(L);
  }

  solveInPlace(B: Matrix<T>): void {
    substitute(this.L, "lower", B);
    substitute(this.L.transpose(), "upper", B);
  }

  determinant(): T {
    const pivots = Array.from({ length: this.L.rows }, (_, k) => this.L.get(k, k));
    return productOf(this.field, [...pivots, ...pivots]);
  }
}
