// LDLᵀ by tiles: Algorithm 2.2.1 of Baboulin, "Fast and reliable solutions for numerical linear
// algebra solvers in high-performance computing". A pivot never leaves its diagonal tile.
import { isZero } from "../../field/mod.ts";
import {
  map,
  type Matrix,
  maxAbs,
  scratchCopy,
  subtractLowerProduct,
  swapRows,
  withWorkspace,
} from "../../matrix/mod.ts";
import { substitute } from "../triangular.ts";
import { eliminateSymmetric, needsPivoting, type SymmetricPivots } from "./eliminate.ts";
import { divideByPair } from "./pair.ts";
import type { SymmetricPivotRule } from "./pivoting.ts";

/** X ← X · D⁻¹ for the D of a factored tile, whose first index in the whole matrix is `first`. */
function divideByPivots<T>(
  X: Matrix<T>,
  tile: Matrix<T>,
  pairs: readonly number[],
  first: number,
): void {
  const { field } = X;
  for (let k = 0; k < tile.rows; k++) {
    if (pairs.includes(k)) {
      divideByPair(X.block(0, k, X.rows, 2), tile.block(k, k, 2, 2));
      k++;
    } else if (!isZero(field, tile.get(k, k))) map(X.column(k), "div", tile.block(k, k, 1, 1));
    else if (!isZero(field, maxAbs(X.column(k)))) throw needsPivoting(field, first + k);
  }
}

/** As `eliminateSymmetric`, with the rule applied to one diagonal tile of order `size` at a time. */
export function eliminateByTiles<T>(
  A: Matrix<T>,
  rule: SymmetricPivotRule,
  size: number,
): SymmetricPivots {
  const n = A.rows, exchanges = new Int32Array(n), pairs: number[] = [];
  for (let k = 0; k < n; k += size) {
    const width = Math.min(size, n - k), end = k + width;
    const tile = A.block(k, k, width, width), below = A.block(end, k, n - end, width);
    const own = eliminateSymmetric(tile, rule, k);
    exchanges.set(own.exchanges.map((i) => k + i), k);
    pairs.push(...own.pairs.map((i) => k + i));
    swapRows(A.block(k, 0, width, k), own.exchanges);
    if (end === n) break;

    substitute(tile, "lower", swapRows(below.transpose(), own.exchanges), true);
    withWorkspace(() => {
      const LD = scratchCopy(below);
      divideByPivots(below, tile, own.pairs, k);
      subtractLowerProduct(A.block(end, end), below, LD.transpose());
    });
  }
  return { exchanges, pairs };
}
