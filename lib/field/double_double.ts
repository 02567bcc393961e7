// Double-double arithmetic, after Joldes, Muller and Popescu, "Tight and rigorous error bounds for
// basic building blocks of double-word arithmetic".
import { described } from "./description.ts";
import {
  type Exact,
  exactDifference,
  exactOf,
  exactProduct,
  exactQuotient,
  exactSum,
  isRegular,
  parser,
  productError,
  remainder,
  sumError,
  twoTo,
  writeFaithfully,
  writeNumber,
} from "./exact.ts";
import type { Field } from "./field.ts";
import { fp64 } from "./float_field.ts";

const isFinite = Number.isFinite;

/** The unevaluated sum hi + lo, where hi is that sum rounded to fp64. */
export interface DoubleDouble {
  /** The nearest fp64 number. */
  readonly hi: number;
  /** The rest; 0 if `hi` is not finite. */
  readonly lo: number;
}

const fromNumber = (hi: number): DoubleDouble => ({ hi, lo: 0 });

/** hi + lo in normal form. Error terms are NaN beside an infinity, and are dropped there. */
function normalized(hi: number, lo: number): DoubleDouble {
  if (lo === 0 || !isFinite(hi)) return fromNumber(hi);
  const s = hi + lo;
  return isFinite(s) ? { hi: s, lo: sumError(hi, lo, s) } : fromNumber(s);
}

const toExact = (x: DoubleDouble): Exact => exactSum(exactOf(x.hi), exactOf(x.lo));

function fromExact(x: Exact): DoubleDouble {
  const hi = fp64.fromExact!(x);
  if (!isRegular(hi)) return fromNumber(hi);
  const lo = fp64.fromExact!(exactDifference(x, exactOf(hi)));
  // Just under the overflow threshold, lo may round up to a tie that would carry hi away.
  return isFinite(hi + lo) ? normalized(hi, lo) : { hi, lo: lo * (1 - twoTo(-53)) };
}

/** An operation done exactly, where the high words may overflow although the result does not. */
function atTheTop(operation: typeof exactSum, a: DoubleDouble, b: DoubleDouble): DoubleDouble {
  return fromExact(operation(toExact(a), toExact(b)));
}

/** Joldes, Muller and Popescu's accurate sum, with a relative error of at most 3 · 2^−106. */
function add(a: DoubleDouble, b: DoubleDouble): DoubleDouble {
  const s = a.hi + b.hi, t = a.lo + b.lo;
  if (!isFinite(a.hi) || !isFinite(b.hi)) return fromNumber(s);
  const v = normalized(s, sumError(a.hi, b.hi, s) + t);
  const sum = normalized(v.hi, sumError(a.lo, b.lo, t) + v.lo);
  return isFinite(sum.hi) ? sum : atTheTop(exactSum, a, b);
}

const neg = (a: DoubleDouble): DoubleDouble => ({ hi: -a.hi, lo: 0 - a.lo });
const sub = (a: DoubleDouble, b: DoubleDouble): DoubleDouble => add(a, neg(b));

const HUGE = /* @__PURE__ */ twoTo(1000), TINY = /* @__PURE__ */ twoTo(-800);
const scaled = (x: DoubleDouble, by: number): DoubleDouble => normalized(x.hi * by, x.lo * by);

/** Sums the three terms of order 2^−53 without error, so that one rounding of lo remains. */
function mul(a: DoubleDouble, b: DoubleDouble): DoubleDouble {
  const p = a.hi * b.hi;
  if (p === 0 || !isFinite(a.hi) || !isFinite(b.hi)) return fromNumber(p);
  // Each small term would lose bits to underflow.
  if (Math.abs(p) < TINY) return scaled(mul(scaled(a, twoTo(300)), b), twoTo(-300));
  const e = productError(a.hi, b.hi, p), x = a.hi * b.lo, y = a.lo * b.hi;
  const cross = x + y, second = e + cross;
  const third = sumError(x, y, cross) + sumError(e, cross, second) + a.lo * b.lo;
  const v = normalized(p, second);
  const product = normalized(v.hi, v.lo + third);
  return isFinite(product.hi) ? product : atTheTop(exactProduct, a, b);
}

/** q + rest / divisor, with the first digit of that quotient corrected by a second. */
function corrected(q: number, rest: DoubleDouble, divisor: DoubleDouble): DoubleDouble {
  const second = rest.hi / divisor.hi;
  const left = remainder(rest.hi, second, divisor.hi) + rest.lo - second * divisor.lo;
  const v = normalized(q, second);
  return normalized(v.hi, v.lo + left / divisor.hi);
}

function div(a: DoubleDouble, b: DoubleDouble): DoubleDouble {
  const q = a.hi / b.hi;
  if (q === 0 || !isRegular(a.hi) || !isRegular(b.hi)) return fromNumber(q);
  // The remainder must neither overflow nor underflow.
  if (Math.abs(a.hi) > HUGE || Math.abs(q) > HUGE) return atTheTop(exactQuotient, a, b);
  if (Math.abs(a.hi) < TINY) return div(scaled(a, twoTo(300)), scaled(b, twoTo(300)));
  const rest = sub(
    normalized(remainder(a.hi, q, b.hi), a.lo),
    mul(fromNumber(q), fromNumber(b.lo)),
  );
  return corrected(q, rest, b);
}

function sqrt(a: DoubleDouble): DoubleDouble {
  const root = Math.sqrt(a.hi);
  if (!isRegular(root)) return fromNumber(root);
  if (a.hi > HUGE) return scaled(sqrt(scaled(a, twoTo(-30))), twoTo(15));
  if (a.hi < TINY) return scaled(sqrt(scaled(a, twoTo(300))), twoTo(-150));
  const rest = normalized(remainder(a.hi, root, root), a.lo);
  // √a − root = rest / (root + √a)
  return corrected(root, rest, { hi: 2 * root, lo: rest.hi / (2 * root) });
}

function fma(a: DoubleDouble, b: DoubleDouble, c: DoubleDouble): DoubleDouble {
  if (!isRegular(a.hi) || !isRegular(b.hi)) return add(mul(a, b), c);
  if (!isFinite(c.hi)) return c;
  return fromExact(exactSum(exactProduct(toExact(a), toExact(b)), toExact(c)));
}

const compare = (a: DoubleDouble, b: DoubleDouble): number =>
  a.hi === b.hi ? fp64.compare(a.lo, b.lo) : fp64.compare(a.hi, b.hi);

const parse = /* @__PURE__ */ parser(fromNumber, fromExact);

/**
 * Pairs of fp64 numbers: about 32 digits, with the range of fp64. Below 2^−969 the low word
 * underflows, and precision fades to that of fp64.
 */
export const doubleDouble: Field<DoubleDouble> =
  /* @__PURE__ */ (() =>
    described<Field<DoubleDouble>>({
      name: "doubleDouble",
      unitRoundoff: twoTo(-104),
      largest: Number.MAX_VALUE,
      smallestNormal: twoTo(-969),
      zero: Object.freeze(fromNumber(0)),
      one: Object.freeze(fromNumber(1)),
      fromNumber,
      toNumber: (x) => x.hi,
      fromExact,
      toExact,
      parse,
      format: (x) =>
        isRegular(x.hi)
          ? writeFaithfully(toExact(x), 31, (text) => compare(parse(text), x) === 0)
          : writeNumber(x.hi),
      add,
      sub,
      mul,
      div,
      sqrt,
      fma,
      neg,
      abs: (a) => a.hi < 0 || Object.is(a.hi, -0) ? neg(a) : a,
      compare,
    }, { kind: "double-double" }))();
