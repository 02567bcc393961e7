// Double-double on vectors with the very bits of the scalar field, which the faster arithmetic of the other
// kernels does not promise. Each operation follows the field's usual path, and names the lanes in which the
// field might take another.
import { twoTo } from "../../field/mod.ts";
import type { Vector } from "../ir/vector.ts";
import type { Arithmetic, Value } from "./arithmetic.ts";
import { flipped, isFiniteLane, productError, remainder, signBit, sumError } from "./floats.ts";

const zeroLike = (x: Vector): Vector => x.code.constant("f64", 0);

/** hi + lo in normal form. A zero hi keeps its sign, and a zero lo has none. */
function normalized(hi: Vector, lo: Vector): Value {
  const s = hi.sub(zeroLike(lo).sub(lo));
  return [s, sumError(hi, lo, s).add(0)];
}

const neg = ([hi, lo]: Value): Value => [hi.neg(), zeroLike(lo).sub(lo)];

function add([aHi, aLo]: Value, [bHi, bLo]: Value): Value {
  const s = aHi.add(bHi), t = aLo.add(bLo);
  const [hi, lo] = normalized(s, sumError(aHi, bHi, s).add(t));
  return normalized(hi, sumError(aLo, bLo, t).add(lo));
}

function mul([aHi, aLo]: Value, [bHi, bLo]: Value): Value {
  const p = aHi.mul(bHi), e = productError(aHi, bHi, p);
  const x = aHi.mul(bLo), y = aLo.mul(bHi), cross = x.add(y), second = e.add(cross);
  const third = sumError(x, y, cross).add(sumError(e, cross, second)).add(aLo.mul(bLo));
  const [hi, lo] = normalized(p, second);
  return normalized(hi, lo.add(third));
}

/** q + rest / divisor */
function corrected(q: Vector, [restHi, restLo]: Value, [bHi, bLo]: Value): Value {
  const second = restHi.div(bHi);
  const left = remainder(restHi, second, bHi).add(restLo).sub(second.mul(bLo));
  const [hi, lo] = normalized(q, second);
  return normalized(hi, lo.add(left.div(bHi)));
}

function div([aHi, aLo]: Value, b: Value): Value {
  const q = aHi.div(b[0]), p = q.mul(b[1]);
  const first = normalized(remainder(aHi, q, b[0]), aLo);
  return corrected(q, add(first, neg(normalized(p, productError(q, b[1], p)))), b);
}

function sqrt([hi, lo]: Value): Value {
  const root = hi.sqrt(), rest = normalized(remainder(hi, root, root), lo);
  // Any divisor but 0 leaves a zero root as it is.
  const twice = root.eq(0).select(1, root.add(root));
  return corrected(root, rest, [twice, rest[0].div(twice)]);
}

/** Where a word is so large or small that a step of a quotient or a root could leave the range. */
function isExtreme(...words: Vector[]): Vector {
  return words.map((x) => x.abs().gt(twoTo(200)).or(x.abs().lt(twoTo(-200)).and(x.ne(0))))
    .reduce((a, b) => a.or(b));
}

/** `math` with the scalar field's operations. `doubt` is told of lanes whose results may differ. */
export function faithfulPairs(math: Arithmetic, doubt: (lanes: Vector) => void): Arithmetic {
  /** An overflow or a NaN anywhere on the way reaches the low word. */
  function checked(result: Value, unusual?: Vector): Value {
    const lost = isFiniteLane(result[1]).not();
    doubt(unusual ? lost.or(unusual) : lost);
    return result;
  }
  const underflows = (a: Vector, b: Vector): Vector =>
    a.mul(b).abs().lt(twoTo(-800)).and(a.ne(0)).and(b.ne(0));
  return {
    ...math,
    add: (a, b) => checked(add(a, b)),
    mul: (a, b) => checked(mul(a, b), underflows(a[0], b[0])),
    div: (a, b) => checked(div(a, b), isExtreme(...a, ...b)),
    sqrt: (a) => checked(sqrt(a), isExtreme(...a)),
    abs([hi, lo]) {
      const isNegative = flipped(zeroLike(hi).add(1), signBit(hi)).lt(0);
      return [hi.abs(), isNegative.select(zeroLike(lo).sub(lo), lo)];
    },
  };
}
