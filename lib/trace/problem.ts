// The arguments of the public functions, checked and made into an integrand.
import { checkRounds, overflowIn } from "../factor/mod.ts";
import { checkFunction, type ScalarFunction } from "../field/mod.ts";
import { log2Size } from "../krylov/mod.ts";
import {
  allFinite,
  asOperator,
  checkChoice,
  checkCount,
  checkFinite,
  checkSymmetric,
  isStored,
  Matrix,
  type Operator,
  type OperatorLike,
  scratchCopy,
  scratchSparse,
  shapeOf,
  SparseMatrix,
} from "../matrix/mod.ts";
import type { Integrand } from "./forms.ts";
import { byLanczos } from "./quadrature.ts";
import { needsDefinite } from "./rules.ts";
import { checkConfidence, checkMagnitude } from "./sample_size.ts";
import { bySeries } from "./series.ts";
import type { QuadratureOptions, TraceMethod, TraceOptions } from "./types.ts";

/** The names of the options that shape a quadrature. */
export const QUADRATURE_OPTIONS = ["quadrature", "spectrum", "steps", "maxSteps"] as const;

/** The names of the options that shape the probes. */
export const PROBE_OPTIONS = ["samples", "probe", "rank", "period", "blockSize"] as const;

/** The names of the options that every estimate takes. */
export const ESTIMATE_OPTIONS: readonly string[] = [
  ...["method", "tolerance", "confidence", "seed", "onProgress"],
  ...PROBE_OPTIONS,
  ...QUADRATURE_OPTIONS,
];

/** The names of the estimators. */
export const METHODS: readonly TraceMethod[] = ["hutchinson", "hutch++", "probing", "unit-vectors"];

/** Throws if any of the named options is set. `reason` follows its name. */
export function refuse<O>(options: O, names: readonly (keyof O & string)[], reason: string): void {
  const name = names.find((each) => options[each] !== undefined);
  if (name !== undefined) throw new TypeError(`${name} ${reason}`);
}

/** Throws unless A is square and, as far as its entries can be read, finite and perhaps symmetric. */
export function checkOperator<T>(A: OperatorLike<T>, symmetric: boolean, x?: Matrix<T>): void {
  const shape = asOperator(A, "A", x);
  checkCount(shape.rows, "A.rows");
  if (shape.rows !== shape.cols) {
    throw new TypeError(`A must be square, but it is ${shapeOf(shape)}`);
  }
  if (!isStored(A)) return;
  const largest = checkFinite(A, "A");
  if (symmetric) checkSymmetric(A, largest, "A");
}

/** A, with its products checked and counted. */
export interface Staged<T> extends Operator<T> {
  products: number;
  /** About log₂ ‖A‖, as far as the first products have shown it. */
  log2Norm: number;
}

/** How many calls of `apply` go into `log2Norm`. */
const SAMPLED = 4;

/** It lasts as long as the workspace that it is made in. */
export function staged<T>(A: OperatorLike<T>, x?: Matrix<T>): Staged<T> {
  const near = A instanceof SparseMatrix
    ? scratchSparse(A)
    : A instanceof Matrix
    ? scratchCopy(A)
    : A;
  const { field, rows, cols, apply } = asOperator(near, "A", x);
  let calls = 0;
  const counted = {
    ...{ field, rows, cols, products: 0, log2Norm: -Infinity },
    apply(X: Matrix<T>): Matrix<T> {
      const Y = apply(X);
      counted.products += X.cols;
      const gain = calls++ < SAMPLED ? log2Size(Y) - log2Size(X) : NaN;
      if (!Number.isNaN(gain)) counted.log2Norm = Math.max(counted.log2Norm, gain);
      if (!isStored(A)) checkFinite(Y, "The result of A");
      else if (!allFinite(Y)) throw overflowIn(field, "A product with A");
      return Y;
    },
  };
  return counted;
}

/** Throws unless `spectrum` is an interval on which f is defined. */
export function checkSpectrum<T>(spectrum: readonly number[], f: ScalarFunction<T>): void {
  const [low, high] = Array.isArray(spectrum) && spectrum.length === 2 ? spectrum : [];
  if (!(Number.isFinite(low) && Number.isFinite(high) && low < high)) {
    throw new RangeError(`spectrum must be [low, high] with low < high, but it is ${spectrum}`);
  }
  if (needsDefinite(f) ? low <= 0 : f === "sqrt" && low < 0) {
    throw new RangeError(`spectrum starts at ${low}, where ${f} is not defined: raise it`);
  }
}

/** Checks `steps` and `maxSteps`, of which at most one is given. */
export function checkSteps(options: Pick<QuadratureOptions, "steps" | "maxSteps">): void {
  checkCount(options.steps ?? 1, "steps", 1);
  checkCount(options.maxSteps ?? 1, "maxSteps", 1);
  if (options.steps !== undefined) {
    refuse(options, ["maxSteps"], "has no use beside steps: give one of them");
  }
}

/** f(A), by the quadrature that the options name. */
export function functionOf<T>(
  A: Operator<T>,
  f: ScalarFunction<T>,
  options: QuadratureOptions,
): Integrand<T> {
  const { quadrature = "lanczos", spectrum, steps, maxSteps } = options;
  checkFunction(f, "The function");
  checkRounds(A.field, "A function of a matrix");
  checkChoice(quadrature, ["lanczos", "chebyshev", "taylor"], "quadrature");
  checkSteps(options);
  if (spectrum !== undefined) checkSpectrum(spectrum, f);
  if (quadrature === "lanczos") return byLanczos(A, f, { spectrum, steps, maxSteps });
  if (spectrum === undefined) {
    throw new TypeError(
      `"${quadrature}" needs bounds on the eigenvalues: give spectrum: [low, high]`,
    );
  }
  if (quadrature === "taylor" && f !== "log") {
    throw new TypeError('"taylor" is the series of "log": use "chebyshev" for another function');
  }
  return bySeries(A, f, quadrature, { spectrum, steps, maxSteps });
}

/** Checks the options that every method takes, exact or not. */
export function checkGoal(options: Omit<TraceOptions<never>, "method" | "function">): void {
  const { tolerance = 1, confidence = 0.95, seed = 0, onProgress = () => {} } = options;
  checkMagnitude(tolerance, "tolerance");
  checkConfidence(confidence);
  if (!Number.isSafeInteger(seed)) {
    throw new RangeError(`seed must be an integer, but it is ${seed}`);
  }
  if (typeof onProgress !== "function") throw new TypeError("onProgress must be a function");
}

/** Checks the options of an estimator, and that it has a use for each. */
export function checkSampling<T>(options: TraceOptions<T>): void {
  const { method = "hutchinson", probe = "rademacher", samples, rank, period } = options;
  checkGoal(options);
  checkChoice(method, METHODS, "method");
  checkChoice(probe, ["rademacher", "gaussian", "sphere", "ones"], "probe");
  for (const name of ["samples", "rank", "period", "blockSize"] as const) {
    checkCount(options[name] ?? 1, name, 1);
  }
  if (samples !== undefined) {
    refuse(options, ["tolerance"], "chooses the samples: give one of them");
  }
  if (method !== "hutch++") refuse(options, ["rank"], 'needs method: "hutch++"');
  if (method !== "probing") refuse(options, ["period"], 'needs method: "probing"');
  else if (period === undefined) {
    throw new TypeError(
      '"probing" needs a period, above the bandwidth in which the matrix is large',
    );
  }
  if (method === "unit-vectors") {
    refuse(options, ["samples", "probe", "seed"], 'has no use with "unit-vectors"');
  }
  if (probe === "ones") {
    if (method !== "probing") throw new TypeError('probe: "ones" needs method: "probing"');
    refuse(options, ["samples", "tolerance", "seed"], 'has no use with probe: "ones"');
  }
  if (rank !== undefined && samples !== undefined && samples <= 2 * rank) {
    throw new RangeError(`A rank of ${rank} takes ${2 * rank} samples: give more than ${samples}`);
  }
}
