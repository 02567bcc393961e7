import { log2Abs } from "../../field/mod.ts";
import {
  addProduct,
  changedCopy,
  checkChoice,
  checkCount,
  checkFinite,
  checkOptions,
  checkSquare,
  divide,
  map,
  type Matrix,
  maxAbs,
  powerBelow,
  rowSums,
  scratchCopy,
  scratchZeros,
  withWorkspace,
} from "../../matrix/mod.ts";
import { equilibrated, withEquilibration } from "../equilibration.ts";
import { checkNoOverflow, SingularMatrixError } from "../errors.ts";
import { invertByLu } from "./by_lu.ts";
import { invertByGaussJordan } from "./gauss_jordan.ts";
import { log2Largest, scaleInverseBack } from "./scaled.ts";

/** The options of {@linkcode inverse}. */
export interface InverseOptions {
  /**
   * `"lu"`, the default, inverts U and solves with L. `"gauss-jordan"` sweeps panels of columns in
   * place, and `"recursive-gauss-jordan"` sweeps each panel in halves. All take 2n³ operations, with
   * partial pivoting.
   */
  readonly method?: "lu" | "gauss-jordan" | "recursive-gauss-jordan";
  /** The columns of a Gauss-Jordan panel. The default is 240, and 1 is unblocked. */
  readonly blockSize?: number;
}

function inverterFor(options: InverseOptions): <T>(A: Matrix<T>) => void {
  checkOptions(options, ["method", "blockSize"], "inverse");
  const { method = "lu" } = options, recursive = method === "recursive-gauss-jordan";
  checkChoice(method, ["lu", "gauss-jordan", "recursive-gauss-jordan"], "method");
  if (method === "lu") {
    if (options.blockSize === undefined) return invertByLu;
    throw new TypeError(
      'blockSize has no use with LU: leave it out, or use the method "gauss-jordan"',
    );
  }
  const { blockSize = 240 } = options;
  checkCount(blockSize, "blockSize", 1);
  return (A) => invertByGaussJordan(A, blockSize, recursive);
}

/** ‖ |X| |A| ‖∞, which the scaling of A's rows does not change. */
function skeelCondition<T>(A: Matrix<T>, X: Matrix<T>): number {
  return withWorkspace(() => {
    // Taking out half of A's exponent keeps both the row sums and the product in range.
    const { field } = A, half = powerBelow(field, field.sqrt(maxAbs(A)));
    const sums = rowSums(divide(scratchCopy(A), half));
    const sizes = map(scratchCopy(X), "abs", X);
    const product = addProduct(scratchZeros(field, A.rows, 1), sizes, sums);
    return 2 ** (log2Abs(field, maxAbs(product)) + log2Abs(field, half));
  });
}

/** A⁻¹ as a new matrix, unless no digit of it could be trusted. */
function trustedInverse<T>(A: Matrix<T>, invert: (A: Matrix<T>) => void): Matrix<T> {
  const { field } = A;
  const X = changedCopy(A, (W) => {
    invert(W);
    checkNoOverflow(W, "the inverse");
  });
  if (field.unitRoundoff === 0) return X;
  // A matrix that is only badly scaled, by rows or by columns, has an inverse that can be trusted.
  let condition = skeelCondition(A, X);
  if (!(condition * field.unitRoundoff < 1)) {
    condition = skeelCondition(A.transpose(), X.transpose());
  }
  if (condition * field.unitRoundoff < 1) return X;
  throw new SingularMatrixError(
    `The matrix is singular to the precision of ${field.name}: its condition number is about ` +
      `${condition.toPrecision(2)}. Use a wider field, or lu(A).inverse() to get the result anyway`,
  );
}

/**
 * The inverse, in the field of A. Rows and columns of very different size are scaled first. To solve
 * a system, `solve` is faster and more accurate.
 *
 * @throws {SingularMatrixError} If A is singular to working precision, so that no digit of the
 * result could be trusted. `lu(A).inverse()` skips that check.
 * @throws {OverflowError} If the result, or a step toward it, does not fit in the field.
 *
 * @example
 * ```ts
 * import { fp64, inverse, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[2, 1], [1, 1]]);
 * assertEquals(inverse(A).toArray(), [[1, -1], [-1, 2]]);
 * assertEquals(inverse(A, { method: "gauss-jordan" }).toArray(), [[1, -1], [-1, 2]]);
 * ```
 */
export function inverse<T>(A: Matrix<T>, options: InverseOptions = {}): Matrix<T> {
  checkSquare(A, "A");
  const invert = inverterFor(options);
  checkFinite(A, "A");
  return withEquilibration<T, Matrix<T>>(A, {
    inverting: true,
    plain: () => trustedInverse(A, invert),
    scaled(scaling) {
      const W = equilibrated(A, scaling);
      return scaleInverseBack(trustedInverse(W, invert), W, scaling);
    },
    // Both as they stand, and as inverses of Â, where the small entries count too.
    agree(plain, scaled, share, { rows, cols }) {
      const gap = map(plain.clone(), "sub", scaled);
      return [() => 0, (i: number, j: number) => cols[i] + rows[j]].every((exponent) =>
        log2Largest(gap, exponent) <= log2Largest(scaled, exponent) + Math.log2(share)
      );
    },
  });
}
