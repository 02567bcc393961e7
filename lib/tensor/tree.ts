// The data of a tensor network: its tree as users write it, its scaled cores, and its nodes.
import { shift } from "../factor/mod.ts";
import { type AnyField, type Field, isUnbounded, precisionOf, topExponent } from "../field/mod.ts";
import { log2Size } from "../low_rank/mod.ts";
import { checkChoice, log2Max, shifted } from "../matrix/mod.ts";
import { type Dense, otherModes, shapeText } from "./dense.ts";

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

// Tensors with a power of two kept apart. A tensor's norm can lie far outside a narrow field although
// every entry fits, and the root of an orthogonal network holds that norm.

/** The tensor 2^exponent · entries. */
export interface Scaled<T> extends Dense<T> {
  readonly exponent: number;
}

/** X · 2^exponent */
export function scaledBy<T>({ shape, entries }: Dense<T>, exponent = 0): Scaled<T> {
  return { shape, entries, exponent };
}

/** The same tensor with another exponent. It shares the entries if they need no change. */
export function withExponent<T>(X: Scaled<T>, exponent: number): Scaled<T> {
  if (exponent === X.exponent) return X;
  const entries = shift(X.entries.clone(), X.exponent - exponent, "A node of the network");
  return { shape: X.shape, entries, exponent };
}

/** log₂ of the norms at which a product of two tensors is safe from both ends of the range. */
function levelsOf(field: AnyField): { lowest: number; usual: number; highest: number } {
  const highest = Math.floor(topExponent(field) / 2) - 1;
  const clear = (Math.log2(field.smallestNormal ?? 0) + 4 * precisionOf(field)) / 2;
  const lowest = Math.min(highest - 2, Math.ceil(clear));
  return { lowest, usual: Math.max(0, lowest + 2), highest };
}

/** The same tensor, with entries that can be contracted with those of any other levelled one. */
export function levelled<T>(X: Scaled<T>): Scaled<T> {
  const { entries } = X, { field } = entries;
  if (isUnbounded(field)) return X;
  const { lowest, usual, highest } = levelsOf(field), largest = log2Max(entries);
  const safe = largest >= lowest && largest + Math.log2(entries.rows) / 2 <= highest;
  if (safe || largest === -Infinity) return X;
  return withExponent(X, X.exponent + Math.ceil(log2Size(entries)) - usual);
}

/** Whether `field` holds X without its exponent: the norm fits, and underflow is below rounding. */
export function fitsIn<S>(field: AnyField, { entries, exponent }: Scaled<S>): boolean {
  const size = log2Size(entries) + exponent;
  const least = Math.log2(field.smallestNormal ?? 0) + Math.log2(entries.rows) / 2;
  return size === -Infinity || (size >= least && size < Math.log2(field.largest ?? Infinity));
}

/** X in another field, each entry rounded once. Its exponent changes only if it must. */
export function converted<S, T>(X: Scaled<S>, field: Field<T>): Scaled<T> {
  const { shape, entries, exponent } = X;
  if (fitsIn(field, scaledBy(X))) return { shape, entries: entries.to(field), exponent };
  const excess = Math.ceil(log2Size(entries)) - levelsOf(field).usual;
  return { shape, entries: shifted(entries, -excess, field), exponent: exponent + excess };
}

// A network as algorithms use it: nodes that never change, each with all that hangs below it.

/**
 * Axis k of the core belongs to `edges[k]`, which is a mode of the tensor or a child. Below the root
 * the core has one more axis, for the parent.
 */
export interface Node<T> {
  readonly core: Scaled<T>;
  readonly edges: readonly Edge<T>[];
}

/** An outer edge, which is a mode of the tensor, or the inner edge to a child. */
export type Edge<T> = number | Node<T>;

/** Each child with its axis. */
export function childrenOf<T>({ edges }: Node<T>): [axis: number, child: Node<T>][] {
  return [...edges.entries()].filter((pair): pair is [number, Node<T>] =>
    typeof pair[1] !== "number"
  );
}

/** The axis that leads to the parent. */
export function parentAxis<T>(node: Node<T>): number {
  return node.edges.length;
}

/** All nodes in the order of their numbers: each before its children. */
export function nodesOf<T>(node: Node<T>): Node<T>[] {
  return [node, ...childrenOf(node).flatMap(([, child]) => nodesOf(child))];
}

/** The tree without its cores. */
export function treeBelow<T>({ edges }: Node<T>): TensorTree {
  return Object.freeze(edges.map((edge) => typeof edge === "number" ? edge : treeBelow(edge)));
}

/** The size of the edge above each node but the root. */
export function ranksOf<T>(root: Node<T>): number[] {
  return nodesOf(root).slice(1).map((node) => node.core.shape[parentAxis(node)]);
}

/** The shape of the tensor that a network stands for. */
export function outerShape<T>(root: Node<T>): number[] {
  const shape: number[] = [];
  for (const { core, edges } of nodesOf(root)) {
    edges.forEach((edge, axis) => typeof edge === "number" && (shape[edge] = core.shape[axis]));
  }
  return shape;
}

/** The same tree with other cores. `change` is given each node and its number. */
export function mapCores<S, T>(
  root: Node<S>,
  change: (node: Node<S>, number: number) => Scaled<T>,
): Node<T> {
  let count = 0;
  const visit = (node: Node<S>): Node<T> => ({
    core: change(node, count++),
    edges: node.edges.map((edge) => typeof edge === "number" ? edge : visit(edge)),
  });
  return visit(root);
}

/** The network with `next` in the place of `old`. */
export function replaced<T>(node: Node<T>, old: Node<T>, next: Node<T>): Node<T> {
  if (node === old) return next;
  const edges = node.edges.map((edge) =>
    typeof edge === "number" ? edge : replaced(edge, old, next)
  );
  return { core: node.core, edges };
}

/** Hangs one core for each node on a tree. Throws unless they fit together. */
export function assemble<T>(tree: TensorTree, cores: readonly Scaled<T>[]): Node<T> {
  let count = 0;
  function visit(subtree: TensorTree, above?: { number: number; rank: number }): Node<T> {
    const number = count++, core = cores[number], { shape } = core;
    if (shape.length !== subtree.length + (above ? 1 : 0)) {
      throw new TypeError(
        `Node ${number} must have a mode for each item of ${treeText(subtree)}` +
          `${above ? " and a last one for its parent" : ""}, but it is ${shapeText(shape)}`,
      );
    }
    if (above && shape.at(-1) !== above.rank) {
      throw new TypeError(
        `The last mode of node ${number} must have size ${above.rank} to match its parent, node ` +
          `${above.number}, but it is ${shapeText(shape)}`,
      );
    }
    const edges = subtree.map((edge, axis) =>
      typeof edge === "number" ? edge : visit(edge, { number, rank: shape[axis] })
    );
    return { core, edges };
  }
  return visit(tree);
}

/** The network times 2^exponent. */
export function timesPowerOfTwo<T>({ core, edges }: Node<T>, exponent: number): Node<T> {
  return { core: { ...core, exponent: core.exponent + exponent }, edges };
}
