import type { Matrix, Operator } from "../../matrix/mod.ts";
import type { FactoredMatrix } from "../factored.ts";
import type { SketchLike } from "../sketch/sampling.ts";

/** The matrix A(t) = Σ φᵢ(t) · Aᵢ. */
export interface AffineMatrix<T> {
  /** The Aᵢ, of one shape and field: dense, sparse or operators. */
  readonly terms: readonly (Matrix<T> | Operator<T>)[];
  /** The φᵢ(t), one for each term. A JavaScript number is rounded into the field. */
  readonly coefficients: (t: number) => ArrayLike<NoInfer<T> | number>;
}

/** A matrix that depends on a number t, and keeps its shape and field. */
export type ParametricMatrix<T> = ((t: number) => Matrix<T> | Operator<T>) | AffineMatrix<T>;

/** The methods of {@linkcode parametricLowRank}. */
export type ParametricMethod = "randomized" | "generalized-nystrom" | "svd" | "aca";

/** The options of {@linkcode parametricLowRank}. One that its method cannot use is an error. */
export interface ParametricOptions<T> {
  /** The rank r of the approximations. */
  readonly rank: number;
  /**
   * `"randomized"`, the default, projects A(t) onto the range of A(t) · Ω. `"generalized-nystrom"`
   * needs only A(t) · Ω and Ψᵀ · A(t), so it takes updates. `"svd"` is the best approximation at each
   * t. `"aca"` is cross approximation of a semidefinite A(t), from the same columns for all t.
   */
  readonly method?: ParametricMethod;
  /** Ω has r + p columns. The default p is 10. */
  readonly oversample?: number;
  /** Ψ has r + p + l columns. The default l is a fifth of r + p, and at least 2. */
  readonly leftOversample?: number;
  /** Ω, or its kind. The default is `"gaussian"`. */
  readonly sketch?: SketchLike<T>;
  /** Ψ, or its kind. The default is the kind that `sketch` names, or else `"gaussian"`. */
  readonly leftSketch?: SketchLike<T>;
  /** An integer that fixes the sketches. The default is 0. */
  readonly seed?: number;
  /** Draw other sketches for each t, as a baseline. It rules out the offline phase and updates. */
  readonly independent?: boolean;
  /**
   * The pseudoinverse in `"generalized-nystrom"` and `"aca"` drops singular values up to this share of
   * the largest. The default is 20 units of roundoff u, but at most √u.
   */
  readonly cutoff?: number;
  /** The values of t from which `"aca"` chooses its columns. It has no default. */
  readonly training?: readonly number[];
  /**
   * By default each approximation is an SVD of rank r at most. With false it is the cheaper U · Vᵀ of
   * the paper: its rank is up to r + p, and S is all ones.
   */
  readonly truncate?: boolean;
}

/** Where {@linkcode ParametricLowRank.l2Error} integrates. */
export interface L2ErrorOptions {
  /** The ends of the range of t, the lower one first. */
  readonly interval: readonly number[];
  /** The equally spaced points of the trapezoid rule. The default is 300. */
  readonly points?: number;
}

/** Low-rank approximations of A(t), for any t. */
export interface ParametricLowRank<T> {
  /** The method in use. */
  readonly method: ParametricMethod;
  /** The rank that was asked for. */
  readonly rank: number;
  /**
   * The approximation of A(t), in factored form.
   *
   * @throws {OverflowError} If a sketch or a factor does not fit in the field.
   */
  at(t: number): FactoredMatrix<T>;
  /**
   * Changes the sketches to those of a sum, from the sketches of B alone: Aᵢ + B for the `term` i of
   * an affine matrix, or A(t) + B at one `t` of a function. It needs `"generalized-nystrom"`. Your
   * matrices stay as they are, and B is not kept.
   */
  update(
    B: Matrix<T> | Operator<T>,
    where: { readonly term: number } | { readonly t: number },
  ): void;
  /**
   * √∫ ‖A(t) − `at(t)`‖² dt in the Frobenius norm. The difference is formed in the field of this A,
   * which may be wider than that of the approximations.
   */
  l2Error<S>(A: ParametricMatrix<S>, options: L2ErrorOptions): number;
}
