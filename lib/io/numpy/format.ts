// A matrix as the bytes of a .npy file.
import { type AnyField, descriptionOf } from "../../field/mod.ts";
import { SparseMatrix, type Stored } from "../../matrix/mod.ts";
import { MAGIC } from "./npy.ts";

/** The bits of a number that float16 holds exactly. Node 20 has no setFloat16. */
function float16Bits(x: number): number {
  if (Number.isNaN(x)) return 0x7e00;
  const sign = x < 0 || Object.is(x, -0) ? 0x8000 : 0, units = Math.abs(x) * 2 ** 24;
  if (units === Infinity) return sign | 0x7c00;
  // The leading bit of a normal number's significand carries into the exponent.
  const shift = 32 - Math.clz32(units / 2 ** 11);
  return sign | (shift << 10) + units / 2 ** shift;
}

type Setter = (view: DataView, at: number, x: number) => void;
const setFloat16: Setter = (view, at, x) => view.setUint16(at, float16Bits(x), true);
const setFloat32: Setter = (view, at, x) => view.setFloat32(at, x, true);
const setFloat64: Setter = (view, at, x) => view.setFloat64(at, x, true);

/** NumPy's floating-point types, from the narrowest. */
const TYPES = [
  { size: 2, precision: 11, emax: 15, set: setFloat16 },
  { size: 4, precision: 24, emax: 127, set: setFloat32 },
  { size: 8, precision: 53, emax: 1023, set: setFloat64 },
] as const;

/** The narrowest type that holds every value of a binary format, and float64 for other fields. */
function typeFor(field: AnyField): typeof TYPES[number] {
  const description = descriptionOf(field);
  if (description?.kind !== "binary") return TYPES[2];
  const { precision, emax, emin } = description.format;
  return TYPES.find((it) => precision <= it.precision && emax <= it.emax && emin >= 1 - it.emax)!;
}

const ALIGNMENT = 64, PREFIX = 10, PIECE = 2 ** 14;

function header(size: number, rows: number, cols: number, byColumns: boolean): Uint8Array {
  const order = byColumns ? "True" : "False";
  const text = `{'descr': '<f${size}', 'fortran_order': ${order}, 'shape': (${rows}, ${cols}), }`;
  const length = ALIGNMENT * Math.ceil((PREFIX + text.length + 1) / ALIGNMENT) - PREFIX;
  const whole = `${MAGIC}\x01\0${String.fromCharCode(length, 0)}${text.padEnd(length - 1)}\n`;
  return Uint8Array.from(whole, (character) => character.charCodeAt(0));
}

/** The pieces of the file. Throws a `RangeError` at a value that the file could not give back. */
export function* formatNpy<T>(A: Stored<T>): Generator<Uint8Array> {
  const { field, rows, cols } = A, { size, set } = typeFor(field);
  const byColumns = !(A instanceof SparseMatrix), length = byColumns ? rows : cols;
  const isBinary = descriptionOf(field)?.kind === "binary";
  yield header(size, rows, cols, byColumns);

  for (let start = 0; start < rows * cols; start += PIECE) {
    const count = Math.min(PIECE, rows * cols - start);
    const view = new DataView(new ArrayBuffer(count * size));
    for (let k = 0; k < count; k++) {
      const inner = (start + k) % length, outer = (start + k - inner) / length;
      const i = byColumns ? inner : outer, j = byColumns ? outer : inner;
      const value = A.get(i, j), x = field.toNumber(value);
      if (!isBinary && !Number.isNaN(x) && field.compare(field.fromNumber(x), value) !== 0) {
        throw new RangeError(
          `row ${i + 1}, column ${j + 1} has more digits than the float64 of a .npy file: ` +
            "write a .mtx or .csv file, or round the matrix to fp64 first",
        );
      }
      set(view, k * size, x);
    }
    yield new Uint8Array(view.buffer);
  }
}
