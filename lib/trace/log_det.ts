// The log-determinant of a positive definite matrix: by Cholesky factorization where that is cheap,
// and otherwise as an estimate of the trace of log A.
import {
  BandFactors,
  BandLayout,
  bandOrdering,
  checkRounds,
  CholeskyFactors,
  choleskyInPlace,
  estimateNorm1,
  factorBand,
  type Factors,
  liftedDefinite,
} from "../factor/mod.ts";
import { evaluator, powerOfTwo, ratio, widerField } from "../field/mod.ts";
import { type Enclosed, notDefinite } from "../krylov/mod.ts";
import { deflationOf } from "../low_rank/mod.ts";
import {
  checkChoice,
  checkOptions,
  columnOf,
  dot,
  isStored,
  map,
  matmul,
  Matrix,
  type Operator,
  scratch,
  scratchCopy,
  SparseMatrix,
  type Stored,
  trusted,
  valuesOf,
  withWorkspace,
} from "../matrix/mod.ts";
import { intervalOf } from "./confidence.ts";
import {
  checkGoal,
  combined,
  estimateOptions,
  estimateTrace,
  METHODS,
  MISSED_TOLERANCE,
  PROBE_OPTIONS,
  refuse,
  type TraceEstimate,
  type TraceMethod,
  type TraceOptions,
} from "./estimate_trace.ts";
import { checkOperator, QUADRATURE_OPTIONS, shown, staged } from "./quadratic_form.ts";

/** The options of {@linkcode logDet}. */
export interface LogDetOptions extends Omit<TraceOptions<never>, "function" | "power" | "method"> {
  /** `"cholesky"` factors a dense or a sparse matrix. The others estimate the trace of log A. */
  readonly method?: "cholesky" | TraceMethod;
  /**
   * From `nystrom(K).preconditioner({ shift })`, for A = K + shift · I. Its own determinant is
   * known, so only the rest is estimated, with less variance and in fewer iterations.
   */
  readonly preconditioner?: Operator<unknown>;
}

/** Up to this order a dense factorization is cheaper than the default estimate. */
const SMALL = 8192;
/** The most entries of a band that is factored unasked: those of that dense triangle. */
const SMALL_BAND = 1 << 25;

/** The band of a sparse A, reordered. */
function bandOf<T>(A: SparseMatrix<T>): BandLayout {
  return new BandLayout(bandOrdering(A), "cholesky");
}

function isCheapToFactor<T>(A: Matrix<T> | Operator<T>): boolean {
  if (A instanceof Matrix) return A.rows <= SMALL;
  if (!(A instanceof SparseMatrix) || A.rows !== A.cols) return false;
  return A.rows ** 2 <= SMALL_BAND || A.rows * bandOf(A).height <= SMALL_BAND;
}

/** A temporary Cholesky factorization, with its diagonal and the rows of A that this belongs to. */
function factored<T>(A: Stored<T>): { factors: Factors<T>; diagonal: T[]; order?: number[] } {
  if (A instanceof Matrix) {
    const L = scratchCopy(A);
    choleskyInPlace(L);
    return { factors: new CholeskyFactors(L), diagonal: valuesOf(L.diagonal()) };
  }
  const layout = bandOf(A);
  const packed = scratch(A.field, layout.height, layout.n);
  const factors = new BandFactors(packed, factorBand(packed, layout, A));
  const diagonal = valuesOf(layout.square(packed).diagonal());
  return { factors, diagonal, order: layout.ordering.order };
}

/**
 * 2 · Σ log lₖₖ. A backward error ΔA changes it by tr(A⁻¹ · ΔA), which is about u · tr H⁻¹, where
 * H is
 * A scaled to a unit diagonal. The pivots show most of that trace, and ‖H⁻¹‖ what they hide.
 */
function byCholesky<T>(given: Stored<T>): Enclosed<T> {
  const { lifted: A, exponents } = liftedDefinite(given);
  const { field, rows: n } = A, u = field.unitRoundoff, log = evaluator(field, "log");
  const { factors, diagonal, order } = factored(A);
  const roots = Array.from({ length: n }, (_, i) => field.sqrt(A.get(i, i)));
  const D = columnOf(field, roots),
    inverseNorm = estimateNorm1(field, n, (X) => {
      factors.solveInPlace(map(X, "mul", D), false);
      map(X, "mul", D);
    });
  if (!(u * inverseNorm < 1)) throw notDefinite(field, "log", "it is singular but for rounding");
  const terms = diagonal.map((root, k) => {
    const i = order?.[k] ?? k, e = exponents[i];
    const half = log(e === 0 ? root : field.div(root, powerOfTwo(field, e))),
      value = field.add(half, half);
    const shrinkage = ratio(field, roots[i], root) ** 2;
    const error = 2 * u * (Math.abs(field.toNumber(value)) + shrinkage + inverseNorm / n);
    return { value, below: error, above: error };
  });
  return combined(field, terms);
}

/** Moves a seed away from that of the sketch: probes that depend on it would be biased. */
const SEED_OFFSET = 0x5bd1e995a5a5;

/**
 * log det A = tr log(S · A · S) − 2 · log det S, where S = I + U · diag(s − 1) · Uᵀ is the root of the
 * preconditioner. See Wenger, Pleiss, Hennig, Cunningham and Gardner, "Preconditioning for scalable
 * Gaussian process hyperparameter optimization".
 */
function preconditioned<T>(
  A: Matrix<T> | Operator<T>,
  { preconditioner, ...options }: LogDetOptions & { readonly method: TraceMethod },
): TraceEstimate<T> {
  const deflation = deflationOf(preconditioner as Operator<T>);
  if (!deflation) {
    throw new TypeError(
      "preconditioner needs a known determinant: give nystrom(K, { rank }).preconditioner({ shift })",
    );
  }
  refuse(options, ["spectrum"], "does not hold for the preconditioned A: give one of them");
  checkGoal(options);
  checkOperator(A, true);
  const { field, rows: n } = A, { U, values, shift } = deflation;
  if (U.field !== field || U.rows !== n) {
    throw new TypeError(
      `preconditioner must be ${n}×${n} in ${field.name} like A, but it is ${U.rows}×${U.rows} in ` +
        `${U.field.name}: for a cheaper one, give nystrom a narrow product`,
    );
  }
  const log = evaluator(field, "log"), u = field.unitRoundoff;
  const roots = valuesOf(values).map((value) => field.sqrt(field.add(value, shift)));
  const s = roots.map((root) => field.div(roots.at(-1)!, root));
  const terms = s.map((factor, j) => {
    // S has the eigenvalue s + (s − 1) · (‖u‖² − 1) along a column u, and s − 1 is rounded.
    const column = U.column(j).to(widerField(field)), wide = column.field;
    const defect = Math.abs(wide.toNumber(wide.sub(dot(column, column), wide.one)));
    const half = field.neg(log(factor)), value = field.add(half, half);
    const error = 2 * (defect + u) / field.toNumber(factor) + 2 * u * field.toNumber(value);
    return { value, below: error, above: error };
  });
  const known = combined(field, terms);

  const { seed = 0, tolerance = Infinity, method, probe } = options;
  const isRandom = method !== "unit-vectors" && probe !== "ones";
  const rest = withWorkspace(() => {
    const M = staged(A), basis = scratchCopy(U);
    const change = columnOf(field, s.map((factor) => field.sub(factor, field.one)));
    const S = (X: Matrix<T>): Matrix<T> => {
      const weights = map(matmul(basis.transpose(), X), "mul", change);
      return map(matmul(basis, weights), "add", X);
    };
    const apply = trusted((X: Matrix<T>) => S(M.apply(S(X))));
    return estimateTrace({ field, rows: n, cols: n, apply }, {
      ...{ ...options, function: "log" },
      ...isRandom && { seed: seed > 0 ? seed - SEED_OFFSET : seed + SEED_OFFSET },
      ...known.above < tolerance && tolerance < Infinity && { tolerance: tolerance - known.above },
    });
  });
  const centre = field.toNumber(rest.value), [low, high] = rest.interval;
  const sum = combined(field, [known, {
    value: rest.value,
    below: centre - low,
    above: high - centre,
  }]);
  return {
    ...{ ...rest, value: sum.value, interval: intervalOf(field, sum) },
    ...known.above >= tolerance && { converged: false, message: MISSED_TOLERANCE },
  };
}

/**
 * The logarithm of the determinant of a symmetric positive definite A, which may be dense, sparse or
 * any operator. A dense A of order up to 8192 is factored, and so is a sparse A with a small band,
 * unless `samples` or another option of the estimators is given. Otherwise the trace of log A is
 * estimated by stochastic Lanczos quadrature.
 *
 * @throws {NotPositiveDefiniteError} If A is indefinite, or singular to the precision of its field.
 *
 * @example
 * ```ts
 * import { fp64, logDet, Matrix } from "@mixfield/linalg";
 * import { assert, assertAlmostEquals } from "@std/assert";
 *
 * const A = Matrix.generate(fp64, 100, 100, (i, j) => 0.5 ** Math.abs(i - j));
 * const exact = logDet(A).value;
 * assertAlmostEquals(exact, 99 * Math.log(0.75));
 * const { interval: [low, high] } = logDet(A, { samples: 30, seed: 1 });
 * assert(low < exact && exact < high);
 * ```
 */
export function logDet<T>(
  A: Matrix<T> | Operator<T>,
  options: LogDetOptions = {},
): TraceEstimate<T> {
  checkOptions(options, [...estimateOptions(), "preconditioner"], "logDet");
  const sampling = [...PROBE_OPTIONS, ...QUADRATURE_OPTIONS, "preconditioner"] as const;
  const {
    method = sampling.every((name) => options[name] === undefined) && isCheapToFactor(A)
      ? "cholesky"
      : "hutchinson",
    confidence = 0.95,
    tolerance = Infinity,
  } = options;
  checkChoice(method, ["cholesky", ...METHODS], "method");
  if (method !== "cholesky") {
    const { preconditioner, ...plain } = options;
    const estimate = preconditioner === undefined
      ? estimateTrace(A, { ...plain, method, function: "log" })
      : preconditioned(A, { ...options, method });
    return shown(A.field, "Log-determinant", { ...estimate });
  }
  refuse(options, sampling, 'has no use with "cholesky"');
  checkGoal(options);
  checkOperator(A, true);
  if (!isStored(A)) throw new TypeError('"cholesky" needs a dense or a sparse A, not an operator');
  checkRounds(A.field, "The logarithm");

  options.onProgress?.(`Cholesky factorization in ${A.field.name}`);
  const sum = withWorkspace(() => byCholesky(A)), converged = sum.above <= tolerance;
  return shown(A.field, "Log-determinant", {
    ...{ value: sum.value, standardError: 0, interval: intervalOf(A.field, sum), confidence },
    ...{ method, samples: 0, steps: 0, products: 0, converged },
    message: converged ? "Exact but for rounding, by Cholesky factorization" : MISSED_TOLERANCE,
  });
}
