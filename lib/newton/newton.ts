import { log2Abs } from "../field/mod.ts";
import {
  checkFinite,
  checkMatrix,
  denseOperator,
  map,
  Matrix,
  norm,
  readable,
  shapeOf,
  withRoom,
} from "../matrix/mod.ts";
import {
  type AnyMatrix,
  log2Sizes,
  log2Sum,
  plus,
  relativeSize,
  worstRatio,
} from "../refinement/mod.ts";
import { denseSolver, type Equations } from "./equations.ts";
import { runNewton, settingsOf } from "./run.ts";
import type { NewtonOptions, NewtonReport } from "./types.ts";

/** A function that is written for any field, and computes in that of its argument. */
export type FieldFunction = <S>(x: Matrix<S>) => Matrix<S>;

/** What {@linkcode newton} found. */
export interface NewtonResult<T> extends NewtonReport {
  /** The best iterate. Its `backwardError` is ‖F(x)‖∞ / (‖J‖∞ ‖x‖∞ + ‖F(x)‖∞). */
  readonly x: Matrix<T>;
}

/** A user's function of `cols` columns, which gets a copy and has its results checked. */
function guarded(f: FieldFunction, name: string, cols: number): (x: AnyMatrix) => AnyMatrix {
  if (typeof f !== "function") throw new TypeError(`${name} must be a function of a vector`);
  return (x) => {
    const y = f(x.clone());
    checkMatrix(y, `The result of ${name}`);
    if (y.field === x.field && y.rows === x.rows && y.cols === cols) return y;
    throw new TypeError(
      `${name} must give a ${x.rows}×${cols} matrix in ${x.field.name} here, but it gave a ` +
        `${shapeOf(y)} one in ${y.field.name}: check its shape, and compute in x.field`,
    );
  };
}

function equationsOf(F: FieldFunction, jacobian: FieldFunction, start: AnyMatrix): Equations {
  const value = guarded(F, "F", 1), slope = guarded(jacobian, "jacobian", start.rows);
  checkFinite(value(start), "F at the start");
  let log2Norm = -Infinity;
  return {
    degeneracy: "the root is multiple, or the iterate is near a turning point of F",
    residual: (x) => map(Matrix.zeros(x.field, x.rows, 1), "neg", value(x)),
    derivative: (x) => denseOperator(slope(x).clone()).apply,
    solver(x, factor) {
      const J = slope(x), roomy = withRoom(J.field);
      log2Norm = log2Abs(roomy, norm(J.to(roomy), "infinity"));
      return denseSolver(J, factor);
    },
    backwardError(x, r) {
      const [size] = log2Sizes(r);
      return worstRatio([size], [log2Sum(log2Norm + log2Sizes(x)[0], size)]);
    },
    update(x, d) {
      const next = plus(x, d), zero = Matrix.zeros(x.field, x.rows, 1);
      // No iterate is ever near a root at zero in relative terms, so that root is tried outright.
      const vanishes = relativeSize(next, start) <= x.field.unitRoundoff;
      return vanishes && log2Sizes(value(zero))[0] === -Infinity ? zero : next;
    },
  };
}

/**
 * Solves F(x) = 0 by Newton's method in mixed precision, in the field of `start`. The accuracy that
 * it reaches depends on `residual`, and only its speed on `factor`. There is no line search, so the
 * start must be near enough.
 *
 * @param F Gives n values for n unknowns. It is called in several fields: compute in `x.field`.
 * @param jacobian Gives the n×n matrix of ∂Fᵢ/∂xⱼ, likewise.
 *
 * @example
 * ```ts
 * import { fp16, fp64, Matrix, newton } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const { x, converged } = newton(
 *   (x) => {
 *     const { field } = x, t = x.get(0, 0);
 *     return Matrix.generate(field, 1, 1, () => field.fma(t, t, field.fromNumber(-2)));
 *   },
 *   (x) => Matrix.generate(x.field, 1, 1, () => x.field.add(x.get(0, 0), x.get(0, 0))),
 *   Matrix.vector(fp64, [1]),
 *   { factor: fp16 },
 * );
 * assertEquals([x.get(0, 0), converged], [Math.SQRT2, true]);
 * ```
 */
export function newton<T>(
  F: FieldFunction,
  jacobian: FieldFunction,
  start: Matrix<T>,
  options: NewtonOptions = {},
): NewtonResult<T> {
  checkMatrix(start, "start");
  if (start.cols !== 1 || start.rows === 0) {
    throw new TypeError(`start must be one column of unknowns, but it is ${shapeOf(start)}`);
  }
  checkFinite(start, "start");
  const settings = settingsOf(start.field, options, "newton");
  const { x, report } = runNewton(equationsOf(F, jacobian, start), start.clone(), settings);
  return readable({ x, ...report }, "Newton's method");
}
