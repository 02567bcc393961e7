// Cross approximations that see all of a general matrix. The default is derandomized volume
// sampling: Algorithm 3 of Cortinovis and Kressner, "Low-rank approximation in the Frobenius norm
// by column and row subset selection". The alternating search follows from Lemma 4.7 of
// Cortinovis's thesis.
import { checkNoOverflow, SingularMatrixError, substitute, svd } from "../../factor/mod.ts";
import { isZero, log2Abs, ratio } from "../../field/mod.ts";
import {
  addProduct,
  argmax,
  columnsAt,
  columnsOf,
  copyInto,
  divide,
  dot,
  largestEntry,
  Matrix,
  maxAbs,
  norm,
  norm2,
  rowsAt,
  scale,
  scratchCopy,
  valuesOf,
  weighted,
  withWorkspace,
} from "../../matrix/mod.ts";
import {
  byChasing,
  chooseColumns,
  climb,
  columnProblem,
  type Neighbourhood,
  strongFactor,
  swapColumns,
} from "./columns.ts";
import {
  adaptiveCross,
  type Cross,
  type CrossPlan,
  Elimination,
  type Entries,
  givenCross,
  type Indices,
  pivotInverse,
  pivotTriangles,
} from "./elimination.ts";
import { eliminatedValues, falling, inRange, noiseOf, quotient, Spectrum } from "./search.ts";
import { type Effort, type SwapRule, totalEffort } from "./selection.ts";

type Place = readonly [i: number, j: number];

/** The entries of B that are `usable`, largest first. The first often does, so it waits to sort. */
function* entriesOf<T>(B: Matrix<T>, usable: (x: T) => boolean): Generator<Place> {
  const placeOf = (p: number): Place => [p % B.rows, Math.floor(p / B.rows)], first = argmax(B);
  if (!usable(B.get(...placeOf(first)))) return;
  yield placeOf(first);
  const values = columnsOf(B).flatMap(valuesOf);
  for (const p of falling(B.field, values)) if (p !== first && usable(values[p])) yield placeOf(p);
}

/** The scores of a residual B's columns and entries, where `later` pivots are to follow. */
function scoresOf<T>(B: Matrix<T>, later: number, size: T) {
  const { field } = B, all = svd(B);
  // Values that are only rounding errors would cost time, and change no score by more than that.
  const sigma = valuesOf(all.S).filter((x, l) =>
    l <= later || ratio(field, x, size) > field.unitRoundoff
  );
  const r = sigma.length, S = all.S.block(0, 0, r), U = all.U.block(0, 0, B.rows, r).transpose();
  const [X, Y] = [all.V.block(0, 0, B.cols, r), U.transpose()].map((F) =>
    weighted(F, S).transpose()
  );
  const ofDirection = byChasing(S, later);
  return {
    column: (j: number): T | undefined => ofDirection(X.column(j)),
    entry: ([i, j]: Place): T | undefined =>
      withWorkspace(() => {
        const x = X.column(j), y = divide(scratchCopy(Y.column(i)), dot(U.column(i), x));
        const values = eliminatedValues(field, sigma, valuesOf(x), valuesOf(y));
        return values && quotient(field, values, later);
      }),
  };
}

/** k pivots in A, with an error within k + 1 of the best in the Frobenius norm. */
function searchCross<T>(
  A: Matrix<T>,
  k: number,
  spectrum: Spectrum<T>,
  kind: "early-stop" | "full" | "alternating",
): Indices & Effort {
  const { field } = A, run = new Elimination(A, k), B = run.residual, largest = maxAbs(A);
  const search = spectrum.search(k, k + 1, kind === "early-stop");
  const usable = (x: T): boolean => ratio(field, x, largest) > field.unitRoundoff;

  function pivot(later: number): Place | undefined {
    const score = scoresOf(checkNoOverflow(B, "the residual"), later, spectrum.size);
    if (kind !== "alternating") return search.pick(entriesOf(B, usable), later + 1, score.entry);
    const columns = columnsOf(B);
    const open = falling(field, columns.map(norm2)).filter((j) => usable(maxAbs(columns[j])));
    const j = search.pick(open, Math.sqrt((later + 1) * (later + 2)), score.column);
    if (j === undefined) return undefined;
    const below = Array.from(entriesOf(columns[j], usable), ([i]): Place => [i, j]);
    return search.pick(below, later + 1, score.entry);
  }

  for (let later = k - 1; later >= 0; later--) {
    const place = pivot(later);
    if (place === undefined) break;
    run.step(...place);
  }
  return { rows: run.rows, cols: run.cols, examined: search.examined };
}

// Crosses whose volume is raised by swaps.

/**
 * Borders the cross with the largest entry e of its error. Entry (p, q) of e · Â⁻¹ is, but for its
 * sign, the factor by which the volume changes if Â loses its column p and its row q instead.
 */
function surveyBorder<T>(A: Matrix<T>, indices: Indices): Neighbourhood<Indices> {
  const { field } = A, k = indices.rows.length, cross = givenCross(A, indices);
  const { i, j, value } = largestEntry(cross.residual), { volume } = cross;
  if (cross.rows.length < k) return { volume: -Infinity, gain: -Infinity, next: indices };
  if (isZero(field, value)) return { volume, gain: -Infinity, next: indices };

  const [L, U] = pivotTriangles(cross);
  function bordered(triangle: Matrix<T>, row: Matrix<T>): Matrix<T> {
    const x = Matrix.zeros(field, k + 1, 1);
    substitute(triangle, "upper", copyInto(x.block(0, 0, k), row.transpose()));
    x.set(k, 0, field.one);
    return x;
  }
  const gains = Matrix.zeros(field, k + 1, k + 1);
  scale(copyInto(gains.block(0, 0, k, k), pivotInverse(cross)), value);
  const f = bordered(U, cross.right.row(j)), g = bordered(L.transpose(), cross.left.row(i));
  const best = largestEntry(addProduct(gains, f, g.transpose()));
  const swapped = (list: number[], out: number | undefined, index: number): number[] =>
    list.map((old) => old === out ? index : old);
  const rows = swapped(indices.rows, cross.rows.at(best.j), i);
  const cols = swapped(indices.cols, cross.cols.at(best.i), j);
  return { volume, gain: log2Abs(field, best.value), next: { rows, cols } };
}

/** Algorithm 3.3 of Cortinovis's thesis, which ends with no entry of the error above γ(k + 1)σₖ₊₁. */
function swapBorders<T>(A: Matrix<T>, start: Indices, rule: SwapRule): Indices & Effort {
  const { set, ...effort } = climb(start, rule, (at) => withWorkspace(() => surveyBorder(A, at)));
  return { ...set, ...effort };
}

/** Maxvol on the rows of A(:, cols) and the columns of A(rows, :) in turn, until neither changes. */
function swapInTurn<T>(A: Matrix<T>, start: Indices, rule: SwapRule): Indices & Effort {
  let { rows, cols } = start, swaps = 0;
  function improved(W: Matrix<T>, from: number[]): ReturnType<typeof swapColumns> {
    const run = swapColumns(W, from.length, { ...rule, maxSteps: rule.maxSteps - swaps }, from);
    swaps += run.swaps;
    return run;
  }
  for (;;) {
    const down = improved(columnsAt(A, cols).transpose(), rows);
    const across = improved(rowsAt(A, down.cols), cols);
    [rows, cols] = [down.cols, across.cols];
    if (across.swaps === 0) return { rows, cols, swaps, capped: down.capped || across.capped };
  }
}

// The methods, each with its bound.

type Choice = Indices & Effort & { readonly bound: number | (() => number) };
type Choose = <T>(A: Matrix<T>, plan: CrossPlan<T>) => Choice;

/** The error for a `start` on which no cross can stand. */
export function singularStart(fieldName: string): SingularMatrixError {
  return new SingularMatrixError(
    `The submatrix at start is singular in ${fieldName}: give other indices, or none`,
  );
}

/** The search of that name, whose error is within k + 1 of the best. */
export function bySearch(kind: "early-stop" | "full" | "alternating"): Choose {
  return (A, { rank }) => {
    const spectrum = new Spectrum(svd(A, { vectors: false }).S, noiseOf(A));
    const found = searchCross(A, Math.min(rank, spectrum.rank), spectrum, kind);
    return { ...found, bound: spectrum.bound(found.rows.length, found.rows.length + 1) };
  };
}

/** The bound `factor` · σₖ₊₁ on the largest entry of the error. It takes an SVD, so it waits. */
function entryBound<T>(A: Matrix<T>, k: number, factor: number): () => number {
  return () => {
    const { S } = svd(A, { vectors: false });
    const next = k < S.rows ? ratio(A.field, S.get(k, 0), maxAbs(A)) : 0;
    return factor * (next + A.field.unitRoundoff) + noiseOf(A);
  };
}

/** Complete pivoting, with Theorem 3.6 of Cortinovis's thesis and Wilkinson's bound on the growth. */
export const byPivoting: Choose = (A, { rank }) => {
  const { rows, cols } = adaptiveCross(A, rank), k = rows.length;
  const growth = 2 * Math.sqrt(k + 1) * (k + 1) ** (Math.log(k + 1) / 4);
  return { rows, cols, bound: entryBound(A, k, 4 ** k * growth) };
};

function swapped<T>(
  A: Matrix<T>,
  plan: CrossPlan<T>,
  swap: (A: Matrix<T>, start: Indices, rule: SwapRule) => Indices & Effort,
): Indices & Effort {
  const { start, rank } = plan;
  const { rows, cols } = start ?? adaptiveCross(A, rank);
  if (start && adaptiveCross(rowsAt(columnsAt(A, cols), rows), rank).rows.length < rank) {
    throw singularStart(A.field.name);
  }
  return rows.length === 0 ? { rows, cols } : swap(A, { rows, cols }, plan);
}

/** Complete pivoting, and then swaps with the place of the largest error. */
export const byBordering: Choose = (A, plan) => {
  const found = swapped(A, plan, swapBorders), k = found.rows.length;
  return { ...found, bound: entryBound(A, k, plan.gain * (k + 1)) };
};

/** Complete pivoting, and then swaps within the cross's own rows and columns. */
export const byMaxvol: Choose = (A, plan) => ({ ...swapped(A, plan, swapInTurn), bound: Infinity });

/**
 * Strong rank-revealing QR for the columns, and again for their rows, after Pan, "On the existence and
 * computation of rank-revealing LU factorizations".
 */
export const byStrongQr: Choose = (A, plan) => {
  const problem = columnProblem(A), { rank, gain, maxSteps } = plan;
  const across = chooseColumns(problem, rank, { method: "strong-rrqr", gain, maxSteps });
  const { cols } = across, k = cols.length;
  if (k === 0) return { rows: [], cols, bound: across.bound };
  const down = swapColumns(columnsAt(A, cols).transpose(), k, plan);
  const bound = problem.spectrum.bound(k, across.factor * strongFactor(k, A.rows, plan));
  return { rows: down.cols, cols, bound, ...totalEffort([across, down]) };
};

/** Forms the matrix, chooses a cross, and measures its error in the norm of its bound. */
export function denseCross(choose: Choose, kind: "frobenius" | "max") {
  return <T>(entries: Entries<T>, plan: CrossPlan<T>): Cross<T> => {
    const whole = entries.dense(), { A, exponent } = inRange(whole);
    const choice = withWorkspace(() => choose(A, plan));
    return withWorkspace(() => {
      // Pivoting within the cross is safer than the order in which a search found it.
      const { rows, cols, left, right, residual } = givenCross(A, choice);
      checkNoOverflow(residual, "the residual");
      const size = norm(A, kind);
      return {
        ...{ ...choice, exponent, size: log2Abs(A.field, size), norm: kind },
        factors: { rows, cols, left: left.clone(), right: right.clone() },
        C: columnsAt(whole, cols),
        R: rowsAt(whole, rows),
        error: ratio(A.field, norm(residual, kind), size),
        errorKind: "measured",
      };
    });
  };
}
