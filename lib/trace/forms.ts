// What the estimators ask of the matrix B whose trace they find, and the simplest such B.
import { type Field, isZero } from "../field/mod.ts";
import { longestRun, type Matrix, type Operator } from "../matrix/mod.ts";
import type { Spectrum } from "./rules.ts";
import { columnDots } from "./sums.ts";

/** The default cap on the steps for one vector. */
export const MAX_STEPS = 500;

/** A value and how far the truth may be below it and above it, for truncation and rounding. */
export interface Enclosed<T> {
  readonly value: T;
  readonly below: number;
  readonly above: number;
}

/** An approximation of xᵀ · B · x. */
export interface Form<T> extends Enclosed<T> {
  /** The error that more steps would remove, or 0 if rounding errors are larger. */
  readonly truncation: number;
}

/** The forms of a block of vectors. */
export interface Forms<T> {
  readonly forms: Form<T>[];
  readonly steps: number;
  readonly converged: boolean;
}

/** The error allowed in each form. A function is shown the values as they stand. */
export type Allowance<T> = number | ((values: T[]) => number);

/** When the approximation of a form stops. */
export interface Stopping<T> {
  /** The default, 0, goes on until rounding errors take over. */
  readonly tolerance?: Allowance<T>;
  /** Take this many steps, whatever the error. */
  readonly steps?: number;
  readonly maxSteps?: number;
  /** With these bounds, Lanczos measures its error by the gap to the Gauss-Lobatto rule. */
  readonly spectrum?: Spectrum;
}

/** A matrix B that is known through blocks of vectors. */
export interface Integrand<T> {
  /** xᵀ · B · x for each column x. */
  forms(X: Matrix<T>, tolerance: Allowance<T>): Forms<T>;
  /** A new matrix whose columns point nearly as those of B · X do. */
  image(X: Matrix<T>, tolerance: Allowance<T>): Matrix<T>;
}

/** The error that underflow may have added to `value`, which is a multiple of `source`. */
export function underflowError<T>(field: Field<T>, value: T, source: T): number {
  const { smallestNormal = 0, unitRoundoff } = field;
  const subnormal = Math.abs(field.toNumber(value)) < smallestNormal && !isZero(field, source);
  return subnormal ? 2 * unitRoundoff * smallestNormal : 0;
}

/** A sum of as many terms as X has rows, with the rounding error that is usual for one. */
export function summed<T>(X: Matrix<T>, value: T): Form<T> {
  const { field } = X, growth = 2 + Math.sqrt(Math.min(X.rows, longestRun(X)));
  const error = growth * field.unitRoundoff * Math.abs(field.toNumber(value));
  return { value, below: error, above: error, truncation: 0 };
}

/** Aᵖ. Above the first power A must be symmetric, so that a form takes only ⌈p / 2⌉ products. */
export function powerOf<T>(A: Operator<T>, p: number): Integrand<T> {
  const times = (X: Matrix<T>, count: number): Matrix<T> => {
    for (let k = 0; k < count; k++) X = A.apply(X);
    return X;
  };
  return {
    forms(X) {
      const Y = times(X, p >> 1), forms = columnDots(Y, times(Y, p % 2)).map((y) => summed(X, y));
      return { forms, steps: Math.ceil(p / 2), converged: true };
    },
    image: (X) => times(X, p),
  };
}
