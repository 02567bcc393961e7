// Rounding by Gram matrices, the baseline of section 4.5.2 of Robeyns's thesis. It finds squares of
// singular values, and so cannot see those below √u times the largest.
import { eigh, mirrorLower } from "../../factor/mod.ts";
import { matmul, type Matrix, tabulate, valuesOf } from "../../matrix/mod.ts";
import { keptCount, type Truncation } from "../../low_rank/mod.ts";
import { matricize, modeProduct } from "../unfolding.ts";
import type { Cuts } from "./cuts.ts";
import { childrenOf, type Node, parentAxis } from "./node.ts";
import { project } from "./primitives.ts";
import { levelled } from "./range.ts";
import { orthogonalize } from "./round.ts";

/** The leading eigenvectors of a Gram matrix. An eigenvalue that rounding made negative counts by its size. */
function leadingVectors<T>(G: Matrix<T>, stop: Truncation): Matrix<T> {
  const { field, rows } = G, { values, vectors } = eigh(G);
  const sizes = valuesOf(values).map((value) => field.sqrt(field.abs(value)));
  const order = sizes.map((_, j) => j).sort((i, j) => field.compare(sizes[j], sizes[i]));
  const kept = Math.max(1, keptCount(tabulate(field, rows, 1, (i) => sizes[order[i]]), stop));
  return tabulate(field, rows, kept, (i, j) => vectors.get(i, order[j]));
}

/** Cuts every edge by the Gram matrix of the uncut tensor, which follows from that of the edge above. */
export function roundByGram<T>(root: Node<T>, cuts: Cuts): Node<T> {
  let count = 0;
  function truncate(node: Node<T>, above?: Matrix<T>): Node<T> {
    const weighted = above ? modeProduct(node.core, above, parentAxis(node)) : node.core;
    let { core, edges } = node;
    for (const [axis, child] of childrenOf(node)) {
      const unfolding = matricize(node.core, [axis]);
      const G = mirrorLower(matmul(matricize(weighted, [axis]), unfolding.transpose()));
      const V = leadingVectors(G, cuts[count++]), below = truncate(child, G);
      core = project(core, axis, V);
      edges = edges.with(axis, { ...below, core: project(below.core, parentAxis(below), V) });
    }
    return { core, edges };
  }
  const { core, edges } = orthogonalize(root);
  return truncate({ core: levelled(core), edges });
}
