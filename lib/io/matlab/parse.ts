// The variables of a MAT-file, those in structs and cell arrays included. Versions 5 to 7 are made
// of tagged elements (MathWorks, "MAT-File Format"). Version 4 is in level4.ts.
import { constants, inflateSync } from "node:zlib";
import type { Field } from "../../field/mod.ts";
import {
  checkLength,
  listCompressed,
  listDense,
  matrixShape,
  Numbers,
  type NumberType,
  putter,
  viewOf,
} from "../binary.ts";
import { COMPLEX } from "../errors.ts";
import { overLimit } from "../limits.ts";
import type { Settings } from "../options.ts";
import type { EntrySink } from "../sink.ts";
import type { Contents } from "../source.ts";
import { decode } from "../text/lines.ts";
import {
  checkVariableCount,
  type Findings,
  readVariable,
  unreadable,
  type Variable,
} from "../variables.ts";
import { isLevel4, level4Variables } from "./level4.ts";

/** A piece of a file. */
interface Element {
  readonly type: number;
  readonly data: Uint8Array;
  readonly isLittleEndian: boolean;
}

/** The types of element that hold others. */
const MATRIX = 14, COMPRESSED = 15;

const NUMBER_TYPES: Readonly<Partial<Record<number, NumberType>>> = {
  ...{ 1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4" },
  ...{ 7: "f4", 9: "f8", 12: "i8", 13: "u8" },
};

const TAG = 8;

/** The numbers of an element. */
function numbersOf({ type, data, isLittleEndian }: Element): Numbers {
  const name = NUMBER_TYPES[type];
  if (name) return new Numbers(data, name, isLittleEndian);
  throw new RangeError(`it is damaged: an element of type ${type} stands where numbers should`);
}

/** A cursor over elements that follow one another. */
class Elements {
  readonly #bytes: Uint8Array;
  readonly #view: DataView;

  constructor(bytes: Uint8Array, readonly isLittleEndian: boolean, public at = 0) {
    this.#bytes = bytes;
    this.#view = viewOf(bytes);
  }

  /** The elements within `element`. */
  static within({ data, isLittleEndian }: Element): Elements {
    return new Elements(data, isLittleEndian);
  }

  get isDone(): boolean {
    return this.at >= this.#bytes.length;
  }

  /** Takes the next element. Throws a `RangeError` unless all of it is there. */
  next(): Element {
    const { at, isLittleEndian } = this, left = this.#bytes.length - at - TAG;
    if (left < 0) throw new RangeError("it is cut short or damaged: an element is missing");
    const word = this.#view.getUint32(at, isLittleEndian), type = word & 0xffff;
    // Up to four bytes of data share the tag, whose upper half then gives their number.
    const isSmall = word > 0xffff, start = at + (isSmall ? 4 : TAG);
    const size = isSmall ? word >>> 16 : this.#view.getUint32(at + 4, isLittleEndian);
    if (size > (isSmall ? 4 : left)) {
      throw new RangeError(
        `it is cut short or damaged: an element lacks some of its ${size} bytes`,
      );
    }
    this.at += TAG + (isSmall ? 0 : type === COMPRESSED ? size : TAG * Math.ceil(size / TAG));
    return { type, data: this.#bytes.subarray(start, start + size), isLittleEndian };
  }
}

function inflate(packed: Uint8Array, options: object): Uint8Array {
  try {
    return inflateSync(packed, options);
  } catch (cause) {
    throw new RangeError("its compressed data is damaged or cut short", { cause });
  }
}

/** Enough packed bytes for the class, the sizes and the name of an array. */
const HEAD_BYTES = 1024;

/** The start of what a compressed element holds, and the size of all of it. */
function inflateStart({ data, isLittleEndian }: Element): { start: Element; size: number } {
  const bytes = inflate(data.subarray(0, HEAD_BYTES), { finishFlush: constants.Z_SYNC_FLUSH });
  if (bytes.length < TAG) throw new RangeError("its compressed data is damaged or cut short");
  const [type, size] = [0, 4].map((at) => viewOf(bytes).getUint32(at, isLittleEndian));
  return { start: { type, data: bytes.subarray(TAG), isLittleEndian }, size };
}

/** What a compressed element holds. It must be no more than the `size` that it claims. */
function unpacked({ data, isLittleEndian }: Element, size: number): Element {
  // With one chunk for it all, nothing is copied.
  const most = size + 2 * TAG, options = { maxOutputLength: most, chunkSize: most + 64 };
  return new Elements(inflate(data, options), isLittleEndian).next();
}

/** The classes of array. The numeric ones run from `SPARSE` to `UINT64`. */
const CELL = 1, STRUCT = 2, CHAR = 4, SPARSE = 5, UINT64 = 15, OPAQUE = 17;
const IS_COMPLEX = 0x800, IS_LOGICAL = 0x200;
const HEADER = 128, MOST_INDICES = 32, DEEPEST = 32;

/** What an array says of itself, and the elements that follow that. */
interface Head {
  readonly kind: number;
  readonly flags: number;
  readonly shape: readonly number[];
  readonly name: string;
  readonly rest: Elements;
}

const textOf = (bytes: Uint8Array): string => decode(bytes.subarray(0, 256)).split("\0")[0];

function wordsOf(element: Element, what: string): number[] {
  const numbers = numbersOf(element), { length } = numbers;
  if (length < 1 || length > MOST_INDICES) throw new RangeError(`an array has damaged ${what}`);
  return Array.from({ length }, (_, k) => numbers.at(k));
}

function headOf(array: Element): Head {
  if (array.type !== MATRIX) {
    throw new RangeError(`it is damaged: an element of type ${array.type} stands for an array`);
  }
  const rest = Elements.within(array), [flags] = wordsOf(rest.next(), "flags"), kind = flags & 0xff;
  const shape = kind === OPAQUE ? [] : wordsOf(rest.next(), "sizes");
  return { kind, flags, shape, name: textOf(rest.next().data), rest };
}

function readArray<T>(array: Element, field: Field<T>, sink: EntrySink<T>): void {
  const { kind, flags, shape, rest } = headOf(array);
  if (flags & IS_COMPLEX) throw new RangeError(COMPLEX);
  const [rows, cols] = matrixShape(shape);
  if (kind !== SPARSE) {
    sink.start(rows, cols);
    const values = numbersOf(rest.next());
    checkLength(values.length, rows * cols, "entries");
    return listDense(rows, cols, "column", putter(values, field, sink));
  }

  const indices = numbersOf(rest.next()), starts = numbersOf(rest.next()), stored = rest.next();
  // MATLAB gives each logical value one byte, but tags them as doubles.
  const inBytes = flags & IS_LOGICAL && stored.data.length <= indices.length;
  const values = inBytes ? new Numbers(stored.data, "b1", true) : numbersOf(stored);
  sink.start(rows, cols, values.length);
  const matrix = { rows, cols, starts, indices, count: values.length };
  listCompressed({ ...matrix, by: "column" }, putter(values, field, sink));
}

/**
 * What follows the name of a struct or a cell array in the names of its members, in their order.
 */
function* membersOf({ kind, shape, rest }: Head): Generator<string> {
  const count = shape.reduce((a, b) => a * b, 1);
  if (kind === CELL) {
    for (let k = 1; k <= count; k++) yield `{${k}}`;
    return;
  }
  const [width] = wordsOf(rest.next(), "field names"), { data } = rest.next();
  for (let k = 1; k <= count && width >= 1 && data.length > 0; k++) {
    for (let at = 0; at < data.length; at += width) {
      yield `${count > 1 ? `(${k})` : ""}.${textOf(data.subarray(at, at + width))}`;
    }
  }
}

/** Adds the variables of an array to `found`. `whole` gives the array, which may be costly. */
function gather(
  found: Variable[],
  name: string,
  head: Head,
  whole: () => Element,
  depth = 0,
): void {
  const { kind, shape } = head;
  if (kind >= SPARSE && kind <= UINT64) {
    found.push({ name, shape, read: (field, sink) => readArray(whole(), field, sink) });
  } else if (kind === CHAR) {
    found.push(unreadable(name, "text"));
  } else if (kind !== CELL && kind !== STRUCT) {
    found.push(unreadable(name, "an object", "save a numeric array, as table2array gives"));
  } else {
    if (depth === DEEPEST) throw new RangeError(`its structs and cells nest over ${DEEPEST} deep`);
    const container = headOf(whole());
    for (const suffix of membersOf(container)) {
      const member = container.rest.next();
      // A member that was never set has no head.
      if (member.data.length === 0) continue;
      gather(found, name + suffix, headOf(member), () => member, depth + 1);
    }
  }
  checkVariableCount(found.length);
}

function variablesOf(bytes: Uint8Array, maxBytes: number): Variable[] {
  const order = String.fromCharCode(...bytes.subarray(HEADER - 2, HEADER));
  if (order !== "IM" && order !== "MI") throw new RangeError("its header is cut short or damaged");
  const elements = new Elements(bytes, order === "IM", HEADER), found: Variable[] = [];

  let taken = 0;
  function unpack(element: Element, size: number): Element {
    if ((taken += size) <= maxBytes) return unpacked(element, size);
    throw new RangeError(`it unpacks to ${overLimit(maxBytes, taken)}`);
  }
  while (!elements.isDone) {
    const { at } = elements;
    try {
      const element = elements.next();
      const packed = element.type === COMPRESSED ? inflateStart(element) : undefined;
      const head = headOf(packed?.start ?? element);
      // The array without a name is MATLAB's own store for objects.
      if (head.name === "") continue;
      gather(found, head.name, head, () => packed ? unpack(element, packed.size) : element);
    } catch (cause) {
      if (!(cause instanceof RangeError)) throw cause;
      throw new RangeError(`the variable at byte ${at}: ${cause.message}`, { cause });
    }
  }
  return found;
}

/** Hands the entries of one variable to `sink`. */
export function parseMatlab<T>(
  file: Contents,
  settings: Settings<T>,
  sink: EntrySink<T>,
): Promise<Findings> {
  const { bytes } = file;
  const variables = isLevel4(bytes)
    ? level4Variables(bytes)
    : variablesOf(bytes, settings.maxBytes);
  // A file of the SuiteSparse collection is this one struct, and its matrix is A.
  const isProblem = variables.every(({ name }) => name.startsWith("Problem."));
  return readVariable(variables, settings, sink, isProblem ? "Problem.A" : undefined);
}
