// The QR factorization: its options, the way from each method to Q and R, and its result. The methods
// themselves are in the files beside this one.

import { type AnyField, checkField, type Field, log2Abs, ratio } from "../../field/mod.ts";
import {
  addProduct,
  changedCopy,
  checkChoice,
  checkFinite,
  checkMatrix,
  checkOptions,
  checkSameField,
  copyInto,
  describe,
  Inspectable,
  keepTriangle,
  map,
  Matrix,
  maxAbs,
  norm,
  permutationOf,
  scaleIntoRange,
  scratch,
  scratchCopy,
  scratchZeros,
  shapeOf,
  unswapRows,
  withWorkspace,
} from "../../matrix/mod.ts";
import { BreakdownError, checkNoOverflow, scaleBack, SingularMatrixError } from "../errors.ts";
import { roundingLevel, type Truncation, wantsPivoting } from "../factors.ts";
import { checkRounds } from "../spectral/condensed.ts";
import { substitute } from "../triangular.ts";
import {
  accumulateReflectors,
  applyReflectors,
  householderQr,
  type NormMethod,
  ORDERS,
} from "./householder.ts";
import {
  choleskyQr,
  classicalGramSchmidt,
  modifiedGramSchmidt,
  project,
  type QrFields,
  singularValueQr,
} from "./orthogonalize.ts";
import { pivotedQr } from "./pivoted.ts";

/** The options of {@linkcode qr}. Pivoting and `full` are for Householder's method alone. */
export interface QrOptions {
  /**
   * The methods differ in ‖I − Qᵀ · Q‖, for a unit roundoff u and a condition number κ. It is about
   * u for `"householder"` (the default) and `"cgs2"` (classical Gram-Schmidt twice), κu for `"mgs"`
   * (modified Gram-Schmidt), and κ²u for `"cgs"` (classical), `"cholesky"` (Cholesky QR) and
   * `"svqr"` (singular value QR).
   */
  readonly method?: "householder" | "cgs" | "mgs" | "cgs2" | "cholesky" | "svqr";
  /**
   * A wider field for the inner products of `"householder"` without pivoting, or for Aᵀ · A and its
   * factorization in `"cholesky"` and `"svqr"`.
   */
  readonly accumulate?: AnyField;
  /** A narrower field for Q = A · R⁻¹ in `"cholesky"` and `"svqr"`. */
  readonly low?: AnyField;
  /**
   * The order in which the squares in a column's norm are added. `"pairwise"`, the default, halves a
   * column until its parts are too short to stagnate. `"recursive"` adds from the first entry to the
   * last, as textbooks do. Inner products, and so all sums in Aᵀ · A, are recursive either way.
   */
  readonly order?: "recursive" | "pairwise";
  /** `"column"` takes the longest column that is left. `rank` and `tolerance` imply it. */
  readonly pivoting?: "none" | "column";
  /** Stop after this many columns. */
  readonly rank?: number;
  /** Stop once ‖A · P − Q · R‖ ≤ `tolerance` · ‖A‖ in the Frobenius norm, but for rounding errors. */
  readonly tolerance?: number;
  /** Make Q square, and give R rows of zeros to match. The default is false. */
  readonly full?: boolean;
}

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

// The two ways to hold the Q of a QR factorization.

/** A matrix Q with orthonormal columns. Products change their argument, and are temporary matrices. */
interface QFactor<T> {
  readonly rows: number;
  readonly cols: number;
  /** Q as a new, ordinary matrix. */
  form(): Matrix<T>;
  /** Q · B */
  times(B: Matrix<T>): Matrix<T>;
  /** Qᵀ · B */
  transposeTimes(B: Matrix<T>): Matrix<T>;
  /** Qᵀ · B as least squares needs it, where Q may be short of orthogonal. */
  coordinates(B: Matrix<T>): Matrix<T>;
}

/** The first `cols` columns of a product of reflectors. */
function implicitQ<T>(
  V: Matrix<T>,
  taus: readonly T[],
  cols: number,
  accumulate?: AnyField,
): QFactor<T> {
  const { field, rows } = V;
  function transposeTimes(B: Matrix<T>): Matrix<T> {
    applyReflectors(V, taus, B, true, accumulate);
    return B.block(0, 0, cols);
  }
  return {
    rows,
    cols,
    form() {
      const Q = Matrix.zeros(field, rows, cols);
      return withWorkspace(() =>
        copyInto(Q, accumulateReflectors(V, taus, scratch(field, rows, cols), accumulate))
      );
    },
    times(B) {
      const X = scratchZeros(field, rows, B.cols);
      copyInto(X.block(0, 0, cols), B);
      applyReflectors(V, taus, X, false, accumulate);
      return X;
    },
    transposeTimes,
    coordinates: transposeTimes,
  };
}

/** The columns of Q. */
function explicitQ<T>(Q: Matrix<T>): QFactor<T> {
  const { field, rows, cols } = Q;
  return {
    rows,
    cols,
    form: () => Q.clone(),
    times: (B) => addProduct(scratchZeros(field, rows, B.cols), Q, B),
    transposeTimes: (B) => addProduct(scratchZeros(field, cols, B.cols), Q.transpose(), B),
    // One column at a time, which makes modified Gram-Schmidt a stable solver (Björck, "Solving
    // linear least squares problems by Gram-Schmidt orthogonalization").
    coordinates(B) {
      const C = scratch(field, cols, B.cols);
      for (let k = 0; k < cols; k++) {
        withWorkspace(() => copyInto(C.row(k), project(scratchCopy(Q.column(k)), B)));
      }
      return C;
    },
  };
}

// Each method of `qr`, from a checked matrix to its factors.

/** The options of `qr` that say how its sums are taken. */
interface QrArithmetic extends QrFields {
  readonly order?: keyof typeof ORDERS;
}

/** A · P = Q · R */
interface QrParts<T> {
  readonly basis: QFactor<T>;
  readonly R: Matrix<T>;
  /** The exchanges of columns, one for each step taken. Undefined without pivoting. */
  readonly pivots?: Int32Array;
}

/** How much an entry can grow under reflectors: to twice its column's norm, and then by rounding. */
export function reflectorGrowth(rows: number): number {
  return 4 * Math.sqrt(rows);
}

/** Householder QR, with column pivoting if `stop` is given, even if it is empty. */
function byReflectors<T>(
  A: Matrix<T>,
  full: boolean,
  { accumulate, order = "pairwise" }: QrArithmetic,
  stop?: Truncation,
): QrParts<T> {
  let taus: T[] = [], pivots: Int32Array | undefined, e = 0;
  const V = changedCopy(A, (W) => {
    e = scaleIntoRange(W, checkFinite(W, "A"), reflectorGrowth(A.rows));
    if (stop) ({ taus, pivots } = pivotedQr(W, stop, ORDERS[order]));
    else taus = householderQr(W, accumulate, ORDERS[order]);
  });
  const k = taus.length, R = Matrix.zeros(A.field, full ? A.rows : k, A.cols);
  keepTriangle(copyInto(R.block(0, 0, k), V.block(0, 0, k)), "upper");
  scaleBack(checkNoOverflow(R, "R"), e, "R");
  // A factorization that stopped early must not keep all of A alive.
  const reflectors = k < A.cols ? V.block(0, 0, A.rows, k).clone() : V;
  return { basis: implicitQ(reflectors, taus, R.rows, accumulate), R, pivots };
}

/** Overwrites A with Q, and a zero R with its triangle. */
type Orthogonalizer = <T>(
  A: Matrix<T>,
  R: Matrix<T>,
  fields: QrFields,
  normMethod: NormMethod,
) => void;

/** The methods that form Q as they go. */
export const ORTHOGONALIZERS: Record<"cgs" | "mgs" | "cgs2" | "cholesky" | "svqr", Orthogonalizer> =
  {
    cgs: (A, R, _, normMethod) => classicalGramSchmidt(A, R, false, normMethod),
    mgs: (A, R, _, normMethod) => modifiedGramSchmidt(A, R, normMethod),
    cgs2: (A, R, _, normMethod) => classicalGramSchmidt(A, R, true, normMethod),
    cholesky: choleskyQr,
    svqr: singularValueQr,
  };

/**
 * C ← Q⁻¹ · X for a square Q and a zero C, using up X. One product with Qᵀ would leave an error as
 * large as Q's loss of orthogonality, so it is repeated on what is left.
 */
function expandInQ<T>(Q: Matrix<T>, X: Matrix<T>, C: Matrix<T>): void {
  const { field } = Q, log2Left = (): number => log2Abs(field, norm(X));
  const goal = log2Left() + Math.log2(field.unitRoundoff);
  for (let left = log2Left(); left > goal;) {
    withWorkspace(() => map(C, "add", project(Q, X)));
    const before = left;
    left = log2Left();
    if (!(left <= Math.max(before - 1, goal))) {
      throw new BreakdownError(
        `The first ${Q.cols} columns of this wide matrix give a Q that is too far from orthogonal ` +
          `in ${field.name} to express the others: use method: "householder" or "cgs2"`,
        Q.cols,
      );
    }
  }
}

/** QR by a method that forms Q as it goes. */
function byOrthogonalizing<T>(
  A: Matrix<T>,
  method: keyof typeof ORTHOGONALIZERS,
  options: QrArithmetic,
): QrParts<T> {
  // The methods that go through Aᵀ · A take no norms, and need columns of like size.
  const normMethod =
    ORDERS[method === "cholesky" || method === "svqr" ? "pairwise" : options.order ?? "pairwise"];
  const { field, rows: m, cols: n } = A, k = Math.min(m, n), R = Matrix.zeros(field, k, n);
  const changed = changedCopy(A, (W) => {
    checkFinite(W, "A");
    if (k === 0) return;
    const exponents = Array.from({ length: n }, (_, j) => normMethod.scale(W.column(j)));
    const Q = W.block(0, 0, m, k), S = scratchZeros(field, k, n);
    ORTHOGONALIZERS[method](Q, S.block(0, 0, k, k), options, normMethod);
    if (n > k) expandInQ(Q, W.block(0, k), S.block(0, k));
    checkNoOverflow(Q, "Q");
    checkNoOverflow(S, "R");
    exponents.forEach((e, j) => scaleBack(S.column(j), e, `Column ${j} of R`));
    copyInto(R, S);
  });
  return { basis: explicitQ(changed.block(0, 0, m, k)), R };
}

/** Runs `product` on a temporary copy of B that is safe from overflow. Its result is temporary. */
function inRange<T>(B: Matrix<T>, product: (X: Matrix<T>) => Matrix<T>): Matrix<T> {
  const X = scratchCopy(B), e = scaleIntoRange(X, checkFinite(X, "B"), reflectorGrowth(B.rows));
  const Y = checkNoOverflow(product(X), "the product with Q");
  scaleBack(Y, e, "The product with Q");
  return Y;
}

/** What `qr` returns. */
class QrResult<T> extends Inspectable implements Qr<T> {
  /** A solver that takes this as a preconditioner rounds its vectors into this field. */
  readonly field: Field<T>;
  readonly R: Matrix<T>;
  #Q?: Matrix<T>;
  readonly #basis: QFactor<T>;
  readonly #pivots?: Int32Array;

  constructor({ basis, R, pivots }: QrParts<T>) {
    super();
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

  override inspected(): string {
    return describe(this);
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
class PivotedQrResult<T> extends QrResult<T> implements PivotedQr<T> {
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

function checkFields(field: AnyField, options: QrOptions, pivoted: boolean): void {
  const { method = "householder", accumulate, low } = options;
  const byGram = method === "cholesky" || method === "svqr";
  if (low !== undefined) {
    checkField(low, "low");
    if (!byGram) {
      throw new TypeError(`low needs method: "cholesky" or "svqr", but it is "${method}"`);
    }
  }
  if (accumulate === undefined) return;
  checkField(accumulate, "accumulate");
  if (!byGram && (method !== "householder" || pivoted)) {
    throw new TypeError(
      'accumulate needs method: "cholesky", "svqr", or "householder" without pivoting',
    );
  }
  // The factors 2 admit the same format in another rounding mode, and the same exponents.
  const reaches = 2 * (accumulate.largest ?? Infinity) >= (field.largest ?? 0);
  if (accumulate.unitRoundoff > 2 * field.unitRoundoff || !reaches) {
    throw new RangeError(
      `accumulate must have at least the precision and range of ${field.name}, but it is ` +
        `${accumulate.name}: use a wider field, or convert A with .to(field)`,
    );
  }
}

/**
 * The QR factorization with column pivoting, which reveals the rank of A and can stop early.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, qr } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[1, 2, 3], [4, 5, 6], [7, 8, 9]]);
 * const { Q, rank, columnOrder } = qr(A, { tolerance: 1e-12 });
 * assertEquals([rank, Q.cols, columnOrder], [2, 2, [2, 0, 1]]);
 * ```
 */
export function qr<T>(
  A: Matrix<T>,
  options: QrOptions & ({ pivoting: "column" } | { rank: number } | { tolerance: number }),
): PivotedQr<T>;
/**
 * The QR factorization in the field of A, which may have any shape and rank.
 *
 * @throws {OverflowError} If R does not fit in the field.
 * @throws {BreakdownError} If the columns are too close to dependent for Cholesky QR or, in a wide
 * matrix, for `"cgs"` or `"mgs"`.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, qr } from "@mixfield/linalg";
 * import { assertAlmostEquals } from "@std/assert";
 *
 * const factors = qr(Matrix.from(fp64, [[3], [4]]));
 * assertAlmostEquals(factors.R.get(0, 0), -5);
 * assertAlmostEquals(factors.solve(Matrix.vector(fp64, [2, 11])).get(0, 0), 2);
 * ```
 */
export function qr<T>(A: Matrix<T>, options?: QrOptions): Qr<T>;
export function qr<T>(A: Matrix<T>, options: QrOptions = {}): Qr<T> {
  checkMatrix(A, "A");
  checkOptions(
    options,
    ["method", "accumulate", "low", "order", "pivoting", "rank", "tolerance", "full"],
    "qr",
  );
  const { method = "householder", order = "pairwise", full = false, tolerance } = options;
  checkChoice(method, ["householder", ...Object.keys(ORTHOGONALIZERS)], "method");
  checkChoice(order, Object.keys(ORDERS), "order");
  const pivoted = wantsPivoting(options, "column");
  checkFields(A.field, options, pivoted);
  if (method === "svqr") checkRounds(options.accumulate ?? A.field, "svqr");

  if (method === "householder") {
    return pivoted
      ? new PivotedQrResult(byReflectors(A, full, { order }, options), tolerance !== undefined)
      : new QrResult(byReflectors(A, full, options));
  }
  if (pivoted || full) {
    throw new TypeError(
      `pivoting, rank, tolerance and full need method: "householder", but it is "${method}"`,
    );
  }
  return new QrResult(byOrthogonalizing(A, method, options));
}

/**
 * M ≈ Q · R, with orthonormal columns in Q and an error of at most 2^floor in the Frobenius norm.
 */
export function rangeOf<T>(M: Matrix<T>, floor: number): { Q: Matrix<T>; R: Matrix<T> } {
  const { field } = M, size = log2Abs(field, norm(M));
  if (size <= floor) return { Q: M.block(0, 0, M.rows, 0), R: M.block(0, 0, 0) };
  const { Q, R, columnOrder } = qr(M, { tolerance: 2 ** (floor - size) });
  const ordered = Matrix.zeros(field, R.rows, R.cols);
  columnOrder.forEach((j, k) => copyInto(ordered.column(j), R.column(k)));
  return { Q, R: ordered };
}
