// Householder reflectors H = I − τ · v · vᵀ, where v starts with 1 and that 1 is not stored. A
// sequence Q = H₀ · H₁ ⋯ is a list of τ and a view V that holds each v below its diagonal; the rest
// of V is ignored. To act from the right, pass the transpose of B. Nothing overflows while the
// columns acted on have norms below half of the field's largest number.
//
// With `accumulate`, every inner product is taken in that field and rounded once: the model of Yang,
// Fox and Sanders in section 9 of Higham and Mary, "Mixed precision algorithms in numerical linear
// algebra". The reflectors are then taken one by one.

import {
  type AnyField,
  convert,
  hypot,
  isFiniteIn,
  isZero,
  log2Abs,
  powerBelow,
} from "../../field/mod.ts";
import {
  addProduct,
  copyInto,
  divide,
  dot,
  entry,
  fill,
  keepTriangle,
  log2Max,
  map,
  type Matrix,
  maxAbs,
  mixedProduct,
  norm2,
  scale,
  scaleToUnit,
  scratch,
  scratchCopy,
  scratchZeros,
  setEntry,
  shiftAll,
  subtractProduct,
  withWorkspace,
} from "../../matrix/mod.ts";
import { RoundingStream } from "../../random/rounding_stream.ts";
import { substitute } from "../triangular.ts";

/** A way to take the 2-norm of a column. */
export interface NormMethod {
  /** The norm, with no overflow or underflow on the way. */
  of<T>(x: Matrix<T>): T;
  /** Divides x by a 2^e that makes it safe to square and to normalize, and returns e. */
  scale<T>(x: Matrix<T>): number;
}

/** Long columns are taken in halves. */
export const PAIRWISE: NormMethod = { of: norm2, scale: scaleToUnit };

/** Whether the textbook's sum of squares stays in range, so that scaling would only spoil its bits. */
function squaresFit<T>(x: Matrix<T>): boolean {
  const { field } = x, size = 2 * log2Max(x);
  const room = Math.log2(field.largest ?? Infinity) - 1;
  if (size < Math.log2(field.smallestNormal ?? 0)) return false;
  return size + Math.log2(x.rows) < room ||
    2 * log2Abs(field, RoundingStream.aside(() => norm2(x)).result) < room;
}

/** The squares are added one at a time, from the first to the last. */
const RECURSIVE: NormMethod = {
  of<T>(x: Matrix<T>): T {
    const { field } = x;
    if (x.rows === 0) return field.zero;
    return withWorkspace(() => {
      const y = scratchCopy(x), e = RECURSIVE.scale(y), length = field.sqrt(dot(y, y));
      return shiftAll(fill(y.row(0), length), e).get(0, 0);
    });
  },
  scale: (x) => squaresFit(x) ? 0 : scaleToUnit(x),
};

/** The values of the option `order`. */
export const ORDERS = { pairwise: PAIRWISE, recursive: RECURSIVE } as const;

/** Reflectors applied at a time: a whole number of the product kernel's tiles, either way round. */
const BLOCK = 48;

/** Up to this many columns, taking the reflectors one by one costs less than forming a block. */
const NARROW = 12;

/** The two kinds of sum that a reflector takes. */
type Norm = <T>(x: Matrix<T>) => T;
type InnerProducts = <T>(B: Matrix<T>, v: Matrix<T>) => Matrix<T>;

/** The norm, summed in `accumulate` if that is given. */
function normIn(accumulate: AnyField | undefined, { of }: NormMethod): Norm {
  if (!accumulate) return of;
  return (x) => withWorkspace(() => convert(of(scratchCopy(x, accumulate)), accumulate, x.field));
}

/** Bᵀ · v, as a temporary column. */
function innerProducts<T>(B: Matrix<T>, v: Matrix<T>): Matrix<T> {
  return addProduct(scratchZeros(B.field, B.cols, 1), B.transpose(), v);
}

/** The same, summed in `accumulate` if that is given. */
function innerProductsIn(accumulate?: AnyField): InnerProducts {
  if (!accumulate) return innerProducts;
  return (B, v) => {
    const sums = scratchZeros(accumulate, B.cols, 1);
    return scratchCopy(mixedProduct(sums, B.transpose(), scratchCopy(v, accumulate), 1), B.field);
  };
}

/**
 * Finds the reflector with H · x = (β, 0, …, 0), for a nonempty column x. Overwrites x with β and
 * the stored part of v, and returns τ. If x has that form already, τ = 0 and x is kept; otherwise
 * 1 ≤ τ ≤ 2. Only β can overflow, and only if ‖x‖ does.
 */
export function makeReflector<T>(x: Matrix<T>, normOf: Norm = norm2): T {
  const { field } = x, tail = x.block(1, 0), below = normOf(tail);
  if (isZero(field, below)) return field.zero;
  let length = hypot(field, entry(x, 0, 0), below), unit: T | undefined;

  // A subnormal length has too few digits to make H orthogonal, and α − β is up to twice the length.
  const size = log2Abs(field, length);
  const inRange = size >= Math.log2(field.smallestNormal ?? 0) &&
    size + 1 < Math.log2(field.largest ?? Infinity);
  if (!inRange && isFiniteIn(field, maxAbs(x))) {
    unit = powerBelow(field, maxAbs(x));
    divide(x, unit);
    length = hypot(field, entry(x, 0, 0), normOf(tail));
  }

  const alpha = entry(x, 0, 0);
  const beta = field.compare(alpha, field.zero) < 0 ? length : field.neg(length);
  setEntry(x, 0, 0, field.sub(alpha, beta));
  map(tail, "div", x.block(0, 0, 1, 1));
  const tau = field.div(field.abs(entry(x, 0, 0)), length);
  setEntry(x, 0, 0, unit === undefined ? beta : field.mul(beta, unit));
  return tau;
}

/** B ← H · B, for the column v and the τ that `makeReflector` left. B must not overlap v. */
export function applyReflector<T>(
  v: Matrix<T>,
  tau: T,
  B: Matrix<T>,
  products: InnerProducts = innerProducts,
): void {
  const { field } = B;
  if (B.cols === 0 || isZero(field, tau)) return;
  const beta = entry(v, 0, 0);
  setEntry(v, 0, 0, field.one);
  withWorkspace(() => {
    const w = products(B, v);
    subtractProduct(B, v, scale(w, tau).transpose());
  });
  setEntry(v, 0, 0, beta);
}

/**
 * B ← Q · B or Qᵀ · B in the compact WY form Q = I − V · T · Vᵀ of Schreiber and Van Loan. T is never
 * formed: with D = diag(τ) and U the part of Vᵀ · V above the diagonal, T = (I + D · U)⁻¹ · D.
 *
 * @param known The order of an identity matrix that B starts with, with zeros below and beside it.
 */
function applyBlock<T>(
  stored: Matrix<T>,
  taus: readonly T[],
  B: Matrix<T>,
  transposed: boolean,
  known = 0,
): void {
  const { field } = B, k = taus.length;
  withWorkspace(() => {
    const V = keepTriangle(scratchCopy(stored), "lower"), D = scratch(field, k, 1);
    fill(V.diagonal(), field.one);
    taus.forEach((tau, j) => setEntry(D, j, 0, tau));

    const G = addProduct(scratchZeros(field, k, k), V.transpose(), V);
    const Y = scratchZeros(field, k, B.cols);
    copyInto(Y.block(0, 0, k, known), V.block(0, 0, known).transpose());
    addProduct(Y.block(0, known), V.block(known, 0).transpose(), B.block(known, known));
    substitute(map(G, "mul", D), transposed ? "lower" : "upper", map(Y, "mul", D), true);
    subtractProduct(B, V, Y);
  });
}

/** B ← Q · B, or Qᵀ · B if `transposed`. B has the rows of V, and must not overlap it. */
export function applyReflectors<T>(
  V: Matrix<T>,
  taus: readonly T[],
  B: Matrix<T>,
  transposed: boolean,
  accumulate?: AnyField,
): void {
  const width = accumulate || B.cols <= NARROW ? 1 : BLOCK;
  const blocks = Math.ceil(taus.length / width);
  for (let b = 0; b < blocks; b++) {
    const k = width * (transposed ? b : blocks - 1 - b), some = taus.slice(k, k + width);
    const panel = V.block(k, k, V.rows - k, some.length);
    if (some.length === 1) {
      applyReflector(panel, some[0], B.block(k, 0), innerProductsIn(accumulate));
    } else applyBlock(panel, some, B.block(k, 0), transposed);
  }
}

/**
 * Overwrites X with the first columns of Q, as many as X has, and returns it. X has the rows of V
 * and no more columns than rows, and must not overlap V.
 */
export function accumulateReflectors<T>(
  V: Matrix<T>,
  taus: readonly T[],
  X: Matrix<T>,
  accumulate?: AnyField,
): Matrix<T> {
  fill(fill(X, X.field.zero).diagonal(), X.field.one);
  // Taken backwards, each block meets the identity everywhere but in the trailing part.
  const count = Math.min(taus.length, X.cols);
  for (let k = BLOCK * (Math.ceil(count / BLOCK) - 1); k >= 0; k -= BLOCK) {
    const some = taus.slice(k, Math.min(k + BLOCK, count)), B = X.block(k, k);
    if (accumulate) applyReflectors(V.block(k, k), some, B, false, accumulate);
    else applyBlock(V.block(k, k, B.rows, some.length), some, B, false, some.length);
  }
  return X;
}

/**
 * Overwrites A, of any shape, with R and the reflectors below it, where A = Q · R. Returns their τ,
 * one for each entry of the diagonal. Each panel is factored in the same way, in narrower panels.
 */
export function householderQr<T>(A: Matrix<T>, accumulate?: AnyField, normMethod = PAIRWISE): T[] {
  const steps = Math.min(A.rows, A.cols), taus: T[] = [];
  const width = accumulate || A.cols <= NARROW ? 1 : A.cols <= BLOCK ? NARROW : BLOCK;
  for (let k = 0; k < steps; k += width) {
    const panel = A.block(k, k, A.rows - k, Math.min(width, steps - k));
    const some = panel.cols === 1
      ? [makeReflector(panel, normIn(accumulate, normMethod))]
      : householderQr(panel, accumulate, normMethod);
    applyReflectors(panel, some, A.block(k, k + panel.cols), true, accumulate);
    taus.push(...some);
  }
  return taus;
}
