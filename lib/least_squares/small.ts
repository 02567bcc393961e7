// A short way through `leastSquares` for a small, tall, well-conditioned problem. It is the method
// "ls-ir" on the scaled system of augmented.ts, and reports the same figures. But such a problem needs
// no search, no care for the range and no probe of the factors: the norm of R⁻¹ shows that refinement
// contracts.
import { accumulateReflectors, householderQr, substitute } from "../factor/mod.ts";
import { widerField } from "../field/mod.ts";
import { randomVector } from "../krylov/mod.ts";
import {
  addProduct,
  type AnyMatrix,
  copyInto,
  fill,
  keepTriangle,
  map,
  Matrix,
  mixedProduct,
  subtractProduct,
} from "../matrix/mod.ts";
import {
  defaultMaxSteps,
  forwardError,
  largestOf,
  lengthOf,
  MAX_CONTRACTION,
  MAX_SMALL_ORDER,
  plus,
  refine,
  rowScalesOf,
  rowSumNorm,
  sizeAt,
  whileShrinking,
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
  return Math.sqrt(lengthOf(v) / lengthOf(previous));
}

/**
 * What the search finds without options, or undefined if the problem is anything but small and easy.
 * The values of its field must be fp64 numbers. Only a success adds to `history`.
 */
export function fitSmall({ A, b }: Problem, history: LeastSquaresStep[]): Finding | undefined {
  const { field, rows: m, cols: n } = A, u = field.unitRoundoff, wide = widerField(field);
  if (m < n || n > MAX_SMALL_ORDER || m * n > MAX_ENTRIES || b.cols !== 1) return undefined;
  const D = rowScalesOf(A.transpose(), lengthOf), beta = rowScalesOf(b.transpose(), lengthOf);
  if (!D || !beta) return undefined;

  const B = map(A.clone(), "div", D.transpose()), Bt = B.transpose().clone();
  const V = B.clone(), taus = householderQr(V), R = keepTriangle(V.block(0, 0, n).clone(), "upper");
  const inverse = Matrix.identity(field, n);
  substitute(R, "upper", inverse);
  // QR is exact for a matrix within a few m · n · u of B, and the condition number of K is about κ(B)².
  const inverseBound = lengthOf(inverse);
  const contraction = 16 * m * n * u * (lengthOf(R) * inverseBound) ** 2;
  if (!(contraction <= MAX_CONTRACTION)) return undefined;

  const Q = accumulateReflectors(V, taus, Matrix.zeros(field, m, n)),
    start = randomVector(field, n);
  const inverseNorm = normEstimate(inverse.transpose(), start),
    alpha = 2 ** -Math.ceil(Math.log2(inverseNorm));
  const upper = (z: AnyMatrix): AnyMatrix => z.block(0, 0, m),
    lower = (z: AnyMatrix): AnyMatrix => z.block(m, 0);
  const c = Matrix.zeros(field, m + n, 1),
    normF = largestOf(map(copyInto(upper(c), b), "div", beta));
  const normB = rowSumNorm(B), normBt = rowSumNorm(Bt);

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
  function backwardError(z: AnyMatrix, r: AnyMatrix): number {
    const s = largestOf(upper(z)), terms = normB * largestOf(lower(z)) + s + normF;
    const both = Math.max(largestOf(upper(r)) / terms, largestOf(lower(r)) / (normBt * s) || 0);
    // Where the equations can be met, s is all rounding error, and s = 0 may serve better.
    return Math.min(both, largestOf(map(upper(r).clone(), "add", upper(z))) / terms);
  }
  /** ‖x‖∞ / β for the x that y stands for. */
  function sizeOfX(y: AnyMatrix): number {
    let most = 0;
    for (let j = 0; j < n; j++) most = Math.max(most, sizeAt(y, j, 0) / sizeAt(D!, j, 0));
    return most;
  }

  const steps: LeastSquaresStep[] = [], factor = field.name, method = "ls-ir";
  const { best, stop } = refine(substitution(c).to(wide), {
    residual,
    correct: (r) => ({ d: substitution(r) }),
    backwardError,
    size: (d, z) =>
      Math.max(
        sizeOfX(lower(d)) / sizeOfX(lower(z)),
        Math.max(largestOf(upper(d)) / alpha, largestOf(lower(d))) / largestOf(lower(z)),
      ),
    rule: whileShrinking({ u, noise: Math.sqrt(m + n) * wide.unitRoundoff, hasFallback: true }),
    maxSteps: defaultMaxSteps(field),
    observe({ step, backwardError, correction }) {
      steps.push({ factor, method, step, backwardError, correction, innerIterations: 0 });
    },
  });
  if (stop !== "floor") return undefined;

  // What the last correction may have missed, and what rounding in the residuals can hide, are errors in y.
  const z = plus(best.x, best.d), s = largestOf(upper(z)), y = lower(z).to(field);
  const terms = 2 * Math.sqrt(m) * (normB * largestOf(y) + s + normF) +
    Math.sqrt(n) * normBt * s * inverseBound;
  const unseen = lengthOf(best.d) * contraction / (1 - contraction) +
    Math.sqrt(m + 2) * wide.unitRoundoff * inverseBound * terms;
  const size = sizeOfX(y), doubt = unseen * sizeOfX(fill(y.clone(), field.one)) / size;
  if (!(doubt <= u / 4)) return undefined;

  const dropped = sizeOfX(map(y.to(wide), "sub", lower(z))) / size;
  copyInto(lower(z), y);
  history.push(...steps);
  return {
    x: map(map(y, "div", D), "mul", beta),
    steps: best.step + 1,
    status: "converged",
    backwardError: backwardError(z, residual(z)),
    forwardErrorEstimate: forwardError(dropped + doubt, u),
    conditionEstimate: Math.max(1, normEstimate(R, start) * inverseNorm),
    limit: "field",
    method,
    factorization: "qr",
    fields: { working: factor, factor, residual: wide.name },
  };
}
