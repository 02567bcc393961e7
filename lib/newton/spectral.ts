// What the refinements of an eigenpair and of a singular triplet share: their starts and scaling.
import { type AnyField, type Field, isZero } from "../field/mod.ts";
import {
  checkFinite,
  checkMatrix,
  excessOf,
  Matrix,
  maxAbs,
  shapeOf,
  shifted,
} from "../matrix/mod.ts";
import type { AnyMatrix } from "../refinement/mod.ts";

/** Throws unless X, a part of a start in any field, is finite and has the given shape. */
export function checkPart(X: AnyMatrix, rows: number, cols: number, name: string): void {
  checkMatrix(X, name);
  if (X.rows !== rows || X.cols !== cols) {
    throw new TypeError(`${name} must be ${rows}×${cols} to match A, but it is ${shapeOf(X)}`);
  }
  checkFinite(X, name);
}

/** Throws unless the option `index` is given exactly when the start is a decomposition of `count`. */
export function checkIndex(index: number | undefined, count: number | undefined): void {
  if (count === undefined) {
    if (index === undefined) return;
    throw new TypeError("index picks from a whole decomposition, but the start is not one");
  }
  if (Number.isInteger(index) && index! >= 0 && index! < count) return;
  throw new RangeError(
    `index must say which value to refine, from 0 to ${count - 1}, but it is ${index}`,
  );
}

/** The value of a start, as a 1×1 matrix. */
export function startingValue<T>(field: Field<T>, value: T | number): Matrix<T> {
  if (typeof value !== "number" && typeof value !== typeof field.one) {
    throw new TypeError(`The start's value must be a number, or a value of ${field.name}`);
  }
  const X = Matrix.generate(field, 1, 1, () => value);
  checkFinite(X, "The start's value");
  return X;
}

/** A vector of a start in `field`, with its largest entry near 1. */
export function startingVector<T>(
  field: Field<T>,
  x: AnyMatrix,
  n: number,
  name: string,
): Matrix<T> {
  checkPart(x, n, 1, name);
  if (isZero(x.field, maxAbs(x))) throw new RangeError(`${name} must not be zero`);
  return shifted(x, -excessOf(x.field, maxAbs(x), 1), field);
}

/** Gives one matrix in any field. */
export type Copies = (field: AnyField) => AnyMatrix;

/** Copies of A · 2^exponent, made once for each field. */
export function copiesOf(A: AnyMatrix, exponent: number): Copies {
  const copies = new Map<AnyField, AnyMatrix>();
  return (field) => {
    if (!copies.has(field)) copies.set(field, shifted(A, exponent, field));
    return copies.get(field)!;
  };
}
