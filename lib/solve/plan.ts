// Which precisions `solve` tries when the caller leaves them open.
import { type AnyField, doubleDouble, fp32, fp64, precisionOf } from "../field/mod.ts";
import { costOf } from "../matrix/mod.ts";
import type { RefinementMethod } from "./types.ts";

/** The share of a factorization's bits that a step of refinement typically gains. */
const YIELD = 0.6;
/** How much slower than in a large product a multiply-add is in a residual. */
const THIN = 2;
/** A last factorization this many times dearer than the working field's is tried only if small. */
const DEAR = 100, SMALL = 256;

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
    const steps = precisionOf(working) / (YIELD * precisionOf(field));
    return costOf(field) * n / 3 + steps * (sides + 1) * THIN * costOf(residual);
  });
  const ladder = fields.slice(times.indexOf(Math.min(...times)));
  const affordable = n <= SMALL || costOf(residual) <= DEAR * costOf(working);
  return residual.unitRoundoff < u && affordable ? [...ladder, residual] : ladder;
}

/** The iterations after which a wider factorization would have been cheaper than GMRES. */
export function gmresBudget(n: number, effort: number): number {
  return Math.min(n, Math.max(12, Math.ceil(effort / 400)));
}

/** The entries that the basis of GMRES may have, unless the caller asks for more. */
const BASIS_ENTRIES = 2 ** 25;
/** The length of a cycle of FBSMR, and the least that memory cuts any cycle to. */
const RESTART = 30;

/** The most iterations for one correction, when nothing better is at hand. */
export function innerCap(method: RefinementMethod, n: number): number {
  // CG keeps no basis, and rounding can delay it well past n iterations.
  if (method === "cg-ir") return Math.max(100, 4 * n);
  const affordable = method === "fbsmr" ? 0 : Math.floor(BASIS_ENTRIES / n);
  return Math.min(n, Math.max(RESTART, affordable));
}
