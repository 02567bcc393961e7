// Columns of locally maximal volume: Gu and Eisenstat, "Efficient algorithms for computing a strong
// rank-revealing QR factorization". With as many columns as rows it is the maxvol algorithm of
// Goreinov et al., "How to find a good submatrix".
import { applyReflectors, householderQr, pivotedQr, substitute } from "../../../factor/mod.ts";
import {
  addProduct,
  columnOf,
  columnsOf,
  fill,
  gather,
  largestEntry,
  map,
  Matrix,
  norm2,
  permutationOf,
  scratch,
  scratchCopy,
  scratchZeros,
  withWorkspace,
} from "../../../matrix/mod.ts";
import { log2Abs } from "../../../field/mod.ts";
import type { SwapRule } from "../options.ts";
import type { Effort } from "../result.ts";

/** A set of indices, with log₂ of its volume and of the gain that its best neighbour promises. */
export interface Neighbourhood<Set> {
  readonly volume: number;
  readonly gain: number;
  readonly next: Set;
}

/**
 * Moves from set to set while the gain is worth it. A move that rounding errors have promised in vain
 * is undone, and ends the climb, so that it cannot cycle.
 */
export function climb<Set>(
  start: Set,
  { gain, maxSteps }: SwapRule,
  survey: (set: Set) => Neighbourhood<Set>,
): Required<Pick<Effort, "swaps" | "capped">> & { readonly set: Set } {
  let set = start, here = survey(set), swaps = 0;
  for (; here.gain > Math.log2(gain); swaps++) {
    if (swaps === maxSteps) return { set, swaps, capped: true };
    const there = survey(here.next);
    if (!(there.volume > here.volume)) break;
    [set, here] = [here.next, there];
  }
  return { set, swaps, capped: false };
}

/** log₂ of the product of the diagonal. */
function log2Volume<T>(R: Matrix<T>): number {
  let sum = 0;
  for (let i = 0; i < Math.min(R.rows, R.cols); i++) sum += log2Abs(R.field, R.get(i, i));
  return sum;
}

/** Column j in place i multiplies the squared volume by (R₁₁⁻¹ · R₁₂)ᵢⱼ² + ‖R₁₁⁻¹(i, :)‖² ‖R₂₂(:, j)‖². */
function surveyColumns<T>(W: Matrix<T>, cols: number[]): Neighbourhood<number[]> {
  const { field } = W, k = cols.length;
  const chosen = gather(scratch(field, W.rows, k), W, cols), R = scratchCopy(W);
  applyReflectors(chosen, householderQr(chosen), R, true);
  const R11 = chosen.block(0, 0, k), gains = R.block(0, 0, k);
  substitute(R11, "upper", gains);
  map(gains, "mul", gains);
  if (k < W.rows) {
    const inverse = Matrix.identity(field, k);
    substitute(R11, "upper", inverse);
    const norms = (X: Matrix<T>): Matrix<T> => columnOf(field, columnsOf(X).map(norm2));
    const beside = scratchZeros(field, k, W.cols);
    addProduct(beside, norms(inverse.transpose()), norms(R.block(k, 0)).transpose());
    map(gains, "add", map(beside, "mul", beside));
  }
  for (const j of cols) fill(gains.column(j), field.zero);
  const { i, j, value } = largestEntry(gains);
  return { volume: log2Volume(R11), gain: log2Abs(field, value) / 2, next: cols.with(i, j) };
}

/** The first k pivots of a QR factorization. */
function pivotColumns<T>(W: Matrix<T>, k: number): number[] {
  const { pivots } = withWorkspace(() => pivotedQr(scratchCopy(W), { rank: k }));
  return permutationOf(pivots, W.cols).slice(0, k);
}

/** Swaps one of k ≥ 1 columns of W at a time, from `start` on, until no swap gains enough. */
export function swapColumns<T>(
  W: Matrix<T>,
  k: number,
  rule: SwapRule,
  start: number[] = pivotColumns(W, k),
): Effort & { readonly cols: number[]; readonly swaps: number } {
  const { set, ...effort } = climb(start, rule, (J) => withWorkspace(() => surveyColumns(W, J)));
  return { cols: set, ...effort };
}

/** The factor by which such columns may miss the best error of rank k, among n. */
export function strongFactor(k: number, n: number, { gain }: SwapRule): number {
  return Math.sqrt(1 + gain ** 2 * k * (n - k));
}
