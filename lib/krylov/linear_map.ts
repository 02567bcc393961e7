// Linear maps on columns: estimates of their size, and the powers of two that move them away from
// the ends of their field's range.
import { type AnyField, type Field, fp64, topExponent } from "../field/mod.ts";
import {
  allFinite,
  type AnyMatrix,
  columnScales,
  excessOf,
  HIGHEST,
  log2Max,
  log2Norm,
  map,
  Matrix,
  maxAbs,
  norm,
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
