// The factorization P · A · Pᵀ = L · D · Lᵀ of a symmetric matrix, with 1×1 and 2×2 pivots in D.

import { type AnyField, isFiniteIn, isZero, log2Abs } from "../field/mod.ts";
import {
  addProduct,
  changedCopy,
  checkChoice,
  checkCount,
  checkFinite,
  checkOptions,
  checkSquare,
  checkSymmetric,
  copyInto,
  divide,
  entry,
  fill,
  keepTriangle,
  largestEntry,
  map,
  Matrix,
  maxAbs,
  permutationOf,
  scratch,
  scratchCopy,
  setEntry,
  subtractLowerProduct,
  subtractProduct,
  swapRows,
  tabulate,
  unswapRows,
  withWorkspace,
} from "../matrix/mod.ts";
import { BreakdownError, checkNoOverflow, overflowIn, zeroPivot } from "./errors.ts";
import {
  type Factorization,
  type LogDeterminant,
  logOfProduct,
  PackedFactors,
  productOf,
} from "./factors.ts";
import { exchangeSymmetric, substitute } from "./triangular.ts";

/** The options of {@linkcode ldlt}. */
export interface LdltOptions {
  /**
   * - `"bunch-kaufman"`, the default, is stable, though the entries of L have no bound.
   * - `"rook"` searches further, and keeps them below 2.8.
   * - `"tile"` is Bunch-Kaufman within diagonal tiles of order `blockSize`, 250 by default.
   * - `"none"` takes the diagonal as it comes, and works by tiles if it is given a `blockSize`.
   *
   * The last two can be unstable, or break down.
   */
  readonly pivoting?:
    | "bunch-kaufman"
    | "rook"
    | "tile"
    | "none"
    | { readonly kind: "bunch-kaufman" | "rook" }
    | { readonly kind: "tile" | "none"; readonly blockSize?: number };
}

/** How many eigenvalues of a symmetric matrix have each sign. */
export interface Inertia {
  /** Those above zero. */
  readonly positive: number;
  /** Those below zero. */
  readonly negative: number;
  /** Those that are exactly zero. */
  readonly zero: number;
}

/** The factorization P · A · Pᵀ = L · D · Lᵀ of a symmetric matrix. */
export interface Ldlt<T> extends Factorization<T> {
  /** Lower triangular with ones on the diagonal. */
  readonly L: Matrix<T>;
  /** Symmetric and block diagonal, with blocks of order 1 and 2. */
  readonly D: Matrix<T>;
  /** Row i of L · D · Lᵀ is row `rowOrder[i]` of A. */
  readonly rowOrder: number[];
  /** The same as `rowOrder`. */
  readonly columnOrder: number[];
  /** Whether a pivot is exactly zero. */
  readonly singular: boolean;
  /** The inertia of D. It is that of A, but for eigenvalues as small as the rounding errors. */
  readonly inertia: Inertia;
  /**
   * The sign of the determinant and the logarithm of its size, which is rounded once into the field.
   * It serves where `determinant` would overflow or underflow.
   */
  logDeterminant(): LogDeterminant<T>;
}

// The rules that choose a pivot.

/** A column of the Schur complement, which must not be changed. Indices start at its corner. */
interface Candidate<T> {
  readonly index: number;
  readonly values: Matrix<T>;
}

/**
 * Chooses the next pivot from the columns that it asks for, each at the price of a product. The
 * pivot is one column, or two whose 2×2 block has a negative determinant.
 */
type SymmetricPivotRule = <T>(column: (index: number) => Candidate<T>) => Candidate<T>[];

/** log₂ of the threshold that gives the least bound on growth. */
const ALPHA = /* @__PURE__ */ (() => Math.log2((1 + Math.sqrt(17)) / 8))();

/**
 * Algorithm A of Bunch and Kaufman, "Some stable methods for calculating inertia and solving
 * symmetric linear systems". It compares logarithms, since λ² may be out of range.
 */
function bunchKaufman<T>(column: (index: number) => Candidate<T>): Candidate<T>[] {
  const first = column(0), { field } = first.values, size = (x: T): number => log2Abs(field, x);
  const { i, value } = largestEntry(first.values.block(1, 0));
  const corner = size(first.values.get(0, 0)), lambda = size(value), r = i + 1;
  if (isZero(field, value) || corner >= ALPHA + lambda) return [first];

  const other = column(r), { values } = other;
  // λ is in this column too, but may have been rounded differently there.
  const sigma = Math.max(
    lambda,
    size(maxAbs(values.block(0, 0, r))),
    size(maxAbs(values.block(r + 1, 0))),
  );
  if (corner + sigma >= ALPHA + 2 * lambda) return [first];
  return size(values.get(r, 0)) >= ALPHA + sigma ? [other] : [first, other];
}

/** The largest entry of a column off the diagonal: its row, and log₂ of its size. */
function offDiagonal<T>({ index, values }: Candidate<T>): { row: number; size: number } {
  const [above, below] = [values.block(0, 0, index), values.block(index + 1, 0)].map(largestEntry);
  const [a, b] = [above, below].map(({ value }) => log2Abs(values.field, value));
  return a >= b ? { row: above.i, size: a } : { row: index + 1 + below.i, size: b };
}

/**
 * The bounded rule of Ashcraft, Grimes and Lewis, "Accurate symmetric indefinite linear equation
 * solvers". It walks to an entry that is the largest off the diagonal in both its row and its column.
 */
function rook<T>(column: (index: number) => Candidate<T>): Candidate<T>[] {
  let previous: { candidate: Candidate<T>; size: number } | undefined;
  for (let index = 0;;) {
    const candidate = column(index), { values } = candidate, { row, size } = offDiagonal(candidate);
    // An entry that two columns share may have been rounded differently in each.
    const largest = Math.max(size, previous?.size ?? -Infinity);
    if (!(log2Abs(values.field, values.get(index, 0)) < ALPHA + largest)) return [candidate];
    if (previous && (row === previous.candidate.index || size <= previous.size)) {
      return [previous.candidate, candidate];
    }
    previous = { candidate, size };
    index = row;
  }
}

/** The rules, by the names that `pivoting` takes. */
export const SYMMETRIC_PIVOT_RULES = {
  "bunch-kaufman": bunchKaufman,
  rook,
  tile: bunchKaufman,
  none: (column) => [column(0)],
} as const satisfies Record<string, SymmetricPivotRule>;

// A 2×2 pivot [a b; b c], held in the upper triangle of its block. It is used as b · [a/b 1; 1 c/b],
// so that no product of two entries can overflow.

/** b, a/b, c/b, and the determinant over b². */
function scaledPair<T>(E: Matrix<T>): { b: T; first: T; second: T; determinant: T } {
  const { field } = E, b = entry(E, 0, 1);
  const first = field.div(entry(E, 0, 0), b), second = field.div(entry(E, 1, 1), b);
  return { b, first, second, determinant: field.sub(field.mul(first, second), field.one) };
}

/** X ← X · E⁻¹, for an X with two columns. */
function divideByPair<T>(X: Matrix<T>, E: Matrix<T>): void {
  const { field } = E, { b, first, second, determinant } = scaledPair(E);
  withWorkspace(() => {
    const adjugate = fill(scratch(field, 2, 2), field.neg(field.one));
    setEntry(adjugate, 0, 0, second);
    setEntry(adjugate, 1, 1, first);
    const Y = divide(scratchCopy(X), b);
    divide(addProduct(fill(X, field.zero), Y, adjugate), determinant);
  });
}

// Symmetric elimination in panels. Within a panel the Schur complement stands for A − L · Wᵀ, where
// W = L · D, and a column of it is formed only when the pivot rule asks for it.

/** Columns between two updates of the Schur complement, or one more if a 2×2 pivot ends them. */
const PANEL = 48;

/** The choices that `eliminateSymmetric` made. */
interface SymmetricPivots {
  /** At step k, row and column k were exchanged with row and column `exchanges[k]`. */
  readonly exchanges: Int32Array;
  /** The first index of each 2×2 pivot. */
  readonly pairs: readonly number[];
}

/** The error for pivot k, which is zero above entries that are not. */
function needsPivoting(field: AnyField, k: number): BreakdownError {
  return new BreakdownError(
    `Pivot ${k} of the LDLᵀ factorization is zero in ${field.name}, above entries that are ` +
      'not: use pivoting: "bunch-kaufman"',
    k,
  );
}

/**
 * Overwrites the lower triangle of A with L (whose ones are left out) and the diagonal of D, where
 * P · A · Pᵀ = L · D · Lᵀ. The other entry of a 2×2 pivot goes above the diagonal. The rest of the
 * upper triangle is neither read nor changed.
 *
 * @param first The index of A's first row in the matrix that the caller knows.
 */
export function eliminateSymmetric<T>(
  A: Matrix<T>,
  rule: SymmetricPivotRule,
  first = 0,
): SymmetricPivots {
  const { field, rows: n } = A, exchanges = new Int32Array(n), pairs: number[] = [];

  /** Column `index` of the Schur complement at step k, where W has the panel's finished columns. */
  function candidate(W: Matrix<T>, k: number, index: number): Candidate<T> {
    const j = k + index, values = scratch(field, n - k, 1);
    copyInto(values.block(0, 0, index), A.block(j, k, 1, index).transpose());
    copyInto(values.block(index, 0), A.block(j, j, n - j, 1));
    subtractProduct(values, A.block(k, k - W.cols, n - k, W.cols), W.row(j).transpose());
    return { index, values };
  }

  /** Turns the one or two columns of the Schur complement from k on into those of D and L. */
  function eliminate(k: number, columns: Matrix<T>): void {
    const size = columns.cols, E = A.block(k, k, size, size);
    const below = copyInto(A.block(k + size, k, n - k - size, size), columns.block(size, 0));
    copyInto(E.diagonal(), columns.diagonal());
    if (size === 2) {
      pairs.push(k);
      setEntry(E, 0, 1, entry(columns, 1, 0));
      setEntry(E, 1, 0, field.zero);
      divideByPair(below, E);
    } else if (!isZero(field, entry(E, 0, 0))) map(below, "div", E);
    else if (!isZero(field, maxAbs(below))) throw needsPivoting(field, first + k);
    if (!isFiniteIn(field, maxAbs(A.block(k, k, n - k, size)))) {
      throw overflowIn(field, `Column ${first + k} of the LDLᵀ factors`, first + k);
    }
  }

  /** Step k, after `done` columns of the panel. Returns the order of its pivot. */
  function step(W: Matrix<T>, k: number, done: number): number {
    const finished = W.block(0, 0, n, done), chosen = rule((j) => candidate(finished, k, j));
    const columns = W.block(k, done, n - k, chosen.length);
    chosen.forEach(({ index, values }, t) => {
      copyInto(columns.column(t), values);
      // The first exchange moves column 0 away.
      exchanges[k + t] = t === 1 && index === 0 ? exchanges[k] : k + index;
      exchangeSymmetric(A, exchanges, k + t);
    });
    swapRows(W.block(0, 0, n, done + chosen.length), exchanges, k, k + chosen.length);
    eliminate(k, columns);
    return chosen.length;
  }

  withWorkspace(() => {
    const W = scratch(field, n, Math.min(PANEL + 1, n));
    for (let k = 0; k < n;) {
      const start = k;
      while (k < Math.min(start + PANEL, n)) k += withWorkspace(() => step(W, k, k - start));
      const L = A.block(k, start, n - k, k - start);
      subtractLowerProduct(A.block(k, k), L, W.block(k, 0, n - k, k - start).transpose());
    }
  });
  return { exchanges, pairs };
}

// LDLᵀ by tiles: Algorithm 2.2.1 of Baboulin, "Fast and reliable solutions for numerical linear
// algebra solvers in high-performance computing". A pivot never leaves its diagonal tile.

/** X ← X · D⁻¹ for the D of a factored tile, whose first index in the whole matrix is `first`. */
function divideByPivots<T>(
  X: Matrix<T>,
  tile: Matrix<T>,
  pairs: readonly number[],
  first: number,
): void {
  const { field } = X;
  for (let k = 0; k < tile.rows; k++) {
    if (pairs.includes(k)) {
      divideByPair(X.block(0, k, X.rows, 2), tile.block(k, k, 2, 2));
      k++;
    } else if (!isZero(field, tile.get(k, k))) map(X.column(k), "div", tile.block(k, k, 1, 1));
    else if (!isZero(field, maxAbs(X.column(k)))) throw needsPivoting(field, first + k);
  }
}

/** As `eliminateSymmetric`, with the rule applied to one diagonal tile of order `size` at a time. */
function eliminateByTiles<T>(
  A: Matrix<T>,
  rule: SymmetricPivotRule,
  size: number,
): SymmetricPivots {
  const n = A.rows, exchanges = new Int32Array(n), pairs: number[] = [];
  for (let k = 0; k < n; k += size) {
    const width = Math.min(size, n - k), end = k + width;
    const tile = A.block(k, k, width, width), below = A.block(end, k, n - end, width);
    const own = eliminateSymmetric(tile, rule, k);
    exchanges.set(own.exchanges.map((i) => k + i), k);
    pairs.push(...own.pairs.map((i) => k + i));
    swapRows(A.block(k, 0, width, k), own.exchanges);
    if (end === n) break;

    substitute(tile, "lower", swapRows(below.transpose(), own.exchanges), true);
    withWorkspace(() => {
      const LD = scratchCopy(below);
      divideByPivots(below, tile, own.pairs, k);
      subtractLowerProduct(A.block(end, end), below, LD.transpose());
    });
  }
  return { exchanges, pairs };
}

// From the options to the result.

const TILE = 250;

/** Checks the pivoting, and gives its name and the order of its tiles, if it has any. */
export function symmetricPivoting(
  { pivoting = "bunch-kaufman" }: LdltOptions,
): { kind: keyof typeof SYMMETRIC_PIVOT_RULES; blockSize?: number } {
  const given = typeof pivoting === "object" && pivoting !== null ? pivoting : { kind: pivoting };
  const { kind } = given, tiled = kind === "tile" || kind === "none";
  checkChoice(kind, Object.keys(SYMMETRIC_PIVOT_RULES), "The pivoting of LDLᵀ");
  checkOptions(given, tiled ? ["kind", "blockSize"] : ["kind"], `"${kind}" pivoting`);
  const { blockSize = kind === "tile" ? TILE : undefined } = given as { blockSize?: number };
  if (blockSize !== undefined) checkCount(blockSize, "blockSize", 1);
  return { kind, blockSize };
}

/** Overwrites W as `eliminateSymmetric` does, in the way that the options ask for. */
export function ldltInPlace<T>(W: Matrix<T>, options: LdltOptions): SymmetricPivots {
  const { kind, blockSize } = symmetricPivoting(options), rule = SYMMETRIC_PIVOT_RULES[kind];
  const pivots = blockSize ? eliminateByTiles(W, rule, blockSize) : eliminateSymmetric(W, rule);
  checkNoOverflow(W, "the LDLᵀ factors");
  return pivots;
}

/** Solves with the matrix that `eliminateSymmetric` overwrote. */
export class LdltFactors<T> extends PackedFactors<T> {
  readonly #LD: Matrix<T>;
  readonly #pivots: SymmetricPivots;
  /** The 1×1 pivots in their places, with ones where a 2×2 pivot is. */
  readonly #singles: Matrix<T>;

  constructor(LD: Matrix<T>, pivots: SymmetricPivots) {
    super(LD);
    this.#LD = LD;
    this.#pivots = pivots;
    const paired = new Set(pivots.pairs.flatMap((k) => [k, k + 1])), { field } = LD;
    this.#singles = tabulate(field, LD.rows, 1, (k) => paired.has(k) ? field.one : LD.get(k, k));
  }

  solveInPlace(B: Matrix<T>): void {
    const LD = this.#LD, { exchanges, pairs } = this.#pivots;
    swapRows(B, exchanges);
    substitute(LD, "lower", B, true);
    map(B, "div", this.#singles);
    for (const k of pairs) divideByPair(B.block(k, 0, 2).transpose(), LD.block(k, k, 2, 2));
    substitute(LD.transpose(), "upper", B, true);
    unswapRows(B, exchanges);
  }

  determinant(): T {
    return productOf(this.field, this.determinantTerms());
  }

  /** Numbers whose product is the determinant. */
  determinantTerms(): T[] {
    const ofPairs = this.#pivots.pairs.flatMap((k) => {
      const { b, determinant } = scaledPair(this.#LD.block(k, k, 2, 2));
      return [b, b, determinant];
    });
    return [...this.singles(), ...ofPairs];
  }

  checkInvertible(): void {
    const { field } = this, k = this.singles().findIndex((pivot) => isZero(field, pivot));
    if (k >= 0) throw zeroPivot(field, k);
  }

  /** The 1×1 pivots in their places, with ones where a 2×2 pivot is. */
  protected singles(): T[] {
    return Array.from({ length: this.#LD.rows }, (_, k) => this.#singles.get(k, 0));
  }
}

/** Forms L, D and the rest only when they are asked for. */
class LdltResult<T> extends LdltFactors<T> implements Ldlt<T> {
  #L?: Matrix<T>;
  #D?: Matrix<T>;
  readonly #LD: Matrix<T>;
  readonly #pivots: SymmetricPivots;

  constructor(LD: Matrix<T>, pivots: SymmetricPivots) {
    super(LD, pivots);
    this.#LD = LD;
    this.#pivots = pivots;
  }

  logDeterminant(): LogDeterminant<T> {
    return logOfProduct(this.field, this.determinantTerms());
  }

  get L(): Matrix<T> {
    if (this.#L === undefined) {
      this.#L = keepTriangle(this.#LD.clone(), "lower");
      fill(this.#L.diagonal(), this.field.one);
    }
    return this.#L;
  }

  get D(): Matrix<T> {
    if (this.#D === undefined) {
      const LD = this.#LD, D = this.#D = Matrix.zeros(this.field, LD.rows, LD.rows);
      copyInto(D.diagonal(), LD.diagonal());
      for (const k of this.#pivots.pairs) {
        setEntry(D, k, k + 1, LD.get(k, k + 1));
        setEntry(D, k + 1, k, LD.get(k, k + 1));
      }
    }
    return this.#D;
  }

  get rowOrder(): number[] {
    return permutationOf(this.#pivots.exchanges, this.#LD.rows);
  }

  get columnOrder(): number[] {
    return this.rowOrder;
  }

  get singular(): boolean {
    return this.inertia.zero > 0;
  }

  get inertia(): Inertia {
    const { field } = this, signs = this.singles().map((pivot) => field.compare(pivot, field.zero));
    // A 2×2 pivot has one eigenvalue of each sign.
    const negative = signs.filter((sign) => sign < 0).length + this.#pivots.pairs.length;
    const zero = signs.filter((sign) => sign === 0).length;
    return { positive: signs.length - negative - zero, negative, zero };
  }
}

/**
 * The LDLᵀ factorization of a symmetric matrix, definite or not, in its field. It takes no square
 * roots. The lower triangle is used, and the upper one may differ from it only as rounding would
 * explain. A singular matrix is factored too, and marked.
 *
 * @throws {OverflowError} If the factors do not fit in the field.
 * @throws {BreakdownError} If `"none"` or `"tile"` is left with a zero pivot above other entries.
 *
 * @example
 * ```ts
 * import { fp32, ldlt, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const factors = ldlt(Matrix.from(fp32, [[0, 2], [2, 0]]));
 * assertEquals(factors.inertia, { positive: 1, negative: 1, zero: 0 });
 * assertEquals(factors.solve(Matrix.vector(fp32, [2, 6])).toArray(), [[3], [1]]);
 * ```
 */
export function ldlt<T>(A: Matrix<T>, options: LdltOptions = {}): Ldlt<T> {
  checkSquare(A, "A");
  checkOptions(options, ["pivoting"], "ldlt");
  let pivots!: SymmetricPivots;
  const LD = changedCopy(A, (W) => {
    checkSymmetric(W, checkFinite(W, "A"), "A");
    pivots = ldltInPlace(W, options);
  });
  return new LdltResult(LD, pivots);
}
