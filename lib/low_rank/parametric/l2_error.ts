// Equation 15 of Kressner and Lam.
import { checkNoOverflow } from "../../factor/mod.ts";
import { checkCount, checkOptions, shapeOf, subtractProduct, weighted } from "../../matrix/mod.ts";
import type { FactoredMatrix } from "../factored.ts";
import { log2Size } from "../sizes.ts";
import { columnsOf, type Family, type Value } from "./family.ts";
import type { L2ErrorOptions } from "./types.ts";

/** Columns of the difference that are held at a time. */
const PANEL = 256;

/** ‖A − F‖ in the Frobenius norm, in the field of A. */
function distance<S, T>(A: Value<S>, F: FactoredMatrix<T>): number {
  if (A.rows !== F.rows || A.cols !== F.cols) {
    throw new TypeError(`A must be ${shapeOf(F)} like its approximation, but it is ${shapeOf(A)}`);
  }
  const U = weighted(F.U.to(A.field), F.S.to(A.field)), V = F.V.to(A.field);
  let total = 0;
  for (let left = 0; left < A.cols; left += PANEL) {
    const count = Math.min(PANEL, A.cols - left), E = columnsOf(A, left, count).clone();
    subtractProduct(E, U, V.block(left, 0, count).transpose());
    total = Math.hypot(total, 2 ** log2Size(checkNoOverflow(E, "the error")));
  }
  return total;
}

/** √∫ ‖A(t) − approximation(t)‖² dt, by the trapezoid rule. */
export function l2Error<S, T>(
  A: Family<S>,
  approximation: (t: number) => FactoredMatrix<T>,
  options: L2ErrorOptions,
): number {
  checkOptions(options, ["interval", "points"], "l2Error");
  const { interval, points = 300 } = options;
  checkCount(points, "points", 2);
  const [a, b] = Array.isArray(interval) && interval.length === 2 ? interval : [];
  if (!(Number.isFinite(a) && Number.isFinite(b) && a < b)) {
    throw new RangeError(`interval must be [a, b] with finite a < b, but it is ${interval}`);
  }
  const step = (b - a) / (points - 1);
  let total = 0;
  for (let k = 0; k < points; k++) {
    const isLast = k === points - 1, t = isLast ? b : a + k * step;
    const weight = k === 0 || isLast ? step / 2 : step;
    total = Math.hypot(total, Math.sqrt(weight) * distance(A.at(t), approximation(t)));
  }
  return total;
}
