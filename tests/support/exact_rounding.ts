// IEEE 754 arithmetic worked out on BigInt fractions. It shares no code with the library.
import type { FloatOptions } from "../../lib/field/binary.ts";
import type { Random } from "../../lib/random/random.ts";

/** n / d with d > 0, not reduced. */
export type Fraction = readonly [n: bigint, d: bigint];
export type Format = Required<FloatOptions>;

export const OPERATIONS = ["add", "sub", "mul", "div", "sqrt", "fma"] as const;
export type Operation = typeof OPERATIONS[number];
export const ARITY = { add: 2, sub: 2, mul: 2, div: 2, sqrt: 1, fma: 3 };

const abs = (n: bigint) => n < 0n ? -n : n;
const length = (n: bigint) => abs(n).toString(2).length;
const view = new DataView(new ArrayBuffer(8));

export const plus = ([a, b]: Fraction, [c, d]: Fraction): Fraction => [a * d + c * b, b * d];
export const minus = (x: Fraction, [c, d]: Fraction) => plus(x, [-c, d]);
export const times = ([a, b]: Fraction, [c, d]: Fraction): Fraction => [a * c, b * d];
export const over = (x: Fraction, [c, d]: Fraction) => times(x, c < 0n ? [-d, -c] : [d, c]);
export const shifted = ([n, d]: Fraction, k: number): Fraction =>
  k < 0 ? [n, d << BigInt(-k)] : [n << BigInt(k), d];
export const decimal = (n: bigint, k: number): Fraction =>
  k < 0 ? [n, 10n ** BigInt(-k)] : [n * 10n ** BigInt(k), 1n];
export const order = (x: Fraction, y: Fraction) => Math.sign(Number(minus(x, y)[0]));
export const size = ([n, d]: Fraction): Fraction => [abs(n), d];

/** 2^k for −1074 ≤ k ≤ 1023, from its bits. */
export function power(k: number): number {
  view.setBigUint64(0, k < -1022 ? 1n << BigInt(k + 1074) : BigInt(k + 1023) << 52n);
  return view.getFloat64(0);
}

/** The value of a finite number. */
export function fractionOf(x: number): Fraction {
  if (x === 0) return [0n, 1n];
  view.setFloat64(0, Math.abs(x));
  const bits = view.getBigUint64(0), biased = Number(bits >> 52n);
  const m = BigInt.asUintN(52, bits) + (biased ? 1n << 52n : 0n);
  return shifted([x < 0 ? -m : m, 1n], Math.max(biased, 1) - 1075);
}

/** ⌊log₂|x|⌋ */
export function exponent([n, d]: Fraction): number {
  const guess = length(n) - length(d), [top, bottom] = shifted([abs(n), d], -guess);
  return top < bottom ? guess - 1 : guess;
}

/** √x, or a number that agrees with it to `bits` bits and is no shorter. */
export function root([n, d]: Fraction, bits = 160): Fraction {
  if (n === 0n) return [0n, 1n];
  const k = bits - (exponent([n, d]) >> 1), [top, bottom] = shifted([n, d], 2 * k);
  const square = top / bottom;
  let r = 1n << BigInt(bits + 2);
  while (r * r > square) r = (r + square / r) >> 1n;
  return shifted([2n * r + (r * r * bottom === top ? 0n : 1n), 1n], -k - 1);
}

/** The exact result of an operation, with `bits` bits of a square root. */
export function exactly(operation: Operation, [a, b, c]: Fraction[], bits?: number): Fraction {
  if (operation === "sqrt") return root(a, bits);
  if (operation === "fma") return plus(times(a, b), c);
  return { add: plus, sub: minus, mul: times, div: over }[operation](a, b);
}

/** |x − exact| / |exact| */
export function relativeError(x: Fraction, exact: Fraction): number {
  const error = minus(x, exact);
  if (error[0] === 0n || exact[0] === 0n) return error[0] === 0n ? 0 : Infinity;
  return rounded(size(over(error, exact)), DOUBLE).value;
}

export const DOUBLE: Format = {
  ...{ precision: 53, emax: 1023, emin: -1022, rounding: "nearest", seed: 0 },
  ...{ subnormals: true, saturate: false, infinities: true },
};

const largestOf = ({ precision, emax, infinities }: Format) =>
  (power(precision) - (infinities ? 1 : 2)) * power(emax + 1 - precision);

const infinityOf = (format: Format) =>
  format.saturate ? largestOf(format) : format.infinities ? Infinity : NaN;

/** A result, with the exception that IEEE 754 signals (tininess is judged before rounding). */
export interface Outcome {
  value: number;
  exception?: "overflows" | "underflows" | "divisionsByZero" | "invalid";
}

/** x rounded into the format. Stochastic rounding goes away from zero if `draw` < the fraction. */
export function rounded(x: Fraction, format: Format, draw = 0): Outcome {
  if (x[0] === 0n) return { value: 0 };
  const { precision, emin, emax, subnormals, rounding } = format;
  const sign = x[0] < 0n ? -1 : 1, e = exponent(x);
  const place = e < emin && !subnormals ? emin : Math.max(e, emin) + 1 - precision;
  const [n, d] = shifted(size(x), -place), whole = n / d, part = n % d;
  const away = part !== 0n && {
    nearest: 2n * part > d || (2n * part === d && whole % 2n === 1n),
    up: sign > 0,
    down: sign < 0,
    zero: false,
    stochastic: order(fractionOf(draw), [part, d]) < 0,
  }[rounding];
  const value = e > emax ? Infinity : Number(whole + BigInt(away)) * power(place);
  if (value > largestOf(format)) {
    const held = rounding === "zero" || rounding === (sign > 0 ? "down" : "up");
    const top = held ? largestOf(format) : infinityOf(format);
    return { value: sign * top, exception: "overflows" };
  }
  return { value: sign * value, exception: e < emin && part !== 0n ? "underflows" : undefined };
}

/** Any number rounded into the format. */
export function converted(x: number, format: Format, draw = 0): Outcome {
  if (x === 0 || Number.isNaN(x)) return { value: x };
  if (Number.isFinite(x)) return rounded(fractionOf(x), format, draw);
  const value = Math.sign(x) * infinityOf(format);
  return { value, exception: Number.isNaN(value) ? "invalid" : undefined };
}

/** What IEEE 754 gives for an operation on members of the format. */
export function operated(operation: Operation, xs: number[], format: Format, draw = 0): Outcome {
  // Signs alone settle infinities, NaN and the sign of a zero, and the processor knows those rules.
  const [a, b, c] = xs.map((x) => Number.isFinite(x) ? Math.sign(x) : x);
  const plain = {
    add: a + b,
    sub: a - b,
    mul: a * b,
    div: a / b,
    sqrt: Math.sqrt(a),
    fma: a * b + c,
  };
  const special = plain[operation];
  if (Number.isNaN(special)) {
    return { value: NaN, exception: xs.some(Number.isNaN) ? undefined : "invalid" };
  }
  const finite = xs.every(Number.isFinite);
  if (!finite || !Number.isFinite(special)) {
    const { value } = converted(special, format);
    return { value, exception: finite ? "divisionsByZero" : undefined };
  }
  const exact = exactly(operation, xs.map(fractionOf));
  if (exact[0] !== 0n) return rounded(exact, format, draw);
  const negated = { add: -a - b, sub: -a + b, fma: -a * b - c }[operation as string];
  return { value: format.rounding === "down" && negated !== undefined ? -negated : special };
}

/** Draws members of a format and operands for them, favouring the cases that are hard to round. */
export function hardCases(format: Format, random: Random) {
  const { precision: p, emin, emax } = format;
  const pick = <T>(choices: T[]) => choices[random.integer(choices.length)];
  const between = (least: number, most: number) => least + random.integer(most - least + 1);
  const sign = () => pick([-1, 1]);
  const truncating: Format = { ...format, rounding: "zero" };
  const member = (x: number) => converted(x, truncating).value;
  const top = largestOf(format);

  function significand(): number {
    const bit = () => power(-between(1, p - 1)), last = power(1 - p);
    const any = 1 + random.uniform(), short = 1 + random.integer(16) / 16;
    return pick([1, 1 + last, 2 - last, 2 - 2 * last, 1 + bit(), 2 - bit(), short, any, any, any]);
  }
  const at = (e: number) =>
    member(sign() * significand() * power(Math.min(Math.max(e, -1074), 1023)));
  const anyExponent = () =>
    pick([
      between(emin - p, emax),
      between(-2, 2),
      between(emin - p, emin + 2),
      emax - between(0, 2),
    ]);
  const exponentOf = (x: number) => x !== 0 && Number.isFinite(x) ? exponent(fractionOf(x)) : 0;
  const specials = [0, -0, Infinity, -Infinity, NaN, top, -top, power(emin), 1].map(member);
  const any = () => random.integer(10) === 0 ? pick(specials) : at(anyExponent());
  const beside = (x: number) =>
    member(x + between(-2, 2) * power(Math.max(exponentOf(x) + 1 - p, -1074)));
  const addend = (x: number) =>
    pick([
      any,
      () => beside(x),
      () => beside(-x),
      () => at(exponentOf(x) - p + between(-1, 1)),
      () => at(exponentOf(x) + between(-2 * p - 60, 2 * p + 2)),
    ])();

  /** An fp64 number at or beside a member or a tie. */
  function number(): number {
    const x = any(), half = power(Math.max(Math.max(exponentOf(x), emin) - p, -1074));
    const wild = sign() * (1 + random.uniform()) * power(between(-1074, 1023));
    const near = pick([x, x + half, x - half, x + half * random.uniform(), x / 2, wild]);
    return near * pick([1, 1, 1 + power(-52), 1 - power(-53)]);
  }

  function operands(operation: Operation): number[] {
    const a = any();
    if (operation === "add" || operation === "sub") return [a, addend(a)];
    if (operation === "sqrt") return [pick([a, Math.abs(a), beside(a * a)])];
    const gap = anyExponent() - exponentOf(a);
    if (operation === "div") return [a, pick([any(), at(-gap), beside(a / number())])];
    const b = pick([any(), at(gap), beside(number() / a)]);
    return operation === "mul" ? [a, b] : [a, b, addend(a * b)];
  }

  return { member: any, number, operands };
}
