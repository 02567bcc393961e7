// `lowRankTensor`: one compression by SVDs, or iterative refinement of compressions in a narrow
// field.
import { checkRounds, roundingLevel } from "../factor/mod.ts";
import { type AnyField, checkField } from "../field/mod.ts";
import {
  type LowRankStatus,
  type LowRankStep,
  lowToleranceFor,
  type RefinedLowRank,
  refineLowRank,
  type RefinementSettings,
} from "../low_rank/mod.ts";
import {
  checkCallback,
  checkChoice,
  checkCount,
  checkOptions,
  checkTolerance,
  shortNumber,
} from "../matrix/mod.ts";
import {
  checkGoal,
  compress,
  cutsFor,
  errorOf,
  full,
  round,
  sum,
  type TensorTruncation,
} from "./algorithms.ts";
import { checkFiniteTensor, countOf, type Dense, tensorize } from "./dense.ts";
import { type FibreOptions, type FibreTucker, tuckerByFibres } from "./fibres.ts";
import { checkTensor, type Tensor } from "./tensor.ts";
import { TensorNetwork } from "./tensor_network.ts";
import {
  converted,
  levelled,
  mapCores,
  type Node,
  nodeCount,
  outerShape,
  ranksOf,
  scaledBy,
  type TensorFormat,
  type TensorTree,
  timesPowerOfTwo,
  treeOf,
} from "./tree.ts";

/** A network for a dense tensor, and how its compression went. */
interface Compression<T> {
  readonly factors: Node<T>;
  readonly error: number;
  readonly status: LowRankStatus;
  readonly message: string;
  readonly history: readonly LowRankStep<readonly number[]>[];
}

/** A cut that uses all of a tolerance leaves none for rounding, so a near miss tries this share. */
const TIGHTER = 0.5;

/** Compresses by truncated SVDs in the field of X. */
function compressDirectly<T>(
  X: Dense<T>,
  tree: TensorTree,
  goal: TensorTruncation,
): Compression<T> {
  const { rank, tolerance } = goal, { entries } = X;
  function attempt(tolerance?: number): Pick<Compression<T>, "factors" | "error"> {
    const factors = compress(scaledBy(X), tree, cutsFor({ rank, tolerance }, nodeCount(tree) - 1));
    return { factors, error: errorOf(X, factors) };
  }
  let best = attempt(tolerance);
  if (tolerance !== undefined && best.error > tolerance && TIGHTER * best.error < tolerance) {
    const again = attempt(TIGHTER * tolerance);
    if (again.error < best.error) best = again;
  }
  const measured = `A measured error of ${shortNumber(best.error)}`;
  if (best.error <= (tolerance ?? 1)) {
    return { ...best, status: "converged", message: measured, history: [] };
  }
  const message = `${measured} misses the goal: rounding errors in ${entries.field.name} allow ` +
    "no less. Ask for less, or convert X to a wider field";
  return { ...best, status: "stalled", message, history: [] };
}

/** Blames a stall on `rank` where an edge has reached it, and the error is more than rounding. */
function withRankLimit<T>(
  run: Compression<T>,
  { rank, tolerance }: TensorTruncation,
): Compression<T> {
  const ranks = ranksOf(run.factors), { entries } = run.factors.core;
  const capped = cutsFor({ rank }, ranks.length).some((cut, k) => cut.rank === ranks[k]);
  const isNoise = run.error <= roundingLevel(entries.field, countOf(outerShape(run.factors)));
  if (run.status !== "stalled" || tolerance === undefined || !capped || isNoise) return run;
  const message = `A measured error of ${shortNumber(run.error)} misses the tolerance ` +
    `${shortNumber(tolerance)}: allow more with rank, or ask for less`;
  return { ...run, status: "rank-limit", message };
}

// The kernels of iterative refinement for networks: section 2.4 of Robeyns's thesis.

type Settings = RefinementSettings<readonly number[]>;

/** The thesis's θ for tensors: the low field's unit roundoff over its tolerance. */
const THETA = 0.5;

/** Compresses X and then its residuals in the low field, and rounds their sum in the field of X. */
function refineNetwork<T>(
  { shape, entries }: Dense<T>,
  tree: TensorTree,
  options: TensorTruncation & Partial<Settings> & Pick<Settings, "low">,
): RefinedLowRank<Node<T>, readonly number[]> {
  const { rank, low, lowTolerance } = options, edges = nodeCount(tree) - 1;
  // The residual of an approximation of rank r has a rank of up to 2r.
  const doubled = typeof rank === "number" ? 2 * rank : rank?.map((r) => 2 * r);
  return refineLowRank<T, Node<T>, readonly number[]>(entries, {
    lra(E, tolerance, exponent, step) {
      const cuts = cutsFor({ rank: step === 0 ? rank : doubled, tolerance }, edges);
      const network = compress(scaledBy(tensorize(E, shape), exponent), tree, cuts);
      return mapCores(network, ({ core }) => converted(core, entries.field));
    },
    decompress: (F) => full(F).entries,
    recompress: (F, correction, tolerance) =>
      round(sum(F, correction, 1), cutsFor({ rank, tolerance }, edges)),
    rank: ranksOf,
  }, {
    ...options,
    lowTolerance: lowTolerance ?? lowToleranceFor(low, THETA),
    adapts: lowTolerance === undefined,
  });
}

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

class LowRankTensorResult<T> extends TensorNetwork<T> implements LowRankTensor<T> {
  readonly error: number;
  readonly converged: boolean;
  readonly status: LowRankStatus;
  readonly message: string;
  readonly history: Compression<T>["history"];

  constructor({ factors, error, status, message, history }: Compression<T>) {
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
  checkTolerance(lowTolerance, "lowTolerance", "above 0 and below 1");
  if (maxSteps !== undefined) checkCount(maxSteps, "maxSteps");
  checkCallback(onStep, "onStep");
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
  return new LowRankTensorResult(withRankLimit({ ...run, factors }, options));
}
