// Right-looking LU and Cholesky on band storage, a panel at a time. Every entry takes its updates in
// the order of the steps, so a simulated field gives the values of the dense factorization.
import {
  allFinite,
  type Matrix,
  subtractLowerProduct,
  subtractProduct,
  swapRows,
} from "../../matrix/mod.ts";
import { choleskyInPlace } from "../cholesky/factor.ts";
import { OverflowError, overflowIn } from "../errors.ts";
import { eliminate } from "../lu/eliminate.ts";
import { pivotStrategy } from "../lu/pivoting.ts";
import { substitute } from "../triangular.ts";
import type { Envelope } from "./storage.ts";

/** Steps `start` up to `end`. Their columns of L stop at `bottom`, and their rows of U at `right`. */
export interface Panel {
  readonly start: number;
  readonly end: number;
  readonly bottom: number;
  readonly right: number;
  /** The row exchanges, counted from `start`, if any. They do not reach back into earlier panels. */
  readonly pivots?: Int32Array;
}

/** A panel's block on the diagonal of W, the one below it and the one beside it. */
export function blocksOf<T>(
  W: Matrix<T>,
  { start, end, bottom, right }: Panel,
): [Matrix<T>, Matrix<T>, Matrix<T>] {
  const size = end - start;
  return [
    W.block(start, start, size, size),
    W.block(end, start, bottom - end, size),
    W.block(start, end, size, right - end),
  ];
}

/** Overwrites the band of W with its LU factors, by partial pivoting. A zero pivot is passed over. */
export function bandLu<T>(W: Matrix<T>, width: number, { bottoms, rights }: Envelope): Panel[] {
  const panels: Panel[] = [], partial = pivotStrategy<T>("partial");
  const overflow = (k: number): Error => overflowIn(W.field, `The LU factors, near step ${k},`, k);
  for (let start = 0, right = 0; start < W.rows; start += width) {
    const end = Math.min(start + width, W.rows), bottom = bottoms[end - 1];
    const columns = W.block(start, start, bottom - start, end - start);
    let pivots: Int32Array;
    try {
      pivots = eliminate(columns, partial).rows;
    } catch (error) {
      throw error instanceof OverflowError ? overflow(start + (error.index ?? 0)) : error;
    }
    // U reaches only as far as the rows that have been pivots, which is often short of the band.
    right = Math.max(right, rights[start + Math.max(...pivots)]);
    const exchanges = pivots.some((row, k) => row !== k);
    const panel = { start, end, bottom, right, pivots: exchanges ? pivots : undefined };

    const [L11, L21, U12] = blocksOf(W, panel);
    if (exchanges) swapRows(W.block(start, end, bottom - start, right - end), pivots);
    substitute(L11, "lower", U12, true);
    if (!allFinite(columns) || !allFinite(U12)) throw overflow(start);
    subtractProduct(W.block(end, end, bottom - end, right - end), L21, U12);
    panels.push(panel);
  }
  return panels;
}

/** Overwrites the lower band of W with its Cholesky factor. */
export function bandCholesky<T>(W: Matrix<T>, width: number, { bottoms }: Envelope): Panel[] {
  const panels: Panel[] = [];
  for (let start = 0; start < W.rows; start += width) {
    const end = Math.min(start + width, W.rows), bottom = bottoms[end - 1];
    const panel = { start, end, bottom, right: bottom }, [L11, L21] = blocksOf(W, panel);
    choleskyInPlace(L11, start);
    substitute(L11, "lower", L21.transpose());
    subtractLowerProduct(W.block(end, end, bottom - end, bottom - end), L21, L21.transpose());
    panels.push(panel);
  }
  return panels;
}
