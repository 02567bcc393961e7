import type { AnyField } from "../field/mod.ts";

/** The options of {@linkcode newton} and of the refinements that are built on it. */
export interface NewtonOptions {
  /** The field of the linear solves. The default is the working field. */
  readonly factor?: AnyField;
  /** The field that the equations are evaluated in. The default has twice the working precision. */
  readonly residual?: AnyField;
  /** Keep the first Jacobian. Steps are then cheaper, and converge only linearly. */
  readonly frozen?: boolean;
  /** Narrower fields to iterate in first, the coarsest first, each for as long as it can gain. */
  readonly ramp?: readonly AnyField[];
  /** The most corrections in all. The default is 100, or the bits of a wider working field. */
  readonly maxSteps?: number;
  /** Is shown each iterate, and stops the run by returning false. */
  readonly onStep?: (step: NewtonStep) => boolean | void;
}

/** One iterate of Newton's method. */
export interface NewtonStep {
  /** The name of the iterate's field, which changes along a `ramp`. */
  readonly field: string;
  /** How many corrections the iterate has had. */
  readonly step: number;
  /** The backward error of the iterate. */
  readonly backwardError: number;
  /** ‖d‖∞ / ‖x‖∞ for the correction d that was found for it. */
  readonly correction: number;
}

/**
 * - `"converged"`: a simple solution, as accurate as the working field and the residuals allow.
 * - `"singular"`: the Jacobian cannot be told from a singular one, as at a multiple eigenvalue.
 * - `"stalled"`: neither the corrections nor the residuals went on shrinking.
 * - `"step-limit"`: they were still shrinking after `maxSteps`.
 * - `"stopped"`: `onStep` asked for it.
 */
export type NewtonStatus = "converged" | "singular" | "stalled" | "step-limit" | "stopped";

/** How a run of Newton's method went. The solution that comes with it is always finite. */
export interface NewtonReport {
  /** Whether `status` is `"converged"`. */
  readonly converged: boolean;
  /** Why it stopped. */
  readonly status: NewtonStatus;
  /** The outcome in words, with what to try if it did not converge. */
  readonly message: string;
  /** The ∞-norm of the residual, relative to the size of the terms that it is made of. */
  readonly backwardError: number;
  /**
   * An estimate of the error of all the unknowns together, relative to them in the ∞-norm. It is
   * never below the unit roundoff, and is Infinity if nothing can be said.
   */
  readonly forwardErrorEstimate: number;
  /** How many corrections the solution has had. */
  readonly steps: number;
  /** Every iterate, in order. */
  readonly history: readonly NewtonStep[];
}
