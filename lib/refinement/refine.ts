// Iterative refinement: the one loop behind `solve`, `leastSquares` and Newton's method. It is
// Algorithm 1.1 of Carson and Higham, "Accelerating the solution of linear systems by iterative
// refinement in three precisions", with each line left to a part that works in a field of its own:
//
//   for i = 0, 1, …
//     rᵢ = b − A · xᵢ      `residual`, in the precision u_r
//     solve A · dᵢ = rᵢ    `correct`, in the precision u_s
//     xᵢ₊₁ = xᵢ + dᵢ       `update`, in the precision u
//
// With −F(x) as the residual and the Jacobian as A, it is Newton's method. Below come the loop, the
// rule that stops it, the measurement of the error that is left, and the sizes that all three compare.
import { inField } from "../factor/mod.ts";
import { log2Abs, twoTo } from "../field/mod.ts";
import { randomVector } from "../krylov/mod.ts";
import {
  allFinite,
  type AnyMatrix,
  argmax,
  copyInto,
  entry,
  log2Max,
  map,
  Matrix,
} from "../matrix/mod.ts";

/** What is known of an iterate once its correction has been found. */
export interface Figures {
  /** How many corrections the iterate has had. */
  readonly step: number;
  readonly backwardError: number;
  /** Its componentwise backward error, if that was asked for. */
  readonly componentwiseBackwardError?: number;
  /** The size of its correction, relative to its own. */
  readonly correction: number;
  readonly innerIterations: number;
  /** Whether an inner iteration ran into its cap. */
  readonly capped: boolean;
}

/**
 * Why refinement stopped. `"floor"`: rounding, in x or in the residual, allows no more. `"stopped"`:
 * the caller asked for it.
 */
export type Stop = "floor" | "stalled" | "step-limit" | "stopped";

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
  /** Sees each iterate once, in order, and says why to stop there. */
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
  return map(x.clone(), "add", inField(d, x.field));
}

/** Refines a finite x until the rule, the observer or the cap ends it. */
export function refine<T>(x: Matrix<T>, parts: Parts<T>): Refined<T> {
  const { update = plus, size = relativeSize } = parts;
  for (let step = 0, best: Iterate<T> | undefined;; step++) {
    const r = parts.residual(x);
    const { d, iterations: innerIterations = 0, capped = false } = parts.correct(r, x);
    const correction = size(d, x), backwardError = parts.backwardError(x, r);
    const componentwiseBackwardError = parts.componentwiseBackwardError?.(x, r);
    const last: Iterate<T> = {
      x,
      r,
      d,
      step,
      backwardError,
      componentwiseBackwardError,
      correction,
      innerIterations,
      capped,
    };
    // Both are measured against one x, since a diverging iterate makes any correction look small.
    // Beside an x of zero every correction is infinite, so there each is measured against its own.
    const reference = best === undefined || best.correction === Infinity ? x : best.x;
    if (best === undefined || size(d, reference) < best.correction) best = last;

    const stop = parts.observe?.(last) === false ? "stopped" : parts.rule(last);
    if (stop) return { best: stop === "stopped" ? last : best, last, stop };
    if (step === parts.maxSteps) return { best, last, stop: "step-limit" };
    x = update(x, d);
    if (!allFinite(x)) return { best, last, stop: "stalled" };
  }
}

// When to stop.

/** A correction of this many units of roundoff is as small as rounding lets it be. */
export const SETTLED = 4;

/** Tells when a sequence of sizes has stopped shrinking. */
class Progress {
  #goal = Infinity;
  #waited = 0;

  /** A size must fall below `factor` times the last one that did, within `patience` steps. */
  constructor(readonly factor: number, readonly patience: number) {}

  /** Takes the next size, and says whether the sequence has stalled. */
  stalls(size: number): boolean {
    if (!(size < this.#goal)) return ++this.#waited >= this.patience;
    this.#goal = this.factor * size;
    this.#waited = 0;
    return false;
  }
}

/** Stalls at the first step that fails to halve the size. */
export function fastProgress(): Progress {
  return new Progress(1 / 2, 1);
}

/** Stalls only once four steps have failed to gain a tenth. */
export function slowProgress(): Progress {
  return new Progress(0.9, 4);
}

/** The settings of {@linkcode whileShrinking}. */
interface StoppingSettings {
  /** The unit roundoff of the iterates. */
  readonly u: number;
  /** The backward error that rounding in the residual alone would explain. */
  readonly noise: number;
  /** Whether another method or a wider field is left to try, so that the first slow step ends it. */
  readonly hasFallback?: boolean;
}

/**
 * Goes on while the corrections shrink, after Demmel et al., "Error bounds from extra-precise
 * iterative refinement". The rule serves one run.
 */
export function whileShrinking(
  { u, noise, hasFallback = false }: StoppingSettings,
): (figures: Figures) => Stop | undefined {
  const halving = fastProgress(), shrinking = slowProgress();
  return ({ correction, backwardError, capped }) => {
    const slow = halving.stalls(correction), stuck = shrinking.stalls(correction);
    const atFloor = correction <= SETTLED * u || backwardError <= noise;
    if (correction <= u || (slow && atFloor)) return "floor";
    return stuck || (hasFallback && (slow || capped)) ? "stalled" : undefined;
  };
}

// The error that is left. A small correction does not show that the error is small: factors that are
// too coarse for the matrix are blind to some directions, and correct next to nothing along them.

/** The odds that a random vector has too little of a blind direction for the probe to notice. */
const MISS_PROBABILITY = /* @__PURE__ */ twoTo(-16);
/** How far the residual of the error may lag behind that of the probe. */
const SLACK = 4;

/** A square system K · e = r, known by its parts. Its unknowns should be scaled to like sizes. */
interface ErrorEquation {
  /** C − K · Y for any number of columns, in the field of both. */
  residual(C: AnyMatrix, Y: AnyMatrix): AnyMatrix;
  /** An approximation to K⁻¹ · R, in any field. */
  correct(R: AnyMatrix): AnyMatrix;
  /** The size of a change to the iterate, relative to the iterate. */
  size(change: AnyMatrix): number;
  /** Whether `correct` adapts to each column as a Krylov method does, and so is no linear map. */
  readonly adaptive?: boolean;
}

/** The error of an iterate, solved for. */
export interface Measurement {
  /** What the iterate needs added, in the field of its residual. */
  readonly error: AnyMatrix;
  /** How far off that may be, relative to the iterate. */
  readonly doubt: number;
  /** A lower bound on ‖K⁻¹‖∞ that the probe came upon. */
  readonly gain: number;
}

/**
 * Solves K · e = r for the error of an iterate, by refinement from d that is carried in the field of
 * r. Beside it goes a probe: a random start for K · z = 0. If z does not shrink to nothing, the
 * corrector is blind to some direction, and the result is undefined.
 *
 * An adaptive corrector may see in the probe what it overlooks in r. It is then believed only once it
 * has cut r by as large a factor as it had to cut the probe's residual.
 */
export function measureError(
  equation: ErrorEquation,
  r: AnyMatrix,
  d: AnyMatrix,
): Measurement | undefined {
  const { field, rows: n, cols: k } = r;
  const sides = Matrix.zeros(field, n, k + 1), unknowns = Matrix.zeros(field, n, k + 1);
  const error = unknowns.block(0, 0, n, k), z = unknowns.column(k);
  copyInto(sides.block(0, 0, n, k), r);
  copyInto(error, d);
  copyInto(z, randomVector(field, n));

  let left = equation.residual(sides, unknowns), size = 1, slowest = 0, gain = 0;
  const [log2K] = log2Sizes(left.column(k));
  const step = (): AnyMatrix => {
    const change = equation.correct(left);
    map(unknowns, "add", inField(change, field));
    return change.block(0, 0, n, k);
  };

  let change: AnyMatrix;
  for (const progress = slowProgress();; left = equation.residual(sides, unknowns)) {
    gain = Math.max(gain, relativeSize(z, left.column(k)));
    change = step();
    const next = 2 ** log2Max(z);
    if (progress.stalls(next) || !(next < Infinity)) return undefined;
    // A single step may lose ground, but a mean rate above this bound would count as a stall.
    slowest = Math.min(Math.max(slowest, next / size), progress.factor ** (1 / progress.patience));
    size = next;
    if (size <= MISS_PROBABILITY / Math.sqrt(n)) break;
  }

  for (let progress = slowProgress(), cut: number | undefined; equation.adaptive; change = step()) {
    left = equation.residual(sides, unknowns);
    const sizes = log2Sizes(left), rounding = Math.log2(n * field.unitRoundoff) + log2K;
    const share = cut ??= sizes[k] - log2K;
    const floors = log2Sizes(error).map((size) => rounding + size);
    const goals = log2Sizes(r).map((size, j) => log2Sum(size + share, floors[j]));
    const excess = worstRatio(sizes.slice(0, k), goals) / SLACK;
    if (excess <= 1) break;
    if (progress.stalls(excess)) return undefined;
  }
  return { error, doubt: equation.size(change) / (1 - slowest), gain };
}

/** The error relative to the true solution, from one relative to the iterate. It is at least u. */
export function forwardError(relativeToIterate: number, u: number): number {
  const error = relativeToIterate;
  return error < 1 ? Math.max(u, error / (1 - error)) : Infinity;
}

// Sizes. They are compared as logarithms, since the numbers may be beyond the range of fp64.

/** log₂ of the largest entry in each column. */
export function log2Sizes(X: AnyMatrix): number[] {
  const sizes = new Array<number>(X.cols);
  for (let j = 0; j < X.cols; j++) {
    const i = X.rows > 1 ? argmax(X.cols > 1 ? X.column(j) : X) : 0;
    sizes[j] = X.rows > 0 ? log2Abs(X.field, entry(X, i, j)) : -Infinity;
  }
  return sizes;
}

/** The largest of 2^(top − bottom) over the columns, where 0 / 0 is 0 and NaN is Infinity. */
export function worstRatio(top: readonly number[], bottom: readonly number[]): number {
  let worst = 0;
  for (let j = 0; j < top.length; j++) {
    if (top[j] !== -Infinity) worst = Math.max(worst, 2 ** (top[j] - bottom[j]));
  }
  return Number.isNaN(worst) ? Infinity : worst;
}

/** log₂(2^a + 2^b), or NaN if a size has overflowed. */
export function log2Sum(a: number, b: number): number {
  const most = Math.max(a, b);
  if (most === Infinity) return NaN;
  return most === -Infinity ? most : most + Math.log2(1 + 2 ** (Math.min(a, b) - most));
}

/** ‖d‖∞ / ‖x‖∞ for the column where that is largest. The two may differ in field. */
export function relativeSize(d: AnyMatrix, x: AnyMatrix): number {
  return worstRatio(log2Sizes(d), log2Sizes(x));
}
