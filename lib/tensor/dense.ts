// Dense tensors as algorithms use them: unchecked, with the copies that move their entries.
import type { Field } from "../field/mod.ts";
import { copyInto, Matrix, reshaped } from "../matrix/mod.ts";
import { advance, countOf, placeOf, shapeText, sizesOf, stridesOf } from "./shapes.ts";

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
