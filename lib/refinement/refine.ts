// The loop that every refinement method shares: Algorithms 5.1 (Newton's method) and 6.1 (iterative
// refinement) of Higham and Mary, "Mixed precision algorithms in numerical linear algebra". It knows
// nothing of the problem, and each part works in a field of its own.
import { allFinite, map, type Matrix } from "../matrix/mod.ts";
import { type AnyMatrix, relativeSize } from "./sizes.ts";
import type { Figures, Stop } from "./stopping.ts";

/** An approximate solution of the correction equation, and what it took. */
export interface Correction {
  /** It is not finite if the solver overflowed. */
  readonly d: AnyMatrix;
  /** The iterations of an inner method. */
  readonly iterations?: number;
  /** Whether that method ran into its cap. */
  readonly capped?: boolean;
}

/** An iterate with its residual and its correction, as the parts gave them. */
export interface Iterate<T> extends Figures {
  readonly x: Matrix<T>;
  readonly r: AnyMatrix;
  readonly d: AnyMatrix;
}

/** The parts of one run of refinement. None may change its arguments. */
export interface Parts<T> {
  /** b − A · x, or −F(x), in any field and any scaling that the other parts expect. */
  residual(x: Matrix<T>): AnyMatrix;
  /** The d with A · d ≈ r, or J(x) · d ≈ r. */
  correct(r: AnyMatrix, x: Matrix<T>): Correction;
  /** The backward error of x, for the stopping rule and the record. */
  backwardError(x: Matrix<T>, r: AnyMatrix): number;
  /** The componentwise backward error of x, if it is wanted. */
  componentwiseBackwardError?(x: Matrix<T>, r: AnyMatrix): number;
  /** The next iterate. The default is x + d in the field of x. */
  update?(x: Matrix<T>, d: AnyMatrix): Matrix<T>;
  /** The size of d relative to x. The default is ‖d‖∞ / ‖x‖∞ for the worst column. */
  size?(d: AnyMatrix, x: Matrix<T>): number;
  /** A `StoppingRule`, which may also look at x, r and d. */
  readonly rule: (iterate: Iterate<T>) => Stop | undefined;
  /** The most corrections, whatever the rule says. */
  readonly maxSteps: number;
  /** Is shown each iterate, and stops the run by returning false. */
  observe?(iterate: Iterate<T>): boolean | void;
}

/** How a run of refinement ended. */
export interface Refined<T> {
  /** The iterate with the smallest correction, or the one at which the caller stopped. */
  readonly best: Iterate<T>;
  readonly last: Iterate<T>;
  readonly stop: Stop;
}

/** x + d in the field of x. */
export function plus<T>(x: Matrix<T>, d: AnyMatrix): Matrix<T> {
  return map(x.clone(), "add", d.to(x.field));
}

/** Refines a finite x until the rule, the observer or the cap ends it. */
export function refine<T>(x: Matrix<T>, parts: Parts<T>): Refined<T> {
  const { update = plus, size = relativeSize } = parts;
  for (let step = 0, best: Iterate<T> | undefined;; step++) {
    const r = parts.residual(x);
    const { d, iterations: innerIterations = 0, capped = false } = parts.correct(r, x);
    const correction = size(d, x), backwardError = parts.backwardError(x, r);
    const last: Iterate<T> = {
      ...{ x, r, d, step, backwardError, correction, innerIterations, capped },
      ...parts.componentwiseBackwardError &&
        { componentwiseBackwardError: parts.componentwiseBackwardError(x, r) },
    };
    // Both are measured against one x, since a diverging iterate makes any correction look small.
    // Beside an x of zero every correction is infinite, so there each is measured against its own.
    const yardstick = best === undefined || best.correction === Infinity ? x : best.x;
    if (best === undefined || size(d, yardstick) < best.correction) best = last;

    const stop = parts.observe?.(last) === false ? "stopped" : parts.rule(last);
    if (stop) return { best: stop === "stopped" ? last : best, last, stop };
    if (step === parts.maxSteps) return { best, last, stop: "step-limit" };
    x = update(x, d);
    if (!allFinite(x)) return { best, last, stop: "stalled" };
  }
}
