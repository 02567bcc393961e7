// From rows to lines: rows that share a series and an x, as those of several seeds do, are one point.
import type { Row } from "../matrix/mod.ts";
import type { Bound } from "./types.ts";

/** What stands in the place of a number for a run that broke down. */
export const BROKEN = "broke down";

/** What a row gives for y. */
export type Value = number | typeof BROKEN;

/** A place along the bottom: a number, or a category. */
export type Place = number | string;

/** The rows of one series, each with its place. */
export interface Group {
  readonly label: string;
  readonly rows: readonly { readonly x: Place; readonly row: Row }[];
}

/** All the values at one place. */
export interface Point {
  readonly x: Place;
  readonly values: readonly Value[];
}

/** One line, with its entry in the legend. */
export interface Series {
  readonly label: string;
  readonly points: readonly Point[];
  /** Which colour and symbol it has. A bound that all series share has none. */
  readonly style?: number;
}

/** A bound as one line, or as one for each series. */
export interface BoundLines {
  readonly label: string;
  /** Its value, if it is the same everywhere. */
  readonly level?: number;
  readonly lines: readonly Series[];
}

/** The items in lists of equal key, in order of appearance. */
export function grouped<T, K>(items: readonly T[], keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

/** The points of a group. A row for which `read` gives nothing has no part in them. */
export function pointsOf({ rows }: Group, read: (row: Row) => Value | undefined): Point[] {
  const points = [...grouped(rows, ({ x }) => x)].map(([x, same]) => ({
    x,
    values: same.map(({ row }) => read(row)).filter((value) => value !== undefined),
  }));
  return points.sort((a, b) => typeof a.x === "number" ? a.x - Number(b.x) : 0);
}

/** Reads a column, in which a row that broke down has no number. */
export function column(name: string): (row: Row) => Value | undefined {
  return (row) => {
    const value = row[name];
    if (typeof value === "number") return value;
    // A value beyond the range of fp64 comes as text, and goes in the row for zero or infinity.
    const isFigure = typeof value === "bigint" || (typeof value === "string" && /\d/.test(value));
    if (isFigure && !Number.isNaN(Number(value))) return Number(value);
    return row.breakdown === undefined ? undefined : BROKEN;
  };
}

/** The lines of a bound. `stride` is the number of series that each group has. */
export function boundLines(
  label: string,
  bound: Bound<Row>,
  groups: readonly Group[],
  stride: number,
): BoundLines {
  if (typeof bound === "number") return { label, level: bound, lines: [] };
  function read(row: Row): number | undefined {
    const value = typeof bound === "function" ? bound(row) : row[bound];
    return typeof value === "number" && !Number.isNaN(value) ? value : undefined;
  }
  const lines = groups.map((group, k) => {
    return { label, points: pointsOf(group, read), style: k * stride };
  });
  const all = { label, rows: groups.flatMap((group) => group.rows) }, points = pointsOf(all, read);
  if (points.every(({ values }) => values.length === 0)) {
    throw new TypeError(`The bound "${label}" gives no number for any row`);
  }
  const isShared = points.every(({ values }) => new Set(values).size <= 1);
  return { label, lines: isShared ? [{ label, points }] : lines };
}

/** The middle one of some numbers, or the mean of the two in the middle. */
export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b), half = sorted.length >> 1;
  return sorted.length % 2 === 1 ? sorted[half] : sorted[half - 1] / 2 + sorted[half] / 2;
}
