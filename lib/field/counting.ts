// A field that counts its operations, and the exceptions of IEEE 754, which are worked out for any
// field from an operation's operands and result.
import { fromExactIn } from "./convert.ts";
import { descriptionOf } from "./description.ts";
import {
  compareSizes,
  type Exact,
  exactDifference,
  exactOf,
  exactProduct,
  exactQuotient,
  exactSum,
  readDecimal,
} from "./exact.ts";
import {
  checkField,
  exactValue,
  type Field,
  isFiniteIn,
  isZero,
  unwrapped,
  wrapping,
} from "./field.ts";
import type { FloatField } from "./float_field.ts";

/** What a counting field has seen. */
export interface Counts {
  /** Additions. */
  add: number;
  /** Subtractions. */
  sub: number;
  /** Multiplications. */
  mul: number;
  /** Divisions. */
  div: number;
  /** Square roots. */
  sqrt: number;
  /** Fused multiply-adds. */
  fma: number;
  /** All of the above together. */
  operations: number;
  /** Values brought into the field from a number, from text or from another field. */
  conversions: number;
  /** Results that would round past the largest number, also those that were held there. */
  overflows: number;
  /** Inexact results that lay below the smallest normal number before rounding. */
  underflows: number;
  /** Divisions of a finite, nonzero number by zero. */
  divisionsByZero: number;
  /** Operations that made a NaN from operands that held none, such as 0 / 0 or ∞ − ∞. */
  invalid: number;
}

/** A field that counts what is done in it. */
export interface CountingField<T> extends Field<T> {
  /** The counts so far, as a copy. */
  readonly counts: Counts;
  /** Sets every count to zero. */
  reset(): void;
}

const noCounts = (): Counts => ({
  ...{ add: 0, sub: 0, mul: 0, div: 0, sqrt: 0, fma: 0, operations: 0, conversions: 0 },
  ...{ overflows: 0, underflows: 0, divisionsByZero: 0, invalid: 0 },
});

/**
 * Wraps a field so that it counts its operations and exceptions. The results are those of `field`
 * on the reference kernels, which are much slower than the compiled ones.
 *
 * @example
 * ```ts
 * import { counting, fp16 } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const watched = counting(fp16);
 * watched.mul(300, 300);
 * assertEquals([watched.counts.mul, watched.counts.overflows], [1, 1]);
 * ```
 */
export function counting<T>(field: Field<T>): CountingField<T> {
  checkField(field);
  const exceptions = exceptionsOf(unwrapped(field));
  let counts = noCounts();

  function note(exception: Exception | undefined): void {
    if (exception) counts[exception]++;
  }

  const counted = (name: Operation, arity: number) => (...operands: T[]): T => {
    // `map` and `reduce` pass more arguments, which are not operands.
    if (operands.length > arity) operands.length = arity;
    const result = (field[name] as (...operands: T[]) => T)(...operands);
    counts[name]++;
    counts.operations++;
    note(exceptions.ofOperation(name, operands, result));
    return result;
  };

  function converted(result: T, source: () => Exact | number): T {
    counts.conversions++;
    note(exceptions.ofConversion(source, result));
    return result;
  }

  return wrapping<T, CountingField<T>>(field, {
    name: `counting(${field.name})`,
    unitRoundoff: field.unitRoundoff,
    largest: field.largest,
    smallestNormal: field.smallestNormal,
    zero: field.zero,
    one: field.one,
    fromNumber: (x) => converted(field.fromNumber(x), () => x),
    toNumber: (x) => field.toNumber(x),
    fromExact: (x) => converted(fromExactIn(field, x), () => x),
    toExact: (x) => exactValue(unwrapped(field), x),
    parse: (text) => converted(field.parse(text), () => readDecimal(text)),
    format: (x) => field.format(x),
    add: counted("add", 2),
    sub: counted("sub", 2),
    mul: counted("mul", 2),
    div: counted("div", 2),
    sqrt: counted("sqrt", 1),
    fma: counted("fma", 3),
    neg: (a) => field.neg(a),
    abs: (a) => field.abs(a),
    compare: (a, b) => field.compare(a, b),
    get counts() {
      return { ...counts };
    },
    reset() {
      counts = noCounts();
    },
  });
}

/** The operations that round. */
type Operation = "add" | "sub" | "mul" | "div" | "sqrt" | "fma";

/** An exception, by the name of its count. */
type Exception = "overflows" | "underflows" | "divisionsByZero" | "invalid";

/** Tells which exception, if any, came with a result. */
interface Exceptions<T> {
  ofOperation(name: Operation, operands: T[], result: T): Exception | undefined;
  ofConversion(source: () => Exact | number, result: T): Exception | undefined;
}

const EXACTLY: Record<Operation, (operands: Exact[], result: Exact) => Exact> = {
  add: ([a, b]) => exactSum(a, b),
  sub: ([a, b]) => exactDifference(a, b),
  mul: ([a, b]) => exactProduct(a, b),
  div: ([a, b]) => exactQuotient(a, b),
  // This lies on the same side of the result as the root does, which is all that is asked of it.
  sqrt: ([a], root) => exactQuotient(a, root),
  fma: ([a, b, c]) => exactSum(exactProduct(a, b), c),
};

/** A field that rounds as `field` does at the least, and takes no draw from its stream. */
function withoutDraws<T>(field: Field<T>): Field<T> {
  const description = descriptionOf(field);
  if (description?.kind !== "binary" || !description.stream) return field;
  return (field as unknown as FloatField).with({ rounding: "zero" }) as unknown as Field<T>;
}

/** The exceptions of `field`. Only a result at an end of its range costs exact arithmetic. */
function exceptionsOf<T>(field: Field<T>): Exceptions<T> {
  const { largest = Infinity, smallestNormal = 0 } = field;
  const probe = withoutDraws(field);
  const sizeOf = (x: T): number => Math.abs(field.toNumber(x));
  const isNaN = (x: T): boolean => Number.isNaN(sizeOf(x));
  const zero = (x: T): boolean => isZero(field, x);
  const isHuge = (size: number): boolean => largest < Infinity && size >= largest;
  const isTiny = (size: number): boolean => smallestNormal > 0 && size <= smallestNormal;

  function isOrdinary(result: T): boolean {
    const size = sizeOf(result);
    return !isTiny(size) && !isHuge(size) && isFiniteIn(field, result);
  }

  /** Whether finite operands plainly give zero, as most of a sparse matrix's do. */
  function givesZero(name: Operation, [a, b, c]: T[]): boolean {
    if (name === "add") return field.compare(a, field.neg(b)) === 0;
    if (name === "sub") return field.compare(a, b) === 0;
    if (name === "div" || name === "sqrt") return zero(a);
    return (zero(a) || zero(b)) && (name === "mul" || zero(c));
  }

  /** The exception in rounding the finite value `exact` to `result`. */
  function ofRounding(exact: () => Exact, result: T): Exception | undefined {
    if (!isFiniteIn(field, result)) return "overflows";
    const size = sizeOf(result);
    if (isHuge(size)) {
      // Half the value rounds as the value would if the exponent had no limit.
      const half = fromExactIn(probe, exactProduct(exact(), exactOf(0.5)));
      return sizeOf(half) <= largest / 2 ? undefined : "overflows";
    }
    const side = compareSizes(exact(), exactValue(field, result));
    return side < 0 || (side > 0 && size < smallestNormal) ? "underflows" : undefined;
  }

  return {
    ofOperation(name, operands, result) {
      if (isOrdinary(result)) return undefined;
      if (!operands.every((x) => isFiniteIn(field, x))) {
        return isNaN(result) && !operands.some(isNaN) ? "invalid" : undefined;
      }
      if (name === "div" && zero(operands[1])) {
        return zero(operands[0]) ? "invalid" : "divisionsByZero";
      }
      if (name === "sqrt" && isNaN(result)) return "invalid";
      if (givesZero(name, operands)) return undefined;
      const value = (x: T): Exact => exactValue(field, x);
      return ofRounding(() => EXACTLY[name](operands.map(value), value(result)), result);
    },
    ofConversion(source, result) {
      if (isOrdinary(result)) return undefined;
      const x = source();
      if (typeof x !== "number") return ofRounding(() => x, result);
      if (Number.isFinite(x)) return x === 0 ? undefined : ofRounding(() => exactOf(x), result);
      return isNaN(result) && !Number.isNaN(x) ? "invalid" : undefined;
    },
  };
}
