// Whether a product is sure to stay in range. That cannot be read from the device's result, since WGSL
// lets an overflow give any value.
import { fp64 } from "../../field/mod.ts";
import {
  isScaled,
  type Matrix,
  maxAbs,
  norm2,
  scratchIn,
  withWorkspace,
} from "../../matrix/mod.ts";
import type { DevicePlan } from "./plan.ts";

function longestRow(X: Matrix<unknown>): number {
  return withWorkspace(() => {
    const Y = scratchIn(X, fp64).transpose();
    let longest = 0;
    for (let i = 0; i < Y.cols; i++) longest = Math.max(longest, norm2(Y.column(i)));
    return longest;
  });
}

/** False only if no operand and no partial sum of A · B can overflow, in any order of summation. */
export function mayOverflow(A: Matrix<unknown>, B: Matrix<unknown>, plan: DevicePlan): boolean {
  if (isScaled(plan, A.field) || A.rows * A.cols * B.cols === 0) return false;
  const { accumulate, combine, low = accumulate, words } = plan;
  const [a, b] = [A, B].map((X) => X.field.toNumber(maxAbs(X)));
  if (!(Math.max(a, b) <= Math.min(low.largest ?? Infinity, plan.stored.largest!))) return true;
  // Rounded to nearest or towards zero, a sum grows by no more than twice each term.
  const u = Math.max(accumulate.unitRoundoff, combine.unitRoundoff);
  const growth = Math.min(2, (1 + 2 * u) ** (A.cols + words ** 2)) *
    (1 + 2 * low.unitRoundoff) ** (2 * words) * (1 + 2 * u);
  const room = Math.min(accumulate.largest!, combine.largest!) / growth;
  return A.cols * a * b > room && longestRow(A) * longestRow(B.transpose()) > room;
}
