import { type Row, scalarColumns, showAs, tableLines } from "../matrix/mod.ts";
import { shown } from "./cells.ts";
import type { SweepTable } from "./types.ts";

/** Rows that a console shows at each end of a long table. */
const EDGE = 25;

/** Columns of sentences, which go last so that they push no figure off the screen. */
const PROSE = ["message", "breakdown"];

/** The rows of a sweep, with their columns. */
export class Table<R extends Row> implements SweepTable<R> {
  readonly columns: readonly string[];

  constructor(readonly rows: readonly R[], readonly parameters: readonly string[]) {
    const names = scalarColumns(rows.map(shown));
    this.columns = [
      ...names.filter((name) => !PROSE.includes(name)),
      ...PROSE.filter((name) => names.includes(name)),
    ];
  }

  toString(): string {
    return tableLines(this.rows.map(shown), this.columns, Infinity).join("\n");
  }
}

showAs(
  Table.prototype,
  ({ rows, columns }) => tableLines(rows.map(shown), columns, EDGE).join("\n"),
);
