// Least squares of full rank: the search through fields and methods, then one attempt, which refines
// and judges, and last the estimate of what rounding in the residuals can hide.
import {
  BreakdownError,
  checkNoOverflow,
  estimateNorm1,
  inField,
  SingularMatrixError,
} from "../factor/mod.ts";
import { type AnyField, finer, isZero, powerOfTwo, widerField } from "../field/mod.ts";
import type { Limits } from "../krylov/mod.ts";
import {
  addProduct,
  allFinite,
  type AnyMatrix,
  copyInto,
  fill,
  isCompiled,
  map,
  Matrix,
  shiftRows,
  tabulate,
  withWorkspace,
} from "../matrix/mod.ts";
import {
  climb,
  defaultMaxSteps,
  factorFields,
  type Figures,
  forwardError,
  log2Sizes,
  log2Sum,
  measureError,
  plus,
  refine,
  SETTLED,
  type Stop,
  whileShrinking,
  worstRatio,
} from "../refinement/mod.ts";
import { Augmented, type Problem } from "./augmented.ts";
import { log2Root, type Solver, SOLVERS } from "./correction.ts";
import type {
  LeastSquaresMethod,
  LeastSquaresOptions,
  LeastSquaresResult,
  LeastSquaresStep,
} from "./types.ts";

/** A verdict, with the choices that gave it. */
export type Finding =
  & Omit<Verdict, "residual">
  & Pick<LeastSquaresResult<unknown>, "method" | "factorization" | "fields">;

/** What all the work for one call shares. */
export interface Context {
  readonly working: AnyField;
  readonly options: LeastSquaresOptions;
  readonly history: LeastSquaresStep[];
  /** Once the caller has asked to stop, what is left goes no further than its first iterate. */
  stopped?: boolean;
  /** Whether the problem has been split into parts, whose iterates are not x. */
  inParts?: boolean;
}

/** How often the field of the residuals may double its precision. */
export const WIDENINGS = 3;
/** The most multiply-adds for a factorization wider than the working field on reference kernels. */
const AFFORDABLE = 1 << 25;

function innerLimits(
  { B, c }: Augmented,
  { unitRoundoff: u }: AnyField,
  options: LeastSquaresOptions,
): Pick<Refinement, "inner" | "strict"> {
  // K differs from its preconditioner by a matrix of rank 2 · min(m, n) at most. That many iterations
  // would do in exact arithmetic; rounding asks for some more.
  const enough = Math.min(c.rows, 4 * B.cols + 16);
  const { innerTolerance: tolerance = Math.sqrt(u), maxInnerIterations = enough } = options;
  return {
    inner: { tolerance, maxIterations: maxInnerIterations },
    strict: {
      tolerance: Math.min(tolerance, u ** (3 / 4)),
      maxIterations: Math.max(maxInnerIterations, enough),
    },
  };
}

/** A search that can be taken up again after `withNarrowFactors`. */
export class Search {
  #system: Augmented;
  #fields: AnyField[];
  #widenings: number;

  /**
   * @param output The field of x. If it is that of the residuals, x is wanted as good as they allow.
   */
  constructor(
    readonly problem: Problem,
    readonly context: Context,
    residual: AnyField,
    readonly output: AnyField,
  ) {
    const { working, options } = context, { B } = this.#system = new Augmented(problem, residual);
    this.#fields = options.factor
      ? [options.factor]
      : factorFields(working, residual, B.cols, problem.b.cols)
        .filter((field) => this.#affords(field));
    this.#widenings = options.residual || output === residual ? 0 : WIDENINGS;
  }

  /** The first conclusive finding that needs no factors wider than the working field, if any. */
  withNarrowFactors(): Finding | undefined {
    return this.#climb(this.#planned(this.context.working.unitRoundoff), BreakdownError);
  }

  /** The first conclusive finding, or else the last one. */
  run(): Finding {
    const early = this.#climb(this.#planned(0), BreakdownError) ??
      this.#climb(this.#beyondPlan(), SingularMatrixError);
    if (early) return early;
    const { method = "auto" } = this.context.options, [last] = this.#fields;
    if (method !== "auto") return this.#try(last, method, false)!;
    return this.#climb([last]) ?? this.#try(last, "gmres-lsir", false)!;
  }

  /** Tries the first method in each of the fields. An error of the kind `failure` leads on to the next. */
  #climb(fields: Iterable<AnyField>, failure?: typeof BreakdownError): Finding | undefined {
    const { method = "auto" } = this.context.options;
    return climb(fields, {
      attempt: (field) => this.#try(field, method === "auto" ? "ls-ir" : method, true),
      isConclusive: ({ status, limit }) => status !== "stalled" || limit === "field",
      recoversFrom: (error) => failure !== undefined && error instanceof failure,
    });
  }

  /** Uses up the planned fields whose unit roundoff is at least u, but for the last of all. */
  *#planned(u: number): Iterable<AnyField> {
    const fields = this.#fields;
    while (fields.length > 1 && fields[0].unitRoundoff >= u) yield fields.shift()!;
  }

  /** The last planned field and ever wider ones, for as long as there is one more to fall back on. */
  *#beyondPlan(): Iterable<AnyField> {
    while (this.context.options.factor === undefined && this.#widenings > 0) {
      const [field] = this.#fields, wider = widerField(field);
      if (!this.#affords(wider)) return;
      yield field;
      if (wider.unitRoundoff < this.#system.residual.unitRoundoff) this.#widen();
      this.#fields = [wider];
    }
  }

  #affords(field: AnyField): boolean {
    const { rows, cols } = this.#system.B;
    return field.unitRoundoff >= this.context.working.unitRoundoff || isCompiled(field) ||
      rows * cols ** 2 <= AFFORDABLE;
  }

  /** Doubles the precision of the residuals. */
  #widen(): void {
    this.#widenings = Math.max(0, this.#widenings - 1);
    this.#system = new Augmented(this.problem, widerField(this.#system.residual));
  }

  /** An attempt, repeated with wider residuals while they are what limits it. */
  #try(factor: AnyField, method: LeastSquaresMethod, hasFallback: boolean): Finding | undefined {
    const found = withWorkspace(() => this.#attempt(factor, method, hasFallback));
    if (found?.limit !== "residual" || this.#widenings === 0) return found;
    this.#widen();
    return this.#try(factor, method, hasFallback);
  }

  #attempt(
    factor: AnyField,
    method: LeastSquaresMethod,
    hasFallback: boolean,
  ): Finding | undefined {
    const { context, output } = this,
      { working, options, history } = context,
      system = this.#system;
    const { residual } = system;
    const { krylov = finer(working, factor), product = residual, onProgress } = options;
    const factorization = method === "ls-normal-gmres-ir" ? "cholesky" : "qr";
    onProgress?.(`${factorization === "qr" ? "QR" : "Cholesky"} factorization in ${factor.name}`);
    const solver = SOLVERS[method](system, factor, { krylov, product });

    function observe(
      { step, backwardError, correction, innerIterations }: Figures,
      x: () => AnyMatrix,
    ): boolean {
      history.push({
        factor: factor.name,
        method,
        step,
        backwardError,
        correction,
        innerIterations,
      });
      onProgress?.(`Step ${step} of ${method} with ${factor.name} factors`);
      context.stopped ||=
        options.onStep?.(history.at(-1)!, context.inParts ? undefined : x()) === false;
      return !context.stopped;
    }
    const outcome = attempt(system, solver, {
      output,
      hasFallback,
      observe,
      announce: onProgress,
      ...innerLimits(system, krylov, options),
      maxSteps: options.maxSteps ?? defaultMaxSteps(output),
      widerResidual: this.#widenings > 0 && system.exact ? widerField(residual) : undefined,
    });
    if (!outcome) return undefined;
    const { residual: widest, ...figures } = outcome;
    const inner = method !== "ls-ir" && { krylov: krylov.name, product: product.name };
    const fields = { working: working.name, factor: factor.name, residual: widest.name, ...inner };
    return { ...figures, method, factorization, fields };
  }
}

// One method with one factorization: refine, then judge the outcome. The iterate stays in the field of
// the residuals, since rounding its s would cost x about κ² · u · u_f · ‖s‖ at every step.

type Reported =
  | "x"
  | "status"
  | "backwardError"
  | "forwardErrorEstimate"
  | "conditionEstimate"
  | "steps";

/** What one attempt found. */
interface Verdict extends Pick<LeastSquaresResult<unknown>, Reported> {
  /** What sets the error: the field of x, rounding in the residuals, or the method and its factors. */
  readonly limit: "field" | "residual" | "method";
  /** The widest field that a residual was computed in. */
  readonly residual: AnyField;
}

/** The choices for one attempt. */
interface Refinement {
  /** The field that x is rounded into. */
  readonly output: AnyField;
  /** A field for one more residual, should rounding in the others be what limits x. */
  readonly widerResidual?: AnyField;
  /** Of an inner iteration for a correction. */
  readonly inner: Limits;
  /** Of one that judges the error. A loose one can pass over a direction that holds most of it. */
  readonly strict: Limits;
  readonly maxSteps: number;
  /** Whether another method or a wider field is left to try, so that the first slow step ends it. */
  readonly hasFallback: boolean;
  /** Is shown each iterate, with a function that gives its x. */
  observe(iterate: Figures, x: () => AnyMatrix): boolean;
  announce?(stage: string): void;
}

/** Sizes are compared as logarithms, which leaves the last digits of a measured error in doubt. */
const MARGIN = 1 + 2 ** -30;

/** How a run of refinement ended, and the error that it left. */
interface Pass {
  readonly stop: Stop;
  /** The iterate to hand back, and the corrections that it has had. */
  readonly z: AnyMatrix;
  readonly steps: number;
  /** That iterate less its error, and how far off this may be. Absent if the solver is blind. */
  readonly measured?: { readonly z: AnyMatrix; readonly doubt: number };
}

/** ‖δx‖∞ / ‖x‖∞ for a change to the answer in z. */
function changeInX(system: Augmented, change: AnyMatrix, z: AnyMatrix): number {
  return worstRatio(system.log2Lengths(change), system.log2Lengths(system.answer(z)));
}

/** The size of a correction. A change to either part of z reaches the answer a step later. */
function sizeOf(system: Augmented, alpha: number, d: AnyMatrix, z: AnyMatrix): number {
  const [s, y] = system.parts(d).map(log2Sizes);
  return Math.max(
    changeInX(system, system.answer(d), z),
    worstRatio(
      s.map((size, j) => Math.max(size - alpha, y[j])),
      log2Sizes(system.answer(z)).map((size) => system.tall ? size : size - alpha),
    ),
  );
}

/**
 * Refines K · e = c, and measures the error. After an earlier run, c is its residual, and e is added to
 * its iterate. A run that stalls is not measured if there is a fallback.
 */
function refineAndMeasure(
  system: Augmented,
  solver: Solver,
  choices: Refinement,
  c: AnyMatrix,
  earlier?: Pass,
): Pass {
  const { residual, wide } = system, { alpha } = solver, { output, hasFallback, observe } = choices;
  const taken = earlier?.steps ?? 0, maxSteps = choices.maxSteps - taken;
  const whole = (e: AnyMatrix): AnyMatrix => earlier ? plus(earlier.z, e) : e;
  const first = earlier ? undefined : inField(solver.first(inField(c, wide)), residual);
  const noise = Math.sqrt(c.rows) * residual.unitRoundoff;
  const { best, stop } = refine(
    first && allFinite(first) ? first : Matrix.zeros(residual, c.rows, c.cols),
    {
      residual: (e) => system.plusProduct(c, e, -1),
      correct: (r) => solver.correct(inField(r, wide), choices.inner),
      backwardError: (e, r) => system.backwardError(whole(e), r),
      size: (d, e) => sizeOf(system, alpha, d, whole(e)),
      observe: (iterate) =>
        observe(
          { ...iterate, step: taken + iterate.step },
          () => system.unscaled(whole(iterate.x)).to(output),
        ),
      rule: whileShrinking({ u: output.unitRoundoff, noise, hasFallback }),
      maxSteps,
    },
  );
  const z = whole(best.x), steps = taken + best.step;
  if ((hasFallback && stop === "stalled") || !allFinite(best.d)) return { stop, z, steps };

  // The probe needs unknowns of like effect: s / α and y.
  choices.announce?.("Estimating the error");
  const plain = (t: AnyMatrix): AnyMatrix => system.stretched(inField(t, wide), alpha);
  const found = measureError(
    {
      residual: (C, T) => system.plusProduct(C, plain(T), -1),
      correct: (R) => system.stretched(solver.correct(inField(R, wide), choices.strict).d, -alpha),
      size: (change) => sizeOf(system, alpha, plain(change), z),
      adaptive: solver.adaptive,
    },
    best.r,
    system.stretched(best.d, -alpha),
  );
  if (!found) return { stop, z, steps };

  // Once the method itself has settled, the measured error serves as its last correction.
  const measured = { z: plus(z, plain(found.error)), doubt: found.doubt };
  const polishes = stop === "floor" && best.step < maxSteps;
  return polishes
    ? { stop, z: measured.z, steps: steps + 1, measured }
    : { stop, z, steps, measured };
}

/**
 * Refines and judges. An attempt that stalls and has a fallback is not judged, and gives undefined.
 *
 * @throws {OverflowError} If x does not fit in its field.
 */
function attempt(
  system: Augmented,
  solver: Solver,
  choices: Refinement,
): Verdict | undefined {
  const { c, wide } = system, { output, widerResidual } = choices, u = output.unitRoundoff;
  let last = refineAndMeasure(system, solver, choices, c), { residual } = system;
  if (choices.hasFallback && !last.measured && (last.stop === "floor" || last.stop === "stalled")) {
    return undefined;
  }

  const inverse = (r: AnyMatrix): AnyMatrix => solver.correct(r, choices.strict).d;
  const [log2Norm, log2Inverse] = log2Norms(system, last.measured ? inverse : solver.first);
  const noiseIn = (equation: Rounded): number =>
    residualNoise(system, equation, last.measured!.z, { inverse, log2Inverse, goal: u });
  let noise = last.measured ? noiseIn({ c, z: last.measured.z, field: residual }) : Infinity;

  // A large residual s puts noise of κ² · u_r · ‖s‖ into x. One residual in a wider field is free of it,
  // and leaves an equation whose own s is small.
  if (widerResidual && last.stop === "floor" && last.measured && last.measured.doubt + noise > u) {
    const { z } = last, r = system.plusProduct(c.to(widerResidual), z, -1).to(residual);
    const next = refineAndMeasure(system, solver, choices, r, last);
    if (next.measured) {
      last = next;
      const e = map(next.measured.z.clone(), "sub", z);
      noise = noiseIn({ c, z, field: widerResidual }) + noiseIn({ c: r, z: e, field: residual });
      residual = widerResidual;
    }
  }

  const { stop, steps, measured } = last, z = last.z.clone();
  let x = system.unscaled(z).to(output);
  if (!measured && !allFinite(x)) x = Matrix.zeros(output, x.rows, x.cols);
  const rounded = system.scaled(checkNoOverflow(x, "the solution"));
  copyInto(system.answer(z), rounded);
  const seen = measured
    ? changeInX(system, map(rounded, "sub", system.answer(measured.z).to(wide)), measured.z)
    : Infinity;
  const doubt = measured?.doubt ?? Infinity, total = seen + doubt + noise;
  const converged = stop === "floor" && seen + doubt <= SETTLED * (u + noise) && total < 1 / 2;
  return {
    x,
    steps,
    residual,
    status: converged ? "converged" : stop === "floor" ? "stalled" : stop,
    backwardError: system.backwardError(z, system.plusProduct(c, z, -1)),
    forwardErrorEstimate: forwardError(total * MARGIN, u),
    conditionEstimate: Math.max(1, 2 ** (log2Norm + log2Inverse)),
    limit: stop !== "floor" || !measured ? "method" : doubt + noise > u ? "residual" : "field",
  };
}

// How sensitive the augmented system is, and so what rounding in its residuals can hide.

/** K⁻¹ · r, approximately. */
type Inverse = (r: AnyMatrix) => AnyMatrix;

/** log₂ of the 2-norms of W^½ · B and of its pseudoinverse. */
function log2Norms(system: Augmented, inverse: Inverse): [number, number] {
  const { B, c, wide } = system;
  return [
    log2Root(B.field, B.cols, (v) => system.normalProduct(v)),
    log2Root(wide, B.cols, (v) => {
      const r = Matrix.zeros(wide, c.rows, 1);
      copyInto(system.parts(r)[1], v);
      return system.parts(inverse(r))[1];
    }),
  ];
}

/** log₂ of the most that an operation can lose to underflow. */
function log2Underflow(field: AnyField): number {
  const { smallestNormal = 0, unitRoundoff } = field;
  const flushes = isZero(field, field.fromNumber(smallestNormal / 2));
  return Math.log2(smallestNormal) + (flushes ? 0 : Math.log2(unitRoundoff));
}

/** A bound this far below the goal is not worth sharpening. */
const NEGLIGIBLE = 0.25;

/** An equation K · z = c whose residuals were computed in some field. */
interface Rounded {
  readonly c: AnyMatrix;
  readonly z: AnyMatrix;
  readonly field: AnyField;
}

/**
 * The error that rounding in the residuals can leave unseen, relative to the x in `solution`. Each entry
 * of a residual is taken to be off by √p · u_r times that of |K| · |z| + |c|, where B has p rows.
 *
 * `log2Inverse`, of the pseudoinverse of W^½ · B, gives a cheap bound that mostly meets the `goal`.
 */
function residualNoise(
  system: Augmented,
  { c, z, field }: Rounded,
  solution: AnyMatrix,
  { inverse, log2Inverse, goal }: { inverse: Inverse; log2Inverse: number; goal: number },
): number {
  const { B, tall, log2Norms: { infinity, one } } = system, carrier = B.field;
  const noise = Math.sqrt(B.rows + 2) * field.unitRoundoff;
  // What underflowed, in the scaling or in a residual, counts as a term of this size.
  const tiny = Math.max(...[system.residual, carrier].map(log2Underflow)) -
    Math.log2(field.unitRoundoff);
  const [s, y] = system.parts(z).map(log2Sizes), [f, g] = system.parts(c).map(log2Sizes);
  const floors = log2Sizes(solution).map((size) =>
    size === -Infinity ? size : tiny + log2Sum(size, 0)
  );
  const lengths = system.log2Lengths(system.answer(solution));

  const terms = floors.map((floor, j) => {
    const upper = [infinity + y[j], s[j], f[j], floor].reduce(log2Sum) + 1 + Math.log2(B.rows) / 2;
    const lower = [one + s[j], g[j], floor].reduce(log2Sum) + Math.log2(B.cols) / 2;
    return log2Sum(upper, lower + log2Inverse) + (tall ? log2Inverse : 0);
  });
  const bound = noise * worstRatio(terms, lengths);
  if (bound <= NEGLIGIBLE * goal || bound === Infinity) return bound;

  const absolute = (X: AnyMatrix): AnyMatrix => map(X, "abs", X);
  const sums = absolute(c.to(carrier)), sizes = system.parts(absolute(z.to(carrier)));
  const [upper, lower] = system.parts(sums), magnitudes = absolute(B.clone());
  map(addProduct(upper, magnitudes, sizes[1]), "add", sizes[0]);
  addProduct(lower, magnitudes.transpose(), sizes[0]);
  floors.forEach((floor, j) => {
    if (floor > -Infinity) {
      map(
        sums.column(j),
        "add",
        tabulate(carrier, 1, 1, () => powerOfTwo(carrier, Math.ceil(floor))),
      );
    }
  });
  // A solution of zero has no length, and no terms either.
  shiftRows(
    sums.transpose(),
    lengths.map((length) => Number.isFinite(length) ? -Math.floor(length) : 0),
  );
  const right = map(Matrix.zeros(carrier, c.rows, 1), "maxAbs", sums);
  const left = fill(right.clone(), carrier.zero);
  copyInto(system.answer(left), system.importance);
  // The ∞-norm of diag(left) · K⁻¹ · diag(right) is the 1-norm of its transpose, and K is symmetric.
  const reach = estimateNorm1(carrier, c.rows, (X, back) => {
    copyInto(X, inverse(map(X, "mul", back ? right : left).to(system.wide)));
    map(X, "mul", back ? left : right);
  });
  return Math.min(bound, noise * reach);
}
