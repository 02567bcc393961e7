import { type Field, ratio } from "../../field/mod.ts";
import {
  changedCopy,
  checkFinite,
  checkOptions,
  checkSameField,
  copyInto,
  Matrix,
  maxAbs,
  permutationOf,
  readable,
  scratchCopy,
  shapeOf,
  unswapRows,
  withWorkspace,
} from "../../matrix/mod.ts";
import { checkNoOverflow, SingularMatrixError } from "../errors.ts";
import { substitute } from "../triangular.ts";
import type { Basis } from "./basis.ts";
import { type QrParts, reflectorGrowth } from "./methods.ts";
import { scaleBack, scaleIntoRange } from "../range.ts";
import { roundingLevel } from "../truncation.ts";

/** The factorization A · P = Q · R of an m×n matrix, with k = min(m, n) unless it stopped early. */
export interface Qr<T> {
  /** m×k, or m×m with `full`. Its columns are orthonormal. It is formed when first read. */
  readonly Q: Matrix<T>;
  /** k×n, or m×n with `full`, and upper triangular. Householder's diagonal has either sign. */
  readonly R: Matrix<T>;
  /** Column j of Q · R is column `columnOrder[j]` of A. */
  readonly columnOrder: number[];
  /** Q · B, or Qᵀ · B with `transposed`, without forming Q. */
  applyQ(B: Matrix<T>, options?: { readonly transposed?: boolean }): Matrix<T>;
  /**
   * The X that minimizes ‖A · X − B‖, without refinement. After pivoting it uses the k columns that
   * were chosen, and the other unknowns are zero. Without pivoting, A must not be wide.
   *
   * @throws {SingularMatrixError} If one of those columns depends on the ones before it, to within
   * rounding. The condition number is not checked.
   * @throws {OverflowError} If the result does not fit in the field.
   */
  solve(B: Matrix<T>): Matrix<T>;
}

/** A QR factorization with column pivoting, in which |rₖₖ| falls as k rises. */
export interface PivotedQr<T> extends Qr<T> {
  /**
   * With `tolerance`, the number of steps that it took. Without, the number of diagonal entries of R
   * that stand above the rounding errors in the first.
   */
  readonly rank: number;
}

/** Runs `product` on a temporary copy of B that is safe from overflow. Its result is temporary. */
function inRange<T>(B: Matrix<T>, product: (X: Matrix<T>) => Matrix<T>): Matrix<T> {
  const X = scratchCopy(B), e = scaleIntoRange(X, checkFinite(X, "B"), reflectorGrowth(B.rows));
  const Y = checkNoOverflow(product(X), "the product with Q");
  scaleBack(Y, e, "The product with Q");
  return Y;
}

/** What `qr` returns. */
export class QrResult<T> implements Qr<T> {
  /** A solver that takes this as a preconditioner rounds its vectors into this field. */
  readonly field: Field<T>;
  readonly R: Matrix<T>;
  #Q?: Matrix<T>;
  readonly #basis: Basis<T>;
  readonly #pivots?: Int32Array;

  constructor({ basis, R, pivots }: QrParts<T>) {
    this.field = R.field;
    this.R = R;
    this.#basis = basis;
    this.#pivots = pivots;
  }

  get Q(): Matrix<T> {
    return this.#Q ??= this.#basis.form();
  }

  get columnOrder(): number[] {
    return permutationOf(this.#pivots ?? new Int32Array(), this.R.cols);
  }

  applyQ(B: Matrix<T>, options: { readonly transposed?: boolean } = {}): Matrix<T> {
    checkOptions(options, ["transposed"], "applyQ");
    const basis = this.#basis, { transposed } = options;
    this.#checkOperand(B, transposed ? basis.rows : basis.cols, transposed ? "Qᵀ" : "Q");
    return withWorkspace(() => inRange(B, transposed ? basis.transposeTimes : basis.times).clone());
  }

  solve(B: Matrix<T>): Matrix<T> {
    const { R } = this, basis = this.#basis, pivots = this.#pivots, k = pivots?.length ?? R.cols;
    this.#checkOperand(B, basis.rows, "A");
    this.#checkIndependent(k);
    return changedCopy(Matrix.zeros(R.field, R.cols, B.cols), (X) => {
      const chosen = copyInto(X.block(0, 0, k), inRange(B, basis.coordinates).block(0, 0, k));
      substitute(R.block(0, 0, k, k), "upper", chosen);
      if (pivots) unswapRows(X, pivots);
      checkNoOverflow(X, "the solution");
    });
  }

  #checkOperand(B: Matrix<T>, rows: number, against: string): void {
    checkSameField(this.R, B, "B");
    if (B.rows === rows) return;
    throw new TypeError(`B must have ${rows} rows to match ${against}, but it is ${shapeOf(B)}`);
  }

  #checkIndependent(count: number): void {
    const { R } = this, { field } = R, m = this.#basis.rows;
    if (count > m) {
      throw new TypeError(
        `A is ${m}×${R.cols}, so the solution is not unique: factor with pivoting: "column" to get ` +
          `one that uses only ${m} columns`,
      );
    }
    for (let k = 0; k < count; k++) {
      const share = ratio(field, R.get(k, k), maxAbs(R.block(0, k, k + 1, 1)));
      if (share > roundingLevel(field, m)) continue;
      const j = this.columnOrder[k];
      throw new SingularMatrixError(
        `Column ${j} of A depends on the others, to the precision of ${field.name}: give qr a ` +
          "tolerance that leaves it out, or use a wider field",
        j,
      );
    }
  }
}

/** What `qr` returns after pivoting. */
export class PivotedQrResult<T> extends QrResult<T> implements PivotedQr<T> {
  readonly rank: number;

  constructor(parts: QrParts<T>, hadTolerance: boolean) {
    super(parts);
    const { R, basis, pivots } = parts, steps = pivots!.length;
    const noise = roundingLevel(R.field, Math.max(basis.rows, R.cols));
    let rank = hadTolerance ? steps : 0;
    while (rank < steps && ratio(R.field, R.get(rank, rank), R.get(0, 0)) > noise) rank++;
    this.rank = rank;
  }
}

readable(QrResult.prototype);
