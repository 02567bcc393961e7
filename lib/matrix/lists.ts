// Lists of values and of columns.
import type { Field } from "../field/mod.ts";
import { entry, setEntry } from "../kernels/mod.ts";
import type { Matrix } from "./matrix.ts";
import { rowSums } from "./norms.ts";
import { map } from "./operations.ts";
import { scratch, scratchCopy, scratchZeros, withWorkspace } from "./scratch.ts";

/** The larger of a and b. */
export function larger<T>(field: Field<T>, a: T, b: T): T {
  return field.compare(a, b) < 0 ? b : a;
}

/** The smaller of a and b. */
export function smaller<T>(field: Field<T>, a: T, b: T): T {
  return field.compare(a, b) > 0 ? b : a;
}

/** The largest |x| in a list, or 0. */
export function largestSize<T>(field: Field<T>, values: readonly T[]): T {
  return values.reduce((most, x) => larger(field, most, field.abs(x)), field.zero);
}

/** The indices of the values, from the least value to the greatest. */
export function ascending<T>(field: Field<T>, values: readonly T[]): number[] {
  return values.map((_, i) => i).sort((i, j) => field.compare(values[i], values[j]));
}

/** A temporary column that holds the values. */
export function columnOf<T>(field: Field<T>, values: readonly T[]): Matrix<T> {
  const x = scratch(field, values.length, 1);
  values.forEach((value, i) => setEntry(x, i, 0, value));
  return x;
}

/** The entries of a column. */
export function valuesOf<T>(x: Matrix<T>): T[] {
  const values: T[] = [];
  for (let i = 0; i < x.rows; i++) values.push(entry(x, i, 0));
  return values;
}

/** A view of each column. */
export function columnsOf<T>(A: Matrix<T>): Matrix<T>[] {
  return Array.from({ length: A.cols }, (_, j) => A.column(j));
}

/** Divides each row of X, whose squares must be in range, by its length. */
export function normalizeRows<T>(X: Matrix<T>): Matrix<T> {
  const { field } = X;
  return withWorkspace(() => {
    const squares = valuesOf(rowSums(map(scratchCopy(X), "mul", X)));
    return map(X, "div", columnOf(field, squares.map((sum) => field.sqrt(sum))));
  });
}

/** As `normalizeRows`, for entries of any size. */
export function normalizeWideRows<T>(X: Matrix<T>): Matrix<T> {
  withWorkspace(() => map(X, "div", map(scratchZeros(X.field, X.rows, 1), "maxAbs", X)));
  return normalizeRows(X);
}
