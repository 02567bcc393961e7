// Dense tensors as the algorithms use them: a shape and one column of entries, in which the first
// index runs fastest. Only the functions at the end check their arguments.
import { admitted, type Field, isFiniteIn, refusal } from "../field/mod.ts";
import {
  checkCount,
  copyInto,
  largestEntry,
  matmul,
  Matrix,
  OutOfRangeError,
  reshaped,
} from "../matrix/mod.ts";

/** The number of entries in a tensor of this shape. */
export function countOf(shape: readonly number[]): number {
  return shape.reduce((count, size) => count * size, 1);
}

/** "2×3×4" */
export function shapeText(shape: readonly number[]): string {
  return shape.join("×") || "scalar";
}

/** 0, …, order − 1, without those in `modes`. */
export function otherModes(order: number, modes: readonly number[] = []): number[] {
  return Array.from({ length: order }, (_, k) => k).filter((k) => !modes.includes(k));
}

/** The sizes of some modes. */
export function sizesOf(shape: readonly number[], modes: readonly number[]): number[] {
  return modes.map((k) => shape[k]);
}

/** How far apart neighbours lie in each mode. */
export function stridesOf(shape: readonly number[]): number[] {
  return shape.map((_, k) => countOf(shape.slice(0, k)));
}

/** The place of an entry in the column of entries. */
export function placeOf(shape: readonly number[], index: readonly number[]): number {
  return index.reduceRight((place, i, k) => place * shape[k] + i, 0);
}

/** Steps `index` to the next entry, and tells whether there was one. */
export function advance(index: number[], shape: readonly number[]): boolean {
  for (let k = 0; k < shape.length; k++) {
    if (++index[k] < shape[k]) return true;
    index[k] = 0;
  }
  return false;
}

/** The order that undoes `order`. */
export function inverseOf(order: readonly number[]): number[] {
  return order.map((_, k) => order.indexOf(k));
}

// The copies that move entries.

/** The entries of a tensor in one gapless column, the first index running fastest. */
export interface Dense<T> {
  readonly shape: readonly number[];
  readonly entries: Matrix<T>;
}

/** A tensor of zeros. */
export function zeros<T>(field: Field<T>, shape: readonly number[]): Dense<T> {
  try {
    return { shape, entries: Matrix.zeros(field, countOf(shape), 1) };
  } catch (cause) {
    if (!(cause instanceof RangeError)) throw cause;
    throw new RangeError(
      `A dense ${shapeText(shape)} tensor in ${field.name} does not fit in memory: ` +
        "use a smaller one, or keep it as a TensorNetwork",
      { cause },
    );
  }
}

/** A block of a tensor: where it starts, and its strides. */
interface Block<T> {
  readonly entries: Matrix<T>;
  readonly start: number;
  readonly strides: readonly number[];
}

function blockOf<T>({ shape, entries }: Dense<T>, corner: readonly number[] = []): Block<T> {
  return { entries, start: placeOf(shape, corner), strides: stridesOf(shape) };
}

/** A mode along which memory is read or written in order is worth this many times its size. */
const IN_ORDER = 8;

/** Copies a block as a stack of matrices, each in one call of the kernel. */
function copyBlock<T>(to: Block<T>, from: Block<T>, shape: readonly number[]): void {
  if (shape.includes(0)) return;
  // Modes that follow each other in both blocks act as one.
  const runs: { size: number; to: number; from: number }[] = [];
  shape.forEach((size, k) => {
    const last = runs.at(-1), run = { size, to: to.strides[k], from: from.strides[k] };
    if (last && last.size * last.to === run.to && last.size * last.from === run.from) {
      last.size *= size;
    } else if (size > 1) runs.push(run);
  });
  const worth = (run: typeof runs[0]): number =>
    run.size * (run.to === 1 || run.from === 1 ? IN_ORDER : 1);
  const single = { size: 1, to: 1, from: 1 };
  const [rows = single, cols = single, ...rest] = runs.sort((a, b) => worth(b) - worth(a));
  const sizes = rest.map((run) => run.size), index = rest.map(() => 0);
  function slice({ entries, start }: Block<T>, side: "to" | "from"): Matrix<T> {
    const offset = rest.reduce((sum, run, k) => sum + index[k] * run[side], entries.offset + start);
    return new Matrix(reshaped(entries, offset, rows.size, cols.size, rows[side], cols[side]));
  }
  do copyInto(slice(to, "to"), slice(from, "from")); while (advance(index, sizes));
}

/** A copy whose mode k is mode `order[k]` of X. */
export function permute<T>(
  X: Dense<T>,
  order: readonly number[],
  into: Dense<T> = zeros(X.entries.field, sizesOf(X.shape, order)),
): Dense<T> {
  const from = blockOf(X);
  copyBlock(blockOf(into), { ...from, strides: sizesOf(from.strides, order) }, into.shape);
  return into;
}

/** A copy of the block of the given shape whose first entry is at `corner`. */
export function extract<T>(X: Dense<T>, corner: number[], shape: number[]): Dense<T> {
  const part = zeros(X.entries.field, shape);
  copyBlock(blockOf(part), blockOf(X, corner), shape);
  return part;
}

/** X and then Y along each of `modes`, with zeros in between. The other modes are shared. */
export function concatenate<T>(X: Dense<T>, Y: Dense<T>, modes: readonly number[]): Dense<T> {
  const corner = X.shape.map((size, k) => modes.includes(k) ? size : 0);
  const Z = zeros(X.entries.field, Y.shape.map((size, k) => corner[k] + size));
  copyBlock(blockOf(Z), blockOf(X), X.shape);
  copyBlock(blockOf(Z, corner), blockOf(Y), Y.shape);
  return Z;
}

// Dense tensors as matrices, which are views wherever a view will do, and the products that follow.

const ascends = (modes: readonly number[]): boolean => modes.every((mode, k) => mode === k);

function asMatrix<T>({ entries }: Dense<T>, rows: number, cols: number): Matrix<T> {
  return new Matrix(reshaped(entries, entries.offset, rows, cols, 1, rows));
}

/** X with `modes` as its rows and the others as its columns. It may be a view. */
export function matricize<T>(X: Dense<T>, modes: readonly number[]): Matrix<T> {
  const others = otherModes(X.shape.length, modes), order = [...modes, ...others];
  const rows = countOf(sizesOf(X.shape, modes)), cols = countOf(sizesOf(X.shape, others));
  if (ascends(order)) return asMatrix(X, rows, cols);
  if (ascends([...others, ...modes])) return asMatrix(X, cols, rows).transpose();
  return asMatrix(permute(X, order), rows, cols);
}

/** Undoes `matricize`, and may be a view. Without `modes`, it takes A column by column. */
export function tensorize<T>(
  A: Matrix<T>,
  shape: readonly number[],
  modes: readonly number[] = [],
): Dense<T> {
  const packed = A.rowStride === 1 && A.colStride === A.rows ? A : A.clone();
  const count = A.rows * A.cols, order = [...modes, ...otherModes(shape.length, modes)];
  const entries = new Matrix(reshaped(packed, packed.offset, count, 1, 1, count));
  const X = { shape: sizesOf(shape, order), entries };
  return ascends(order) ? X : permute(X, inverseOf(order));
}

/** Sums over the paired modes. The other modes of X come first, and then those of Y. */
export function contract<T>(
  X: Dense<T>,
  Y: Dense<T>,
  modesOfX: readonly number[],
  modesOfY: readonly number[],
): Dense<T> {
  const kept = ({ shape }: Dense<T>, modes: readonly number[]): number[] =>
    sizesOf(shape, otherModes(shape.length, modes));
  const product = matmul(matricize(X, modesOfX).transpose(), matricize(Y, modesOfY));
  return tensorize(product, [...kept(X, modesOfX), ...kept(Y, modesOfY)]);
}

/** The tensor like X whose fibres along `mode` are the columns of A. */
export function withFibres<T>(X: Dense<T>, mode: number, A: Matrix<T>): Dense<T> {
  return tensorize(A, X.shape.with(mode, A.rows), [mode]);
}

/** Multiplies every fibre of X along `mode` by A. */
export function modeProduct<T>(X: Dense<T>, A: Matrix<T>, mode: number): Dense<T> {
  return withFibres(X, mode, matmul(A, matricize(X, [mode])));
}

// The checks that the public classes make of their arguments.

/** Throws unless `shape` is a list of sizes. Returns a copy that cannot change. */
export function checkShape(shape: readonly number[]): readonly number[] {
  if (!Array.isArray(shape)) {
    throw new TypeError(`A shape is an array of sizes, such as [2, 3, 4], but this is ${shape}`);
  }
  for (const [k, size] of shape.entries()) checkCount(size, `The size of mode ${k}`);
  return Object.freeze([...shape]);
}

const isBelow = (i: number, size: number): boolean => Number.isInteger(i) && i >= 0 && i < size;

/** Throws unless `modes` lists different modes of a tensor of the given order. */
export function checkModes(modes: readonly number[], order: number, name: string): void {
  if (!Array.isArray(modes)) {
    throw new TypeError(`${name} must be an array of modes, such as [0], but it is ${modes}`);
  }
  if ([...modes].every((mode, k) => isBelow(mode, order) && modes.indexOf(mode) === k)) return;
  throw new RangeError(
    `${name} must name modes from 0 to ${order - 1}, none twice, but it is [${modes.join(", ")}]`,
  );
}

/** Throws unless a tensor of this shape has an entry at `index`. */
export function checkIndex(index: readonly number[], shape: readonly number[]): void {
  if (index.length === shape.length && index.every((i, k) => isBelow(i, shape[k]))) return;
  throw new RangeError(
    `A ${shapeText(shape)} tensor has no entry (${index.join(", ")}): ` +
      `give ${shape.length} indices as separate arguments, each from 0`,
  );
}

/** Throws unless two shapes agree, but for the modes in `free`. */
export function checkShapesAgree(
  first: readonly number[],
  second: readonly number[],
  free: readonly number[] = [],
): void {
  const agrees = (size: number, k: number): boolean => size === second[k] || free.includes(k);
  if (first.length === second.length && first.every(agrees)) return;
  const except = free.length > 0 ? ` but for modes [${free.join(", ")}]` : "";
  throw new TypeError(
    `The tensors must have one shape${except}, but they are ${shapeText(first)} and ` +
      shapeText(second),
  );
}

/** Throws, naming the entry, unless X has entries and all are finite. */
export function checkFiniteTensor<T>({ shape, entries }: Dense<T>, name: string): void {
  if (entries.rows === 0) {
    throw new RangeError(`${name} must have no mode of size 0, but it is ${shapeText(shape)}`);
  }
  const { field } = entries, { i, value } = largestEntry(entries);
  if (isFiniteIn(field, value)) return;
  const index = stridesOf(shape).map((stride, k) => Math.floor(i / stride) % shape[k]);
  const narrow = (field.largest ?? Infinity) < Number.MAX_VALUE;
  throw new (narrow ? OutOfRangeError : RangeError)(
    `${name} must be finite, but its entry (${index.join(", ")}) is ${field.toNumber(value)}` +
      (narrow ? `. If it overflowed on its way into ${field.name}, scale it first` : ""),
  );
}

/** `value` as a member of the field, for the entry at `index`. */
export function memberAt<T>(field: Field<T>, value: T | number, index: readonly number[]): T {
  const result = admitted(field, value);
  if (result !== undefined) return result;
  throw new TypeError(
    `Entry (${index.join(", ")}) of a tensor in ${field.name} ${refusal(value)}`,
  );
}
