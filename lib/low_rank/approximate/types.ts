import type { QrOptions } from "../../factor/mod.ts";
import type { AnyField } from "../../field/mod.ts";
import type { Matrix, Operator, ProductOptions } from "../../matrix/mod.ts";
import type { FactoredMatrix, LowRankFactors } from "../factored.ts";
import type { LowRankStep, RefinementStatus } from "../refinement.ts";
import type { SketchLike } from "../sketch/sampling.ts";

/** A dense matrix, a sparse one or an operator; or factors, or a list of factors to add up. */
export type LowRankInput<T> =
  | Matrix<T>
  | Operator<T>
  | LowRankFactors<T>
  | readonly LowRankFactors<T>[];

/** The truncated SVD, truncated pivoted QR, the randomized SVD, and its single-pass relative. */
export type LowRankMethod = "svd" | "qr" | "randomized" | "generalized-nystrom";

/** The options of {@linkcode lowRank}. Give `rank`, `tolerance`, or both to stop at the first. */
export interface LowRankOptions<T> {
  /** The most columns in the result. */
  readonly rank?: number;
  /** The error to reach, relative in the Frobenius norm. */
  readonly tolerance?: number;
  /** The default is `"svd"` where that is cheap, `"qr"` with `low`, and otherwise `"randomized"`. */
  readonly method?: LowRankMethod;
  /** Fixes the random numbers. The default is 0. */
  readonly seed?: number;

  /** The kind of Ω, or for a single sample Ω itself. The default is `"gaussian"`. */
  readonly sketch?: SketchLike<T>;
  /** The columns of Ω beyond `rank`. The default is 10. */
  readonly oversample?: number;
  /** For `"randomized"`, the products with A · Aᵀ that sharpen each sample. The default is 1. */
  readonly power?: number;
  /** For `"randomized"` with a tolerance, the columns that are added at a time. The default is 16. */
  readonly blockSize?: number;

  /** For `"randomized"` at a fixed rank, the field or the `matmul` options of the products with A. */
  readonly product?: AnyField | ProductOptions;
  /** For the same, the method and the field of the QR factorizations of the samples. */
  readonly qr?: { readonly method?: QrOptions["method"]; readonly field?: AnyField };
  /** For the same, adds an approximation of the error of twice the rank. The rank triples. */
  readonly refine?: boolean;

  /** For `"generalized-nystrom"`, the kind of Ψ or Ψ itself. The default is the kind of Ω. */
  readonly leftSketch?: SketchLike<T>;
  /** The columns of Ψ beyond those of Ω. The default is a fifth as many, and at least 2. */
  readonly leftOversample?: number;
  /** Singular values of Ψᵀ · A · Ω up to this share of the largest are dropped. The default is 20u. */
  readonly cutoff?: number;

  /** Run the method in this field, and refine its result in the field of A. */
  readonly low?: AnyField;
  /**
   * The tolerance of each run in `low`. By default it starts at 8 units of that field's roundoff for
   * `"qr"` and 4 for the others, and rises if rounding errors prove larger.
   */
  readonly lowTolerance?: number;
  /** The most corrections. The default is twice what the theory predicts, and 6 more. */
  readonly maxSteps?: number;
  /** Is shown each step of refinement, and stops the run by returning false. */
  readonly onStep?: (step: LowRankStep) => boolean | void;
}

/** How {@linkcode lowRank} ended. `"rank-limit"`: the rank ran out before the tolerance was met. */
export type LowRankStatus = RefinementStatus | "rank-limit";

/** A ≈ U · diag(S) · Vᵀ, with orthonormal U and V, and a positive, descending S. */
export interface LowRank<T> extends FactoredMatrix<T> {
  /** The method that ran. */
  readonly method: LowRankMethod;
  /** ‖A − U · diag(S) · Vᵀ‖ / ‖A‖ in the Frobenius norm. It is 0 for a zero matrix. */
  readonly error: number;
  /** `"estimated"` from random vectors, where the method saw only products with A. */
  readonly errorKind: "measured" | "estimated";
  /**
   * For each entry of S, a bound on its distance from that singular value of A. It rests on random
   * vectors, and fails with a chance of about 10⁻⁴ at most.
   */
  readonly valueErrors: readonly number[];
  /** Whether `error` meets the tolerance. Without one, whether the method ran its course. */
  readonly converged: boolean;
  /** Why it ended. */
  readonly status: LowRankStatus;
  /** The same in words, with what to try. */
  readonly message: string;
  /** The steps of refinement. It is empty without `low`. */
  readonly history: LowRankStep[];
}
