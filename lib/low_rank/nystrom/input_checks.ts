// The checks that A is symmetric and semidefinite. A full test would cost more than the whole
// method, so the sample suggests a vector x with xᵀ · A · x < 0, and a product with A has to
// confirm it.
import { choleskyInPlace, eigh, NotPositiveDefiniteError } from "../../factor/mod.ts";
import { fp64, isHardware, isZero, log2Abs, ratio } from "../../field/mod.ts";
import {
  addProduct,
  axpy,
  checkFinite,
  checkSymmetric,
  columnsOf,
  copyInto,
  divide,
  dot,
  fill,
  isStored,
  map,
  matmul,
  Matrix,
  maxAbs,
  norm,
  scale,
  scratch,
  scratchCopy,
  scratchIn,
  shortNumber,
  sideBySide,
  sparseProduct,
  stacked,
  type Stored,
  subtract,
  tabulate,
  withValues,
} from "../../matrix/mod.ts";
import { log2Size, plainInner } from "../norms.ts";
import type { Root, Sample, Sampled } from "./product.ts";

/** (B + Bᵀ) / 2, as a temporary matrix. */
export function symmetrized<T>(B: Matrix<T>): Matrix<T> {
  return divide(map(scratchCopy(B), "add", B.transpose()), B.field.fromNumber(2));
}

/** The Cholesky factor of S + shift · I in a lower triangle, or undefined if there is none. */
export function factorOf<T>(S: Matrix<T>, shift: T): Matrix<T> | undefined {
  const L = scratchCopy(S);
  map(L.diagonal(), "add", tabulate(S.field, 1, 1, () => shift));
  try {
    choleskyInPlace(L);
    return L;
  } catch (error) {
    if (!(error instanceof NotPositiveDefiniteError)) throw error;
  }
}

/** Up to this order, every entry is compared with its mirror image in any case. */
const ALWAYS_COMPARED = 1024;

/** Throws if A is not symmetric, as far as the probes can tell. */
export function checkSymmetry<T>(A: Sampled<T>, { G, AG, team }: Sample<T>): void {
  const { field, rows: n } = A, u = field.unitRoundoff, S = team.inner(G, AG);
  // About ‖A − Aᵀ‖ / ‖A‖.
  const gap = ratio(field, norm(subtract(S, S.transpose())), team.norm(AG)) * Math.sqrt(n / G.cols);
  if (isStored(A)) {
    const cleared = n > ALWAYS_COMPARED && G.cols > 1 && gap <= 8 * Math.sqrt(n) * u;
    if (!cleared) checkSymmetric(A, checkFinite(A, "A"), "A");
  } else if (gap > Math.max(Math.sqrt(u), 8 * n * u)) {
    throw new RangeError(
      `A must be symmetric, but ‖A − Aᵀ‖ is about ${gap.toPrecision(1)} of ‖A‖: for any other ` +
        "matrix, use lowRank",
    );
  }
}

/** The refusal of an A for which some unit vector x has xᵀ · A · x = value < 0. */
function indefiniteError(value: number): NotPositiveDefiniteError {
  return new NotPositiveDefiniteError(
    `A is indefinite or negative: it has an eigenvalue of ${+value.toPrecision(3)} or less. The ` +
      "Nyström method needs a positive semidefinite matrix: add a multiple of the identity, or " +
      "use lowRank",
  );
}

/** The function that throws if xᵀ · A · x is more negative than rounding can explain. */
export function examiner<T>(
  A: Sampled<T>,
  { Y, AG, exponent, team }: Sample<T>,
): (x: Matrix<T>) => void {
  const { field, rows: n } = A, { unitRoundoff: u, smallestNormal = 0 } = field;
  const log2NormFrom = (AX: Matrix<T>): number =>
    exponent + log2Abs(field, team.norm(AX)) + Math.log2(n / Math.max(1, AX.cols)) / 2;
  const size = Math.max(log2NormFrom(Y), log2NormFrom(AG), Math.log2(n * smallestNormal));
  return (x) => {
    if (isZero(field, team.maxAbs(x))) return;
    const unit = divide(x, team.norm(x)), value = team.inner(unit, team.times(unit)).get(0, 0);
    const negative = field.compare(value, field.zero) < 0;
    if (!negative || log2Abs(field, value) <= size + Math.log2(8 * u)) return;
    throw indefiniteError(field.toNumber(value));
  };
}

/**
 * A − F · Fᵀ is a Schur complement of A. If its diagonal dips below zero by more than the share `noise`
 * of that of A, this gives the x for which xᵀ · A · x is the lowest entry.
 */
export function suspectDirection<T>(
  diagonal: Matrix<T>,
  { X, team }: Sample<T>,
  { F, shift, weights }: Root<T>,
  noise: number,
): Matrix<T> | undefined {
  const { field } = X,
    { order: n, start, count } = team,
    own = scratchCopy(diagonal.block(start, 0, count));
  const squares = scratch(field, count, 1);
  for (const f of columnsOf(F)) map(own, "sub", map(copyInto(squares, f), "mul", f));
  const left = team.whole(own);
  let i = 0;
  for (let k = 1; k < n; k++) if (field.compare(left.get(k, 0), left.get(i, 0)) < 0) i = k;
  const lowest = field.add(left.get(i, 0), shift);
  if (field.compare(lowest, field.zero) >= 0) return;
  if (ratio(field, lowest, maxAbs(diagonal)) <= noise) return;
  const unit = Matrix.zeros(field, n, 1), x = unit.block(start, 0, count);
  unit.set(i, 0, field.one);
  return axpy(x, field.neg(field.one), matmul(X, weights(team.inner(F, x))));
}

// The search for a negative eigenvalue that the core has not shown. It never computes in a simulated
// field, and it takes no product with an operator unless it has found one.

/** Entries that were printed to six digits can explain a negative eigenvalue of this share of ‖A‖. */
const HARMLESS = 1e-5;
/** Up to this order a Cholesky factorization costs little beside the method, and tests A in full. */
const FULLY_TESTED = 64;

/** Beyond this order a dense A leaves the cache, and each further pass costs too much. */
export const SEARCHED_DENSE = 512;

/** Conjugate gradients get one iteration for every so many columns of the sketch, within these limits. */
const COLUMNS_PER_ITERATION = 8, FEWEST_ITERATIONS = 6, MOST_ITERATIONS = 16;

/** An x that the core of the sketch and the probes together takes for xᵀ · A · x < 0. */
export function probedSuspect<T>({ X, B, G, AG, team }: Sample<T>, u: number): Matrix<T> | void {
  if (G.cols === 0) return;
  const inner = (Z: Matrix<T>): Matrix<number> =>
    isHardware(Z.field) ? matmul(Z.transpose(), AG).to(fp64) : plainInner(Z, AG);
  const right = team.total(stacked([X, G].map(inner)));
  const core = symmetrized(
    sideBySide([stacked([B.to(fp64), right.block(0, 0, X.cols).transpose()]), right]),
  );
  const noise = Math.max(HARMLESS, Math.sqrt(u)) * norm(core);
  if (!(noise > 0 && noise < Infinity) || factorOf(core, noise)) return;
  const w = eigh(core).vectors.column(0).to(X.field);
  return addProduct(matmul(X, w.block(0, 0, X.cols)), G, w.block(X.cols, 0));
}

/** Throws if an entry of the diagonal is clearly negative. */
export function checkDiagonal<T>(diagonal: Matrix<T>): void {
  const d = diagonal.to(fp64);
  const noise = Math.max(HARMLESS, 8 * diagonal.field.unitRoundoff) * maxAbs(d);
  let least = 0;
  for (let i = 0; i < d.rows; i++) least = Math.min(least, d.get(i, 0));
  if (least < -noise) throw indefiniteError(least);
}

/**
 * The least xᵀ · A · x / xᵀ · x, divided by `size`, over the directions of conjugate gradients. They
 * start from a vector that the method has drawn already, and stop at the first negative value.
 */
function leastCurvature<T>(A: Stored<number>, size: number, { X, G }: Sample<T>): number {
  const share = Math.ceil(X.cols / COLUMNS_PER_ITERATION);
  const iterations = Math.min(Math.max(share, FEWEST_ITERATIONS), MOST_ITERATIONS);
  const r = scratchCopy((G.cols > 0 ? G : X).column(0), fp64), p = scratchCopy(r);
  const Ap = scratch(fp64, A.rows, 1);
  let least = Infinity, square = dot(r, r);
  for (let k = 0; k < iterations && square > 0; k++) {
    fill(Ap, 0);
    divide(A instanceof Matrix ? addProduct(Ap, A, p) : sparseProduct(Ap, A, p, 1), size);
    const curvature = dot(p, Ap), before = square;
    least = Math.min(least, curvature / dot(p, p));
    if (!(curvature > 0)) break;
    square = dot(axpy(r, -square / curvature, Ap), r);
    axpy(scale(p, square / before), 1, r);
  }
  return least;
}

/**
 * Searches the entries of A. It throws if A is clearly indefinite, and gives a sentence for the message
 * if it is slightly so.
 *
 * @param error Bounds ‖A − Â‖₂, and so any negative eigenvalue.
 */
export function searchEntries<T>(A: Sampled<T>, sample: Sample<T>, error: number): string | void {
  if (!isStored(A) || (A instanceof Matrix && A.rows > SEARCHED_DENSE)) return;
  const entries = scratchIn(A instanceof Matrix ? A : A.values, fp64);
  const size = 2 ** log2Size(entries);
  const noise = Math.max(8 * A.field.unitRoundoff, 4 * A.rows * fp64.unitRoundoff);
  if (!(size > 0 && error > noise * size)) return;
  const M = A instanceof Matrix ? entries : withValues(A, entries);
  const harmless = Math.max(HARMLESS, noise);
  let least: number;
  if (M.rows > FULLY_TESTED) least = leastCurvature(M, size, sample);
  else {
    const S = symmetrized(divide(M instanceof Matrix ? scratchCopy(M) : M.toMatrix(), size));
    if (factorOf(S, noise)) return;
    least = factorOf(S, harmless) ? -noise : eigh(S).values.get(0, 0);
  }
  if (least < -harmless) throw indefiniteError(least * size);
  if (least <= -noise) {
    return `A is slightly indefinite, with an eigenvalue of ${shortNumber(least * size)} or less`;
  }
}
