import { checkField, type Field } from "../../field/mod.ts";
import {
  addProduct,
  checkChoice,
  checkCount,
  checkFactor,
  checkOptions,
  Matrix,
  type Operator,
  shapeOf,
  showAs,
} from "../../matrix/mod.ts";
import { Random } from "../../random/random.ts";
import { normals, signs } from "./draws.ts";
import { hadamard } from "./hadamard.ts";
import { independentEntries, type Pattern } from "./pattern.ts";
import { sparseSign } from "./sparse_sign.ts";

/** The kinds of random sketch. */
export type SketchKind = "gaussian" | "rademacher" | "hadamard" | "sparse-sign";

/** The names of the kinds. */
export const SKETCH_KINDS: readonly SketchKind[] = [
  "gaussian",
  "rademacher",
  "hadamard",
  "sparse-sign",
];

/** The options of {@linkcode sketch}. */
export interface SketchOptions {
  /** The default is `"gaussian"`. */
  readonly kind?: SketchKind;
  /** An integer that fixes the sketch. The default is 0. */
  readonly seed?: number;
  /** For `"sparse-sign"`, the entries in each row: 8 by default, and at most one for each column. */
  readonly nonzeros?: number;
}

/** A random matrix Ω that is known by its seed. Its entries are not scaled: see `gain`. */
export interface Sketch<T> extends Operator<T> {
  /** How its entries are drawn. */
  readonly kind: SketchKind;
  /** The expected value of Ω · Ωᵀ is `gain` · I, so Ωᵀ / √gain keeps lengths on average. */
  readonly gain: number;
  /** Ωᵀ · X, by the fast transform or the sparsity where that pays. */
  applyTransposed(X: Matrix<T>): Matrix<T>;
  /** The rows×cols block that starts at (i, j), made without the rest. By default it runs to the end. */
  block(i: number, j: number, rows?: number, cols?: number): Matrix<T>;
  /** All of Ω, as a new matrix. */
  toMatrix(): Matrix<T>;
  /** The same sketch in another field, each entry rounded once from its draw. */
  to<U>(field: Field<U>): Sketch<U>;
}

/** A pattern in a field. */
export class FieldSketch<T> implements Sketch<T> {
  readonly #pattern: Pattern;
  #dense?: Matrix<T>;

  constructor(
    readonly field: Field<T>,
    readonly rows: number,
    readonly cols: number,
    readonly kind: SketchKind,
    pattern: Pattern,
  ) {
    checkField(field);
    this.#pattern = pattern;
  }

  get gain(): number {
    return this.#pattern.gain;
  }

  /** All of Ω, made once, so that every product sees the same stochastic rounding. Never change it. */
  get dense(): Matrix<T> {
    return this.#dense ??= this.block(0, 0);
  }

  block(i: number, j: number, rows = this.rows - i, cols = this.cols - j): Matrix<T> {
    const counts = [i, j, rows, cols].every((n) => Number.isInteger(n) && n >= 0);
    if (!counts || i + rows > this.rows || j + cols > this.cols) {
      throw new RangeError(
        `A ${shapeOf(this)} sketch has no ${rows}×${cols} block at (${i}, ${j})`,
      );
    }
    if (this.#dense) return this.#dense.block(i, j, rows, cols).clone();
    const block = Matrix.zeros(this.field, rows, cols);
    this.#pattern.write(block, i, j);
    return block;
  }

  toMatrix(): Matrix<T> {
    return this.dense.clone();
  }

  to<U>(field: Field<U>): FieldSketch<U> {
    if (field === this.field as unknown) return this as unknown as FieldSketch<U>;
    return new FieldSketch(field, this.rows, this.cols, this.kind, this.#pattern);
  }

  /** Y ← A · Ω for a Y of zeros, with no checks. */
  multiply(Y: Matrix<T>, A: Matrix<T>): Matrix<T> {
    if (!this.#pattern.multiply) return addProduct(Y, A, this.dense);
    if (A.rows > 0) this.#pattern.multiply(Y, A);
    return Y;
  }

  apply(X: Matrix<T>): Matrix<T> {
    checkFactor(this, X);
    return addProduct(Matrix.zeros(this.field, this.rows, X.cols), this.dense, X);
  }

  applyTransposed(X: Matrix<T>): Matrix<T> {
    const { field, rows, cols } = this;
    checkFactor({ field, rows: cols, cols: rows }, X);
    const Y = Matrix.zeros(field, cols, X.cols);
    if (!this.#pattern.multiply) return addProduct(Y, this.dense.transpose(), X);
    this.multiply(Y.transpose(), X.transpose());
    return Y;
  }

  toString(): string {
    return `Sketch ${shapeOf(this)} ${this.field.name} ${this.kind}`;
  }
}

showAs(FieldSketch.prototype, String);

/** Sketch number `stream` of a seed. Those of one seed are independent. */
export function drawSketch<T>(
  field: Field<T>,
  rows: number,
  cols: number,
  { kind = "gaussian", seed = 0, nonzeros = 8 }: SketchOptions,
  stream: number,
): FieldSketch<T> {
  // Negative streams, so that a test matrix from the same seed shares no draws with its sketch.
  const random = new Random(seed).stream(-1 - stream);
  const pattern = kind === "hadamard"
    ? hadamard(random, rows, cols)
    : kind === "sparse-sign"
    ? sparseSign(random, rows, cols, Math.min(nonzeros, cols))
    : independentEntries(kind === "gaussian" ? normals : signs, random, cols);
  return new FieldSketch(field, rows, cols, kind, pattern);
}

/**
 * A seeded rows×cols random matrix Ω, as an operator. A · Ω samples the range of A, and Ωᵀ · X
 * shortens the columns of X. A seed gives the same sketch in every field, up to rounding.
 *
 * @example
 * ```ts
 * import { fp16, fp64, sketch } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const whole = sketch(fp64, 1000, 20, { seed: 7 }).toMatrix();
 * const corner = sketch(fp16, 1000, 20, { seed: 7 }).block(990, 15);
 * assertEquals(corner.toArray(), whole.block(990, 15).to(fp16).toArray());
 * ```
 */
export function sketch<T>(
  field: Field<T>,
  rows: number,
  cols: number,
  options: SketchOptions = {},
): Sketch<T> {
  checkField(field);
  checkCount(rows, "rows");
  checkCount(cols, "cols");
  checkOptions(options, ["kind", "seed", "nonzeros"], "sketch");
  checkChoice(options.kind ?? "gaussian", SKETCH_KINDS, "kind");
  if (options.nonzeros !== undefined) {
    if (options.kind !== "sparse-sign") throw new TypeError('nonzeros needs kind: "sparse-sign"');
    checkCount(options.nonzeros, "nonzeros", 1);
  }
  return drawSketch(field, rows, cols, options, 0);
}
