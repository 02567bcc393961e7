// Binary arrays as NumPy and MATLAB store them: their numbers, and their dense and sparse layouts.
// Faults are `RangeError`s that give their place.
import { type Field, fp64 } from "../field/mod.ts";
import { overflowed, overflowProblem } from "./limits.ts";
import type { EntrySink } from "./sink.ts";
import { parseValue } from "./text/value.ts";

type Getter = (view: DataView, at: number, isLittleEndian: boolean) => number | bigint;

/**
 * What a short format spends on values that are not finite: its top exponent as in IEEE 754, its
 * top code for NaN, the code of −0 for NaN, or nothing.
 */
type Specials = "ieee" | "top" | "minus zero" | "none";

/** Decodes a format of a sign, `exponentBits` and `fractionBits` that fits in two bytes. */
function shortFloat(
  exponentBits: number,
  fractionBits: number,
  specials: Specials,
  bias = 2 ** (exponentBits - 1) - 1,
): Getter {
  const signBit = 1 << exponentBits + fractionBits, one = 1 << fractionBits;
  const units = Float64Array.from(
    { length: 1 << exponentBits },
    (_, exponent) => 2 ** (Math.max(exponent, 1) - bias - fractionBits),
  );
  return (view, at, little) => {
    const code = signBit > 0x80 ? view.getUint16(at, little) : view.getUint8(at);
    if (code >= 2 * signBit) throw new RangeError(`the byte ${code} is no number of this dtype`);
    const rest = code & signBit - 1, exponent = rest >> fractionBits, fraction = rest & one - 1;
    if (specials === "top" && rest === signBit - 1) return NaN;
    if (specials === "minus zero" && code === signBit) return NaN;
    const size = specials === "ieee" && exponent === units.length - 1
      ? (fraction === 0 ? Infinity : NaN)
      : (exponent === 0 ? fraction : one + fraction) * units[exponent];
    return code & signBit ? -size : size;
  };
}

/** The formats that NumPy saves as raw bytes, by the names that ml_dtypes gives them. */
const RAW_GETTERS = {
  bfloat16: shortFloat(8, 7, "ieee"),
  float16: shortFloat(5, 10, "ieee"),
  float8_e4m3fn: shortFloat(4, 3, "top"),
  float8_e5m2: shortFloat(5, 2, "ieee"),
  float8_e4m3: shortFloat(4, 3, "ieee"),
  float8_e3m4: shortFloat(3, 4, "ieee"),
  float8_e4m3fnuz: shortFloat(4, 3, "minus zero", 8),
  float8_e5m2fnuz: shortFloat(5, 2, "minus zero", 16),
  float8_e4m3b11fnuz: shortFloat(4, 3, "minus zero", 11),
  float8_e8m0fnu: (view, at) => view.getUint8(at) === 255 ? NaN : 2 ** (view.getUint8(at) - 127),
  float6_e2m3fn: shortFloat(2, 3, "none"),
  float6_e3m2fn: shortFloat(3, 2, "none"),
  float4_e2m1fn: shortFloat(2, 1, "none"),
} as const satisfies Record<string, Getter>;

/** A format that a .npy file holds without naming it. */
export type RawType = keyof typeof RAW_GETTERS;

/** All of them. */
export const RAW_TYPES = Object.keys(RAW_GETTERS) as readonly RawType[];

/** By NumPy's names: a letter for the kind, and the size in bytes. */
const GETTERS = {
  b1: (view, at) => view.getUint8(at) === 0 ? 0 : 1,
  i1: (view, at) => view.getInt8(at),
  u1: (view, at) => view.getUint8(at),
  i2: (view, at, little) => view.getInt16(at, little),
  u2: (view, at, little) => view.getUint16(at, little),
  i4: (view, at, little) => view.getInt32(at, little),
  u4: (view, at, little) => view.getUint32(at, little),
  i8: (view, at, little) => view.getBigInt64(at, little),
  u8: (view, at, little) => view.getBigUint64(at, little),
  // Of all formats of one byte, only this one is saved as a float.
  f1: RAW_GETTERS.float8_e5m2,
  // Node 20 has no getFloat16.
  f2: RAW_GETTERS.float16,
  f4: (view, at, little) => view.getFloat32(at, little),
  f8: (view, at, little) => view.getFloat64(at, little),
  ...RAW_GETTERS,
} as const satisfies Record<string, Getter>;

/** A way to store a number. */
export type NumberType = keyof typeof GETTERS;

/** Whether numbers of that type are read. */
export const isNumberType = (name: string): name is NumberType => Object.hasOwn(GETTERS, name);

/** The bytes of one number. */
export function sizeOf(type: NumberType): number {
  return type.length === 2 ? Number(type[1]) : type.endsWith("16") ? 2 : 1;
}

/** A view that shares `bytes`. */
export const viewOf = (bytes: Uint8Array): DataView =>
  new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** The numbers in some bytes. */
export class Numbers {
  readonly length: number;
  readonly #view: DataView;
  readonly #get: Getter;
  readonly #size: number;

  constructor(bytes: Uint8Array, type: NumberType, readonly isLittleEndian: boolean) {
    this.#view = viewOf(bytes);
    this.#get = GETTERS[type];
    this.#size = sizeOf(type);
    this.length = Math.floor(bytes.length / this.#size);
  }

  /** Number k, exactly. */
  exact(k: number): number | bigint {
    return this.#get(this.#view, k * this.#size, this.isLittleEndian);
  }

  /** Number k, as a size or an index. */
  at(k: number): number {
    return Number(this.exact(k));
  }
}

/** `x`, rounded once into the field. Throws a `RangeError` if it overflows. */
function rounded<T>(field: Field<T>, x: number | bigint): T {
  if (typeof x === "bigint") {
    if (!Number.isSafeInteger(Number(x))) return parseValue(field, String(x));
    x = Number(x);
  }
  if (field === fp64 as unknown) return x as T;
  if (Object.is(x, 0)) return field.zero;
  if (!Number.isFinite(x)) return parseValue(field, String(x));
  const value = field.fromNumber(x);
  if (Math.abs(x) <= (field.largest ?? Infinity) || !overflowed(field, value, x)) return value;
  throw new RangeError(overflowProblem(field, String(x)));
}

/** Adds number k of an array to entry (i, j). */
export type Put = (i: number, j: number, k: number) => void;

/** What hands `values` to `sink`, each rounded into the field. */
export function putter<T>(values: Numbers, field: Field<T>, sink: EntrySink<T>): Put {
  return (i, j, k) => {
    try {
      sink.add(i, j, rounded(field, values.exact(k)));
    } catch (cause) {
      if (!(cause instanceof RangeError)) throw cause;
      throw new RangeError(`row ${i + 1}, column ${j + 1}: ${cause.message}`, { cause });
    }
  };
}

/** The rows and columns of an array with the given sizes. One with a single index is a column. */
export function matrixShape(sizes: readonly number[]): [rows: number, cols: number] {
  const [rows = 1, cols = 1, ...more] = sizes;
  if (!sizes.every((size) => Number.isInteger(size) && size >= 0)) {
    throw new RangeError(`its sizes, ${sizes.join("×")}, are not whole numbers from 0 up`);
  }
  if (more.every((size) => size === 1)) return [rows, cols];
  throw new RangeError(
    `it is a ${sizes.join("×")} array, but a matrix has two indices: save one slice, or reshape it`,
  );
}

/** Throws unless there are as many of `what` as are `due`. */
export function checkLength(found: number, due: number, what: string): void {
  if (found === due) return;
  throw new RangeError(
    found < due
      ? `it ends after ${found} of its ${due} ${what}: it is cut short, or its header is wrong`
      : `its header promises ${due} ${what}, but it holds ${found}`,
  );
}

/** Number k of `indices`, which counts the rows or columns (`what`) from 0 and is below `size`. */
export function indexAt(indices: Numbers, k: number, size: number, what: string): number {
  const index = indices.at(k);
  if (Number.isInteger(index) && index >= 0 && index < size) return index;
  throw new RangeError(
    `stored entry ${k + 1} has the ${what} index ${index}, which is outside 0 to ${size - 1}`,
  );
}

/**
 * Visits the entries of a dense matrix in the order in which they are stored, or just those from
 * number `first` up to `end`, which it then counts from 0.
 */
export function listDense(
  rows: number,
  cols: number,
  by: "row" | "column",
  put: Put,
  first = 0,
  end = rows * cols,
): void {
  const length = by === "row" ? cols : rows, count = end - first;
  for (
    let k = 0, line = Math.floor(first / length), at = first % length;
    k < count;
    line++, at = 0
  ) {
    const stop = Math.min(length, at + count - k);
    if (by === "row") { for (let j = at; j < stop; j++) put(line, j, k++); }
    else for (let i = at; i < stop; i++) put(i, line, k++);
  }
}

/** A matrix in compressed rows or columns. */
interface Compressed {
  readonly rows: number;
  readonly cols: number;
  readonly by: "row" | "column";
  /** Where each row or column starts, and where the last one ends. */
  readonly starts: Numbers;
  readonly indices: Numbers;
  /** How many values there are. There may be spare ones at the end. */
  readonly count: number;
}

/** Visits each stored entry. */
export function listCompressed(matrix: Compressed, put: Put): void {
  const { rows, cols, by, starts, indices, count } = matrix, byRow = by === "row";
  const lines = byRow ? rows : cols;
  checkLength(starts.length, lines + 1, `${by} pointers`);
  const total = starts.at(lines);
  checkLength(Math.min(total, count, indices.length), total, "stored entries");
  if (starts.at(0) !== 0) throw new RangeError(`the first ${by} pointer is ${starts.at(0)}, not 0`);

  for (let line = 0, k = 0; line < lines; line++) {
    const end = starts.at(line + 1);
    if (!(Number.isInteger(end) && end >= k && end <= total)) {
      throw new RangeError(`${by} pointer ${line + 2} is ${end}, outside ${k} to ${total}`);
    }
    for (; k < end; k++) {
      if (byRow) put(line, indexAt(indices, k, cols, "column"), k);
      else put(indexAt(indices, k, rows, "row"), line, k);
    }
  }
}
