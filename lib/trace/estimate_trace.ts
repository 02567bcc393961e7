import { checkRounds } from "../factor/mod.ts";
import {
  checkCount,
  checkOptions,
  type Matrix,
  type Operator,
  shortNumber,
  withWorkspace,
} from "../matrix/mod.ts";
import { confirmDefinite } from "./definite.ts";
import { shown } from "./display.ts";
import { Estimator, type Outcome } from "./estimator.ts";
import { type Integrand, MAX_STEPS, powerOf } from "./forms.ts";
import { intervalOf } from "./interval.ts";
import { probesOf, STREAMS } from "./probes.ts";
import {
  checkOperator,
  checkSampling,
  ESTIMATE_OPTIONS,
  QUADRATURE_OPTIONS,
  refuse,
  type Staged,
  staged,
} from "./problem.ts";
import { withinRange } from "./range.ts";
import { needsDefinite } from "./rules.ts";
import type { TraceEstimate, TraceOptions } from "./types.ts";

/** What to tell a user whose tolerance is out of reach. */
export const MISSED_TOLERANCE =
  "Rounding errors keep the interval wider than the tolerance: use a wider field";

function summary<T>({ method, samples, radius }: Outcome<T>, confidence: number): string {
  if (method === "unit-vectors") return "Summed over all unit vectors, with no sampling error";
  if (radius === Infinity) return "One sample says nothing of its error: use several random ones";
  const percent = Number((100 * confidence).toPrecision(12));
  return `Sampling error within ${
    shortNumber(radius)
  } at ${percent}% confidence, from ${samples} samples`;
}

/**
 * Estimates the trace of a square A, or of a power or a function of a symmetric one, from its
 * products with blocks of random vectors. A may be dense, sparse or any operator.
 *
 * @throws {NotPositiveDefiniteError} If the function needs positive eigenvalues, and A has others.
 * @throws {OverflowError} If the trace, or a sample of it, does not fit in the field.
 *
 * @example
 * ```ts
 * import { estimateTrace, fp64, Matrix } from "@mixfield/linalg";
 * import { assert } from "@std/assert";
 *
 * const complete = Matrix.generate(fp64, 30, 30, (i, j) => i === j ? 0 : 1);
 * const { interval: [low, high] } = estimateTrace(complete, { power: 3, samples: 500, seed: 1 });
 * assert(low / 6 < 4060 && 4060 < high / 6); // the triangles among 30 points
 * ```
 */
export function estimateTrace<T>(
  A: Matrix<T> | Operator<T>,
  options: TraceOptions<T> = {},
): TraceEstimate<T> {
  checkOptions(options, ["function", "power", ...ESTIMATE_OPTIONS], "estimateTrace");
  const { function: f, power = 1, confidence = 0.95, tolerance = Infinity, seed } = options;
  checkSampling(options);
  checkCount(power, "power", 1);
  if (f === undefined) refuse(options, QUADRATURE_OPTIONS, "has no use without a function");
  else refuse(options, ["power"], "has no use beside a function: give one of them");
  checkOperator(A, f !== undefined || power > 1);
  const { field, rows: n } = A;
  if (options.method === "hutch++") checkRounds(field, "Hutch++");

  return f === undefined
    ? withWorkspace(() => {
      const M = staged(A);
      return estimate(M, powerOf(M, power));
    })
    : withinRange(A, undefined, f, options, estimate);

  function estimate(M: Staged<T>, B: Integrand<T>): TraceEstimate<T> {
    let definite = true;
    if (f !== undefined && needsDefinite(f) && n > 0) {
      options.onProgress?.("Checking that A is positive definite");
      const x = probesOf(field, n, { probe: "gaussian", seed }, STREAMS.definiteness)(0, 1);
      definite = confirmDefinite(M, f, x, Math.max(MAX_STEPS, options.maxSteps ?? 0));
    }
    const estimator = new Estimator(field, n, B, options), outcome = estimator.run();
    const { value, standardError, method, samples, radius } = outcome, { steps } = estimator;
    const within = radius + Math.max(outcome.below, outcome.above) <= tolerance;
    const singular = estimator.converged && outcome.above === Infinity && f !== undefined;
    const verdict = singular
      ? `A is singular to the precision of ${field.name}, so the trace may be infinite: ` +
        "add a multiple of the identity, or use a wider field"
      : !estimator.converged
      ? `The quadrature needs more than ${steps} steps, and the interval is wider for it: raise ` +
        (options.steps ? "steps" : "maxSteps")
      : within
      ? summary(outcome, confidence)
      : MISSED_TOLERANCE;
    const doubt = ". A is too ill-conditioned for maxSteps steps to confirm that it is definite";
    return shown(field, "Trace estimate", {
      ...{ value, standardError, interval: intervalOf(field, outcome, radius), confidence },
      ...{ method, samples, steps, products: M.products },
      converged: estimator.converged && within && !singular,
      message: definite ? verdict : verdict + doubt,
    });
  }
}
