// Split and merge: section 4.2.2 of Robeyns, "Mixed precision algorithms for
// low-rank matrix and tensor approximations".
import type { Truncation } from "../../low_rank/mod.ts";
import type { Matrix } from "../../matrix/mod.ts";
import { permute } from "../dense.ts";
import { otherModes, sizesOf } from "../shapes.ts";
import { contract, matricize, modeProduct, tensorize } from "../unfolding.ts";
import { splitByQr, splitBySvd } from "./factorize.ts";
import { type Node, parentAxis } from "./node.ts";
import { levelled, type Scaled, scaledBy } from "./range.ts";

/** Two cores that share an edge, which is the last axis of `basis` and the first of `rest`. */
export interface Halves<T> {
  /** Is orthonormal toward that edge. */
  readonly basis: Scaled<T>;
  /** Carries the norm. */
  readonly rest: Scaled<T>;
}

/** Splits `axes` off a core: by QR, or with `stop` by a truncated SVD. */
export function splitCore<T>(
  core: Scaled<T>,
  axes: readonly number[],
  stop?: Truncation,
): Halves<T> {
  const X = levelled(core), A = matricize(X, axes), { shape } = X;
  const { basis, rest } = stop ? splitBySvd(A, stop) : splitByQr(A);
  const others = sizesOf(shape, otherModes(shape.length, axes));
  return {
    basis: scaledBy(tensorize(basis, [...sizesOf(shape, axes), basis.cols])),
    rest: scaledBy(tensorize(rest, [basis.cols, ...others]), X.exponent),
  };
}

/** Contracts two cores over the paired axes. */
export function mergeCores<T>(
  first: Scaled<T>,
  second: Scaled<T>,
  axesOfFirst: readonly number[],
  axesOfSecond: readonly number[],
): Scaled<T> {
  const X = levelled(first), Y = levelled(second);
  return scaledBy(contract(X, Y, axesOfFirst, axesOfSecond), X.exponent + Y.exponent);
}

/** Merges a core of two axes, by its second, into one axis of another core. */
export function absorb<T>(core: Scaled<T>, axis: number, factor: Scaled<T>): Scaled<T> {
  const X = levelled(core), R = levelled(factor);
  return scaledBy(modeProduct(X, matricize(R, [0]), axis), X.exponent + R.exponent);
}

/** Expresses one axis of a core in the orthonormal columns of V. No norm grows, so nothing is scaled. */
export function project<T>(core: Scaled<T>, axis: number, V: Matrix<T>): Scaled<T> {
  return scaledBy(modeProduct(core, V.transpose(), axis), core.exponent);
}

/** The core with `count` axes, from axis `from` on, moved so that they start at axis `to`. */
export function moved<T>(core: Scaled<T>, from: number, to: number, count = 1): Scaled<T> {
  if (from === to) return core;
  const order = otherModes(core.shape.length);
  order.splice(to, 0, ...order.splice(from, count));
  return scaledBy(permute(core, order), core.exponent);
}

/** Moves some edges of a node to a new child, which takes the place of the leftmost of them. */
export function split<T>(node: Node<T>, axes: readonly number[], stop?: Truncation): Node<T> {
  const { basis, rest } = splitCore(node.core, axes, stop), place = Math.min(...axes);
  const child = { core: basis, edges: axes.map((axis) => node.edges[axis]) };
  const others = node.edges.filter((_, axis) => !axes.includes(axis));
  return { core: moved(rest, 0, place), edges: others.toSpliced(place, 0, child) };
}

/** Contracts the child at `axis` into a node. Its edges take its place. */
export function merge<T>(node: Node<T>, axis: number): Node<T> {
  const child = node.edges[axis] as Node<T>, { length } = child.edges;
  const product = mergeCores(child.core, node.core, [parentAxis(child)], [axis]);
  const edges = node.edges.toSpliced(axis, 1, ...child.edges);
  return { core: moved(product, 0, axis, length), edges };
}
