// The analysis of Carson and Daužickaitė, "Single-pass Nyström approximation in mixed precision".
import {
  type AnyField,
  bf16,
  checkField,
  doubleDouble,
  fp16,
  fp32,
  fp64,
} from "../../field/mod.ts";
import { checkCount, checkOptions, checkRange, Matrix, readable } from "../../matrix/mod.ts";

/** The options of {@linkcode nystromBounds}. */
export interface NystromBoundsOptions {
  /** The rank k of the approximation. */
  readonly rank: number;
  /** The field of the product. The default is fp64. */
  readonly product?: AnyField;
  /** The μ of the system A + μI that is preconditioned. The default is 0. */
  readonly shift?: number;
  /**
   * Figures of an actual run, for the condition numbers: ‖A − A_N‖₂, ‖A_N − Â‖₂ and the last of its
   * values. The defaults are `exactError`, `roundingError` and λₖ.
   */
  readonly measured?: {
    readonly exactError?: number;
    readonly roundingError?: number;
    readonly lastValue?: number;
  };
}

/**
 * Absolute errors in the 2-norm, where A_N is the approximation in exact arithmetic and Â the computed
 * one. A bound whose conditions fail is Infinity.
 */
export interface NystromBounds {
  /** Bounds the mean of ‖A − A_N‖₂ over Gaussian sketches, for a rank from 4 up: equation (2.2). */
  readonly exactError: number;
  /** n^1.5 · γₙ · ‖A‖₂, which bounds ‖A_N − Â‖₂ with high probability if n · u < 1: (4.1). */
  readonly roundingError: number;
  /** Their sum, for ‖A − Â‖₂: Theorem 2.1. */
  readonly totalError: number;
  /** The unit roundoff at which rounding starts to matter, λₖ₊₁ / (√n · λ₁): the rule (2.8). */
  readonly criticalRoundoff: number;
  /** The narrowest of bf16, fp16, fp32, fp64 and double-double that is ten times finer, if any. */
  readonly suggested?: AnyField;
  /** Bounds the condition number of the preconditioned A + μI from below: Theorem 3.1. */
  readonly leastCondition: number;
  /** Bounds it from above, by the better of that theorem's two bounds. */
  readonly mostCondition: number;
}

/** The rule (2.8) says where errors become equal. This keeps a digit clear of that. */
const MARGIN = 10;

function descending(eigenvalues: Matrix<unknown> | ArrayLike<number>): number[] {
  const isMatrix = eigenvalues instanceof Matrix;
  const list = isMatrix ? eigenvalues.toArray().flat() : Array.from(eigenvalues ?? []);
  if ((isMatrix && eigenvalues.cols !== 1) || list.length === 0 || !list.every(Number.isFinite)) {
    throw new TypeError(
      "nystromBounds takes all the eigenvalues of A, as finite numbers or as eigh(A).values",
    );
  }
  list.sort((a, b) => b - a);
  // Computed eigenvalues of a singular matrix fall on both sides of zero.
  const u = Math.max(fp64.unitRoundoff, isMatrix ? eigenvalues.field.unitRoundoff : 0);
  if (list.at(-1)! >= -8 * list.length * u * list[0]) return list.map((x) => Math.max(0, x));
  throw new RangeError(`A must be positive semidefinite, but it has the eigenvalue ${list.at(-1)}`);
}

function meanError(lambda: readonly number[], k: number): number {
  let best = Infinity, tail = lambda.slice(k - 1).reduceRight((sum, x) => sum + x, 0);
  for (let p = 2; p <= k - 2; p++) {
    const next = lambda[k - p];
    tail += next;
    const bound = (1 + 2 * (k - p) / (p - 1)) * next + 2 * Math.E ** 2 * k / (p * p - 1) * tail;
    best = Math.min(best, bound);
  }
  return best;
}

function conditions(e: number, f: number, last: number, least: number, mu: number): number[] {
  const shifted = mu > f ? 1 + (last + e + 2 * f) / (mu - f) : Infinity;
  // The printed (3.6) has f in the place of f / (λ̂ₖ + μ), and then changes with the scale of A.
  const definite = (last + mu + e + f) * (1 / (last + mu) + (1 + f / (last + mu)) / (least + mu));
  const lower = (last + mu - f) / (least + mu);
  return [lower > 1 ? lower : 1, definite < shifted ? definite : shifted];
}

/**
 * What the theory says of `nystrom` on a matrix with the given eigenvalues, all n of them in any
 * order: its errors, the precision that it needs, and how well it preconditions.
 *
 * @example
 * ```ts
 * import { fp16, fp32, nystromBounds } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const eigenvalues = Array.from({ length: 100 }, (_, j) => 1 / (j + 1) ** 2);
 * assertEquals(nystromBounds(eigenvalues, { rank: 3 }).suggested, fp16);
 * assertEquals(nystromBounds(eigenvalues, { rank: 30 }).suggested, fp32);
 * ```
 */
export function nystromBounds(
  eigenvalues: Matrix<unknown> | ArrayLike<number>,
  options: NystromBoundsOptions,
): NystromBounds {
  const lambda = descending(eigenvalues), n = lambda.length;
  checkOptions(options, ["rank", "product", "shift", "measured"], "nystromBounds");
  const { rank, product = fp64, shift = 0, measured = {} } = options;
  checkCount(rank, "rank", 1);
  checkField(product, "product");
  checkOptions(measured, ["exactError", "roundingError", "lastValue"], "measured");
  for (const [name, x = 0] of Object.entries({ shift, ...measured })) {
    checkRange(x, name, "a finite number from 0 up");
  }

  const k = Math.min(rank, n), nu = n * product.unitRoundoff;
  const exactError = k === n ? 0 : meanError(lambda, k);
  const roundingError = nu < 1 ? n ** 1.5 * nu / (1 - nu) * lambda[0] : Infinity;
  const criticalRoundoff = lambda[0] > 0 ? (lambda[k] ?? 0) / (Math.sqrt(n) * lambda[0]) : Infinity;
  const [leastCondition, mostCondition] = conditions(
    measured.exactError ?? exactError,
    measured.roundingError ?? roundingError,
    measured.lastValue ?? lambda[k - 1],
    lambda[n - 1],
    shift,
  );
  const suggested = ([bf16, fp16, fp32, fp64, doubleDouble] as AnyField[])
    .find(({ unitRoundoff }) => MARGIN * unitRoundoff <= criticalRoundoff);
  return readable({
    ...{ exactError, roundingError, totalError: exactError + roundingError },
    ...{ criticalRoundoff, suggested, leastCondition, mostCondition },
  }, "NystromBounds");
}
