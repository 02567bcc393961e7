import { isZero, ratio } from "../../field/scalars.ts";
import { checkFinite, checkMatrix, checkOptions } from "../../matrix/checks.ts";
import type { Matrix } from "../../matrix/matrix.ts";
import { maxAbs } from "../../matrix/norms.ts";
import { fill, permutationOf } from "../../matrix/operations.ts";
import { changedCopy } from "../../matrix/scratch.ts";
import { keepTriangle } from "../../matrix/structure.ts";
import { checkNoOverflow } from "../errors.ts";
import type { Factorization } from "../factors.ts";
import { zeroOnDiagonal } from "../triangular.ts";
import { eliminate, type Exchanges } from "./eliminate.ts";
import { LuFactors } from "./factors.ts";
import { type Pivoting, pivotStrategy } from "./pivoting.ts";
import { trailingUpdate, type UpdateOptions } from "./update.ts";

/** The options of {@linkcode lu}. */
export interface LuOptions<T> {
  /** The default is `"partial"`. */
  readonly pivoting?: Pivoting<T>;
  /** Measure `growthFactor` over every stage of the elimination. That is slower. */
  readonly trackGrowth?: boolean;
  /**
   * Do the trailing updates by this mixed-precision product, as in `{ low: fp16 }` for a tensor
   * core. The panels and the triangular solves stay in the field of A.
   */
  readonly update?: UpdateOptions;
}

/** The factorization P · A · Q = L · U of an m×n matrix, with k = min(m, n). */
export interface Lu<T> extends Factorization<T> {
  /** m×k, lower triangular with ones on the diagonal. */
  readonly L: Matrix<T>;
  /** k×n, upper triangular. */
  readonly U: Matrix<T>;
  /** Row i of L · U is row `rowOrder[i]` of A. */
  readonly rowOrder: number[];
  /** Column j of L · U is column `columnOrder[j]` of A. */
  readonly columnOrder: number[];
  /** Whether a pivot is exactly zero. */
  readonly singular: boolean;
  /**
   * With `trackGrowth`, the largest entry at any stage over the largest of A. Without it, the
   * largest entry of U over the largest of A, which is a lower bound on that.
   */
  readonly growthFactor: number;
}

/** Forms L, U and the rest only when they are asked for. */
class LuResult<T> extends LuFactors<T> implements Lu<T> {
  #L?: Matrix<T>;
  #U?: Matrix<T>;
  readonly #LU: Matrix<T>;
  readonly #exchanges: Exchanges;
  readonly #largest: { initial: T; overall?: T };

  constructor(LU: Matrix<T>, exchanges: Exchanges, largest: { initial: T; overall?: T }) {
    super(LU, exchanges);
    this.#LU = LU;
    this.#exchanges = exchanges;
    this.#largest = largest;
  }

  get L(): Matrix<T> {
    if (this.#L === undefined) {
      const columns = this.#LU.block(0, 0, this.#LU.rows, this.#exchanges.rows.length);
      this.#L = keepTriangle(columns.clone(), "lower");
      fill(this.#L.diagonal(), this.field.one);
    }
    return this.#L;
  }

  get U(): Matrix<T> {
    return this.#U ??= keepTriangle(
      this.#LU.block(0, 0, this.#exchanges.rows.length).clone(),
      "upper",
    );
  }

  get rowOrder(): number[] {
    return permutationOf(this.#exchanges.rows, this.#LU.rows);
  }

  get columnOrder(): number[] {
    return permutationOf(this.#exchanges.cols ?? new Int32Array(), this.#LU.cols);
  }

  get singular(): boolean {
    return zeroOnDiagonal(this.#LU) >= 0;
  }

  get growthFactor(): number {
    const { initial, overall = maxAbs(this.U) } = this.#largest;
    return isZero(this.field, initial) ? 1 : ratio(this.field, overall, initial);
  }
}

/**
 * Gaussian elimination in the field of A, which may have any shape. In a simulated field with a
 * fixed rounding, and without `update`, the factors are bit for bit those of the textbook loop. A
 * singular matrix is factored too, and marked.
 *
 * @throws {OverflowError} If the factors do not fit in the field.
 * @throws {BreakdownError} If the strategy picks a zero pivot above entries that are not zero.
 *
 * @example
 * ```ts
 * import { fp16, lu, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const factors = lu(Matrix.from(fp16, [[2, 1], [4, 5]]));
 * assertEquals(factors.U.toArray(), [[4, 5], [0, -1.5]]);
 * assertEquals(factors.solve(Matrix.vector(fp16, [3, 9])).toArray(), [[1], [1]]);
 * ```
 */
export function lu<T>(A: Matrix<T>, options: LuOptions<T> = {}): Lu<T> {
  checkMatrix(A, "A");
  checkOptions(options, ["pivoting", "trackGrowth", "update"], "lu");
  const { field } = A, strategy = pivotStrategy(options.pivoting ?? "partial");
  const update = options.update === undefined
    ? undefined
    : trailingUpdate(field, options.update, strategy);
  let initial = field.zero, overall: T | undefined, exchanges!: Exchanges;

  function observe(stage: Matrix<T>): void {
    const largest = maxAbs(stage);
    if (field.compare(largest, overall!) > 0) overall = largest;
  }
  const LU = changedCopy(A, (W) => {
    initial = field.abs(checkFinite(W, "A"));
    if (options.trackGrowth) overall = initial;
    exchanges = eliminate(W, strategy, options.trackGrowth ? observe : undefined, update);
    checkNoOverflow(W, "the LU factors");
  });
  return new LuResult(LU, exchanges, { initial, overall });
}
