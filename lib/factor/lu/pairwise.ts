// Elimination by a reduction tree whose nodes eliminate their losers at once: block pairwise and block
// parallel pivoting, from section 4 of Grigori, Demmel and Xiang, "CALU: a communication optimal LU
// factorization algorithm", and their rank revealing forms, from section 5 of Khabou, Demmel, Grigori
// and Gu. The result is U and a long product of small transformations, not one triangular L.

import type { Field } from "../../field/mod.ts";
import {
  addProduct,
  copyInto,
  fill,
  indicesFrom,
  keepTriangle,
  type Matrix,
  permutationOf,
  produced,
  scratch,
  scratchCopy,
  subtractProduct,
  swapRows,
  withWorkspace,
} from "../../matrix/mod.ts";
import { checkNoOverflow } from "../errors.ts";
import { inField } from "../factors.ts";
import { substitute } from "../triangular.ts";
import {
  type Eliminate,
  type Exchanges,
  type Observer,
  PARTIAL,
  type ProductForm,
  recordExchanges,
} from "./strategies.ts";
import { cutRows, nodesByHalves, nodesOf, stackOf, strongQr } from "./tournament.ts";

/** The parameters of pairwise or parallel pivoting. */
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

/** A transformation of the `count` rows from `top`, which stay, and the `losers` rows from `bottom`. */
interface Node {
  readonly top: number;
  readonly count: number;
  readonly bottom: number;
  readonly losers: number;
  /** Its first row in the panel's tables. */
  readonly at: number;
  /** Whether the rows that stay eliminate each other too. */
  readonly triangular: boolean;
}

/** The transformations of one panel. */
interface Stage<T> {
  readonly nodes: readonly Node[];
  /** For each row that stays in a node, the row with which it first changes places. */
  readonly partners: Int32Array;
  /** Each node's multipliers, laid out as `eliminate` leaves them. */
  readonly multipliers: Matrix<T>;
}

/** The two blocks of rows of B that a node transforms, and its two blocks of multipliers. */
function partsOf<T>(
  B: Matrix<T>,
  { top, count, bottom, losers, at }: Node,
  multipliers: Matrix<T>,
): Matrix<T>[] {
  return [
    B.block(top, 0, count),
    B.block(bottom, 0, losers),
    multipliers.block(at, 0, count, count),
    multipliers.block(at + count, 0, losers, count),
  ];
}

/** Does a node's exchanges in B, or undoes them. `buffer` has an entry for each row. */
function exchangeRows<T>(
  B: Matrix<T>,
  node: Node,
  partners: Int32Array,
  buffer: Int32Array,
  undo = false,
): void {
  const { top, count, at } = node;
  for (let t = 0; t < count; t++) buffer[top + t] = partners[at + t];
  if (!undo) swapRows(B, buffer, top, top + count);
  else for (let k = top + count - 1; k >= top; k--) swapRows(B, buffer, k, k + 1);
}

/** Transforms B as the node did its panel. With `observe` it goes one pivot at a time. */
function applyNode<T>(
  B: Matrix<T>,
  node: Node,
  stage: Stage<T>,
  buffer: Int32Array,
  observe?: Observer<T>,
): void {
  exchangeRows(B, node, stage.partners, buffer);
  const [B1, B2, L1, L2] = partsOf(B, node, stage.multipliers), { count, triangular } = node;
  if (!observe || !triangular) {
    if (triangular && count > 1) substitute(L1, "lower", B1, true);
    subtractProduct(B2, L2, B1);
    return observe?.(B2);
  }
  for (let k = 0; k < count; k++) {
    observe(subtractProduct(B1.block(k + 1, 0), L1.block(k + 1, k, count - k - 1, 1), B1.row(k)));
    observe(subtractProduct(B2, L2.column(k), B1.row(k)));
  }
}

/** The nodes of the panel of b columns that starts at row k. */
function panelNodes(
  m: number,
  k: number,
  b: number,
  { leaves, tree, tau }: Reduction,
): { nodes: Node[]; rows: number } {
  const blocks = cutRows(m - k, b, leaves),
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
  eliminate: Eliminate,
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
      const { order, multipliers } = strongQr(stack, tau!),
        places = indicesFrom(0, stack.rows);
      recordExchanges(pivots, 0, order.slice(0, count));
      copyInto(upper, swapRows(stack, pivots).block(0, 0, count));
      // Exchanging the winners alone leaves the losers in another order than `strongQr` has them in.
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
  const order = indicesFrom(0, m), rows = new Int32Array(steps);
  for (const { nodes, partners } of stages) {
    for (const { top, count, at } of nodes) {
      for (let t = 0; t < count; t++) {
        const other = partners[at + t];
        [order[top + t], order[other]] = [order[other], order[top + t]];
      }
    }
  }
  recordExchanges(rows, 0, order.slice(0, steps));
  return rows;
}

/** Overwrites A with U. The multipliers do not fit below it, and are kept apart. */
export function reduce<T>(
  A: Matrix<T>,
  method: Reduction,
  eliminate: Eliminate,
  observe?: Observer<T>,
): Exchanges {
  const { field, rows: m, cols: n } = A, steps = Math.min(m, n), stages: Stage<T>[] = [];
  withWorkspace(() => {
    // The nodes work on a few long rows, so those are laid out in succession.
    const W = scratchCopy(A.transpose()).transpose(), buffer = new Int32Array(m);
    for (let k = 0; k < steps; k += method.width) {
      const b = Math.min(method.width, n - k), { nodes, rows } = panelNodes(m, k, b, method);
      const panel = W.block(0, k, m, b), trailing = W.block(0, k + b);
      withWorkspace(() => {
        const stage = {
          nodes,
          partners: new Int32Array(rows),
          multipliers: scratch(field, rows, b),
        };
        for (const node of nodes) {
          factorNode(panel, node, stage, eliminate, method.tau, observe);
          applyNode(trailing, node, stage, buffer, observe);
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
  const rows = netExchanges(stages, m, steps);
  function productForm<S>(field: Field<S>): ProductForm<S> {
    const converted = stages.map((stage) => ({
      ...stage,
      multipliers: inField(stage.multipliers, field),
    }));
    return transformations(field, m, rows, converted);
  }
  return { rows, productForm };
}

/**
 * The L of a matrix of m rows, as the transformations that `reduce` applied. `rows` has the net
 * exchange of each step.
 */
function transformations<T>(
  field: Field<T>,
  m: number,
  rows: Int32Array,
  stages: readonly Stage<T>[],
): ProductForm<T> {
  function each(
    backward: boolean,
    visit: (node: Node, stage: Stage<T>, buffer: Int32Array) => void,
  ): void {
    const buffer = new Int32Array(m);
    const ordered = <X>(list: readonly X[]): readonly X[] => backward ? [...list].reverse() : list;
    for (const stage of ordered(stages)) {
      withWorkspace(() => {
        const staged = { ...stage, multipliers: scratchCopy(stage.multipliers) };
        for (const node of ordered(stage.nodes)) visit(node, staged, buffer);
      });
    }
  }

  return {
    solveInPlace(U: Matrix<T>, B: Matrix<T>, transposed: boolean): void {
      if (transposed) substitute(U.transpose(), "lower", B);
      each(transposed, (node, stage, buffer) => {
        if (!transposed) return applyNode(B, node, stage, buffer);
        const [B1, B2, L1, L2] = partsOf(B, node, stage.multipliers);
        subtractProduct(B1, L2.transpose(), B2);
        if (node.triangular) substitute(L1.transpose(), "upper", B1, true);
        exchangeRows(B, node, stage.partners, buffer, true);
      });
      if (!transposed) substitute(U, "upper", B);
    },

    /** Undoes every transformation on the first columns of the identity. */
    lower(): Matrix<T> {
      return produced(field, m, rows.length, (L) => {
        fill(fill(L, field.zero).diagonal(), field.one);
        each(true, (node, stage, buffer) => {
          const [B1, B2, L1, L2] = partsOf(L, node, stage.multipliers);
          addProduct(B2, L2, B1);
          for (let k = node.count - 2; node.triangular && k >= 0; k--) {
            addProduct(B1.block(k + 1, 0), L1.block(k + 1, k, node.count - k - 1, 1), B1.row(k));
          }
          exchangeRows(L, node, stage.partners, buffer, true);
        });
        swapRows(L, rows);
      });
    },
  };
}
