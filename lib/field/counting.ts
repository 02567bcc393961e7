import { readDecimal } from "./exact/decimal.ts";
import {
  exactDifference,
  exactOf,
  exactProduct,
  exactQuotient,
  exactSum,
  log2Exact,
} from "./exact/rational.ts";
import { checkField, type Exact, type Field } from "./field.ts";
import { exactValue, isFiniteIn, isZero } from "./scalars.ts";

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
  /** Finite results too large for the field, also those that saturated. */
  overflows: number;
  /** Results below the smallest normal number that were not exact. */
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

type Operation = "add" | "sub" | "mul" | "div" | "sqrt" | "fma";

const noCounts = (): Counts => ({
  ...{ add: 0, sub: 0, mul: 0, div: 0, sqrt: 0, fma: 0, operations: 0, conversions: 0 },
  ...{ overflows: 0, underflows: 0, divisionsByZero: 0, invalid: 0 },
});

const EXACTLY: Partial<Record<Operation, (...operands: Exact[]) => Exact>> = {
  add: exactSum,
  sub: exactDifference,
  mul: exactProduct,
  div: exactQuotient,
  fma: (a, b, c) => exactSum(exactProduct(a, b), c),
};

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
  const { largest = Infinity, smallestNormal = 0 } = field;
  let counts = noCounts();

  function isOrdinary(result: T): boolean {
    const size = Math.abs(field.toNumber(result));
    return size >= smallestNormal && size < largest;
  }

  /** Judges a result at an end of the range against the exact one. */
  function judge(result: T, exact: Exact): void {
    if (!isFiniteIn(field, result)) counts.overflows++;
    else if (Math.abs(field.toNumber(result)) < smallestNormal) {
      const vanished = isZero(field, result) && exact.numerator !== 0n;
      if (vanished || exactDifference(exact, exactValue(field, result)).numerator !== 0n) {
        counts.underflows++;
      }
    } else if (largest < Infinity) {
      // A result held at the largest number overflowed if rounding cannot explain the gap.
      const excess = 2 ** (log2Exact(exact) - Math.log2(largest)) - 1;
      const gap = () => log2Exact(exactDifference(exact, exactValue(field, result)));
      const ulp = Math.floor(Math.log2(largest / 2)) + 1 + Math.log2(field.unitRoundoff);
      if (excess > 1 || gap() > ulp) counts.overflows++;
    }
  }

  function explain(name: Operation, result: T, operands: T[]): void {
    const isNaN = (x: T): boolean => Number.isNaN(field.toNumber(x));
    const finite = operands.every((x) => isFiniteIn(field, x));
    const byZero = name === "div" && isZero(field, operands[1]);
    const exactly = EXACTLY[name];
    if (finite && byZero && !isZero(field, operands[0])) counts.divisionsByZero++;
    else if (!finite || byZero || !exactly) {
      if (isNaN(result) && !operands.some(isNaN)) counts.invalid++;
    } else if (
      !isZero(field, result) || name === "fma" || !operands.some((x) => isZero(field, x))
    ) {
      judge(result, exactly(...operands.map((x) => exactValue(field, x))));
    }
  }

  const counted = (name: Operation) => (...operands: T[]): T => {
    const result = (field[name] as (...operands: T[]) => T)(...operands);
    counts[name]++;
    counts.operations++;
    if (!isOrdinary(result)) explain(name, result, operands);
    return result;
  };

  function converted(result: T, source: () => Exact | number): T {
    counts.conversions++;
    if (isOrdinary(result) || field.largest === undefined) return result;
    const value = source();
    if (typeof value !== "number") judge(result, value);
    else if (value !== 0 && Number.isFinite(value)) judge(result, exactOf(value));
    return result;
  }

  return {
    name: `counting(${field.name})`,
    unitRoundoff: field.unitRoundoff,
    largest: field.largest,
    smallestNormal: field.smallestNormal,
    zero: field.zero,
    one: field.one,
    fromNumber: (x) => converted(field.fromNumber(x), () => x),
    toNumber: (x) => field.toNumber(x),
    fromExact: field.fromExact && ((x) => converted(field.fromExact!(x), () => x)),
    toExact: (x) => exactValue(field, x),
    parse: (text) => converted(field.parse(text), () => readDecimal(text)),
    format: (x) => field.format(x),
    add: counted("add"),
    sub: counted("sub"),
    mul: counted("mul"),
    div: counted("div"),
    sqrt: counted("sqrt"),
    fma: counted("fma"),
    neg: (a) => field.neg(a),
    abs: (a) => field.abs(a),
    compare: (a, b) => field.compare(a, b),
    get counts() {
      return { ...counts };
    },
    reset() {
      counts = noCounts();
    },
  };
}
