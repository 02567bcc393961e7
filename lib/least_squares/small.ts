// A short way through `leastSquares` for a small, tall, well-conditioned problem. It is the method
// "ls-ir" on the scaled system of augmented.ts, and reports the same figures. But such a problem needs
// no search, no care for the range and no probe of the factors: its error is bounded afterwards.
//
// For any s and y, let f = b − s − B · y and g = −Bᵀ · s. The solution is y + B⁺ · f − (Bᵀ · B)⁻¹ · g, so
// it lies within ‖f‖₂ / σ + ‖g‖₂ / σ² of y, where σ is the least singular value of B. That holds however
// s and y were found, so nothing is assumed of the QR factors.
import { accumulateReflectors, householderQr, substitute } from "../factor/mod.ts";
import { widerField } from "../field/mod.ts";
import { randomVector } from "../krylov/mod.ts";
import {
  addProduct,
  type AnyMatrix,
  copyInto,
  keepTriangle,
  map,
  Matrix,
  mixedProduct,
  subtractProduct,
} from "../matrix/mod.ts";
import {
  defaultMaxSteps,
  divideRows,
  forwardError,
  largestIn,
  lengthIn,
  MAX_PERTURBATION,
  MAX_SMALL_ORDER,
  numberAt,
  plus,
  refine,
  residualRounding,
  rowSumNorm,
  scalesOf,
  whileShrinking,
  worstOf,
} from "../refinement/mod.ts";
import type { Problem } from "./augmented.ts";
import { POWER_STEPS } from "./correction.ts";
import type { Finding } from "./search.ts";
import type { LeastSquaresStep } from "./types.ts";

/** With more entries than this, the bookkeeping of the general way no longer shows. */
const MAX_ENTRIES = 2048;

/** ‖M‖₂ from below, by the power method on Mᵀ · M from the vector v. */
function normEstimate(M: AnyMatrix, v: AnyMatrix): number {
  const zeros = (cols: number): AnyMatrix => Matrix.zeros(M.field, M.cols, cols);
  const G = addProduct(zeros(M.cols), M.transpose(), M), powers = zeros(POWER_STEPS);
  let previous = v;
  for (let k = 0; k < POWER_STEPS; k++) v = addProduct(powers.column(k), G, previous = v);
  return Math.sqrt(lengthIn(v, 0) / lengthIn(previous, 0));
}

function frobeniusNorm(X: AnyMatrix): number {
  let sum = 0;
  for (let j = 0; j < X.cols; j++) sum += lengthIn(X, j) ** 2;
  return Math.sqrt(sum);
}

/**
 * An upper bound on 1/σ = ‖B⁺‖₂, from any X for which B · X has nearly orthonormal columns, or else
 * Infinity. It rests on σ(B) ≥ σ(B · X) / ‖X‖₂.
 */
function pseudoinverseBound(B: AnyMatrix, X: AnyMatrix): number {
  const { field, rows: m, cols: n } = B, u = field.unitRoundoff, size = frobeniusNorm(X);
  const W = addProduct(Matrix.zeros(field, m, n), B, X);
  const defect = frobeniusNorm(subtractProduct(Matrix.identity(field, n), W.transpose(), W));
  // σ(W) ≥ 1 − ‖I − Wᵀ · W‖₂. A sum of k products errs by less than 2 · k · u times the sum of their sizes.
  const loss = defect + 2 * (m + 1) * u * (frobeniusNorm(W) ** 2 + n) +
    2 * n * u * frobeniusNorm(B) * size;
  return loss <= MAX_PERTURBATION ? size / (1 - 2 * MAX_PERTURBATION) : Infinity;
}

/**
 * What the search finds without options, or undefined if the problem is anything but small and easy.
 * Its field must be fp64 or fp32. The error estimate is a bound. Only a success adds to `history`.
 */
export function fitSmall({ A, b }: Problem, history: LeastSquaresStep[]): Finding | undefined {
  const { field, rows: m, cols: n } = A,
    sides = b.cols,
    u = field.unitRoundoff,
    wide = widerField(field);
  if (m < n || sides === 0 || Math.max(n, sides) > MAX_SMALL_ORDER || m * n > MAX_ENTRIES) {
    return undefined;
  }
  const D = scalesOf(A, lengthIn), beta = scalesOf(b, lengthIn);
  if (!D || !beta) return undefined;

  const B = A.clone(), Bt = divideRows(B.transpose(), D).clone();
  const V = B.clone(), taus = householderQr(V), R = keepTriangle(V.block(0, 0, n).clone(), "upper");
  const inverse = Matrix.identity(field, n);
  substitute(R, "upper", inverse);
  // Beyond κ(B)² · u ≈ 1 the bound on the error would be too weak, and the rank needs a closer look.
  const inverseBound = pseudoinverseBound(B, inverse), lengthB = frobeniusNorm(B);
  if (!(u * (lengthB * inverseBound) ** 2 <= MAX_PERTURBATION)) return undefined;

  const Q = accumulateReflectors(V, taus, Matrix.zeros(field, m, n)),
    start = randomVector(field, n);
  const inverseNorm = normEstimate(inverse.transpose(), start),
    alpha = 2 ** -Math.ceil(Math.log2(inverseNorm));
  const upper = (z: AnyMatrix): AnyMatrix => z.block(0, 0, m),
    lower = (z: AnyMatrix): AnyMatrix => z.block(m, 0);
  const c = Matrix.zeros(field, m + n, sides), normB = rowSumNorm(B), normBt = rowSumNorm(Bt);
  divideRows(copyInto(upper(c), b).transpose(), beta);

  function residual(z: AnyMatrix): AnyMatrix {
    const r = c.to(wide), s = upper(z);
    map(mixedProduct(upper(r), B, lower(z), -1), "sub", s);
    mixedProduct(lower(r), Bt, s, -1);
    return r;
  }
  /** Björck's formulas: with t = Qᵀ · f − R⁻ᵀ · g, they are s = f − Q · t and y = R⁻¹ · t. */
  function substitution(r: AnyMatrix): AnyMatrix {
    const d = r.to(field), f = upper(d), t = lower(d);
    substitute(R.transpose(), "lower", t);
    subtractProduct(f, Q, addProduct(map(t, "neg", t), Q.transpose(), f));
    substitute(R, "upper", t);
    return d;
  }
  const backwardError = (z: AnyMatrix, r: AnyMatrix): number =>
    worstOf(sides, (j) => {
      const s = largestIn(z, j, 0, m), terms = normB * largestIn(z, j, m) + s + largestIn(c, j);
      const both = Math.max(largestIn(r, j, 0, m) / terms, largestIn(r, j, m) / (normBt * s) || 0);
      // Where the equations can be met, s is all rounding error, and s = 0 may serve better.
      return Math.min(
        both,
        worstOf(m, (i) => Math.abs(numberAt(r, i, j) + numberAt(z, i, j))) / terms,
      );
    });
  /** ‖x‖∞ / β for the x that the last n rows of column j stand for. */
  const sizeOfX = (z: AnyMatrix, j: number): number =>
    worstOf(n, (i) => Math.abs(numberAt(z, z.rows - n + i, j)) / D[i]);

  const steps: LeastSquaresStep[] = [], factor = field.name, method = "ls-ir";
  const { best, stop } = refine(substitution(c).to(wide), {
    residual,
    correct: (r) => ({ d: substitution(r) }),
    backwardError,
    size: (d, z) =>
      worstOf(sides, (j) =>
        Math.max(
          sizeOfX(d, j) / sizeOfX(z, j),
          Math.max(largestIn(d, j, 0, m) / alpha, largestIn(d, j, m)) / largestIn(z, j, m),
        )),
    rule: whileShrinking({ u, noise: Math.sqrt(m + n) * wide.unitRoundoff, hasFallback: true }),
    maxSteps: defaultMaxSteps(field),
    observe({ step, backwardError, correction }) {
      steps.push({ factor, method, step, backwardError, correction, innerIterations: 0 });
    },
  });
  if (stop !== "floor") return undefined;

  // The bound on the error of y, with the most that rounding can have hidden of f and g.
  const z = plus(best.x, best.d), r = residual(z), y = lower(z).to(field);
  const doubt = worstOf(sides, (j) => {
    const s = lengthIn(z, j, 0, m), terms = lengthIn(c, j) + s + lengthB * lengthIn(y, j);
    const f = lengthIn(r, j, 0, m) + residualRounding(wide, n + 1) * terms;
    const g = lengthIn(r, j, m) + residualRounding(wide, m) * lengthB * s;
    return inverseBound * (f + inverseBound * g) / Math.min(...D) / sizeOfX(y, j);
  });
  if (!(doubt <= u / 4)) return undefined;

  const lost = map(y.to(wide), "sub", lower(z));
  const dropped = worstOf(sides, (j) => sizeOfX(lost, j) / sizeOfX(y, j));
  // The backward error is that of the rounded y.
  mixedProduct(upper(r), B, lost, -1);
  divideRows(divideRows(y, D).transpose(), beta.map((size) => 1 / size));
  history.push(...steps);
  return {
    x: y,
    steps: best.step + 1,
    status: "converged",
    backwardError: backwardError(z, r),
    forwardErrorEstimate: forwardError(dropped + doubt, u),
    conditionEstimate: Math.max(1, normEstimate(R, start) * inverseNorm),
    limit: "field",
    method,
    factorization: "qr",
    fields: { working: factor, factor, residual: wide.name },
  };
}
