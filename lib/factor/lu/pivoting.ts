// From the option `pivoting` to the strategy that it stands for.
import { checkChoice, checkCount, checkOptions } from "../../matrix/mod.ts";
import type { NamedPivoting, Pivoting, PivotingName } from "./named.ts";
import type { Reduction } from "./pairwise/reduce.ts";
import { rankRevealing } from "./strategies/rank_revealing.ts";
import { largestInRow, largestOfAll, monitored, rookEntry } from "./strategies/searching.ts";
import { threshold } from "./strategies/threshold.ts";
import { batched, tournament } from "./strategies/tournament.ts";
import { leavesOf, type Tree } from "./strategies/tree.ts";
import { guarded, PARTIAL, type Strategy } from "./strategy.ts";

export type { Pivoting, PivotingName };
export { PARTIAL, type PivotChoice, type PivotStrategy } from "./strategy.ts";

/** The names of the strategies, each with the names of its parameters. */
export const PIVOTING_PARAMETERS: Record<PivotingName, readonly string[]> = {
  partial: [],
  none: [],
  column: [],
  complete: [],
  rook: [],
  monitored: ["limit"],
  threshold: ["tau", "owners", "blockSize", "prefer"],
  tournament: ["blockSize", "leaves", "tree", "singular"],
  batched: ["blockSize", "leaves"],
  prrp: ["blockSize", "tau", "leaves", "tree"],
  pairwise: ["blockSize", "leaves"],
  parallel: ["blockSize", "leaves"],
  "prrp-pairwise": ["blockSize", "leaves", "tau"],
  "prrp-parallel": ["blockSize", "leaves", "tau"],
};

function checked(value: number, holds: boolean, name: string, what: string): number {
  if (typeof value === "number" && holds) return value;
  throw new RangeError(
    `${name} must be ${what}, but it is ${
      typeof value === "number" ? value : JSON.stringify(value)
    }`,
  );
}

function count(value: number, name: string): number {
  checkCount(value, name, 1);
  return value;
}

const leafCount = (leaves: number): number =>
  leaves === Infinity ? leaves : count(leaves, "leaves");
const bound = (tau = 2): number =>
  checked(tau, tau > 1, "tau of rank revealing pivoting", "above 1");

function checkedTree({ tree = "binary", leaves }: { tree?: Tree; leaves?: number }): Tree {
  if (typeof tree === "number") checkCount(tree, "tree, as the number of children of a node,", 2);
  else if (!Array.isArray(tree)) checkChoice(tree as string, ["binary", "flat"], "tree");
  else {
    if (leaves !== undefined) {
      throw new TypeError("A tree that is given in full sets leaves itself");
    }
    const listed = leavesOf(tree).sort((a, b) => a - b), text = JSON.stringify(tree);
    if (text.includes("[]") || listed.some((leaf, i) => leaf !== i)) {
      throw new RangeError(
        `tree must name each leaf from 0 up once, as [[0, 1], 2] does, but it is ${text}`,
      );
    }
  }
  return tree;
}

function named<T>(given: NamedPivoting): Strategy<T> | Reduction {
  switch (given.kind) {
    case "partial":
      return PARTIAL;
    case "none":
      return { width: 1, choose: () => ({ rows: [0] }) };
    case "column":
      return { width: Infinity, choose: largestInRow };
    case "complete":
      return { width: Infinity, choose: largestOfAll };
    case "rook":
      return { width: Infinity, choose: rookEntry };
    case "monitored": {
      const { limit } = given;
      return monitored(
        limit === undefined ? limit : checked(limit, limit >= 1, "limit", "at least 1"),
      );
    }
    case "threshold": {
      const { tau = 0.5, owners = 4, blockSize = 32, prefer = "diagonal" } = given,
        levels = [owners].flat();
      checked(tau, tau >= 0 && tau <= 1, "tau of threshold pivoting", "from 0 to 1");
      count(levels.length, "The number of levels of owners");
      checkChoice(prefer, ["diagonal", "owner"], "prefer");
      const hierarchy = levels.map((parts) => count(parts, "owners"));
      return threshold(tau, hierarchy, count(blockSize, "blockSize"), prefer === "diagonal");
    }
    case "tournament": {
      const { blockSize = 32, leaves = 4, singular = "epsilon" } = given;
      checkChoice(singular, ["epsilon", "fewer"], "singular");
      return tournament(
        count(blockSize, "blockSize"),
        leafCount(leaves),
        checkedTree(given),
        singular === "fewer",
      );
    }
    case "batched": {
      const { blockSize = 32, leaves = 4 } = given;
      return batched(count(blockSize, "blockSize"), leafCount(leaves));
    }
    case "prrp": {
      const { blockSize = 16, tau, leaves = given.tree === undefined ? 1 : 4 } = given;
      return rankRevealing(
        count(blockSize, "blockSize"),
        bound(tau),
        leafCount(leaves),
        checkedTree(given),
      );
    }
    default: {
      const reveals = given.kind === "prrp-pairwise" || given.kind === "prrp-parallel";
      const { blockSize = reveals ? 16 : 1, leaves = Infinity } = given;
      return {
        width: count(blockSize, "blockSize"),
        leaves: leafCount(leaves),
        tree: given.kind.endsWith("pairwise") ? "flat" : "halves",
        tau: reveals ? bound(given.tau) : undefined,
      };
    }
  }
}

/** The strategy or the reduction that an option stands for. It serves one factorization. */
export function methodOf<T>(pivoting: Pivoting<T>): Strategy<T> | Reduction {
  if (pivoting === "partial") return PARTIAL;
  const given = typeof pivoting === "object" && pivoting !== null ? pivoting : { kind: pivoting };
  if ("choose" in given) return guarded(given);
  checkChoice(given.kind, Object.keys(PIVOTING_PARAMETERS), "pivoting");
  checkOptions(given, ["kind", ...PIVOTING_PARAMETERS[given.kind]], `"${given.kind}" pivoting`);
  return named(given as NamedPivoting);
}

/** As `methodOf`, for a caller that needs one triangular L. */
export function pivotStrategy<T>(pivoting: Pivoting<T>): Strategy<T> {
  const method = methodOf(pivoting);
  if ("choose" in method) return method;
  throw new TypeError(
    'Pairwise and parallel pivoting give no triangular L, which is needed here: use "tournament"',
  );
}

/** Throws unless `pivoting` is a valid option. */
export function checkPivoting<T>(pivoting: Pivoting<T>): void {
  methodOf(pivoting);
}
