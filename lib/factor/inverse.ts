// The inverse, the determinant and the condition number of a square matrix. Each comes from an
// elimination, of the equilibrated matrix Â where that of A itself would lose accuracy or range.

import { isFiniteIn, isZero, log2Abs, powerBelow, ratio, widerField } from "../field/mod.ts";
import {
  addProduct,
  allFinite,
  argmax,
  changedCopy,
  checkChoice,
  checkCount,
  checkFinite,
  checkOptions,
  checkSquare,
  divide,
  entry,
  extremes,
  fill,
  isMatrixLike,
  keepTriangle,
  log2Max,
  log2Norm,
  map,
  Matrix,
  maxAbs,
  norm,
  rowSums,
  scratchCopy,
  scratchZeros,
  setEntry,
  shiftEntries,
  subtractProduct,
  swapRows,
  unswapRows,
  withWorkspace,
} from "../matrix/mod.ts";
import {
  equilibrated,
  isSafeUnscaled,
  type Scaling,
  scalingOf,
  withEquilibration,
} from "./equilibration.ts";
import { checkNoOverflow, overflowIn, SingularMatrixError, zeroPivot } from "./errors.ts";
import { eliminate, lu, LuFactors } from "./lu/lu.ts";
import { PARTIAL } from "./lu/strategies.ts";
import { estimateNorm1 } from "./norm_estimate.ts";
import { substitute, zeroOnDiagonal } from "./triangular.ts";

/** The options of {@linkcode inverse}. */
export interface InverseOptions {
  /**
   * `"lu"`, the default, inverts U and solves with L. `"gauss-jordan"` sweeps panels of columns in
   * place, and `"recursive-gauss-jordan"` sweeps each panel in halves. All take 2n³ operations, with
   * partial pivoting.
   */
  readonly method?: "lu" | "gauss-jordan" | "recursive-gauss-jordan";
  /** The columns of a Gauss-Jordan panel. The default is 240, and 1 is unblocked. */
  readonly blockSize?: number;
}

// Inversion as LAPACK does it: factor P · A = L · U, invert U, and solve X · L = U⁻¹.

/** Overwrites the upper triangle of a nonempty U with its inverse. */
function invertUpper<T>(U: Matrix<T>): void {
  const { field, rows: n } = U, half = n >> 1;
  if (n === 1) return setEntry(U, 0, 0, field.div(field.one, entry(U, 0, 0)));
  const U11 = U.block(0, 0, half, half), U12 = U.block(0, half, half), U22 = U.block(half, half);
  substitute(U11, "upper", map(U12, "neg", U12));
  substitute(U22.transpose(), "lower", U12.transpose());
  invertUpper(U11);
  invertUpper(U22);
}

/** Overwrites A with its inverse, in 2n³ operations. */
function invertByLu<T>(A: Matrix<T>): void {
  if (A.rows === 0) return;
  const exchanges = eliminate(A, PARTIAL);
  new LuFactors(checkNoOverflow(A, "the LU factors"), exchanges).checkInvertible();
  withWorkspace(() => {
    const L = scratchCopy(A);
    invertUpper(keepTriangle(A, "upper"));
    substitute(L.transpose(), "upper", A.transpose(), true);
  });
  unswapRows(A.transpose(), exchanges.rows);
}

// Inversion in place by Gauss-Jordan elimination with row pivoting: equations 3 and 5 of Köhler and
// Saak, "Frequency scaling and energy efficiency regarding the Gauss-Jordan elimination scheme on
// OpenPower 8". The pivots are sought down the whole panel, and not only in its diagonal block.

/** A panel that is not halved is swept in strips of the next of these widths, which stay in the caches. */
const STRIPS = [60, 12, 3, 1];

/**
 * Overwrites A with its inverse, in 2n³ operations.
 *
 * @param blockSize The columns of a panel. With 1 this is the unblocked method.
 * @param recursive Whether a panel is swept in halves, and not in strips.
 */
function invertByGaussJordan<T>(A: Matrix<T>, blockSize: number, recursive: boolean): void {
  const { field, rows: n } = A, pivots = new Int32Array(n);

  /** Turns column k into H = [−a₁₂; 1; −a₃₂] / a₂₂. */
  function pivotOn(k: number): void {
    const column = A.column(k);
    pivots[k] = k + argmax(column.block(k, 0));
    const pivot = entry(swapRows(column, pivots, k, k + 1), k, 0);
    if (!isFiniteIn(field, pivot)) throw overflowIn(field, `Pivot ${k} of the inversion`, k);
    if (isZero(field, pivot)) throw zeroPivot(field, k);
    setEntry(column, k, 0, field.neg(field.one));
    divide(column, field.neg(pivot));
  }

  /** Applies the steps of the panel H, which starts at column k, to other columns. */
  function applyPanel(H: Matrix<T>, k: number, others: Matrix<T>): void {
    if (others.cols === 0) return;
    const pivotRows = swapRows(others, pivots, k, k + H.cols).block(k, 0, H.cols);
    withWorkspace(() => {
      const kept = scratchCopy(pivotRows);
      fill(pivotRows, field.zero);
      addProduct(others, H, kept);
    });
  }

  function sweep(start: number, end: number, width: number): void {
    for (let k = start; k < end; k += width) {
      const size = Math.min(width, end - k), H = A.block(0, k, n, size);
      const next = recursive ? Math.ceil(size / 2) : STRIPS.find((strip) => strip < size);
      if (size === 1) pivotOn(k);
      else sweep(k, k + size, next!);
      applyPanel(H, k, A.block(0, start, n, k - start));
      applyPanel(H, k, A.block(0, k + size, n, end - k - size));
    }
  }

  sweep(0, n, blockSize);
  // A⁻¹ = (P · A)⁻¹ · P
  unswapRows(A.transpose(), pivots);
}

// From the inverse of the equilibrated Â to that of A.

/** log₂ of the largest |xᵢⱼ| · 2^exponent(i, j). */
function log2Largest<T>(X: Matrix<T>, exponent: (i: number, j: number) => number): number {
  let most = -Infinity;
  for (let j = 0; j < X.cols; j++) {
    for (let i = 0; i < X.rows; i++) {
      most = Math.max(most, log2Abs(X.field, entry(X, i, j)) + exponent(i, j));
    }
  }
  return most;
}

/** About Â⁻¹ − X, from a residual in a wider field. */
function errorOf<T>(scaled: Matrix<T>, X: Matrix<T>): Matrix<unknown> {
  const wide = widerField(X.field), Y = X.to(wide);
  const residual = subtractProduct(Matrix.identity(wide, X.rows), scaled.to(wide), Y);
  return addProduct(Matrix.zeros(wide, X.rows, X.rows), Y, residual);
}

/** Overwrites X, the inverse of `scaled`, with A⁻¹. */
function scaleInverseBack<T>(X: Matrix<T>, scaled: Matrix<T>, scaling: Scaling): Matrix<T> {
  const { field } = X, { rows, cols } = scaling;
  const exponent = (i: number, j: number): number => -cols[i] - rows[j];
  const size = log2Largest(X, exponent);
  // The scales may lift an entry that is nothing but rounding error above all the others.
  const lift = log2Largest(X, () => 0) - extremes(rows).least - extremes(cols).least - size;
  const halfTheBits = -Math.log2(field.unitRoundoff) / 2, exposed = lift > halfTheBits;
  if (exposed && !(log2Largest(errorOf(scaled, X), exponent) < size - halfTheBits / 2)) {
    throw new SingularMatrixError(
      `The rows and columns of the matrix differ so much in size that rounding errors in ` +
        `${field.name} swamp its inverse. Use a wider field, or scale them and invert that`,
    );
  }
  // Checked beforehand too, since the field may saturate.
  if (size > Math.log2(field.largest ?? Infinity)) throw overflowIn(field, "The inverse");
  return checkNoOverflow(shiftEntries(X, exponent), "the inverse");
}

function inverterFor(options: InverseOptions): <T>(A: Matrix<T>) => void {
  checkOptions(options, ["method", "blockSize"], "inverse");
  const { method = "lu" } = options, recursive = method === "recursive-gauss-jordan";
  checkChoice(method, ["lu", "gauss-jordan", "recursive-gauss-jordan"], "method");
  if (method === "lu") {
    if (options.blockSize === undefined) return invertByLu;
    throw new TypeError(
      'blockSize has no use with LU: leave it out, or use the method "gauss-jordan"',
    );
  }
  const { blockSize = 240 } = options;
  checkCount(blockSize, "blockSize", 1);
  return (A) => invertByGaussJordan(A, blockSize, recursive);
}

/** ‖ |X| |A| ‖∞, which the scaling of A's rows does not change. */
function skeelCondition<T>(A: Matrix<T>, X: Matrix<T>): number {
  return withWorkspace(() => {
    // Taking out half of A's exponent keeps both the row sums and the product in range.
    const { field } = A, half = powerBelow(field, field.sqrt(maxAbs(A)));
    const sums = rowSums(divide(scratchCopy(A), half));
    const sizes = map(scratchCopy(X), "abs", X);
    const product = addProduct(scratchZeros(field, A.rows, 1), sizes, sums);
    return 2 ** (log2Max(product) + log2Abs(field, half));
  });
}

/** A⁻¹ as a new matrix, unless no digit of it could be trusted. */
function checkedInverse<T>(A: Matrix<T>, invert: (A: Matrix<T>) => void): Matrix<T> {
  const { field } = A;
  const X = changedCopy(A, (W) => {
    invert(W);
    checkNoOverflow(W, "the inverse");
  });
  if (field.unitRoundoff === 0) return X;
  // A matrix that is only badly scaled, by rows or by columns, has an inverse that can be trusted.
  let condition = skeelCondition(A, X);
  if (!(condition * field.unitRoundoff < 1)) {
    condition = skeelCondition(A.transpose(), X.transpose());
  }
  if (condition * field.unitRoundoff < 1) return X;
  throw new SingularMatrixError(
    `The matrix is singular to the precision of ${field.name}: its condition number is about ` +
      `${condition.toPrecision(2)}. Use a wider field, or lu(A).inverse() to get the result anyway`,
  );
}

/**
 * The inverse, in the field of A. Rows and columns of very different size are scaled first. To solve
 * a system, `solve` is faster and more accurate.
 *
 * @throws {SingularMatrixError} If A is singular to working precision, so that no digit of the
 * result could be trusted. `lu(A).inverse()` skips that check.
 * @throws {OverflowError} If the result, or a step toward it, does not fit in the field.
 *
 * @example
 * ```ts
 * import { fp64, inverse, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[2, 1], [1, 1]]);
 * assertEquals(inverse(A).toArray(), [[1, -1], [-1, 2]]);
 * assertEquals(inverse(A, { method: "gauss-jordan" }).toArray(), [[1, -1], [-1, 2]]);
 * ```
 */
export function inverse<T>(A: Matrix<T>, options: InverseOptions = {}): Matrix<T> {
  checkSquare(A, "A");
  const invert = inverterFor(options);
  checkFinite(A, "A");
  return soundInverse(A, () => checkedInverse(A, invert), invert);
}

/** The inverse that `plain` gives of a finite A where that is sound, and else the one from Â. */
export function soundInverse<T>(
  A: Matrix<T>,
  plain: () => Matrix<T>,
  invert: (A: Matrix<T>) => void = invertByLu,
): Matrix<T> {
  return withEquilibration<T, Matrix<T>>(A, {
    inverting: true,
    plain,
    scaled(scaling) {
      const W = equilibrated(A, scaling);
      return scaleInverseBack(checkedInverse(W, invert), W, scaling);
    },
    // Both as they stand, and as inverses of Â, where the small entries count too.
    agree(plain, scaled, share, { rows, cols }) {
      const gap = map(plain.clone(), "sub", scaled);
      return [() => 0, (i: number, j: number) => cols[i] + rows[j]].every((exponent) =>
        log2Largest(gap, exponent) <= log2Largest(scaled, exponent) + Math.log2(share)
      );
    },
  });
}

// The determinant and the condition number.

/** Throws if a function of one matrix got a second. The index that `list.map` passes there is fine. */
function checkOneMatrix(name: string, second: unknown): void {
  if (!isMatrixLike(second)) return;
  throw new TypeError(`${name} takes one matrix, but it was given two: call it once for each`);
}

/**
 * The determinant, by LU in the field of A. Rows and columns of very different size are scaled first,
 * so nothing overflows or underflows unless the result does.
 *
 * @throws {OverflowError} If the result is too large for the field.
 *
 * @example
 * ```ts
 * import { determinant, fp64, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(determinant(Matrix.from(fp64, [[2, 1], [4, 5]])), 6);
 * ```
 */
export function determinant<T>(A: Matrix<T>): T {
  checkSquare(A, "A");
  checkOneMatrix("determinant", arguments[1]);
  checkFinite(A, "A");
  const { field } = A;
  let leastPivot = 1;
  return withEquilibration<T, T>(A, {
    inverting: false,
    plain: () => lu(A).determinant(),
    scaled(scaling) {
      const W = equilibrated(A, scaling), exchanges = eliminate(W, PARTIAL);
      const shift = [...scaling.rows, ...scaling.cols].reduce((a, b) => a + b);
      for (let k = 0; k < A.rows; k++) {
        leastPivot = Math.min(leastPivot, ratio(field, W.get(k, k), field.one));
      }
      return new LuFactors(checkNoOverflow(W, "the LU factors"), exchanges).scaledDeterminant(
        shift,
      );
    },
    // An exact zero stands if a pivot of Â is mere rounding error.
    agree: (plain, scaled, share) =>
      (isZero(field, plain) && leastPivot <= share) ||
      ratio(field, field.sub(plain, scaled), scaled) <= share,
  });
}

/** ‖A‖₁ ‖A⁻¹‖₁ from all the entries of Â⁻¹, since those of A⁻¹ may span more than the field. */
function scaledCondition<T>(A: Matrix<T>, scaling: Scaling): number {
  const { field, rows: n } = A, { rows, cols } = scaling, size = log2Norm(A, "one");
  const W = equilibrated(A, scaling), X = Matrix.identity(field, n);
  const factors = new LuFactors(W, eliminate(W, PARTIAL));
  if (zeroOnDiagonal(W) >= 0) return Infinity;
  factors.solveInPlace(X, false);
  if (!allFinite(X)) return Infinity;
  return rows.reduce((largest, row, j) => {
    const term = (col: number, i: number): number =>
      2 ** (size + log2Abs(field, X.get(i, j)) - col - row);
    return Math.max(largest, cols.map(term).reduce((a, b) => a + b));
  }, 0);
}

/**
 * The condition number ‖A‖₁ ‖A⁻¹‖₁, from an LU factorization in the field of A. Up to order 16 it is
 * exact but for rounding. Above, it is Higham and Tisseur's estimate, which is rarely half the truth.
 * It is Infinity if a pivot is zero or A⁻¹ overflows. Near 1 / `unitRoundoff`, unless the sizes of
 * the rows or columns explain it, it only says that the field cannot tell A from a singular matrix.
 *
 * @example
 * ```ts
 * import { conditionEstimate, fp64, Matrix } from "@mixfield/linalg";
 * import { assertAlmostEquals } from "@std/assert";
 *
 * assertAlmostEquals(conditionEstimate(Matrix.from(fp64, [[2, 1], [1, 1]])), 9);
 * ```
 */
export function conditionEstimate<T>(A: Matrix<T>): number {
  checkSquare(A, "A");
  checkOneMatrix("conditionEstimate", arguments[1]);
  const { field } = A, unit = powerBelow(field, checkFinite(A, "A"));
  if (A.rows === 0) return 1;
  const scaling = scalingOf(A);
  return withWorkspace(() => {
    if (scaling && !isSafeUnscaled(A, scaling, true)) return scaledCondition(A, scaling);
    const W = divide(scratchCopy(A), unit), size = 2 ** log2Abs(field, norm(W, "one"));
    const factors = new LuFactors(W, eliminate(W, PARTIAL));
    const inverseNorm = zeroOnDiagonal(W) >= 0
      ? Infinity
      : estimateNorm1(field, A.rows, (X, transposed) => factors.solveInPlace(X, transposed));
    // A field that saturates holds an overflow at its largest number.
    const fits = inverseNorm < (field.largest ?? Infinity) / (2 * A.rows);
    return fits || !scaling ? size * inverseNorm : scaledCondition(A, scaling);
  });
}
