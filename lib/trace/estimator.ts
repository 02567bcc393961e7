// Hutchinson's estimator, and the two ways to lower its variance that chapter 10 of Cortinovis's thesis
// sketches: deflation (Meyer, Musco, Musco and Woodruff, "Hutch++") and probing.
import { overflowIn, qr } from "../factor/mod.ts";
import { type Field, isFiniteIn } from "../field/mod.ts";
import { addProduct, copyInto, Matrix, subtractProduct } from "../matrix/mod.ts";
import type { Allowance, Enclosed, Form, Integrand } from "./forms.ts";
import { criticalMultiple, deviationOf } from "./interval.ts";
import { periodicPart, probesOf, STREAMS, unitVectors, type Vectors } from "./probes.ts";
import { tailBound } from "./sample_size.ts";
import { meanOf, sumOf } from "./sums.ts";
import type { TraceMethod, TraceOptions } from "./types.ts";

/** The vectors in a block, unless they would have more than `BLOCK_ENTRIES` between them. */
const BLOCK = 32, BLOCK_ENTRIES = 2 ** 23;
/** The share of the standard error that the quadrature may add to it. */
const BIAS = 0.1;
/** The samples from which the norms in the tail bound are first estimated. */
const PILOT = 32;

/** An estimate, before it is given an interval. */
export interface Outcome<T> extends Enclosed<T> {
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
export class Estimator<T> {
  /** The most steps of a form so far, and whether all forms have met their tolerance. */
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

  run(): Outcome<T> {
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

  #exact(): Outcome<T> {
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

  #sampled(Q: Matrix<T>, planned: number): Outcome<T> {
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
