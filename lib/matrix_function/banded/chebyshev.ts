// p(A) for the polynomial p that interpolates f at Chebyshev points, after Benzi and Razouk, "Decay
// bounds and O(n) algorithms for approximating functions of sparse matrices".
import {
  DomainError,
  evaluator,
  functionName,
  inDomain,
  isZero,
  log2Abs,
  type ScalarFunction,
} from "../../field/mod.ts";
import { BreakdownError, checkNoOverflow, ConvergenceError } from "../../factor/mod.ts";
import {
  copyInto,
  divide,
  larger,
  largestSize,
  map,
  Matrix,
  rowSums,
  scale,
  scratch,
  scratchCopy,
  scratchSparse,
  setEntry,
  smaller,
  type SparseMatrix,
  sparseProduct,
  withWorkspace,
} from "../../matrix/mod.ts";
import {
  centred,
  interpolant,
  type OnInterval,
  outside,
  resolvedInterpolant,
  type Spectrum,
} from "../../trace/mod.ts";
import { log2Max, noiseOf } from "../blocks.ts";
import { shiftedSparse } from "../update/linear.ts";
import type { KrylovSettings } from "../update/projection.ts";
import { bandwidthOf, fromRuns } from "./band.ts";

type Settings = KrylovSettings & { readonly spectrum?: Spectrum };

/** How much larger than f(A) a coefficient may be before the degree is chosen again. */
const MOST_EXCESS = 8;

function gershgorin<T>(A: SparseMatrix<T>): [T, T] {
  const { field } = A;
  let low = A.get(0, 0), high = low;
  withWorkspace(() => {
    const sums = rowSums(A);
    for (let i = 0; i < A.rows; i++) {
      const centre = A.get(i, i), radius = field.sub(sums.get(i, 0), field.abs(centre));
      low = smaller(field, low, field.sub(centre, radius));
      high = larger(field, high, field.add(centre, radius));
    }
  });
  return [low, high];
}

/** The coefficients of the polynomial: of degree `steps`, or else those above the tolerance. */
function coefficientsOf<T>(f: OnInterval<T>, { steps, maxSteps, tolerance }: KrylovSettings): T[] {
  if (steps !== undefined) return interpolant(f, steps + 1);
  const { coefficients, degree } = resolvedInterpolant(f, tolerance, maxSteps);
  if (degree <= maxSteps) return coefficients.slice(0, degree + 1);
  throw new ConvergenceError(
    `No Chebyshev polynomial of degree up to ${maxSteps} meets the tolerance: give a tighter ` +
      'spectrum, raise maxSteps, or use method: "split"',
    maxSteps,
  );
}

/** Σ cₖ Tₖ(A / radius) · X. Without overlap among the columns that X sums, no entry of a term exceeds 1. */
function series<T>(
  A: SparseMatrix<T>,
  radius: T,
  c: T[],
  X: Matrix<T>,
  spectrum?: Spectrum,
): Matrix<T> {
  const { field } = A;
  return withWorkspace(() => {
    const twice = scratchSparse(A), sum = scale(scratchCopy(X), c[0]);
    map(divide(twice.values, radius), "add", twice.values);
    const term = scratch(field, X.rows, X.cols);
    let now = scratchCopy(X), before = scale(scratchCopy(X), field.zero);
    for (let k = 1; k < c.length; k++) {
      [before, now] = [now, sparseProduct(map(before, "neg", before), twice, now, 1)];
      if (k === 1) scale(now, field.fromNumber(0.5));
      map(sum, "add", scale(copyInto(term, now), c[k]));
    }
    if (spectrum && !(log2Max(now) <= 1)) throw outside(spectrum);
    return checkNoOverflow(sum, "the polynomial").clone();
  });
}

/** A banded matrix, with entry (i, j) in column j mod Y.cols of Y. */
interface Folded<T> {
  readonly Y: Matrix<T>;
  /** The bandwidth. */
  readonly reach: number;
}

/** p(A). Its columns that are further apart than its band is wide share one product. */
function folded<T>(A: SparseMatrix<T>, on: OnInterval<T>, c: T[], spectrum?: Spectrum): Folded<T> {
  const { field, rows: n } = A, { centre, radius } = centred(on);
  const reach = (c.length - 1) * bandwidthOf(A), period = Math.min(n, 2 * reach + 1);
  const probes = Matrix.zeros(field, n, period);
  for (let j = 0; j < n; j++) setEntry(probes, j, j % period, field.one);
  return { Y: series(shiftedSparse(A, centre), radius, c, probes, spectrum), reach };
}

/** p(A), with errors that are small beside f(A), even if f is far larger elsewhere on the interval. */
function interpolated<T>(A: SparseMatrix<T>, on: OnInterval<T>, settings: Settings): Folded<T> {
  const { field } = A, { steps, tolerance, spectrum } = settings, noise = noiseOf(field);
  const { centre, radius } = centred(on);
  if (isZero(field, radius)) return folded(A, on, [on.at(centre)]);
  for (let cutoff = Math.max(tolerance, noise);;) {
    const c = coefficientsOf(on, { ...settings, tolerance: cutoff }),
      P = folded(A, on, c, spectrum);
    const excess = 2 ** (log2Abs(field, largestSize(field, c)) - log2Max(P.Y));
    const goal = cutoff > noise ? tolerance : Math.max(tolerance, Math.sqrt(field.unitRoundoff));
    if (steps !== undefined || !(cutoff * excess > Math.min(MOST_EXCESS * goal, Math.sqrt(goal)))) {
      return P;
    }
    if (cutoff === noise) {
      throw new BreakdownError(
        `f is so much larger on [${
          [on.low, on.high].map((end) => field.toNumber(end)).join(", ")
        }] ` +
          "than at the eigenvalues that rounding errors swamp f(A): give a tighter spectrum",
      );
    }
    cutoff = Math.max(noise, Math.min(cutoff / 2, tolerance / excess));
  }
}

/** The interpolant of f at a nonempty symmetric A. */
export function chebyshevFunction<T>(
  A: SparseMatrix<T>,
  f: ScalarFunction<T>,
  settings: Settings,
): SparseMatrix<T> {
  const { field, rows: n } = A, { spectrum } = settings, at = evaluator(field, f);
  const [low, high] = spectrum?.map((end) => field.fromNumber(end)) ?? gershgorin(A);
  if (![low, high].every((end) => inDomain(field, f, end))) {
    throw new DomainError(
      `${functionName(f)} is not defined on all of [${field.toNumber(low)}, ${
        field.toNumber(high)
      }]: ` +
        "give a spectrum that bounds the eigenvalues more tightly",
    );
  }
  const { Y, reach } = interpolated(A, { field, at, low, high }, settings), period = Y.cols;
  const from = Int32Array.from({ length: n }, (_, i) => Math.max(0, i - reach));
  const to = from.map((_, i) => Math.min(n, i + reach + 1));
  return fromRuns(field, from, to, (run) => {
    for (let i = 0; i < n; i++) {
      for (let j = from[i], length; j < to[i]; j += length) {
        length = Math.min(to[i] - j, period - j % period);
        copyInto(run(i, j, length), Y.block(i, j % period, 1, length));
      }
    }
  });
}
