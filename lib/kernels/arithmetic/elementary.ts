// What a user's expression needs beyond a field's arithmetic: the elementary functions on vectors, with the
// bits that they have on single numbers.
import { APPROXIMATIONS, type Description, type Doubles } from "../../field/mod.ts";
import type { Vector } from "../ir/vector.ts";
import type { Arithmetic, Value, VectorField } from "./arithmetic.ts";
import { withFma } from "./binary.ts";
import { isFused } from "./floats.ts";
import { faithfulPairs } from "./pairs.ts";

/** Added to a whole number from 0 up, this leaves it in the last bits. */
const WHOLE = 4503599627370496;

/** For values of at most so many lanes. */
function doublesOn(code: Vector["code"], lanes: number): Doubles<Vector, Vector> {
  return {
    constant: (x) => code.constant("f64", x),
    add: (a, b) => a.add(b),
    sub: (a, b) => a.sub(b),
    mul: (a, b) => a.mul(b),
    div: (a, b) => a.div(b),
    neg: (a) => a.neg(),
    abs: (a) => a.abs(),
    min: (a, b) => a.min(b),
    max: (a, b) => a.max(b),
    nearest: (a) => a.rounded("nearest"),
    floor: (a) => a.rounded("floor"),
    eq: (a, b) => a.eq(b),
    lt: (a, b) => a.lt(b),
    gt: (a, b) => a.gt(b),
    and: (a, b) => a.and(b),
    or: (a, b) => a.or(b),
    not: (a) => a.not(),
    select: (mask, then, otherwise) => mask.select(then, otherwise),
    twoTo: (k) => k.add(WHOLE + 1023).bits().shl(52).float(),
    exponent: (a) =>
      a.bits().shr(52).or(code.constant("f64", WHOLE).bits()).float().sub(WHOLE + 1023),
    seldom(mask, rare, usual) {
      const results = usual.map((x) => x.variable(lanes));
      code.seldom(
        mask.any(),
        () => rare().forEach((x, k) => results[k].set(mask.select(x, usual[k]))),
      );
      return results as readonly Vector[] as typeof usual;
    },
  };
}

/** The smaller or the larger of two values, as `Math.min` and `Math.max` have them. */
function extreme(math: Arithmetic, a: Value, b: Value, largest: boolean): Value {
  const [low, high] = largest ? [a, b] : [b, a];
  const takesB = math.atMost(a, a).andnot(math.atMost(high, low));
  const chosen = a.map((word, w) => takesB.select(b[w], word));
  // Equal numbers differ at most in the sign of a zero.
  const either = a[0].bits()[largest ? "and" : "or"](b[0].bits()).float();
  return [a[0].eq(b[0]).select(either, chosen[0]), ...chosen.slice(1)];
}

/** The operations of `elementary(field)` on the vectors of a kernel. */
export function vectorField(
  description: Description,
  own: Arithmetic,
  doubt: (lanes: Vector) => void,
): VectorField {
  const format = description.kind === "binary" ? description.format : undefined;
  const math = format ? withFma(own, format) : faithfulPairs(own, doubt);
  return {
    math,
    apply(name, operands, draw) {
      const [a, b, c] = operands;
      if (name === "min" || name === "max") return extreme(math, a, b, name === "max");
      if (name === "fma") {
        return math.isHardware && isFused(a[0])
          ? [c[0].madd(a[0], b[0])]
          : math.fma?.(a, b, c, draw);
      }
      if (name === "sqrt") return math.sqrt?.(a, draw);
      const approximate = APPROXIMATIONS[name];
      if (!format || !approximate) return undefined;
      const doubles = doublesOn(a[0].code, Math.max(...operands.map(([x]) => x.lanes)));
      return math.round(approximate(doubles, format, ...operands.map(([x]) => x.to("f64"))), draw);
    },
  };
}
