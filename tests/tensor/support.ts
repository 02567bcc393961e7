// Test tensors, and a reference for networks that shares no code with them.
import { randomOrthogonal } from "../../lib/gallery/mod.ts";
import { doubleDouble, fp64, Random, Tensor, TensorNetwork } from "../../mod.ts";

export const FORMATS = ["tucker", "tensor-train", "hierarchical-tucker", [2, [[3], 0], [1]]];

export function gaussianTensor(field, shape, seed = 1) {
  const random = new Random(seed);
  return Tensor.generate(field, shape, () => field.fromNumber(random.normal()));
}

export const basis = (n, r, seed) => randomOrthogonal(fp64, n, r, { seed });

/** The thesis's Tucker tensor: orthogonal factors, and a core with entries e^−max(i, j, …). */
export function exponentialTensor(n, order) {
  const decay = (...index) => Math.max(Math.exp(-1 - Math.max(...index)), 1e-16);
  let X = Tensor.generate(fp64, Array(order).fill(n), decay);
  for (let mode = 0; mode < order; mode++) X = X.modeProduct(basis(n, n, mode + 1), mode);
  return X;
}

/** A network on a tree, with modes of size n and edges of size r. `make` gets each node's shape. */
export function networkOn(tree, n, r, make) {
  const nodes = [];
  (function visit(node) {
    const shape = node.map((edge) => typeof edge === "number" ? n : r);
    nodes.push(make(node === tree ? shape : [...shape, r], nodes.length));
    node.filter(Array.isArray).forEach(visit);
  })(tree);
  return TensorNetwork.from(tree, nodes);
}

/** The tensor of a network in fp64, entry by entry from the definition. */
export function byDefinition(network) {
  return Tensor.generate(fp64, network.shape, (...index) => {
    let count = 0;
    function vectorOf(tree) {
      const node = network.nodes[count++], isRoot = count === 1;
      const below = tree.map((edge) => Array.isArray(edge) ? vectorOf(edge) : undefined);
      function total(at, last) {
        const k = at.length;
        if (k === tree.length) return node.field.toNumber(node.get(...at, ...last));
        if (!below[k]) return total([...at, index[tree[k]]], last);
        return below[k].reduce((sum, x, i) => sum + x * total([...at, i], last), 0);
      }
      if (isRoot) return total([], []);
      return Array.from({ length: node.shape.at(-1) }, (_, j) => total([], [j]));
    }
    return vectorOf(network.tree) * 2 ** network.exponent;
  });
}

/** ‖Y − X‖ / ‖X‖ in a wider field, for two dense tensors, two networks, or a dense X and a network. */
export function errorOf(X, Y) {
  const wide = Y.field.unitRoundoff > 2 ** -30 ? fp64 : doubleDouble;
  const exact = X.to(wide), near = Y.to(wide);
  const difference = exact.subtract(X instanceof Tensor && Y.toTensor ? near.toTensor() : near);
  return wide.toNumber(wide.div(difference.norm(), exact.norm()));
}
