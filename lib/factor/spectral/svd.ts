// The singular value decomposition: Golub and Kahan's reduction to a bidiagonal matrix, then divide and
// conquer, with the implicit QR iteration on the small parts. The rank and the pseudoinverse follow.

import {
  ascending,
  exponentBelow,
  type Field,
  type Givens,
  givens,
  isZero,
  larger,
  powerBelow,
  ratio,
  rotated,
  smaller,
} from "../../field/mod.ts";
import {
  addProduct,
  checkFinite,
  checkMatrix,
  checkOptions,
  checkTolerance,
  columnOf,
  copyInto,
  divide,
  fill,
  gather,
  keepTriangle,
  map,
  Matrix,
  rotate,
  scaleByNorm,
  scratchCopy,
  scratchZeros,
  subtractProduct,
  valuesOf,
  withWorkspace,
} from "../../matrix/mod.ts";
import { checkBounded, shift } from "../errors.ts";
import { applyReflectors, householderQr } from "../qr/householder.ts";
import {
  type Band,
  type BandWithVectors,
  checkRounds,
  deferred,
  iterate,
  REDUCTION_PANEL,
  reflectColumn,
  type SpectrumOptions,
  updatedColumn,
  wantsVectors,
} from "./condensed.ts";
import {
  deflateClose,
  divides,
  fillBasis,
  mergeTolerance,
  MergingVectors,
  partOf,
  solveMerge,
  type VectorBlock,
} from "./merge.ts";

/** The singular values of an m×n matrix. */
export interface SingularValues<T> {
  /** A column of k = min(m, n) values, in descending order. The first is the spectral norm. */
  readonly S: Matrix<T>;
}

/** The thin decomposition A = U · diag(S) · Vᵀ. */
export interface Svd<T> extends SingularValues<T> {
  /** m×k, with orthonormal columns. */
  readonly U: Matrix<T>;
  /** n×k, with orthonormal columns. */
  readonly V: Matrix<T>;
}

// The reduction to a bidiagonal matrix.

/** The τ of the reflectors on each side. */
interface Reflectors<T> {
  readonly left: T[];
  readonly right: T[];
}

/** Reduces the first `steps` columns and rows of A, and updates the rest. */
function reducePanel<T>(A: Matrix<T>, steps: number, taus: Reflectors<T>): void {
  const state = deferred(A, 2 * steps), { L, R } = state;
  const transposed = { A: A.transpose(), L: R, R: L };
  for (let k = 0; k < steps; k++) {
    updatedColumn(state, 2 * k, k, k);
    taus.left.push(reflectColumn(state, 2 * k, k, k));
    if (k + 1 === A.cols) return;
    updatedColumn(transposed, 2 * k + 1, k + 1, k);
    taus.right.push(reflectColumn(transposed, 2 * k + 1, k + 1, k));
  }
  subtractProduct(A.block(steps, steps), L.block(steps, 0), R.block(steps, 0).transpose());
}

/**
 * Reduces A, which is not wide, to the upper bidiagonal Qᵀ · A · P (Golub and Kahan). The reflectors
 * of Q lie below it, and those of P above it, as in a QR factorization of Aᵀ without its first row.
 */
function bidiagonalize<T>(A: Matrix<T>): Reflectors<T> {
  const taus: Reflectors<T> = { left: [], right: [] };
  for (let k = 0; k < A.cols; k += REDUCTION_PANEL) {
    withWorkspace(() => reducePanel(A.block(k, k), Math.min(REDUCTION_PANEL, A.cols - k), taus));
  }
  return taus;
}

// The QR steps on an upper bidiagonal matrix, after Demmel and Kahan, "Accurate singular values of
// bidiagonal matrices". No entry is squared.

function rotateVectors<T>(
  vectors: readonly Matrix<T>[],
  i: number,
  j: number,
  { c, s }: Givens<T>,
): void {
  if (vectors.length > 0) rotate(vectors[i], vectors[j], c, s);
}

/** The smaller singular value of [a b; 0 c], where b is not zero. */
function smallerValue<T>(field: Field<T>, a: T, b: T, c: T): T {
  const p = larger(field, field.abs(a), field.abs(c)),
    q = smaller(field, field.abs(a), field.abs(c));
  const length = (x: T): T => field.abs(givens(field, x, b).r);
  const twiceLarger = field.add(length(field.add(p, q)), length(field.sub(p, q)));
  return field.mul(q, field.div(field.add(p, p), twiceLarger));
}

/** The step with no shift. It subtracts nothing, and takes a zero on the diagonal to the end. */
function unshifted<T>(field: Field<T>, { d, e, left, right }: BandWithVectors<T>): void {
  const last = e.length;
  let column: Givens<T> = { c: field.one, s: field.zero, r: field.zero }, row = column;
  for (let i = 0; i < last; i++) {
    column = givens(field, field.mul(d[i], column.c), e[i]);
    if (i > 0) e[i - 1] = field.mul(row.s, column.r);
    row = givens(field, field.mul(row.c, column.r), field.mul(d[i + 1], column.s));
    d[i] = row.r;
    rotateVectors(right, i, i + 1, column);
    rotateVectors(left, i, i + 1, row);
  }
  const corner = field.mul(d[last], column.c);
  d[last] = field.mul(corner, row.c);
  e[last - 1] = field.mul(corner, row.s);
}

function shifted<T>(field: Field<T>, { d, e, left, right }: BandWithVectors<T>, shift: T): void {
  // The first column of BᵀB − shift² · I, divided by a size that keeps it in range.
  const last = e.length, top = field.abs(d[0]), size = larger(field, top, shift);
  let lead = field.mul(field.sub(top, shift), field.div(field.add(top, shift), size));
  let bulge = field.mul(field.div(d[0], size), e[0]);
  for (let i = 0; i < last; i++) {
    const column = givens(field, lead, bulge);
    if (i > 0) e[i - 1] = column.r;
    const [diagonal, beside] = rotated(field, column, d[i], e[i]);
    const row = givens(field, diagonal, field.mul(column.s, d[i + 1]));
    d[i] = row.r;
    [lead, d[i + 1]] = rotated(field, row, beside, field.mul(column.c, d[i + 1]));
    if (i + 1 < last) {
      bulge = field.mul(row.s, e[i + 1]);
      e[i + 1] = field.mul(row.c, e[i + 1]);
    }
    rotateVectors(right, i, i + 1, column);
    rotateVectors(left, i, i + 1, row);
  }
  e[last - 1] = lead;
}

/** One step, with the shift from the trailing 2×2 block. */
function sweep<T>(field: Field<T>, problem: BandWithVectors<T>, floor: T): void {
  const { d, e } = problem, last = e.length;
  const tiny = d.findLastIndex((x) => field.compare(field.abs(x), floor) <= 0);
  if (tiny >= 0) d[tiny] = field.zero;
  const shift = tiny >= 0 ? field.zero : smallerValue(field, d[last - 1], e[last - 1], d[last]);
  if (isZero(field, shift)) unshifted(field, problem);
  else shifted(field, problem, shift);
}

/** Rotates the last column of an n×(n + 1) band into the others, which leaves it square. */
function clearLastColumn<T>(field: Field<T>, { d, e, right }: BandWithVectors<T>): void {
  let [bulge] = e.splice(-1);
  for (let i = d.length - 1; i >= 0; i--) {
    const column = givens(field, d[i], bulge);
    d[i] = column.r;
    if (i > 0) [e[i - 1], bulge] = rotated(field, column, e[i - 1], field.zero);
    rotateVectors(right, i, d.length, column);
  }
}

// The SVD of an upper bidiagonal matrix. A part of it may have one more column than rows: then e is
// as long as d, and the last right vector spans the null space.

function qrIteration<T>(
  field: Field<T>,
  { d, e }: Band<T>,
  V?: VectorBlock<T>,
  U?: VectorBlock<T>,
): T[] {
  fillBasis(V, (right) =>
    fillBasis(U, (left) => {
      const problem = { d, e, left, right };
      if (e.length === d.length) clearLastColumn(field, problem);
      iterate(field, problem, sweep);
      left.forEach((u, j) => {
        if (field.compare(d[j], field.zero) < 0) map(u, "neg", u);
      });
    }));
  return d.map((x) => field.abs(x));
}

/** Finishes the SVD of diag(values) with zᵀ as its row k, where values[k] = 0. */
function merge<T>(
  field: Field<T>,
  values: T[],
  z: T[],
  k: number,
  V: MergingVectors<T>,
  U?: MergingVectors<T>,
): void {
  const tolerance = mergeTolerance(field, [...values, ...z]);
  if (isZero(field, tolerance)) return;
  const matters = (x: T): boolean => field.compare(field.abs(x), tolerance) > 0;
  const coupled: number[] = [];
  for (const j of ascending(field, values)) {
    if (j === k || !matters(z[j])) continue;
    if (matters(values[j])) coupled.push(j);
    else {
      // Row j is as good as zero, so turning the columns alone clears z[j].
      const { c, s, r } = givens(field, z[k], z[j]);
      V.rotate(k, j, c, s);
      z[k] = r;
      values[j] = field.mul(c, values[j]);
    }
  }
  const kept = [k, ...deflateClose(field, values, z, coupled, tolerance, U ? [V, U] : [V])];
  // The pole at zero must stay, since its row holds z. Its column's length bounds the least value.
  const bound = field.abs(z[k]);
  if (!matters(bound)) z[k] = tolerance;

  const poles = { d: kept.map((j) => values[j]), squared: true };
  const merged = solveMerge(field, poles, kept.map((j) => z[j]), U !== undefined);
  kept.forEach((j, i) => values[j] = merged.values[i]);
  values[k] = kept.length === 1 ? bound : smaller(field, values[k], bound);
  V.combine(kept, merged.right);
  U?.combine(kept, merged.left!);
}

/** Takes out the middle row, and solves the parts above and below it. */
function divideAndConquer<T>(
  field: Field<T>,
  { d, e }: Band<T>,
  V: VectorBlock<T>,
  U?: VectorBlock<T>,
): T[] {
  const n = d.length, k = n >> 1, cols = e.length + 1;
  if (!divides(field, n)) return qrIteration(field, { d, e }, V, U);
  const upper = { d: d.slice(0, k), e: e.slice(0, k) };
  const lower = { d: d.slice(k + 1), e: e.slice(k + 1) };
  const values = [
    ...divideAndConquer(field, upper, partOf(V, 0, k + 1), U && partOf(U, 0, k)),
    field.zero,
    ...divideAndConquer(
      field,
      lower,
      partOf(V, k + 1, cols - k - 1),
      U && partOf(U, k + 1, n - k - 1),
    ),
  ];
  if (U) fill(U.Q.block(k, k, 1, 1), field.one);

  const right = new MergingVectors(V, k + 1), left = U && new MergingVectors(U, k + 1);
  const z = right.boundary.map((v, j) => field.mul(v, j <= k ? d[k] : e[k]));
  if (cols > n) {
    // Of the two null vectors, one combination stays null.
    const { c, s, r } = givens(field, z[k], z.pop()!);
    right.rotate(k, n, c, s);
    z[k] = r;
  }
  withWorkspace(() => merge(field, values, z, k, right, left));
  return values;
}

/**
 * The singular values of a nonempty square band, in no order. The band is overwritten, and must be
 * scaled as by `scaleByNorm`. Square U and V of zeros, if given, receive the singular vectors.
 */
export function bidiagonalValues<T>(
  field: Field<T>,
  band: Band<T>,
  vectors?: { readonly U: Matrix<T>; readonly V: Matrix<T> },
): T[] {
  const n = band.d.length;
  if (vectors) {
    return divideAndConquer(field, band, { Q: vectors.V, ends: false }, {
      Q: vectors.U,
      ends: false,
    });
  }
  if (!divides(field, n)) return qrIteration(field, band);
  return withWorkspace(() =>
    divideAndConquer(field, band, { Q: scratchZeros(field, 2, n), ends: true })
  );
}

// The whole decomposition.

/** The singular vectors. */
interface Vectors<T> {
  readonly U: Matrix<T>;
  readonly V: Matrix<T>;
}

/** A = 2^exponent · U · diag(S) · Vᵀ, with S descending. S is in range even if the values are not. */
interface ScaledSvd<T> {
  readonly S: Matrix<T>;
  readonly exponent: number;
  readonly vectors?: Vectors<T>;
}

/** From this many rows for each column, and this many entries, a QR factorization first pays. */
const TALL = 2, LARGE = 4096;

/** The values, in no order, of a nonempty W that is not wide. Overwrites W, and vectors of zeros. */
function tallValues<T>(W: Matrix<T>, vectors?: Vectors<T>): T[] {
  const { field, rows: m, cols: n } = W;
  const square = vectors && { U: vectors.U.block(0, 0, n), V: vectors.V };
  if (m >= TALL * n && m * n >= LARGE) {
    const taus = householderQr(W);
    const values = tallValues(keepTriangle(scratchCopy(W.block(0, 0, n)), "upper"), square);
    if (vectors) applyReflectors(W, taus, vectors.U, false);
    return values;
  }
  const { left, right } = bidiagonalize(W), above = W.block(0, 1, n).transpose();
  checkBounded(W);
  const band = { d: valuesOf(W.diagonal()), e: valuesOf(above.diagonal()) };
  const values = bidiagonalValues(field, band, square);
  if (vectors) {
    applyReflectors(W, left, vectors.U, false);
    applyReflectors(above, right, vectors.V.block(1, 0), false);
  }
  return values;
}

/** The thin SVD of any matrix. Throws unless it is finite. */
export function scaledSvd<T>(A: Matrix<T>, wantsVectors: boolean): ScaledSvd<T> {
  const { field, rows: m, cols: n } = A, k = Math.min(m, n), S = Matrix.zeros(field, k, 1);
  const pair = (make: typeof scratchZeros<T>): Vectors<T> | undefined =>
    wantsVectors ? { U: make(field, m, k), V: make(field, n, k) } : undefined;
  const vectors = pair(Matrix.zeros);
  checkFinite(A, "A");
  if (k === 0) return { S, exponent: 0, vectors };
  return withWorkspace(() => {
    const W = scratchCopy(m < n ? A.transpose() : A), exponent = scaleByNorm(W);
    const work = pair(scratchZeros);
    const values = tallValues(W, work && m < n ? { U: work.V, V: work.U } : work);
    const order = ascending(field, values.map((x) => field.neg(x)));
    checkBounded(copyInto(S, columnOf(field, order.map((j) => values[j]))));
    if (vectors && work) {
      for (const X of ["U", "V"] as const) gather(vectors[X], checkBounded(work[X]), order);
    }
    return { S, exponent, vectors };
  });
}

/**
 * The thin singular value decomposition of a matrix of any shape and rank, in its field. Each value
 * is off by at most a modest multiple of u · ‖A‖₂.
 *
 * @throws {OverflowError} If the largest singular value is too large for the field.
 * @throws {ConvergenceError} If an iteration reaches its cap.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, svd } from "@mixfield/linalg";
 * import { assertAlmostEquals, assertEquals } from "@std/assert";
 *
 * const { U, S, V } = svd(Matrix.from(fp64, [[3, 0], [4, 0], [0, 2]]));
 * assertAlmostEquals(S.get(0, 0), 5);
 * assertEquals([U.rows, U.cols, V.rows, V.cols], [3, 2, 2, 2]);
 * ```
 */
export function svd<T>(A: Matrix<T>, options?: { readonly vectors?: true }): Svd<T>;
/**
 * With `{ vectors: false }`, the singular values alone.
 *
 * @example
 * ```ts
 * import { fp16, Matrix, svd } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const { S } = svd(Matrix.from(fp16, [[2, 0], [0, -8]]), { vectors: false });
 * assertEquals(S.get(0, 0), 8); // the spectral norm
 * assertEquals(S.get(0, 0) / S.get(S.rows - 1, 0), 4); // the condition number
 * ```
 */
export function svd<T>(A: Matrix<T>, options: { readonly vectors: false }): SingularValues<T>;
/** With a choice that is made at run time, the vectors may be absent. */
export function svd<T>(
  A: Matrix<T>,
  options?: SpectrumOptions,
): SingularValues<T> & Partial<Svd<T>>;
export function svd<T>(A: Matrix<T>, options: SpectrumOptions = {}): SingularValues<T> | Svd<T> {
  checkMatrix(A, "A");
  checkRounds(A.field, "svd");
  const { S, exponent, vectors } = scaledSvd(A, wantsVectors(options, "svd"));
  shift(S, exponent, "The largest singular value");
  return vectors ? { U: vectors.U, S, V: vectors.V } : { S };
}

// The numerical rank, and the pseudoinverse that goes with it.

/** The options of {@linkcode rank} and {@linkcode pseudoinverse}. */
export interface RankOptions {
  /**
   * Singular values up to `tolerance` times the largest count as zero. For an m×n matrix in a field
   * with unit roundoff u, the default is 2 · max(m, n) · u, but at most √u.
   */
  readonly tolerance?: number;
}

/** Checks the arguments of the function `name`, and returns its tolerance. */
function toleranceFor<T>(A: Matrix<T>, options: RankOptions, name: string): number {
  checkMatrix(A, "A");
  checkOptions(options, ["tolerance"], name);
  checkRounds(A.field, name);
  const u = A.field.unitRoundoff;
  const { tolerance = Math.min(2 * Math.max(A.rows, A.cols) * u, Math.sqrt(u)) } = options;
  checkTolerance(tolerance, "tolerance is relative to the largest singular value, so it");
  return tolerance;
}

function countAbove<T>(S: Matrix<T>, tolerance: number): number {
  const { field } = S, values = valuesOf(S);
  // A ratio can underflow, which must not hide a value from a tolerance of zero.
  const counts = (x: T): boolean =>
    tolerance === 0 ? !isZero(field, x) : ratio(field, x, values[0]) > tolerance;
  return values.filter(counts).length;
}

/**
 * The numerical rank: the number of singular values above `tolerance` times the largest.
 *
 * @example
 * ```ts
 * import { fp16, fp64, Matrix, rank } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[1, 1], [1, 1.001]]);
 * assertEquals([rank(A), rank(A, { tolerance: 0.01 }), rank(A.to(fp16))], [2, 1, 1]);
 * ```
 */
export function rank<T>(A: Matrix<T>, options: RankOptions = {}): number {
  const tolerance = toleranceFor(A, options, "rank");
  return countAbove(scaledSvd(A, false).S, tolerance);
}

/**
 * The Moore-Penrose pseudoinverse of A cut to its numerical {@linkcode rank}, in the field of A.
 *
 * @throws {OverflowError} If the result does not fit in the field.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, pseudoinverse } from "@mixfield/linalg";
 * import { assertAlmostEquals } from "@std/assert";
 *
 * const X = pseudoinverse(Matrix.from(fp64, [[1, 1], [1, 1]]));
 * assertAlmostEquals(X.get(0, 1), 0.25);
 * ```
 */
export function pseudoinverse<T>(A: Matrix<T>, options: RankOptions = {}): Matrix<T> {
  const tolerance = toleranceFor(A, options, "pseudoinverse");
  const { field, rows: m, cols: n } = A, X = Matrix.zeros(field, n, m);
  const { S, exponent, vectors } = scaledSvd(A, true), r = countAbove(S, tolerance);
  if (r === 0) return X;
  // With the kept values centred on 1, their reciprocals are as far inside the range as they are.
  const kept = S.block(0, 0, r);
  const middle = field.largest === undefined
    ? field.one
    : field.mul(field.sqrt(kept.get(0, 0)), field.sqrt(kept.get(r - 1, 0)));
  divide(kept, powerBelow(field, middle));
  const V = map(vectors!.V.block(0, 0, n, r), "div", kept.transpose());
  addProduct(X, V, vectors!.U.block(0, 0, m, r).transpose());
  return shift(X, -exponent - exponentBelow(field, middle), "The pseudoinverse");
}
