// How the values in a sweep are shown. A row keeps what the experiment was given and what it returned,
// such as a field or a double-double, and tables and plots show each of those as a word or a number.
import { type AnyField, doubleDouble, isZero } from "../field/mod.ts";
import { isScalar, type Operator, type Row, shapeOf } from "../matrix/mod.ts";

/** The cells that only the sweep could work out, by the row that they belong to. */
const KNOWN = new WeakMap<Row, Row>();

/** Whether a value is a field. */
export function isField(value: unknown): value is AnyField {
  return value instanceof Object && "unitRoundoff" in value && "fromNumber" in value;
}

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

/** Whether a value is a choice with parameters, as a pivoting or a factorization can be. */
export function isKinded(value: unknown): value is { readonly kind: string } {
  return typeof value === "object" && value !== null && "kind" in value &&
    typeof value.kind === "string" && Object.getPrototypeOf(value) === Object.prototype;
}

/** Anything deeper is left out, so that a circle has an end. */
const DEPTH = 6;

function settingsOf(record: object, depth: number): string[] {
  const entries = Object.entries(record).filter(([key, value]) =>
    key !== "kind" && value !== undefined
  );
  // What follows a choice within a choice is read as its own, so it goes last.
  return [false, true].flatMap((last) => entries.filter(([, value]) => isKinded(value) === last))
    .map(([key, value]) => `${key}=${labelOf(value, depth - 1)}`);
}

/** A name, a choice or a parameter as one word, such as threshold:tau=0.5. The command line reads it. */
export function labelOf(value: unknown, depth = DEPTH): string {
  if (typeof value === "function") return value.name || "function";
  if (typeof value !== "object" || value === null) return String(value);
  if (depth === 0) return "…";
  if (isKinded(value)) return [value.kind, ...settingsOf(value, depth)].join(":");
  if (Array.isArray(value)) {
    const itemOf = (x: unknown): string =>
      typeof x === "string" ? JSON.stringify(x) : labelOf(x, depth - 1);
    return `[${value.map(itemOf).join(",")}]`;
  }
  if ("field" in value && "rows" in value) return shapeOf(value as Operator<unknown>);
  if ("choose" in value) return "own";
  return "name" in value ? String(value.name) : `(${settingsOf(value, depth).join(":")})`;
}
