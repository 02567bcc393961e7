// The elementary functions of binary formats, before their one rounding. They have no branch on a
// value, so that a kernel can run them on vectors.
import type { BinaryFormat } from "./binary.ts";
import { type Doubles, fastTwoSum, type Pair, polynomial, twoProduct, twoSum } from "./doubles.ts";

/**
 * A result to be rounded as `Rounder.round(head, tail)` does. There is no tail where the format has
 * no use for one. Beside a head that is zero or not finite, the tail is zero or NaN.
 */
export type Unrounded<V> = readonly [head: V] | Pair<V>;

/** A function of members of `format`, which is fp64's own or stays within 2^±480. */
export type Approximation = <V, M>(
  d: Doubles<V, M>,
  format: BinaryFormat,
  ...operands: V[]
) => Unrounded<V>;

/** Whether plain fp64 has bits enough to spare for the format. */
const isShort = (format: BinaryFormat): boolean => format.precision <= 24;

const isDirected = ({ rounding }: BinaryFormat): boolean =>
  rounding !== "nearest" && rounding !== "stochastic";

/** ln 2 as a head so short that its product with an exponent is exact, and the rest. */
const LN2_HEAD = 0.6931471803691238, LN2_TAIL = 1.9082149292705877e-10;

/** 1/n! for n = first, first + 1, … */
function inverseFactorials(first: number): number[] {
  const all = [1];
  for (let n = 1, factorial = 1; n <= 22; n++) all.push(1 / (factorial *= n));
  return all.slice(first);
}

const EXP_FROM_2 = /* @__PURE__ */ inverseFactorials(2);
const EXP_FROM_3 = /* @__PURE__ */ inverseFactorials(3);

/** eˣ = 2ᵏ (1 + q), with k and the head and tail of q (Cody and Waite). */
function reducedExp<V, M>(d: Doubles<V, M>, format: BinaryFormat, x: V): [V, V, V] {
  const k = d.nearest(d.mul(x, Math.LOG2E));
  const most = d.sub(x, d.mul(k, LN2_HEAD)), rest = d.mul(k, -LN2_TAIL);
  if (isShort(format)) {
    const r = d.add(most, rest);
    return [k, ...fastTwoSum(d, r, d.mul(d.mul(r, r), polynomial(d, r, EXP_FROM_2, 9)))];
  }
  const [r, low] = twoSum(d, most, rest), [square, error] = twoProduct(d, r, r);
  const [q, carry] = fastTwoSum(d, r, d.mul(square, 0.5));
  const cubic = d.mul(d.mul(square, r), polynomial(d, r, EXP_FROM_3, 11));
  const small = d.add(d.add(carry, d.mul(error, 0.5)), d.add(low, d.mul(low, q)));
  return [k, ...fastTwoSum(d, q, d.add(cubic, small))];
}

function exp<V, M>(d: Doubles<V, M>, format: BinaryFormat, x: V): Unrounded<V> {
  // Past these limits every result rounds alike, also at random.
  const least = format.emin - format.precision - 32, most = format.emax + 2;
  const held = d.min(d.max(x, least * Math.LN2), most * Math.LN2);
  const [k, q, low] = reducedExp(d, format, held);
  const fits = least >= -1022 && most <= 1023, half = fits ? k : d.floor(d.mul(k, 0.5));
  const scaled = (y: V): V =>
    fits ? d.mul(y, d.twoTo(k)) : d.mul(d.mul(y, d.twoTo(half)), d.twoTo(d.sub(k, half)));
  if (isShort(format) && !isDirected(format)) return [scaled(d.add(q, 1))];
  const [sum, carry] = fastTwoSum(d, d.constant(1), q);
  const [head, tail] = fastTwoSum(d, sum, d.add(carry, low));
  if (format.precision === 53 && format.rounding === "nearest") return [scaled(head)];
  const infinite = d.eq(d.abs(x), Infinity);
  return [d.select(infinite, d.max(x, 0), scaled(head)), d.select(infinite, 0, scaled(tail))];
}

/** The functions that a kernel can run, by their names in `Elementary`. The others have none. */
export const APPROXIMATIONS: Readonly<Partial<Record<string, Approximation>>> = { exp };
