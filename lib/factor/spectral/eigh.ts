// The symmetric eigenproblem: Householder reduction to a tridiagonal matrix, then Cuppen's divide and
// conquer, with the implicit QR iteration on the small parts.

import { ascending, type Field, givens, isPositive } from "../../field/mod.ts";
import {
  addSymmetricProduct,
  axpy,
  checkFinite,
  checkSquare,
  checkSymmetric,
  columnOf,
  copyInto,
  dot,
  gather,
  hasSymmetricProduct,
  isMatrixLike,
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
import { applyReflectors } from "../qr/householder.ts";
import { mirrorLower } from "../triangular.ts";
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

/** The eigenvalues of a symmetric matrix. */
export interface Eigenvalues<T> {
  /** A column, in ascending order. */
  readonly values: Matrix<T>;
}

/** The decomposition A = vectors · diag(values) · vectorsᵀ. */
export interface Eigh<T> extends Eigenvalues<T> {
  /** Orthogonal. Column j belongs to value j. */
  readonly vectors: Matrix<T>;
}

// The reduction to a tridiagonal matrix.

/** Columns of the lower triangle updated at a time. The mirror image replaces what spills over. */
const STRIP = 60;

/** Whether the reduction of A reads only its lower triangle, which pays once A outgrows the first cache. */
const readsLower = <T>(A: Matrix<T>): boolean => A.rows > 128 && hasSymmetricProduct(A.field);

/** Reduces the first `steps` columns of A, and updates the rest. */
function reducePanel<T>(A: Matrix<T>, steps: number): T[] {
  const { field, rows: n } = A, state = deferred(A, 2 * steps), { L, R } = state, taus: T[] = [];
  const minusHalf = field.fromNumber(-0.5);
  for (let k = 0; k < steps; k++) {
    // H · A · H = A − v · wᵀ − w · vᵀ, with y = τ · A · v and w = y − (τ / 2) · (yᵀ · v) · v.
    updatedColumn(state, 2 * k, k, k);
    const tau = reflectColumn(
      state,
      2 * k,
      k + 1,
      k,
      readsLower(A) ? addSymmetricProduct : undefined,
    );
    const [v, w] = [L, R].map((X) => X.block(k + 1, 2 * k, n - k - 1, 1));
    axpy(w, field.mul(field.mul(minusHalf, tau), dot(w, v)), v);
    copyInto(L.column(2 * k + 1), R.column(2 * k));
    copyInto(R.column(2 * k + 1), L.column(2 * k));
    taus.push(tau);
  }
  for (let j = steps; j < n; j += STRIP) {
    const width = Math.min(STRIP, n - j);
    subtractProduct(A.block(j, j, n - j, width), L.block(j, 0), R.block(j, 0, width).transpose());
  }
  if (!readsLower(A.block(steps, steps))) mirrorLower(A.block(steps, steps));
  return taus;
}

/**
 * Reduces an exactly symmetric A to Qᵀ · A · Q, which it leaves on and just below the diagonal. The
 * reflectors of Q lie under that, as those of a QR factorization of A without its first row.
 * Returns their τ.
 */
function tridiagonalize<T>(A: Matrix<T>): T[] {
  const taus: T[] = [], steps = A.rows - 1;
  for (let k = 0; k < steps; k += REDUCTION_PANEL) {
    taus.push(
      ...withWorkspace(() => reducePanel(A.block(k, k), Math.min(REDUCTION_PANEL, steps - k))),
    );
  }
  return taus;
}

// The eigenproblem of a symmetric tridiagonal matrix.

/** The eigenvalue of [a b; b c] that is nearer to c. */
function wilkinsonShift<T>(field: Field<T>, a: T, b: T, c: T): T {
  const turn = givens(field, field.sub(a, c), field.add(b, b));
  return field.sub(c, field.mul(b, field.div(turn.s, field.add(field.one, turn.c))));
}

/** An implicit QR step. The diagonal changes by increments, which keeps its rounding errors small. */
function sweep<T>(field: Field<T>, { d, e, right }: BandWithVectors<T>): void {
  const last = e.length;
  let lead = field.sub(d[0], wilkinsonShift(field, d[last - 1], e[last - 1], d[last]));
  let bulge = e[0];
  for (let i = 0; i < last; i++) {
    const { c, s, r } = givens(field, lead, bulge), cb = field.mul(c, e[i]);
    if (i > 0) e[i - 1] = r;
    const t = field.add(field.mul(field.sub(d[i + 1], d[i]), s), field.add(cb, cb));
    const change = field.mul(s, t);
    d[i] = field.add(d[i], change);
    d[i + 1] = field.sub(d[i + 1], change);
    lead = e[i] = field.sub(field.mul(c, t), e[i]);
    if (i + 1 < last) {
      bulge = field.mul(s, e[i + 1]);
      e[i + 1] = field.mul(c, e[i + 1]);
    }
    if (right.length > 0) rotate(right[i], right[i + 1], c, s);
  }
}

function qrIteration<T>(field: Field<T>, band: Band<T>, basis?: VectorBlock<T>): T[] {
  fillBasis(basis, (q) => iterate(field, { ...band, left: q, right: q }, sweep));
  return band.d;
}

/** Cuppen's splitting: T = diag(T₁, T₂) + |β| · v · vᵀ, where v holds 1 and ±1 beside the cut. */
function divideAndConquer<T>(field: Field<T>, { d, e }: Band<T>, basis: VectorBlock<T>): T[] {
  const n = d.length, k = n >> 1;
  if (!divides(field, n)) return qrIteration(field, { d, e }, basis);
  const beta = field.abs(e[k - 1]), root = field.sqrt(beta);
  for (const i of [k - 1, k]) d[i] = field.sub(d[i], beta);
  const values = [
    ...divideAndConquer(field, { d: d.slice(0, k), e: e.slice(0, k - 1) }, partOf(basis, 0, k)),
    ...divideAndConquer(field, { d: d.slice(k), e: e.slice(k) }, partOf(basis, k, n - k)),
  ];

  const Q = new MergingVectors(basis, k),
    signed = isPositive(field, e[k - 1]) ? root : field.neg(root);
  const z = Q.boundary.map((q, j) => field.mul(q, j < k ? root : signed));
  const tolerance = mergeTolerance(field, [...values, beta]);
  const coupled = ascending(field, values)
    .filter((j) => field.compare(field.mul(root, field.abs(z[j])), tolerance) > 0);
  const kept = deflateClose(field, values, z, coupled, tolerance, [Q]);
  if (kept.length === 0) return values;
  withWorkspace(() => {
    const poles = { d: kept.map((j) => values[j]), squared: false };
    const merged = solveMerge(field, poles, kept.map((j) => z[j]));
    kept.forEach((j, i) => values[j] = merged.values[i]);
    Q.combine(kept, merged.right);
  });
  return values;
}

/**
 * The eigenvalues of a nonempty band, in no order. The band is overwritten, and must be scaled as by
 * `scaleByNorm`. A square Q of zeros, if given, receives the eigenvectors.
 */
export function tridiagonalEigenvalues<T>(field: Field<T>, band: Band<T>, Q?: Matrix<T>): T[] {
  const n = band.d.length;
  if (Q) return divideAndConquer(field, band, { Q, ends: false });
  if (!divides(field, n)) return qrIteration(field, band);
  return withWorkspace(() =>
    divideAndConquer(field, band, { Q: scratchZeros(field, 2, n), ends: true })
  );
}

/** As `tridiagonalEigenvalues`, with only the first entry of each eigenvector. */
export function tridiagonalFirstRow<T>(
  field: Field<T>,
  band: Band<T>,
): { values: T[]; first: T[] } {
  return withWorkspace(() => {
    const Q = scratchZeros(field, 2, band.d.length);
    const values = divideAndConquer(field, band, { Q, ends: true });
    return { values, first: valuesOf(Q.row(0).transpose()) };
  });
}

// The whole decomposition.

/** Fills `values`, and `vectors` if given, for a nonempty symmetric W, which it overwrites. */
function decompose<T>(W: Matrix<T>, values: Matrix<T>, vectors?: Matrix<T>): void {
  const { field, rows: n } = W, exponent = scaleByNorm(W), taus = tridiagonalize(W);
  checkBounded(W);
  const below = W.block(1, 0), band = { d: valuesOf(W.diagonal()), e: valuesOf(below.diagonal()) };
  const Q = vectors && scratchZeros(field, n, n);
  const found = tridiagonalEigenvalues(field, band, Q), order = ascending(field, found);
  const sorted = checkBounded(columnOf(field, order.map((j) => found[j])));
  copyInto(values, shift(sorted, exponent, "An eigenvalue"));
  if (!Q) return;
  applyReflectors(below, taus, Q.block(1, 0), false);
  gather(vectors, checkBounded(Q), order);
}

/**
 * The eigenvalues and eigenvectors of a symmetric matrix, in its field. The lower triangle is used,
 * and the upper one may differ from it only as rounding would explain. Each value is off by at most
 * a modest multiple of u · ‖A‖₂.
 *
 * @throws {OverflowError} If an eigenvalue is too large for the field.
 * @throws {ConvergenceError} If an iteration reaches its cap.
 *
 * @example
 * ```ts
 * import { eigh, fp64, Matrix } from "@mixfield/linalg";
 * import { assertAlmostEquals } from "@std/assert";
 *
 * const { values, vectors } = eigh(Matrix.from(fp64, [[2, 1], [1, 2]]));
 * assertAlmostEquals(values.get(1, 0), 3);
 * assertAlmostEquals(vectors.get(0, 1), vectors.get(1, 1));
 * ```
 */
export function eigh<T>(A: Matrix<T>, options?: { readonly vectors?: true }): Eigh<T>;
/**
 * With `{ vectors: false }`, the eigenvalues alone.
 *
 * @example
 * ```ts
 * import { eigh, fp16, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const { values } = eigh(Matrix.from(fp16, [[5, 0], [0, -2]]), { vectors: false });
 * assertEquals(values.toArray(), [[-2], [5]]);
 * ```
 */
export function eigh<T>(A: Matrix<T>, options: { readonly vectors: false }): Eigenvalues<T>;
/** With a choice that is made at run time, the vectors may be absent. */
export function eigh<T>(A: Matrix<T>, options?: SpectrumOptions): Eigenvalues<T> & Partial<Eigh<T>>;
export function eigh<T>(A: Matrix<T>, options: SpectrumOptions = {}): Eigenvalues<T> | Eigh<T> {
  checkSquare(A, "A");
  if (isMatrixLike(options)) {
    throw new TypeError(
      "eigh takes one matrix: the generalized problem K · x = λ · M · x is not offered yet. For a " +
        "positive definite M, take L = cholesky(M).L and form C = L⁻¹ · K · L⁻ᵀ with solveTriangular. " +
        "Then eigh of (C + Cᵀ) / 2 has the same values, and each of its vectors y gives x = L⁻ᵀ · y",
    );
  }
  const { field, rows: n } = A, wanted = wantsVectors(options, "eigh");
  checkRounds(field, "eigh");
  const values = Matrix.zeros(field, n, 1),
    vectors = wanted ? Matrix.zeros(field, n, n) : undefined;
  withWorkspace(() => {
    const W = scratchCopy(A);
    checkSymmetric(W, checkFinite(W, "A"), "A");
    if (n > 0) decompose(mirrorLower(W), values, vectors);
  });
  return vectors ? { values, vectors } : { values };
}
