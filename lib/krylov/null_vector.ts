// Proof that a map is singular to working precision: a z with ‖A·z‖ no larger than rounding A explains.
import { type AnyField, fp64 } from "../field/mod.ts";
import { allFinite, log2Norm, map, type Matrix, shifted } from "../matrix/mod.ts";
import { log2Size, randomVector } from "./centring.ts";
import type { Apply } from "./cycle.ts";
import { gmresCycle } from "./gmres_cycle.ts";

type AnyMatrix = Matrix<unknown>;

/** If a step along a null vector cuts the true residual to this share, A is only ill conditioned. */
export const USEFUL = 1 / 16;
/** The most directions that are tried, and the most iterations spent on making one more accurate. */
const SUSPECTS = 4, POLISH = 100;

/** log₂ ‖x‖₂, which is Infinity unless x is finite. */
export function log2Length(x: AnyMatrix): number {
  return allFinite(x) ? log2Norm(x, "frobenius") : Infinity;
}

/** The relative error that piles up over a cycle. A field with few digits can spare little margin. */
export function roundingShare({ unitRoundoff }: AnyField): number {
  return unitRoundoff ** 0.875;
}

function levelled(x: AnyMatrix, field: AnyField): AnyMatrix {
  return shifted(x, -Math.ceil(log2Size(x)), field);
}

/** A lower bound on log₂ ‖A‖₂ by the power method, for columns like b. It is `known` at least. */
export function log2Norm2(times: Apply<unknown>, b: AnyMatrix, known: number): number {
  let v: AnyMatrix = randomVector(fp64, b.rows), most = known;
  for (let step = 0; step < 3; step++) {
    const w = times(v), gain = log2Length(w) - log2Length(v);
    if (!Number.isFinite(gain)) break;
    most = Math.max(most, gain);
    v = levelled(w, w.field);
  }
  return most;
}

/** How to look for a null vector. */
export interface Inquiry {
  /** A · v in `field`, for v in any field. */
  readonly times: Apply<unknown>;
  readonly field: AnyField;
  /** The field to whose precision A may be singular. `field` is this or a wider one. */
  readonly working: AnyField;
  /** log₂ ‖A‖₂, which is asked for once at most. */
  log2Norm(): number;
  /** Whether to work on a direction that is still far from a null vector. */
  readonly thorough: boolean;
  /** Whether to allow the whole `roundingShare`, as is needed anyway without a wider field. */
  readonly lenient: boolean;
}

/** Whether one of the first few directions is a null vector, or can be made into one. */
export function leadsToNullVector(suspects: Iterable<AnyMatrix>, inquiry: Inquiry): boolean {
  const { times, field, working, thorough, lenient } = inquiry, rounding = roundingShare(working);
  const limit = lenient ? rounding : rounding / 4;
  let tried = 0, size: number | undefined;
  const shrinkage = (z: AnyMatrix, w: AnyMatrix): number =>
    2 ** (log2Length(w) - log2Length(z) - (size ??= inquiry.log2Norm()));

  for (const suspect of suspects) {
    if (!Number.isFinite(log2Size(suspect))) continue;
    const z = levelled(suspect, field), w = times(z), first = shrinkage(z, w);
    if (first <= limit) return true;
    if (thorough || first <= 8 * Math.sqrt(rounding)) {
      // Take from z what A can see of it.
      const settings = { tolerance: limit / first / 2, maxIterations: Math.min(POLISH, z.rows) };
      map(z, "sub", gmresCycle(times, w, settings).x);
      if (shrinkage(z, times(z)) <= limit) return true;
    }
    if (++tried === SUSPECTS) break;
  }
  return false;
}
