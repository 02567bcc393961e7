// A matrix cut into tiles, and what is reported of them.
import type { Matrix } from "../matrix/mod.ts";
import { bitsOf, compressed, type Policy, type Tile } from "./tile.ts";

/** How one block is stored. */
export interface StoredBlock {
  /** Its first row. */
  readonly row: number;
  /** Its first column. */
  readonly col: number;
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /** How many singular triplets stand for it: 0 if it was dropped, and absent if it is dense. */
  readonly rank?: number;
  /** How many numbers it keeps in each field, by the field's name. */
  readonly numbers: Readonly<Record<string, number>>;
  /** The bits of those numbers. */
  readonly bits: number;
}

/** A run of rows or of columns. */
export interface Span {
  readonly start: number;
  readonly size: number;
}

/** The runs of `size` that make up `length`. The last may be shorter. */
export function spansOf(length: number, size: number): Span[] {
  const spans: Span[] = [];
  for (let start = 0; start < length; start += size) {
    spans.push({ start, size: Math.min(size, length - start) });
  }
  return spans;
}

/** A view of some rows of X. */
export function rowsOf<T>(X: Matrix<T>, { start, size }: Span): Matrix<T> {
  return X.block(start, 0, size);
}

/** Collects tiles under one policy, with their bits and their errors. */
export class Grid<T> {
  /** Tile (i, j), once it has been put. */
  readonly tiles: Tile<T>[][];
  readonly blocks: StoredBlock[] = [];
  bits = 0;
  /** The Frobenius norm of all the errors, relative to the matrix. */
  error = 0;

  /** @param size log₂ of the Frobenius norm of the matrix. */
  constructor(
    readonly rows: readonly Span[],
    readonly cols: readonly Span[],
    readonly policy: Policy,
    readonly size: number,
  ) {
    this.tiles = rows.map(() => []);
  }

  /** A view of block (i, j) of a matrix of the whole shape. */
  blockOf(A: Matrix<T>, i: number, j: number): Matrix<T> {
    return A.block(this.rows[i].start, this.cols[j].start, this.rows[i].size, this.cols[j].size);
  }

  /** Runs `visit` on each place, column by column. */
  forEach(visit: (i: number, j: number) => void): void {
    this.cols.forEach((_, j) => this.rows.forEach((_, i) => visit(i, j)));
  }

  /** Stores X as tile (i, j). */
  put(i: number, j: number, X: Matrix<T>): Tile<T> {
    const { tile, error } = compressed(X, this.policy), bits = bitsOf(tile);
    const numbers: Record<string, number> = {};
    for (const { entries: { field, rows, cols } } of tile.parts) {
      numbers[field.name] = (numbers[field.name] ?? 0) + rows * cols;
    }
    const place = { row: this.rows[i].start, col: this.cols[j].start, rows: X.rows, cols: X.cols };
    this.blocks.push({
      ...place,
      ...tile.rank === undefined ? {} : { rank: tile.rank },
      numbers,
      bits,
    });
    this.bits += bits;
    if (error > -Infinity) this.error = Math.hypot(this.error, 2 ** (error - this.size));
    return this.tiles[i][j] = tile;
  }
}
