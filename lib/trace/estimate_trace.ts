// Hutchinson's estimator of a trace, and two ways to lower its variance: deflation (Meyer, Musco,
// Musco and Woodruff, "Hutch++") and probing. See chapter 10 of Cortinovis, "Fast deterministic and
// randomized algorithms for low-rank approximation, matrix functions, and trace estimation".
import { checkRounds, overflowIn, qr } from "../factor/mod.ts";
import { type Field, isFiniteIn, type ScalarFunction } from "../field/mod.ts";
import {
  type Allowance,
  columnNorms,
  confirmDefinite,
  type Enclosed,
  type Form,
  MAX_STEPS,
  needsDefinite,
  scaleColumns,
  sumOf,
} from "../krylov/mod.ts";
import { drawSketch } from "../low_rank/mod.ts";
import {
  addProduct,
  checkCallback,
  checkChoice,
  checkCount,
  checkOptions,
  checkRange,
  copyInto,
  fill,
  indexOf,
  Matrix,
  type Operator,
  reshaped,
  shortNumber,
  subtractProduct,
  withWorkspace,
} from "../matrix/mod.ts";
import {
  checkConfidence,
  criticalMultiple,
  deviationOf,
  intervalOf,
  meanOf,
  tailBound,
} from "./confidence.ts";
import {
  checkOperator,
  type Integrand,
  powerOf,
  QUADRATURE_OPTIONS,
  type QuadratureOptions,
  shown,
  type Staged,
  staged,
  withinRange,
} from "./quadratic_form.ts";

/** The estimators of a trace. */
export type TraceMethod = "hutchinson" | "hutch++" | "probing" | "unit-vectors";

/** The options of {@linkcode estimateTrace}. */
export interface TraceOptions<T> extends QuadratureOptions {
  /** Estimate the trace of this function of a symmetric A. */
  readonly function?: ScalarFunction<T>;
  /** Estimate the trace of this power of a symmetric A. */
  readonly power?: number;
  /**
   * `"hutchinson"`, the default, averages xᵀ · A · x over random probes. `"hutch++"` first takes out
   * the dominant subspace. `"probing"` splits each probe into `period` periodic ones.
   * `"unit-vectors"` sums the n entries of the diagonal, and has no sampling error.
   */
  readonly method?: TraceMethod;
  /** The number of random vectors: by default 100, or 10 for `"probing"`. */
  readonly samples?: number;
  /**
   * In place of `samples`, the absolute error to stay within. Probes are drawn until the tail bound
   * is met, unless the n unit vectors are fewer.
   */
  readonly tolerance?: number;
  /** The chance that `interval` holds the trace. The default is 0.95. */
  readonly confidence?: number;
  /** The entries of a probe. The default is `"rademacher"`, and `"ones"` is for `"probing"`. */
  readonly probe?: "rademacher" | "gaussian" | "sphere" | "ones";
  /** An integer that fixes the probes. The default is 0. */
  readonly seed?: number;
  /**
   * For `"hutch++"`, the dimension taken out, at two samples each. The default is `samples` / 3.
   */
  readonly rank?: number;
  /** For `"probing"`, the distance between the nonzero entries of a vector. */
  readonly period?: number;
  /** The most vectors that A is applied to at once. The default is 32, or fewer for a huge A. */
  readonly blockSize?: number;
  /** Is told of each stage as it starts, in a few words. */
  readonly onProgress?: (stage: string) => void;
}

/** An estimate of a trace or of a log-determinant. */
export interface TraceEstimate<T> {
  /** The estimate, in the field of A. */
  readonly value: T;
  /** The standard deviation of `value` over seeds: 0 if it is exact, Infinity from one sample. */
  readonly standardError: number;
  /**
   * Holds the truth with chance `confidence`. It allows for the quadrature and for rounding too.
   */
  readonly interval: readonly [low: number, high: number];
  /** The chance that was asked for. */
  readonly confidence: number;
  /** The method that gave `value`. */
  readonly method: "cholesky" | TraceMethod;
  /** The number of samples, as the option counts them. It is 0 for an exact method. */
  readonly samples: number;
  /** The most products with A that one form took. */
  readonly steps: number;
  /** The number of vectors that A was applied to. */
  readonly products: number;
  /** Whether every form was as accurate as the estimate needs, and any `tolerance` was met. */
  readonly converged: boolean;
  /** The outcome in words, with what to try if it fell short. */
  readonly message: string;
}

/** The names of the options that shape the probes. */
export const PROBE_OPTIONS = ["samples", "probe", "rank", "period", "blockSize"] as const;

/** The names of the options that every estimate takes. */
export function estimateOptions(): string[] {
  return [
    "method",
    "tolerance",
    "confidence",
    "seed",
    "onProgress",
    ...PROBE_OPTIONS,
    ...QUADRATURE_OPTIONS,
  ];
}

/** The names of the estimators. */
export const METHODS: readonly TraceMethod[] = ["hutchinson", "hutch++", "probing", "unit-vectors"];

/** Throws if any of the named options is set. `reason` follows its name. */
export function refuse<O>(options: O, names: readonly (keyof O & string)[], reason: string): void {
  const name = names.find((each) => options[each] !== undefined);
  if (name !== undefined) throw new TypeError(`${name} ${reason}`);
}

/** Checks the options that every method takes, exact or not. */
export function checkGoal(options: Omit<TraceOptions<never>, "method" | "function">): void {
  const { tolerance = 1, confidence = 0.95, seed = 0, onProgress = () => {} } = options;
  checkRange(tolerance, "tolerance", "a finite number above 0");
  checkConfidence(confidence);
  if (!Number.isSafeInteger(seed)) {
    throw new RangeError(`seed must be an integer, but it is ${seed}`);
  }
  checkCallback(onProgress, "onProgress");
}

/** Checks the options of an estimator, and that it has a use for each. */
function checkSampling<T>(options: TraceOptions<T>): void {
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

/** What to tell a user whose tolerance is out of reach. */
export const MISSED_TOLERANCE =
  "Rounding errors keep the interval wider than the tolerance: use a wider field";

function summary<T>({ method, samples, radius }: RawEstimate<T>, confidence: number): string {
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
  checkOptions(options, ["function", "power", ...estimateOptions()], "estimateTrace");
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

// The vectors are made a block at a time. None depends on the size of the blocks.

/** Makes `count` vectors from number `first` on. */
type Vectors<T> = (first: number, count: number) => Matrix<T>;

/** The independent sequences of one seed. */
const STREAMS = { samples: 0, range: 1, definiteness: 2 } as const;

/** Vectors x of length n. The random kinds have E[x · xᵀ] = I. */
function probesOf<T>(
  field: Field<T>,
  n: number,
  { probe = "rademacher", seed }: Pick<TraceOptions<T>, "probe" | "seed">,
  stream: number,
): Vectors<T> {
  if (probe === "ones") return (_, count) => fill(Matrix.zeros(field, n, count), field.one);
  const kind = probe === "sphere" ? "gaussian" : probe;
  return (first, count) => {
    const X = drawSketch(field, n, first + count, { kind, seed }, stream).block(0, first);
    if (probe !== "sphere") return X;
    const radius = field.fromNumber(Math.sqrt(n));
    return scaleColumns(X, "mul", columnNorms(X).map((length) => field.div(radius, length)));
  };
}

/** The columns of the identity. */
function unitVectors<T>(field: Field<T>, n: number): Vectors<T> {
  return (first, count) => {
    const X = Matrix.zeros(field, n, count);
    fill(X.block(first, 0).diagonal(), field.one);
    return X;
  };
}

/** X with zeros in all rows but `phase`, `phase` + `period`, and so on. */
function periodicPart<T>(X: Matrix<T>, phase: number, period: number): Matrix<T> {
  if (period === 1) return X;
  const Y = Matrix.zeros(X.field, X.rows, X.cols), count = Math.ceil((X.rows - phase) / period);
  const rowsOf = (M: Matrix<T>): Matrix<T> =>
    new Matrix(reshaped(M, indexOf(M, phase, 0), count, M.cols, period * M.rowStride, M.colStride));
  copyInto(rowsOf(Y), rowsOf(X));
  return Y;
}

/** The vectors in a block, unless they would have more than `BLOCK_ENTRIES` between them. */
const BLOCK = 32, BLOCK_ENTRIES = 1 << 23;
/** The share of the standard error that the quadrature may add to it. */
const BIAS = 0.1;
/** The samples from which the norms in the tail bound are first estimated. */
const PILOT = 32;

/** An estimate, before it is given an interval. */
interface RawEstimate<T> extends Enclosed<T> {
  readonly method: TraceMethod;
  readonly samples: number;
  readonly standardError: number;
  /** The sampling error that is exceeded with chance 1 − `confidence`. */
  readonly radius: number;
}

/** The sum of some enclosures, or their mean. */
export function combined<T>(field: Field<T>, parts: Enclosed<T>[], mean = false): Enclosed<T> {
  const value = (mean ? meanOf : sumOf)(field, parts.map(({ value }) => value));
  if (!isFiniteIn(field, value)) throw overflowIn(field, "The trace");
  const rounding = parts.length > 1 ? field.unitRoundoff * Math.abs(field.toNumber(value)) : 0;
  const total = (side: "below" | "above"): number =>
    parts.reduce((sum, part) => sum + part[side] / (mean ? parts.length : 1), rounding);
  return { value, below: total("below"), above: total("above") };
}

/** Finds the trace of an n×n integrand, for options that have been checked. */
class Estimator<T> {
  /** The most iterations of a form so far, and whether all forms have met their tolerance. */
  steps = 0;
  converged = true;
  readonly #block: number;
  readonly #period: number;
  /** With a tolerance, the part of it that the quadrature may use. */
  readonly #truncation?: number;

  constructor(
    readonly field: Field<T>,
    readonly n: number,
    readonly B: Integrand<T>,
    readonly options: TraceOptions<T>,
  ) {
    const { tolerance, blockSize, period = 1 } = options;
    this.#block = blockSize ?? Math.max(1, Math.min(BLOCK, Math.floor(BLOCK_ENTRIES / n)));
    this.#period = Math.min(period, n);
    if (tolerance !== undefined) this.#truncation = options.function ? tolerance / 2 : 0;
  }

  run(): RawEstimate<T> {
    const { method = "hutchinson", samples, tolerance } = this.options, { n } = this;
    if (method === "unit-vectors" || n === 0 || this.#period === n) return this.#exact();
    const budget = samples ?? (method === "probing" ? 10 : 100);
    const rank = method === "hutch++"
      ? Math.min(n, this.options.rank ?? Math.floor(budget / 3))
      : 0;
    if (tolerance !== undefined && 2 * rank + PILOT * this.#period >= n) return this.#exact();
    // Without `samples`, a rank that the user sets is matched by as many probes, or more.
    const count = samples === undefined ? Math.max(budget - 2 * rank, rank) : samples - 2 * rank;
    return this.#sampled(this.#dominant(rank), this.options.probe === "ones" ? 1 : count);
  }

  /** Calls `use` on each block of the vectors from number `first` up to `end`. */
  #inBlocks(
    what: string,
    first: number,
    end: number,
    use: (at: number, count: number) => void,
  ): void {
    for (let at = first; at < end; at += this.#block) {
      const count = Math.min(this.#block, end - at);
      this.options.onProgress?.(`${what} ${at + 1} to ${at + count} of ${end}`);
      use(at, count);
    }
  }

  #forms(X: Matrix<T>, tolerance: Allowance<T>): Form<T>[] {
    const { forms, steps, converged } = this.B.forms(X, tolerance);
    if (!forms.every(({ value }) => isFiniteIn(this.field, value))) {
      throw overflowIn(this.field, "A quadratic form");
    }
    this.steps = Math.max(this.steps, steps);
    this.converged &&= converged;
    return forms;
  }

  /** The trace of B on the span of some orthonormal vectors, to within `error`. */
  #traceOn(what: string, vectors: Vectors<T>, total: number, error: number): Enclosed<T> {
    const forms: Form<T>[] = [];
    this.#inBlocks(what, 0, total, (at, count) => {
      for (const form of this.#forms(vectors(at, count), error / total)) forms.push(form);
    });
    return combined(this.field, forms);
  }

  #exact(): RawEstimate<T> {
    const { field, n } = this;
    this.converged = true;
    const sum = this.#traceOn("Unit vectors", unitVectors(field, n), n, this.#truncation ?? 0);
    return { ...sum, method: "unit-vectors", samples: 0, standardError: 0, radius: 0 };
  }

  /** An orthonormal basis of B · Ω. However rough it is, the estimate stays unbiased. */
  #dominant(rank: number): Matrix<T> {
    const { field, n } = this, Y = Matrix.zeros(field, n, rank);
    const probes = probesOf(field, n, this.options, STREAMS.range);
    this.#inBlocks("Range samples", 0, rank, (at, count) => {
      const image = this.B.image(
        probes(at, count),
        (some) => BIAS * deviationOf(field, some) / rank,
      );
      copyInto(Y.block(0, at, n, count), image);
    });
    return rank === 0 ? Y : qr(Y).Q;
  }

  /** Adds samples of the trace of B outside the span of Q, until there are `total`. */
  #extend(samples: Enclosed<T>[], Q: Matrix<T>, total: number): void {
    const { field, n } = this, period = this.#period;
    const probes = probesOf(field, n, this.options, STREAMS.samples);
    this.#inBlocks("Probes", samples.length, total, (at, count) => {
      const X = probes(at, count), earlier = period > 1 ? [] : samples.slice(-PILOT);
      subtractProduct(X, Q, addProduct(Matrix.zeros(field, Q.cols, count), Q.transpose(), X));
      const allowance: Allowance<T> = this.#truncation !== undefined
        ? this.#truncation / (Q.cols > 0 ? 2 : period)
        : (values) =>
          BIAS * deviationOf(field, [...earlier.map(({ value }) => value), ...values]) /
          Math.sqrt(period * total);
      const parts = Array.from(
        { length: period },
        (_, phase) => this.#forms(periodicPart(X, phase, period), allowance),
      );
      for (let j = 0; j < count; j++) samples.push(combined(field, parts.map((part) => part[j])));
    });
  }

  /** The samples that the tail bound asks for, with ‖B‖_F from their variance and ‖B‖₂ ≤ ‖B‖_F. */
  #needed(deviation: number): number {
    const { tolerance, probe, confidence = 0.95 } = this.options;
    const norm = deviation / Math.SQRT2 / (tolerance! - this.#truncation!);
    return tailBound(probe === "gaussian", norm, norm, 1 - confidence);
  }

  #sampled(Q: Matrix<T>, planned: number): RawEstimate<T> {
    const { field, n, options } = this, { method = "hutchinson", confidence = 0.95 } = options;
    const samples: Enclosed<T>[] = [], adapts = options.tolerance !== undefined;
    let deviation = 0;
    for (let total = adapts ? PILOT : planned; total > samples.length;) {
      if (adapts && (total - samples.length) * this.#period >= n) return this.#exact();
      this.#extend(samples, Q, total);
      deviation = deviationOf(field, samples.map(({ value }) => value));
      const needed = adapts ? this.#needed(deviation) : 0;
      if (needed > total) total = Math.max(needed, total + PILOT);
    }
    const count = samples.length,
      standardError = count > 1 ? deviation / Math.sqrt(count) : Infinity;
    const allowed = adapts ? this.#truncation! / 2 : count > 1 ? BIAS * standardError : 0;
    const inside = this.#traceOn("Basis vectors", (at, k) => Q.block(0, at, n, k), Q.cols, allowed);
    const remainder = combined(field, samples, true);
    return {
      ...(Q.cols > 0 ? combined(field, [inside, remainder]) : remainder),
      ...{ method, samples: count + 2 * Q.cols, standardError },
      radius: count > 1 ? criticalMultiple(count, confidence) * standardError : Infinity,
    };
  }
}
