// The problem min ‖W^½ · (A · x − b)‖, as it was given.
import {
  type AnyField,
  bigFloat,
  type Exact,
  exactOf,
  exactProduct,
  exactSum,
  exactValue,
  fitsInFp64,
  fp64,
  isUnbounded,
  isZero,
  precisionOf,
} from "../field/mod.ts";
import {
  allFinite,
  checkRightSide,
  columnsAt,
  map,
  Matrix,
  maxAbs,
  mixedProduct,
  norm2,
  shapeOf,
  tabulate,
} from "../matrix/mod.ts";
import type { AnyMatrix } from "../refinement/mod.ts";

/** Finite data in one field. The weights are a positive column. */
export interface Problem {
  readonly A: AnyMatrix;
  readonly b: AnyMatrix;
  readonly weights?: AnyMatrix;
}

/**
 * The field that holds scaled data. It is fp64 where that is exact: only powers of two are applied in
 * it, so nothing is gained or lost.
 */
export function carrierOf(data: AnyField, residual: AnyField): AnyField {
  return fitsInFp64(data) && !isUnbounded(residual) ? fp64 : residual;
}

function weightColumn(A: AnyMatrix, weights: AnyMatrix | ArrayLike<number>): AnyMatrix {
  if (weights instanceof Matrix) return weights;
  const isList = Array.isArray(weights) || ArrayBuffer.isView(weights);
  if (!isList || Array.from(weights).some((w) => typeof w !== "number")) {
    throw new TypeError("weights must be a column Matrix or an array of numbers, one for each row");
  }
  const { field } = A, column = Matrix.vector(field, weights);
  const lost = Array.from(weights).findIndex((w, i) => w !== 0 && isZero(field, column.get(i, 0)));
  if (lost < 0) return column;
  throw new RangeError(
    `Weight ${lost} is ${weights[lost]}, which is zero in ${field.name}: scale the weights`,
  );
}

/** Checks the weights, and leaves out the rows whose weight is zero. */
export function weighted(
  A: AnyMatrix,
  b: AnyMatrix,
  given?: AnyMatrix | ArrayLike<number>,
): Problem {
  if (given === undefined) return { A, b };
  const { field } = A, weights = weightColumn(A, given), kept: number[] = [];
  checkRightSide(A, weights, "weights");
  if (weights.cols !== 1) {
    throw new TypeError(`weights must be one column, but it is ${shapeOf(weights)}`);
  }
  for (let i = 0; i < A.rows; i++) {
    const w = weights.get(i, 0), sign = field.compare(w, field.zero);
    if (sign > 0) kept.push(i);
    if (sign >= 0) continue;
    throw new RangeError(`weights must not be negative, but entry (${i}, 0) is ${field.format(w)}`);
  }
  if (kept.length === A.rows) return { A, b, weights };
  if (kept.length === 0) throw new RangeError("weights are all zero: no row is left to fit");
  const rows = (X: AnyMatrix): AnyMatrix => columnsAt(X.transpose(), kept).transpose();
  return { A: rows(A), b: rows(b), weights: rows(weights) };
}

/** The largest ‖W^½ · (b − A · x)‖₂ among the columns, computed in `field` unless that overflows. */
export function residualNorm(problem: Problem, x: AnyMatrix, field: AnyField): number {
  const { A, b, weights } = problem, exact = field.unitRoundoff === 0;
  // An exact field has no square roots.
  const r = mixedProduct(b.to(field), A, x.to(field), -1).to(exact ? bigFloat(64) : field);
  const rounding = r.field, w = weights?.to(rounding);
  if (w) map(r, "mul", tabulate(rounding, w.rows, 1, (i) => rounding.sqrt(w.get(i, 0))));
  const norms = tabulate(rounding, r.cols, 1, (j) => norm2(r.column(j)));
  if (allFinite(norms) || field.largest === undefined) return rounding.toNumber(maxAbs(norms));
  return residualNorm(problem, x, bigFloat(Math.max(precisionOf(field), 64)));
}

/** Whether Aᵀ · W · b is exactly zero for column j of b, so that its solution is. */
export function isOrthogonal({ A, b, weights }: Problem, j: number): boolean {
  const at = (X: AnyMatrix, i: number, k: number): Exact => exactValue(X.field, X.get(i, k));
  for (let k = 0; k < A.cols; k++) {
    // Sums are kept apart by their denominators, which would otherwise multiply up.
    const sums = new Map<string, Exact>();
    for (let i = 0; i < A.rows; i++) {
      if (isZero(A.field, A.get(i, k)) || isZero(b.field, b.get(i, j))) continue;
      const plain = exactProduct(at(A, i, k), at(b, i, j));
      const term = weights ? exactProduct(plain, at(weights, i, 0)) : plain;
      const key = `${term.denominator}e${term.exponent}`, before = sums.get(key)?.numerator ?? 0n;
      sums.set(key, { ...term, numerator: before + term.numerator });
    }
    if ([...sums.values()].reduce(exactSum, exactOf(0)).numerator !== 0n) return false;
  }
  return true;
}
