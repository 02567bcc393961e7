// Elimination by a reduction tree whose nodes eliminate their losers at once: block pairwise and block
// parallel pivoting, from section 4 of Grigori, Demmel and Xiang, "CALU: a communication optimal LU
// factorization algorithm", and their rank revealing forms, from section 5 of Khabou, Demmel, Grigori
// and Gu. The outcome is U and a long product of small transformations, not one triangular L.
import {
  copyInto,
  fill,
  keepTriangle,
  type Matrix,
  permutationOf,
  scratch,
  scratchCopy,
  swapRows,
  withWorkspace,
} from "../../../matrix/mod.ts";
import { checkNoOverflow } from "../../errors.ts";
import { inField } from "../../factors.ts";
import { eliminate, type Observer, record } from "../eliminate.ts";
import type { Eliminated, LuFactors } from "../factors.ts";
import { reveal } from "../strategies/rank_revealing.ts";
import { stackOf } from "../strategies/tournament.ts";
import { cut, nodesByHalves, nodesOf } from "../strategies/tree.ts";
import { PARTIAL } from "../strategy.ts";
import { ReducedFactors } from "./factors.ts";
import { apply, type Node, type Stage } from "./node.ts";

/** One of these methods. */
export interface Reduction {
  readonly width: number;
  readonly leaves: number;
  /**
   * The binary tree pairs the two halves of the blocks, which gives the exponential growth that
   * parallel pivoting is known for. Pairing neighbours gives far less.
   */
  readonly tree: "halves" | "flat";
  /** The bound of the rank revealing forms. Without it, the nodes use partial pivoting. */
  readonly tau?: number;
}

/** The nodes of the panel of b columns that starts at row k. */
function plan(
  m: number,
  k: number,
  b: number,
  { leaves, tree, tau }: Reduction,
): { nodes: Node[]; rows: number } {
  const blocks = cut(m - k, b, leaves),
    sizes = blocks.map(({ size }) => size),
    count = Math.min(b, m - k);
  const nodes: Node[] = [];
  let at = 0;
  function add(top: number, bottom: number, losers: number, triangular: boolean): void {
    if (losers === 0 && (count === 1 || !triangular)) return;
    nodes.push({ top, count, bottom, losers, at, triangular });
    at += count + losers;
  }
  const meetings = tree === "flat" ? nodesOf(tree, blocks.length) : nodesByHalves(blocks.length);
  for (const [first, second] of meetings) {
    const top = k + blocks[first].start;
    if (second === undefined) add(top, top + count, sizes[first] - count, tau === undefined);
    else add(top, k + blocks[second].start, sizes[second], tau === undefined);
    sizes[first] = count;
  }
  // The rank revealing nodes leave a full diagonal block.
  if (tau !== undefined) add(k, k + count, 0, true);
  return { nodes, rows: at };
}

/** Eliminates a node's losers from the panel, and notes how. */
function factorNode<T>(
  panel: Matrix<T>,
  node: Node,
  stage: Stage<T>,
  tau?: number,
  observe?: Observer<T>,
): void {
  const { top, count, bottom, losers, at } = node, { field } = panel;
  const upper = panel.block(top, 0, count), lower = panel.block(bottom, 0, losers);
  const stack = stage.multipliers.block(at, 0, count + losers);
  copyInto(stack.block(0, 0, count), upper);
  copyInto(stack.block(count, 0), lower);
  let pivots: Int32Array = new Int32Array(count);
  if (node.triangular) {
    pivots = eliminate<T>(stack, PARTIAL, observe && ((part) => observe(part))).rows;
    copyInto(upper, stack.block(0, 0, count));
    if (count > 1) keepTriangle(upper, "upper");
  } else {
    withWorkspace(() => {
      const { order, multipliers } = reveal(stack, tau!),
        places = permutationOf(new Int32Array(), stack.rows);
      record(pivots, 0, order.slice(0, count));
      copyInto(upper, swapRows(stack, pivots).block(0, 0, count));
      // Exchanging the winners alone leaves the losers in another order than `reveal` has them in.
      order.forEach((row, i) => places[row] = i - count);
      const sources = permutationOf(pivots, stack.rows).slice(count).map((row) => places[row]);
      copyInto(
        fill(stack, field.zero).block(count, 0, losers, multipliers.cols),
        stackOf(multipliers, sources),
      );
    });
  }
  fill(lower, field.zero);
  pivots.forEach((i, t) => stage.partners[at + t] = i < count ? top + i : bottom + i - count);
}

/** The exchanges, one for each step, that bring the same rows to the top as all those of the nodes. */
function netExchanges<T>(stages: readonly Stage<T>[], m: number, steps: number): Int32Array {
  const order = permutationOf(new Int32Array(), m), rows = new Int32Array(steps);
  for (const { nodes, partners } of stages) {
    for (const { top, count, at } of nodes) {
      for (let t = 0; t < count; t++) {
        const other = partners[at + t];
        [order[top + t], order[other]] = [order[other], order[top + t]];
      }
    }
  }
  record(rows, 0, order.slice(0, steps));
  return rows;
}

/** Overwrites A with U. The multipliers do not fit below it, and are kept apart. */
export function reduce<T>(A: Matrix<T>, method: Reduction, observe?: Observer<T>): Eliminated {
  const { field, rows: m, cols: n } = A, steps = Math.min(m, n), stages: Stage<T>[] = [];
  withWorkspace(() => {
    // The nodes work on a few long rows, so those are laid out in succession.
    const W = scratchCopy(A.transpose()).transpose(), room = new Int32Array(m);
    for (let k = 0; k < steps; k += method.width) {
      const b = Math.min(method.width, n - k), { nodes, rows } = plan(m, k, b, method);
      const panel = W.block(0, k, m, b), trailing = W.block(0, k + b);
      withWorkspace(() => {
        const stage = {
          nodes,
          partners: new Int32Array(rows),
          multipliers: scratch(field, rows, b),
        };
        for (const node of nodes) {
          factorNode(panel, node, stage, method.tau, observe);
          apply(trailing, node, stage, room, observe);
        }
        stages.push({
          ...stage,
          multipliers: checkNoOverflow(stage.multipliers, "the multipliers").clone(),
        });
      });
      observe?.(trailing.block(Math.min(k + b, m), 0), k + b);
    }
    copyInto(A, W);
  });
  const exchanges = { rows: netExchanges(stages, m, steps) };
  return {
    exchanges,
    unpack<S>(U: Matrix<S>): LuFactors<S> {
      return new ReducedFactors(
        U,
        exchanges,
        stages.map((stage) => ({ ...stage, multipliers: inField(stage.multipliers, U.field) })),
      );
    },
  };
}
