// Gauss-Huard elimination: section 4 of Dekker, Hoffmann and Potma, "Stability of Gauss-Huard
// elimination for solving linear systems". Step k leaves the rows below k as they are.
// In the blocked form a panel of rows takes the place of a row, at the same count of operations.
import { isFiniteIn, isZero, log2Abs, topExponent } from "../../field/mod.ts";
import {
  argmax,
  divide,
  entry,
  map,
  type Matrix,
  scale,
  subtractProduct,
  swapRows,
  unswapRows,
} from "../../matrix/mod.ts";
import { checkNoOverflow, overflowIn, zeroPivot } from "../errors.ts";
import { EliminationFactors, type Job, type Unpack } from "../factors.ts";
import { LuFactors } from "../lu/factors.ts";

/** The rows of a panel, unless the caller says otherwise. */
const PANEL = 120;
/** A larger panel is itself reduced in panels of this many rows, which stay in the cache. */
const STRIP = 12;

/**
 * One step of the reduction. With a single row, the three kinds are the paper's A, B and C: clear the
 * rows to the left of the diagonal, make the pivot 1, and clear their columns above the diagonal.
 */
interface Step {
  readonly kind: "left" | "pivot" | "above";
  /** The rows from k to `end` are reduced, with the help of those from `first` to k. */
  readonly first: number;
  readonly k: number;
  readonly end: number;
}

/** The steps that reduce the rows from `first` to `last`, `width` at a time. */
function* stepsFor(first: number, last: number, width: number): Generator<Step> {
  for (let k = first; k < last; k += width) {
    const end = Math.min(k + width, last);
    if (k > first) yield { kind: "left", first, k, end };
    if (end - k === 1) yield { kind: "pivot", first, k, end };
    else yield* stepsFor(k, end, end - k > STRIP ? STRIP : 1);
    if (k > first) yield { kind: "above", first, k, end };
  }
}

/** Does a step that clears to the rows of B. What it clears stays in W, as the multipliers. */
function clear<T>(
  W: Matrix<T>,
  { kind, first, k, end }: Step,
  B: Matrix<T>,
  transposed = false,
): void {
  const done = B.block(first, 0, k - first), own = B.block(k, 0, end - k);
  const [target, source] = kind === "left" ? [own, done] : [done, own];
  const M = kind === "left"
    ? W.block(k, first, own.rows, done.rows)
    : W.block(first, k, done.rows, own.rows);
  if (transposed) subtractProduct(source, M.transpose(), target);
  else subtractProduct(target, M, source);
}

/** row ← row / pivot: by its reciprocal, as the paper counts, unless that would leave the range. */
function scaleRow<T>(row: Matrix<T>, pivot: T): void {
  const { field } = row, size = log2Abs(field, pivot);
  const fits = -size < topExponent(field) && -size >= Math.log2(field.smallestNormal ?? 0);
  if (fits) scale(row, field.div(field.one, pivot));
  else divide(row, pivot);
}

/** Overwrites W with the record of its reduction to I, in 2n³/3 − n²/2 + 5n/6 operations. */
export function gaussHuardInPlace<T>(
  W: Matrix<T>,
  { blockSize = PANEL }: { readonly blockSize?: number },
  { observe }: Job<T>,
): Unpack {
  const { field, rows: n } = W, exchanges = new Int32Array(n);
  const steps = [...stepsFor(0, n, blockSize)];

  function pivotOn(k: number): void {
    const row = W.block(k, k, 1);
    observe?.(row);
    exchanges[k] = k + argmax(row);
    const pivot = entry(swapRows(W.transpose(), exchanges, k, k + 1), k, k);
    if (!isFiniteIn(field, pivot)) throw overflowIn(field, `Pivot ${k} of Gauss-Huard`, k);
    if (isZero(field, pivot)) throw zeroPivot(field, k);
    scaleRow(row.block(0, 1), pivot);
  }

  for (const step of steps) {
    if (step.kind === "pivot") pivotOn(step.k);
    else clear(W, step, W.block(0, step.kind === "left" ? step.k : step.end));
  }
  checkNoOverflow(W, "the Gauss-Huard factors");

  return (packed) =>
    new EliminationFactors(packed, {
      solveInPlace(B, transposed) {
        if (transposed) swapRows(B, exchanges);
        for (const step of transposed ? steps.toReversed() : steps) {
          if (step.kind === "pivot") map(B.row(step.k), "div", packed.block(step.k, step.k, 1, 1));
          else clear(packed, step, B, transposed);
        }
        if (!transposed) unswapRows(B, exchanges);
      },
      determinant: () => new LuFactors(packed, { rows: exchanges }).determinant(),
    });
}
