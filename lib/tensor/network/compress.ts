// From a dense tensor to a network and back: Algorithms 4.2 and 4.1 of Robeyns's thesis.
import { shift } from "../../factor/mod.ts";
import { type Dense, extract, permute, zeros } from "../dense.ts";
import { inverseOf } from "../shapes.ts";
import type { Cuts } from "./cuts.ts";
import { type Edge, mapCores, type Node, outerShape, parentAxis } from "./node.ts";
import { mergeCores, splitCore } from "./primitives.ts";
import { type Scaled, scaledBy } from "./range.ts";
import type { TensorTree } from "./tree.ts";

/**
 * Splits the nodes off X, each after its children, and leaves the remainder as the root. That is the
 * sequentially truncated HOSVD, TT-SVD or HT-SVD, as the tree has it.
 */
export function compress<T>(X: Scaled<T>, tree: TensorTree, cuts: Cuts): Node<T> {
  // The remainder's axes are put in order only at the end.
  let rest = X, open: Edge<T>[] = X.shape.map((_, mode) => mode), count = 0;
  const edgesOf = (subtree: TensorTree): Edge<T>[] =>
    subtree.map((edge) => typeof edge === "number" ? edge : splitOff(edge));
  const axesOf = (edges: Edge<T>[]): number[] => edges.map((edge) => open.indexOf(edge));
  function splitOff(subtree: TensorTree): Node<T> {
    const stop = cuts[count++], edges = edgesOf(subtree);
    const halves = splitCore(rest, axesOf(edges), stop), node = { core: halves.basis, edges };
    rest = halves.rest;
    open = [node, ...open.filter((edge) => !edges.includes(edge))];
    return node;
  }
  const edges = edgesOf(tree);
  return { core: scaledBy(permute(rest, axesOf(edges)), rest.exponent), edges };
}

/** Merges all nodes into one, starting from the root as Corollary 4.1 requires. */
export function full<T>(root: Node<T>): Dense<T> {
  // Made first, so that a lack of memory shows before the work and not after it.
  const X = zeros(root.core.entries.field, outerShape(root));
  let { core, edges: open } = root;
  for (let axis; (axis = open.findIndex((edge) => typeof edge !== "number")) >= 0;) {
    const child = open[axis] as Node<T>;
    core = mergeCores(core, child.core, [axis], [parentAxis(child)]);
    open = [...open.toSpliced(axis, 1), ...child.edges];
  }
  shift(permute(core, inverseOf(open as number[]), X).entries, core.exponent, "An entry");
  return X;
}

/** One entry: the full tensor of the network in which each mode keeps a single index. */
export function entryOf<T>(root: Node<T>, index: readonly number[]): T {
  const slices = mapCores(root, ({ core, edges }) => {
    const fixed = core.shape.map((_, axis) => {
      const edge = edges.at(axis);
      return typeof edge === "number" ? index[edge] : undefined;
    });
    const shape = core.shape.map((size, axis) => fixed[axis] === undefined ? size : 1);
    return scaledBy(extract(core, fixed.map((i) => i ?? 0), shape), core.exponent);
  });
  return full(slices).entries.get(0, 0);
}
