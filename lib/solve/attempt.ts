// One attempt at a system, with one method and one factorization: refine x, then judge how far it
// can be trusted.
import { BreakdownError, checkNoOverflow, estimateNorm1, inField } from "../factor/mod.ts";
import { type AnyField, ratio, widerField } from "../field/mod.ts";
import { gmres, leadsToNullVector, log2Norm2, randomVector } from "../krylov/mod.ts";
import {
  allFinite,
  type AnyMatrix,
  columnScales,
  copyInto,
  entry,
  map,
  Matrix,
  tabulate,
} from "../matrix/mod.ts";
import { Random } from "../random/random.ts";
import {
  fastProgress,
  forwardError,
  type Iterate,
  log2Sizes,
  log2Sum,
  measureError,
  type Measurement,
  type Parts,
  plus,
  refine,
  type Refined,
  relativeSize,
  SETTLED,
  slowProgress,
  type Stop,
  whileShrinking,
  worstRatio,
} from "../refinement/mod.ts";
import { bySubstitution, type Corrector } from "./correction.ts";
import { Factored, type Preconditioner } from "./factors.ts";
import type { System } from "./system.ts";
import type { SolveResult, StoppingName } from "./types.ts";

/** The choices for one attempt. */
export interface Refinement {
  readonly factors: Preconditioner;
  readonly correct: Corrector;
  readonly residual: AnyField;
  /** Whether the iterates are kept in the field of the residuals, as in FBSMR. */
  readonly wide: boolean;
  readonly maxSteps: number;
  /** Whether another method or a wider field is left to try, so that the first slow step ends it. */
  readonly hasFallback: boolean;
  /** The caller's scaled residual. */
  readonly residualOf?: (x: AnyMatrix) => AnyMatrix;
  /** The caller's stopping rule. */
  readonly stopping?: StoppingName | ((iterate: Iterate<unknown>) => boolean);
  readonly observe: (iterate: Iterate<unknown>) => boolean | void;
}

/** ω = max |b − A · x|ᵢ / (|A| |x| + |b|)ᵢ for the scaled residual r. No scaling changes it. */
function componentwiseBackwardError<T>(
  system: System<T>,
  x: AnyMatrix,
  r: AnyMatrix,
): number {
  const { b, carrier } = system, y = system.scaled(x).to(carrier), left = r.to(carrier);
  const sums = map(b.clone(), "abs", b);
  system.A.addAbsProduct(sums, map(y, "abs", y));
  let worst = 0;
  for (let j = 0; j < b.cols; j++) {
    for (let i = 0; i < b.rows; i++) {
      worst = Math.max(worst, ratio(carrier, entry(left, i, j), entry(sums, i, j)));
    }
  }
  return Number.isNaN(worst) ? Infinity : worst;
}

/**
 * A stopping rule from the literature, which asks for a small backward error and no more. It serves
 * one run, and says `"stopped"` once its goal is met. Otherwise it gives up where the usual rule would.
 */
function namedRule(
  name: StoppingName,
  { n, u, hasFallback }: { n: number; u: number; hasFallback: boolean },
): (iterate: Iterate<unknown>) => Stop | undefined {
  const usual = whileShrinking({ u, noise: 0, hasFallback });
  let previous = Infinity;
  return (iterate) => {
    const { backwardError: eta, componentwiseBackwardError: omega = Infinity } = iterate;
    const met = name === "normwise" ? eta <= Math.sqrt(n) * u : omega <= (n + 1) * u;
    if (name !== "halving") return met ? "stopped" : usual(iterate);
    if (omega <= u) return "stopped";
    if (!(omega <= previous / 2)) return met ? "stopped" : "stalled";
    previous = omega;
  };
}

/** The relative residual that FBSMR aims for, in units of roundoff: Jiao's τ. */
const TAU = 10;

function ruleFor<T>(system: System<T>, refinement: Refinement): Parts<unknown>["rule"] {
  const { residual, hasFallback, wide, stopping } = refinement, u = system.working.unitRoundoff;
  const noise = Math.sqrt(system.A.terms) * residual.unitRoundoff;
  const usual = whileShrinking({ u, noise, hasFallback }), falling = slowProgress();
  if (typeof stopping === "string") return namedRule(stopping, { n: system.n, u, hasFallback });
  if (stopping) {
    return (iterate) => {
      if (stopping(iterate)) return "stopped";
      return hasFallback && usual(iterate) === "stalled" ? "stalled" : undefined;
    };
  }
  if (!wide) return usual;
  // A wide iterate can also have a residual that is small beside b, whatever the size of x.
  return (iterate) => {
    const stop = usual(iterate), left = system.relativeResidual(iterate.r);
    const unfinished = !falling.stalls(left) && left > TAU * u;
    return unfinished && (stop === "floor" || !hasFallback) ? undefined : stop;
  };
}

/**
 * Refines from a first solution. The residuals and corrections are those of the scaled system.
 *
 * @throws {OverflowError} If the first solution does not fit in the working field.
 */
export function refineWith<T>(system: System<T>, refinement: Refinement): Refined<unknown> {
  const { factors, correct, residual, wide, maxSteps, observe, stopping } = refinement,
    { b } = system;
  // Anything but a factorization may be far too rough to give a first solution by itself.
  const y = factors instanceof Factored ? factors.apply(b, false) : correct.solve(b).d;
  const usable = factors instanceof Factored || allFinite(y);
  const first = system.unscaled(usable ? y : Matrix.zeros(b.field, b.rows, b.cols));
  const rounded = checkNoOverflow(inField(first, system.working), "the solution");

  return refine<unknown>(wide ? first.to(residual) : rounded, {
    residual: refinement.residualOf ?? ((x) => system.residual(b, system.scaled(x), residual)),
    correct: (r) => correct.solve(inField(r, system.carrier)),
    backwardError: (x, r) => system.backwardError(x, r),
    componentwiseBackwardError: stopping === "componentwise" || stopping === "halving"
      ? (x, r) => componentwiseBackwardError(system, x, r)
      : undefined,
    update: (x, d) => plus(x, system.unscaled(d)),
    size: (d, x) => relativeSize(system.unscaled(d), x),
    rule: ruleFor(system, refinement),
    maxSteps,
    observe,
  });
}

// The verdict on an attempt. It rests on residuals of its own, and on a probe of the corrector,
// so it trusts no part that the caller supplied.

type Figures =
  | "x"
  | "unrounded"
  | "status"
  | "backwardError"
  | "forwardErrorEstimate"
  | "conditionEstimate"
  | "steps";

/** What one attempt found. */
export interface Verdict<T> extends Pick<SolveResult<T>, Figures> {
  /** Whether the precision of the residuals, more than that of x, sets the error estimate. */
  readonly noisy: boolean;
}

type Candidate<T> = Pick<Iterate<T>, "x" | "r" | "d">;

/** An iterate in the working field, with a residual that can be trusted and a guess at its error. */
function candidate<T>(
  system: System<T>,
  { wide, residualOf, residual }: Refinement,
  iterate: Iterate<unknown>,
): Candidate<T> {
  if (!wide && !residualOf) return iterate as Iterate<T>;
  const x = checkNoOverflow(iterate.x.to(system.working), "the solution");
  const lost = map(iterate.x.clone(), "sub", x.to(iterate.x.field));
  const d = plus(system.scaled(lost), iterate.d);
  return { x, d, r: system.residual(system.b, system.scaled(x), residual) };
}

function measure<T>(
  system: System<T>,
  { correct, residual }: Refinement,
  { x, r, d }: Candidate<T>,
): Measurement | undefined {
  if (!allFinite(d)) return undefined;
  const equation = {
    residual: (C: AnyMatrix, Y: AnyMatrix) => system.residual(C, Y, residual),
    correct: (R: AnyMatrix) => correct.solve(inField(R, system.carrier)).d,
    size: (change: AnyMatrix) => relativeSize(system.unscaled(change), x),
    adaptive: correct.adaptive,
  };
  return measureError(equation, r, d);
}

/** Judges an attempt. One with a fallback gives undefined as soon as it is clear that it has failed. */
export function judge<T>(
  system: System<T>,
  refinement: Refinement,
  { best, last, stop }: Refined<unknown>,
): Verdict<T> | undefined {
  const { correct, residual, factors, wide } = refinement, { carrier, working } = system;
  const u = working.unitRoundoff, hasFallback = refinement.hasFallback && stop !== "stopped";
  const chosen = wide && stop === "floor" ? last : best;
  const found = candidate(system, refinement, chosen),
    measured = measure(system, refinement, found);
  if (hasFallback && measured === undefined) return undefined;

  const solver = measured ? correct : bySubstitution(factors);
  const normOfInverse = inverseNorm(system, solver);
  // A loose inner iteration stops before it meets the small singular values. The probe has met them.
  const shortfall = measured && correct.adaptive
    ? Math.max(1, measured.gain / normOfInverse || 1)
    : 1;
  const estimate = shortfall * normOfInverse * 2 ** system.equilibration.scaled.log2Norm;
  // Modified pivots that are not taken back make a singular matrix look regular.
  const masked = !measured && u > 0 && factors.modified?.modifications &&
    !factors.modified.woodbury;
  const least = masked ? conditionAtLeast(system, solver, residual) : 0;
  const conditionEstimate = Math.max(estimate, least);
  // Coarser factors than the working field that fail the probe say nothing of the matrix.
  const informative = measured || (factors instanceof Factored && factors.field.unitRoundoff <= u);
  const suspect = conditionEstimate * u >= 1 && informative;
  const singular = least * u >= 1 || (suspect && hasNullVector(system, solver, residual));
  if (hasFallback && suspect && !singular) return undefined;
  const failure = singular ? "singular" : stop === "floor" ? "stalled" : stop;

  let { x, r } = found, steps = chosen.step, unrounded = chosen.x;
  const outcome = (status: Verdict<T>["status"], error: number, noisy: boolean): Verdict<T> => ({
    x,
    status,
    backwardError: system.backwardError(x, r),
    forwardErrorEstimate: error,
    conditionEstimate,
    steps,
    noisy,
    ...wide && { unrounded },
  });
  if (measured === undefined) {
    const best = stop === "stopped"
      ? undefined
      : bestIfInconsistent(system, refinement, found, singular);
    if (best === undefined) return outcome(failure, Infinity, false);
    [x, r] = [best, system.residual(system.b, system.scaled(best), residual)];
    unrounded = x.to(residual);
    return {
      ...outcome("singular", Infinity, false),
      conditionEstimate: Math.max(conditionEstimate, 1 / u),
    };
  }

  // Once the method has settled, the measured error serves as a last correction. It is not applied
  // after the caller's own residual or stop, since it would hide what those have led to.
  const remaining = system.unscaled(inField(measured.error, carrier));
  const polished: Matrix<T> = plus(x, remaining);
  const free = stop !== "stopped" && !refinement.residualOf && steps < refinement.maxSteps;
  if (free && chosen.correction <= SETTLED * u && allFinite(polished)) {
    const change = map(polished.to(carrier), "sub", inField(x, carrier));
    if (log2Sizes(change).some((size) => size > -Infinity)) {
      if (wide) unrounded = plus(x.to(residual), system.unscaled(measured.error));
      map(remaining, "sub", change);
      x = polished;
      steps++;
      r = system.residual(system.b, system.scaled(x), residual);
    }
  }

  const seen = relativeSize(remaining, x) + measured.doubt;
  const noise = shortfall * residualNoise(system, x, correct, residual, normOfInverse),
    total = seen + noise;
  const settled = (stop === "floor" || stop === "stopped") && seen <= SETTLED * u + noise;
  const converged = !singular && settled && total < 1 / 2;
  return outcome(converged ? "converged" : failure, forwardError(total, u), noise > u);
}

// What the conditioning of a system adds to its error estimate.

/** Random vectors that stand in for a transposed solver. All are ten times too short 4 times in 10⁵. */
const SAMPLES = 4;

/** An estimate of ‖diag(left) · Â⁻¹ · diag(right)‖∞, for columns `left` and `right`. */
function inverseNorm<T>(
  system: System<T>,
  correct: Corrector,
  weights?: [AnyMatrix, AnyMatrix],
): number {
  const { carrier, n } = system;
  function apply(X: AnyMatrix, transposed: boolean): void {
    if (weights) map(X, "mul", weights[transposed ? 0 : 1]);
    copyInto(X, correct.solve(X, transposed).d);
    if (weights) map(X, "mul", weights[transposed ? 1 : 0]);
  }
  // The ∞-norm of a matrix is the 1-norm of its transpose.
  if (correct.transposes) return estimateNorm1(carrier, n, (X, back) => apply(X, !back));

  // A row takes a Gaussian vector to about its 2-norm, and its 1-norm is at most √n times that.
  const random = new Random(n);
  const X = tabulate(carrier, n, SAMPLES, () => carrier.fromNumber(random.normal()));
  apply(X, false);
  return allFinite(X) ? Math.sqrt(n) * 2 ** Math.max(...log2Sizes(X)) : Infinity;
}

/**
 * Whether a step of inverse iteration finds a vector that Â takes to almost nothing. Factors with huge
 * growth can make a sound matrix look singular to `inverseNorm`, but cannot fake such a vector.
 */
function hasNullVector<T>(
  system: System<T>,
  correct: Corrector,
  residual: AnyField,
): boolean {
  const w = correct.solve(randomVector(system.carrier, system.n), correct.transposes).d;
  // An overflow is as clear a sign as the field can give.
  if (!allFinite(w)) return true;
  const v = correct.solve(map(w, "div", columnScales(w)).to(system.carrier)).d;
  if (!allFinite(v)) return true;
  map(v, "div", columnScales(v));
  const [image] = log2Sizes(system.residual(Matrix.zeros(v.field, system.n, 1), v, residual));
  return 2 ** (image - system.equilibration.scaled.log2Norm) <=
    8 * system.n * system.working.unitRoundoff;
}

/**
 * About the least that κ∞(Â) can be, from the direction that refinement fails to remove from the solution of
 * Â · z = 0. It finds a null vector even with the factors of a regular matrix near Â, with which
 * inverse iteration would not.
 */
function conditionAtLeast<T>(
  system: System<T>,
  correct: Corrector,
  residual: AnyField,
): number {
  const { n, carrier, working, equilibration } = system, zero = Matrix.zeros(residual, n, 1);
  const z = randomVector(residual, n);
  let bound = 1;
  for (const progress = fastProgress();;) {
    const image = system.residual(zero, z, residual);
    // What rounding may hide in the image counts against the bound.
    const share = relativeSize(image, z) / 2 ** equilibration.scaled.log2Norm +
      residual.unitRoundoff;
    bound = Math.max(bound, 1 / share);
    if (progress.stalls(share) || bound * working.unitRoundoff >= 1) return bound;
    map(z, "add", correct.solve(image.to(carrier)).d.to(residual));
  }
}

/** Scales that change the sizes of the unknowns by less than this are not worth a closer look. */
const MILD_SCALING = 16;

/**
 * The relative error that rounding in the residuals can leave unseen: √p · u_r · cond(A, x), where
 * cond(A, x) = ‖ |A⁻¹| (|A||x| + |b|) ‖∞ / ‖x‖∞ and √p is the usual growth of the p rounding errors
 * in a row.
 *
 * @param normOfInverse ‖Â⁻¹‖∞, which gives a cheaper bound that mostly suffices.
 */
function residualNoise<T>(
  system: System<T>,
  x: AnyMatrix,
  correct: Corrector,
  residual: AnyField,
  normOfInverse: number,
): number {
  const { A, b, n, carrier, equilibration: { S, scaled } } = system;
  const noise = Math.sqrt(A.terms + 1) * residual.unitRoundoff;
  if (noise === 0) return 0;
  const y = system.scaled(x), z = map(y.clone(), "div", S);
  const perS = map(tabulate(carrier, n, 1, () => carrier.one), "div", S), [reach] = log2Sizes(perS);
  const ySizes = log2Sizes(y), zSizes = log2Sizes(z);
  const terms = log2Sizes(b).map((size, j) => reach + log2Sum(scaled.log2Norm + ySizes[j], size));
  const bound = noise * normOfInverse * worstRatio(terms, zSizes);
  const mild = system.options.scaling &&
    worstRatio(ySizes.map((size) => size + reach), zSizes) <= MILD_SCALING;
  if (mild || bound <= system.working.unitRoundoff / SETTLED) return bound;

  const sums = map(b.clone(), "abs", b);
  A.addAbsProduct(sums, map(y, "abs", y));
  const weights = map(Matrix.zeros(carrier, n, 1), "maxAbs", map(sums, "div", columnScales(z)));
  return Math.min(bound, noise * inverseNorm(system, correct, [perS, weights]));
}

// Refinement that fails because A is singular, with b outside its range.

/** The most iterations that are spent on an x with a small residual. */
const MAX_GMRES_ITERATIONS = 200;

/**
 * An x of moderate size and small residual, if A has a null vector and refinement has left much of b
 * unexplained. Its own iterates have by then run far along that vector, so x comes from GMRES.
 *
 * @param known Whether A is known to be singular already. Then only an x that is worse than zero is replaced.
 */
function bestIfInconsistent<T>(
  system: System<T>,
  { factors }: Refinement,
  { x, r, d }: Pick<Iterate<T>, "x" | "r" | "d">,
  known: boolean,
): Matrix<T> | undefined {
  const { A, n, working, originalB: b, equilibration: { R, S, scaled } } = system;
  const u = working.unitRoundoff, field = widerField(working);
  const left = system.relativeResidual(r);
  if (u === 0 || left <= (known ? 1 : Math.sqrt(u))) return undefined;

  const times = (v: AnyMatrix): AnyMatrix => A.multiply(Matrix.zeros(field, n, 1), v.to(field), 1);
  const sizes = log2Sizes(r),
    worst = Math.max(0, sizes.indexOf(sizes.reduce((a, b) => Math.max(a, b))));
  const singular = leadsToNullVector([system.scaled(x), d, r].map((X) => X.column(worst)), {
    ...{
      times,
      field,
      working,
      lenient: left > 1,
      thorough: n <= MAX_GMRES_ITERATIONS || !(factors instanceof Factored),
    },
    log2Norm: () => log2Norm2(times, b, scaled.log2Largest),
  });
  if (!singular) return undefined;

  const unscaled = (v: Matrix<T>): Matrix<T> =>
    map(times(map(v.to(field), "mul", S.to(field))), "mul", R.to(field)).to(working);
  try {
    return gmres(unscaled, b, { maxIterations: Math.min(2 * n, MAX_GMRES_ITERATIONS) }).x;
  } catch (error) {
    if (!(error instanceof BreakdownError)) throw error;
    return Matrix.zeros(working, n, b.cols);
  }
}
