// The trees of networks, as users write them.
import { checkChoice } from "../../matrix/mod.ts";
import { otherModes } from "../shapes.ts";

/**
 * A node and all below it. A number is a mode of the tensor, and an array is a child. Nodes are
 * numbered in the order of their opening brackets, so the root is node 0.
 */
export type TensorTree = readonly (number | TensorTree)[];

/**
 * A tree, or the name of one. With four modes, `"tucker"` is `[[0], [1], [2], [3]]`,
 * `"tensor-train"` is `[0, [1, [2, [3]]]]` and `"hierarchical-tucker"` is
 * `[[[0], [1]], [[2], [3]]]`.
 */
export type TensorFormat = "tucker" | "tensor-train" | "hierarchical-tucker" | TensorTree;

function halves(modes: number[]): TensorTree {
  const half = Math.ceil(modes.length / 2);
  return modes.length < 2 ? modes : [halves(modes.slice(0, half)), halves(modes.slice(half))];
}

/** For each name, the tree on some modes, and the number of modes that goes with n nodes. */
const NAMED = {
  "tucker": {
    tree: (modes: number[]): TensorTree => modes.map((mode) => [mode]),
    order: (n: number): number => n - 1,
  },
  "tensor-train": {
    tree: (modes: number[]): TensorTree =>
      modes.reduceRight<TensorTree>((rest, mode) => rest.length > 0 ? [mode, rest] : [mode], []),
    order: (n: number): number => n,
  },
  "hierarchical-tucker": { tree: halves, order: (n: number): number => Math.ceil((n + 1) / 2) },
};

/** "[0, [1, 2]]" */
export function treeText(tree: TensorTree): string {
  return JSON.stringify(tree).replaceAll(",", ", ");
}

/** The modes of a tree, from left to right. */
function modesOf(tree: TensorTree): number[] {
  return tree.flatMap((edge) => typeof edge === "number" ? edge : modesOf(edge));
}

/** The number of nodes. */
export function nodeCount(tree: TensorTree): number {
  return tree.reduce<number>((n, edge) => typeof edge === "number" ? n : n + nodeCount(edge), 1);
}

function checkNodes(node: unknown, seen: Set<unknown>): void {
  if (!Array.isArray(node) || seen.has(node) || (node.length === 0 && seen.size > 0)) {
    throw new TypeError(
      'format must be a name such as "tucker", or a tree of nonempty arrays that has each mode ' +
        "once, such as [0, [1, 2]]",
    );
  }
  seen.add(node);
  for (const edge of node) if (typeof edge !== "number") checkNodes(edge, seen);
}

/** The checked tree of a format, for a tensor of a known order or a known number of nodes. */
export function treeOf(
  format: TensorFormat,
  known: { readonly order: number } | { readonly nodes: number },
): TensorTree {
  if (typeof format === "string") {
    checkChoice(format, Object.keys(NAMED), "format");
    const { tree, order } = NAMED[format];
    return tree(otherModes("order" in known ? known.order : order(known.nodes)));
  }
  checkNodes(format, new Set());
  const modes = modesOf(format), order = "order" in known ? known.order : modes.length;
  if (modes.length === order && otherModes(order, modes).length === 0) return format;
  throw new RangeError(
    `The tree must have each mode from 0 to ${order - 1} once, but it is ${treeText(format)}`,
  );
}
