// How every method takes its `sketch` option, and forms A · Ω and Ψᵀ · A.
import type { Field } from "../../field/mod.ts";
import {
  asOperator,
  checkChoice,
  checkFinite,
  checkSameField,
  Matrix,
  type Operator,
  shapeOf,
} from "../../matrix/mod.ts";
import { givenEntries } from "./pattern.ts";
import { drawSketch, FieldSketch, type Sketch, SKETCH_KINDS, type SketchKind } from "./sketch.ts";

/** What a method takes as its `sketch`: a kind to draw from its `seed`, or the very matrix. */
export type SketchLike<T> = SketchKind | Sketch<T> | Matrix<T>;

/** The sketch that a method needs. */
export interface SketchRequest<T> {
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
