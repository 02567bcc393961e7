// The exceptions of IEEE 754, worked out for any field from an operation's operands and result.
import { fromExactIn } from "./convert.ts";
import { descriptionOf } from "./description.ts";
import {
  compareSizes,
  exactDifference,
  exactOf,
  exactProduct,
  exactQuotient,
  exactSum,
} from "./exact/rational.ts";
import type { Exact, Field } from "./field.ts";
import type { FloatField } from "./float_field.ts";
import { exactValue, isFiniteIn, isZero } from "./scalars.ts";

/** The operations that round. */
export type Operation = "add" | "sub" | "mul" | "div" | "sqrt" | "fma";

/** An exception, by the name of its count. */
export type Exception = "overflows" | "underflows" | "divisionsByZero" | "invalid";

/** Tells which exception, if any, came with a result. */
export interface Exceptions<T> {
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
export function exceptionsOf<T>(field: Field<T>): Exceptions<T> {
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
