import { type Field, isZero, ratio } from "../../field/mod.ts";
import {
  changedCopy,
  checkFinite,
  checkFlag,
  checkMatrix,
  checkOptions,
  keepTriangle,
  type Matrix,
  maxAbs,
  permutationOf,
} from "../../matrix/mod.ts";
import { type Factorization, PackedFactors } from "../factors.ts";
import { WIDEN, type Widenable } from "../stability/widen.ts";
import { zeroOnDiagonal } from "../triangular.ts";
import type { LuFactors } from "./factors.ts";
import { type LuOutcome, planLu } from "./in_place.ts";
import type { Pivoting } from "./pivoting.ts";
import type { UpdateOptions } from "./update.ts";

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
  /**
   * m×k, lower triangular with ones on the diagonal. With pairwise or parallel pivoting it is not
   * triangular: it is the product of their many small transformations, and has rounding errors from
   * multiplying them out that `solve` does not have.
   */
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
  /**
   * With `trackGrowth` and a strategy that chooses a panel at a time, the growth in the Schur
   * complements between panels only. The bounds of `"prrp"` are for this measure.
   */
  readonly blockGrowthFactor?: number;
  /** With threshold pivoting, how many times two rows changed places. */
  readonly exchanges?: {
    /** Both rows had one owner. */
    readonly local: number;
    /** The rows had different owners. */
    readonly betweenOwners: number;
    /** `local`, then the exchanges at each level of the hierarchy of owners, from the nearest. */
    readonly byLevel: readonly number[];
  };
  /** With monitored pivoting, the step at which it went over to complete pivoting, if it did. */
  readonly completeFrom?: number;
}

/** The largest entry of A, of any stage, and of the stages between panels. */
interface Largest<T> {
  initial: T;
  overall?: T;
  betweenPanels?: T;
}

/** Forms L, U and the rest only when they are asked for. */
class LuResult<T> extends PackedFactors<T> implements Lu<T>, Widenable {
  #L?: Matrix<T>;
  #U?: Matrix<T>;
  readonly #LU: Matrix<T>;
  readonly #factors: LuFactors<T>;
  readonly #outcome: LuOutcome;
  readonly #largest: Largest<T>;

  constructor(LU: Matrix<T>, outcome: LuOutcome, largest: Largest<T>) {
    super(LU);
    this.#LU = LU;
    this.#factors = outcome.unpack(LU);
    this.#outcome = outcome;
    this.#largest = largest;
  }

  solveInPlace(B: Matrix<T>, transposed: boolean): void {
    this.#factors.solveInPlace(B, transposed);
  }

  determinant(): T {
    return this.#factors.determinant();
  }

  checkInvertible(): void {
    this.#factors.checkInvertible();
  }

  [WIDEN]<S>(field: Field<S>): LuFactors<S> {
    return this.#outcome.unpack(this.#LU.to(field));
  }

  get L(): Matrix<T> {
    return this.#L ??= this.#factors.lower();
  }

  get U(): Matrix<T> {
    const { length } = this.#outcome.exchanges.rows;
    return this.#U ??= keepTriangle(this.#LU.block(0, 0, length).clone(), "upper");
  }

  get rowOrder(): number[] {
    return permutationOf(this.#outcome.exchanges.rows, this.#LU.rows);
  }

  get columnOrder(): number[] {
    return permutationOf(this.#outcome.exchanges.cols ?? new Int32Array(), this.#LU.cols);
  }

  get singular(): boolean {
    return zeroOnDiagonal(this.#LU) >= 0;
  }

  get growthFactor(): number {
    return this.#growthTo(this.#largest.overall ?? maxAbs(this.U));
  }

  get blockGrowthFactor(): number | undefined {
    const { betweenPanels } = this.#largest;
    return betweenPanels === undefined ? undefined : this.#growthTo(betweenPanels);
  }

  get exchanges(): Lu<T>["exchanges"] {
    return this.#outcome.summary?.exchanges;
  }

  get completeFrom(): number | undefined {
    return this.#outcome.summary?.completeFrom;
  }

  #growthTo(size: T): number {
    const { initial } = this.#largest;
    return isZero(this.field, initial) ? 1 : ratio(this.field, size, initial);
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
 *
 * const pivoting = { kind: "threshold", tau: 0.5 } as const;
 * assertEquals(lu(Matrix.from(fp16, [[2, 1], [4, 5]]), { pivoting }).rowOrder, [0, 1]);
 * ```
 */
export function lu<T>(A: Matrix<T>, options: LuOptions<T> = {}): Lu<T> {
  checkMatrix(A, "A");
  checkOptions(options, ["pivoting", "trackGrowth", "update"], "lu");
  const { field } = A, { trackGrowth = false } = options, { width, run } = planLu(field, options);
  checkFlag(trackGrowth, "trackGrowth");
  const largest: Largest<T> = { initial: field.zero };
  let outcome!: LuOutcome;

  function observe(stage: Matrix<T>, steps = NaN): void {
    const size = maxAbs(stage);
    const exceeds = (known?: T): boolean => known !== undefined && field.compare(size, known) > 0;
    if (exceeds(largest.overall)) largest.overall = size;
    if (steps % width === 0 && exceeds(largest.betweenPanels)) largest.betweenPanels = size;
  }
  const LU = changedCopy(A, (W) => {
    largest.initial = field.abs(checkFinite(W, "A"));
    if (trackGrowth) largest.overall = largest.initial;
    if (trackGrowth && width > 1 && width < Infinity) largest.betweenPanels = largest.initial;
    outcome = run(W, trackGrowth ? observe : undefined);
  });
  return new LuResult(LU, outcome, largest);
}
