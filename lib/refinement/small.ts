// What the short ways through `solve` and `leastSquares` share. On a few dozen entries a kernel call
// costs more than a loop, so their norms are taken entry by entry, as plain numbers.
import { type AnyField, exponentOf, isHardware, twoTo } from "../field/mod.ts";
import { type AnyMatrix, entry, setEntry } from "../matrix/mod.ts";

/** The most unknowns, and right-hand sides, of a small problem. Up to here the general way factors in the working field too. */
export const MAX_SMALL_ORDER = 16;
/** A short way needs its rounding errors, times the condition number, to be at most this. */
export const MAX_PERTURBATION = 0.015625;

/**
 * Whether a call may take a short way, which can change last bits: it has no options, and its field is
 * one of the two whose bits are not promised.
 */
export function allowsShortWay(field: AnyField, options: object): boolean {
  if (!isHardware(field) || options?.constructor !== Object) return false;
  for (const _ in options) return false;
  return true;
}

/** xᵢⱼ as a plain number. */
export function numberAt(X: AnyMatrix, i: number, j: number): number {
  const value = entry(X, i, j);
  return typeof value === "number" ? value : X.field.toNumber(value);
}

/** The largest of `count` figures, or NaN if there is one. */
export function worstOf(count: number, figure: (k: number) => number): number {
  let most = 0;
  for (let k = 0; k < count; k++) most = Math.max(most, figure(k));
  return most;
}

/** The ∞-norm of column j, or of its rows from `from` up to `to`. NaN if it has one. */
export function largestIn(X: AnyMatrix, j: number, from = 0, to = X.rows): number {
  let most = 0;
  for (let i = from; i < to; i++) most = Math.max(most, Math.abs(numberAt(X, i, j)));
  return most;
}

/** The 2-norm of the same, with no care for overflow or underflow. */
export function lengthIn(X: AnyMatrix, j: number, from = 0, to = X.rows): number {
  let sum = 0;
  for (let i = from; i < to; i++) sum += numberAt(X, i, j) ** 2;
  return Math.sqrt(sum);
}

/** ‖X‖∞, or ‖diag(divisors)⁻¹ · X‖∞. */
export function rowSumNorm(X: AnyMatrix, divisors?: readonly number[]): number {
  let most = 0;
  for (let i = 0; i < X.rows; i++) {
    let sum = 0;
    for (let j = 0; j < X.cols; j++) sum += Math.abs(numberAt(X, i, j));
    most = Math.max(most, divisors ? sum / divisors[i] : sum);
  }
  return most;
}

/** Divides the rows of X, in fp64 or fp32, by powers of two. */
export function divideRows<M extends AnyMatrix>(X: M, powers: readonly number[]): M {
  for (let j = 0; j < X.cols; j++) {
    for (let i = 0; i < X.rows; i++) setEntry(X, i, j, numberAt(X, i, j) / powers[i]);
  }
  return X;
}

/** Whether products of a few numbers of this size stay far from both ends of the range. */
export function isModerate({ smallestNormal = 0 }: AnyField, size: number): boolean {
  const least = Math.min(size, 1 / size), square = least * least;
  return square * square > smallestNormal;
}

/** A power of two just below the norm of each column, unless one of them is extreme. */
export function scalesOf(
  X: AnyMatrix,
  norm: (X: AnyMatrix, j: number) => number,
): number[] | undefined {
  const scales = new Array<number>(X.cols);
  for (let j = 0; j < X.cols; j++) {
    const size = norm(X, j);
    if (!isModerate(X.field, size)) return undefined;
    scales[j] = twoTo(exponentOf(size));
  }
  return scales;
}

/**
 * The most that c − Σ aₖ · xₖ can be off in the `wide` field, relative to |c| + Σ |aₖ · xₖ|. Counting the
 * roundings of a multiply-add in double-double gives 2⁻¹⁰⁶ · (6 · |c| + 11 · |a · x|), and in fp64 less
 * than that in its own unit. Two terms more allow for another order of the sum.
 */
export function residualRounding(wide: AnyField, terms: number): number {
  return 6 * (terms + 4) * wide.unitRoundoff;
}
