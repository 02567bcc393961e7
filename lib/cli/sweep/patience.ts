// Keeps a failing run short. Its error is measured anyway, so it can also do without the estimate
// that `solve` would make, which is slowest just when the method is.
import type { Matrix } from "../../matrix/mod.ts";
import { relativeSize } from "../../refinement/mod.ts";
import {
  type RefinementStep,
  solve,
  type SolveOptions,
  type SolveResult,
} from "../../solve/mod.ts";

/** The steps over which the pace is judged. */
const WINDOW = 3;

/**
 * Sees each step, and says whether the run is lost: its last step is far from u, or the Krylov
 * method has used all its iterations for a while, and even twice its pace would not reach u in time.
 */
export function despair(
  u: number,
  maxSteps: number,
  maxIterations: number,
): (step: RefinementStep) => boolean {
  let least: number[] = [];
  return ({ step, correction, innerIterations }) => {
    if (step === maxSteps) return correction > Math.sqrt(u);
    const size = Math.min(correction, least.at(-1) ?? Infinity);
    least = innerIterations < maxIterations ? [] : [...least.slice(-WINDOW), size];
    if (least.length <= WINDOW) return false;
    const pace = (size / least[0]) ** (1 / WINDOW);
    return size * pace ** (2 * (maxSteps - step)) > u;
  };
}

type Known = "x" | "status" | "converged" | "steps" | "backwardError" | "message" | "history";

/** What `solve` gives, or the part of it that is known of a run that was given up. */
export type Attempt<T> = Pick<SolveResult<T>, Known> & Partial<SolveResult<T>>;

const MESSAGES = {
  "stopped": "A run is stopped when its pace leaves no hope: raise --max-iterations to help it.",
  "step-limit": "Did not converge in time: raise --max-steps.",
};

/** `solve` by one method, which ends as soon as `despair` says so. */
export function solveOrGiveUp<T>(
  A: Matrix<T>,
  b: Matrix<T>,
  options: SolveOptions<T> & { maxSteps: number },
  maxIterations: number,
): Attempt<T> {
  const isLost = despair(A.field.unitRoundoff, options.maxSteps, maxIterations);
  const history: RefinementStep[] = [], giveUp = new Error();
  let best: { step: RefinementStep; x: Matrix<T> } | undefined;
  function onStep(step: RefinementStep, x: Matrix<T>): void {
    history.push(step);
    // As in `solve`, the best iterate has the smallest correction, measured against one x.
    const gains = !best || step.correction * relativeSize(x, best.x) < best.step.correction;
    if (gains) best = { step, x };
    if (isLost(step)) throw giveUp;
  }
  try {
    return solve(A, b, { ...options, onStep });
  } catch (error) {
    if (error !== giveUp) throw error;
    const { x, step: { step: steps, backwardError } } = best!;
    const status = history.length > options.maxSteps ? "step-limit" : "stopped";
    return {
      x,
      status,
      converged: false,
      steps,
      backwardError,
      message: MESSAGES[status],
      history,
    };
  }
}
