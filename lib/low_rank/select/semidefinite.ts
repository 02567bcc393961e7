// Crosses whose rows and columns have the same indices, after Massei, "Some algorithms for maximum
// volume and cross approximation of symmetric semidefinite matrices". First comes Algorithm 3, for
// principal submatrices of locally maximal volume, or ratio of volumes.
import {
  BandLayout,
  bandOrdering,
  blocksOf,
  checkNoOverflow,
  cholesky,
  factorBand,
  type Panel,
  substitute,
} from "../../factor/mod.ts";
import { type Field, isPositive, isZero, log2Abs, ratio, widerField } from "../../field/mod.ts";
import {
  addProduct,
  checkSymmetric,
  columnOf,
  columnsAt,
  columnsOf,
  copyInto,
  divide,
  largestEntry,
  log2Norm,
  map,
  matmul,
  Matrix,
  maxAbs,
  norm,
  norm2,
  rowsAt,
  scratch,
  scratchCopy,
  shapeOf,
  shiftAll,
  SparseMatrix,
  type Stored,
  subtractProduct,
  valuesOf,
  withWorkspace,
} from "../../matrix/mod.ts";
import { share } from "../norms.ts";
import { type ColumnProblem, columnProblem, searchColumns } from "./columns.ts";
import { singularStart } from "./dense_cross.ts";
import {
  adaptiveDiagonal,
  copiesFor,
  type DiagonalElimination,
  DiagonalSource,
  givenDiagonal,
  singularDenominator,
  spotCheck,
  USE_GENERAL,
} from "./diagonal.ts";
import {
  type Cross,
  type CrossPlan,
  Elimination,
  Entries,
  pivotInverse,
  pivotTriangles,
} from "./elimination.ts";
import { certifiedBy, falling, inRange, noiseOf, Search, Spectrum } from "./search.ts";
import type { Effort, SwapRule } from "./selection.ts";

/** D = A(J, J)⁻¹, F = A(:, J) · D, and the diagonal d of the residual. They live in the workspace. */
class Interpolation<T> {
  readonly #source: DiagonalSource<T>;
  readonly #D: Matrix<T>;
  readonly #F: Matrix<T>;
  readonly #d: Matrix<T>;

  /** Takes over the memory of `run`, whose own order of the indices is kept. */
  constructor(run: DiagonalElimination<T>, readonly J: number[]) {
    const [, U] = pivotTriangles(run);
    this.#source = run.source;
    this.#D = scratchCopy(pivotInverse(run));
    this.#d = run.diagonal;
    this.#F = run.left;
    substitute(U, "upper", this.#F.transpose());
  }

  /** With h in place of j, the volume changes by Dᵢᵢ · d_h + F_hᵢ², where J[i] is j. */
  gainsWithout(j: number, gains: Matrix<T>): Matrix<T> {
    const i = this.J.indexOf(j), f = this.#F.column(i);
    return addProduct(map(copyInto(gains, f), "mul", f), this.#d, this.#D.block(i, i, 1, 1));
  }

  /**
   * Puts h in place of j, in O(kn). The paper's Woodbury update of rank 2 is taken as two of rank 1,
   * which need no Cholesky factor. Returns false if rounding errors have spoilt it.
   */
  swap(j: number, h: number): boolean {
    const source = this.#source, { field, n } = source, D = this.#D, F = this.#F, d = this.#d;
    const { J } = this, i = J.indexOf(j);
    return withWorkspace(() => {
      const delta = scratchCopy(D.column(i)), share = divide(scratchCopy(delta), D.get(i, i));
      const phi = scratchCopy(F.column(i));
      map(d, "add", map(divide(scratchCopy(phi), D.get(i, i)), "mul", phi));
      subtractProduct(D, delta, share.transpose());
      subtractProduct(F, phi, share.transpose());

      const s = source.scaled(source.entries.readColumn(scratch(field, n, 1), h));
      const pivot = subtractProduct(s, F, columnOf(field, J.map((p) => s.get(p, 0)))).get(h, 0);
      if (!isPositive(field, pivot)) return false;
      const f = scratchCopy(F.row(h).transpose()), w = divide(scratchCopy(s), pivot);
      f.set(i, 0, field.neg(field.one));
      addProduct(D, divide(scratchCopy(f), pivot), f.transpose());
      subtractProduct(F, w, f.transpose());
      map(d, "sub", map(s, "mul", w));
      J[i] = h;
      return true;
    });
  }
}

/** The swap with the largest gain of the first matrix over that of the second, if there is one. */
function bestSwap<T>(
  [top, bottom]: Interpolation<T>[],
  { field, n }: DiagonalSource<T>,
): { j: number; h: number; gain: number } {
  return withWorkspace(() => {
    const gains = scratch(field, n, 1), below = scratch(field, n, 1);
    const swaps = top.J.map((j) => {
      top.gainsWithout(j, gains);
      if (bottom) map(gains, "div", bottom.gainsWithout(j, below));
      for (const chosen of top.J) gains.set(chosen, 0, field.zero);
      const { i: h, value } = largestEntry(gains);
      return { j, h, gain: log2Abs(field, value) };
    });
    return swaps.reduce((best, swap) => swap.gain > best.gain ? swap : best);
  });
}

/** What follows from one fresh factorization at J: log₂ of its volume, and up to `most` swaps. */
function swapPass<T>(sources: DiagonalSource<T>[], J: number[], gain: number, most: number) {
  const runs = sources.map((source) => givenDiagonal(source, J));
  const singular = runs.some((run) => run.rows.length < J.length);
  if (singular) return { volume: -Infinity, due: false, next: J, swaps: 0 };
  const states = runs.map((run) => new Interpolation(run, [...run.rows]));
  let best = bestSwap(states, sources[0]), next = J, swaps = 0;
  const due = best.gain > Math.log2(gain);
  while (swaps < most && best.gain > Math.log2(gain)) {
    const { j, h } = best;
    next = next.with(next.indexOf(j), h);
    if (++swaps === most || !states.every((state) => state.swap(j, h))) break;
    best = bestSwap(states, sources[0]);
  }
  return { volume: runs[0].volume - (runs[1]?.volume ?? 0), due, next, swaps };
}

/**
 * Swaps indices until none gains enough in the first source, over the second if there is one. With
 * `update`, a fresh factorization comes only after k swaps and at the end, where it has the last word.
 */
function swapDiagonal<T>(
  sources: DiagonalSource<T>[],
  start: number[],
  { gain, maxSteps }: SwapRule,
  update: boolean,
): Effort & { readonly indices: number[] } {
  let indices = start, swaps = 0, stride = update ? start.length : 1;
  const from = (J: number[], done: number): ReturnType<typeof swapPass> =>
    withWorkspace(() => swapPass(sources, J, gain, Math.min(stride, maxSteps - done)));
  for (let here = from(indices, 0); here.due;) {
    if (swaps === maxSteps) return { indices, swaps, capped: true };
    const there = from(here.next, swaps + here.swaps);
    if (there.volume > here.volume) [indices, swaps, here] = [here.next, swaps + here.swaps, there];
    else if (here.swaps === 1) break;
    else {
      // The updates have lost their digits, as they do where A(J, J) is nearly singular.
      stride = 1;
      here = from(indices, swaps);
    }
  }
  return { indices, swaps };
}

// Certified cross approximation from traces of powers: Algorithms 7 to 9.

const sumOf = <T>(x: Matrix<T>): T => map(Matrix.zeros(x.field, 1, 1), "add", x).get(0, 0);

/** tr(R), …, tr(R^count), by products. */
function powerTraces<T>(R: Matrix<T>, count: number): Matrix<T> {
  const traces = Matrix.zeros(R.field, count, 1);
  for (let p = 0, power = R; p < count; p++) {
    if (p > 0) power = matmul(power, R);
    traces.set(p, 0, sumOf(power.diagonal()));
  }
  return traces;
}

/**
 * Takes `steps` steps of Arnoldi's method, which for a symmetric R is that of Lanczos, from all the
 * columns of U at once. Each step is one product. Returns the projection of R for each column.
 */
function projections<T>(R: Matrix<T>, U: Matrix<T>, steps: number): Matrix<T>[] {
  const { field } = R, H = columnsOf(U).map(() => Matrix.zeros(field, steps, steps));
  const row = (values: T[]): Matrix<T> => columnOf(field, values).transpose();
  let W = U.clone(), previous: Matrix<T> | undefined;
  for (let h = 0; h < steps; h++) {
    const beta = columnsOf(W).map(norm2);
    const V = map(W, "div", row(beta.map((x) => isZero(field, x) ? field.one : x)));
    W = matmul(R, V);
    if (previous) map(W, "sub", map(previous, "mul", row(beta)));
    const alpha = map(Matrix.zeros(field, 1, U.cols), "add", map(V.clone(), "mul", W));
    map(W, "sub", map(V.clone(), "mul", alpha));
    previous = V;
    H.forEach((small, j) => {
      small.set(h, h, alpha.get(0, j));
      if (h > 0) [small, small.transpose()].forEach((half) => half.set(h, h - 1, beta[j]));
    });
  }
  return H;
}

/**
 * For each column u of U, the traces of the first `count` powers of R − u · uᵀ. They differ from
 * those of R as the traces of its projection do, up to twice as many powers as there were steps.
 */
export function updatedTraces<T>(R: Matrix<T>, U: Matrix<T>, count: number): Matrix<T>[] {
  const { field } = R, traces = powerTraces(R, count);
  return withWorkspace(() =>
    projections(R, U, Math.ceil(count / 2)).map((H, j) => {
      const before = powerTraces(H, count), length = norm2(U.column(j));
      H.set(0, 0, field.sub(H.get(0, 0), field.mul(length, length)));
      return map(map(powerTraces(H, count), "sub", before), "add", traces);
    })
  );
}

/**
 * |eₚ / eₚ₋₁| from p traces. The determinant j! · eⱼ of Plemelj and Smithies is expanded along its
 * first column, in Horner's form so that no factorial arises.
 */
function quotientOf<T>(field: Field<T>, traces: T[]): T {
  const p = traces.length, determinants = [field.one];
  for (let j = 1; j <= p; j++) {
    let sum = field.zero;
    for (let i = j; i >= 1; i--) {
      const term = field.mul(traces[i - 1], determinants[j - i]);
      sum = field.sub(term, field.mul(field.fromNumber(j - i), sum));
    }
    determinants.push(sum);
  }
  return field.abs(field.div(determinants[p], field.mul(field.fromNumber(p), determinants[p - 1])));
}

/** Up to k indices of a semidefinite A, which is in range, as certified crosses of `chunk` each. */
function searchByTraces<T>(
  A: Matrix<T>,
  k: number,
  chunk: number,
): Effort & { readonly cols: number[] } {
  const { field } = A, run = new Elimination(A, k), search = new Search(field, field.one);
  const largest = maxAbs(A), noise = noiseOf(A);
  for (let step = 0; step < k; step++) {
    const diagonal = valuesOf(run.residual.diagonal());
    const open = falling(field, diagonal).filter((j) =>
      isPositive(field, diagonal[j]) && ratio(field, diagonal[j], largest) > noise
    );
    if (open.length === 0) break;
    // With a trace of 1, no power and no determinant is above 1.
    const R = divide(run.residual.clone(), diagonal[open[0]]);
    divide(R, norm(R.diagonal(), "one"));
    const U = columnsAt(R, open);
    open.forEach((j, place) => divide(U.column(place), field.sqrt(R.get(j, j))));
    const traces = updatedTraces(R, U, Math.min(chunk - step % chunk, k - step));
    const j = open[search.pick(open.keys(), 1, (p) => quotientOf(field, valuesOf(traces[p])))!];
    run.step(j, j);
  }
  return { cols: run.rows, examined: search.examined };
}

// The cross of L⁻¹ · A · L⁻ᵀ at given indices, where L is the banded Cholesky factor of another matrix.

/** The columns of A that are read at a time. */
const TILE = 64;

/** The Cholesky factor of B in its own order, as two solvers that work in place. */
class BandRoot<T> {
  readonly #L: Matrix<T>;
  readonly #panels: readonly Panel[];

  constructor(B: Stored<T>) {
    const sparse = B instanceof Matrix ? SparseMatrix.fromDense(B) : B;
    const layout = new BandLayout(bandOrdering(sparse, "natural"), "cholesky");
    const packed = Matrix.zeros(B.field, layout.height, layout.n);
    this.#panels = factorBand(packed, layout, sparse).panels;
    this.#L = layout.square(packed);
  }

  /** X ← L⁻¹ · X, or L⁻ᵀ · X. */
  solve(X: Matrix<T>, transposed = false): Matrix<T> {
    for (const panel of transposed ? this.#panels.toReversed() : this.#panels) {
      const [L11, L21] = blocksOf(this.#L, panel);
      const X1 = X.block(panel.start, 0, L11.rows), X2 = X.block(panel.end, 0, L21.rows);
      if (transposed) {
        substitute(L11.transpose(), "upper", subtractProduct(X1, L21.transpose(), X2));
      } else {
        substitute(L11, "lower", X1);
        subtractProduct(X2, L21, X1);
      }
    }
    return X;
  }
}

/**
 * The columns J of E = L⁻¹ · A · L⁻ᵀ, and from the same pass over A the diagonal of B⁻¹ · A, whose
 * `terms` add up to the trace of E.
 */
function whitened<T>(
  A: Entries<T>,
  B: Stored<T>,
  J: readonly number[],
): { readonly columns: Matrix<T>; readonly terms: Matrix<T> } {
  const { field, rows: n } = A, root = new BandRoot(B);
  const units = Matrix.zeros(field, n, J.length), columns = Matrix.zeros(field, n, J.length);
  const terms = Matrix.zeros(field, n, 1);
  J.forEach((j, place) => units.set(j, place, field.one));
  root.solve(units, true);
  for (let left = 0; left < n; left += TILE) {
    withWorkspace(() => {
      const width = Math.min(TILE, n - left), tile = A.read(scratch(field, n, width), 0, left);
      addProduct(columns, tile, units.block(left, 0, width));
      const solved = root.solve(root.solve(tile), true);
      copyInto(terms.block(left, 0, width), solved.block(left, 0).diagonal());
    });
  }
  const what = "the whitened matrix";
  return {
    columns: checkNoOverflow(root.solve(columns), what),
    terms: checkNoOverflow(terms, what),
  };
}

/** The cross of E at J. It is semidefinite, and so is its error, whose trace is therefore its norm. */
function whitenedCross<T>(A: Entries<T>, B: Stored<T>, J: number[]): Cross<T> {
  const { field } = A;
  const { columns, terms } = whitened(A, B, J);
  const { A: C, exponent } = inRange(columns);
  const pivots = rowsAt(C, J);
  const mean = divide(map(pivots.clone(), "add", pivots.transpose()), field.fromNumber(2));
  const { L, rowOrder } = cholesky(mean, { pivoting: "complete" });
  const kept = rowOrder.slice(0, L.cols);
  const left = columnsAt(C, kept), indices = kept.map((place) => J[place]);
  substitute(L.block(0, 0, L.cols), "lower", left.transpose());

  // The terms have either sign, and their sum may not fit in the field.
  const wide = widerField(field), total = Matrix.zeros(wide, 1, 1);
  const trace = shiftAll(map(total, "add", terms.to(wide)), -exponent).get(0, 0);
  const length = norm(left.to(wide));
  const error = ratio(wide, wide.sub(trace, wide.mul(length, length)), trace);
  const picked = columnsAt(columns, kept);
  return {
    ...{ rows: J, cols: J, exponent, size: log2Abs(wide, trace), C: picked, R: picked.transpose() },
    factors: { rows: indices, cols: indices, left, right: left },
    ...{ error, errorKind: "estimated", bound: certifiedBy(error, A), norm: "nuclear" },
  };
}

// The methods, each with its bound.

type CrossAlgorithm = <T>(A: Entries<T>, plan: CrossPlan<T>) => Cross<T>;

function sourceOf<T>(A: Entries<T>, method: string, symmetric = true): DiagonalSource<T> {
  if (A.rows !== A.cols) {
    const wanted = `${A.name} must be square for method "${method}"`;
    throw new TypeError(`${wanted}, but it is ${shapeOf(A)}: ${USE_GENERAL}`);
  }
  if (symmetric && A.stored) checkSymmetric(A.stored, maxAbs(A.stored), A.name);
  return new DiagonalSource(A, symmetric);
}

/** The first k columns, as a copy if that frees memory. */
const firstOf = <T>(X: Matrix<T>, k: number): Matrix<T> =>
  k === X.cols ? X : X.block(0, 0, X.rows, k).clone();

/**
 * The residual is in the class of A, so its diagonal gives its norm. That is also the bound, unless
 * the method has one of its own. `run` must have made copies.
 */
function crossOf<T>(
  A: Entries<T>,
  run: DiagonalElimination<T>,
  { indices = run.rows, ...rest }: Effort & { indices?: number[]; bound?: number } = {},
): Cross<T> {
  const { source, rows, left, right, copies } = run, { symmetric, exponent } = source;
  const C = firstOf(copies!.C, rows.length), seen = log2Abs(A.field, spotCheck(A, run, C));
  const R = (symmetric ? C : firstOf(copies!.Rt, rows.length)).transpose(), L = left.clone();
  const [part, size] = [run, source].map((X) => log2Norm(X.diagonal, symmetric ? "one" : "max"));
  return {
    ...{ rows: indices, cols: indices, exponent, size, C, R },
    factors: { rows, cols: rows, left: L, right: symmetric ? L : right.clone() },
    ...{ error: share(Math.max(part, seen), size), errorKind: "estimated" },
    ...{ bound: certifiedBy(share(part, size), A), norm: symmetric ? "nuclear" : "max" },
    ...rest,
  };
}

/** Diagonal pivoting on a diagonally dominant matrix. */
export const byDominance: CrossAlgorithm = (A, { method, rank }) =>
  withWorkspace(() => {
    const source = sourceOf(A, method, false);
    return crossOf(A, adaptiveDiagonal(source, rank, copiesFor(source, rank)));
  });

function denominatorOf<T>(B: Entries<T>, method: string): DiagonalSource<T> {
  const source = sourceOf(B, method);
  for (let i = 0; i < source.n; i++) {
    if (!isPositive(B.field, source.diagonal.get(i, 0))) throw singularDenominator(B.field.name);
  }
  return source;
}

/** Algorithms 1 to 5 of Massei: greedy steps or a given start, and then swaps if `swapping`. */
export function byVolume(swapping: boolean): CrossAlgorithm {
  return (A, plan) =>
    withWorkspace(() => {
      const { method, rank, start, denominator, whiten, update } = plan;
      const source = sourceOf(A, method), below = denominator && denominatorOf(denominator, method);
      const copies = copiesFor(source, rank);
      const first = start
        ? givenDiagonal(source, start.rows, copies)
        : adaptiveDiagonal(source, rank, copies, below);
      if (start && first.rows.length < rank) throw singularStart(A.field.name);
      if (start && below && givenDiagonal(below, start.rows).rows.length < rank) {
        throw singularDenominator(A.field.name);
      }
      const from = start?.rows ?? first.rows;
      const { indices, ...effort }: ReturnType<typeof swapDiagonal> = swapping && from.length > 0
        ? swapDiagonal(below ? [source, below] : [source], from, plan, update)
        : { indices: from };
      if (whiten) {
        spotCheck(A, first, copies.C.block(0, 0, source.n, first.rows.length));
        return { ...whitenedCross(A, denominator!.stored!, indices), ...effort };
      }
      const last = effort.swaps ? givenDiagonal(source, indices, copies) : first;
      return crossOf(A, last, { indices, ...effort });
    });
}

/**
 * The columns of a G with Gᵀ · G = A. The trace of the error of a cross of A is the squared error of
 * the same columns of G, and the eigenvalues of its residual are the squared singular values of theirs.
 */
function rootProblem<T>(A: Matrix<T>): ColumnProblem<T> {
  const { L, rowOrder } = cholesky(A, { pivoting: "complete" });
  const G = Matrix.zeros(A.field, L.cols, L.rows);
  rowOrder.forEach((j, i) => copyInto(G.column(j), L.row(i).transpose()));
  const { W, spectrum } = columnProblem(inRange(G).A);
  return { W, spectrum: new Spectrum(spectrum.S, Math.sqrt(noiseOf(A))) };
}

/** Certified cross approximation, within k + 1 of the best error in the nuclear norm (Algorithm 6). */
export function certified(search: "early-stop" | "full" | "traces" | "restarted"): CrossAlgorithm {
  return (entries, plan) =>
    withWorkspace(() => {
      // Once it is stored, all of it is checked for symmetry.
      const whole = new Entries(entries.dense(), entries.name),
        source = sourceOf(whole, plan.method);
      const { A } = inRange(whole.dense()), problem = rootProblem(A), { spectrum } = problem;
      const k = Math.min(plan.rank, spectrum.rank);
      const { cols, examined } = search === "traces" || search === "restarted"
        ? searchByTraces(A, k, search === "traces" ? k : plan.blockSize)
        : searchColumns(problem.W, k, spectrum, search);
      const run = givenDiagonal(source, cols, copiesFor(source, cols.length)), r = run.rows.length;
      // The Cholesky factor leaves out up to the noise in each diagonal entry.
      const unseen = noiseOf(A) * A.rows * share(log2Norm(A, "max"), log2Norm(A.diagonal(), "one"));
      const bound = search === "restarted" ? Infinity : (r + 1) * spectrum.tail(r) ** 2 + unseen;
      return { ...crossOf(whole, run, { indices: cols, examined, bound }), errorKind: "measured" };
    });
}
