// Tournament pivoting: Algorithm 1 of Grigori, Demmel and Xiang, "CALU: a communication optimal LU
// factorization algorithm". Section 4 there describes batched pivoting.
import { isZero } from "../../../field/mod.ts";
import {
  argmax,
  copyInto,
  indicesFrom,
  type Matrix,
  maxAbs,
  permutationOf,
  scratch,
  scratchCopy,
  withWorkspace,
} from "../../../matrix/mod.ts";
import { BreakdownError } from "../../errors.ts";
import { eliminate } from "../eliminate.ts";
import { PARTIAL, type PivotChoice, type Strategy } from "../strategy.ts";
import { cut, nodesOf, type Tree } from "./tree.ts";

/** Chooses rows of a temporary stack of candidates, which it may overwrite. */
export type Match<T> = (stack: Matrix<T>) => number[];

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
export function pivotRows<T>(stack: Matrix<T>): number[] {
  const { rows } = eliminate(stack, PARTIAL);
  return permutationOf(rows, stack.rows).slice(0, rows.length);
}

/** As `pivotRows`, but a column of zeros takes no row, so a singular stack has fewer winners. */
function independentRows<T>(stack: Matrix<T>): number[] {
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
export function play<T>(panel: Matrix<T>, leaves: number, tree: Tree, match: Match<T>): number[] {
  const blocks = cut(panel.rows, panel.cols, leaves, tree), nodes = nodesOf(tree, blocks.length);
  const remaining = blocks.map(({ start, size }) => indicesFrom(start, size));
  for (const node of nodes) {
    const rows = ([] as number[]).concat(...node.map((leaf) => remaining[leaf]));
    remaining[node[0]] = withWorkspace(() => match(stackOf(panel, rows))).map((i) => rows[i]);
  }
  return remaining[nodes.at(-1)![0]];
}

/** @param fewer Whether a singular node forwards only independent rows. */
export function tournament<T>(
  width: number,
  leaves: number,
  tree: Tree,
  fewer: boolean,
): Strategy<T> {
  return {
    width,
    choose(panel) {
      const rows = fewer ? play(panel, leaves, tree, independentRows) : [];
      // If the panel itself is singular, its zero pivots need rows too.
      return { rows: rows.length === panel.cols ? rows : play(panel, leaves, tree, pivotRows) };
    },
  };
}

/** Takes all pivots from the one block whose smallest pivot is largest. */
export function batched<T>(width: number, leaves: number): Strategy<T> {
  return {
    width,
    choose(panel, step) {
      const { field } = panel, blocks = cut(panel.rows, panel.cols, leaves);
      const smaller = (a: T, b: T): T => field.compare(b, a) < 0 ? b : a;
      const best = blocks.map(({ start, size }) =>
        withWorkspace(() => {
          const block = scratchCopy(panel.block(start, 0, size)), rows = pivotRows(block);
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
