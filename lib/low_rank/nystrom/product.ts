// The one big product of the Nyström method, in its own field.
import { BreakdownError, OverflowError } from "../../factor/mod.ts";
import { type AnyField, type Field, isFiniteIn, log2Abs, topExponent } from "../../field/mod.ts";
import {
  allFinite,
  asOperator,
  checkFinite,
  excessOf,
  HIGHEST,
  isStored,
  Matrix,
  maxAbs,
  mixedProduct,
  type Operator,
  shifted,
  sparseProduct,
  withValues,
} from "../../matrix/mod.ts";
import { ImplicitMatrix } from "../kernel_matrix/implicit.ts";

/** What `nystrom` approximates. An operator needs `to` if its product is to run in another field. */
export type Sampled<T> = Matrix<T> | (Operator<T> & { to?<U>(field: Field<U>): Operator<U> });

/** How a product is computed. */
export interface Precisions {
  readonly product: AnyField;
  readonly accumulate: AnyField;
  readonly scaling: boolean;
}

/** Is told what share of a long product is done. */
export type OnShare = (share: number) => void;

function converted(A: Sampled<unknown>, field: AnyField): Sampled<unknown> {
  if (A.field === field) return A;
  if (typeof A.to === "function") return A.to(field);
  throw new TypeError(
    `This operator multiplies in ${A.field.name} only: to run the product in ${field.name}, give ` +
      "it a method to(field) that returns the same operator there",
  );
}

/** A · X as a new matrix in the field of X, into which A is rounded on the way. */
export function times<T>(A: Sampled<unknown>, X: Matrix<T>, onShare?: OnShare): Matrix<T> {
  if (isStored(A)) {
    const Y = Matrix.zeros(X.field, A.rows, X.cols);
    return A instanceof Matrix ? mixedProduct(Y, A, X, 1) : sparseProduct(Y, A, X, 1);
  }
  const own = converted(A, X.field) as Operator<T>;
  return own instanceof ImplicitMatrix ? own.apply(X, onShare) : asOperator(own, "A").apply(X);
}

function cure(A: Sampled<unknown>, field: AnyField): string {
  const scale = isStored(A) && field !== A.field ? "set scaling: true" : "scale A";
  return `${scale}, or use a field with a wider range`;
}

function overflow(A: Sampled<unknown>, field: AnyField, what: string): OverflowError {
  const end = field.largest === undefined ? "" : `, which ends at ${+field.largest.toPrecision(5)}`;
  return new OverflowError(`${what} overflowed in ${field.name}${end}: ${cure(A, field)}`);
}

/** Whether X has left its field's range, be it for Infinity or, as some formats do, for the end. */
function hasOverflowed<T>(X: Matrix<T>): boolean {
  const { field } = X, size = maxAbs(X);
  return !isFiniteIn(field, size) || field.toNumber(size) >= (field.largest ?? NaN);
}

/** A in the range of the product, and the exponent that takes the result back. */
function fitted<T>(A: Sampled<T>, plan: Precisions): [Sampled<unknown>, number] {
  const { product, accumulate, scaling } = plan;
  if (!isStored(A)) {
    if (!scaling) return [A, 0];
    throw new TypeError("scaling needs a dense or sparse A: scale an operator yourself");
  }
  if (product === A.field && !scaling) return [A, 0];
  const largest = checkFinite(A, "A");
  if (!scaling) {
    const top = Math.log2((product.largest ?? Infinity) * (1 + product.unitRoundoff / 2));
    if (log2Abs(A.field, largest) <= top) return [A, 0];
    throw overflow(
      A,
      product,
      `An entry of A, of size ${+A.field.toNumber(largest).toPrecision(3)},`,
    );
  }
  // With columns of length about 1, no partial sum exceeds the length of a row by much.
  const room = topExponent(accumulate) - 1 - Math.ceil(Math.log2(A.cols) / 2);
  const exponent = excessOf(A.field, largest, Math.min(HIGHEST, topExponent(product), room));
  const moved = (X: Matrix<T>): Matrix<unknown> => shifted(X, -exponent, product);
  return [A instanceof Matrix ? moved(A) : withValues(A, moved(A.values)), exponent];
}

/** A · X as the plan says, for columns of length about 1. The result is a new matrix in X's field. */
export function plannedSample<T>(
  A: Sampled<T>,
  X: Matrix<T>,
  plan: Precisions,
  onShare?: OnShare,
): Matrix<T> {
  const { field } = X, { product, accumulate } = plan, [left, exponent] = fitted(A, plan);
  const right = converted(converted(X, product), accumulate) as Matrix<unknown>;
  const Y = times(accumulate === product ? left : converted(left, product), right, onShare);
  if (hasOverflowed(Y)) {
    if (isStored(A)) checkFinite(A, "A");
    throw overflow(
      A,
      accumulate,
      isStored(A) ? "The product with A" : "A gave NaN, or its product",
    );
  }
  if (accumulate === field && exponent === 0) return Y as Matrix<T>;
  const result = exponent === 0 ? Y.to(field) : shifted(Y, exponent, field);
  if (allFinite(result)) return result;
  throw overflow(A, field, "The product with A");
}

/** Throws if underflow has taken over half the digits of every entry of Y = A · X, for a nonzero A. */
export function checkNoUnderflow<T>(A: Sampled<T>, Y: Matrix<T>, plan: Precisions): void {
  const { product, scaling } = plan, { smallestNormal = 0, unitRoundoff: u } = product;
  if (scaling || product === A.field) return;
  if (log2Abs(Y.field, maxAbs(Y)) >= Math.log2(smallestNormal) + Math.log2(u) / 2) return;
  throw new BreakdownError(
    `The product with A underflowed in ${product.name}, whose normal numbers start at ` +
      `${smallestNormal.toPrecision(2)}: ${cure(A, product)}`,
  );
}
