// The checks that the public classes make of their arguments.
import { admitted, type Field, isFiniteIn, refusal } from "../field/mod.ts";
import { checkCount, largestEntry, OutOfRangeError } from "../matrix/mod.ts";
import type { Dense } from "./dense.ts";
import { shapeText, stridesOf } from "./shapes.ts";

/** Throws unless `shape` is a list of sizes. Returns a copy that cannot change. */
export function checkShape(shape: readonly number[]): readonly number[] {
  if (!Array.isArray(shape)) {
    throw new TypeError(`A shape is an array of sizes, such as [2, 3, 4], but this is ${shape}`);
  }
  for (const [k, size] of shape.entries()) checkCount(size, `The size of mode ${k}`);
  return Object.freeze([...shape]);
}

const isBelow = (i: number, size: number): boolean => Number.isInteger(i) && i >= 0 && i < size;

/** Throws unless `modes` lists different modes of a tensor of the given order. */
export function checkModes(modes: readonly number[], order: number, name: string): void {
  if (!Array.isArray(modes)) {
    throw new TypeError(`${name} must be an array of modes, such as [0], but it is ${modes}`);
  }
  if ([...modes].every((mode, k) => isBelow(mode, order) && modes.indexOf(mode) === k)) return;
  throw new RangeError(
    `${name} must name modes from 0 to ${order - 1}, none twice, but it is [${modes.join(", ")}]`,
  );
}

/** Throws unless a tensor of this shape has an entry at `index`. */
export function checkIndex(index: readonly number[], shape: readonly number[]): void {
  if (index.length === shape.length && index.every((i, k) => isBelow(i, shape[k]))) return;
  throw new RangeError(
    `A ${shapeText(shape)} tensor has no entry (${index.join(", ")}): ` +
      `give ${shape.length} indices as separate arguments, each from 0`,
  );
}

/** Throws unless two shapes agree, but for the modes in `free`. */
export function checkShapesAgree(
  first: readonly number[],
  second: readonly number[],
  free: readonly number[] = [],
): void {
  const agrees = (size: number, k: number): boolean => size === second[k] || free.includes(k);
  if (first.length === second.length && first.every(agrees)) return;
  const except = free.length > 0 ? ` but for modes [${free.join(", ")}]` : "";
  throw new TypeError(
    `The tensors must have one shape${except}, but they are ${shapeText(first)} and ` +
      shapeText(second),
  );
}

/** Throws, naming the entry, unless X has entries and all are finite. */
export function checkFiniteTensor<T>({ shape, entries }: Dense<T>, name: string): void {
  if (entries.rows === 0) {
    throw new RangeError(`${name} must have no mode of size 0, but it is ${shapeText(shape)}`);
  }
  const { field } = entries, { i, value } = largestEntry(entries);
  if (isFiniteIn(field, value)) return;
  const index = stridesOf(shape).map((stride, k) => Math.floor(i / stride) % shape[k]);
  const narrow = (field.largest ?? Infinity) < Number.MAX_VALUE;
  throw new (narrow ? OutOfRangeError : RangeError)(
    `${name} must be finite, but its entry (${index.join(", ")}) is ${field.toNumber(value)}` +
      (narrow ? `. If it overflowed on its way into ${field.name}, scale it first` : ""),
  );
}

/** `value` as a member of the field, for the entry at `index`. */
export function memberAt<T>(field: Field<T>, value: T | number, index: readonly number[]): T {
  const result = admitted(field, value);
  if (result !== undefined) return result;
  throw new TypeError(
    `Entry (${index.join(", ")}) of a tensor in ${field.name} ${refusal(value)}`,
  );
}
