// Double-double on vectors: the scalar field's algorithms, with masks in place of its branches.
import { twoTo } from "../../field/mod.ts";
import { lanesOf, type Machine } from "../ir/form.ts";
import type { Vector } from "../ir/vector.ts";
import type { Arithmetic, Value } from "./arithmetic.ts";
import {
  flipped,
  isFiniteLane,
  isFused,
  productError,
  productExcess,
  remainder,
  signBit,
  sumError,
} from "./floats.ts";

const finiteOrZero = (x: Vector): Vector => isFiniteLane(x).select(x);
const zeroLike = (x: Vector): Vector => x.code.constant("f64", 0);

/** hi + lo in normal form. Error terms are not finite beside an infinity, and are dropped. */
function normalized(hi: Vector, lo: Vector): Value {
  const kept = finiteOrZero(lo), s = hi.add(kept);
  return [s, finiteOrZero(kept.sub(s.sub(hi)))];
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
  const errors = sumError(x, y, cross).add(sumError(e, cross, second));
  const [hi, lo] = normalized(p, second);
  return normalized(hi, lo.add(errors.add(aLo.mul(bLo))));
}

function div(dividend: Value, divisor: Value): Value {
  const q = dividend[0].div(divisor[0]);
  // The remainder of a tiny dividend would underflow.
  const lift = dividend[0].abs().lt(twoTo(-800)).select(twoTo(300), 1);
  const [[aHi, aLo], [bHi, bLo]] = [dividend, divisor].map((x) => x.map((word) => word.mul(lift)));
  const first = remainder(aHi, q, bHi), s = first.add(aLo), p = q.mul(bLo);
  const [restHi, restLo] = add([s, sumError(first, aLo, s)], neg([p, productError(q, bLo, p)]));
  const second = restHi.div(bHi);
  const left = remainder(restHi, second, bHi).add(restLo).madd(second, bLo, -1);
  const [hi, lo] = normalized(q, second);
  return normalized(hi, lo.add(left.div(bHi)));
}

/**
 * The low words are summed without their error. That costs half as much, and still errs by a few units
 * of 2^−106 in |c| + |a·b|, which is all that the analysis of a product asks. a may be plain fp64.
 */
function madd([cHi, cLo]: Value, [aHi, aLo]: Value, [bHi, bLo]: Value, sign: 1 | -1): Value {
  const p = aHi.mul(bHi), part = productExcess(aHi, bHi, p).madd(aHi, bLo, -1);
  const excess = aLo ? part.madd(aLo, bHi, -1) : part;
  // Knuth's sum. Processors with wide vectors have units for sums and others for multiply-adds, so there
  // some of the sums are written as those.
  const sharesUnits = isFused(p) && p.code.machine.vectorBytes > 16;
  const plus = (x: Vector, y: Vector, sign: 1 | -1): Vector =>
    sharesUnits ? x.madd(y, 1, sign) : sign > 0 ? x.add(y) : x.sub(y);
  const s = sign > 0 ? cHi.add(p) : cHi.sub(p), taken = sign > 0 ? s.sub(cHi) : cHi.sub(s);
  const error = plus(cHi.sub(sign > 0 ? s.sub(taken) : s.add(taken)), plus(p, taken, -1), sign);
  const low = error.add(plus(cLo, excess, sign > 0 ? -1 : 1));
  const kept = low.eq(low).select(low), hi = s.add(kept);
  return [hi, kept.sub(hi.sub(s))];
}

/** The arithmetic of `doubleDouble`. */
export function doubleDoubleArithmetic(machine: Machine): Arithmetic {
  return {
    element: "pair",
    reorders: false,
    width: lanesOf(machine, "f64"),
    stochastic: false,
    isHardware: false,
    tile: [[2, 4], [2, 4]],
    add,
    mul,
    div,
    neg,
    abs: ([hi, lo]) => [hi.abs(), flipped(lo, signBit(hi))],
    atMost: ([aHi, aLo], [bHi, bLo]) => aHi.lt(bHi).or(aHi.eq(bHi).and(aLo.le(bLo))),
    round: ([hi, lo = zeroLike(hi)]) => [hi.to("f64"), lo],
    madd,
    finish: ([hi, lo]) => normalized(hi, lo),
  };
}
