// Columns and linear maps on them: inner products, estimates of their size, and the powers of two
// that move them away from the ends of their field's range.
import { type AnyField, type Field, fp64, topExponent } from "../field/mod.ts";
import {
  allFinite,
  type AnyMatrix,
  columnOf,
  columnScales,
  dot,
  excessOf,
  HIGHEST,
  log2Max,
  log2Norm,
  map,
  Matrix,
  maxAbs,
  norm,
  norm2,
  type Operator,
  shiftAll,
  shifted,
  shiftedCopy,
  type Stored,
  tabulate,
  trusted,
  withRoom,
  withValues,
} from "../matrix/mod.ts";
import { Random } from "../random/random.ts";

/** A linear map on blocks of columns. It leaves its argument alone, and returns a new matrix. */
export type LinearMap<T> = (X: Matrix<T>) => Matrix<T>;

/** log₂ ‖x‖₂, which is Infinity unless x is finite. */
export function log2Length(x: AnyMatrix): number {
  return allFinite(x) ? log2Norm(x, "frobenius") : Infinity;
}

/** A seeded column with entries between −1 and 1. */
export function randomVector<T>(field: Field<T>, n: number): Matrix<T> {
  const random = new Random(n);
  return tabulate(field, n, 1, () => field.fromNumber(2 * random.uniform() - 1));
}

/** x in `field`, times the power of two that brings its largest entry near 1. */
export function levelled(x: AnyMatrix, field: AnyField): AnyMatrix {
  return shifted(x, -Math.ceil(log2Max(x)), field);
}

/** xᵀ · y and ‖x‖₂ for columns. */
export interface InnerProducts<T> {
  dot(x: Matrix<T>, y: Matrix<T>): T;
  norm2(x: Matrix<T>): T;
}

/**
 * Inner products of columns in `field` that are taken in `accumulate`. Powers of two bring the
 * columns into its range, and the result back.
 */
export function innerProducts<T>(field: Field<T>, accumulate: AnyField = field): InnerProducts<T> {
  if (accumulate === field) return { dot, norm2 };
  function moved(x: Matrix<T>): [AnyMatrix, number] {
    const size = log2Max(x), exponent = Number.isFinite(size) ? Math.ceil(size) : 0;
    return [shifted(x, -exponent, accumulate), exponent];
  }
  const back = (value: unknown, exponent: number): T =>
    shifted(columnOf(accumulate, [value]), exponent, field).get(0, 0);
  return {
    dot(x, y) {
      const [u, ofX] = moved(x), [v, ofY] = moved(y);
      return back(dot(u, v), ofX + ofY);
    },
    norm2(x) {
      const [u, exponent] = moved(x);
      return back(norm2(u), exponent);
    },
  };
}

/** A lower bound on log₂ ‖A‖₂ by the power method, for columns like b. It is `known` at least. */
export function log2Norm2(times: LinearMap<unknown>, b: AnyMatrix, known: number): number {
  let v: AnyMatrix = randomVector(fp64, b.rows), most = known;
  for (let step = 0; step < 3; step++) {
    const w = times(v), gain = log2Length(w) - log2Length(v);
    if (!Number.isFinite(gain)) break;
    most = Math.max(most, gain);
    v = levelled(w, w.field);
  }
  return most;
}

/**
 * Extends a map in `field` to columns of any field and size: each is scaled to entries near 1,
 * rounded into `field`, mapped, and brought back.
 */
export function across<S>(
  field: Field<S>,
  apply: (X: Matrix<S>) => Matrix<unknown>,
): <T>(X: Matrix<T>) => Matrix<T> {
  return (X) => {
    if (!allFinite(X)) return X.clone();
    const sizes = columnScales(X);
    return map(apply(map(X.clone(), "div", sizes).to(field)).to(X.field), "mul", sizes);
  };
}

/** A map times 2^exponent. */
export interface Centred<M> {
  readonly scaled: M;
  readonly exponent: number;
}

/**
 * log₂ of the norm to which A is scaled, so that neither A · v nor A⁻¹ · v overflows in these
 * fields.
 */
export function levelOf(fields: readonly AnyField[]): number {
  return Math.floor(Math.min(HIGHEST, ...fields.map(topExponent)) / 3);
}

/** Whether rounding errors in numbers of about 2^log2Max are largely lost to underflow. */
export function isTiny({ smallestNormal = 0, unitRoundoff }: AnyField, log2Max: number): boolean {
  return log2Max < Math.log2(smallestNormal / Math.sqrt(unitRoundoff));
}

/** A copy of A whose ∞-norm is just below 2^level. */
export function centredMatrix<T>(A: Stored<T>, level: number): Centred<Stored<T>> {
  const times = <S>(M: Stored<S>, exponent: number): Stored<S> =>
    M instanceof Matrix ? shiftedCopy(M, exponent) : withValues(M, shiftedCopy(M.values, exponent));
  const roomy = withRoom(A.field), first = excessOf(A.field, maxAbs(A), 0);
  const exponent = -first - excessOf(roomy, norm(times(A.to(roomy), -first), "infinity"), level);
  return { scaled: times(A, exponent), exponent };
}

/**
 * About log₂ ‖A‖, from a product with a random vector, which is rescaled if that overflows or
 * underflows.
 */
function log2Gain<T>(A: Operator<T>): number {
  const reach = Math.min(topExponent(A.field), 1000) - 1, v = randomVector(A.field, A.rows);
  const imageAt = (e: number): Matrix<T> => A.apply(shiftedCopy(v, e));
  const image = imageAt(0);
  const e = !allFinite(image) ? -reach : isTiny(A.field, log2Max(image)) ? reach : 0;
  return log2Max(e === 0 ? image : imageAt(e)) - e;
}

/**
 * A times a power of two, with a norm of about 2^level. The entries of an operator cannot be
 * scaled, so half of the factor goes on its argument and half on its result.
 */
export function centredOperator<T>(A: Operator<T>, level: number): Centred<Operator<T>> {
  const { field, rows, cols } = A, gain = log2Gain(A);
  if (!Number.isFinite(gain)) return { scaled: A, exponent: 0 };
  const exponent = level - Math.ceil(gain), argumentLevel = Math.round(-gain / 2);
  const apply = trusted((X: Matrix<T>): Matrix<T> => {
    const excess = excessOf(field, maxAbs(X), argumentLevel);
    return shiftAll(A.apply(shiftedCopy(X, -excess)), exponent + excess);
  });
  return { scaled: { field, rows, cols, apply }, exponent };
}
