// How a goal for the whole tensor becomes a truncation of each inner edge.
import type { Truncation } from "../../low_rank/mod.ts";
import { checkCount } from "../../matrix/mod.ts";

/** Where to cut a network. Each edge stops at whichever of the two it meets first. */
export interface TensorTruncation {
  /** The most for every inner edge, or for each in the order of `ranks`. */
  readonly rank?: number | readonly number[];
  /** The error to allow, relative in the Frobenius norm. Each of m edges gets `tolerance` / √m. */
  readonly tolerance?: number;
}

/** Item k is for the edge above node k + 1. */
export type Cuts = readonly Truncation[];

/** Throws unless the goal suits a tree with this many inner edges. `name` is the caller's. */
export function checkGoal(
  { rank, tolerance }: TensorTruncation,
  edges: number,
  name: string,
): void {
  if (rank === undefined && tolerance === undefined) {
    throw new TypeError(`${name} needs a rank or a tolerance, such as { tolerance: 1e-6 }`);
  }
  if (tolerance !== undefined && !(Number.isFinite(tolerance) && tolerance >= 0)) {
    throw new RangeError(`tolerance must be a finite number from 0 up, but it is ${tolerance}`);
  }
  if (Array.isArray(rank) && rank.length !== edges) {
    throw new RangeError(
      `rank must be one number, or one for each of the ${edges} inner edges, ` +
        `but it has ${rank.length}`,
    );
  }
  if (rank === undefined) return;
  for (const most of Array.isArray(rank) ? rank : [rank]) checkCount(most, "rank", 1);
}

/** The squares of the edges' errors add up, so each edge gets an equal share of the square. */
export function cutsFor({ rank, tolerance = 0 }: TensorTruncation, edges: number): Cuts {
  return Array.from({ length: edges }, (_, k) => ({
    rank: typeof rank === "number" ? rank : rank?.[k],
    tolerance: tolerance / Math.sqrt(edges),
  }));
}
