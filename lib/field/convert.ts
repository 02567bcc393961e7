// How a value enters a field, from another field or from a caller, and which field is a wider one.
import { bigFloat } from "./big_float.ts";
import { descriptionOf } from "./description.ts";
import { type DoubleDouble, doubleDouble } from "./double_double.ts";
import {
  bitLength,
  dyadic,
  type Exact,
  exactDifference,
  exactOf,
  exactProduct,
  fraction,
  leadingBits,
  log2Exact,
} from "./exact.ts";
import {
  type AnyField,
  exactValue,
  type Field,
  isFiniteIn,
  isUnbounded,
  isZero,
  powerOfTwo,
  precisionOf,
  unwrapped,
} from "./field.ts";
import { fp32, fp64 } from "./float_field.ts";

/** An integer, built in an exact field from its two halves. */
function integerIn<T>(field: Field<T>, n: bigint): T {
  if (Number.isSafeInteger(Number(n))) return field.fromNumber(Number(n));
  const half = bitLength(n) >> 1;
  const high = field.mul(integerIn(field, n >> BigInt(half)), powerOfTwo(field, half));
  return field.add(high, integerIn(field, BigInt.asUintN(half, n)));
}

/** The fp64 numbers whose sum stands for x in a field of `precision` bits, the smallest first. */
function termsOf(x: Exact, precision: number): number[] {
  const first = fp64.fromExact!(x);
  if (first === 0 || !Number.isFinite(first) || precision === 53) return [first];
  if (precision < 53) {
    // Rounded to odd, the number rounds to fewer bits as x itself would.
    const [m, e] = leadingBits(x, 53);
    return [Math.sign(first) * fp64.fromExact!(dyadic(m, e))];
  }
  const terms = [first];
  while (53 * (terms.length - 1) < precision) {
    x = exactDifference(x, exactOf(terms[0]));
    terms.unshift(fp64.fromExact!(x));
  }
  return terms;
}

/** Rounds an exact value into any field, also one that has only the required members. */
export function fromExactIn<T>(field: Field<T>, x: Exact): T {
  if (field.fromExact) return field.fromExact(x);
  if (x.numerator === 0n) return field.zero;
  if (field.unitRoundoff === 0) {
    const [numerator, denominator] = fraction(x);
    return field.div(integerIn(field, numerator), integerIn(field, denominator));
  }
  const precision = precisionOf(field), size = Math.round(log2Exact(x));
  const termsFit = size < 1023 && size - precision > -1022;
  const scale = termsFit || !isUnbounded(field) ? 0 : size;
  const sum = termsOf(exactProduct(x, dyadic(1n, -scale)), precision)
    .map((term) => field.fromNumber(term))
    .reduce((a, b) => field.add(a, b));
  if (scale === 0) return sum;
  // In two steps, since 2^scale may overflow where x does not.
  const half = Math.trunc(scale / 2);
  return field.mul(field.mul(sum, powerOfTwo(field, half)), powerOfTwo(field, scale - half));
}

/** The function that takes a value of `source` to `target`, rounding once. */
export function converter<S, T>(source: Field<S>, target: Field<T>): (x: S) => T {
  const from = unwrapped(source);
  if (from === unwrapped(target) as unknown) return (x) => x as unknown as T;
  if (descriptionOf(from)?.kind === "binary") return (x) => target.fromNumber(x as number);
  if (target === fp64 as unknown) return (x) => from.toNumber(x) as T;
  return (x) => {
    const near = from.toNumber(x);
    if (near === x || isZero(from, x) || !isFiniteIn(from, x)) return target.fromNumber(near);
    return fromExactIn(target, exactValue(from, x));
  };
}

/**
 * Takes one value from a field to another, rounding once. `Matrix.to` does so for a matrix.
 *
 * @example
 * ```ts
 * import { convert, doubleDouble, fp64 } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const x = doubleDouble.parse("1.00000000000000000001");
 * assertEquals(convert(x, doubleDouble, fp64.with({ rounding: "up" })), 1 + 2 ** -52);
 * ```
 */
export function convert<S, T>(x: S, source: Field<S>, target: Field<T>): T {
  return converter(source, target)(x);
}

/** Rounds an object into a field, or gives undefined if it is not of the field's kind. */
type Admission<T> = (value: T) => T | undefined;

const admissions = new WeakMap<AnyField, unknown>();

/** Records how a built-in field takes in an object, which another field may have made. */
export function admitting<T>(admit: Admission<T>, field: Field<T>): Field<T> {
  admissions.set(field, admit);
  return field;
}

/** A pair whose words overlap is added up. */
function admittedPair(field: Field<DoubleDouble>, value: DoubleDouble): DoubleDouble | undefined {
  const { hi, lo } = value;
  if (typeof hi !== "number" || typeof lo !== "number") return undefined;
  if (hi + lo === hi || !Number.isFinite(hi)) return value;
  return field.add(field.fromNumber(hi), field.fromNumber(lo));
}

/**
 * `value` as a member of the field, or undefined if it is neither a number nor of the field's kind.
 * Every value that a caller gives goes through here.
 */
export function admitted<T>(field: Field<T>, value: T | number): T | undefined {
  if (typeof value === "number") {
    // A number that does not stand for itself is a code, as in fixed point, and is a member already.
    const isCode = typeof field.one === "number" && !Object.is(field.toNumber(value as T), value);
    return isCode ? value as T : field.fromNumber(value);
  }
  if (typeof value !== typeof field.one || value === null) return undefined;
  const inner = unwrapped(field);
  const admit = descriptionOf(inner)?.kind === "double-double"
    ? (pair: DoubleDouble) => admittedPair(inner as AnyField as Field<DoubleDouble>, pair)
    : admissions.get(inner);
  return admit ? (admit as Admission<T>)(value) : value;
}

/** The end of a message that says why `value` was not admitted. */
export function refusal(value: unknown): string {
  const hint = typeof value === "string"
    ? ": read text with field.parse"
    : typeof value === "object" && value !== null
    ? ", unless it is in that field: use convert(x, from, to)"
    : "";
  return `cannot be of type ${typeof value}${hint}`;
}

/** Whether `outer` reaches as high and as low as `inner` does. */
function reaches(outer: AnyField, inner: AnyField): boolean {
  const least = Math.max((inner.smallestNormal ?? 0) * inner.unitRoundoff, Number.MIN_VALUE);
  return (outer.largest ?? Infinity) >= (inner.largest ?? Infinity) &&
    !isZero(outer, outer.fromNumber(least));
}

/** The more precise of two fields. */
export function finer(a: AnyField, b: AnyField): AnyField {
  return b.unitRoundoff < a.unitRoundoff ? b : a;
}

/**
 * The cheapest field with about twice the precision of `field` and at least its range. An exact
 * field is its own.
 */
export function widerField(field: AnyField): AnyField {
  if (field.unitRoundoff === 0) return field;
  const bits = 2 * precisionOf(field);
  // Double-double's 104 bits count as twice the 53 of fp64.
  const fits = (wide: AnyField): boolean => precisionOf(wide) + 2 >= bits && reaches(wide, field);
  return [fp32, fp64, doubleDouble].find(fits) ?? bigFloat(Math.max(bits, 64));
}
