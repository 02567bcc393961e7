// A result of the library as JSON that loses nothing.
import { printable } from "../io/internal.ts";
import { Matrix } from "../matrix/mod.ts";

/** The rows of a matrix: numbers if its values are numbers, and else text with every digit. */
function rowsOf<T>(A: Matrix<T>): (number | string)[][] {
  if (typeof A.field.one === "number") return A.toArray();
  const row = (i: number): string[] =>
    Array.from({ length: A.cols }, (_, j) => A.field.format(A.get(i, j)));
  return Array.from({ length: A.rows }, (_, i) => row(i));
}

/** One line of JSON. Infinity and NaN become strings, since `null` would compare as zero. */
export function jsonLine(result: object): string {
  const json = JSON.stringify(result, (_key, value: unknown) => {
    if (value instanceof Matrix) return rowsOf(value);
    return typeof value === "number" && !Number.isFinite(value) ? String(value) : value;
  });
  return `${printable(json)}\n`;
}
