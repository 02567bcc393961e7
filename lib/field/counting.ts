import { fromExactIn } from "./convert.ts";
import { type Exception, exceptionsOf, type Operation } from "./exceptions.ts";
import { readDecimal } from "./exact/decimal.ts";
import { checkField, type Exact, type Field } from "./field.ts";
import { exactValue } from "./scalars.ts";
import { unwrapped, wrapping } from "./wrapped.ts";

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
