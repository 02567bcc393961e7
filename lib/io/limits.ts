// What is too large: a file or a matrix for the memory, and a number for its field.
import { type AnyField, type Field, isFiniteIn } from "../field/mod.ts";

/** The default for `maxBytes`: room for a matrix of order 16384 in fp64. */
export const MAX_BYTES = 2 ** 31;

const UNITS = ["bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];

/** A size such as `1.5 GiB`. */
export function sizeText(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), UNITS.length - 1);
  return `${Number((bytes / 1024 ** power).toPrecision(4))} ${UNITS[power]}`;
}

/** The end of every message about the size limit, after the `size` that passes it if that is known. */
export function overLimit(maxBytes: number, size?: number): string {
  // Rounded, a size just over the limit would look the same as the limit.
  const isClose = size !== undefined && sizeText(size) === sizeText(maxBytes);
  const text = isClose ? (bytes: number): string => `${bytes} bytes` : sizeText;
  return `${size === undefined ? "" : `${text(size)}, `}more than the limit of ${
    text(maxBytes)
  }; ` +
    "if there is memory for it, raise maxBytes";
}

/** Throws unless the option `maxBytes` is a size. */
export function checkMaxBytes(maxBytes: number): void {
  if (typeof maxBytes === "number" && maxBytes > 0) return;
  throw new RangeError(`maxBytes must be a positive number, but it is ${maxBytes}`);
}

/**
 * Whether a finite number, `wanted` to the nearest fp64, overflowed on becoming `value`. With
 * saturation or directed rounding the value stays finite, but is off by more than a rounding.
 */
export function overflowed<T>(field: Field<T>, value: T, wanted: number): boolean {
  if (!isFiniteIn(field, value)) return true;
  return field.largest !== undefined && Math.abs(wanted) / field.largest > 1 + field.unitRoundoff;
}

/** Says that `what` is too large for the field. */
export function overflowProblem(field: AnyField, what: string): string {
  const largest = field.largest === undefined
    ? ""
    : `, whose largest number is ${Number(field.largest.toPrecision(6))}`;
  return `${what} overflows ${field.name}${largest}: read the file in a field with more range`;
}
