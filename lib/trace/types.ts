import type { ScalarFunction } from "../field/mod.ts";

/** How the quadratic forms of a function of A are approximated. */
export interface QuadratureOptions {
  /** `"lanczos"` is the default. The others need `spectrum`, and `"taylor"` is for the logarithm. */
  readonly quadrature?: "lanczos" | "chebyshev" | "taylor";
  /** Bounds on the eigenvalues of A. With them, Lanczos brackets each form between two rules. */
  readonly spectrum?: readonly [low: number, high: number];
  /** Take this many products with A for each vector, in place of as many as the error asks for. */
  readonly steps?: number;
  /** The most products for each vector. The default is 500. */
  readonly maxSteps?: number;
}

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
  /** For `"hutch++"`, the dimension taken out, at two samples each. The default is `samples` / 3. */
  readonly rank?: number;
  /** For `"probing"`, the distance between the nonzero entries of a vector. */
  readonly period?: number;
  /** The most vectors that A is applied to at once. The default is 32, or fewer for a huge A. */
  readonly blockSize?: number;
  /** Is told of each stage as it starts, in a few words. */
  readonly onProgress?: (stage: string) => void;
}

/** The options of {@linkcode logDet}. */
export interface LogDetOptions extends Omit<TraceOptions<never>, "function" | "power" | "method"> {
  /** `"cholesky"` factors a dense or a sparse matrix. The others estimate the trace of log A. */
  readonly method?: "cholesky" | TraceMethod;
}

/** An estimate of a trace or of a log-determinant. */
export interface TraceEstimate<T> {
  /** The estimate, in the field of A. */
  readonly value: T;
  /** The standard deviation of `value` over seeds: 0 if it is exact, Infinity from one sample. */
  readonly standardError: number;
  /** Holds the truth with chance `confidence`. It allows for the quadrature and for rounding too. */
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

/** The options of {@linkcode quadraticForm}. */
export interface QuadraticFormOptions extends QuadratureOptions {
  /** The absolute error to stay within. The default, 0, goes on until rounding errors take over. */
  readonly tolerance?: number;
}

/** An approximation of xᵀ · f(A) · x. */
export interface QuadraticForm<T> {
  /** The approximation, in the field of A. For Lanczos it is the Gauss rule. */
  readonly value: T;
  /** Where the truth lies: with `spectrum`, between the Gauss and the Gauss-Lobatto rule. */
  readonly interval: readonly [low: number, high: number];
  /** How far `value` may be from the truth, which `interval` is too coarse to show in a wide field. */
  readonly errorEstimate: number;
  /** The number of products with A. */
  readonly steps: number;
  /** Whether the error is within `tolerance`, or down to rounding errors. */
  readonly converged: boolean;
}
