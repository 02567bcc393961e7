// LU factorization: Gaussian elimination in place, recursive on the columns as in Toledo, "Locality of
// reference in LU decomposition with partial pivoting". Every entry takes its updates in the order of
// the steps, so a simulated field gives the bits of the textbook loop. The files beside this one
// choose the pivots.

import { type Field, isFiniteIn, isHardware, isZero, mustBe, ratio } from "../../field/mod.ts";
import {
  allFinite,
  changedCopy,
  checkCount,
  checkFinite,
  checkFlag,
  checkMatrix,
  checkOptions,
  eliminatePanel,
  fill,
  keepTriangle,
  map,
  type Matrix,
  maxAbs,
  newIndices,
  permutationOf,
  plannedProduct,
  type ProductOptions,
  productPlan,
  shapeOf,
  subtractProduct,
  swapRows,
  unswapRows,
  valuesOf,
  withWorkspace,
} from "../../matrix/mod.ts";
import {
  BreakdownError,
  checkNoOverflow,
  OverflowError,
  overflowIn,
  zeroPivot,
} from "../errors.ts";
import {
  type Factorization,
  type LogDeterminant,
  logOfProduct,
  PackedFactors,
  productOf,
  type Unpack,
  type Widenable,
} from "../factors.ts";
import { substitute, zeroOnDiagonal } from "../triangular.ts";
import { reduce, type Reduction } from "./pairwise.ts";
import { methodOf, type Pivoting } from "./pivoting.ts";
import {
  type Exchanges,
  type Observer,
  PARTIAL,
  type PivotStrategy,
  type PivotSummary,
  type ProductForm,
  recordExchanges,
  type Strategy,
} from "./strategies.ts";
import { partialPivotRows } from "./tournament.ts";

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

/** The options of `matmul` for the trailing updates of {@linkcode lu}, and how often they come. */
export interface UpdateOptions extends ProductOptions {
  /** The columns that are eliminated between two updates. The default is 32. */
  readonly panel?: number;
}

// The elimination.

/** Panels up to this width are eliminated one column at a time. */
const LEAF = 6;

/** So is a panel with this few entries, where calling the larger kernels costs more than they save. */
const FEW_ENTRIES = 1024;

/** So is a whole matrix of up to so many, which stays in the cache, if no rounding is being simulated. */
const CACHED_ENTRIES = 15_000;

/** A pivot that has cancelled to this many unit roundoffs of the entries above it is only rounding error. */
export const NOISE = 8;

/** After such a pivot, the others that were chosen with it are used only if their multipliers are at most this. */
export const LARGEST_MULTIPLIER = 4;

/** Replaces the product that updates the Schur complement, which is most of the work. */
interface TrailingUpdate<T> {
  /** How many columns are eliminated in the field of A between two updates. */
  readonly panel: number;
  /** C ← C − L · U */
  subtract(C: Matrix<T>, L: Matrix<T>, U: Matrix<T>): void;
}

/** One trailing update that is due: C ← C − L · U. The three are views of the matrix. */
interface PendingUpdate<T> {
  readonly C: Matrix<T>;
  readonly L: Matrix<T>;
  readonly U: Matrix<T>;
}

/** The two ways to run one elimination. */
interface Eliminator<T> {
  /** Takes the steps that are left after so many were taken on all columns. */
  from(taken: number): Exchanges;
  byPanels(panel: number): Generator<PendingUpdate<T>, Exchanges, void>;
}

/** The steps of one elimination of A, which share its record of exchanges. */
function elimination<T>(
  A: Matrix<T>,
  strategy: PivotStrategy<T>,
  observe?: Observer<T>,
  rows: Int32Array = newIndices(Math.min(A.rows, A.cols)),
): Eliminator<T> {
  const { field, rows: m } = A, steps = Math.min(m, A.cols);
  const width = Math.min(strategy.width, A.cols), leaf = width * Math.ceil(LEAF / width);
  let cols: Int32Array | undefined, cancelledIn = -1;
  const columns = (from: number, to: number): Matrix<T> => A.block(0, from, m, to - from);

  /** Step k, on the columns before `end`. */
  function step(k: number, end: number): void {
    const pivot = A.get(k, k), below = A.block(k + 1, k, m - k - 1, 1);
    if (!isFiniteIn(field, pivot)) throw overflowIn(field, `Pivot ${k} of the LU factorization`, k);
    if (!isZero(field, pivot)) map(below, "div", A.block(k, k, 1, 1));
    else if (!isZero(field, maxAbs(below))) {
      throw new BreakdownError(
        `Pivot ${k} of the LU factorization is zero in ${field.name}, above entries that are not: ` +
          'use pivoting: "partial"',
        k,
      );
    }
    const schurComplement = A.block(k + 1, k + 1, m - k - 1, end - k - 1);
    subtractProduct(schurComplement, below, A.block(k, k + 1, 1, end - k - 1));
    observe?.(schurComplement, k + 1);
  }

  /** U₁₂ ← L₁₁⁻¹ · A₁₂, for steps `start` to `done` and columns `middle` to `end`. Returns the update that is then due. */
  function solveBlockRow(
    start: number,
    done: number,
    middle: number,
    end: number,
  ): PendingUpdate<T> {
    const size = done - start, U = A.block(start, middle, size, end - middle);
    substitute(A.block(start, start, size, size), "lower", U, true);
    const C = A.block(done, middle, m - done, end - middle);
    return { C, L: A.block(done, start, m - done, size), U };
  }

  /**
   * Whether to use pivot k, which was chosen with others at step `first`. If a column depends on those
   * before it, the strategy chose by rounding errors that differ from ours, so its later pivots may be poor.
   */
  function isUsable(first: number, k: number): boolean {
    const pivot = A.get(k, k), above = maxAbs(A.block(first, k, k - first, 1));
    if (isZero(field, pivot)) return false;
    if (ratio(field, pivot, above) <= NOISE * field.unitRoundoff) cancelledIn = first;
    return cancelledIn !== first ||
      ratio(field, maxAbs(A.block(k, k, m - k, 1)), pivot) <= LARGEST_MULTIPLIER;
  }

  /**
   * The steps from k to `next`, whose pivots are in place, on the columns before `end`. It stops at an
   * unusable pivot after step `first`, and returns the step that it reached.
   */
  function takeSteps(first: number, k: number, next: number, end: number): number {
    if (observe || next - k <= LEAF) {
      while (k < next && (k === first || isUsable(first, k))) step(k++, end);
      return k;
    }
    const middle = (k + next) >> 1, reached = takeSteps(first, k, middle, middle);
    const { C, L, U } = solveBlockRow(k, reached, middle, end);
    subtractProduct(C, L, U);
    return reached < middle ? reached : takeSteps(first, middle, next, end);
  }

  /** The base of the recursion: chooses pivots and eliminates, within the columns from `start` to `end`. */
  function unblocked(start: number, end: number, done = 0): void {
    const panel = columns(start, end);
    const fitsKernel = strategy === PARTIAL && !observe && start < steps && done === 0;
    const taken = fitsKernel && eliminatePanel(panel.block(start, 0), rows, start);
    for (let k = start + (taken || done); k < Math.min(end, steps);) {
      const seen = Math.min(width - k % width, end - k);
      const choice = strategy.choose(A.block(k, k, m - k, seen), k), next = k + choice.rows.length;
      recordExchanges(rows, k, choice.rows);
      swapRows(panel, rows, k, next);
      if (choice.cols) {
        recordExchanges(cols ??= rows.map((_, j) => j), k, choice.cols);
        swapRows(A.transpose(), cols, k, next);
      }
      k = takeSteps(k, k, next, end);
      // The exchanges of the pivots that were not used are taken back.
      for (let t = next - 1; t >= k; t--) {
        swapRows(panel, rows, t, t + 1);
        if (!cols) continue;
        swapRows(A.transpose(), cols, t, t + 1);
        cols[t] = t;
      }
    }
  }

  /** As `solveBlockRow`, for all the steps of the columns before `middle`, and with their exchanges. */
  function exchangeAndSolve(start: number, middle: number, end: number): PendingUpdate<T> {
    const done = Math.min(middle, steps);
    swapRows(columns(middle, end), rows, start, done);
    return solveBlockRow(start, done, middle, end);
  }

  /** Toledo's recursion: factor the left half, update the right half, factor that, and exchange rows on the left. */
  function recursive(start: number, end: number): void {
    const small = end - start <= leaf || (end - start) * (m - start) <= FEW_ENTRIES;
    if (small || start >= steps) return unblocked(start, end);
    const middle = start + leaf * Math.ceil((Math.min(end, steps) - start) / (2 * leaf));
    if (middle >= end) return unblocked(start, end);

    recursive(start, middle);
    const { C, L, U } = exchangeAndSolve(start, middle, end);
    subtractProduct(C, L, U);
    recursive(middle, end);
    swapRows(columns(start, middle), rows, Math.min(middle, steps), Math.min(end, steps));
  }

  const factor = observe ? unblocked : recursive;

  return {
    from(taken) {
      if (taken > 0) unblocked(0, A.cols, taken);
      else factor(0, A.cols);
      return { rows, cols };
    },
    *byPanels(panel) {
      const stride = width * Math.ceil(panel / width);
      for (let start = 0; start < steps; start += stride) {
        const end = Math.min(start + stride, A.cols), done = Math.min(end, steps);
        factor(start, end);
        swapRows(columns(0, start), rows, start, done);
        if (end < A.cols) yield exchangeAndSolve(start, end, A.cols);
        observe?.(A.block(start, end, done - start));
        observe?.(A.block(done, end), done);
      }
      return { rows, cols };
    },
  };
}

/**
 * As `eliminate`, but right-looking, `panel` columns at a time. It yields each trailing update, which
 * its driver must do before it goes on, and holds no workspace in between. The strategy must have a
 * finite width.
 */
export function eliminateByPanels<T>(
  A: Matrix<T>,
  strategy: PivotStrategy<T>,
  panel: number,
  observe?: Observer<T>,
): Generator<PendingUpdate<T>, Exchanges, void> {
  return elimination(A, strategy, observe).byPanels(panel);
}

/**
 * Overwrites A with L (below the diagonal, whose ones are left out) and U, where P · A · Q = L · U.
 *
 * @param observe Is called with each whole Schur complement, which rules out blocking. With an
 * `update` the panels remain, and it is called with each part as that changes.
 * @param update Makes the elimination right-looking, a panel at a time, and does its products.
 */
export function eliminate<T>(
  A: Matrix<T>,
  strategy: PivotStrategy<T>,
  observe?: Observer<T>,
  update?: TrailingUpdate<T>,
): Exchanges {
  if (!update) {
    const isCached = A.rows * A.cols <= CACHED_ENTRIES && isHardware(A.field);
    const rows = newIndices(Math.min(A.rows, A.cols));
    const taken = isCached && strategy === PARTIAL && !observe ? eliminatePanel(A, rows, 0) : 0;
    return taken === rows.length ? { rows } : elimination(A, strategy, observe, rows).from(taken);
  }
  const updates = elimination(A, strategy, observe).byPanels(update.panel);
  for (;;) {
    const { done, value } = updates.next();
    if (done) return value;
    update.subtract(value.C, value.L, value.U);
  }
}

// From the options to an elimination.

/** Columns updated at a time, so that the product is still in the cache when it is subtracted. */
const BAND = 256;

/**
 * The product that the option `update` stands for: section 7.3 of Higham and Mary, "Mixed precision
 * algorithms in numerical linear algebra".
 */
export function trailingUpdate<T>(
  field: Field<T>,
  options: UpdateOptions,
  strategy: PivotStrategy<T>,
): TrailingUpdate<T> {
  const plan = productPlan(field, options, "update", ["panel"]), { panel = 32 } = options;
  checkCount(panel, "panel", 1);
  if (strategy.width === Infinity) {
    throw new TypeError(
      "update needs pivots that are chosen within a panel, but this strategy searches the whole " +
        'Schur complement: use pivoting: "partial"',
    );
  }
  return {
    panel,
    subtract(C, L, U) {
      for (let j = 0; j < C.cols; j += BAND) {
        const width = Math.min(BAND, C.cols - j), band = U.block(0, j, U.rows, width);
        withWorkspace(() => {
          const product = plannedProduct(L, band, plan, field);
          if (!plan.scaling && !allFinite(product)) {
            const { name } = plan.low ?? plan.accumulate;
            throw new OverflowError(`A trailing update from ${name} overflowed: leave scaling on`);
          }
          map(C.block(0, j, C.rows, width), "sub", product);
        });
      }
    },
  };
}

/** Throws unless `pivoting` is a valid option. */
export function checkPivoting<T>(pivoting: Pivoting<T>): void {
  methodOf(pivoting, eliminate);
}

/** The strategy that `pivoting` stands for, for a caller that needs one triangular L. */
export function pivotStrategy<T>(pivoting: Pivoting<T>): Strategy<T> {
  const method = methodOf(pivoting, eliminate);
  if ("choose" in method) return method;
  throw new TypeError(
    'Pairwise and parallel pivoting give no triangular L, which is needed here: use "tournament"',
  );
}

/** The pivot rows that partial pivoting takes, in order. Overwrites A with its factors. */
export function pivotRows<T>(A: Matrix<T>): number[] {
  return partialPivotRows(A, eliminate);
}

/** The checked options of one factorization. */
interface Plan<T> {
  readonly method: Strategy<T> | Reduction;
  readonly update?: TrailingUpdate<T>;
}

function planOf<T>(field: Field<T>, { pivoting = "partial", update }: LuOptions<T>): Plan<T> {
  if (update === undefined) return { method: methodOf(pivoting, eliminate) };
  const method = pivotStrategy(pivoting);
  return { method, update: trailingUpdate(field, update, method) };
}

/** Overwrites W with its factors, and throws if they overflow. */
function factorInPlace<T>(
  W: Matrix<T>,
  { method, update }: Plan<T>,
  observe?: Observer<T>,
): Exchanges {
  const exchanges = "choose" in method
    ? eliminate(W, method, observe, update)
    : reduce(W, method, eliminate, observe);
  checkNoOverflow(W, "the LU factors");
  return exchanges;
}

/** Overwrites W with its factors. Returns what makes a solver of them, or of a copy in any field. */
export function luInPlace<T>(W: Matrix<T>, options: LuOptions<T> = {}): Unpack {
  const exchanges = factorInPlace(W, planOf(W.field, options));
  return (LU) => new LuFactors(LU, exchanges);
}

// The factors and the result.

/** Solves with the matrix that an elimination overwrote, or with a copy of it in any field. */
export class LuFactors<T> extends PackedFactors<T> {
  readonly #LU: Matrix<T>;
  readonly #exchanges: Exchanges;
  readonly #productForm?: ProductForm<T>;

  constructor(LU: Matrix<T>, exchanges: Exchanges) {
    super(LU);
    this.#LU = LU;
    this.#exchanges = exchanges;
    this.#productForm = exchanges.productForm?.(LU.field);
  }

  solveInPlace(B: Matrix<T>, transposed: boolean): void {
    if (this.#productForm) return this.#productForm.solveInPlace(this.#LU, B, transposed);
    const { rows, cols } = this.#exchanges, LU = transposed ? this.#LU.transpose() : this.#LU;
    const before = transposed ? cols : rows, after = transposed ? rows : cols;
    if (before) swapRows(B, before);
    substitute(LU, "lower", B, !transposed);
    substitute(LU, "upper", B, transposed);
    if (after) unswapRows(B, after);
  }

  /** A new matrix that holds L. */
  lower(): Matrix<T> {
    if (this.#productForm) return this.#productForm.lower();
    const columns = this.#LU.block(0, 0, this.#LU.rows, this.#exchanges.rows.length);
    const L = keepTriangle(columns.clone(), "lower");
    fill(L.diagonal(), this.field.one);
    return L;
  }

  determinant(): T {
    return this.scaledDeterminant(0);
  }

  /** The determinant, times 2^shift. */
  scaledDeterminant(shift: number): T {
    const { field } = this, odd = this.#isOdd();
    const product = productOf(field, valuesOf(this.#LU.diagonal()), [], shift);
    return odd && product !== field.zero ? field.neg(product) : product;
  }

  logDeterminant(): LogDeterminant<T> {
    const { field } = this, sign = this.#isOdd() ? field.neg(field.one) : field.one;
    return logOfProduct(field, [sign, ...valuesOf(this.#LU.diagonal())]);
  }

  /** Whether the exchanges turn the sign of the determinant. Throws if there is no determinant. */
  #isOdd(): boolean {
    this.#checkSquare();
    const { rows, cols = [] } = this.#exchanges;
    return [...rows, ...cols].filter((other, k) => other !== k % rows.length).length % 2 > 0;
  }

  checkInvertible(): void {
    this.#checkSquare();
    const k = zeroOnDiagonal(this.#LU);
    if (k < 0) return;
    throw zeroPivot(this.field, k, `pivot ${k} is zero, so column ${k} depends on those before it`);
  }

  #checkSquare(): void {
    if (this.#LU.rows === this.#LU.cols) return;
    throw new TypeError(
      mustBe("The factored matrix", "square for this", shapeOf(this.#LU)),
    );
  }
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
  /**
   * The sign of the determinant and the logarithm of its size, which is rounded once into the field.
   * It serves where `determinant` would overflow or underflow.
   */
  logDeterminant(): LogDeterminant<T>;
}

/** The largest entry of A, of any stage, and of the stages between panels. */
interface Largest<T> {
  initial: T;
  overall?: T;
  betweenPanels?: T;
}

/** Forms L, U and the rest only when they are asked for. */
class LuResult<T> extends LuFactors<T> implements Lu<T>, Widenable {
  #L?: Matrix<T>;
  #U?: Matrix<T>;
  readonly #LU: Matrix<T>;
  readonly #exchanges: Exchanges;
  readonly #largest: Largest<T>;
  readonly #summary?: PivotSummary;

  constructor(LU: Matrix<T>, exchanges: Exchanges, largest: Largest<T>, summary?: PivotSummary) {
    super(LU, exchanges);
    this.#LU = LU;
    this.#exchanges = exchanges;
    this.#largest = largest;
    this.#summary = summary;
  }

  widened<S>(field: Field<S>): LuFactors<S> {
    return new LuFactors(this.#LU.to(field), this.#exchanges);
  }

  get L(): Matrix<T> {
    return this.#L ??= this.lower();
  }

  get U(): Matrix<T> {
    const { length } = this.#exchanges.rows;
    return this.#U ??= keepTriangle(this.#LU.block(0, 0, length).clone(), "upper");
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
    return this.#growthTo(this.#largest.overall ?? maxAbs(this.U));
  }

  get blockGrowthFactor(): number | undefined {
    const { betweenPanels } = this.#largest;
    return betweenPanels === undefined ? undefined : this.#growthTo(betweenPanels);
  }

  get exchanges(): Lu<T>["exchanges"] {
    return this.#summary?.exchanges;
  }

  get completeFrom(): number | undefined {
    return this.#summary?.completeFrom;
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
  const { field } = A, { trackGrowth = false } = options, plan = planOf(field, options);
  const { method } = plan, { width } = method;
  checkFlag(trackGrowth, "trackGrowth");
  const largest: Largest<T> = { initial: field.zero };
  let exchanges!: Exchanges;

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
    exchanges = factorInPlace(W, plan, trackGrowth ? observe : undefined);
  });
  return new LuResult(LU, exchanges, largest, "choose" in method ? method.summary?.() : undefined);
}
