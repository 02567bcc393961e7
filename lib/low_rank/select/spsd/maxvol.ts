// Principal submatrices of locally maximal volume, or ratio of volumes: Algorithm 3 of Massei, "Some
// algorithms for maximum volume and cross approximation of symmetric semidefinite matrices".
import {
  addProduct,
  columnOf,
  copyInto,
  divide,
  largestEntry,
  map,
  type Matrix,
  scratch,
  scratchCopy,
  subtractProduct,
  withWorkspace,
} from "../../../matrix/mod.ts";
import { substitute } from "../../../factor/mod.ts";
import { isPositive, log2Abs } from "../../../field/mod.ts";
import { pivotInverse, pivotTriangles } from "../cross/elimination.ts";
import type { SwapRule } from "../options.ts";
import type { Effort } from "../result.ts";
import { type DiagonalElimination, type DiagonalSource, givenDiagonal } from "./diagonal.ts";

/** D = A(J, J)⁻¹, F = A(:, J) · D, and the diagonal d of the residual. They live in the workspace. */
class Interpolation<T> {
  readonly #source: DiagonalSource<T>;
  readonly #D: Matrix<T>;
  readonly #F: Matrix<T>;
  readonly #d: Matrix<T>;

  /** Takes over the memory of `run`, whose own order of the indices is kept. */
  constructor(run: DiagonalElimination<T>, readonly J: number[]) {
    const [, U] = pivotTriangles(run);
    this.#source = run.source;
    this.#D = scratchCopy(pivotInverse(run));
    this.#d = run.diagonal;
    this.#F = run.left;
    substitute(U, "upper", this.#F.transpose());
  }

  /** With h in place of j, the volume changes by Dᵢᵢ · d_h + F_hᵢ², where J[i] is j. */
  gainsWithout(j: number, gains: Matrix<T>): Matrix<T> {
    const i = this.J.indexOf(j), f = this.#F.column(i);
    return addProduct(map(copyInto(gains, f), "mul", f), this.#d, this.#D.block(i, i, 1, 1));
  }

  /**
   * Puts h in place of j, in O(kn). The paper's Woodbury update of rank 2 is taken as two of rank 1,
   * which need no Cholesky factor. Returns false if rounding errors have spoilt it.
   */
  swap(j: number, h: number): boolean {
    const source = this.#source, { field, n } = source, D = this.#D, F = this.#F, d = this.#d;
    const { J } = this, i = J.indexOf(j);
    return withWorkspace(() => {
      const delta = scratchCopy(D.column(i)), share = divide(scratchCopy(delta), D.get(i, i));
      const phi = scratchCopy(F.column(i));
      map(d, "add", map(divide(scratchCopy(phi), D.get(i, i)), "mul", phi));
      subtractProduct(D, delta, share.transpose());
      subtractProduct(F, phi, share.transpose());

      const s = source.scaled(source.entries.readColumn(scratch(field, n, 1), h));
      const pivot = subtractProduct(s, F, columnOf(field, J.map((p) => s.get(p, 0)))).get(h, 0);
      if (!isPositive(field, pivot)) return false;
      const f = scratchCopy(F.row(h).transpose()), w = divide(scratchCopy(s), pivot);
      f.set(i, 0, field.neg(field.one));
      addProduct(D, divide(scratchCopy(f), pivot), f.transpose());
      subtractProduct(F, w, f.transpose());
      map(d, "sub", map(s, "mul", w));
      J[i] = h;
      return true;
    });
  }
}

/** The swap with the largest gain of the first matrix over that of the second, if there is one. */
function bestSwap<T>(
  [top, bottom]: Interpolation<T>[],
  { field, n }: DiagonalSource<T>,
): { j: number; h: number; gain: number } {
  return withWorkspace(() => {
    const gains = scratch(field, n, 1), below = scratch(field, n, 1);
    const swaps = top.J.map((j) => {
      top.gainsWithout(j, gains);
      if (bottom) map(gains, "div", bottom.gainsWithout(j, below));
      for (const chosen of top.J) gains.set(chosen, 0, field.zero);
      const { i: h, value } = largestEntry(gains);
      return { j, h, gain: log2Abs(field, value) };
    });
    return swaps.reduce((best, swap) => swap.gain > best.gain ? swap : best);
  });
}

/** What follows from one fresh factorization at J: log₂ of its volume, and up to `most` swaps. */
function round<T>(sources: DiagonalSource<T>[], J: number[], gain: number, most: number) {
  const runs = sources.map((source) => givenDiagonal(source, J));
  const singular = runs.some((run) => run.rows.length < J.length);
  if (singular) return { volume: -Infinity, due: false, next: J, swaps: 0 };
  const states = runs.map((run) => new Interpolation(run, [...run.rows]));
  let best = bestSwap(states, sources[0]), next = J, swaps = 0;
  const due = best.gain > Math.log2(gain);
  while (swaps < most && best.gain > Math.log2(gain)) {
    const { j, h } = best;
    next = next.with(next.indexOf(j), h);
    if (++swaps === most || !states.every((state) => state.swap(j, h))) break;
    best = bestSwap(states, sources[0]);
  }
  return { volume: runs[0].volume - (runs[1]?.volume ?? 0), due, next, swaps };
}

/**
 * Swaps indices until none gains enough in the first source, over the second if there is one. With
 * `update`, a fresh factorization comes only after k swaps and at the end, where it has the last word.
 */
export function swapDiagonal<T>(
  sources: DiagonalSource<T>[],
  start: number[],
  { gain, maxSteps }: SwapRule,
  update: boolean,
): Effort & { readonly indices: number[] } {
  let indices = start, swaps = 0, stride = update ? start.length : 1;
  const from = (J: number[], done: number): ReturnType<typeof round> =>
    withWorkspace(() => round(sources, J, gain, Math.min(stride, maxSteps - done)));
  for (let here = from(indices, 0); here.due;) {
    if (swaps === maxSteps) return { indices, swaps, capped: true };
    const there = from(here.next, swaps + here.swaps);
    if (there.volume > here.volume) [indices, swaps, here] = [here.next, swaps + here.swaps, there];
    else if (here.swaps === 1) break;
    else {
      // The updates have lost their digits, as they do where A(J, J) is nearly singular.
      stride = 1;
      here = from(indices, swaps);
    }
  }
  return { indices, swaps };
}
