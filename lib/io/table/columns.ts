// One pass over a table, which checks the length of each row and sorts out what each column holds.
import { MatrixFileError } from "../errors.ts";
import { isWhole, type Kind, kindOf, type LocatedCell, Marks } from "./cells.ts";
import type { Layout } from "./layout.ts";
import type { Row } from "./rows.ts";

const BITS: Readonly<Record<Kind, number>> = {
  ...{ number: 1, empty: 2, special: 4, missing: 8, complex: 16, mangled: 32, label: 64 },
};

/** What the columns hold, in a few bytes each, as a table may have millions of them. */
export class Columns {
  /** The decimal marks of all columns together. */
  readonly marks: Marks = new Marks();
  /** A bit for each kind of cell that the column has. */
  readonly #kinds: Uint8Array;
  /** Its numbers, less its labels and mangled numbers. */
  readonly #balance: Int32Array;

  constructor(readonly length: number) {
    this.#kinds = new Uint8Array(length);
    this.#balance = new Int32Array(length);
  }

  /** Takes note of a row. */
  see({ cells, line }: Row): void {
    for (let j = 0; j < this.length; j++) {
      const kind = kindOf(cells[j] ?? "");
      this.#kinds[j] |= BITS[kind];
      if (kind === "label" || kind === "mangled") this.#balance[j]--;
      if (kind !== "number") continue;
      this.#balance[j]++;
      this.marks.see(cells[j], line, j + 1);
    }
  }

  /** Whether column j has a cell of that kind. */
  has(j: number, kind: Kind): boolean {
    return (this.#kinds[j] & BITS[kind]) !== 0;
  }

  /** Whether it has no cell but of this kind, or of the `other`. */
  hasOnly(j: number, kind: Kind, other: Kind = kind): boolean {
    return (this.#kinds[j] & ~(BITS[kind] | BITS[other])) === 0;
  }

  /** Whether it has numbers, and no more text than those. */
  isMostlyNumbers(j: number): boolean {
    return this.has(j, "number") && this.#balance[j] >= 0;
  }
}

/** The first cell of each of the `columns` that is neither a number nor `allowed`, row by row. */
export function* oddCells(
  body: Iterable<Row>,
  columns: readonly number[],
  allowed: Kind,
): Generator<LocatedCell, void> {
  if (columns.length === 0) return;
  for (const { cells, line } of body) {
    const left: number[] = [];
    for (const j of columns) {
      const cell = cells[j] ?? "", kind = kindOf(cell);
      if (kind === "number" || kind === allowed) left.push(j);
      else yield { cell, line, column: j + 1 };
    }
    if ((columns = left).length === 0) return;
  }
}

/** A table as a whole. */
export interface Survey {
  readonly count: number;
  readonly columns: Columns;
  readonly last: Row;
}

function ragged(file: string, row: Row, pattern: Row, isEarly: boolean): MatrixFileError {
  const { length } = row.cells, due = pattern.cells.length;
  const mayBeCommas = length + due === 3 && [...row.cells, ...pattern.cells].every(isWhole) &&
    (row.text + pattern.text).includes(",");
  const hint = mayBeCommas
    ? '; if this is one column with decimal commas, set decimal: ","'
    : isEarly
    ? `; if line ${pattern.line} is no part of the table, set skipLines: ${pattern.line}`
    : "";
  return new MatrixFileError(
    file,
    `this row has ${length} cell${length === 1 ? "" : "s"}, but line ${pattern.line} has ${due}: ` +
      `give every row the same columns, and quote text that holds the separator${hint}`,
    { line: row.line, column: Math.min(length, due) + 1 },
  );
}

/** Looks at every row of `body`. Separators at the end of a line say nothing. */
export function survey(file: string, body: Iterable<Row>, layout: Layout): Survey {
  const [top] = layout.body, pattern = layout.header?.isComment ? top : layout.header ?? top;
  const columns = new Columns(pattern.span);
  let count = 0, last = top;
  for (const row of body) {
    const { cells, span } = last = row;
    if (cells.length > pattern.span || span < pattern.cells.length) {
      throw ragged(file, row, pattern, count === (pattern === top ? 1 : 0));
    }
    columns.see(row);
    count++;
  }
  return { count, columns, last };
}
