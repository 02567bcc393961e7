// A short way through `solve` for a small, well-conditioned system. It takes the same steps as the
// general way, but such a system needs no search, no care for the range and no probe of the factors:
// the norm of its whole inverse proves that refinement contracts.
import { METHODS, NotPositiveDefiniteError, type PackedFactors } from "../factor/mod.ts";
import { exponentOf, twoTo, widerField } from "../field/mod.ts";
import {
  type AnyMatrix,
  copyInto,
  Matrix,
  mixedProduct,
  readable,
  setEntry,
} from "../matrix/mod.ts";
import {
  accuracyInWords,
  defaultMaxSteps,
  divideRows,
  forwardError,
  isModerate,
  type Iterate,
  largestIn,
  MAX_PERTURBATION,
  MAX_SMALL_ORDER,
  numberAt,
  plus,
  refine,
  residualRounding,
  rowSumNorm,
  scalesOf,
  SETTLED,
  stepsInWords,
  whileShrinking,
  worstOf,
} from "../refinement/mod.ts";
import type { RefinementStep, SolveResult } from "./types.ts";

/** Â = R⁻¹ · A · S⁻¹ with S ≤ 1, as in system.ts. */
interface Scaled {
  readonly matrix: AnyMatrix;
  readonly R: readonly number[];
  readonly S: readonly number[];
  readonly mayBeDefinite: boolean;
}

/** The symmetric scaling, if A passes the cheap tests for a definite matrix. */
function scaledAsDefinite(A: AnyMatrix): Scaled | undefined {
  const n = A.rows, roots: number[] = [];
  for (let j = 0; j < n; j++) {
    const diagonal = numberAt(A, j, j);
    if (!(diagonal > 0 && diagonal < Infinity)) return undefined;
    roots.push(twoTo(exponentOf(diagonal) >> 1));
    for (let i = 0; i < j; i++) {
      const a = numberAt(A, i, j);
      if (a !== numberAt(A, j, i) || !(Math.abs(a) < 4 * roots[i] * roots[j])) return undefined;
    }
  }
  const top = Math.max(...roots), matrix = divideRows(A.clone(), roots);
  divideRows(matrix.transpose(), roots);
  return {
    matrix,
    R: roots.map((d) => d * top),
    S: roots.map((d) => d / top),
    mayBeDefinite: true,
  };
}

/** The scaling that the general way would choose, unless a scale is extreme or A is not finite. */
function scaled(A: AnyMatrix): Scaled | undefined {
  const definite = scaledAsDefinite(A);
  if (definite) return definite.R.every((size) => isModerate(A.field, size)) ? definite : undefined;
  const R = scalesOf(A.transpose(), largestIn);
  if (!R) return undefined;
  const matrix = divideRows(A.clone(), R), S = scalesOf(matrix, largestIn);
  if (!S) return undefined;
  divideRows(matrix.transpose(), S);
  return { matrix, R, S, mayBeDefinite: false };
}

/** The factors of Â, which may be overwritten, and a bound on ‖ |L| · |U| ‖∞. */
function factored(
  { matrix, mayBeDefinite }: Scaled,
): { kind: "cholesky" | "lu"; factors: PackedFactors<unknown>; growth: number } {
  const n = matrix.rows;
  if (mayBeDefinite) {
    try {
      const L = matrix.clone(), factors = METHODS.cholesky.inPlace(L, {}, { n })(L);
      // No row of L is longer than the root of a diagonal entry of Â, which is below 4.
      return { kind: "cholesky", factors, growth: 4 * n };
    } catch (error) {
      if (!(error instanceof NotPositiveDefiniteError)) throw error;
    }
  }
  const factors = METHODS.lu.inPlace(matrix, {}, { n })(matrix);
  return { kind: "lu", factors, growth: n * rowSumNorm(matrix) };
}

/** Whether x + d rounds to the same, wherever d lies within `share` of the largest entry in its column. */
function roundsClearly({ x, d }: Iterate<unknown>, share: number): boolean {
  for (let j = 0; j < x.cols; j++) {
    const doubt = share * largestIn(d, j);
    for (let i = 0; i < x.rows; i++) {
      const before = numberAt(x, i, j), change = numberAt(d, i, j);
      if (
        x.field.fromNumber(before + (change - doubt)) !==
          x.field.fromNumber(before + (change + doubt))
      ) return false;
    }
  }
  return true;
}

/**
 * What `solve` gives without options, or undefined if the system is anything but small, sound and
 * easy. Its field must be fp64 or fp32. The error estimate is a bound.
 */
export function solveSmall<T>(A: Matrix<T>, b: Matrix<T>): SolveResult<T> | undefined {
  const { field, rows: n } = A, sides = b.cols, u = field.unitRoundoff;
  const fits = n > 0 && sides > 0 && Math.max(n, sides) <= MAX_SMALL_ORDER && A.cols === n &&
    b.rows === n && b.field === field;
  const system = fits && scaled(A);
  if (!system) return undefined;

  const { R, S } = system, scaledNorm = rowSumNorm(system.matrix);
  const { kind, factors, growth } = factored(system), inverse = Matrix.identity(field, n);
  factors.solveInPlace(inverse, false);
  // A solve is exact for Â + Δ with |Δ| ≤ γ₃ₙ₊₁ · |L| · |U|: Theorems 9.4 and 10.4 of Higham, "Accuracy
  // and stability of numerical algorithms". Rounding the residual adds one u more. So a correction d
  // misses the error of x by at most `contraction` · ‖d‖∞. Taking 4 · (n + 1) for 3 · n + 2 covers the
  // terms of second order, and the error of the inverse, which the same theorems bound.
  const inverseNorm = rowSumNorm(inverse, S), contraction = 4 * (n + 1) * u * growth * inverseNorm;
  if (!(contraction <= MAX_PERTURBATION)) return undefined;

  function substitution(r: AnyMatrix): Matrix<T> {
    const d = Matrix.zeros(field, n, sides);
    for (let j = 0; j < sides; j++) {
      for (let i = 0; i < n; i++) setEntry<unknown>(d, i, j, numberAt(r, i, j) / R[i]);
    }
    factors.solveInPlace(d, false);
    return divideRows(d, S);
  }
  const first = substitution(b);
  if (!scalesOf(first, largestIn)) return undefined;

  const wide = widerField(field), normA = rowSumNorm(A), wideX = Matrix.zeros(wide, n, sides);
  const residual = (x: AnyMatrix, c: AnyMatrix = b): AnyMatrix =>
    mixedProduct(c.to(wide), A, copyInto(wideX, x), -1);
  const backwardError = (x: Matrix<T>, r: AnyMatrix): number =>
    worstOf(sides, (j) => largestIn(r, j) / (normA * largestIn(x, j) + largestIn(b, j)));
  const history: RefinementStep[] = [], factor = field.name, method = "lu-ir";
  const { best, stop } = refine<T>(first, {
    residual,
    correct: (r) => ({ d: substitution(r) }),
    backwardError,
    size: (d, x) => worstOf(sides, (j) => largestIn(d, j) / largestIn(x, j)),
    rule: whileShrinking({ u, noise: Math.sqrt(n) * wide.unitRoundoff, hasFallback: true }),
    maxSteps: defaultMaxSteps(field),
    observe({ step, backwardError, correction }) {
      history.push({ factor, method, step, backwardError, correction, innerIterations: 0 });
    },
  });
  if (stop !== "floor" || !(best.correction <= SETTLED * u)) return undefined;

  // The last correction is applied too. Where its own error could show, as in an entry of x that should
  // be zero, it is refined first.
  const { r, d } = best;
  const x = plus<T>(
    best.x,
    roundsClearly(best, contraction) ? d : plus(d, substitution(residual(d, r))),
  );
  let moved = false, dropped = 0;
  for (let j = 0; j < sides; j++) {
    const size = largestIn(x, j);
    for (let i = 0; i < n; i++) {
      const change = numberAt(x, i, j) - numberAt(best.x, i, j);
      moved ||= change !== 0;
      dropped = Math.max(dropped, Math.abs(change - numberAt(d, i, j)) / size);
    }
  }
  // ‖R⁻¹ · (|A| · |x| + |b|)‖∞ is about 2 · ‖Â‖∞ · ‖x‖∞ at most, and 3 leaves room for the inverse's error.
  const noise = residualRounding(wide, n) * inverseNorm * 3 * scaledNorm;
  const error = forwardError(dropped + best.correction * contraction + noise, u);
  const steps = best.step + (moved ? 1 : 0);
  const how = `${stepsInWords(steps)} of ${method} with ${factor} ${METHODS[kind].label} factors`;
  return readable<SolveResult<T>>({
    x,
    converged: true,
    message: `Converged after ${how}. ${accuracyInWords(error)}`,
    status: "converged",
    backwardError: moved ? backwardError(x, residual(x)) : best.backwardError,
    forwardErrorEstimate: error,
    conditionEstimate: scaledNorm * rowSumNorm(inverse),
    steps,
    method,
    factorization: kind,
    fields: { working: factor, factor, residual: wide.name },
    history,
  }, "SolveResult");
}
