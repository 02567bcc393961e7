// Norms for scaling and for error reports. They are kept as logarithms, which no field's range
// limits.
import { type AnyField, fp64, isHardware, log2Abs, topExponent } from "../field/mod.ts";
import {
  absolute,
  addProduct,
  allFinite,
  divide,
  dot,
  fill,
  HIGHEST,
  log2Norm,
  map,
  Matrix,
  maxAbs,
  norm,
  reshaped,
  rowSums,
  scale,
  scratchCopy,
  scratchIn,
  scratchZeros,
  shortNumber,
  SparseMatrix,
  tabulate,
  withValues,
  withWorkspace,
} from "../matrix/mod.ts";

/** The most terms of one inner product in `sumOfSquares`, so that fp32 keeps enough digits. */
const LONGEST_SUM = 1 << 13;

/** Σ aᵢⱼ² in one pass, for a hardware field and columns without gaps. The squares may leave the range. */
function sumOfSquares(A: Matrix<unknown>): number {
  const count = A.rows * A.cols;
  let sum = 0;
  for (let start = 0; start < count; start += LONGEST_SUM) {
    const length = Math.min(LONGEST_SUM, count - start);
    const x = new Matrix(reshaped(A, A.offset + start, length, 1, 1, length));
    sum += dot(x, x) as number;
  }
  return sum;
}

/** log₂ of the Frobenius norm. The copy that `log2Norm` makes is spared where it can be. */
export function log2Size(A: Matrix<unknown>): number {
  const { smallestNormal = 0, unitRoundoff } = A.field;
  if (isHardware(A.field) && A.rowStride === 1 && A.colStride === A.rows) {
    const sum = sumOfSquares(A), lostToUnderflow = A.rows * A.cols * smallestNormal;
    if (sum * unitRoundoff > lostToUnderflow && sum < Infinity) return Math.log2(sum) / 2;
  }
  const size = log2Abs(A.field, norm(A));
  const inRange = size > Math.log2(smallestNormal) && size < topExponent(A.field) - 1;
  return inRange ? size : log2Norm(A, "frobenius");
}

/** The quotient of two sizes that are given as logarithms. 0 / 0 is 0. */
export function share(part: number, whole: number): number {
  return part === -Infinity ? 0 : 2 ** (part - whole);
}

/**
 * The e for which a matrix of norm 2^size, divided by 2^e, sits halfway up the range of a narrow
 * `field`. That leaves room above for sketches, and below for the small entries of a residual.
 */
export function excessOver(field: AnyField, size: number): number {
  const level = Math.floor(Math.min(HIGHEST, topExponent(field)) / 2);
  return Number.isFinite(size) ? Math.ceil(size) - level : 0;
}

/** log₂ √(Σ 4^size): the norm of a whole, from those of its parts. */
export function log2Hypot(sizes: readonly number[]): number {
  const top = Math.max(...sizes);
  if (!Number.isFinite(top)) return top;
  return top + Math.log2(sizes.reduce((sum, size) => sum + 4 ** (size - top), 0)) / 2;
}

/** log₂ of the norm of a matrix, from its product with Gaussian vectors. */
export function log2Estimate(product: Matrix<unknown>): number {
  return log2Size(product) - Math.log2(product.cols) / 2;
}

// The bounds behind `valueErrors`: on 2-norms, and on how far a basis is from orthonormal. They
// never compute in a simulated field, since that would advance its random stream and its counts.

/** The sum of a small matrix over the processes that share the rows of a tall one. */
export type Total = (terms: Matrix<number>) => Matrix<number>;

/** The chance that a bound from Gaussian probes fails is below this, whatever the matrix. */
const RISK = 1e-4;
/** The entries that are converted to fp64 at a time. */
const BAND_ENTRIES = 1 << 17;
/** Steps of the power method on |A|ᵀ · |A|, for a sparse A. */
const SHARPENINGS = 3;
/** Covers the rounding errors of a sum of absolute values in fp64. */
const SLACK = 1 + 2 ** -24;

/** Xᵀ · Y in fp64. */
export function plainInner(X: Matrix<unknown>, Y: Matrix<unknown>): Matrix<number> {
  const C = Matrix.zeros(fp64, X.cols, Y.cols), height = Math.ceil(BAND_ENTRIES / (X.cols || 1));
  for (let i = 0; i < X.rows; i += height) {
    const band = (M: Matrix<unknown>): Matrix<number> =>
      scratchIn(M.block(i, 0, Math.min(height, X.rows - i)), fp64);
    withWorkspace(() => {
      const left = band(X);
      addProduct(C, left.transpose(), Y === X ? left : band(Y));
    });
  }
  return C;
}

/**
 * Bounds the largest eigenvalue of a small nonzero Gram matrix, which it overwrites, as the k-th root of
 * ‖Gᵏ‖ in the Frobenius norm. With k = 256 that is at most 1% too high up to order 32, and far
 * cheaper than `eigh`.
 */
function largestEigenvalue(G: Matrix<number>): number {
  let log2Bound = 0;
  for (let k = 1;; k *= 2) {
    const size = log2Size(G);
    log2Bound += size / k;
    if (k === 256) return SLACK * 2 ** log2Bound;
    G = addProduct(scratchZeros(fp64, G.rows, G.rows), divide(G, 2 ** size), G);
  }
}

/**
 * Bounds ‖M‖₂, given M · G for a standard Gaussian G with p columns that M knows nothing of. For the
 * first right singular vector v, ‖M · G‖₂ ≥ ‖M‖₂ · ‖vᵀ · G‖, and ‖vᵀ · G‖² is χ² with p degrees of
 * freedom. By Chernoff's bound that is below p · t with a chance of at most (t · e^(1 − t))^(p/2).
 */
export function probedNorm(MG: Matrix<unknown>, total: Total = (terms) => terms): number {
  const p = MG.cols;
  if (p === 0) return Infinity;
  let t = 0;
  for (let step = 0; step < 20; step++) t = RISK ** (2 / p) * Math.exp(t - 1);
  return withWorkspace(() => {
    const Y = scratchCopy(MG, fp64), size = total(tabulate(fp64, 1, 1, () => maxAbs(Y))).get(0, 0);
    if (!(size > 0 && size < Infinity)) return size === 0 ? 0 : Infinity;
    return size * Math.sqrt(largestEigenvalue(total(plainInner(divide(Y, size), Y))) / (p * t));
  });
}

/** Bounds ‖Uᵀ · U − I‖₂. From fp64 up it is too small to matter, and is not measured. */
export function skewOf(U: Matrix<unknown>): number {
  const u = U.field.unitRoundoff;
  if (u <= fp64.unitRoundoff) return 8 * (Math.sqrt(U.rows) + U.cols) * u;
  const D = map(plainInner(U, U), "sub", Matrix.identity(fp64, U.cols));
  return Math.sqrt(norm(plainInner(D, D)));
}

/** The sums of |aᵢⱼ| along each row as fp64 numbers, or slightly more. */
export function plainRowSums(A: Matrix<unknown>): Matrix<number> {
  if (isHardware(A.field)) {
    // This spares a conversion. The sums are raised by the most that rounding can have taken.
    const sums = withWorkspace(() => rowSums(A).to(fp64));
    if (allFinite(sums)) return scale(sums, Math.exp(2 * A.cols * A.field.unitRoundoff));
  }
  const sums = Matrix.zeros(fp64, A.rows, 1), width = Math.ceil(BAND_ENTRIES / A.rows);
  for (let j = 0; j < A.cols && A.rows > 0; j += width) {
    const band = A.block(0, j, A.rows, Math.min(width, A.cols - j));
    withWorkspace(() => map(sums, "add", rowSums(scratchIn(band, fp64))));
  }
  return sums;
}

/** Bounds the 2-norm of a symmetric matrix, from its `plainRowSums`. */
export const gershgorin = (sums: Matrix<number>): number => SLACK * maxAbs(sums);

/**
 * Bounds ‖A‖₂ by Schur's test. It is Infinity for an A without stored entries, and for a dense A whose
 * first row and column show that the bound would not be below `useful`.
 */
export function normCeiling(A: unknown, isSymmetric: boolean, useful: number): number {
  if (A instanceof Matrix) {
    const [across, down] = [A.row(0).transpose(), A.column(0)].map((x) => norm(x.to(fp64), "one"));
    if (Math.sqrt(across) * Math.sqrt(down) >= useful) return Infinity;
    const rows = gershgorin(plainRowSums(A));
    if (isSymmetric) return rows;
    return Math.sqrt(rows) * Math.sqrt(gershgorin(plainRowSums(A.transpose())));
  }
  if (!(A instanceof SparseMatrix)) return Infinity;
  const values = A.values.to(fp64), size = maxAbs(values);
  if (!(size > 0 && size < Infinity)) return size === 0 ? 0 : Infinity;
  // For any positive x, ‖A‖₂² is at most the largest (|A|ᵀ · |A| · x)ᵢ / xᵢ.
  const M = absolute(withValues(A, divide(values, size))), least = Matrix.vector(fp64, [2 ** -100]);
  let x = fill(Matrix.zeros(fp64, A.cols, 1), 1);
  for (let step = 1;; step++) {
    const half = M.apply(x), y = isSymmetric ? M.apply(half) : M.applyTransposed(half);
    if (step === SHARPENINGS) return SLACK * size * Math.sqrt(maxAbs(map(y, "div", x)));
    x = map(divide(y, maxAbs(y)), "add", least);
  }
}

/** A bound for a matrix of that order, times 2^exponent, with what underflow can hide. */
export function inCallersScale(
  bound: number,
  exponent: number,
  { smallestNormal = 0, unitRoundoff }: AnyField,
  order: number,
): number {
  const half = Math.trunc(exponent / 2), spacing = 2 * unitRoundoff * smallestNormal;
  const whole = bound * 2 ** half * 2 ** (exponent - half);
  return Number.isNaN(whole) ? Infinity : whole + order * Math.max(spacing, Number.MIN_VALUE);
}

/** The sentence of a message that says how far the values, called `noun`, may be off. */
export function howFarOff(
  noun: string,
  values: Matrix<unknown>,
  errors: readonly number[],
  cure: string,
): string {
  const worst = errors.reduce((most, error) => Math.max(most, error), 0);
  const first = values.field.toNumber(values.get(0, 0));
  const told = `The ${noun} are approximate: the largest, ${shortNumber(first)}, may be off by ` +
    `${shortNumber(errors[0])}, and none by more than ${shortNumber(worst)} (see valueErrors)`;
  return worst > first / 10 ? `${told}. ${cure}` : told;
}
