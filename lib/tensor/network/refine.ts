// The kernels of iterative refinement for networks: section 2.4 of Robeyns's thesis.
import {
  lowToleranceFor,
  type RefinedLowRank,
  refineLowRank,
  type RefinementSettings,
} from "../../low_rank/mod.ts";
import type { Dense } from "../dense.ts";
import { tensorize } from "../unfolding.ts";
import { compress, full } from "./compress.ts";
import { cutsFor, type TensorTruncation } from "./cuts.ts";
import { mapCores, type Node, ranksOf } from "./node.ts";
import { converted, scaledBy } from "./range.ts";
import { round } from "./round.ts";
import { sum } from "./sum.ts";
import { nodeCount, type TensorTree } from "./tree.ts";

type Settings = RefinementSettings<readonly number[]>;

/** The thesis's θ for tensors: the low field's unit roundoff over its tolerance. */
const THETA = 1 / 2;

/** Compresses X and then its residuals in the low field, and rounds their sum in the field of X. */
export function refineNetwork<T>(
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
