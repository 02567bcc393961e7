// A matrix on a grid of ranks: what it can do with whole vectors, and its move to another layout.
import { checkField, type Field, isFiniteIn } from "../../field/mod.ts";
import {
  checkFactor,
  copyInto,
  largestEntry,
  type Located,
  map,
  Matrix,
  mixedProduct,
  OutOfRangeError,
  shapeOf,
  showAs,
  tabulate,
} from "../../matrix/mod.ts";
import type { Combine, Group } from "../messages/group.ts";
import type { DistributedMatrix, Layout } from "../types.ts";
import { type Axis, type Distribution, distributionOf, type Segment, summaryOf } from "./layout.ts";

/** Whether |a| wins a search for the largest against |b|. NaN beats all, and a tie goes by `first`. */
export function isLargerInSize<T>(field: Field<T>, a: T, b: T, first: boolean): boolean {
  const order = field.compare(field.abs(a), field.abs(b));
  if (Number.isNaN(order)) return Number.isNaN(field.compare(a, a));
  return order > 0 || (order === 0 && first);
}

/** The implementation of {@linkcode DistributedMatrix}. */
export class Blocks<T> implements DistributedMatrix<T>, Distribution {
  readonly all: Group;
  readonly down: Axis;
  readonly across: Axis;
  readonly field: Field<T>;
  readonly rows: number;
  readonly cols: number;

  constructor({ all, down, across }: Distribution, readonly local: Matrix<T>) {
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
      isLargerInSize(field, b.matrices[0].get(0, 0), a.matrices[0].get(0, 0), false) ? b : a;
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

/** This rank's places on `own`, listed by the rank that has their indices on `other`. */
function sharedWith(own: Axis, other: Axis): Segment[][] {
  const lists = Array.from({ length: other.group.size }, (): Segment[] => []);
  own.indices().forEach((index, at) => {
    const list = lists[other.owner(index)], [start, place, length] = list.at(-1) ?? [NaN, 0, 0];
    if (start + length === at) list.at(-1)![2]++;
    else list.push([at, place + length, 1]);
  });
  return lists;
}

const lengthOf = (segments: Segment[]): number =>
  segments.reduce((sum, segment) => sum + segment[2], 0);

/** The rows and columns of this rank's part under `own` that each rank has under `other`. */
function overlaps(
  own: Distribution,
  other: Distribution,
): { rank: number; rows: Segment[]; cols: Segment[] }[] {
  const across = sharedWith(own.across, other.across);
  return sharedWith(own.down, other.down)
    .flatMap((rows, p) => across.map((cols, q) => ({ rank: p * across.length + q, rows, cols })))
    .filter(({ rows, cols }) => rows.length > 0 && cols.length > 0);
}

/** A in another layout, or A itself if it has that one. Any two ranks exchange one message at most. */
export function redistributed<T>(A: Blocks<T>, layout: Required<Layout>): Blocks<T> {
  if (A.blockSize === layout.blockSize && A.grid[0] === layout.grid[0]) return A;
  const { all, field } = A, distribution = distributionOf(all, A.rows, A.cols, layout);
  let kept: Matrix<T> | undefined;
  for (const { rank, rows, cols } of overlaps(A, distribution)) {
    const part = Matrix.zeros(field, lengthOf(rows), lengthOf(cols));
    for (const [j, y, n] of cols) {
      for (const [i, x, m] of rows) copyInto(part.block(x, y, m, n), A.local.block(i, j, m, n));
    }
    if (rank === all.rank) kept = part;
    else all.send({ matrices: [part] }, rank);
  }
  const local = Matrix.zeros(field, distribution.down.count, distribution.across.count);
  for (const { rank, rows, cols } of overlaps(distribution, A)) {
    const part = rank === all.rank ? kept! : all.receive(field, rank).matrices[0];
    for (const [j, y, n] of cols) {
      for (const [i, x, m] of rows) copyInto(local.block(i, j, m, n), part.block(x, y, m, n));
    }
  }
  return new Blocks(distribution, local);
}
