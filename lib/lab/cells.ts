// A row keeps what the experiment was given and gave, such as a field or a double-double. Tables and
// plots show each of those as a word or a number.
import { type AnyField, doubleDouble, isZero } from "../field/mod.ts";
import { isScalar, type Row } from "../matrix/mod.ts";
import { isField } from "./fresh_field.ts";

/** The cells that only the sweep could work out, by the row that they belong to. */
const KNOWN = new WeakMap<Row, Row>();

/** Whether x is an object that is a value of the field. */
export function isValueOf(field: AnyField, x: unknown): boolean {
  const { one } = field;
  if (typeof x !== "object" || x === null || typeof one !== "object" || one === null) return false;
  const prototype = Object.getPrototypeOf(one);
  if (Object.getPrototypeOf(x) !== prototype) return false;
  if (prototype !== Object.prototype && prototype !== Array.prototype) return true;
  const shapeOf = (value: object): string =>
    Object.entries(value).map(([key, part]) => `${key}:${typeof part}`).sort().join();
  return shapeOf(x) === shapeOf(one);
}

/** The cell for a value of one of the fields: a number or, beyond the range of fp64, its text. */
export function numberCell(x: unknown, fields: readonly AnyField[] = []): number | string | void {
  const field = [...fields, doubleDouble as AnyField].find((field) => isValueOf(field, x));
  if (field === undefined) {
    // A BigNumber can tell its value without its field.
    const value = x as { toNumber?(): unknown } | null | undefined;
    const number = !isField(x) && typeof value?.toNumber === "function" && value.toNumber();
    return typeof number === "number" ? number : undefined;
  }
  const number = field.toNumber(x);
  const isLost = number === 0 ? !isZero(field, x) : Math.abs(number) === Infinity;
  return isLost && /\d/.test(field.format(x)) ? field.format(x) : number;
}

/** Records how some members of a row are shown. */
export function withCells(row: Row, cells: Row): Row {
  KNOWN.set(row, cells);
  return row;
}

/** The row as a table or a plot shows it. */
export function shown(row: Row): Row {
  const cellOf = (x: unknown): unknown =>
    isScalar(x) ? x : isField(x) ? x.name : numberCell(x) ?? x;
  const cells = Object.entries(row).map(([name, x]) => [name, cellOf(x)]);
  // The user may have changed the row since.
  const known = Object.entries(KNOWN.get(row) ?? {})
    .filter(([name]) => name in row && !isScalar(row[name]));
  return Object.fromEntries([...cells, ...known]);
}
