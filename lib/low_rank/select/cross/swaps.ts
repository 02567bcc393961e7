// Crosses whose volume is raised by swaps.
import { substitute } from "../../../factor/mod.ts";
import { isZero, log2Abs } from "../../../field/mod.ts";
import {
  addProduct,
  columnsAt,
  copyInto,
  largestEntry,
  Matrix,
  rowsAt,
  scale,
  withWorkspace,
} from "../../../matrix/mod.ts";
import { climb, type Neighbourhood, swapColumns } from "../columns/volume.ts";
import type { SwapRule } from "../options.ts";
import type { Effort } from "../result.ts";
import { givenCross, type Indices, pivotInverse, pivotTriangles } from "./elimination.ts";

/**
 * Borders the cross with the largest entry e of its error. Entry (p, q) of e · Â⁻¹ is, but for its
 * sign, the factor by which the volume changes if Â loses its column p and its row q instead.
 */
function surveyBorder<T>(A: Matrix<T>, indices: Indices): Neighbourhood<Indices> {
  const { field } = A, k = indices.rows.length, cross = givenCross(A, indices);
  const { i, j, value } = largestEntry(cross.residual), { volume } = cross;
  if (cross.rows.length < k) return { volume: -Infinity, gain: -Infinity, next: indices };
  if (isZero(field, value)) return { volume, gain: -Infinity, next: indices };

  const [L, U] = pivotTriangles(cross);
  function bordered(triangle: Matrix<T>, row: Matrix<T>): Matrix<T> {
    const x = Matrix.zeros(field, k + 1, 1);
    substitute(triangle, "upper", copyInto(x.block(0, 0, k), row.transpose()));
    x.set(k, 0, field.one);
    return x;
  }
  const gains = Matrix.zeros(field, k + 1, k + 1);
  scale(copyInto(gains.block(0, 0, k, k), pivotInverse(cross)), value);
  const f = bordered(U, cross.right.row(j)), g = bordered(L.transpose(), cross.left.row(i));
  const best = largestEntry(addProduct(gains, f, g.transpose()));
  const swapped = (list: number[], out: number | undefined, index: number): number[] =>
    list.map((old) => old === out ? index : old);
  const rows = swapped(indices.rows, cross.rows.at(best.j), i);
  const cols = swapped(indices.cols, cross.cols.at(best.i), j);
  return { volume, gain: log2Abs(field, best.value), next: { rows, cols } };
}

/** Algorithm 3.3 of Cortinovis's thesis, which ends with no entry of the error above γ(k + 1)σₖ₊₁. */
export function swapBorders<T>(A: Matrix<T>, start: Indices, rule: SwapRule): Indices & Effort {
  const { set, ...effort } = climb(start, rule, (at) => withWorkspace(() => surveyBorder(A, at)));
  return { ...set, ...effort };
}

/** Maxvol on the rows of A(:, cols) and the columns of A(rows, :) in turn, until neither changes. */
export function swapInTurn<T>(A: Matrix<T>, start: Indices, rule: SwapRule): Indices & Effort {
  let { rows, cols } = start, swaps = 0;
  function improved(W: Matrix<T>, from: number[]): ReturnType<typeof swapColumns> {
    const run = swapColumns(W, from.length, { ...rule, maxSteps: rule.maxSteps - swaps }, from);
    swaps += run.swaps;
    return run;
  }
  for (;;) {
    const down = improved(columnsAt(A, cols).transpose(), rows);
    const across = improved(rowsAt(A, down.cols), cols);
    [rows, cols] = [down.cols, across.cols];
    if (across.swaps === 0) return { rows, cols, swaps, capped: down.capped || across.capped };
  }
}
