// LU with its trailing updates in mixed precision: section 7.3 of Higham and Mary, "Mixed precision
// algorithms in numerical linear algebra".
import type { Field } from "../../field/mod.ts";
import {
  allFinite,
  checkCount,
  map,
  plannedProduct,
  type ProductOptions,
  productPlan,
  withWorkspace,
} from "../../matrix/mod.ts";
import { OverflowError } from "../errors.ts";
import type { TrailingUpdate } from "./eliminate.ts";
import type { PivotStrategy } from "./strategy.ts";

/** The options of `matmul` for the trailing updates of {@linkcode lu}, and how often they come. */
export interface UpdateOptions extends ProductOptions {
  /** The columns that are eliminated between two updates. The default is 32. */
  readonly panel?: number;
}

/** Columns updated at a time, so that the product is still in the cache when it is subtracted. */
const BAND = 256;

/** The hook that the option `update` stands for. */
export function trailingUpdate<T>(
  field: Field<T>,
  options: UpdateOptions,
  strategy: PivotStrategy<T>,
): TrailingUpdate<T> {
  const plan = productPlan(field, options, "update", ["panel"]), { panel = 32 } = options;
  checkCount(panel, "panel", 1);
  if (strategy.width === Infinity) {
    throw new TypeError(
      "update needs pivots that are chosen within a panel, but this strategy searches the whole " +
        'Schur complement: use pivoting: "partial"',
    );
  }
  return {
    panel,
    subtract(C, L, U) {
      for (let j = 0; j < C.cols; j += BAND) {
        const width = Math.min(BAND, C.cols - j), band = U.block(0, j, U.rows, width);
        withWorkspace(() => {
          const product = plannedProduct(L, band, plan, field);
          if (!plan.scaling && !allFinite(product)) {
            const { name } = plan.low ?? plan.accumulate;
            throw new OverflowError(`A trailing update from ${name} overflowed: leave scaling on`);
          }
          map(C.block(0, j, C.rows, width), "sub", product);
        });
      }
    },
  };
}
