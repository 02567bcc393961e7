import { checkRounds } from "../factor/mod.ts";
import { type AnyField, checkField } from "../field/mod.ts";
import type { LowRankStatus, LowRankStep } from "../low_rank/mod.ts";
import { checkChoice, checkCount, checkOptions } from "../matrix/mod.ts";
import { checkFiniteTensor } from "./checks.ts";
import { type FibreOptions, type FibreTucker, tuckerByFibres } from "./fibres.ts";
import { checkGoal, type TensorTruncation } from "./network/cuts.ts";
import { compressDirectly, type Run, withRankLimit } from "./network/direct.ts";
import { timesPowerOfTwo } from "./network/node.ts";
import { levelled, scaledBy } from "./network/range.ts";
import { refineNetwork } from "./network/refine.ts";
import { nodeCount, type TensorFormat, treeOf } from "./network/tree.ts";
import { checkTensor, type Tensor } from "./tensor.ts";
import { TensorNetwork } from "./tensor_network.ts";

/** The options of {@linkcode lowRankTensor}. It needs `rank`, `tolerance` or both. */
export interface LowRankTensorOptions extends TensorTruncation {
  /** The default. For `"fibres"`, see {@linkcode FibreOptions}. */
  readonly method?: "svd";
  /** The tree of the result. The default is `"tensor-train"`. */
  readonly format?: TensorFormat;
  /** A narrower field for the compressions, whose results iterative refinement then adds up. */
  readonly low?: AnyField;
  /** The tolerance of each of those. By default it starts at twice the unit roundoff of `low`. */
  readonly lowTolerance?: number;
  /** The most corrections. The default is twice what the theory predicts, and a few more. */
  readonly maxSteps?: number;
  /** Is shown each step of refinement, and stops it by returning false. */
  readonly onStep?: (step: LowRankStep<readonly number[]>) => boolean | void;
}

/** A network that approximates a dense tensor X. */
export interface LowRankTensor<T> extends TensorNetwork<T> {
  /** ‖X − `toTensor()`‖ / ‖X‖ in the Frobenius norm, measured in the field of X. 0 for a zero X. */
  readonly error: number;
  /** Whether `error` meets the tolerance. Without one, whether the method ran its course. */
  readonly converged: boolean;
  /** Why it ended. */
  readonly status: LowRankStatus;
  /** The same in words, with what to try. */
  readonly message: string;
  /** The steps of refinement. It is empty without `low`. */
  readonly history: readonly LowRankStep<readonly number[]>[];
}

class Result<T> extends TensorNetwork<T> implements LowRankTensor<T> {
  readonly error: number;
  readonly converged: boolean;
  readonly status: LowRankStatus;
  readonly message: string;
  readonly history: Run<T>["history"];

  constructor({ factors, error, status, message, history }: Run<T>) {
    super(factors);
    this.error = error;
    this.converged = status === "converged";
    this.status = status;
    this.message = message;
    this.history = history;
  }

  override toString(): string {
    return `${super.toString()}\n  status: ${this.status}\n  message: ${this.message}`;
  }
}

const REFINING = ["lowTolerance", "maxSteps", "onStep"] as const;

function checkRefinement(options: LowRankTensorOptions): void {
  const { low, lowTolerance, maxSteps, onStep } = options;
  if (low === undefined) {
    const idle = REFINING.find((name) => options[name] !== undefined);
    if (idle) throw new TypeError(`${idle} is for refinement: give low too, such as low: fp16`);
    return;
  }
  checkField(low, "low");
  checkRounds(low, "lowRankTensor");
  const isShare = typeof lowTolerance === "number" && lowTolerance > 0 && lowTolerance < 1;
  if (lowTolerance !== undefined && !isShare) {
    throw new RangeError(`lowTolerance must lie between 0 and 1, but it is ${lowTolerance}`);
  }
  if (maxSteps !== undefined) checkCount(maxSteps, "maxSteps");
  if (onStep !== undefined && typeof onStep !== "function") {
    throw new TypeError(`onStep must be a function, but it is ${onStep}`);
  }
}

/**
 * Compresses a dense tensor into a network, in its field: by HOSVD, TT-SVD or HT-SVD, or the same
 * algorithm on any other tree. With `low`, the SVDs run in that field, and iterative refinement
 * recovers the accuracy.
 *
 * @example
 * ```ts
 * import { fp16, fp64, lowRankTensor, Tensor } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const X = Tensor.generate(fp64, [8, 8, 8], (i, j, k) => Math.sin(i + j + k));
 * const { ranks, converged } = lowRankTensor(X, { format: "tucker", tolerance: 1e-12 });
 * assertEquals([ranks, converged], [[2, 2, 2], true]);
 * assertEquals(lowRankTensor(X, { tolerance: 1e-12, low: fp16 }).converged, true);
 * ```
 */
export function lowRankTensor<T>(X: Tensor<T>, options: LowRankTensorOptions): LowRankTensor<T>;
/**
 * With `method: "fibres"`, a Tucker network whose factors span fibres of X, chosen as by
 * `selectColumns`.
 *
 * @example
 * ```ts
 * import { fp64, lowRankTensor, Tensor } from "@mixfield/linalg";
 * import { assert } from "@std/assert";
 *
 * const X = Tensor.generate(fp64, [8, 8, 8], (i, j, k) => 1 / (i + j + k + 1));
 * const { fibres, error, bound } = lowRankTensor(X, { method: "fibres", rank: 4 });
 * assert(fibres[0].length === 4 && error <= bound && bound < 1e-2);
 * ```
 */
export function lowRankTensor<T>(X: Tensor<T>, options: FibreOptions): FibreTucker<T>;
export function lowRankTensor<T>(
  X: Tensor<T>,
  options: LowRankTensorOptions | FibreOptions,
): LowRankTensor<T> | FibreTucker<T> {
  checkTensor(X, "X");
  checkRounds(X.field, "lowRankTensor");
  checkChoice(options?.method ?? "svd", ["svd", "fibres"], "method");
  return options?.method === "fibres" ? tuckerByFibres(X, options) : bySvd(X, options);
}

function bySvd<T>(X: Tensor<T>, options: LowRankTensorOptions): LowRankTensor<T> {
  checkOptions(
    options,
    ["method", "format", "rank", "tolerance", "low", ...REFINING],
    "lowRankTensor",
  );
  const { format = "tensor-train", low } = options;
  const tree = treeOf(format, { order: X.shape.length });
  checkGoal(options, nodeCount(tree) - 1, "lowRankTensor");
  checkRefinement(options);
  checkFiniteTensor(X, "X");

  const Y = levelled(scaledBy(X));
  const run = low
    ? refineNetwork(Y, tree, { ...options, low })
    : compressDirectly(Y, tree, options);
  const factors = timesPowerOfTwo(run.factors, Y.exponent);
  return new Result(withRankLimit({ ...run, factors }, options));
}
