// Random sketches: seeded matrices Ω with few columns, whose products A · Ω sample the range of A.
import { checkField, type Field } from "../field/mod.ts";
import {
  addProduct,
  asOperator,
  checkChoice,
  checkCount,
  checkFactor,
  checkFinite,
  checkOptions,
  checkSameField,
  Inspectable,
  Matrix,
  type Operator,
  shapeOf,
} from "../matrix/mod.ts";
import { Random } from "../random/random.ts";
import {
  givenEntries,
  hadamard,
  independentEntries,
  normals,
  type Pattern,
  signs,
  sparseSign,
} from "./sketch_patterns.ts";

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
export class FieldSketch<T> extends Inspectable implements Sketch<T> {
  readonly #pattern: Pattern;
  #dense?: Matrix<T>;

  constructor(
    readonly field: Field<T>,
    readonly rows: number,
    readonly cols: number,
    readonly kind: SketchKind,
    pattern: Pattern,
  ) {
    super();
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

  override toString(): string {
    return `Sketch ${shapeOf(this)} ${this.field.name} ${this.kind}`;
  }
}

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

// How every method takes its `sketch` option, and forms A · Ω and Ψᵀ · A.

/** What a method takes as its `sketch`: a kind to draw from its `seed`, or the very matrix. */
export type SketchLike<T> = SketchKind | Sketch<T> | Matrix<T>;

/** The sketch that a method needs. */
interface SketchRequest<T> {
  readonly field: Field<T>;
  readonly rows: number;
  /** The columns to draw. A given sketch keeps its own number. */
  readonly cols: number;
  /** The fewest columns that a given sketch may have. The default is `cols`. */
  readonly least?: number;
  readonly seed?: number;
  /** Which of the seed's independent sketches: 0, the default, is that of `sketch()`. Ψ takes 1. */
  readonly stream?: number;
  /** The option's name in errors. */
  readonly name?: string;
}

/** The sketch that an option stands for. */
export function sketchFor<T>(
  option: SketchLike<T> | undefined,
  { field, rows, cols, least = cols, seed, stream = 0, name = "sketch" }: SketchRequest<T>,
): FieldSketch<T> {
  if (option === undefined || typeof option === "string") {
    checkChoice(option ?? "gaussian", SKETCH_KINDS, name);
    return drawSketch(field, rows, cols, { kind: option, seed }, stream);
  }
  if (!(option instanceof Matrix || option instanceof FieldSketch)) {
    throw new TypeError(
      `${name} must be the name of a kind, such as "gaussian", a dense Matrix, or made by sketch()`,
    );
  }
  checkSameField({ field, rows, cols }, Matrix.zeros(option.field, 0, 0), name);
  if (option.rows !== rows || option.cols < least) {
    throw new TypeError(
      `${name} must have ${rows} rows and at least ${least} columns, but it is ${shapeOf(option)}`,
    );
  }
  if (option instanceof FieldSketch) return option;
  checkFinite(option, name);
  return new FieldSketch(field, rows, option.cols, "gaussian", givenEntries(option.clone()));
}

/** A · Ω as a new matrix, for a dense A, a sparse one or an operator in the field of Ω. */
export function sampleColumns<T>(A: Matrix<T> | Operator<T>, Omega: FieldSketch<T>): Matrix<T> {
  if (A instanceof Matrix) return Omega.multiply(Matrix.zeros(A.field, A.rows, Omega.cols), A);
  return asOperator(A, "A").apply(Omega.dense);
}

/** Aᵀ · X as a new matrix. An operator needs `applyTransposed`. */
export function transposeTimes<T>(A: Matrix<T> | Operator<T>, X: Matrix<T>): Matrix<T> {
  const { applyTransposed } = asOperator(A, "A");
  if (applyTransposed) return applyTransposed(X);
  throw new TypeError("This method multiplies by the transpose of A: give it an applyTransposed");
}

/** Ψᵀ · A as a new matrix. */
export function sampleRows<T>(A: Matrix<T> | Operator<T>, Psi: FieldSketch<T>): Matrix<T> {
  return A instanceof Matrix ? Psi.applyTransposed(A) : transposeTimes(A, Psi.dense).transpose();
}
