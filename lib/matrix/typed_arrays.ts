// Typed arrays as views, and the other way round.
import { type AnyField, fp32, fp64 } from "../field/mod.ts";
import { elementOf, reshaped, type TypedStore, typedStore, type View } from "../kernels/mod.ts";

/** How the entries of a matrix lie in a typed array. */
export interface TypedArrayOptions {
  /** Column after column, which is the default, or row after row as in C and NumPy. */
  readonly order?: "column" | "row";
}

/** Whether the options ask for rows. Throws if they ask for anything but an order. */
export function isByRows(options: TypedArrayOptions = {}): boolean {
  const { order = "column", ...rest } = { ...options };
  if ((order === "row" || order === "column") && Object.keys(rest).length === 0) {
    return order === "row";
  }
  throw new TypeError('The options must be { order: "column" } or { order: "row" }');
}

/** The caller's numbers as a view, which may share them and must only be read. */
export function arrayView(
  rows: number,
  cols: number,
  data: ArrayLike<number>,
  options?: TypedArrayOptions,
): View<number> {
  if (!ArrayBuffer.isView(data) || data.length !== rows * cols || typeof data[0] === "bigint") {
    throw new TypeError(
      `A ${rows}×${cols} matrix needs a typed array of ${rows * cols} numbers, ` +
        `but got ${data?.constructor?.name} of length ${data?.length}`,
    );
  }
  const narrow = data instanceof Float32Array, byRows = isByRows(options);
  const words = narrow || data instanceof Float64Array ? data : new Float64Array(data);
  const store = typedStore<number>(narrow ? "f32" : "f64", words), field = narrow ? fp32 : fp64;
  return reshaped({ field, store }, 0, rows, cols, byRows ? cols : 1, byRows ? 1 : rows);
}

/** The field itself if it stores one number for each entry, and else fp64. */
export function numberField(field: AnyField): AnyField {
  return typeof field.one === "number" && elementOf(field) ? field : fp64;
}

/**
 * X ← Y, for a new X and a Y with contiguous rows, both of one number for each entry. Wasm would
 * have to copy them to its heap and back. Four rows at a time make fewer passes over X.
 */
export function turnInto<T>(X: View<T>, Y: View<T>): void {
  const to = (X.store as TypedStore<T>).array, from = (Y.store as TypedStore<T>).array;
  const { rows, cols, offset, rowStride: step } = Y;
  for (let i = 0; i < rows;) {
    const four = i + 4 <= rows;
    for (let j = 0, x = i, y = offset + i * step; j < cols; j++, x += rows, y++) {
      to[x] = from[y];
      if (!four) continue;
      to[x + 1] = from[y + step];
      to[x + 2] = from[y + 2 * step];
      to[x + 3] = from[y + 3 * step];
    }
    i += four ? 4 : 1;
  }
}

/** The words of a new matrix in a built-in field, with a buffer that holds nothing else. */
export function ownArray<T>(A: View<T>): Float32Array<ArrayBuffer> | Float64Array<ArrayBuffer> {
  const array = (A.store as TypedStore<T>).array as Float64Array<ArrayBuffer>;
  return array.buffer.byteLength > array.byteLength ? array.slice() : array;
}
