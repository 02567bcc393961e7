// Iterative refinement of a low-rank approximation: Algorithm 2.1 of Robeyns's thesis. It knows
// nothing of the format, so it serves matrices and tensor networks alike.
import { roundingLevel } from "../factor/mod.ts";
import type { AnyField } from "../field/mod.ts";
import { type Matrix, shifted, shortNumber, subtract } from "../matrix/mod.ts";
import { excessOver, log2Size, share } from "./norms.ts";

/** The kernels of a format F for data in the field T, whose ranks are described by an R. */
interface RefinementKernels<T, F, R> {
  /**
   * Approximates E to a relative tolerance in E's own field, the low one. It returns that
   * approximation times 2^exponent, in the high field. Step 0 is for X itself.
   */
  lra(E: Matrix<unknown>, tolerance: number, exponent: number, step: number): F;
  /** The entries, in the shape of X. */
  decompress(factors: F): Matrix<T>;
  /** The sum of the two, truncated to a relative tolerance. */
  recompress(factors: F, correction: F, tolerance: number): F;
  /** What the history records. */
  rank(factors: F): R;
}

/** One approximation on the way. */
export interface LowRankStep<R = number> {
  /** How many corrections it has had. */
  readonly step: number;
  /** Its measured error, relative in the Frobenius norm. */
  readonly error: number;
  /** Its rank, after recompression. */
  readonly rank: R;
}

/** How an approximation ended. `"stalled"`: rounding errors keep it from the goal. */
export type RefinementStatus = "converged" | "stalled" | "step-limit" | "stopped";

/** The settings of {@linkcode refineLowRank}, which the caller has checked. */
export interface RefinementSettings<R> {
  readonly low: AnyField;
  /** ε. Without it the kernels must limit the rank, and the goal is an error that has settled. */
  readonly tolerance?: number;
  /** ε_l = u_low / θ, below 1. */
  readonly lowTolerance: number;
  /**
   * Raise ε_l when the errors fall behind its powers. The thesis keeps it fixed, and if it is below
   * the rounding errors of lra, the ranks swell with those errors.
   */
  readonly adapts?: boolean;
  /** The default is twice what the theory predicts, and a few more. */
  readonly maxSteps?: number;
  /** Is shown each step, and stops the run by returning false. */
  readonly onStep?: (step: LowRankStep<R>) => boolean | void;
}

/** The best approximation of a run, with its error. */
export interface RefinedLowRank<F, R> {
  readonly factors: F;
  readonly error: number;
  readonly status: RefinementStatus;
  readonly message: string;
  readonly history: LowRankStep<R>[];
}

/** The largest ε_l that is chosen unasked: it must stay a contraction in the narrowest fields. */
const COARSEST = 0.5;

/** u_low / θ */
export function lowToleranceFor(low: AnyField, theta: number): number {
  return Math.min(low.unitRoundoff / theta, COARSEST);
}

/** A step gains if it cuts the best error by this factor. Two in a row that do not are a stall. */
const GAIN = 0.9;
/** The two truncations of a step explain an error of up to about √2 times the scheduled one. */
const BEHIND = 1.5;
/** Recompression cannot tell a tail of this many units of roundoff from its own errors. */
const NOISE = 4;

/** Refines an approximation of the finite X, which for a tensor is any matrix of its entries. */
export function refineLowRank<T, F, R>(
  X: Matrix<T>,
  kernels: RefinementKernels<T, F, R>,
  { low, tolerance, lowTolerance, adapts, maxSteps, onStep }: RefinementSettings<R>,
): RefinedLowRank<F, R> {
  const size = log2Size(X), least = NOISE * X.field.unitRoundoff;
  const noise = roundingLevel(X.field, X.rows * X.cols), history: LowRankStep<R>[] = [];
  let floor = Math.max(tolerance ?? 0, least), scheduled = lowTolerance, idle = 0;
  const mostSteps = (): number =>
    maxSteps ?? 2 * Math.ceil(Math.log(floor) / Math.log(lowTolerance)) + 6;

  // Lines 1 and 6 to 8. The scale is a power of two, so that it adds no error.
  function approximate(E: Matrix<T>, alpha: number, accuracy: number, step: number): F {
    const exponent = excessOver(low, alpha);
    return kernels.lra(shifted(E, -exponent, low), accuracy, exponent, step);
  }

  let factors = approximate(X, size, Math.max(lowTolerance, floor), 0);
  let best = { factors, error: Infinity };
  function end(status: RefinementStatus): RefinedLowRank<F, R> {
    const steps = history.length - 1;
    const after = `an error of ${shortNumber(best.error)} after ${steps} ` +
      `${steps === 1 ? "step" : "steps"} of refinement from ${low.name}`;
    const cure = best.error <= noise
      ? `${X.field.name} allows no less. Ask for less, or convert the data to a wider field`
      : "give low a wider field";
    const message = {
      "converged": `Converged to ${after}`,
      "stalled": `Stalled at ${after}: ${cure}`,
      "step-limit": `Reached maxSteps with ${after}`,
      "stopped": `Stopped by onStep with ${after}`,
    }[status];
    return { ...best, status, message, history };
  }

  for (let step = 0;; step++) {
    const E = subtract(X, kernels.decompress(factors)), alpha = log2Size(E);
    const error = share(alpha, size);
    history.push({ step, error, rank: kernels.rank(factors) });
    // At a fixed rank the error tends to a limit, so small gains count.
    const gain = tolerance === undefined && error > noise ? 1 - lowTolerance : GAIN;
    idle = error < gain * best.error ? 0 : idle + 1;
    if (error < best.error) best = { factors, error };

    const stopped = onStep?.(history[step]) === false;
    if (error <= (tolerance ?? least)) return end("converged");
    if (stopped) return end("stopped");
    if (tolerance === undefined && idle > 0 && error <= noise) return end("converged");
    if (idle > 1 || !Number.isFinite(error)) return end("stalled");
    if (adapts && tolerance !== undefined && scheduled > floor && error > BEHIND * scheduled) {
      const contraction = error / (history[step - 1]?.error ?? 1);
      lowTolerance = Math.max(lowTolerance, Math.min(2 * contraction, COARSEST));
      scheduled = error;
    }
    if (step >= mostSteps()) return end("step-limit");

    const correction = approximate(E, alpha, lowTolerance, step + 1);
    if (tolerance === undefined && idle > 0) {
      // Settled, unless the low field is too coarse to approximate anything.
      const works = log2Size(subtract(E, kernels.decompress(correction))) < alpha;
      return end(works && best.error < 1 ? "converged" : "stalled");
    }
    // A cut at ε can leave the error just above ε, so the next one at the floor cuts less.
    scheduled *= lowTolerance;
    factors = kernels.recompress(factors, correction, Math.max(scheduled, floor));
    if (scheduled <= floor) floor = Math.max(least, GAIN * floor);
  }
}
