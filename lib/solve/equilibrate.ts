// Equilibration of a dense matrix, in place.
import { isPositive } from "../field/mod.ts";
import {
  columnScales,
  map,
  type Matrix,
  maxAbs,
  scratchCopy,
  scratchZeros,
  setEntry,
  type Stored,
  tabulate,
  withWorkspace,
} from "../matrix/mod.ts";
import {
  type Equilibration,
  equilibration,
  ones,
  powersBelow,
  rootScales,
  type Scales,
} from "./system/scales.ts";

/** Entries taken through several steps at a time, so that they come from memory once. */
const PANEL_ENTRIES = 2 ** 15;

/** Visits A in panels of columns. Temporary matrices last for one visit. */
export function inPanels<T>(A: Matrix<T>, visit: (panel: Matrix<T>, first: number) => void): void {
  const { rows, cols } = A, width = Math.ceil(PANEL_ENTRIES / rows);
  for (let j = 0; j < cols && rows > 0; j += width) {
    withWorkspace(() => visit(A.block(0, j, rows, Math.min(width, cols - j)), j));
  }
}

/** The largest |aᵢⱼ| of each row, as a column. */
export function rowMaxima<T>(A: Matrix<T>): Matrix<T> {
  return withWorkspace(() => map(scratchZeros(A.field, A.rows, 1), "maxAbs", A).clone());
}

/** The diagonal of a square A, as a new column. */
export function diagonalOf<T>(A: Stored<T>): Matrix<T> {
  return tabulate(A.field, A.rows, 1, (i) => A.get(i, i));
}

/** The scales that keep A symmetric and bring its diagonal into [1, 4), if that is positive. */
export function symmetricScales<T>(A: Stored<T>): Scales<T> | undefined {
  for (let i = 0; i < A.rows; i++) if (!isPositive(A.field, A.get(i, i))) return undefined;
  return rootScales(diagonalOf(A));
}

/**
 * Overwrites A with R⁻¹ · A · S⁻¹. Without given scales, it brings the largest entry of each row, and
 * then of each column, into [1, 2), as in the first step of Higham and Mary's Algorithm 7.5.
 */
export function equilibrate<T>(A: Matrix<T>, given?: Scales<T>): Equilibration<T> {
  const { field, rows: n } = A;
  const { R, S } = given ?? { R: powersBelow(rowMaxima(A)), S: ones(field, n) };
  return withWorkspace(() => {
    const divisors = scratchCopy(R);
    const [before, after, largest] = [0, 1, 2].map(() => scratchZeros(field, n, 1));
    inPanels(A, (panel, j) => {
      const scales = S.block(j, 0, panel.cols).transpose();
      map(before, "addAbs", map(panel, "div", divisors));
      if (!given) map(scales, "mul", columnScales(panel));
      map(after, "addAbs", map(panel, "div", scales));
      setEntry(largest, j, 0, maxAbs(panel));
    });
    return equilibration({ R, S }, { before, after }, largest);
  });
}
