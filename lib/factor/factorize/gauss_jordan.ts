// Gauss-Jordan and Gauss-Huard elimination: sections 3 and 4 of Dekker, Hoffmann and Potma, "Stability
// of Gauss-Huard elimination for solving linear systems".

import { isFiniteIn, isZero, log2Abs, topExponent } from "../../field/mod.ts";
import {
  argmax,
  divide,
  entry,
  map,
  Matrix,
  reversed,
  scale,
  subtractProduct,
  swapRows,
  unswapRows,
} from "../../matrix/mod.ts";
import { checkNoOverflow, overflowIn, zeroPivot } from "../errors.ts";
import { EliminationFactors, type InPlaceContext, observeUpper, type Unpack } from "../factors.ts";
import { eliminate, LuFactors, pivotStrategy } from "../lu/lu.ts";
import type { Pivoting } from "../lu/pivoting.ts";
import type { Exchanges } from "../lu/strategies.ts";
import { substitute } from "../triangular.ts";

// Gauss-Jordan. Below the diagonal it is LU, and the rows above never affect a pivot. So they are
// cleared afterwards, each entry taking its terms in the textbook's order.

/** B ← (I − M) · B, where M is what lies above the diagonal. Row k of B is used before it changes. */
function subtractAbove<T>(M: Matrix<T>, B: Matrix<T>): void {
  const half = M.rows >> 1;
  if (half === 0) return;
  const top = B.block(0, 0, half), bottom = B.block(half, 0);
  subtractAbove(M.block(0, 0, half, half), top);
  subtractProduct(top, M.block(0, half, half), bottom);
  subtractAbove(M.block(half, half), bottom);
}

/** Replaces what lies above the diagonal of U by the multipliers that clear it. */
function clearAbove<T>(U: Matrix<T>): void {
  const half = U.rows >> 1;
  if (half === 0) return;
  const U11 = U.block(0, 0, half, half), U12 = U.block(0, half, half), U22 = U.block(half, half);
  clearAbove(U11);
  subtractAbove(U11, U12);
  substitute(U22.transpose(), "lower", U12.transpose());
  clearAbove(U22);
}

/** B ← A⁻¹ · B, or A⁻ᵀ · B. Column k of W has the pivot and the multipliers of step k. */
function solveWith<T>(
  W: Matrix<T>,
  { rows, cols }: Exchanges,
  B: Matrix<T>,
  transposed: boolean,
): void {
  if (transposed) {
    if (cols) swapRows(B, cols);
    map(B, "div", W.diagonal());
    // A lower triangle read backwards is an upper one.
    const backwards = new Matrix(reversed(W.transpose(), true, true));
    subtractAbove(backwards, new Matrix(reversed(B, true, false)));
    substitute(W.transpose(), "upper", B, true);
    unswapRows(B, rows);
  } else {
    substitute(W, "lower", swapRows(B, rows), true);
    subtractAbove(W, B);
    map(B, "div", W.diagonal());
    if (cols) unswapRows(B, cols);
  }
}

/** Overwrites W with the record of its reduction to a diagonal matrix, in n³ operations. */
export function gaussJordanInPlace<T>(
  W: Matrix<T>,
  { pivoting = "partial" }: { readonly pivoting?: Pivoting<T> },
  { observe }: InPlaceContext<T>,
): Unpack {
  const exchanges = eliminate(W, pivotStrategy(pivoting));
  new LuFactors(checkNoOverflow(W, "the Gauss-Jordan factors"), exchanges).checkInvertible();
  observeUpper(W, observe);
  clearAbove(W);
  checkNoOverflow(W, "the Gauss-Jordan factors");
  return (packed) =>
    new EliminationFactors(packed, {
      solveInPlace: (B, transposed) => solveWith(packed, exchanges, B, transposed),
      determinant: () => new LuFactors(packed, exchanges).determinant(),
    });
}

// Gauss-Huard. Step k leaves the rows below k as they are. In the blocked form a panel of rows takes
// the place of a row, at the same count of operations.

/** The rows of a panel, unless the caller says otherwise. */
const PANEL = 120;

/** A larger panel is itself reduced in panels of this many rows, which stay in the cache. */
const STRIP = 12;

/**
 * One step of the reduction. With a single row, the three kinds are the paper's A, B and C: clear the
 * rows to the left of the diagonal, make the pivot 1, and clear their columns above the diagonal.
 */
interface HuardStep {
  readonly kind: "left" | "pivot" | "above";
  /** The rows from k to `end` are reduced, with the help of those from `first` to k. */
  readonly first: number;
  readonly k: number;
  readonly end: number;
}

/** The steps that reduce the rows from `first` to `last`, `width` at a time. */
function* stepsFor(first: number, last: number, width: number): Generator<HuardStep> {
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
  { kind, first, k, end }: HuardStep,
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
  { observe }: InPlaceContext<T>,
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
