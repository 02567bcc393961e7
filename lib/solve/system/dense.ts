import { type AnyField, isZero } from "../../field/mod.ts";
import { addProduct, copyInto, map, maxAbs, mixedProduct, scratchCopy } from "../../matrix/mod.ts";
import type { AnyMatrix } from "../../refinement/mod.ts";
import { equilibrate, inPanels, rowMaxima } from "../equilibrate.ts";
import type { Coefficients } from "./coefficients.ts";
import type { Equilibration, Scales } from "./scales.ts";

const isBlank = (x: AnyMatrix): boolean =>
  isZero(x.field, x.get(0, 0)) && isZero(x.field, maxAbs(x));

/** The coefficients of a dense matrix. */
export class DenseCoefficients implements Coefficients {
  readonly stored: AnyMatrix;
  readonly terms: number;
  readonly effort: number;
  #scaled = false;

  constructor(readonly original: AnyMatrix, carrier: AnyField) {
    this.stored = scratchCopy(original, carrier);
    this.terms = this.effort = original.rows;
  }

  multiply(C: AnyMatrix, X: AnyMatrix, sign: 1 | -1, transposed = false): AnyMatrix {
    return mixedProduct(C, transposed ? this.stored.transpose() : this.stored, X, sign);
  }

  addAbsProduct(C: AnyMatrix, X: AnyMatrix): void {
    inPanels(
      this.stored,
      (panel, j) => addProduct(C, map(scratchCopy(panel), "abs", panel), X.block(j, 0, panel.cols)),
    );
  }

  rowMaxima(): AnyMatrix {
    return rowMaxima(this.stored);
  }

  equilibrate(given?: Scales<unknown>): Equilibration<unknown> {
    if (this.#scaled) copyInto(this.stored, this.original);
    this.#scaled = true;
    return equilibrate(this.stored, given);
  }

  lostColumn(j: number): boolean {
    return isBlank(this.stored.column(j)) && !isBlank(this.original.column(j));
  }
}
