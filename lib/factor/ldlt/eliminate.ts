// Symmetric elimination in panels. Within a panel the Schur complement stands for A − L · Wᵀ, where
// W = L · D, and a column of it is formed only when the pivot rule asks for it.
import { type AnyField, isFiniteIn, isZero } from "../../field/mod.ts";
import {
  copyInto,
  entry,
  map,
  type Matrix,
  maxAbs,
  scratch,
  setEntry,
  subtractLowerProduct,
  subtractProduct,
  swapRows,
  withWorkspace,
} from "../../matrix/mod.ts";
import { BreakdownError, overflowIn } from "../errors.ts";
import { exchangeSymmetric } from "../symmetric_exchange.ts";
import { divideByPair } from "./pair.ts";
import type { Candidate, SymmetricPivotRule } from "./pivoting.ts";

/** Columns between two updates of the Schur complement, or one more if a 2×2 pivot ends them. */
const PANEL = 48;

/** The choices that `eliminateSymmetric` made. */
export interface SymmetricPivots {
  /** At step k, row and column k were exchanged with row and column `exchanges[k]`. */
  readonly exchanges: Int32Array;
  /** The first index of each 2×2 pivot. */
  readonly pairs: readonly number[];
}

/** The error for pivot k, which is zero above entries that are not. */
export function needsPivoting(field: AnyField, k: number): BreakdownError {
  return new BreakdownError(
    `Pivot ${k} of the LDLᵀ factorization is zero in ${field.name}, above entries that are ` +
      'not: use pivoting: "bunch-kaufman"',
    k,
  );
}

/**
 * Overwrites the lower triangle of A with L (whose ones are left out) and the diagonal of D, where
 * P · A · Pᵀ = L · D · Lᵀ. The other entry of a 2×2 pivot goes above the diagonal. The rest of the
 * upper triangle is neither read nor changed.
 *
 * @param first The index of A's first row in the matrix that the caller knows.
 */
export function eliminateSymmetric<T>(
  A: Matrix<T>,
  rule: SymmetricPivotRule,
  first = 0,
): SymmetricPivots {
  const { field, rows: n } = A, exchanges = new Int32Array(n), pairs: number[] = [];

  /** Column `index` of the Schur complement at step k, where W has the panel's finished columns. */
  function candidate(W: Matrix<T>, k: number, index: number): Candidate<T> {
    const j = k + index, values = scratch(field, n - k, 1);
    copyInto(values.block(0, 0, index), A.block(j, k, 1, index).transpose());
    copyInto(values.block(index, 0), A.block(j, j, n - j, 1));
    subtractProduct(values, A.block(k, k - W.cols, n - k, W.cols), W.row(j).transpose());
    return { index, values };
  }

  /** Turns the one or two columns of the Schur complement from k on into those of D and L. */
  function eliminate(k: number, columns: Matrix<T>): void {
    const size = columns.cols, E = A.block(k, k, size, size);
    const below = copyInto(A.block(k + size, k, n - k - size, size), columns.block(size, 0));
    copyInto(E.diagonal(), columns.diagonal());
    if (size === 2) {
      pairs.push(k);
      setEntry(E, 0, 1, entry(columns, 1, 0));
      setEntry(E, 1, 0, field.zero);
      divideByPair(below, E);
    } else if (!isZero(field, entry(E, 0, 0))) map(below, "div", E);
    else if (!isZero(field, maxAbs(below))) throw needsPivoting(field, first + k);
    if (!isFiniteIn(field, maxAbs(A.block(k, k, n - k, size)))) {
      throw overflowIn(field, `Column ${first + k} of the LDLᵀ factors`, first + k);
    }
  }

  /** Step k, after `done` columns of the panel. Returns the order of its pivot. */
  function step(W: Matrix<T>, k: number, done: number): number {
    const finished = W.block(0, 0, n, done), chosen = rule((j) => candidate(finished, k, j));
    const columns = W.block(k, done, n - k, chosen.length);
    chosen.forEach(({ index, values }, t) => {
      copyInto(columns.column(t), values);
      // The first exchange moves column 0 away.
      exchanges[k + t] = t === 1 && index === 0 ? exchanges[k] : k + index;
      exchangeSymmetric(A, exchanges, k + t);
    });
    swapRows(W.block(0, 0, n, done + chosen.length), exchanges, k, k + chosen.length);
    eliminate(k, columns);
    return chosen.length;
  }

  withWorkspace(() => {
    const W = scratch(field, n, Math.min(PANEL + 1, n));
    for (let k = 0; k < n;) {
      const start = k;
      while (k < Math.min(start + PANEL, n)) k += withWorkspace(() => step(W, k, k - start));
      const L = A.block(k, start, n - k, k - start);
      subtractLowerProduct(A.block(k, k), L, W.block(k, 0, n - k, k - start).transpose());
    }
  });
  return { exchanges, pairs };
}
