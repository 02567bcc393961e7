// One compression by SVDs, with its measured error and the verdict on it.
import { roundingLevel } from "../../factor/mod.ts";
import { log2Size, type LowRankStatus, type LowRankStep, share } from "../../low_rank/mod.ts";
import { shortNumber, subtract } from "../../matrix/mod.ts";
import type { Dense } from "../dense.ts";
import { countOf } from "../shapes.ts";
import { compress, full } from "./compress.ts";
import { cutsFor, type TensorTruncation } from "./cuts.ts";
import { type Node, outerShape, ranksOf } from "./node.ts";
import { scaledBy } from "./range.ts";
import { nodeCount, type TensorTree } from "./tree.ts";

/** A network for a dense tensor, and how its compression went. */
export interface Run<T> {
  readonly factors: Node<T>;
  readonly error: number;
  readonly status: LowRankStatus;
  readonly message: string;
  readonly history: readonly LowRankStep<readonly number[]>[];
}

/** ‖X − network‖ / ‖X‖ */
export function errorOf<T>({ entries }: Dense<T>, network: Node<T>): number {
  return share(log2Size(subtract(entries, full(network).entries)), log2Size(entries));
}

/** A cut that uses all of a tolerance leaves none for rounding, so a near miss tries this share. */
const TIGHTER = 1 / 2;

/** Compresses by truncated SVDs in the field of X. */
export function compressDirectly<T>(X: Dense<T>, tree: TensorTree, goal: TensorTruncation): Run<T> {
  const { rank, tolerance } = goal, { entries } = X;
  function attempt(tolerance?: number): Pick<Run<T>, "factors" | "error"> {
    const factors = compress(scaledBy(X), tree, cutsFor({ rank, tolerance }, nodeCount(tree) - 1));
    return { factors, error: errorOf(X, factors) };
  }
  let best = attempt(tolerance);
  if (tolerance !== undefined && best.error > tolerance && TIGHTER * best.error < tolerance) {
    const again = attempt(TIGHTER * tolerance);
    if (again.error < best.error) best = again;
  }
  const measured = `A measured error of ${shortNumber(best.error)}`;
  if (best.error <= (tolerance ?? 1)) {
    return { ...best, status: "converged", message: measured, history: [] };
  }
  const message = `${measured} misses the goal: rounding errors in ${entries.field.name} allow ` +
    "no less. Ask for less, or convert X to a wider field";
  return { ...best, status: "stalled", message, history: [] };
}

/** Blames a stall on `rank` where an edge has reached it, and the error is more than rounding. */
export function withRankLimit<T>(run: Run<T>, { rank, tolerance }: TensorTruncation): Run<T> {
  const ranks = ranksOf(run.factors), { entries } = run.factors.core;
  const capped = cutsFor({ rank }, ranks.length).some((cut, k) => cut.rank === ranks[k]);
  const isNoise = run.error <= roundingLevel(entries.field, countOf(outerShape(run.factors)));
  if (run.status !== "stalled" || tolerance === undefined || !capped || isNoise) return run;
  const message = `A measured error of ${shortNumber(run.error)} misses the tolerance ` +
    `${shortNumber(tolerance)}: allow more with rank, or ask for less`;
  return { ...run, status: "rank-limit", message };
}
