// f(A) for an A near an end of its field's range, from f of a multiple of A by a power of two.
import { OverflowError } from "../factor/mod.ts";
import {
  asOperator,
  balanceColumns,
  columnOf,
  extremes,
  isStored,
  type Matrix,
  type OperatorLike,
  shiftRows,
  type Stored,
  valuesOf,
  withWorkspace,
} from "../matrix/mod.ts";
import { evaluator, type Field, powerOfTwo, type ScalarFunction } from "../field/mod.ts";
import { centredMatrix, centredOperator, levelOf } from "../krylov/mod.ts";
import { type Allowance, type Integrand, underflowError } from "./forms.ts";
import { functionOf, type Staged, staged } from "./problem.ts";
import { columnDots } from "./sums.ts";
import type { QuadratureOptions } from "./types.ts";

/** The p with f(c · x) = cᵖ · f(x). The logarithm gains log c instead. */
const DEGREES = new Map<unknown, number>([
  ["log", 0],
  ["sign", 0],
  ["sqrt", 1 / 2],
  ["inverse-sqrt", -1 / 2],
  ["inverse", -1],
]);

const times = (x: number, exponent: number): number => 2 ** (Math.log2(x) + exponent);

/** f(A), from B = f(2^exponent · A) with an even exponent. */
function unscaled<T>(B: Integrand<T>, f: ScalarFunction<T>, exponent: number): Integrand<T> {
  function balanced(given: Matrix<T>, tolerance: Allowance<T>) {
    const X = given.clone(), { field } = X;
    const shifts = balanceColumns(X).map((e) => 2 * e - DEGREES.get(f)! * exponent);
    const log2 = evaluator(field, "log")(powerOfTwo(field, 1));
    const slope = field.mul(field.fromNumber(f === "log" ? exponent : 0), log2);
    const offsets = columnDots(X, X).map((square) => field.mul(slope, square));
    const lessOffsets = (values: T[]): T[] => values.map((x, j) => field.sub(x, offsets[j]));
    const restored = (values: T[]): T[] =>
      valuesOf(shiftRows(columnOf(field, lessOffsets(values)), shifts));
    const most = extremes(shifts).most;
    const allowance: Allowance<T> = typeof tolerance === "number"
      ? times(tolerance, -most)
      : (values) => times(tolerance(restored(values)), -most);
    return { X, shifts, offsets, lessOffsets, restored, allowance };
  }
  return {
    forms(given, tolerance) {
      const { X, shifts, offsets, lessOffsets, restored, allowance } = balanced(given, tolerance);
      const { forms, ...rest } = B.forms(X, allowance), { field } = X;
      const found = forms.map(({ value }) => value),
        values = restored(found),
        near = lessOffsets(found);
      return {
        ...rest,
        forms: forms.map(({ below, above, truncation }, j) => {
          const rounding = 8 * field.unitRoundoff * Math.abs(field.toNumber(offsets[j]));
          const moved = (error: number): number =>
            times(error + rounding, shifts[j]) + underflowError(field, values[j], near[j]);
          return {
            ...{ value: values[j], below: moved(below), above: moved(above) },
            truncation: times(truncation, shifts[j]),
          };
        }),
      };
    },
    image(given, tolerance) {
      const { X, allowance } = balanced(given, tolerance);
      return B.image(X, allowance);
    },
  };
}

interface Estimate<T> {
  readonly value: T;
  readonly interval: readonly [number, number];
  readonly converged: boolean;
}

/** Whether the second estimate lies well within the interval of the first, and is no more of a success. */
function agrees<T>(field: Field<T>, first: Estimate<T>, second: Estimate<T>): boolean {
  const [low, high] = first.interval,
    gap = field.toNumber(first.value) - field.toNumber(second.value);
  return first.converged === second.converged && Math.abs(gap) <= (high - low) / 4;
}

/**
 * Runs `use` on A and f(A). If that overflows, or the products with A are subnormal, it runs again
 * with a multiple of A in the middle of the range, where f allows that. A first result that
 * the second confirms stands.
 *
 * @param x The vector from which a function A takes its shape.
 */
export function withinRange<T, R extends Estimate<T>>(
  A: OperatorLike<T>,
  x: Matrix<T> | undefined,
  f: ScalarFunction<T>,
  options: QuadratureOptions,
  use: (A: Staged<T>, B: Integrand<T>) => R,
): R {
  return withWorkspace(() => {
    const plain = staged(A, x), { field } = plain, scales = DEGREES.has(f);
    const faint = (): boolean =>
      plain.products > 0 && plain.log2Norm < Math.log2(field.smallestNormal ?? 0);
    let earlier: R | undefined;
    try {
      earlier = use(plain, functionOf(plain, f, options));
      if (!scales || !faint()) return earlier;
    } catch (error) {
      const overflowed = error instanceof OverflowError || plain.log2Norm === Infinity;
      if (!scales || !(overflowed || faint())) throw error;
    }

    // An even exponent has an exact root.
    const centre = (level: number) =>
      isStored(A)
        ? centredMatrix(A as Stored<T>, level)
        : centredOperator(asOperator(A, "A", x), level);
    const level = levelOf([field]), first = centre(level);
    const { scaled, exponent } = first.exponent % 2 === 0 ? first : centre(level - 1);
    const M = staged<T>(scaled), root = 2 ** (exponent / 2), ends = options.spectrum;
    const spectrum = ends && [ends[0] * root * root, ends[1] * root * root] as const;
    M.products = plain.products;
    const result = use(M, unscaled(functionOf(M, f, { ...options, spectrum }), f, exponent));
    return earlier && agrees(field, earlier, result) ? earlier : result;
  });
}
