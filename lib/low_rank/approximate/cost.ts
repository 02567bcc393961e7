// The cost model of sections 2.2.2 and 2.5.5 of Robeyns, "Mixed precision algorithms for low-rank
// matrix and tensor approximations".
import { checkChoice, checkCount, checkFlag, checkOptions } from "../../matrix/mod.ts";

/** The flops of a kernel for each entry and each unit of rank: c₁, and c₂ for decompressing. */
const LRA = { qr: 4, randomized: 6 }, DECOMPRESS = 2;
/** The flops for each entry of the error's norm and of its scaling. */
const NORM_AND_SCALE = 3;

/** The options of {@linkcode lowRankCost}. */
export interface LowRankCostOptions {
  /** The time of a flop in the low field, where one in the high field takes 1. */
  readonly lowTime: number;
  /** The default is `"qr"`. Tensor kernels cost as `"randomized"` does. */
  readonly method?: "qr" | "randomized";
  /** Whether factors are multiplied out at the low field's speed, as on a tensor core. */
  readonly blockFma?: boolean;
}

/** Times, in flops of the high field for each entry of the matrix. */
export interface LowRankCost {
  /** With refinement from the low field. */
  readonly refined: number;
  /** All in the high field. */
  readonly direct: number;
}

/**
 * Predicts whether refinement pays on hardware that has the low field, by formula (2.41) of Robeyns.
 *
 * @param ranks The rank after each step, as in the `history` of {@linkcode lowRank}.
 *
 * @example
 * ```ts
 * import { lowRankCost } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const cost = lowRankCost([14, 42], { lowTime: 1 / 2, method: "randomized" });
 * assertEquals(cost, { refined: 241, direct: 252 });
 * ```
 */
export function lowRankCost(ranks: readonly number[], options: LowRankCostOptions): LowRankCost {
  if (!Array.isArray(ranks) || ranks.length === 0) {
    throw new TypeError("ranks must list the rank after each step, as in [14, 42]");
  }
  ranks.forEach((rank, i) => checkCount(rank, `ranks[${i}]`));
  checkOptions(options, ["lowTime", "method", "blockFma"], "lowRankCost");
  const { lowTime, method = "qr", blockFma = false } = options;
  checkChoice(method, Object.keys(LRA), "method");
  checkFlag(blockFma, "blockFma");
  if (!(Number.isFinite(lowTime) && lowTime > 0)) {
    throw new RangeError(`lowTime must be a positive number such as 0.5, but it is ${lowTime}`);
  }

  const lra = lowTime * LRA[method], decompress = (blockFma ? lowTime : 1) * DECOMPRESS;
  let refined = lra * ranks[0];
  for (let i = 1; i < ranks.length; i++) {
    refined += lra * (ranks[i] + ranks[i - 1]) + decompress * ranks[i - 1] + NORM_AND_SCALE;
  }
  return { refined, direct: LRA[method] * ranks[ranks.length - 1] };
}
