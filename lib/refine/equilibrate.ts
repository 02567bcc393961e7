// Scaling by powers of two, which loses nothing.
import { isPositive, log2Abs, powerOfTwo } from "../field/scalars.ts";
import { setEntry } from "../kernels/view.ts";
import { type Matrix, tabulate } from "../matrix/matrix.ts";
import { maxAbs } from "../matrix/norms.ts";
import { divide, map } from "../matrix/operations.ts";
import { columnScales, exponentBelow, powerBelow } from "../matrix/scaling.ts";
import { scratchCopy, scratchZeros, withWorkspace } from "../matrix/scratch.ts";

/** The diagonals of R and S as columns, with S ≤ 1. */
export interface Scales<T> {
  readonly R: Matrix<T>;
  readonly S: Matrix<T>;
}

/** log₂‖A‖∞ of the original, which need not fit in the field, and the scales. */
export interface Equilibration<T> extends Scales<T> {
  readonly log2Norm: number;
  /** ‖R⁻¹ · A · S⁻¹‖∞ and the largest entry of that matrix, as logarithms. */
  readonly scaled: { readonly log2Norm: number; readonly log2Largest: number };
}

/** Rows to a largest entry in [1, 2), as in the first step of Higham and Mary's Algorithm 7.5. */
function rowScales<T>(A: Matrix<T>): Matrix<T> {
  return withWorkspace(() => {
    const largest = map(scratchZeros(A.field, A.rows, 1), "maxAbs", A);
    return tabulate(A.field, A.rows, 1, (i) => powerBelow(A.field, largest.get(i, 0)));
  });
}

/** The scales that keep A symmetric and bring its diagonal into [1, 4), if that is positive. */
export function symmetricScales<T>(A: Matrix<T>): Scales<T> | undefined {
  const { field, rows: n } = A, diagonal = Array.from({ length: n }, (_, i) => A.get(i, i));
  if (!diagonal.every((x) => isPositive(field, x))) return undefined;
  const halves = diagonal.map((x) => Math.floor(exponentBelow(field, x) / 2));
  const top = halves.reduce((a, b) => Math.max(a, b));
  const column = (shift: number): Matrix<T> =>
    tabulate(field, n, 1, (i) => powerOfTwo(field, halves[i] + shift));
  return { R: column(top), S: column(-top) };
}

/** Entries taken through all the steps at a time, so that they come from memory once. */
const PANEL_ENTRIES = 2 ** 15;

/**
 * Overwrites A with R⁻¹ · A · S⁻¹. Without given scales, it brings the largest entry of each row, and
 * then of each column, into [1, 2).
 */
export function equilibrate<T>(A: Matrix<T>, given?: Scales<T>): Equilibration<T> {
  const { field, rows: n } = A, width = Math.ceil(PANEL_ENTRIES / n);
  const R = given?.R ?? rowScales(A), S = given?.S ?? tabulate(field, n, 1, () => field.one);
  return withWorkspace(() => {
    const divisors = scratchCopy(R);
    const [before, after, largest] = [0, 1, 2].map(() => scratchZeros(field, n, 1));
    for (let j = 0; j < n; j += width) {
      const panel = A.block(0, j, n, Math.min(width, n - j)),
        scales = S.block(j, 0, panel.cols).transpose();
      map(before, "addAbs", map(panel, "div", divisors));
      if (!given) map(scales, "mul", columnScales(panel));
      map(after, "addAbs", map(panel, "div", scales));
      setEntry(largest, j, 0, maxAbs(panel));
    }
    const top = maxAbs(R), log2Max = (x: Matrix<T>): number => log2Abs(field, maxAbs(x));
    return {
      ...{ R, S },
      log2Norm: log2Max(map(before, "mul", divide(divisors, top))) + log2Abs(field, top),
      scaled: { log2Norm: log2Max(after), log2Largest: log2Max(largest) },
    };
  });
}
