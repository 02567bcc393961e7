// What the arithmetics need of the machine's own floating-point numbers: their bits, and the
// error-free transformations.
import { twoTo } from "../../field/mod.ts";
import type { Float } from "../ir/form.ts";
import type { Vector } from "../ir/vector.ts";

/** The precision and the largest exponent of each kind of float. */
export const FLOATS = {
  f32: { precision: 24, emax: 127 },
  f64: { precision: 53, emax: 1023 },
} as const;

/** Those of the lanes of x. */
export function limitsOf(x: Vector): { precision: number; emax: number } {
  return FLOATS[x.type as Float];
}

/** The bits that, added to those of x, multiply it by 2^k. */
export function exponentBits(x: Vector, k: number): Vector {
  return x.type === "f32"
    ? x.code.constant("i32", k << 23)
    : x.code.constant("i64", BigInt(k) << 52n);
}

/** The sign bit of x alone. */
export function signBit(x: Vector): Vector {
  return x.bits().and(exponentBits(x, 2 * limitsOf(x).emax + 2));
}

/** x, negated where a sign bit is set. */
export function flipped(x: Vector, sign: Vector): Vector {
  return x.bits().xor(sign).float();
}

/** A mask of the lanes that are neither infinite nor NaN. */
export function isFiniteLane(x: Vector): Vector {
  return x.abs().lt(Infinity);
}

/** x · 2^k */
export function scaled(x: Vector, k: number): Vector {
  return k === 0 ? x : x.mul(twoTo(k));
}

/** a + b − s exactly, where s is their sum (Knuth). */
export function sumError(a: Vector, b: Vector, s: Vector): Vector {
  const fromB = s.sub(a);
  return a.sub(s.sub(fromB)).add(b.sub(fromB));
}

/** Whether the machine of x rounds a multiply-add once. */
export const isFused = (x: Vector): boolean => x.code.machine.multiplyAdd === "fused";

/** a · b − p exactly, where p is their product. For f64 lanes. */
export function productError(a: Vector, b: Vector, p: Vector): Vector {
  if (isFused(a)) return p.neg().madd(a, b);
  // Dekker's product. Splitting by the bits cannot overflow early, as Veltkamp's product would.
  const [[aHigh, aLow], [bHigh, bLow]] = [a, b].map((x) => {
    const high = x.bits().add(1n << 26n).and(-1n << 27n).float();
    return [high, x.sub(high)];
  });
  return aHigh.mul(bHigh).sub(p).add(aHigh.mul(bLow)).add(aLow.mul(bHigh)).add(aLow.mul(bLow));
}

/** p − a · b exactly, which saves a fused multiply-add its change of sign. */
export function productExcess(a: Vector, b: Vector, p: Vector): Vector {
  return isFused(a) ? p.madd(a, b, -1) : productError(a, b, p).neg();
}

/** a − q · b exactly, where q is the quotient a / b. For f64 lanes. */
export function remainder(a: Vector, q: Vector, b: Vector): Vector {
  if (isFused(a)) return a.madd(q, b, -1);
  const p = q.mul(b);
  return a.sub(p).sub(productError(q, b, p));
}
