// A matrix as plain data that keeps every bit: for JSON, and for messages between threads.
import {
  admitted,
  type AnyField,
  type DoubleDouble,
  fieldOf,
  fp64,
  recordOf,
  writeNumber,
} from "../field/mod.ts";
import { newStore, reshaped, type View } from "../kernels/mod.ts";
import { RoundingStream } from "../random/rounding_stream.ts";
import { arrayView } from "./typed_arrays.ts";

/** A matrix as plain data, from `toJSON` or `transferable`. `Matrix.fromJSON` reads it. */
export interface MatrixJson {
  /** Says what the data is. */
  readonly format: "mixfield-matrix";
  /** The version of this form: 1. */
  readonly version: number;
  /** The name of the field and, unless it is your own, what the library makes it from. */
  readonly field: { readonly name: string; readonly kind?: string; readonly options?: object };
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /**
   * Column by column. A value that is a number stands as it is, or as text if JSON lacks it. A
   * double-double takes two places, and any other value is the text of `field.format`.
   */
  readonly entries: readonly (number | string)[] | Float32Array | Float64Array;
}

const FORMAT = "mixfield-matrix", VERSION = 1;

/** The form of A, around the given entries. */
export function formOf<T>(
  { field, rows, cols }: View<T>,
  entries: MatrixJson["entries"],
): MatrixJson {
  return { format: FORMAT, version: VERSION, field: recordOf(field), rows, cols, entries };
}

const written = (x: number): number | string =>
  Number.isFinite(x) && !Object.is(x, -0) ? x : writeNumber(x);

/** The form of A with a plain list of entries. */
export function jsonOf<T>(A: View<T> & Iterable<T>): MatrixJson {
  const entries: (number | string)[] = [], json = formOf(A, entries);
  for (const x of A) {
    if (json.field.kind === "double-double") {
      entries.push(written((x as DoubleDouble).hi), written((x as DoubleDouble).lo));
    } else entries.push(typeof A.field.one === "number" ? written(x as number) : A.field.format(x));
  }
  return json;
}

/** Checks a form, and has `copy` make the matrix from a view of its entries. */
export function readJson<M>(
  json: MatrixJson,
  options: { readonly field?: AnyField } | undefined,
  copy: (view: View<unknown>, field: AnyField) => M,
): M {
  if (json?.format !== FORMAT || !json.field) {
    throw new TypeError("Matrix.fromJSON takes the object that toJSON gave: parse any text first");
  }
  const { version, field: { name, kind }, rows, cols, entries } = json;
  if (version !== VERSION) {
    throw new RangeError(`This matrix has version ${version}, not ${VERSION}: update Mixfield`);
  }
  const { field = fieldOf(json.field), ...rest } = { ...options };
  if (!field || field.name !== name || Object.keys(rest).length > 0) {
    throw new TypeError(
      `This matrix is in ${name}: give that field, as in fromJSON(json, { field })`,
    );
  }
  const isPair = kind === "double-double", count = rows * cols, length = isPair ? 2 * count : count;
  if (typeof entries !== "object" || entries?.length !== length) {
    throw new TypeError(`This ${rows}×${cols} matrix is damaged: it needs ${length} entries`);
  }
  const word = (x: number | string): number => typeof x === "number" ? x : fp64.parse(`${x}`);
  // Rounding changes no value that was saved, and so must take no draw.
  return RoundingStream.aside(() => {
    if (kind === "binary") {
      const words = ArrayBuffer.isView(entries) ? entries : Float64Array.from(entries, word);
      return copy(arrayView(rows, cols, words), field);
    }
    const store = newStore(field, count);
    for (let k = 0; k < count; k++) {
      const value = isPair
        ? { hi: word(entries[2 * k]), lo: word(entries[2 * k + 1]) }
        : typeof field.one === "number"
        ? word(entries[k])
        : field.parse(`${entries[k]}`);
      store.set(k, admitted(field, value));
    }
    return copy(reshaped({ field, store }, 0, rows, cols, 1, rows), field);
  }).result;
}
