// Tensors as nested JavaScript arrays.
import { entry } from "../matrix/mod.ts";
import type { Dense } from "./dense.ts";
import { stridesOf } from "./shapes.ts";

/** Numbers in arrays that are nested as deep as a tensor has modes. */
export type NestedNumbers = number | ArrayLike<NestedNumbers>;

const isList = (value: unknown): value is ArrayLike<NestedNumbers> =>
  Array.isArray(value) || (ArrayBuffer.isView(value) && "length" in value);

/** The shape that `values` has. Throws unless it is numbers in lists of even lengths. */
export function nestedShape(values: NestedNumbers): number[] {
  const shape: number[] = [], seen = new Set<unknown>();
  for (let list = values; isList(list) && !seen.has(list); list = list[0]) {
    shape.push(list.length);
    seen.add(list);
  }
  function check(value: NestedNumbers, path: string, depth: number): void {
    const size = shape.at(depth);
    if (size === undefined ? typeof value !== "number" : !isList(value) || value.length !== size) {
      const wanted = size === undefined ? "a number" : `an array of length ${size}`;
      throw new TypeError(
        `Tensor.from takes numbers in evenly nested arrays, but values${path} is not ${wanted}`,
      );
    }
    if (!isList(value)) return;
    for (let i = 0; i < value.length; i++) check(value[i], `${path}[${i}]`, depth + 1);
  }
  check(values, "", 0);
  return shape;
}

/** `values[i][j]…` */
export function numberAt(values: NestedNumbers, index: readonly number[]): number {
  for (const i of index) values = (values as ArrayLike<NestedNumbers>)[i];
  return values as number;
}

/** The nearest JavaScript numbers to the entries of X. */
export function toNested<T>({ shape, entries }: Dense<T>): NestedNumbers {
  const strides = stridesOf(shape);
  const from = (place: number, k: number): NestedNumbers =>
    k === shape.length
      ? entries.field.toNumber(entry(entries, place, 0))
      : Array.from({ length: shape[k] }, (_, i) => from(place + i * strides[k], k + 1));
  return from(0, 0);
}
