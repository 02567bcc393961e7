// eˣ = 2ᵏ · eʳ with r = x − k · ln 2, and eʳ from its Taylor series. Nothing is fused, so that the
// simulated fields, which round these results, get the same bits on every machine.
import { type DoubleDouble, doubleDouble as dd } from "../../field/mod.ts";
import type { Vector } from "../ir/vector.ts";
import { type Arithmetic, noDraw, type Value } from "./arithmetic.ts";
import { isFiniteLane, limitsOf } from "./floats.ts";

/** ln 2 as a head so short that its product with k is exact, and the rest (Cody and Waite). */
const LN2_HEAD = 0.693145751953125, LN2_TAIL = "1.42860682030941723212145817656807550013436e-6";

/** The degree at which the series is exact to rounding for |r| ≤ ln 2 / 2. */
const DEGREE = { f32: 7, f64: 13, pair: 22 } as const;

/** eˣ to within a few roundings, in the arithmetic of fp32, fp64 or double-double. */
export function exponential(math: Arithmetic, [hi, lo]: Value): Value {
  const { precision, emax } = limitsOf(hi);
  const splat = (x: number): Vector => hi.code.constant(hi.type, x);
  const valueOf = (high: Vector, low = splat(0)): Value => lo ? [high, low] : [high];
  const constant = (x: DoubleDouble): Value => valueOf(splat(x.hi), splat(x.lo));
  const plusProduct = (c: Value, a: Value, b: Value): Value =>
    math.add(c, math.mul(a, b, noDraw), noDraw);

  // Past this limit the result is 0 or Infinity. `max` and `min` let a NaN through.
  const limit = (emax + precision + 2) * Math.LN2, held = hi.max(-limit).min(limit);
  const k = held.mul(Math.LOG2E).rounded("nearest"), head = valueOf(held.sub(k.mul(LN2_HEAD)));
  let r = plusProduct(head, valueOf(k), constant(dd.neg(dd.parse(LN2_TAIL))));
  if (lo) r = math.add(r, valueOf(held.eq(hi).select(lo)), noDraw);

  const coefficients = [dd.one];
  for (let n = 1; n <= DEGREE[lo ? "pair" : hi.type === "f32" ? "f32" : "f64"]; n++) {
    coefficients.unshift(dd.div(coefficients[0], dd.fromNumber(n)));
  }
  const series = coefficients.map(constant).reduce((sum, c) => plusProduct(c, sum, r));

  // Scaled in two steps, since 2ᵏ may be out of range where the result is not.
  const half = k.mul(0.5).rounded("floor");
  const [first, second] = [half, k.sub(half)].map((e) =>
    e.add(2 ** (precision - 1) + emax).bits().shl(precision - 1).float()
  );
  const [high, low] = series.map((word) => word.mul(first).mul(second));
  return valueOf(high, low && isFiniteLane(high).select(low));
}
