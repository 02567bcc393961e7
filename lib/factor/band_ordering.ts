// Orderings that gather the entries of a sparse matrix near its diagonal.

import { checkSparseSquare, type SparseMatrix } from "../matrix/mod.ts";

/** An order for the rows and columns of a square matrix, and the band that the matrix then has. */
export interface BandOrdering {
  /** Row and column i of the reordered matrix are row and column `order[i]` of the original. */
  readonly order: number[];
  /** The number of diagonals of the band below the main one. */
  readonly lower: number;
  /** The number of diagonals of the band above the main one. */
  readonly upper: number;
}

type Pattern = Pick<SparseMatrix<unknown>, "rows" | "starts" | "columns">;

/** The place that each index has in `order`. */
export function placesIn(order: readonly number[]): Int32Array {
  const places = new Int32Array(order.length);
  order.forEach((index, place) => places[index] = place);
  return places;
}

function measured({ rows: n, starts, columns }: Pattern, order: number[]): BandOrdering {
  const places = placesIn(order);
  let lower = 0, upper = 0;
  for (let i = 0, p = 0; i < n; i++) {
    for (; p < starts[i + 1]; p++) {
      const offset = places[i] - places[columns[p]];
      if (offset > lower) lower = offset;
      else if (-offset > upper) upper = -offset;
    }
  }
  return { order, lower, upper };
}

/** The graph of A + Aᵀ without loops: the neighbours of each node, as compressed rows. */
function graphOf({ rows: n, starts, columns }: Pattern): Pattern {
  function forEdges(visit: (from: number, to: number) => void): void {
    for (let i = 0, p = 0; i < n; i++) {
      for (; p < starts[i + 1]; p++) {
        if (columns[p] === i) continue;
        visit(i, columns[p]);
        visit(columns[p], i);
      }
    }
  }
  const ends = new Int32Array(n + 1);
  forEdges((from) => ends[from + 1]++);
  for (let i = 0; i < n; i++) ends[i + 1] += ends[i];
  const neighbours = new Int32Array(ends[n]);
  forEdges((from, to) => neighbours[ends[from]++] = to);

  // An edge that A has in both directions is listed twice.
  const firsts = new Int32Array(n + 1), seenFrom = new Int32Array(n).fill(-1);
  for (let i = 0, p = 0, count = 0; i < n; firsts[++i] = count) {
    for (; p < ends[i]; p++) {
      if (seenFrom[neighbours[p]] === i) continue;
      seenFrom[neighbours[p]] = i;
      neighbours[count++] = neighbours[p];
    }
  }
  return { rows: n, starts: firsts, columns: neighbours };
}

/** One component, numbered from a root. */
interface Numbering {
  readonly nodes: number[];
  /** The number of levels, and the index in `nodes` at which the last one starts. */
  readonly depth: number;
  readonly lastLevel: number;
  readonly bandwidth: number;
}

/** How many nodes of the last level are tried as roots. */
const CANDIDATES = 5;

function cuthillMcKee({ rows: n, starts, columns }: Pattern): number[] {
  const degree = (node: number): number => starts[node + 1] - starts[node];
  const byDegree = (a: number, b: number): number => degree(a) - degree(b) || a - b;
  const visited = new Int32Array(n);
  let visit = 0;

  /** Breadth first, taking the new neighbours of each node in the order of their degrees. */
  function numberFrom(root: number): Numbering {
    const nodes = [root];
    let depth = 0, lastLevel = 0, levelEnd = 0, bandwidth = 0;
    visited[root] = ++visit;
    for (let k = 0; k < nodes.length; k++) {
      if (k === levelEnd) [depth, lastLevel, levelEnd] = [depth + 1, k, nodes.length];
      const found: number[] = [];
      for (let p = starts[nodes[k]]; p < starts[nodes[k] + 1]; p++) {
        if (visited[columns[p]] === visit) continue;
        visited[columns[p]] = visit;
        found.push(columns[p]);
      }
      for (const node of found.sort(byDegree)) nodes.push(node);
      bandwidth = Math.max(bandwidth, nodes.length - 1 - k);
    }
    return { nodes, depth, lastLevel, bandwidth };
  }

  /** Moves the root to the far end while that adds levels, and keeps the narrowest numbering seen. */
  function numberComponent(start: number): number[] {
    let deepest = numberFrom(start), best = deepest;
    for (let depth = 1; deepest.depth > depth && best.bandwidth > 1;) {
      depth = deepest.depth;
      const ends = deepest.nodes.slice(deepest.lastLevel).sort(byDegree);
      const stride = Math.ceil(ends.length / CANDIDATES);
      for (let k = 0; k < ends.length; k += stride) {
        const trial = numberFrom(ends[k]);
        if (trial.depth > deepest.depth) deepest = trial;
        if (trial.bandwidth < best.bandwidth) best = trial;
      }
    }
    return best.nodes;
  }

  const order: number[] = [];
  for (let start = 0; start < n; start++) {
    if (visited[start] === 0) { for (const node of numberComponent(start)) order.push(node); }
  }
  return order;
}

/**
 * The reverse Cuthill-McKee ordering of a square sparse matrix, which usually narrows its band. It
 * works on the pattern of A + Aᵀ, one connected component after another, and looks for each root as
 * George and Liu do in "An implementation of a pseudoperipheral node finder".
 *
 * @example
 * ```ts
 * import { fp64, reverseCuthillMcKee, SparseMatrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const path = SparseMatrix.from(fp64, 3, 3, [[0, 2, 1], [2, 0, 1], [1, 2, 1], [2, 1, 1]]);
 * assertEquals(reverseCuthillMcKee(path), { order: [1, 2, 0], lower: 1, upper: 1 });
 * ```
 */
export function reverseCuthillMcKee<T>(A: SparseMatrix<T>): BandOrdering {
  checkSparseSquare(A, "A");
  return measured(A, cuthillMcKee(graphOf(A)).reverse());
}

/** `"auto"` is reverse Cuthill-McKee, unless the order as given has a band that is no wider. */
type OrderingName = "auto" | "rcm" | "natural";

/** The ordering of that name for a square A. */
export function bandOrdering<T>(A: SparseMatrix<T>, name: OrderingName = "auto"): BandOrdering {
  if (name === "rcm") return reverseCuthillMcKee(A);
  const natural = measured(A, Array.from({ length: A.rows }, (_, i) => i));
  if (name === "natural" || natural.lower + natural.upper <= 2) return natural;
  // Row exchanges widen U by the lower band, which therefore counts twice.
  const width = ({ lower, upper }: BandOrdering): number => 2 * lower + upper;
  const reordered = reverseCuthillMcKee(A);
  return width(reordered) < width(natural) ? reordered : natural;
}
