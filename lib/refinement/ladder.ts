// The search up a ladder of precisions, as `solve` and `leastSquares` make it: factor in the cheapest
// field that pays, refine, and go on to a stronger method or a wider field only if that fails.
import { type AnyField, doubleDouble, fp32, fp64, precisionOf } from "../field/mod.ts";
import { costOf } from "../matrix/mod.ts";

/** The share of a factorization's bits that a step of refinement typically gains. */
const GAIN_PER_STEP = 0.6;
/** How much slower than in a large product a multiply-add is in a residual. */
const RESIDUAL_SLOWDOWN = 2;
/** A field that costs this many times the working field is factored in only up to `SMALL_ORDER`. */
const MAX_COST_RATIO = 100, SMALL_ORDER = 256;

/**
 * The fields to factor in, in order: from the one that should finish soonest, through the working
 * field, to that of the residuals.
 */
export function factorFields(
  working: AnyField,
  residual: AnyField,
  n: number,
  sides: number,
): AnyField[] {
  const u = working.unitRoundoff;
  if (u === 0) return [working];
  const cheaper = (field: AnyField): boolean =>
    field.unitRoundoff > u && costOf(field) < costOf(working);
  const fields = [...[fp32, fp64, doubleDouble].filter(cheaper), working];

  // In units of n² multiply-adds. The error estimate adds one right-hand side.
  const times = fields.map((field) => {
    const steps = precisionOf(working) / (GAIN_PER_STEP * precisionOf(field));
    return costOf(field) * n / 3 + steps * (sides + 1) * RESIDUAL_SLOWDOWN * costOf(residual);
  });
  const ladder = fields.slice(times.indexOf(Math.min(...times)));
  const affordable = n <= SMALL_ORDER || costOf(residual) <= MAX_COST_RATIO * costOf(working);
  return residual.unitRoundoff < u && affordable ? [...ladder, residual] : ladder;
}

/** How to try the rungs of a ladder, which are fields or methods. */
interface Climb<Rung, Finding> {
  /** Gives undefined as soon as it is clear that this rung will not do. */
  attempt(rung: Rung): Finding | undefined;
  /** Whether no higher rung would change the finding. */
  isConclusive(found: Finding): boolean;
  /** Whether an error only rules out the rung that threw it. By default it ends the search. */
  recoversFrom?(error: unknown): boolean;
}

/**
 * The first conclusive finding on the way up, if there is one. Leave out the top rung: its finding
 * stands whatever it is, and its errors reach the user.
 */
export function climb<Rung, Finding>(
  rungs: Iterable<Rung>,
  { attempt, isConclusive, recoversFrom }: Climb<Rung, Finding>,
): Finding | undefined {
  for (const rung of rungs) {
    try {
      const found = attempt(rung);
      if (found && isConclusive(found)) return found;
    } catch (error) {
      if (!recoversFrom?.(error)) throw error;
    }
  }
}

/** The most corrections on one rung: enough to gain every bit of `field` singly, and at least 100. */
export function defaultMaxSteps(field: AnyField): number {
  return field.unitRoundoff > 0 ? Math.max(precisionOf(field), 100) : 100;
}

/** Throws if the residuals would be less precise than the solution. */
export function checkResidualField(residual: AnyField, working: AnyField): void {
  // The factor 2 admits the same format in another rounding mode.
  if (residual.unitRoundoff <= 2 * working.unitRoundoff) return;
  throw new RangeError(
    `Residuals in ${residual.name} would be less precise than x in ${working.name}: ` +
      "use a wider field for them, or convert A and b with .to(field)",
  );
}

// The words that the reports share.

/** An estimate to two digits. */
export function errorText(x: number): string {
  return x === 0 || x === Infinity ? String(x) : x.toExponential(1);
}

/** "1 step", "2 steps" */
export function stepsInWords(steps: number): string {
  return steps === 1 ? "1 step" : `${steps} steps`;
}

/** The sentence on how far x can be trusted. */
export function accuracyInWords(error: number): string {
  return error < Infinity
    ? `The relative error of x is estimated at ${errorText(error)}.`
    : "No digit of x can be trusted.";
}
