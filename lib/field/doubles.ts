// The few fp64 operations in which the elementary functions of binary formats are written, so that
// one text serves a single number and the vectors of a kernel, and gives both the same bits.
import { exponentOf, twoTo } from "./exact.ts";

/**
 * Unfused fp64 arithmetic, rounded to nearest, on values `V` with truth values `Mask`. A number in
 * place of a value is a constant.
 */
export interface Doubles<V, Mask> {
  constant(x: number): V;
  add(a: V, b: V | number): V;
  sub(a: V, b: V | number): V;
  mul(a: V, b: V | number): V;
  div(a: V, b: V | number): V;
  neg(a: V): V;
  abs(a: V): V;
  /** b < a ? b : a, which keeps a NaN in a. */
  min(a: V, b: V | number): V;
  /** a < b ? b : a, which keeps a NaN in a. */
  max(a: V, b: V | number): V;
  /** The nearest whole number, with ties to even. No result depends on the sign of its zero. */
  nearest(a: V): V;
  floor(a: V): V;
  eq(a: V, b: V | number): Mask;
  lt(a: V, b: V | number): Mask;
  gt(a: V, b: V | number): Mask;
  and(a: Mask, b: Mask): Mask;
  or(a: Mask, b: Mask): Mask;
  not(a: Mask): Mask;
  select(mask: Mask, then: V | number, otherwise: V | number): V;
  /** 2^k for a whole k from −1022 to 1023. No result depends on what it is for another k. */
  twoTo(k: V): V;
  /** ⌊log₂ a⌋ for a positive normal a. No result depends on what it is for another a. */
  exponent(a: V): V;
  /** `select` on each of several values, which may skip the work of `rare` if the mask holds nowhere. */
  seldom<Values extends readonly V[]>(mask: Mask, rare: () => Values, usual: Values): Values;
}

/** Adding this leaves no bits for a fraction. */
const WHOLE = 4503599627370496;

/** The operations on single numbers. */
export const numbers: Doubles<number, boolean> = {
  constant: (x) => x,
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: (a, b) => a * b,
  div: (a, b) => a / b,
  neg: (a) => -a,
  abs: (a) => Math.abs(a),
  min: (a, b) => b < a ? b : a,
  max: (a, b) => a < b ? b : a,
  nearest: (a) => Math.abs(a) < WHOLE ? (a < 0 ? a - WHOLE + WHOLE : a + WHOLE - WHOLE) : a,
  floor: (a) => Math.floor(a),
  eq: (a, b) => a === b,
  lt: (a, b) => a < b,
  gt: (a, b) => a > b,
  and: (a, b) => a && b,
  or: (a, b) => a || b,
  not: (a) => !a,
  select: (mask, then, otherwise) => mask ? then : otherwise,
  twoTo: (k) => twoTo(k | 0),
  exponent: (a) => a > 0 ? exponentOf(a) : 0,
  seldom: (mask, rare, usual) => mask ? rare() : usual,
};

/** The unevaluated sum of two values. */
export type Pair<V> = readonly [head: V, tail: V];

/** One of two pairs. */
export function selectPair<V, M>(
  d: Doubles<V, M>,
  mask: M,
  then: Pair<V | number>,
  otherwise: Pair<V | number>,
): Pair<V> {
  return [d.select(mask, then[0], otherwise[0]), d.select(mask, then[1], otherwise[1])];
}

/** a + b without error, if |a| ≥ |b| or a is zero (Dekker). */
export function fastTwoSum<V, M>(d: Doubles<V, M>, a: V, b: V): Pair<V> {
  const sum = d.add(a, b);
  return [sum, d.sub(b, d.sub(sum, a))];
}

/** a + b without error (Knuth). */
export function twoSum<V, M>(d: Doubles<V, M>, a: V, b: V): Pair<V> {
  const sum = d.add(a, b), part = d.sub(sum, a);
  return [sum, d.add(d.sub(a, d.sub(sum, part)), d.sub(b, part))];
}

/** The leading 26 bits of a (Veltkamp). */
export function upperHalf<V, M>(d: Doubles<V, M>, a: V): V {
  const spread = d.mul(a, 0x8000001);
  return d.sub(spread, d.sub(spread, a));
}

/** a · b without error, well inside the range of fp64 (Dekker). */
export function twoProduct<V, M>(d: Doubles<V, M>, a: V, b: V): Pair<V> {
  const product = d.mul(a, b), a1 = upperHalf(d, a), b1 = a === b ? a1 : upperHalf(d, b);
  const a2 = d.sub(a, a1), b2 = d.sub(b, b1);
  const most = d.add(d.add(d.sub(d.mul(a1, b1), product), d.mul(a1, b2)), d.mul(a2, b1));
  return [product, d.add(most, d.mul(a2, b2))];
}

/** a + b to about 100 bits, if the head of a is the larger or zero, and little cancels. */
export function pairSum<V, M>(d: Doubles<V, M>, a: Pair<V>, b: Pair<V>): Pair<V> {
  const sum = fastTwoSum(d, a[0], b[0]);
  return fastTwoSum(d, sum[0], d.add(d.add(sum[1], a[1]), b[1]));
}

/** a · b to about 100 bits. */
export function pairProduct<V, M>(d: Doubles<V, M>, a: Pair<V>, b: Pair<V>): Pair<V> {
  const product = twoProduct(d, a[0], b[0]), cross = d.add(d.mul(a[0], b[1]), d.mul(a[1], b[0]));
  return fastTwoSum(d, product[0], d.add(product[1], cross));
}

/** a / b to about 100 bits. */
export function pairQuotient<V, M>(d: Doubles<V, M>, a: Pair<V>, b: Pair<V>): Pair<V> {
  const q = d.div(a[0], b[0]), back = twoProduct(d, q, b[0]);
  const rest = d.add(d.sub(d.sub(a[0], back[0]), back[1]), d.sub(a[1], d.mul(q, b[1])));
  return fastTwoSum(d, q, d.div(rest, b[0]));
}

/**
 * c[0] + c[1] x + … + c[degree] x^degree. The even and the odd terms each go by Horner's rule, so
 * that a processor can work on both at once.
 */
export function polynomial<V, M>(
  d: Doubles<V, M>,
  x: V,
  c: readonly number[],
  degree: number,
): V {
  const square = d.mul(x, x);
  let first = d.constant(c[degree]), second = d.constant(c[degree - 1]);
  for (let k = degree - 2; k >= 0; k -= 2) first = d.add(d.mul(first, square), c[k]);
  for (let k = degree - 3; k >= 0; k -= 2) second = d.add(d.mul(second, square), c[k]);
  return degree % 2 === 0 ? d.add(first, d.mul(second, x)) : d.add(second, d.mul(first, x));
}
