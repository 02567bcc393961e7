// NumPy's .npy format, versions 1 to 3. Its header is Python text, which is matched and never run.
import { type AnyField, bf16, descriptionOf, e4m3, e5m2, type Field } from "../../field/mod.ts";
import {
  checkLength,
  isNumberType,
  listDense,
  matrixShape,
  Numbers,
  type NumberType,
  putter,
  type RawType,
  sizeOf,
} from "../binary.ts";
import { COMPLEX } from "../errors.ts";
import type { Settings } from "../options.ts";
import { quoted } from "../printable.ts";
import type { EntrySink } from "../sink.ts";
import type { Contents } from "../source.ts";
import { type Findings, refuseVariable } from "../variables.ts";

/** An array as it is stored. */
export interface Npy {
  /** NumPy's name of the type, without the byte order: "f8", or "V" for records. */
  readonly type: string;
  readonly isLittleEndian: boolean;
  readonly order: "row" | "column";
  readonly shape: readonly number[];
  readonly data: Uint8Array;
}

/** The first bytes of a file. */
export const MAGIC = "\x93NUMPY";

/** No array of numbers comes near this. */
export const LONGEST_HEADER = 2 ** 16;

/** Takes a file apart. The data is not looked at, so the start of the file is enough. */
export function npyOf(bytes: Uint8Array): Npy {
  if (String.fromCharCode(...bytes.subarray(0, 6)) !== MAGIC) {
    throw new RangeError("it is not a NumPy array");
  }
  const version = bytes[6], start = version === 1 ? 10 : 12;
  if (version < 1 || version > 3) {
    throw new RangeError(`it has version ${version} of the .npy format, but only 1 to 3 are known`);
  }
  const end = start + bytes.subarray(8, start).reduceRight((size, byte) => 256 * size + byte, 0);
  if (end > LONGEST_HEADER) throw new RangeError("its header is too long for an array of numbers");
  if (end > bytes.length) throw new RangeError("it is cut short within its header");

  const header = new TextDecoder().decode(bytes.subarray(start, end)).replace(/\s/g, "")
    .replaceAll('"', "'");
  const descr = /'descr':(?:'([<>|=]?)([^']+)'|\[)/.exec(header);
  const order = /'fortran_order':(True|False)[,}]/.exec(header);
  // Python 2 wrote 3L for 3.
  const shape = /'shape':\(((?:\d+L?,)*(?:\d+L?)?)\)/.exec(header);
  if (!descr || !order || !shape) {
    throw new RangeError("its header is damaged: it should give descr, fortran_order and shape");
  }
  return {
    type: descr[2] ?? "V",
    isLittleEndian: descr[1] !== ">",
    order: order[1] === "True" ? "column" : "row",
    shape: shape[1].match(/\d+/g)?.map(Number) ?? [],
    data: bytes.subarray(end),
  };
}

const OTHER_TYPES: Readonly<Record<string, readonly [what: string, cure?: string]>> = {
  O: [
    "pickled Python objects",
    "a pickle can run code and is never opened, so save numbers with A.astype(float), " +
    "or a sparse matrix with scipy.sparse.save_npz",
  ],
  V: ["records", "convert them with numpy.lib.recfunctions.structured_to_unstructured"],
  ...{ S: ["text"], U: ["text"], M: ["dates"], m: ["spans of time"] },
};

/** What an array holds and what to do about it, unless it holds numbers. */
export function otherContents({ type }: Npy): readonly [what: string, cure?: string] | undefined {
  return isRaw(type) ? undefined : OTHER_TYPES[type[0]];
}

/** Whether NumPy has saved a type that it does not know, such as bfloat16, as bytes. */
const isRaw = (type: string): boolean => type === "V1" || type === "V2";

const RAW_FIELDS = [[bf16, "bfloat16"], [e4m3, "float8_e4m3fn"], [e5m2, "float8_e5m2"]] as const;

/** The raw type that has the values of `field`, however that rounds. */
function rawTypeOf(field: AnyField): RawType | undefined {
  if (descriptionOf(field)?.kind !== "binary") return;
  return RAW_FIELDS.find(([{ largest, smallestNormal }]) =>
    largest === field.largest && smallestNormal === field.smallestNormal
  )?.[1];
}

/**
 * The array with the type that the caller names for its bytes. Unsigned integers count as bytes
 * too if there is a `dtype`, as that is the usual way to save such arrays.
 */
export function withNamedType<T>(array: Npy, { dtype, field }: Settings<T>, doubts: string[]): Npy {
  const size = Number(array.type[1]), type = dtype as RawType | undefined ?? rawTypeOf(field);
  const fits = type !== undefined && sizeOf(type) === size;
  if (!isRaw(array.type)) {
    return dtype && fits && /^u\d$/.test(array.type) ? { ...array, type } : array;
  }
  if (!fits) {
    const [usual, other] = size === 2 ? ["bfloat16", ""] : ["float8_e4m3fn", ", or name another"];
    throw new RangeError(
      `it holds numbers of ${8 * size} bits in a format that it does not name` +
        `${
          dtype ? `, which cannot be ${dtype}` : ""
        }: set dtype: "${usual}" if they are that${other}`,
    );
  }
  if (dtype === undefined && size === 1) {
    doubts.push(
      `it does not name its format of 8 bits, and is read as ${type}: set dtype: "${type}" if ` +
        "that is right, or name another",
    );
  }
  return { ...array, type };
}

function numberTypeOf(array: Npy): NumberType {
  const { type } = array;
  if (isNumberType(type)) return type;
  const [what, cure = "save a numeric array"] = otherContents(array) ?? [];
  if (what) throw new RangeError(`it holds ${what}, not a matrix: ${cure}`);
  if (type[0] === "c") throw new RangeError(COMPLEX);
  throw new RangeError(
    /^f1[26]$/.test(type)
      ? "it holds long doubles, whose bits differ between machines: save it as float64, or as " +
        "text, which keeps every digit"
      : `its type, ${quoted(type)}, is not one of NumPy's types of number`,
  );
}

/** Throws unless so many bytes are just the entries that the header promises. */
function checkBytes(array: Npy, length: number): void {
  const size = sizeOf(numberTypeOf(array)), due = array.shape.reduce((a, b) => a * b, 1);
  if (length > due * size) {
    throw new RangeError(
      `its header promises ${due} entries, but ${length - due * size} more bytes follow them: ` +
        "if it holds several arrays, save them with numpy.savez",
    );
  }
  checkLength(Math.floor(length / size), due, "entries");
}

/** The numbers of an array, which must be real and complete. */
export function numbersOf(array: Npy): Numbers {
  checkBytes(array, array.data.length);
  return new Numbers(array.data, numberTypeOf(array), array.isLittleEndian);
}

/** Hands the entries of a dense array to `sink`. */
export function readNpy<T>(array: Npy, field: Field<T>, sink: EntrySink<T>): void {
  numberTypeOf(array);
  const [rows, cols] = matrixShape(array.shape);
  sink.start(rows, cols);
  listDense(rows, cols, array.order, putter(numbersOf(array), field, sink));
}

/** Hands the entries of a .npy file to `sink`. */
export function parseNpy<T>(file: Contents, settings: Settings<T>, sink: EntrySink<T>): Findings {
  refuseVariable(settings);
  const doubts: string[] = [];
  readNpy(withNamedType(npyOf(file.bytes), settings, doubts), settings.field, sink);
  return { doubts };
}

/** As `readNpy`, for data that comes in pieces, each cut at a multiple of the given size. */
export async function streamNpy<T>(
  array: Npy,
  field: Field<T>,
  sink: EntrySink<T>,
  data: (size: number) => AsyncIterable<Uint8Array>,
): Promise<void> {
  const type = numberTypeOf(array), [rows, cols] = matrixShape(array.shape);
  sink.start(rows, cols);
  let length = 0;
  for await (const piece of data(sizeOf(type))) {
    const numbers = new Numbers(piece, type, array.isLittleEndian), first = length / sizeOf(type);
    const end = Math.min(first + numbers.length, rows * cols);
    listDense(rows, cols, array.order, putter(numbers, field, sink), first, end);
    length += piece.length;
  }
  checkBytes(array, length);
}
