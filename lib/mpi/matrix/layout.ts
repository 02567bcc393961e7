// The two-dimensional block-cyclic layout of ScaLAPACK: which rank has an entry, and where it keeps it.
import type { AnyField } from "../../field/mod.ts";
import { checkCount, copyInto, Matrix } from "../../matrix/mod.ts";
import type { Group } from "../messages/group.ts";
import type { Layout } from "../types.ts";

/** Consecutive indices that one rank holds. */
export type Segment = [index: number, place: number, length: number];

/** `length` indices, dealt in blocks to the ranks of a group in turn. */
export class Axis {
  constructor(readonly length: number, readonly blockSize: number, readonly group: Group) {}

  /** How many this rank holds. */
  get count(): number {
    return this.before(this.length);
  }

  /** The same distribution of another number of indices. */
  withLength(length: number): Axis {
    return new Axis(length, this.blockSize, this.group);
  }

  owner(index: number): number {
    return Math.floor(index / this.blockSize) % this.group.size;
  }

  owns(index: number): boolean {
    return this.owner(index) === this.group.rank;
  }

  /** How many of this rank's indices are below `index`: its place, if it is held here. */
  before(index: number): number {
    const { blockSize, group: { rank, size } } = this, cycle = blockSize * size;
    const rest = Math.min(Math.max(index % cycle - rank * blockSize, 0), blockSize);
    return Math.floor(index / cycle) * blockSize + rest;
  }

  /** The index that this rank keeps at `place`. */
  indexAt(place: number): number {
    const { blockSize, group: { rank, size } } = this;
    return (Math.floor(place / blockSize) * size + rank) * blockSize + place % blockSize;
  }

  indices(): number[] {
    return Array.from({ length: this.count }, (_, place) => this.indexAt(place));
  }

  /** The blocks of a rank. */
  segments(rank: number = this.group.rank): Segment[] {
    const { length, blockSize, group: { size } } = this, segments: Segment[] = [];
    for (let index = rank * blockSize; index < length; index += blockSize * size) {
      segments.push([index, segments.length * blockSize, Math.min(blockSize, length - index)]);
    }
    return segments;
  }

  /** A copy of this rank's rows of a whole X. */
  ownRows<T>(X: Matrix<T>): Matrix<T> {
    const own = Matrix.zeros(X.field, this.count, X.cols);
    for (const [index, place, length] of this.segments()) {
      copyInto(own.block(place, 0, length), X.block(index, 0, length));
    }
    return own;
  }

  /** The whole matrix of which each rank of the group gives its rows. */
  whole<T>(own: Matrix<T>): Matrix<T> {
    const X = Matrix.zeros(own.field, this.length, own.cols);
    this.group.allGather(own).forEach((part, rank) => {
      for (const [index, place, length] of this.segments(rank)) {
        copyInto(X.block(index, 0, length), part.block(place, 0, length));
      }
    });
    return X;
  }
}

const BLOCK_SIZE = 64;

/** The groups of this rank's row and column, when the ranks of `all` fill a grid row by row. */
export function splitOf(all: Group, grid: Required<Layout>["grid"]): { row: Group; column: Group } {
  const [rows, cols] = Array.isArray(grid) && grid.length === 2 ? grid : [0, 0];
  if (!(Number.isInteger(rows) && Number.isInteger(cols) && rows > 0 && rows * cols === all.size)) {
    throw new RangeError(
      `grid must be [rows, cols] with a place for each of the ${all.size} ranks, such as ` +
        `[1, ${all.size}], but it is ${JSON.stringify(grid)}`,
    );
  }
  const q = all.rank % cols;
  return {
    row: all.part(Array.from({ length: cols }, (_, k) => all.rank - q + k)),
    column: all.part(Array.from({ length: rows }, (_, k) => k * cols + q)),
  };
}

function squarestGrid(size: number): [number, number] {
  let rows = Math.floor(Math.sqrt(size));
  while (size % rows !== 0) rows--;
  return [rows, size / rows];
}

/** Where the entries of a matrix are. Its rows go `down` a column of the grid. */
export interface Distribution {
  readonly all: Group;
  readonly down: Axis;
  readonly across: Axis;
}

/** The size, field and layout of a matrix as text, for `Group.during`. */
export function summaryOf({ down, across }: Distribution, field: AnyField): string {
  return `${down.length}×${across.length} ${field.name} on a ${down.group.size}×${across.group.size} ` +
    `grid in blocks of ${down.blockSize}`;
}

/** The distribution of a rows×cols matrix. */
export function distributionOf(
  all: Group,
  rows: number,
  cols: number,
  layout: Layout,
): Distribution {
  const { grid = squarestGrid(all.size), blockSize = BLOCK_SIZE } = layout;
  checkCount(rows, "rows");
  checkCount(cols, "cols");
  checkCount(blockSize, "blockSize", 1);
  const { row, column } = splitOf(all, grid);
  return { all, down: new Axis(rows, blockSize, column), across: new Axis(cols, blockSize, row) };
}
