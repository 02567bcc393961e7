// Dense tensors as algorithms use them: unchecked, and as views wherever a view will do.
import type { Field } from "../field/field.ts";
import { reshaped } from "../kernels/view.ts";
import { matmul } from "../matrix/arithmetic.ts";
import { Matrix } from "../matrix/matrix.ts";
import { copyInto } from "../matrix/operations.ts";

/** The entries of a tensor in one gapless column, the first index running fastest. */
export interface Dense<T> {
  readonly shape: readonly number[];
  readonly entries: Matrix<T>;
}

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

/** The order that undoes `order`. */
export function inverseOf(order: readonly number[]): number[] {
  return order.map((_, k) => order.indexOf(k));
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
