// f of a banded matrix from f of its diagonal blocks, and a correction at each junction: Algorithms 7.2
// and 7.3 of Cortinovis, "Fast deterministic and randomized algorithms for low-rank approximation,
// matrix functions, and trace estimation". Here the tolerance is relative to the size of f.
import { keepTriangle, map, type Matrix, type SparseMatrix } from "../../matrix/mod.ts";
import { log2Max, noiseOf } from "../blocks.ts";
import type { DenseFunction } from "../dense/dense_function.ts";
import { inBlock } from "../divide/conquer.ts";
import { denseBlock } from "../divide/cut.ts";
import { bandwidthOf, fromRuns } from "./band.ts";

/** A term of the result: F, on the diagonal from (at, at). */
interface Piece<T> {
  readonly at: number;
  readonly F: Matrix<T>;
}

/** log₂ of the largest entry that is more than `width` away from the diagonal. */
function log2Outside<T>(F: Matrix<T>, width: number): number {
  const size = F.rows - width - 1;
  const corner = (X: Matrix<T>): number =>
    log2Max(keepTriangle(X.block(width + 1, 0, size, size).clone(), "lower"));
  return Math.max(corner(F), corner(F.transpose()));
}

function assembled<T>({ field, rows: n }: SparseMatrix<T>, pieces: Piece<T>[]): SparseMatrix<T> {
  const from = new Int32Array(n).fill(n), to = new Int32Array(n);
  for (const { at, F } of pieces) {
    for (let i = at; i < at + F.rows; i++) {
      from[i] = Math.min(from[i], at);
      to[i] = Math.max(to[i], at + F.rows);
    }
  }
  return fromRuns(field, from, to, (run) => {
    for (const { at, F } of pieces) {
      for (let i = 0; i < F.rows; i++) map(run(at + i, at, F.cols), "add", F.row(i));
    }
  });
}

/** f(A) on blocks of order `blockSize`, which grow as needed if a tolerance is given. */
export function splitFunction<T>(
  A: SparseMatrix<T>,
  f: DenseFunction<T>,
  blockSize: number,
  tolerance?: number,
): SparseMatrix<T> {
  const n = A.rows, b = bandwidthOf(A), fixed = tolerance === undefined;
  if (fixed && blockSize < Math.min(2 * b, n)) {
    throw new RangeError(
      `blockSize must be at least twice the bandwidth of A, which is ${b}, but it is ${blockSize}: ` +
        "raise it, or narrow the band with reverseCuthillMcKee",
    );
  }
  // A block must be able to show that f reaches further than half of it.
  const least = fixed ? blockSize : Math.max(blockSize, 4 * b);
  const floorOf = (F: Matrix<T>): number =>
    log2Max(F) + Math.log2(Math.max(tolerance!, noiseOf(A.field)));
  const on = (at: number, size: number): Matrix<T> =>
    inBlock(at, size, () => f.of(denseBlock(A, at, size)));

  const blocks: Piece<T>[] = [];
  for (let at = 0, s = least; at < n;) {
    const F = on(at, Math.min(s, n - at));
    if (fixed || b === 0 || at + s >= n || log2Outside(F, s >> 1) <= floorOf(F)) {
      blocks.push({ at, F });
      at += s;
      s = Math.max(s >> 1, least);
    } else s *= 2;
  }

  // Reconnecting the blocks from left to right is exact if each junction takes in all that lies to
  // its left, and the one block to its right. So those are the limits to which it may widen.
  function junction(before: Piece<T>, { at: h, F: { rows: next } }: Piece<T>): Piece<T> {
    let left = (before.F.rows + 1) >> 1, right = Math.min(next, Math.max(next, least) >> 1);
    for (;;) {
      const P = on(h - left, left + right), floor = fixed ? Infinity : floorOf(P);
      map(P.block(0, 0, left, left), "sub", on(h - left, left));
      map(P.block(left, left), "sub", on(h, right));
      const isOpen = (edge: number): boolean =>
        Math.max(log2Max(P.block(edge, 0, b)), log2Max(P.block(0, edge, P.rows, b))) > floor;
      const widenLeft = left < h && isOpen(0), widenRight = right < next && isOpen(P.rows - b);
      if (!widenLeft && !widenRight) return { at: h - left, F: P };
      if (widenLeft) left = Math.min(2 * left, h);
      if (widenRight) right = Math.min(2 * right, next);
    }
  }
  const junctions = b === 0 ? [] : blocks.slice(1).map((block, k) => junction(blocks[k], block));
  return assembled(A, [...blocks, ...junctions]);
}
