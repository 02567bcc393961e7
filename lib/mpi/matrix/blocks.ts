// A matrix on a grid of ranks, in the two-dimensional block-cyclic layout.
import { type AnyField, checkField, type Field } from "../../field/field.ts";
import { isFiniteIn } from "../../field/scalars.ts";
import {
  checkCount,
  largestEntry,
  type Located,
  OutOfRangeError,
  shapeOf,
} from "../../matrix/checks.ts";
import { Matrix, tabulate } from "../../matrix/matrix.ts";
import { mixedProduct } from "../../matrix/mixed.ts";
import { map } from "../../matrix/operations.ts";
import { showAs } from "../../matrix/readable.ts";
import { checkFactor } from "../../matrix/sparse/product.ts";
import type { Combine, Group } from "../messages/group.ts";
import type { DistributedMatrix, Layout } from "../types.ts";
import { Axis } from "./axis.ts";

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
export interface Deal {
  readonly all: Group;
  readonly down: Axis;
  readonly across: Axis;
}

/** The size, field and layout of a matrix as text, for `Group.during`. */
export function summaryOf({ down, across }: Deal, field: AnyField): string {
  return `${down.length}×${across.length} ${field.name} on a ${down.group.size}×${across.group.size} ` +
    `grid in blocks of ${down.blockSize}`;
}

/** The deal of a rows×cols matrix. */
export function dealOf(all: Group, rows: number, cols: number, layout: Layout): Deal {
  const { grid = squarestGrid(all.size), blockSize = BLOCK_SIZE } = layout;
  checkCount(rows, "rows");
  checkCount(cols, "cols");
  checkCount(blockSize, "blockSize", 1);
  const { row, column } = splitOf(all, grid);
  return { all, down: new Axis(rows, blockSize, column), across: new Axis(cols, blockSize, row) };
}

/** Whether |a| wins a search for the largest against |b|. NaN beats all, and a tie goes by `first`. */
export function outweighs<T>(field: Field<T>, a: T, b: T, first: boolean): boolean {
  const order = field.compare(field.abs(a), field.abs(b));
  if (Number.isNaN(order)) return Number.isNaN(field.compare(a, a));
  return order > 0 || (order === 0 && first);
}

/** The implementation of {@linkcode DistributedMatrix}. */
export class Blocks<T> implements DistributedMatrix<T>, Deal {
  readonly all: Group;
  readonly down: Axis;
  readonly across: Axis;
  readonly field: Field<T>;
  readonly rows: number;
  readonly cols: number;

  constructor({ all, down, across }: Deal, readonly local: Matrix<T>) {
    [this.all, this.down, this.across] = [all, down, across];
    [this.field, this.rows, this.cols] = [local.field, down.length, across.length];
  }

  get grid(): [number, number] {
    return [this.down.group.size, this.across.group.size];
  }

  get blockSize(): number {
    return this.down.blockSize;
  }

  get localRows(): number[] {
    return this.down.indices();
  }

  get localCols(): number[] {
    return this.across.indices();
  }

  get summary(): string {
    return summaryOf(this, this.field);
  }

  /** A view of the transpose, on the transposed grid. */
  transposed(): Blocks<T> {
    const { all, down, across } = this;
    return new Blocks({ all, down: across, across: down }, this.local.transpose());
  }

  to<U>(field: Field<U>): Blocks<U> {
    checkField(field);
    const copy = new Blocks(this, this.local.to(field));
    this.all.during("to", [field.name], () => this.all.align(field));
    return copy;
  }

  toMatrix(): Matrix<T> {
    const { all, down, across, local } = this;
    return all.during(
      "toMatrix",
      [this.summary],
      () => down.whole(across.whole(local.transpose()).transpose()),
    );
  }

  /** The whole of what is summed or maximized along the rows, from each rank's terms for its own. */
  alongRows<U>(terms: Matrix<U>, operation: "add" | "maxAbs"): Matrix<U> {
    const whole = this.down.whole(this.across.group.combined(terms, operation));
    this.all.align(terms.field);
    return whole;
  }

  /** The largest |aᵢⱼ| of each row, as a whole column. */
  rowMaxima(): Matrix<T> {
    const { field, local } = this, sizes = Matrix.zeros(field, local.rows, 1);
    return this.alongRows(local.cols > 0 ? map(sizes, "maxAbs", local) : sizes, "maxAbs");
  }

  /** C ± A · X as a new matrix, in the field of C and X, which are whole. */
  multiplied<U>(C: Matrix<U>, X: Matrix<U>, sign: 1 | -1): Matrix<U> {
    const { down, across, local } = this;
    const terms = across.group.rank === 0
      ? down.ownRows(C)
      : Matrix.zeros(C.field, local.rows, C.cols);
    if (local.rows * local.cols > 0) mixedProduct(terms, local, across.ownRows(X), sign);
    return this.alongRows(terms, "add");
  }

  #applied(name: string, A: Blocks<T>, X: Matrix<T>): Matrix<T> {
    checkFactor(A, X);
    const zeros = Matrix.zeros(A.field, A.rows, X.cols);
    return A.all.during(name, [this.summary, shapeOf(X)], () => A.multiplied(zeros, X, 1));
  }

  apply(X: Matrix<T>): Matrix<T> {
    return this.#applied("apply", this, X);
  }

  applyTransposed(X: Matrix<T>): Matrix<T> {
    return this.#applied("applyTransposed", this.transposed(), X);
  }

  /** The whole main diagonal, as a column. */
  diagonal(): Matrix<T> {
    const { field, down, across, local } = this, length = Math.min(this.rows, this.cols);
    const own = Matrix.zeros(field, local.rows, 1);
    down.indices().forEach((i, place) => {
      if (i < length && across.owns(i)) own.set(place, 0, local.get(place, across.before(i)));
    });
    return this.all.during("diagonal", [this.summary], () => this.alongRows(own, "add")).block(
      0,
      0,
      length,
    );
  }

  /** A NaN of the matrix, or else an entry of largest size. */
  largestEntry(): Located<T> {
    const { field } = this, own = largestEntry(this.local);
    const larger: Combine<T> = (a, b) =>
      outweighs(field, b.matrices[0].get(0, 0), a.matrices[0].get(0, 0), false) ? b : a;
    const { matrices: [value], indices } = this.all.allReduce(field, {
      matrices: [tabulate(field, 1, 1, () => own.value)],
      indices: [this.down.indexAt(own.i), this.across.indexAt(own.j)],
    }, larger);
    return { i: indices![0], j: indices![1], value: value.get(0, 0) };
  }

  /** Throws at every rank unless all entries are finite. Returns one of largest size. */
  checkFinite(name: string): T {
    const { i, j, value } = this.largestEntry();
    if (isFiniteIn(this.field, value)) return value;
    throw new OutOfRangeError(
      `${name} must be finite, but its entry (${i}, ${j}) is ${this.field.toNumber(value)}`,
    );
  }

  toString(): string {
    return `DistributedMatrix ${this.summary}, with ${
      shapeOf(this.local)
    } at rank ${this.all.rank}`;
  }
}

showAs(Blocks.prototype, String);

/** The argument `name`, if it is a distributed matrix. */
export function asBlocks<T>(A: unknown, name: string): Blocks<T> {
  if (A instanceof Blocks) return A;
  const hint = A instanceof Promise
    ? "await it first"
    : "make one with mpi.generate or mpi.readMatrix";
  throw new TypeError(`${name} must be a distributed matrix: ${hint}`);
}
