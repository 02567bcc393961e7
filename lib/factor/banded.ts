// LU and Cholesky factorization of a sparse matrix within its band.

import { converter, type Field } from "../field/mod.ts";
import {
  allFinite,
  checkChoice,
  checkFinite,
  checkOptions,
  checkSparseSquare,
  checkSymmetric,
  copyInto,
  describe,
  entry,
  fill,
  indexOf,
  Matrix,
  reshaped,
  reversed,
  setEntry,
  type SparseMatrix,
  subtractLowerProduct,
  subtractProduct,
  swapRows,
  unswapRows,
  withWorkspace,
  workspaceView,
} from "../matrix/mod.ts";
import { type BandOrdering, bandOrdering, placesIn } from "./band_ordering.ts";
import { choleskyInPlace } from "./cholesky.ts";
import { checkNoOverflow, OverflowError, overflowIn, zeroPivot } from "./errors.ts";
import { type Factorization, PackedFactors, productOf } from "./factors.ts";
import { eliminate } from "./lu/lu.ts";
import { PARTIAL } from "./lu/strategies.ts";
import { substitute, zeroOnDiagonal } from "./triangular.ts";

/** The options of {@linkcode banded}. */
export interface BandedOptions {
  /** `"lu"`, with partial pivoting, is the default. `"cholesky"` needs a third of its memory. */
  readonly factorization?: "lu" | "cholesky";
  /**
   * `"rcm"` is reverse Cuthill-McKee, and `"natural"` the order as given. The default, `"auto"`,
   * takes the one with the narrower band.
   */
  readonly ordering?: "auto" | "rcm" | "natural";
}

/** The factors of a sparse matrix within its band. Right-hand sides keep the matrix's own order. */
export interface Banded<T> extends Factorization<T>, BandOrdering {
  /** Whether a pivot is exactly zero. */
  readonly singular: boolean;
  /**
   * The same factors rounded into another field, in which `solve` then runs.
   *
   * @throws {OverflowError} If they do not fit in it.
   */
  to<U>(field: Field<U>): Banded<U>;
}

// Band storage as in LAPACK, one column of the band in each column of a dense matrix, but with a
// margin of one panel's width on each side. Every block that a panel touches is then a whole
// rectangle, which the dense kernels can take as it lies.

/** The factorizations of a band. */
export type BandMethod = "lu" | "cholesky";

/** Narrow panels cost calls, and wide ones cost memory and work on the zeros of their margins. */
const NARROWEST_PANEL = 8, WIDEST_PANEL = 24;

/** How the factors of a band lie in a `height`×n matrix. */
export class BandLayout {
  readonly n: number;
  /** The number of columns that are eliminated at a time. */
  readonly panel: number;
  /** The rows of the storage. It is n where the band would take more, and the storage is dense. */
  readonly height: number;
  /** The row of the storage that holds the diagonal. */
  readonly #diagonal: number;

  constructor(readonly ordering: BandOrdering, readonly method: BandMethod) {
    const { order, lower, upper } = ordering;
    this.n = order.length;
    this.panel = Math.min(NARROWEST_PANEL * Math.ceil((lower + 1) / NARROWEST_PANEL), WIDEST_PANEL);
    this.#diagonal = method === "lu" ? lower + upper + this.panel - 1 : 0;
    this.height = Math.min(this.#diagonal + lower + this.panel, this.n);
  }

  /** The storage as an n×n matrix. Entries outside the band and its margins alias other entries. */
  square<T>(packed: Matrix<T>): Matrix<T> {
    const { n } = this;
    if (this.height === n) return packed;
    const origin = indexOf(packed, this.#diagonal, 0);
    return new Matrix(reshaped(packed, origin, n, n, 1, packed.colStride - 1));
  }
}

/** For each k, the end of the rows that columns 0 to k reach, and of the columns that such rows do. */
interface Envelope {
  readonly bottoms: Int32Array;
  readonly rights: Int32Array;
}

/** Overwrites `packed` with the reordered A, or its lower triangle, rounded into its own field. */
function loadBand<S, T>(
  packed: Matrix<T>,
  layout: BandLayout,
  A: SparseMatrix<S>,
): Envelope {
  const { n, method } = layout, { starts, columns, values } = A;
  const W = layout.square(fill(packed, packed.field.zero)),
    places = placesIn(layout.ordering.order);
  const round = converter(A.field, packed.field);
  const bottoms = new Int32Array(n), rights = new Int32Array(n);
  for (let row = 0, p = 0; row < n; row++) {
    for (const i = places[row]; p < starts[row + 1]; p++) {
      const j = places[columns[p]];
      if (method === "cholesky" && j > i) continue;
      setEntry(W, i, j, round(entry(values, p, 0)));
      bottoms[j] = Math.max(bottoms[j], i + 1);
      rights[i] = Math.max(rights[i], j + 1);
    }
  }
  for (const ends of [bottoms, rights]) {
    for (let k = 0; k < n; k++) ends[k] = Math.max(ends[k], k + 1, k > 0 ? ends[k - 1] : 0);
  }
  return { bottoms, rights };
}

// Right-looking LU and Cholesky on band storage, a panel at a time. Every entry takes its updates in
// the order of the steps, so a simulated field gives the values of the dense factorization.

/** Steps `start` up to `end`. Their columns of L stop at `bottom`, and their rows of U at `right`. */
export interface Panel {
  readonly start: number;
  readonly end: number;
  readonly bottom: number;
  readonly right: number;
  /** The row exchanges, counted from `start`, if any. They do not reach back into earlier panels. */
  readonly pivots?: Int32Array;
}

/** A panel's block on the diagonal of W, the one below it and the one beside it. */
export function blocksOf<T>(
  W: Matrix<T>,
  { start, end, bottom, right }: Panel,
): [Matrix<T>, Matrix<T>, Matrix<T>] {
  const size = end - start;
  return [
    W.block(start, start, size, size),
    W.block(end, start, bottom - end, size),
    W.block(start, end, size, right - end),
  ];
}

/** Overwrites the band of W with its LU factors, by partial pivoting. A zero pivot is passed over. */
function bandLu<T>(W: Matrix<T>, width: number, { bottoms, rights }: Envelope): Panel[] {
  const panels: Panel[] = [];
  const overflow = (k: number): Error => overflowIn(W.field, `The LU factors, near step ${k},`, k);
  for (let start = 0, right = 0; start < W.rows; start += width) {
    const end = Math.min(start + width, W.rows), bottom = bottoms[end - 1];
    const columns = W.block(start, start, bottom - start, end - start);
    let pivots: Int32Array;
    try {
      pivots = eliminate(columns, PARTIAL).rows;
    } catch (error) {
      throw error instanceof OverflowError ? overflow(start + (error.index ?? 0)) : error;
    }
    // U reaches only as far as the rows that have been pivots, which is often short of the band.
    right = Math.max(right, rights[start + Math.max(...pivots)]);
    const exchanges = pivots.some((row, k) => row !== k);
    const panel = { start, end, bottom, right, pivots: exchanges ? pivots : undefined };

    const [L11, L21, U12] = blocksOf(W, panel);
    if (exchanges) swapRows(W.block(start, end, bottom - start, right - end), pivots);
    substitute(L11, "lower", U12, true);
    if (!allFinite(columns) || !allFinite(U12)) throw overflow(start);
    subtractProduct(W.block(end, end, bottom - end, right - end), L21, U12);
    panels.push(panel);
  }
  return panels;
}

/** Overwrites the lower band of W with its Cholesky factor. */
function bandCholesky<T>(W: Matrix<T>, width: number, { bottoms }: Envelope): Panel[] {
  const panels: Panel[] = [];
  for (let start = 0; start < W.rows; start += width) {
    const end = Math.min(start + width, W.rows), bottom = bottoms[end - 1];
    const panel = { start, end, bottom, right: bottom }, [L11, L21] = blocksOf(W, panel);
    choleskyInPlace(L11, start);
    substitute(L11, "lower", L21.transpose());
    subtractLowerProduct(W.block(end, end, bottom - end, bottom - end), L21, L21.transpose());
    panels.push(panel);
  }
  return panels;
}

// The factors and the result.

/** All of a banded factorization but its numbers. */
interface BandStructure {
  readonly layout: BandLayout;
  readonly panels: readonly Panel[];
  /** The row exchanges that bring a right-hand side into the layout's order. */
  readonly reordering: Int32Array;
}

/** The exchanges with which `swapRows` brings rows into the given order. */
function exchangesFor(order: readonly number[]): Int32Array {
  const holds = Int32Array.from(order.keys()), placeOf = holds.slice();
  return Int32Array.from(order, (row, k) => {
    const place = placeOf[row];
    holds[place] = holds[k];
    placeOf[holds[k]] = place;
    return place;
  });
}

/**
 * Overwrites `packed`, which is `layout.height`×n and column-major, with the factors of A in its own
 * field. For Cholesky, A is taken to be symmetric.
 *
 * @throws {BreakdownError} If LU overflows, or Cholesky meets a pivot that is not positive.
 */
export function factorBand<S, T>(
  packed: Matrix<T>,
  layout: BandLayout,
  A: SparseMatrix<S>,
): BandStructure {
  const envelope = loadBand(packed, layout, A);
  const factor = layout.method === "lu" ? bandLu : bandCholesky;
  const panels = factor(layout.square(packed), layout.panel, envelope);
  return { layout, panels, reordering: exchangesFor(layout.ordering.order) };
}

/** Solves, in A's own order, with the factors from `factorBand` or a copy of them in any field. */
export class BandFactors<T> extends PackedFactors<T> {
  readonly #W: Matrix<T>;
  readonly #structure: BandStructure;

  constructor(packed: Matrix<T>, structure: BandStructure) {
    const W = structure.layout.square(packed);
    super(W);
    this.#W = W;
    this.#structure = structure;
  }

  solveInPlace(B: Matrix<T>, transposed: boolean): void {
    const { layout, panels, reordering } = this.#structure, isLu = layout.method === "lu";
    const rows = (from: number, to: number): Matrix<T> => B.block(from, 0, to - from);
    // Which triangle of the storage, as it lies or transposed, each sweep goes through.
    const downInL = !(isLu && transposed), upInL = !isLu || transposed;

    swapRows(B, reordering);
    for (const panel of panels) {
      const { start, end, bottom, pivots } = panel, [D, L21, U12] = blocksOf(this.#W, panel);
      const below = downInL ? L21 : U12.transpose(), B1 = rows(start, end);
      if (pivots && downInL) swapRows(rows(start, bottom), pivots);
      substitute(downInL ? D : D.transpose(), "lower", B1, isLu && downInL);
      subtractProduct(rows(end, end + below.rows), below, B1);
    }
    for (const panel of panels.toReversed()) {
      const { start, end, bottom, pivots } = panel, [D, L21, U12] = blocksOf(this.#W, panel);
      const beside = upInL ? L21.transpose() : U12, B1 = rows(start, end);
      // Terms come in the order in which the unknowns were found, as in `substitute`.
      const known = new Matrix(reversed(rows(end, end + beside.cols), true, false));
      subtractProduct(B1, new Matrix(reversed(beside, false, true)), known);
      substitute(upInL ? D.transpose() : D, "upper", B1, isLu && upInL);
      if (pivots && upInL) unswapRows(rows(start, bottom), pivots);
    }
    unswapRows(B, reordering);
  }

  determinant(): T {
    const { field } = this, { layout, panels } = this.#structure;
    const pivots = Array.from({ length: layout.n }, (_, k) => this.#W.get(k, k));
    if (layout.method === "cholesky") return productOf(field, pivots.concat(pivots));
    const product = productOf(field, pivots);
    const swaps = panels.flatMap(({ pivots = [] }) => [...pivots].filter((row, k) => row !== k));
    return swaps.length % 2 === 0 || product === field.zero ? product : field.neg(product);
  }

  /** Whether a pivot is exactly zero. */
  get singular(): boolean {
    return zeroOnDiagonal(this.#W) >= 0;
  }

  checkInvertible(): void {
    const k = zeroOnDiagonal(this.#W);
    if (k < 0) return;
    const j = this.#structure.layout.ordering.order[k];
    throw zeroPivot(
      this.field,
      j,
      `the pivot of column ${j} is zero, so that column depends on others`,
    );
  }
}

class BandedResult<T> extends BandFactors<T> implements Banded<T> {
  readonly lower: number;
  readonly upper: number;
  readonly #packed: Matrix<T>;
  readonly #structure: BandStructure;

  constructor(packed: Matrix<T>, structure: BandStructure) {
    super(packed, structure);
    ({ lower: this.lower, upper: this.upper } = structure.layout.ordering);
    this.#packed = packed;
    this.#structure = structure;
  }

  get order(): number[] {
    return this.#structure.layout.ordering.order;
  }

  to<U>(field: Field<U>): Banded<U> {
    const packed = checkNoOverflow(this.#packed.to(field), "the stored band");
    return new BandedResult(packed, this.#structure);
  }

  override inspected(): string {
    return describe(this, "Banded factorization");
  }
}

function storageFor<T>(field: Field<T>, { height, n, ordering }: BandLayout): Matrix<T> {
  try {
    return Matrix.zeros(field, height, n);
  } catch (cause) {
    throw new RangeError(
      `A has ${ordering.lower} diagonals below the main one and ${ordering.upper} above, so its ` +
        `factors take ${height}×${n} entries, which do not fit in memory: use gmres or cg`,
      { cause },
    );
  }
}

/**
 * Reorders a square sparse matrix and factors it within its band, in its field. With b diagonals on
 * each side that takes O(n b²) operations and O(n b) memory. LU marks a singular matrix as `lu` does.
 *
 * @throws {OverflowError} If the LU factors do not fit in the field.
 * @throws {NotPositiveDefiniteError} If Cholesky meets a pivot that is not positive.
 *
 * @example
 * ```ts
 * import { banded, fp16, Matrix, SparseMatrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const S = SparseMatrix.fromDense(Matrix.from(fp16, [[4, 0, 2], [0, 1, 0], [2, 0, 2]]));
 * const factors = banded(S);
 * assertEquals([factors.lower, factors.upper], [1, 1]);
 * assertEquals(factors.solve(Matrix.vector(fp16, [6, 1, 4])).toArray(), [[1], [1], [1]]);
 * ```
 */
export function banded<T>(A: SparseMatrix<T>, options: BandedOptions = {}): Banded<T> {
  checkSparseSquare(A, "A");
  checkOptions(options, ["factorization", "ordering"], "banded");
  const { factorization = "lu", ordering = "auto" } = options;
  checkChoice(factorization, ["lu", "cholesky"], "factorization");
  checkChoice(ordering, ["auto", "rcm", "natural"], "ordering");
  const largest = checkFinite(A, "A");
  if (factorization === "cholesky") checkSymmetric(A, largest, "A");

  const layout = new BandLayout(bandOrdering(A, ordering), factorization);
  const packed = storageFor(A.field, layout);
  return withWorkspace(() => {
    const view = workspaceView(A.field, packed.rows, packed.cols);
    const W = view ? new Matrix(view) : packed, structure = factorBand(W, layout, A);
    return new BandedResult(view ? copyInto(packed, W) : packed, structure);
  });
}
