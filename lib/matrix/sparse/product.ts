import { inRowRuns, kernelsFor, type SparseView } from "../../kernels/mod.ts";
import { checkSameField, type Shaped, shapeOf } from "../checks.ts";
import { Matrix } from "../matrix.ts";
import { copyInto } from "../operations.ts";
import { scratchCopy, withWorkspace } from "../scratch.ts";

/** Entries converted at a time: few enough to stay in the cache. */
const RUN_ENTRIES = 2 ** 14;

/** Throws unless X is a dense matrix that A can multiply. */
export function checkFactor<T>(A: Shaped<T>, X: Matrix<T>): void {
  checkSameField(A, X, "The second factor");
  if (X.rows === A.cols) return;
  throw new TypeError(
    `Cannot multiply ${shapeOf(A)} by ${shapeOf(X)}: the second factor needs ${A.cols} rows`,
  );
}

/**
 * C ← C ± A · X in the field of C and X, with no checks. An A of another field is converted a few
 * rows at a time, so a wide copy of it is never held whole.
 */
export function sparseProduct<S, T>(
  C: Matrix<T>,
  A: SparseView<S>,
  X: Matrix<T>,
  sign: 1 | -1,
): Matrix<T> {
  const { field } = C, kernels = kernelsFor(field);
  if (A.values.field === field as unknown) {
    kernels.sparseProduct(C, A as SparseView<unknown> as SparseView<T>, X, sign);
    return C;
  }
  return withWorkspace(() => {
    // Each call would copy several columns of X anew, so runs are then made longer than that.
    const limit = X.cols === 1 ? RUN_ENTRIES : Math.max(RUN_ENTRIES, 4 * X.rows);
    const sums = scratchCopy(C), factors = scratchCopy(X);
    inRowRuns(A, limit, (run, top) =>
      withWorkspace(() => {
        const values = scratchCopy(new Matrix(run.values), field);
        kernels.sparseProduct(sums.block(top, 0, run.rows), { ...run, values }, factors, sign);
      }));
    return copyInto(C, sums);
  });
}
