// Binary floating point on BigInt, with any precision and no limit on the exponent. It is the wider
// field for double-double, BigNumber and users' own types, and needs no library.
import {
  bitLength,
  decompose,
  dyadic,
  type Exact,
  leadingBits,
  parser,
  twoTo,
  writeDecimal,
  writeNumber,
} from "./exact.ts";
import type { Field } from "./field.ts";
import { fp64 } from "./float_field.ts";

/** m · 2^e with a nonzero m of `length` bits. Zeros, infinities and NaN are plain numbers. */
export type BigFloat = { readonly m: bigint; readonly e: number; readonly length: number } | number;
type Regular = Exclude<BigFloat, number>;

/** Whether x is a zero, an infinity or NaN, which are kept as plain numbers. */
const isSpecial = (x: BigFloat): x is number => typeof x === "number";

const regular = (m: bigint, e: number): Regular => ({ m, e, length: bitLength(m) });
const neg = (a: BigFloat): BigFloat => isSpecial(a) ? -a : { ...a, m: -a.m };

/** A number that behaves as x does beside a zero, an infinity or NaN. */
const standIn = (x: BigFloat): number => isSpecial(x) ? x : x.m < 0n ? -1 : 1;

const toExact = (x: BigFloat): Exact => isSpecial(x) ? dyadic(0n, 0) : dyadic(x.m, x.e);

function toNumber(x: BigFloat): number {
  if (isSpecial(x)) return x;
  // Far outside the range of fp64, the exact value may not fit in memory.
  const size = x.e + x.length;
  return Math.abs(size) > 1100 ? standIn(x) * twoTo(size) : fp64.fromExact!(toExact(x));
}

function integerRoot(n: bigint): bigint {
  let root = 1n << BigInt((bitLength(n) + 1) >> 1);
  for (let next = (root + n / root) >> 1n; next < root; next = (root + n / root) >> 1n) root = next;
  return root;
}

function create(precision: number): Field<BigFloat> {
  /** Rounds m · 2^e to nearest, with ties away from zero. */
  function round(m: bigint, e: number): BigFloat {
    if (m === 0n) return 0;
    const length = bitLength(m), extra = length - precision;
    if (extra <= 0) return { m, e, length };
    const size = (((m < 0n ? -m : m) >> BigInt(extra - 1)) + 1n) >> 1n;
    return {
      m: m < 0n ? -size : size,
      e: e + extra,
      length: size === top ? precision + 1 : precision,
    };
  }
  const top = 1n << BigInt(precision);

  function add(a: BigFloat, b: BigFloat): BigFloat {
    if (isSpecial(a)) return isSpecial(b) ? a + b : a === 0 ? round(b.m, b.e) : a;
    if (isSpecial(b)) return b === 0 ? round(a.m, a.e) : b;
    if (a.e < b.e) return add(b, a);
    // A term far below the last place of the other only needs its sign.
    const floor = a.e - precision - 2;
    const { m, e } = b.e + b.length < floor ? { m: BigInt(standIn(b)), e: floor } : b;
    return round((a.m << BigInt(a.e - e)) + m, e);
  }

  function fromNumber(x: number): BigFloat {
    if (x === 0 || !Number.isFinite(x)) return x;
    const [m, e] = decompose(x);
    return round(BigInt(m), e);
  }

  function fromExact(x: Exact): BigFloat {
    if (x.numerator === 0n) return 0;
    const [m, e] = leadingBits(x, precision + 2);
    return round(x.numerator < 0n ? -m : m, e);
  }

  return {
    name: `bigFloat:${precision}`,
    // A unit roundoff that underflowed to 0 would claim exact arithmetic.
    unitRoundoff: Math.max(twoTo(-precision), Number.MIN_VALUE),
    zero: 0,
    one: regular(1n, 0),
    fromNumber,
    toNumber,
    fromExact,
    toExact,
    parse: parser(fromNumber, fromExact),
    format: (x) =>
      isSpecial(x)
        ? writeNumber(x)
        : writeDecimal(toExact(x), Math.ceil(precision * Math.log10(2)) + 2),
    add,
    sub: (a, b) => add(a, neg(b)),
    mul: (a, b) =>
      isSpecial(a) || isSpecial(b) ? standIn(a) * standIn(b) : round(a.m * b.m, a.e + b.e),
    div(a, b) {
      if (isSpecial(a) || isSpecial(b)) return standIn(a) / standIn(b);
      const shift = precision + 2 + b.length;
      return round((a.m << BigInt(shift)) / b.m, a.e - b.e - shift);
    },
    sqrt(a) {
      if (isSpecial(a) || a.m < 0n) return Math.sqrt(standIn(a));
      const shift = 2 * (precision + 2) + (a.e & 1);
      return round(integerRoot(a.m << BigInt(shift)), (a.e - shift) / 2);
    },
    fma: (a, b, c) =>
      add(
        isSpecial(a) || isSpecial(b) ? standIn(a) * standIn(b) : regular(a.m * b.m, a.e + b.e),
        c,
      ),
    neg,
    abs: (a) => isSpecial(a) ? Math.abs(a) : a.m < 0n ? neg(a) : a,
    compare: (a, b) =>
      isSpecial(a) || isSpecial(b) ? fp64.compare(standIn(a), standIn(b)) : standIn(add(a, neg(b))),
  };
}

const fields = new Map<number, Field<BigFloat>>();

/** The field of binary numbers with `precision` bits and an unlimited exponent. */
export function bigFloat(precision: number): Field<BigFloat> {
  if (!fields.has(precision)) fields.set(precision, create(precision));
  return fields.get(precision)!;
}
