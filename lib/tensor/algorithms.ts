// The algorithms on tensor networks, from chapter 4 of Robeyns, "Mixed precision algorithms for
// low-rank matrix and tensor approximations". They begin with the truncation that each edge is
// allowed.
import { eigh, mirrorLower, shift } from "../factor/mod.ts";
import { isUnbounded, isZero } from "../field/mod.ts";
import { keptCount, leftSvd, log2Size, reduce, share, type Truncation } from "../low_rank/mod.ts";
import {
  add,
  checkCount,
  checkTolerance,
  map,
  matmul,
  Matrix,
  maxAbs,
  subtract,
  subtractProduct,
  tabulate,
  valuesOf,
} from "../matrix/mod.ts";
import {
  concatenate,
  contract,
  type Dense,
  extract,
  inverseOf,
  matricize,
  modeProduct,
  otherModes,
  permute,
  sizesOf,
  tensorize,
  zeros,
} from "./dense.ts";
import {
  childrenOf,
  type Edge,
  levelled,
  mapCores,
  type Node,
  nodesOf,
  outerShape,
  parentAxis,
  type Scaled,
  scaledBy,
  type TensorTree,
  withExponent,
} from "./tree.ts";

/** Where to cut a network. Each edge stops at whichever of the two it meets first. */
export interface TensorTruncation {
  /** The most for every inner edge, or for each in the order of `ranks`. */
  readonly rank?: number | readonly number[];
  /** The error to allow, relative in the Frobenius norm. Each of m edges gets `tolerance` / √m. */
  readonly tolerance?: number;
}

/** Item k is for the edge above node k + 1. */
type Cuts = readonly Truncation[];

/** Throws unless the goal suits a tree with this many inner edges. `name` is the caller's. */
export function checkGoal(
  { rank, tolerance }: TensorTruncation,
  edges: number,
  name: string,
): void {
  if (rank === undefined && tolerance === undefined) {
    throw new TypeError(`${name} needs a rank or a tolerance, such as { tolerance: 1e-6 }`);
  }
  checkTolerance(tolerance, "tolerance", "a finite number from 0 up");
  if (Array.isArray(rank) && rank.length !== edges) {
    throw new RangeError(
      `rank must be one number, or one for each of the ${edges} inner edges, ` +
        `but it has ${rank.length}`,
    );
  }
  if (rank === undefined) return;
  for (const most of Array.isArray(rank) ? rank : [rank]) checkCount(most, "rank", 1);
}

/** The squares of the edges' errors add up, so each edge gets an equal share of the square. */
export function cutsFor({ rank, tolerance = 0 }: TensorTruncation, edges: number): Cuts {
  return Array.from({ length: edges }, (_, k) => ({
    rank: typeof rank === "number" ? rank : rank?.[k],
    tolerance: tolerance / Math.sqrt(edges),
  }));
}

// The matrix factorizations that split a node.

/** A ≈ basis · rest, where the columns of `basis` are orthonormal. */
interface Split<T> {
  readonly basis: Matrix<T>;
  readonly rest: Matrix<T>;
}

/** The split that drops nothing. */
function splitByQr<T>(A: Matrix<T>): Split<T> {
  const factors = reduce(A), rest = factors.R;
  return { basis: factors.applyQ(Matrix.identity(A.field, rest.rows)), rest };
}

/** It keeps at least one column, so that no edge vanishes. */
function truncated<T>(A: Matrix<T>, stop: Truncation): Split<T> {
  if (A.rows > A.cols) {
    const factors = reduce(A), { basis, rest } = truncated(factors.R, stop);
    return { basis: factors.applyQ(basis), rest };
  }
  const { U, S } = leftSvd(A);
  const basis = U.block(0, 0, U.rows, Math.max(1, keptCount(S, stop))).clone();
  return { basis, rest: matmul(basis.transpose(), A) };
}

/** The split by a truncated SVD. */
function splitBySvd<T>(A: Matrix<T>, stop: Truncation): Split<T> {
  // The basis is orthonormal only to several u, which a second projection makes up for.
  const { basis, rest } = truncated(A, stop), missed = subtractProduct(A.clone(), basis, rest);
  return { basis, rest: add(rest, matmul(basis.transpose(), missed)) };
}

// Split and merge: section 4.2.2.

/** Two cores that share an edge, which is the last axis of `basis` and the first of `rest`. */
interface Halves<T> {
  /** Is orthonormal toward that edge. */
  readonly basis: Scaled<T>;
  /** Carries the norm. */
  readonly rest: Scaled<T>;
}

/** Splits `axes` off a core: by QR, or with `stop` by a truncated SVD. */
function splitCore<T>(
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
function absorb<T>(core: Scaled<T>, axis: number, factor: Scaled<T>): Scaled<T> {
  const X = levelled(core), R = levelled(factor);
  return scaledBy(modeProduct(X, matricize(R, [0]), axis), X.exponent + R.exponent);
}

/** Expresses one axis of a core in the orthonormal columns of V. No norm grows, so nothing is scaled. */
function project<T>(core: Scaled<T>, axis: number, V: Matrix<T>): Scaled<T> {
  return scaledBy(modeProduct(core, V.transpose(), axis), core.exponent);
}

/** The core with `count` axes, from axis `from` on, moved so that they start at axis `to`. */
function moved<T>(core: Scaled<T>, from: number, to: number, count = 1): Scaled<T> {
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

// From a dense tensor to a network and back: Algorithms 4.2 and 4.1 of Robeyns's thesis.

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

/** ‖X − network‖ / ‖X‖ */
export function errorOf<T>({ entries }: Dense<T>, network: Node<T>): number {
  return share(log2Size(subtract(entries, full(network).entries)), log2Size(entries));
}

// Orthogonalization and stable rounding: Algorithms 4.3 to 4.5 of Robeyns's thesis.

/** Makes `child` orthonormal toward `node` by QR, hangs it at `axis`, and pushes R into the node. */
function adopt<T>(node: Node<T>, axis: number, child: Node<T>): Node<T> {
  const { basis, rest } = splitCore(child.core, otherModes(child.edges.length));
  return {
    core: absorb(node.core, axis, rest),
    edges: node.edges.with(axis, { core: basis, edges: child.edges }),
  };
}

/** Makes all below a node orthonormal toward it, from the leaves up. It is left with the norm. */
export function orthogonalize<T>(node: Node<T>): Node<T> {
  return childrenOf(node).reduce((U, [axis, child]) => adopt(U, axis, orthogonalize(child)), node);
}

/** Tightens every edge, from the root down. One node at a time is not orthonormal. */
export function round<T>(root: Node<T>, cuts: Cuts): Node<T> {
  let count = 0;
  function truncate(U: Node<T>): Node<T> {
    for (const [axis, C] of childrenOf(U)) {
      const stop = cuts[count++], order = U.core.shape.length;
      if (childrenOf(C).length > 0) {
        // U keeps the orthonormal factor, and the norm goes down to C and comes back.
        const { basis, rest } = splitCore(U.core, otherModes(order, [axis]), stop);
        const below = truncate({ core: absorb(C.core, parentAxis(C), rest), edges: C.edges });
        U = adopt({ core: moved(basis, order - 1, axis), edges: U.edges }, axis, below);
      } else {
        const { basis, rest } = splitCore(U.core, [axis], stop);
        const leaf = {
          core: project(C.core, parentAxis(C), matricize(basis, [0])),
          edges: C.edges,
        };
        U = { core: moved(rest, 0, axis), edges: U.edges.with(axis, leaf) };
      }
    }
    return U;
  }
  return truncate(orthogonalize(root));
}

// Rounding by Gram matrices, the baseline of section 4.5.2 of Robeyns's thesis. It finds squares of
// singular values, and so cannot see those below √u times the largest.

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

// The sum of two networks on one tree: sections 1.3.2 and 4.2.1 of Robeyns's thesis.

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
