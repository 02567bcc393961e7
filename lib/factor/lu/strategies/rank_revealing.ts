// Panel rank revealing pivoting: Algorithms 1 and 2 and section 3.1 of Khabou, Demmel, Grigori and Gu,
// "LU factorization with panel rank revealing pivoting and its communication avoiding version". The
// paper factors the transposed panel as Q · R. We keep Rᵀ in the panel's own shape, where every loop
// runs down a long column, and the norms are cheap enough to compute afresh at each step.
import { isFiniteIn, isZero, log2Abs } from "../../../field/mod.ts";
import {
  addSquaredDistances,
  argmax,
  copyInto,
  divide,
  extremes,
  fill,
  largestEntry,
  type Matrix,
  maxAbs,
  permutationOf,
  powerBelow,
  scratchCopy,
  scratchZeros,
  shiftRows,
  swapRows,
  withWorkspace,
} from "../../../matrix/mod.ts";
import { applyReflector, makeReflector } from "../../qr/householder.ts";
import { substitute } from "../../triangular.ts";
import { PARTIAL, type Strategy } from "../strategy.ts";
import { pivotRows, play, stackOf } from "./tournament.ts";
import type { Tree } from "./tree.ts";

/** Exchanges for each column of a panel, after which only rounding errors can be calling for more. */
const MOST_EXCHANGES = 16;

/** The longest row of X. If the squares are out of range X is scaled, which R₁₁⁻¹ · R₁₂ does not feel. */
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
 * others would be lost, and its multipliers left unbounded. It is scaled up, which they do not feel.
 */
function lifted<T>(panel: Matrix<T>): Matrix<T> {
  const { field } = panel, far = -Math.log2(field.unitRoundoff) / 2;
  const sizes = Array.from(
    { length: panel.cols },
    (_, j) => Math.floor(log2Abs(field, maxAbs(panel.column(j)))),
  );
  const { most } = extremes(sizes), gaps = sizes.map((size) => most - size);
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
export interface Revealed<T> {
  readonly order: number[];
  /** (R₁₁⁻¹ · R₁₂)ᵀ, as a temporary matrix, with a column for each leading row that is independent. */
  readonly multipliers: Matrix<T>;
}

/** Strong rank revealing QR of a panel's transpose: no multiplier exceeds τ. The panel is not changed. */
export function reveal<T>(panel: Matrix<T>, tau: number): Revealed<T> {
  const { field, rows: m } = panel, count = Math.min(m, panel.cols);
  const pivots = Int32Array.from({ length: count }, (_, k) => k);
  const W = lifted(panel);
  let rank = triangulate(W, pivots);
  const order = permutationOf(pivots, m);
  for (let exchanges = 0;; exchanges++) {
    const multipliers = W.block(count, 0, m - count, rank);
    substitute(W.block(0, 0, rank, rank).transpose(), "upper", multipliers.transpose());
    const { i, j, value } = largestEntry(multipliers);
    const bounded = tau === Infinity || Math.abs(field.toNumber(value)) <= tau;
    if (bounded || exchanges === MOST_EXCHANGES * count) return { order, multipliers };
    [order[j], order[count + i]] = [order[count + i], order[j]];
    withWorkspace(() => copyInto(W, lifted(stackOf(panel, order))));
    rank = triangulate(W);
  }
}

/**
 * Chooses a panel's rows by `reveal`, at each node of a tournament if there are several leaves, and
 * orders them by partial pivoting on their diagonal block. The elimination that follows gives the
 * paper's Schur complement, and its L with the diagonal block's own factors multiplied in.
 */
export function rankRevealing<T>(
  width: number,
  tau: number,
  leaves: number,
  tree: Tree,
): Strategy<T> {
  return {
    width,
    choose: (panel) =>
      withWorkspace(() => {
        const winners = play(panel, leaves, tree, (stack) =>
          reveal(stack, tau).order.slice(0, panel.cols));
        const rows = pivotRows(stackOf(panel, winners)).map((i) =>
          winners[i]
        );
        // In a very narrow field the winners can still miss the first column.
        return isZero(panel.field, panel.get(rows[0], 0))
          ? PARTIAL.choose(panel.column(0))
          : { rows };
      }),
  };
}
