// The methods whose rows and columns have the same indices.
import { cholesky } from "../../../factor/mod.ts";
import { isPositive, log2Abs } from "../../../field/mod.ts";
import {
  checkSymmetric,
  copyInto,
  log2Norm,
  Matrix,
  maxAbs,
  shapeOf,
  withWorkspace,
} from "../../../matrix/mod.ts";
import { share } from "../../sizes.ts";
import { searchColumns } from "../columns/derandomized.ts";
import { type ColumnProblem, columnProblem } from "../columns/methods.ts";
import { singularStart } from "../cross/dense.ts";
import { Entries } from "../cross/entries.ts";
import type { Cross, CrossPlan } from "../cross/plan.ts";
import type { Effort } from "../result.ts";
import { certifiedBy, inRange, noiseOf, Spectrum } from "../spectrum.ts";
import {
  adaptiveDiagonal,
  copiesFor,
  type DiagonalElimination,
  DiagonalSource,
  givenDiagonal,
  singularDenominator,
  USE_GENERAL,
} from "./diagonal.ts";
import { swapDiagonal } from "./maxvol.ts";
import { spotCheck } from "./spot_check.ts";
import { searchByTraces } from "./traces.ts";
import { whitenedCross } from "./whitened.ts";

/** A method. */
type Run = <T>(A: Entries<T>, plan: CrossPlan<T>) => Cross<T>;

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
export const byDominance: Run = (A, { method, rank }) =>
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
export function byVolume(swapping: boolean): Run {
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
export function certified(search: "early-stop" | "full" | "traces" | "restarted"): Run {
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
