import { argmax, type Matrix } from "../../matrix/mod.ts";

/** The next pivots, in order, as indices into the active part that the strategy was shown. */
export interface PivotChoice {
  /** One or more distinct rows. */
  readonly rows: readonly number[];
  /** A distinct column for each row. Leave it out to take the columns in their order. */
  readonly cols?: readonly number[];
}

/**
 * A rule for choosing the pivots of `lu`.
 *
 * @example Complete pivoting, by hand
 * ```ts
 * import { fp64, lu, Matrix, type PivotStrategy } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const complete: PivotStrategy<number> = {
 *   width: Infinity,
 *   choose(active) {
 *     const sizes = active.toArray().flat().map(Math.abs);
 *     const place = sizes.indexOf(Math.max(...sizes));
 *     return { rows: [Math.floor(place / active.cols)], cols: [place % active.cols] };
 *   },
 * };
 * assertEquals(lu(Matrix.from(fp64, [[1, 2], [3, 4]]), { pivoting: complete }).U.get(0, 0), 4);
 * ```
 */
export interface PivotStrategy<T> {
  /**
   * The columns are cut into panels this wide, and the strategy sees the rest of the current panel:
   * 1 for partial pivoting, `Infinity` for the whole Schur complement. Narrow panels are faster.
   */
  readonly width: number;
  /**
   * Chooses one or more pivots. It is asked again once those are used, or as soon as one after the
   * first turns out to be zero. If one is a mere rounding error, it is also asked again in place
   * of any later step with a multiplier above 4.
   *
   * @param active The Schur complement's columns in the current panel. It is a copy, which may
   * be changed or kept.
   * @param step How many pivots came before.
   */
  choose(active: Matrix<T>, step: number): PivotChoice;
}

/** What a named strategy may have to tell when it is done. */
export interface PivotSummary {
  readonly exchanges?: { local: number; betweenOwners: number; byLevel: number[] };
  readonly completeFrom?: number;
}

/** A strategy that serves one factorization. */
export interface Strategy<T> extends PivotStrategy<T> {
  summary?(): PivotSummary;
}

/** Partial pivoting. Ties go to the first row. */
export const PARTIAL = {
  width: 1,
  choose: <T>(column: Matrix<T>): PivotChoice => ({ rows: [argmax(column)] }),
} as const;

function checkIndices(indices: readonly number[], count: number, size: number, what: string): void {
  const valid = Array.isArray(indices) && indices.length === count && count > 0 &&
    new Set(indices).size === count &&
    indices.every((i) => Number.isInteger(i) && i >= 0 && i < size);
  if (!valid) {
    throw new RangeError(
      `The pivoting strategy chose the ${what} ${JSON.stringify(indices)}, but it must give ` +
        `distinct integers below ${size}, one for each pivot and at least one`,
    );
  }
}

/** A user's strategy, with its answers checked before they reach the unchecked kernels. */
export function guarded<T>(strategy: PivotStrategy<T>): PivotStrategy<T> {
  const { width } = strategy;
  if (!(width >= 1) || width !== Math.floor(width)) {
    throw new RangeError(`A pivoting strategy's width is an integer from 1 up, but it is ${width}`);
  }
  if (typeof strategy.choose !== "function") {
    throw new TypeError("A pivoting strategy's choose must be a function that returns { rows }");
  }
  return {
    width,
    choose(active, step) {
      const { rows, cols } = strategy.choose(active.clone(), step) ?? {};
      checkIndices(rows, rows?.length, active.rows, "rows");
      if (cols) checkIndices(cols, rows.length, active.cols, "columns");
      return { rows: rows.slice(0, active.cols), cols };
    },
  };
}
