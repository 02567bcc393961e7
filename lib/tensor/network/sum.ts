// The sum of two networks on one tree: sections 1.3.2 and 4.2.1 of Robeyns's thesis.
import { isUnbounded, isZero } from "../../field/mod.ts";
import { log2Size, reduce } from "../../low_rank/mod.ts";
import { map, maxAbs, subtract } from "../../matrix/mod.ts";
import { concatenate, zeros } from "../dense.ts";
import { otherModes } from "../shapes.ts";
import { matricize, tensorize } from "../unfolding.ts";
import { childrenOf, mapCores, type Node, nodesOf } from "./node.ts";
import { absorb } from "./primitives.ts";
import { levelled, type Scaled, scaledBy, withExponent } from "./range.ts";

const vanishes = <T>({ entries }: Scaled<T>): boolean => isZero(entries.field, maxAbs(entries));

function areEqual<T>(X: Scaled<T>, Y: Scaled<T>): boolean {
  return X.shape.join() === Y.shape.join() &&
    vanishes({ ...X, entries: subtract(X.entries, Y.entries) });
}

/** Two cores with one exponent, which suits the larger. */
function aligned<T>(first: Scaled<T>, second: Scaled<T>): [Scaled<T>, Scaled<T>] {
  const X = levelled(first), Y = levelled(second);
  const exponents = [X, Y].filter((core) => !vanishes(core)).map((core) => core.exponent);
  const exponent = exponents.length > 0 ? Math.max(...exponents) : 0;
  return [withExponent(X, exponent), withExponent(Y, exponent)];
}

/**
 * Moves powers of two up to the root, until the vectors that each subtree spans have lengths near 1.
 * Otherwise one term of a sum could underflow beside the other only for where it keeps its scale.
 */
function balanced<T>(root: Node<T>): Node<T> {
  const { field } = root.core.entries;
  if (isUnbounded(field)) return root;
  // The subtree is 2^size times `node`, and spans vectors that have the triangle R.
  function visit(old: Node<T>): { node: Node<T>; R: Scaled<T>; size: number } {
    let { core: frame, edges } = old, exponent = old.core.exponent;
    for (const [axis, child] of childrenOf(old)) {
      const { node, R, size } = visit(child);
      frame = absorb(frame, axis, R);
      edges = edges.with(axis, node);
      exponent += size;
    }
    frame = levelled(frame);
    const { R } = reduce(matricize(frame, otherModes(edges.length)));
    const length = log2Size(R) + frame.exponent - Math.log2(R.cols) / 2;
    const size = vanishes(frame) ? 0 : Math.round(length), kept = scaledBy(old.core, exponent);
    let core = kept;
    if (vanishes(frame)) core = scaledBy(zeros(field, kept.shape));
    else if (old !== root) core = scaledBy(withExponent(kept, size));
    const triangle = scaledBy(tensorize(R, [R.rows, R.cols]), frame.exponent);
    return { node: { core, edges }, R: triangle, size };
  }
  return visit(root).node;
}

function signed<T>(X: Scaled<T>, sign: 1 | -1): Scaled<T> {
  return sign > 0 ? X : { ...X, entries: map(X.entries.clone(), "neg", X.entries) };
}

/** A ± B. The ranks add up, unless the two differ in one node alone. */
export function sum<T>(A: Node<T>, B: Node<T>, sign: 1 | -1): Node<T> {
  const [a, b] = [A, B].map((root) => nodesOf(root).map((node) => node.core));
  const differing = otherModes(a.length).filter((k) => !areEqual(a[k], b[k]));
  if (differing.length <= 1) {
    const [k = 0] = differing;
    const whole = (cores: Scaled<T>[]): Scaled<T> =>
      scaledBy(cores[k], cores.reduce((total, core) => total + core.exponent, 0));
    const [X, Y] = aligned(whole(a), signed(whole(b), sign));
    const added = { ...X, entries: map(X.entries.clone(), "add", Y.entries) };
    return mapCores(A, (node, number) => number === k ? added : scaledBy(node.core));
  }
  const others = nodesOf(balanced(B));
  return mapCores(balanced(A), ({ core, edges }, number) => {
    const other = others[number].core;
    const [X, Y] = number === 0 ? aligned(core, signed(other, sign)) : [core, other];
    const inner = otherModes(core.shape.length).filter((axis) => typeof edges[axis] !== "number");
    return scaledBy(concatenate(X, Y, inner), X.exponent);
  });
}
