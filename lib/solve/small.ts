// A short way through `solve` for a small, well-conditioned system. It takes the same steps as the
// general way, but such a system needs no search, no care for the range and no probe of the factors:
// the norm of its whole inverse proves that refinement contracts.
import { METHODS } from "../factor/mod.ts";
import { isPositive, isZero, widerField } from "../field/mod.ts";
import {
  type AnyMatrix,
  copyInto,
  entry,
  map,
  Matrix,
  mixedProduct,
  readable,
  setEntry,
} from "../matrix/mod.ts";
import {
  accuracyInWords,
  defaultMaxSteps,
  forwardError,
  isModerate,
  largestOf,
  MAX_CONTRACTION,
  MAX_SMALL_ORDER,
  refine,
  rowScalesOf,
  rowSumNorm,
  SETTLED,
  stepsInWords,
  whileShrinking,
} from "../refinement/mod.ts";
import type { RefinementStep, SolveResult } from "./types.ts";

/** Whether A is symmetric with a positive diagonal, so that `solve` would try Cholesky. */
function mayBeDefinite<T>(A: Matrix<T>): boolean {
  for (let j = 0; j < A.cols; j++) {
    if (!isPositive(A.field, entry(A, j, j))) return false;
    for (let i = 0; i < j; i++) if (A.field.compare(entry(A, i, j), entry(A, j, i))) return false;
  }
  return true;
}

/**
 * What `solve` gives without options, or undefined if the system is anything but small, sound and
 * easy. The values of its field must be fp64 numbers.
 */
export function solveSmall<T>(A: Matrix<T>, b: Matrix<T>): SolveResult<T> | undefined {
  const { field, rows: n } = A, u = field.unitRoundoff;
  const fits = n <= MAX_SMALL_ORDER && A.cols === n && b.rows === n && b.cols === 1 &&
    b.field === field;
  const R = fits && !mayBeDefinite(A) && rowScalesOf(A, largestOf);
  if (!R) return undefined;

  // B = R⁻¹ · A is factored. Scaling its columns too would change no pivot and no digit of x.
  const LU = map(A.clone(), "div", R), S = rowScalesOf(LU.transpose(), largestOf);
  if (!S) return undefined;
  const scaledNorm = rowSumNorm(LU, undefined, S);
  const factors = METHODS.lu.inPlace(LU, {}, { n })(LU), inverse = Matrix.identity(field, n);
  factors.solveInPlace(inverse, false);
  // A solve is exact for B + ΔB with |ΔB| ≤ 3 · n · u · |L| · |U|, and |L| ≤ 1: Theorem 9.4 of Higham,
  // "Accuracy and stability of numerical algorithms". Rounding the residual adds less than that again.
  const inverseNorm = rowSumNorm(inverse),
    contraction = 6 * n * n * u * rowSumNorm(LU) * inverseNorm;
  if (!(contraction <= MAX_CONTRACTION)) return undefined;

  function substitution(r: AnyMatrix): Matrix<T> {
    const d = map(r.to(field), "div", R as Matrix<T>);
    factors.solveInPlace(d, false);
    return d;
  }
  const first = substitution(b);
  if (!isModerate(field, largestOf(first))) return undefined;

  const wide = widerField(field), normA = rowSumNorm(A), normB = largestOf(b);
  // Each residual is used up before the next is taken, so one column serves them all.
  const r = Matrix.zeros(wide, n, 1), wideX = Matrix.zeros(wide, n, 1);
  const residual = (x: Matrix<T>): AnyMatrix =>
    mixedProduct(copyInto(r, b), A, copyInto(wideX, x), -1);
  const backwardError = (x: Matrix<T>, r: AnyMatrix): number =>
    largestOf(r) / (normA * largestOf(x) + normB);
  const history: RefinementStep[] = [], factor = field.name, method = "lu-ir";
  const { best, stop } = refine(first, {
    residual,
    correct: (r) => ({ d: substitution(r) }),
    backwardError,
    size: (d, x) => largestOf(d) / largestOf(x),
    rule: whileShrinking({ u, noise: Math.sqrt(n) * wide.unitRoundoff, hasFallback: true }),
    maxSteps: defaultMaxSteps(field),
    observe({ step, backwardError, correction }) {
      history.push({ factor, method, step, backwardError, correction, innerIterations: 0 });
    },
  });
  if (stop !== "floor" || best.correction > SETTLED * u) return undefined;

  // The last correction is applied too, and what rounding drops of it is the error of x.
  const { x } = best;
  let moved = false, dropped = 0;
  for (let i = 0; i < n; i++) {
    const before = entry(x, i, 0), d = entry(best.d as Matrix<T>, i, 0);
    setEntry(x, i, 0, field.add(before, d));
    const change = field.sub(entry(x, i, 0), before);
    moved ||= !isZero(field, change);
    dropped = Math.max(dropped, Math.abs(field.toNumber(field.sub(change, d))));
  }
  const doubt = best.correction * contraction / (1 - contraction);
  // The entries of B are below 2, so |B| · |x| + |R⁻¹ · b| is below 4 · n · ‖x‖∞.
  const noise = Math.sqrt(n + 1) * wide.unitRoundoff * inverseNorm * 4 * n;
  const error = forwardError(dropped / largestOf(x) + doubt + noise, u),
    steps = best.step + (moved ? 1 : 0);
  const how = `${stepsInWords(steps)} of ${method} with ${factor} LU factors`;
  return readable<SolveResult<T>>({
    x,
    converged: true,
    message: `Converged after ${how}. ${accuracyInWords(error)}`,
    status: "converged",
    backwardError: moved ? backwardError(x, residual(x)) : best.backwardError,
    forwardErrorEstimate: error,
    conditionEstimate: scaledNorm * rowSumNorm(inverse, S),
    steps,
    method,
    factorization: "lu",
    fields: { working: factor, factor, residual: wide.name },
    history,
  }, "SolveResult");
}
