// The option `pivoting` of LU: its names and parameters, and the strategy that each stands for.

import { mustBe } from "../../field/mod.ts";
import { checkChoice, checkCount, checkOptions } from "../../matrix/mod.ts";
import type { Reduction } from "./pairwise.ts";
import {
  checkedStrategy,
  type Eliminate,
  largestInRow,
  largestOfAll,
  monitored,
  PARTIAL,
  type PivotStrategy,
  rookEntry,
  type Strategy,
  threshold,
} from "./strategies.ts";
import {
  batched,
  leavesOf,
  rankRevealing,
  type ReductionTree,
  tournament,
  type Tree,
} from "./tournament.ts";

/** The strategies that have a name. The manual's page on pivoting explains each. */
export type PivotingName =
  | "partial"
  | "none"
  | "column"
  | "complete"
  | "rook"
  | "monitored"
  | "threshold"
  | "tournament"
  | "batched"
  | "prrp"
  | "pairwise"
  | "parallel"
  | "prrp-pairwise"
  | "prrp-parallel";

/** A strategy by name, by name with any of its parameters, or the caller's own. */
export type Pivoting<T> =
  | PivotingName
  | PivotStrategy<T>
  | {
    /** The strategies without parameters. */
    readonly kind: "partial" | "none" | "column" | "complete" | "rook";
  }
  | {
    /** Partial pivoting, and complete pivoting once the entries have grown too much. */
    readonly kind: "monitored";
    /** The growth that is too much. The default is the order of the matrix. */
    readonly limit?: number;
  }
  | {
    /** The nearest pivot that is at least `tau` times the largest in its column. */
    readonly kind: "threshold";
    /** From 0 to 1. The default is 0.5. */
    readonly tau?: number;
    /** How many simulated processes own rows: 4 by default, or [2, 4] for 2 groups of 4. */
    readonly owners?: number | readonly number[];
    /** The rows are dealt out to the owners so many at a time. The default is 32. */
    readonly blockSize?: number;
    /** Try the `"diagonal"` first (the default), or go straight to the largest of its `"owner"`. */
    readonly prefer?: "diagonal" | "owner";
  }
  | {
    /** Blocks of rows compete for a panel's pivots by partial pivoting. */
    readonly kind: "tournament";
    /** The width of a panel. The default is 32. */
    readonly blockSize?: number;
    /** The blocks of rows: 4 by default, and never more than can each be square. */
    readonly leaves?: number;
    /** `"binary"` (the default), `"flat"`, the children of each node, or a tree like [[0, 1], 2]. */
    readonly tree?: "binary" | "flat" | ReductionTree;
    /** A singular node acts as if its zero pivots were `"epsilon"` (the default), or forwards `"fewer"` rows. */
    readonly singular?: "epsilon" | "fewer";
  }
  | {
    /** A strong rank revealing QR factorization chooses a panel's pivots. */
    readonly kind: "prrp";
    /** The width of a panel. The default is 16. */
    readonly blockSize?: number;
    /** The bound on the multipliers, above 1. The default is 2, and `Infinity` is plain pivoted QR. */
    readonly tau?: number;
    /** More than 1 makes it a tournament. The default is 1, or 4 if `tree` is given. */
    readonly leaves?: number;
    /** As for `"tournament"`. */
    readonly tree?: "binary" | "flat" | ReductionTree;
  }
  | {
    /** Baselines that can fail: one block gives all pivots, or blocks eliminate each other. */
    readonly kind: "batched" | "pairwise" | "parallel";
    /** The width of a panel. The default is 32 for `"batched"`, and otherwise 1. */
    readonly blockSize?: number;
    /** The blocks of rows. The default is 4 for `"batched"`, and otherwise as many as can be. */
    readonly leaves?: number;
  }
  | {
    /** Baselines in which blocks eliminate each other by rank revealing QR. */
    readonly kind: "prrp-pairwise" | "prrp-parallel";
    /** The width of a panel. The default is 16. */
    readonly blockSize?: number;
    /** The blocks of rows. The default is as many as can be. */
    readonly leaves?: number;
    /** As for `"prrp"`. */
    readonly tau?: number;
  };

/** A named strategy with its parameters. */
type NamedPivoting = Extract<Pivoting<never>, { kind: string }>;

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

function checkedNumber(value: number, holds: boolean, name: string, what: string): number {
  if (typeof value === "number" && holds) return value;
  throw new RangeError(
    mustBe(name, what, typeof value === "number" ? value : JSON.stringify(value)),
  );
}

function count(value: number, name: string): number {
  checkCount(value, name, 1);
  return value;
}

const checkedSize = (blockSize: number): number => count(blockSize, "blockSize");

const leafCount = (leaves: number): number =>
  leaves === Infinity ? leaves : count(leaves, "leaves");

const multiplierBound = (tau = 2): number =>
  checkedNumber(tau, tau > 1, "tau of rank revealing pivoting", "above 1");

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

function namedMethod<T>(given: NamedPivoting, eliminate: Eliminate): Strategy<T> | Reduction {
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
        limit === undefined ? limit : checkedNumber(limit, limit >= 1, "limit", "at least 1"),
      );
    }
    case "threshold": {
      const { tau = 0.5, owners = 4, blockSize = 32, prefer = "diagonal" } = given,
        levels = [owners].flat();
      checkedNumber(tau, tau >= 0 && tau <= 1, "tau of threshold pivoting", "from 0 to 1");
      count(levels.length, "The number of levels of owners");
      checkChoice(prefer, ["diagonal", "owner"], "prefer");
      const hierarchy = levels.map((parts) => count(parts, "owners"));
      return threshold(tau, hierarchy, checkedSize(blockSize), prefer === "diagonal");
    }
    case "tournament": {
      const { blockSize = 32, leaves = 4, singular = "epsilon" } = given;
      checkChoice(singular, ["epsilon", "fewer"], "singular");
      return tournament(
        eliminate,
        checkedSize(blockSize),
        leafCount(leaves),
        checkedTree(given),
        singular === "fewer",
      );
    }
    case "batched": {
      const { blockSize = 32, leaves = 4 } = given;
      return batched(eliminate, checkedSize(blockSize), leafCount(leaves));
    }
    case "prrp": {
      const { blockSize = 16, tau, leaves = given.tree === undefined ? 1 : 4 } = given;
      return rankRevealing(
        eliminate,
        checkedSize(blockSize),
        multiplierBound(tau),
        leafCount(leaves),
        checkedTree(given),
      );
    }
    default: {
      const reveals = given.kind === "prrp-pairwise" || given.kind === "prrp-parallel";
      const { blockSize = reveals ? 16 : 1, leaves = Infinity } = given;
      return {
        width: checkedSize(blockSize),
        leaves: leafCount(leaves),
        tree: given.kind.endsWith("pairwise") ? "flat" : "halves",
        tau: reveals ? multiplierBound(given.tau) : undefined,
      };
    }
  }
}

/** The strategy or the reduction that an option stands for. It serves one factorization. */
export function methodOf<T>(pivoting: Pivoting<T>, eliminate: Eliminate): Strategy<T> | Reduction {
  if (pivoting === "partial") return PARTIAL;
  const given = typeof pivoting === "object" && pivoting !== null ? pivoting : { kind: pivoting };
  if ("choose" in given) return checkedStrategy(given);
  checkChoice(given.kind, Object.keys(PIVOTING_PARAMETERS), "pivoting");
  checkOptions(given, ["kind", ...PIVOTING_PARAMETERS[given.kind]], `"${given.kind}" pivoting`);
  return namedMethod(given as NamedPivoting, eliminate);
}
