// The strategies that choose all the pivots of a panel at once, by a reduction tree over its blocks
// of rows.

import { isFiniteIn, isZero, log2Abs, powerBelow } from "../../field/mod.ts";
import {
  addSquaredDistances,
  argmax,
  copyInto,
  divide,
  fill,
  indicesFrom,
  largestEntry,
  listOf,
  log2Max,
  type Matrix,
  maxAbs,
  permutationOf,
  scratch,
  scratchCopy,
  scratchZeros,
  shiftRows,
  swapRows,
  withWorkspace,
} from "../../matrix/mod.ts";
import { BreakdownError } from "../errors.ts";
import { applyReflector, makeReflector } from "../qr/householder.ts";
import { substitute } from "../triangular.ts";
import { type Eliminate, PARTIAL, type PivotChoice, type Strategy } from "./strategies.ts";

/** The tree of a tournament, such as [[0, 1], 2]: a node lists its children, and a leaf is its number. */
export type ReductionTree = number | readonly ReductionTree[];

/** The shape of a reduction tree: by name, by the number of children of a node, or in full. */
export type Tree = "binary" | "flat" | ReductionTree;

/** A block of rows. */
interface Leaf {
  readonly start: number;
  readonly size: number;
}

/** The leaves of a tree that is given in full, from left to right. */
export function leavesOf(bracket: ReductionTree): number[] {
  return Array.isArray(bracket) ? bracket.flatMap(leavesOf) : [bracket as number];
}

/**
 * Cuts m rows into blocks of nearly equal size: as many as a tree that is given in full has, and
 * otherwise `wanted`, or fewer if they would have less than `least` rows.
 */
export function cutRows(m: number, least: number, wanted: number, tree?: Tree): Leaf[] {
  const count = Array.isArray(tree)
    ? leavesOf(tree).length
    : Math.max(1, Math.min(wanted, Math.floor(m / least)));
  const edge = (i: number): number => Math.ceil(i * m / count);
  return listOf(count, (i) => ({ start: edge(i), size: edge(i + 1) - edge(i) }));
}

/**
 * The nodes, children first. Each lists the leaves whose remaining rows meet there, and its winners
 * remain with the first of them. In a flat tree each block meets the winners so far as it stands;
 * in the others it first plays alone.
 */
export function nodesOf(tree: Tree, leaves: number): number[][] {
  const all = indicesFrom(0, leaves);
  if (tree === "flat") return all.map((i) => i === 0 ? [0] : [0, i]);
  const nodes = all.map((i) => [i]);
  function meet(bracket: ReductionTree): number {
    if (typeof bracket === "number") return bracket;
    const children = bracket.map(meet);
    if (children.length > 1) nodes.push(children);
    return children[0];
  }
  if (typeof tree === "object") meet(tree);
  else {
    const arity = tree === "binary" ? 2 : tree;
    for (let level = all; level.length > 1;) {
      const { length } = level, groups = level;
      level = listOf(
        Math.ceil(length / arity),
        (i) => meet(groups.slice(i * arity, (i + 1) * arity)),
      );
    }
  }
  return nodes;
}

/** As `nodesOf`, for the binary tree in which the upper half of the blocks always meets the lower. */
export function nodesByHalves(leaves: number): number[][] {
  const nodes = listOf(leaves, (i) => [i]);
  for (let left = leaves; left > 1; left = Math.ceil(left / 2)) {
    const half = Math.floor(left / 2);
    for (let i = 0; i < half; i++) nodes.push([i, left - half + i]);
  }
  return nodes;
}

// Tournament pivoting: Algorithm 1 of Grigori, Demmel and Xiang, "CALU: a communication optimal LU
// factorization algorithm". Section 4 there describes batched pivoting.

/** Chooses rows of a temporary stack of candidates, which it may overwrite. */
type Match<T> = (stack: Matrix<T>) => number[];

/** A temporary matrix of the given rows of A. */
export function stackOf<T>(A: Matrix<T>, rows: readonly number[]): Matrix<T> {
  const stack = scratch(A.field, rows.length, A.cols);
  for (let from = 0, to = 1; from < rows.length; from = to++) {
    while (rows[to] === rows[to - 1] + 1) to++;
    copyInto(stack.block(from, 0, to - from), A.block(rows[from], 0, to - from));
  }
  return stack;
}

/**
 * The match of partial pivoting. A zero pivot has zeros below it and so eliminates nothing, which is
 * just what the paper's ε in its place would do.
 */
export function partialPivotRows<T>(stack: Matrix<T>, eliminate: Eliminate): number[] {
  const { rows } = eliminate(stack, PARTIAL);
  return permutationOf(rows, stack.rows).slice(0, rows.length);
}

/** As `partialPivotRows`, but a column of zeros takes no row, so a singular stack has fewer winners. */
function independentRows<T>(stack: Matrix<T>, eliminate: Eliminate): number[] {
  let rank = 0;
  function choose(active: Matrix<T>): PivotChoice {
    for (let j = 0; j < active.cols; j++) {
      if (isZero(active.field, maxAbs(active.column(j)))) continue;
      rank++;
      return { rows: [argmax(active.column(j))], cols: [j] };
    }
    return { rows: [0] };
  }
  const { rows } = eliminate(stack, { width: Infinity, choose });
  return permutationOf(rows, stack.rows).slice(0, rank);
}

/** The rows of a panel that win at the root. Each node sees the rows as they are in the panel. */
function winnersOf<T>(panel: Matrix<T>, leaves: number, tree: Tree, match: Match<T>): number[] {
  const blocks = cutRows(panel.rows, panel.cols, leaves, tree),
    nodes = nodesOf(tree, blocks.length);
  const remaining = blocks.map(({ start, size }) => indicesFrom(start, size));
  for (const node of nodes) {
    const rows = ([] as number[]).concat(...node.map((leaf) => remaining[leaf]));
    remaining[node[0]] = withWorkspace(() => match(stackOf(panel, rows))).map((i) => rows[i]);
  }
  return remaining[nodes.at(-1)![0]];
}

/** Tournament pivoting. With `fewer`, a singular node forwards only independent rows. */
export function tournament<T>(
  eliminate: Eliminate,
  width: number,
  leaves: number,
  tree: Tree,
  fewer: boolean,
): Strategy<T> {
  return {
    width,
    choose(panel) {
      const winners = (match: typeof independentRows): number[] =>
        winnersOf(panel, leaves, tree, (stack) => match(stack, eliminate));
      const rows = fewer ? winners(independentRows) : [];
      // If the panel itself is singular, its zero pivots need rows too.
      return { rows: rows.length === panel.cols ? rows : winners(partialPivotRows) };
    },
  };
}

/** Batched pivoting, which takes all pivots from the one block whose smallest pivot is largest. */
export function batched<T>(eliminate: Eliminate, width: number, leaves: number): Strategy<T> {
  return {
    width,
    choose(panel, step) {
      const { field } = panel, blocks = cutRows(panel.rows, panel.cols, leaves);
      const smaller = (a: T, b: T): T => field.compare(b, a) < 0 ? b : a;
      const best = blocks.map(({ start, size }) =>
        withWorkspace(() => {
          const block = scratchCopy(panel.block(start, 0, size)),
            rows = partialPivotRows(block, eliminate);
          const score = rows.map((_, k) => field.abs(block.get(k, k))).reduce(smaller);
          return { rows: rows.map((i) => start + i), score };
        })
      ).reduce((a, b) => field.compare(b.score, a.score) > 0 ? b : a);
      if (blocks.length === 1 || !isZero(field, best.score)) return best;
      throw new BreakdownError(
        `Batched pivoting found every block of the panel at column ${step} singular in ` +
          `${field.name}: use pivoting: "tournament", which combines the blocks`,
        step,
      );
    },
  };
}

// Panel rank revealing pivoting: Algorithms 1 and 2 and section 3.1 of Khabou, Demmel, Grigori and Gu,
// "LU factorization with panel rank revealing pivoting and its communication avoiding version". The
// paper factors the transposed panel as Q · R. We keep Rᵀ in the panel's own shape, where every loop
// runs down a long column, and the norms are cheap enough to compute afresh at each step.

/** The cap on exchanges for each column of a panel. Only rounding errors could ask for more. */
const MOST_EXCHANGES = 16;

/** The longest row of X. If the squares are out of range X is scaled, which does not change R₁₁⁻¹ · R₁₂. */
function longestRow<T>(X: Matrix<T>): number {
  const { field } = X, { largest = Infinity, smallestNormal = 0 } = field;
  const squares = scratchZeros(field, X.rows, 1), origin = scratchZeros(field, X.cols, 1);
  addSquaredDistances(squares, X, origin);
  const { i, value } = largestEntry(squares), size = log2Abs(field, value);
  const floor = smallestNormal && smallestNormal / field.unitRoundoff;
  if (size > Math.log2(floor) && size < Math.log2(largest / 2)) return i;
  const top = maxAbs(X);
  if (isZero(field, top) || !isFiniteIn(field, top)) return argmax(X) % X.rows;
  divide(X, powerBelow(field, top));
  addSquaredDistances(fill(squares, field.zero), X, origin);
  return argmax(squares);
}

/**
 * A temporary copy of a panel. A reflector mixes the columns, so one that is far smaller than the
 * others would be lost, and its multipliers left unbounded. It is scaled up, which does not change them.
 */
function withColumnsScaled<T>(panel: Matrix<T>): Matrix<T> {
  const { field } = panel, far = -Math.log2(field.unitRoundoff) / 2;
  const sizes = listOf(panel.cols, (j) => Math.floor(log2Max(panel.column(j))));
  const most = sizes.reduce((a, b) => Math.max(a, b), -Infinity),
    gaps = sizes.map((size) => most - size);
  const lifts = gaps.map((gap) => gap > far && gap < Infinity ? gap - 1 : 0);
  return shiftRows(scratchCopy(panel).transpose(), lifts).transpose();
}

/** Overwrites the lower triangle of W with Rᵀ, up to the first zero on its diagonal. Returns that place. */
function triangulate<T>(W: Matrix<T>, pivots?: Int32Array): number {
  const steps = Math.min(W.rows, W.cols);
  for (let k = 0; k < steps; k++) {
    if (pivots) {
      pivots[k] = k + withWorkspace(() => longestRow(W.block(k, k)));
      swapRows(W, pivots, k, k + 1);
    }
    const v = W.block(k, k, 1).transpose(), tau = makeReflector(v);
    if (isZero(W.field, W.get(k, k))) return k;
    applyReflector(v, tau, W.block(k + 1, k).transpose());
  }
  return steps;
}

/** Rows in an order in which the others are combinations of the first few. */
interface RowSelection<T> {
  readonly order: number[];
  /** (R₁₁⁻¹ · R₁₂)ᵀ, as a temporary matrix, with a column for each leading row that is independent. */
  readonly multipliers: Matrix<T>;
}

/** Strong rank revealing QR of a panel's transpose: no multiplier exceeds τ. The panel is not changed. */
export function strongQr<T>(panel: Matrix<T>, tau: number): RowSelection<T> {
  const { field, rows: m } = panel, count = Math.min(m, panel.cols);
  const pivots = Int32Array.from({ length: count }, (_, k) => k);
  const W = withColumnsScaled(panel);
  let rank = triangulate(W, pivots);
  const order = permutationOf(pivots, m);
  for (let exchanges = 0;; exchanges++) {
    const multipliers = W.block(count, 0, m - count, rank);
    substitute(W.block(0, 0, rank, rank).transpose(), "upper", multipliers.transpose());
    const { i, j, value } = largestEntry(multipliers);
    const bounded = tau === Infinity || Math.abs(field.toNumber(value)) <= tau;
    if (bounded || exchanges === MOST_EXCHANGES * count) return { order, multipliers };
    [order[j], order[count + i]] = [order[count + i], order[j]];
    withWorkspace(() => copyInto(W, withColumnsScaled(stackOf(panel, order))));
    rank = triangulate(W);
  }
}

/**
 * Chooses a panel's rows by `strongQr`, at each node of a tournament if there are several leaves, and
 * orders them by partial pivoting on their diagonal block. The elimination that follows gives the
 * paper's Schur complement, and its L with the diagonal block's own factors multiplied in.
 */
export function rankRevealing<T>(
  eliminate: Eliminate,
  width: number,
  tau: number,
  leaves: number,
  tree: Tree,
): Strategy<T> {
  return {
    width,
    choose: (panel) =>
      withWorkspace(() => {
        const match: Match<T> = (stack) => strongQr(stack, tau).order.slice(0, panel.cols);
        const winners = winnersOf(panel, leaves, tree, match);
        const rows = partialPivotRows(stackOf(panel, winners), eliminate).map((i) => winners[i]);
        // In a very narrow field the winners can still miss the first column.
        return isZero(panel.field, panel.get(rows[0], 0))
          ? PARTIAL.choose(panel.column(0))
          : { rows };
      }),
  };
}
