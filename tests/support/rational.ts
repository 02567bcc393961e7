// Exact rational arithmetic, as a user would write a field: with the required members alone.
import type { Field } from "../../lib/field/field.ts";

/** n / d in lowest terms, with d > 0. */
export type Rational = { readonly n: bigint; readonly d: bigint };

const abs = (n: bigint) => n < 0n ? -n : n;

function over(n: bigint, d: bigint): Rational {
  if (d === 0n) throw new RangeError("A rational number cannot be divided by zero");
  let [a, b] = [abs(n), abs(d)];
  while (b !== 0n) [a, b] = [b, a % b];
  return d < 0n ? { n: -n / a, d: -d / a } : { n: n / a, d: d / a };
}

export const rational: Field<Rational> = {
  name: "rational",
  unitRoundoff: 0,
  zero: over(0n, 1n),
  one: over(1n, 1n),
  fromNumber(x) {
    if (!Number.isFinite(x)) throw new RangeError(`${x} is not a rational number`);
    let d = 1n;
    for (; !Number.isInteger(x); x *= 2) d *= 2n;
    return { n: BigInt(x), d };
  },
  toNumber({ n, d }) {
    // A quotient of about 64 bits, made odd if it is inexact, rounds as n / d does.
    const e = 4 * (abs(n).toString(16).length - d.toString(16).length) - 64;
    const [top, bottom] = e < 0 ? [abs(n) << BigInt(-e), d] : [abs(n), d << BigInt(e)];
    const size = Number(top / bottom | (top % bottom ? 1n : 0n));
    return n === 0n ? 0 : (n < 0n ? -size : size) * 2 ** (e >> 1) * 2 ** (e - (e >> 1));
  },
  parse(text) {
    const match = /^([+-]?(?=\.?\d)\d*)\.?(\d*)(?:e([+-]?\d+))?(?:\/(\d+))?$/i.exec(text.trim());
    if (!match) throw new SyntaxError(`Cannot read "${text}" as a rational number`);
    const [, whole, decimals, power = "0", divisor = "1"] = match;
    const e = Number(power) - decimals.length, scale = 10n ** BigInt(Math.abs(e));
    const [n, d] = [BigInt(whole + decimals), BigInt(divisor)];
    return e < 0 ? over(n, d * scale) : over(n * scale, d);
  },
  format: ({ n, d }) => d === 1n ? `${n}` : `${n}/${d}`,
  add: (a, b) => over(a.n * b.d + b.n * a.d, a.d * b.d),
  sub: (a, b) => over(a.n * b.d - b.n * a.d, a.d * b.d),
  mul: (a, b) => over(a.n * b.n, a.d * b.d),
  div: (a, b) => over(a.n * b.d, a.d * b.n),
  sqrt() {
    throw new RangeError("The rational numbers have no square root");
  },
  fma: (a, b, c) => rational.add(rational.mul(a, b), c),
  neg: ({ n, d }) => ({ n: -n, d }),
  abs: ({ n, d }) => ({ n: abs(n), d }),
  compare: (a, b) => Math.sign(Number(a.n * b.d - b.n * a.d)),
};
