// Where the entries of a matrix live: a typed array for the built-in fields, else a plain array.
import { type AnyField, descriptionOf, type DoubleDouble, type Field } from "../field/mod.ts";

/**
 * The words of each kind of entry in a typed array. A `pair` has its high word first. An `index` belongs
 * to no field: it is a pivot, or a part of a sparse pattern.
 */
export const LAYOUTS = {
  f32: { word: "f32", words: 1 },
  f64: { word: "f64", words: 1 },
  pair: { word: "f64", words: 2 },
  index: { word: "i32", words: 1 },
} as const;

/** A kind of entry. */
export type Element = keyof typeof LAYOUTS;

/** The size of each kind of entry. */
export const BYTES: Readonly<Record<Element, number>> = { f32: 4, f64: 8, pair: 16, index: 4 };

/** The typed arrays that hold entries. */
export type Words = Float32Array | Float64Array | Int32Array;

/** Where entries lie: on the heap, in an ordinary typed array, or in one too long for 32-bit indices. */
export const ON_HEAP = 0, IN_ARRAY = 1, IN_HUGE_ARRAY = 2;

/** One of those places. A target that reaches one also reaches those before it. */
export type Distance = typeof ON_HEAP | typeof IN_ARRAY | typeof IN_HUGE_ARRAY;

/** A flat array of entries. */
export interface Store<T> {
  get(index: number): T;
  set(index: number, value: T): void;
}

let farthest: Distance = IN_ARRAY;

/** The greatest distance of any store so far. A target that reaches it need not look at its operands. */
export function farthestStore(): Distance {
  return farthest;
}

/** A store that compiled kernels can use. Its `array` is replaced only if that is the heap, as it grows. */
export class TypedStore<T> implements Store<T> {
  declare readonly element: Element;
  declare array: Words;
  /** The size of an entry. */
  declare readonly bytes: number;
  declare readonly distance: Distance;

  constructor(element: Element, array: Words, distance?: Distance) {
    if (array.length >= 2 ** 31) farthest = distance = IN_HUGE_ARRAY;
    this.element = element;
    this.array = array;
    this.bytes = element === "f64" ? 8 : BYTES[element];
    this.distance = distance ?? IN_ARRAY;
  }

  get(index: number): T {
    const { array } = this;
    return (this.bytes > 8
      ? { hi: array[2 * index], lo: array[2 * index + 1] }
      : array[index]) as T;
  }

  set(index: number, value: T): void {
    if (this.bytes <= 8) this.array[index] = value as number;
    else {
      this.array[2 * index] = (value as DoubleDouble).hi;
      this.array[2 * index + 1] = (value as DoubleDouble).lo;
    }
  }
}

class ObjectStore<T> implements Store<T> {
  constructor(readonly values: T[]) {}
  get(index: number): T {
    return this.values[index];
  }
  set(index: number, value: T): void {
    this.values[index] = value;
  }
}

/** Wraps a typed array that holds entries of the given kind. */
export function typedStore<T>(element: Element, array: Words): TypedStore<T> {
  return new TypedStore(element, array);
}

/** How a built-in field is stored, or undefined for a field of objects. */
export function elementOf(field: AnyField): Exclude<Element, "index"> | undefined {
  const description = descriptionOf(field);
  if (description?.kind !== "binary") return description && "pair";
  const { precision, emax, emin } = description.format;
  return precision <= 24 && emax <= 127 && emin >= -126 ? "f32" : "f64";
}

/** Engines keep longer plain arrays as slow dictionaries, or end the process over them. */
const MOST_OBJECTS = 1 << 25;

/** Arrays of up to `POOLED` bytes share a buffer, since in Deno each new buffer takes a microsecond. */
const POOLED = 2048, POOL = 32768;
let pool = new ArrayBuffer(0), used = POOL + 1;

/** The place of so many fresh bytes in `pool`. */
function pooled(bytes: number): number {
  if (used + bytes > POOL) [pool, used] = [new ArrayBuffer(POOL), 0];
  const start = used;
  used += 8 * Math.ceil(bytes / 8);
  return start;
}

let newArrayListener: ((array: Words) => void) | undefined;

/** From now on, shows each new array of a matrix to `listener` before anything is written to it. */
export function onNewArray(listener: typeof newArrayListener): void {
  newArrayListener = listener;
}

/** A typed array of zeros. */
function newArray(element: Element, length: number): Words {
  const narrow = element === "f32", words = element === "pair" ? 2 * length : length;
  const bytes = words * (narrow ? 4 : 8);
  if (bytes > POOLED) {
    const array = narrow ? new Float32Array(words) : new Float64Array(words);
    newArrayListener?.(array);
    return array;
  }
  const start = pooled(bytes);
  return narrow ? new Float32Array(pool, start, words) : new Float64Array(pool, start, words);
}

/** Zeros for a list of pivots. Its `buffer` may hold other arrays too. */
export function newIndices(length: number): Int32Array {
  if (4 * length > POOLED) return new Int32Array(length);
  const start = pooled(4 * length);
  return new Int32Array(pool, start, length);
}

/** A store of `length` zeros. Throws a `RangeError` if there is no room for it. */
export function newStore<T>(field: Field<T>, length: number): Store<T> {
  const element = elementOf(field);
  if (element) return typedStore(element, newArray(element, length));
  if (length > MOST_OBJECTS) throw new RangeError(`the limit is ${MOST_OBJECTS} entries`);
  return new ObjectStore(new Array<T>(length).fill(field.zero));
}
