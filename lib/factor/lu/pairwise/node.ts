// The small transformations of which pairwise and parallel pivoting are made.
import { type Matrix, subtractProduct, swapRows } from "../../../matrix/mod.ts";
import { substitute } from "../../triangular.ts";
import type { Observer } from "../eliminate.ts";

/** A transformation of the `count` rows from `top`, which stay, and the `losers` rows from `bottom`. */
export interface Node {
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
export interface Stage<T> {
  readonly nodes: readonly Node[];
  /** For each row that stays in a node, the row with which it first changes places. */
  readonly partners: Int32Array;
  /** Each node's multipliers, laid out as `eliminate` leaves them. */
  readonly multipliers: Matrix<T>;
}

/** What a node works on in B, and with. */
export function partsOf<T>(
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

/** Does a node's exchanges in B, or undoes them. `room` has an entry for each row. */
export function exchange<T>(
  B: Matrix<T>,
  node: Node,
  partners: Int32Array,
  room: Int32Array,
  undo = false,
): void {
  const { top, count, at } = node;
  for (let t = 0; t < count; t++) room[top + t] = partners[at + t];
  if (!undo) swapRows(B, room, top, top + count);
  else for (let k = top + count - 1; k >= top; k--) swapRows(B, room, k, k + 1);
}

/** Transforms B as the node did its panel. With `observe` it goes one pivot at a time. */
export function apply<T>(
  B: Matrix<T>,
  node: Node,
  stage: Stage<T>,
  room: Int32Array,
  observe?: Observer<T>,
): void {
  exchange(B, node, stage.partners, room);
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
