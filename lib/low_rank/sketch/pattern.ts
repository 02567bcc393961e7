// A pattern is a sketch without a field: its entries, and any short cut for its products.
import { type Field, fp64 } from "../../field/mod.ts";
import { copyInto, Matrix, reshaped, typedStore } from "../../matrix/mod.ts";
import type { Random } from "../../random/random.ts";
import type { Draws } from "./draws.ts";

/** What one kind of sketch Ω supplies. */
export interface Pattern {
  /** The expected squared norm of a row. */
  readonly gain: number;
  /** Writes the block of Ω that starts at (i, j) into a matrix of zeros. */
  write<T>(block: Matrix<T>, i: number, j: number): void;
  /** Y ← A · Ω for a Y of zeros. It is there only if it beats the product with a dense Ω. */
  multiply?<T>(Y: Matrix<T>, A: Matrix<T>): void;
}

/** The numbers as an fp64 column that shares them. */
export function asColumn(values: Float64Array): Matrix<number> {
  const store = typedStore<number>("f64", values), field: Field<number> = fp64;
  return new Matrix(reshaped({ field, store }, 0, values.length, 1, 1, values.length));
}

/** Writes a block one column at a time, each from numbers that are then rounded into its field. */
export function writeColumns<T>(
  block: Matrix<T>,
  column: (k: number, out: Float64Array) => void,
): void {
  const out = new Float64Array(block.rows), source = asColumn(out);
  for (let k = 0; k < block.cols; k++) {
    column(k, out);
    copyInto(block.column(k), source);
  }
}

/** Independent entries of variance 1. Each column has its own stream, so no entry knows the size. */
export function independentEntries(draws: Draws, random: Random, cols: number): Pattern {
  return {
    gain: cols,
    write: (block, i, j) => writeColumns(block, (k, out) => draws(random.stream(j + k), i, out)),
  };
}

/** A given matrix. */
export function givenEntries<S>(G: Matrix<S>): Pattern {
  return {
    gain: NaN,
    write: (block, i, j) => void copyInto(block, G.block(i, j, block.rows, block.cols)),
  };
}
