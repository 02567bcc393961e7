// Splits a graph into two parts of nearly equal size with few edges between them.
import { placesIn, reverseCuthillMcKee } from "../../factor/mod.ts";
import type { SparseMatrix } from "../../matrix/mod.ts";

/** A part may exceed half of the nodes by this share of it. */
const IMBALANCE = 0.1;
/** A pass ends after this many moves that found no better cut. */
const PATIENCE = 200;

type Graph = Pick<SparseMatrix<unknown>, "rows" | "starts" | "columns">;

/** The number of leading nodes in `order`, at least `least` from each end, that the fewest edges leave. */
function bestPrefix({ rows: n, starts, columns }: Graph, order: number[], least: number): number {
  const places = placesIn(order);
  let best = least, fewest = Infinity;
  for (let k = 1, edges = 0; k <= n - least; k++) {
    const node = order[k - 1];
    for (let p = starts[node]; p < starts[node + 1]; p++) {
      edges += Math.sign(places[columns[p]] - k + 1);
    }
    if (k >= least && edges < fewest) [best, fewest] = [k, edges];
  }
  return best;
}

/**
 * One pass of Fiduccia and Mattheyses, "A linear-time heuristic for improving network partitions":
 * move the best node again and again, each at most once, and go back to the best cut seen. Says
 * whether it is better than the first.
 */
function improve({ rows: n, starts, columns }: Graph, sides: Uint8Array, least: number): boolean {
  const gains = new Int32Array(n), moved = new Uint8Array(n), sizes = [0, 0];
  const border = new Set<number>(), moves: number[] = [];
  for (let node = 0; node < n; node++) {
    sizes[sides[node]]++;
    for (const other of columns.subarray(starts[node], starts[node + 1])) {
      if (sides[other] !== sides[node]) border.add(node);
      if (other !== node) gains[node] += sides[other] === sides[node] ? -1 : 1;
    }
  }
  let saved = 0, most = 0, kept = 0;
  while (moves.length < kept + PATIENCE) {
    let best = -1;
    // Ties go to the node that joined the border last, which moves whole clusters.
    for (const node of border) {
      if (sizes[sides[node]] > least && (best < 0 || gains[node] >= gains[best])) best = node;
    }
    if (best < 0) break;
    sizes[sides[best]]--;
    sizes[sides[best] ^= 1]++;
    moved[best] = 1;
    border.delete(best);
    moves.push(best);
    if ((saved += gains[best]) > most) [most, kept] = [saved, moves.length];
    for (const other of columns.subarray(starts[best], starts[best + 1])) {
      if (moved[other]) continue;
      gains[other] += sides[other] === sides[best] ? -2 : 2;
      border.delete(other);
      border.add(other);
    }
  }
  for (const node of moves.slice(kept)) sides[node] ^= 1;
  return most > 0;
}

/** The nodes of the two parts, for a matrix with a symmetric pattern and at least two rows. */
export function bisect<T>(A: SparseMatrix<T>): [number[], number[]] {
  const n = A.rows, least = Math.max(1, Math.floor((1 - IMBALANCE) * n / 2));
  const { order } = reverseCuthillMcKee(A), sides = new Uint8Array(n);
  for (const node of order.slice(bestPrefix(A, order, least))) sides[node] = 1;
  for (let pass = 0; pass < Math.log2(n) && improve(A, sides, least);) pass++;
  return [order.filter((node) => sides[node] === 0), order.filter((node) => sides[node] === 1)];
}
