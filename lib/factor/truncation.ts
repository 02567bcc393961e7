// Where a factorization that reveals rank stops.
import type { AnyField } from "../field/mod.ts";
import { checkChoice, checkCount } from "../matrix/mod.ts";

/** A factorization stops at whichever of these it meets first. */
export interface Truncation {
  readonly rank?: number;
  readonly tolerance?: number;
}

/**
 * The relative size of what rounding leaves of a dependent column, in a matrix of order n. The cap
 * keeps it well below 1 in a narrow field.
 */
export function roundingLevel({ unitRoundoff: u }: AnyField, n: number): number {
  return Math.min(4 * Math.sqrt(n) * u, Math.sqrt(u));
}

/** Checks the options, and tells whether they ask for the pivoting called `name` or imply it. */
export function wantsPivoting(
  { pivoting, rank, tolerance }: Truncation & { readonly pivoting?: string },
  name: string,
): boolean {
  if (pivoting !== undefined) checkChoice(pivoting, ["none", name], "pivoting");
  if (rank !== undefined) checkCount(rank, "rank");
  if (tolerance !== undefined && !(Number.isFinite(tolerance) && tolerance >= 0)) {
    throw new RangeError(`tolerance must be a finite number from 0 up, but it is ${tolerance}`);
  }
  const stops = rank !== undefined || tolerance !== undefined;
  if (stops && pivoting === "none") {
    throw new TypeError(`rank and tolerance need pivoting: "${name}", but it is "none"`);
  }
  return stops || pivoting === name;
}
