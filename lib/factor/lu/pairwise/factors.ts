import {
  addProduct,
  fill,
  type Matrix,
  produced,
  scratchCopy,
  subtractProduct,
  swapRows,
  withWorkspace,
} from "../../../matrix/mod.ts";
import { substitute } from "../../triangular.ts";
import type { Exchanges } from "../eliminate.ts";
import { LuFactors } from "../factors.ts";
import { apply, exchange, type Node, partsOf, type Stage } from "./node.ts";

/** The outcome of `reduce`, as a solver. */
export class ReducedFactors<T> extends LuFactors<T> {
  readonly #U: Matrix<T>;
  readonly #exchanges: Exchanges;
  readonly #stages: readonly Stage<T>[];

  constructor(U: Matrix<T>, exchanges: Exchanges, stages: readonly Stage<T>[]) {
    super(U, exchanges);
    this.#U = U;
    this.#exchanges = exchanges;
    this.#stages = stages;
  }

  override solveInPlace(B: Matrix<T>, transposed: boolean): void {
    if (transposed) substitute(this.#U.transpose(), "lower", B);
    this.#each(transposed, (node, stage, room) => {
      if (!transposed) return apply(B, node, stage, room);
      const [B1, B2, L1, L2] = partsOf(B, node, stage.multipliers);
      subtractProduct(B1, L2.transpose(), B2);
      if (node.triangular) substitute(L1.transpose(), "upper", B1, true);
      exchange(B, node, stage.partners, room, true);
    });
    if (!transposed) substitute(this.#U, "upper", B);
  }

  /** Undoes every transformation on the first columns of the identity. */
  override lower(): Matrix<T> {
    const { field } = this, { rows } = this.#exchanges;
    return produced(field, this.#U.rows, rows.length, (L) => {
      fill(fill(L, field.zero).diagonal(), field.one);
      this.#each(true, (node, stage, room) => {
        const [B1, B2, L1, L2] = partsOf(L, node, stage.multipliers);
        addProduct(B2, L2, B1);
        for (let k = node.count - 2; node.triangular && k >= 0; k--) {
          addProduct(B1.block(k + 1, 0), L1.block(k + 1, k, node.count - k - 1, 1), B1.row(k));
        }
        exchange(L, node, stage.partners, room, true);
      });
      swapRows(L, rows);
    });
  }

  #each(backward: boolean, visit: (node: Node, stage: Stage<T>, room: Int32Array) => void): void {
    const room = new Int32Array(this.#U.rows);
    const ordered = <X>(list: readonly X[]): readonly X[] => backward ? [...list].reverse() : list;
    for (const stage of ordered(this.#stages)) {
      withWorkspace(() => {
        const staged = { ...stage, multipliers: scratchCopy(stage.multipliers) };
        for (const node of ordered(stage.nodes)) visit(node, staged, room);
      });
    }
  }
}
