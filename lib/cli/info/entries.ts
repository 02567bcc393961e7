// The sizes of a matrix's entries, and which fields can hold them.
import {
  type AnyField,
  bf16,
  convert,
  e4m3,
  e5m2,
  fitsInFp64,
  fp16,
  fp32,
  fp64,
  isFiniteIn,
  isZero,
  tf32,
} from "../../field/mod.ts";
import { entry, SparseMatrix, type Stored } from "../../matrix/mod.ts";

const FIELDS = [fp64, fp32, tf32, bf16, fp16, e5m2, e4m3];

/** What rounding to a field does to the finite entries. */
export interface Fit {
  readonly field: string;
  /** How many change at all. */
  inexact: number;
  overflows: number;
  /** How many lie below its smallest normal number, and how many of those become zero. */
  underflows: number;
  vanish: number;
}

/** Counts and sizes. `smallest` and `largest` are of the finite entries that are not zero. */
export interface Entries {
  readonly nonzeros: number;
  readonly nonFinite: number;
  readonly smallest?: number;
  readonly largest?: number;
  readonly fields: readonly Fit[];
}

/** Looks at every entry once. */
export function entriesOf(A: Stored<unknown>): Entries {
  const { field } = A, values = A instanceof SparseMatrix ? A.values : A;
  const fields = FIELDS.map(({ name }) => ({
    field: name,
    inexact: 0,
    overflows: 0,
    underflows: 0,
    vanish: 0,
  }));
  const isPlain = fitsInFp64(field);
  let nonzeros = 0, nonFinite = 0, smallest = Infinity, largest = 0;

  function count(value: unknown): void {
    nonzeros++;
    if (!isFiniteIn(field, value)) return void nonFinite++;
    const x = field.toNumber(value), size = Math.abs(x);
    const isDouble = isPlain || field.compare(field.fromNumber(x), value) === 0;
    smallest = Math.min(smallest, size);
    largest = Math.max(largest, size);
    FIELDS.forEach((other, k) => {
      const rounded = isDouble ? other.fromNumber(x) : convert(value, field, other as AnyField);
      if (!isDouble || rounded !== x) fields[k].inexact++;
      if (!Number.isFinite(rounded)) fields[k].overflows++;
      if (size < other.smallestNormal!) fields[k].underflows++;
      if (rounded === 0) fields[k].vanish++;
    });
  }
  for (let j = 0; j < values.cols; j++) {
    for (let i = 0; i < values.rows; i++) {
      const value = entry(values, i, j);
      if (!isZero(field, value)) count(value);
    }
  }
  return { nonzeros, nonFinite, ...nonzeros > nonFinite ? { smallest, largest } : {}, fields };
}
