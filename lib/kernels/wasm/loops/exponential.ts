// eˣ = 2ᵏ · eʳ with r = x − k · ln 2, and eʳ from its Taylor series. Nothing is fused, so that the
// simulated fields, which round these results, get the same bits on every machine.
import { type DoubleDouble, doubleDouble as dd } from "../../../field/double_double.ts";
import type { Arithmetic } from "../arithmetic/arithmetic.ts";
import type { Vec } from "../emit/code.ts";
import { LANES, Lanes } from "../emit/lanes.ts";
import type { ModuleBuilder } from "../emit/module.ts";
import { type Spacing, stripsOf, type Value } from "../emit/operand.ts";
import { addKernel } from "./frame.ts";

/** ln 2 as a head so short that its product with k is exact, and the rest (Cody and Waite). */
const LN2_HEAD = 45426 / 65536, LN2_TAIL = "1.42860682030941723212145817656807550013436e-6";

/** The degree at which the series is exact to rounding for |r| ≤ ln 2 / 2. */
const DEGREE = { f32: 7, f64: 13, pair: 22 } as const;

/** Vectors that are worked on side by side, to hide the latency of Horner's rule. */
const INTERLEAVED = 4;

/** Generates X ← exp(X) for operand 0, in fp32, fp64 or double-double. */
export function exponential(module: ModuleBuilder, arithmetic: Arithmetic, spacing: Spacing): void {
  const { element } = arithmetic, type = element === "f32" ? "f32" : "f64";
  const coefficients = [dd.one];
  for (let k = 1; k <= DEGREE[element]; k++) {
    coefficients.unshift(dd.div(coefficients[0], dd.fromNumber(k)));
  }
  addKernel(module, arithmetic, ({ code, math, lanes: count, m, n, operand }) => {
    const X = operand(0, spacing), lanes = new Lanes(code, type, "absent");
    const { precision, emax } = lanes, noDraws = (): Vec => lanes.splat(0);
    const valueOf = (hi: Vec, lo: Vec): Value => element === "pair" ? [hi, lo] : [hi];
    const constant = ({ hi, lo }: DoubleDouble): Value => valueOf(lanes.splat(hi), lanes.splat(lo));
    const plusProduct = (c: Value, a: Value, b: Value): Value =>
      math.add(c, math.mul(a, b, noDraws), noDraws);

    function reduced([hi, lo = hi]: Value): { k: Vec; r: Value } {
      // Past this limit the result is 0 or Infinity. These two instructions let a NaN through.
      const limit = (emax + precision + 2) * Math.LN2;
      const held = lanes.op("pmin", lanes.op("pmax", hi, -limit), limit);
      const k = lanes.op("nearest", lanes.mul(held, Math.LOG2E)), zero = lanes.splat(0);
      const head = valueOf(lanes.sub(held, lanes.mul(k, LN2_HEAD)), zero);
      const r = plusProduct(head, valueOf(k, zero), constant(dd.neg(dd.parse(LN2_TAIL))));
      if (element !== "pair") return { k, r };
      return {
        k,
        r: math.add(r, [lanes.logic("and", lo, lanes.op("eq", held, hi)), zero], noDraws),
      };
    }

    /** y · 2ᵏ in two steps, since 2ᵏ may be out of range where the product is not. */
    function scaled(y: Value, k: Vec): Value {
      const half = lanes.op("floor", lanes.mul(k, 0.5));
      const [first, second] = [half, lanes.sub(k, half)].map((e) => {
        const biased = lanes.op("add", e, 2 ** (precision - 1) + emax);
        return code.simd(`${LANES[type].int}.shl`, biased, precision - 1);
      });
      const [hi, lo = hi] = y.map((word) => lanes.mul(lanes.mul(word, first), second));
      return valueOf(hi, lanes.logic("and", lo, lanes.isFinite(hi)));
    }

    code.loop(0, n, 1, (j) => {
      code.runs(0, m, [(element === "pair" ? 1 : INTERLEAVED) * count, 1], (i, size) => {
        const address = X.at(i, j), strips = stripsOf(size, count);
        const parts = strips.map((strip) => reduced(X.load(address, strip)));
        let sums = parts.map(() => constant(coefficients[0]));
        for (const c of coefficients.slice(1)) {
          sums = sums.map((sum, s) => plusProduct(constant(c), sum, parts[s].r));
        }
        strips.forEach((strip, s) => X.store(address, strip, scaled(sums[s], parts[s].k)));
      });
    });
  });
}
