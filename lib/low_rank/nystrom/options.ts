// The options of `nystrom`, with their checks and defaults.
import { checkRounds } from "../../factor/mod.ts";
import { type AnyField, checkField, precisionOf } from "../../field/mod.ts";
import {
  checkCallback,
  checkChoice,
  checkCount,
  checkFlag,
  checkOptions,
} from "../../matrix/mod.ts";
import type { SketchLike } from "../sketch.ts";

/** The values of `method`. */
export const NYSTROM_METHODS = ["shifted", "truncated-core", "cholesky"] as const;

/** The options of {@linkcode nystrom}. */
export interface NystromOptions<T> {
  /** The number of eigenpairs. More than the order of A gives them all. */
  readonly rank: number;
  /** Samples beyond `rank`, which make the last eigenvalues more accurate. The default is 0. */
  readonly oversample?: number;
  /** The field that A and the sketch are rounded into for the one big product. The default is A's. */
  readonly product?: AnyField;
  /** A wider field for the arithmetic of that product, as on a tensor core. */
  readonly accumulate?: AnyField;
  /** Scale a dense or sparse A by a power of two into the range of `product`. The default is false. */
  readonly scaling?: boolean;
  /**
   * How the core Ωᵀ · A · Ω is inverted. `"shifted"`, the default, is stable and gives the best
   * approximation of that rank to the Nyström matrix. `"truncated-core"` keeps the largest
   * eigenvalues of the core. `"cholesky"` factors it as it is, and breaks down if it is singular.
   */
  readonly method?: "shifted" | "truncated-core" | "cholesky";
  /** The kind of sketch, or the very matrix. The default is `"gaussian"`. */
  readonly sketch?: SketchLike<T>;
  /** An integer that fixes the sketch. The default is 0. */
  readonly seed?: number;
  /** Cut A into `grid`×`grid` blocks, and multiply each alone, as that many workers would. */
  readonly grid?: number;
  /** The random vectors behind `errorEstimate` and `valueErrors`. The default is 8, and 0 takes none. */
  readonly probes?: number;
  /** Is told of each stage as it begins, and of the share that a kernel matrix has done. */
  readonly onProgress?: (stage: string) => void;
}

/** The options with their defaults filled in. */
export type Settings<T> = Required<NystromOptions<T>>;

/** The names of the options. */
export const NYSTROM_OPTIONS: readonly (keyof NystromOptions<unknown>)[] = [
  "rank",
  "oversample",
  "product",
  "accumulate",
  "scaling",
  "method",
  "sketch",
  "seed",
  "grid",
  "probes",
  "onProgress",
];

/** Checks the options for a matrix of order n in `field`. */
export function settingsOf<T>(field: AnyField, n: number, options: NystromOptions<T>): Settings<T> {
  checkRounds(field, "nystrom");
  checkOptions(options, NYSTROM_OPTIONS, "nystrom");
  const { rank, oversample = 0, product = field, accumulate = product, scaling = false } = options;
  const { method = "shifted", sketch = "gaussian", seed = 0, grid = 1, probes = 8 } = options;
  const { onProgress = (): void => {} } = options;
  checkCount(rank, "rank", 1);
  checkCount(oversample, "oversample");
  checkCount(grid, "grid", 1);
  checkCount(probes, "probes");
  checkFlag(scaling, "scaling");
  checkChoice(method, NYSTROM_METHODS, "method");
  checkField(product, "product");
  checkField(accumulate, "accumulate");
  checkCallback(onProgress, "onProgress");
  // A format counts one bit less if it does not round to nearest.
  if (precisionOf(accumulate) + 1 < precisionOf(product)) {
    throw new RangeError(
      `accumulate (${accumulate.name}) must be at least as precise as product (${product.name})`,
    );
  }
  const kept = Math.min(rank, n);
  return {
    ...{ product, accumulate, scaling, method, sketch, seed, probes, onProgress },
    ...{ rank: kept, oversample: Math.min(oversample, n - kept), grid: Math.min(grid, n) },
  };
}
