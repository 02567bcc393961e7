// From the inverse of the equilibrated Â to that of A.
import { log2Abs, widerField } from "../../field/mod.ts";
import {
  addProduct,
  entry,
  extremes,
  Matrix,
  shiftEntries,
  subtractProduct,
} from "../../matrix/mod.ts";
import type { Scaling } from "../equilibration.ts";
import { checkNoOverflow, overflowIn, SingularMatrixError } from "../errors.ts";

/** log₂ of the largest |xᵢⱼ| · 2^exponent(i, j). */
export function log2Largest<T>(X: Matrix<T>, exponent: (i: number, j: number) => number): number {
  let most = -Infinity;
  for (let j = 0; j < X.cols; j++) {
    for (let i = 0; i < X.rows; i++) {
      most = Math.max(most, log2Abs(X.field, entry(X, i, j)) + exponent(i, j));
    }
  }
  return most;
}

/** About Â⁻¹ − X, from a residual in a wider field. */
function errorOf<T>(scaled: Matrix<T>, X: Matrix<T>): Matrix<unknown> {
  const wide = widerField(X.field), Y = X.to(wide);
  const residual = subtractProduct(Matrix.identity(wide, X.rows), scaled.to(wide), Y);
  return addProduct(Matrix.zeros(wide, X.rows, X.rows), Y, residual);
}

/** Overwrites X, the inverse of `scaled`, with A⁻¹. */
export function scaleInverseBack<T>(X: Matrix<T>, scaled: Matrix<T>, scaling: Scaling): Matrix<T> {
  const { field } = X, { rows, cols } = scaling;
  const exponent = (i: number, j: number): number => -cols[i] - rows[j];
  const size = log2Largest(X, exponent);
  // The scales may lift an entry that is nothing but rounding error above all the others.
  const lift = log2Largest(X, () => 0) - extremes(rows).least - extremes(cols).least - size;
  const halfTheBits = -Math.log2(field.unitRoundoff) / 2, exposed = lift > halfTheBits;
  if (exposed && !(log2Largest(errorOf(scaled, X), exponent) < size - halfTheBits / 2)) {
    throw new SingularMatrixError(
      `The rows and columns of the matrix differ so much in size that rounding errors in ` +
        `${field.name} swamp its inverse. Use a wider field, or scale them and invert that`,
    );
  }
  // Checked beforehand too, since the field may saturate.
  if (size > Math.log2(field.largest ?? Infinity)) throw overflowIn(field, "The inverse");
  return checkNoOverflow(shiftEntries(X, exponent), "the inverse");
}
