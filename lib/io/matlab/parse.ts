// The variables of a MAT-file of version 5, 6 or 7, those in structs and cell arrays included.
import type { Field } from "../../field/field.ts";
import { checkLength, listCompressed, listDense, matrixShape, putter } from "../binary/layouts.ts";
import { Numbers } from "../binary/numbers.ts";
import { COMPLEX } from "../errors.ts";
import { overLimit } from "../limits.ts";
import type { Settings } from "../options.ts";
import type { EntrySink } from "../sink.ts";
import type { Contents } from "../source.ts";
import { decode } from "../text/encoding.ts";
import {
  checkVariableCount,
  type Findings,
  readVariable,
  unreadable,
  type Variable,
} from "../variables.ts";
import {
  COMPRESSED,
  type Element,
  Elements,
  glimpse,
  MATRIX,
  numbersOf,
  unpacked,
} from "./elements.ts";
import { isLevel4, level4Variables } from "./level4.ts";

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
      const packed = element.type === COMPRESSED ? glimpse(element) : undefined;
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
