// Temporary matrices for algorithms. They are valid until the enclosing `withWorkspace` returns, so
// a result must be copied out with `clone`.
import type { Field } from "../field/mod.ts";
import { warming, withWorkspace, worksInPlace, workspaceView } from "../kernels/mod.ts";
import { Matrix } from "./matrix.ts";
import { copyInto, fill } from "./operations.ts";

export { withWorkspace, workspaceView };

/** A temporary matrix with any contents. */
export function scratch<T>(field: Field<T>, rows: number, cols: number): Matrix<T> {
  const view = workspaceView(field, rows, cols);
  return view ? new Matrix(view) : Matrix.zeros(field, rows, cols);
}

/** A temporary matrix of zeros. */
export function scratchZeros<T>(field: Field<T>, rows: number, cols: number): Matrix<T> {
  return fill(scratch(field, rows, cols), field.zero);
}

/** A temporary copy of A, rounded into `field` if one is given. */
export function scratchCopy<T>(A: Matrix<T>): Matrix<T>;
export function scratchCopy<S, T>(A: Matrix<S>, field: Field<T>): Matrix<T>;
export function scratchCopy<T>(A: Matrix<T>, field: Field<T> = A.field): Matrix<T> {
  return copyInto(scratch(field, A.rows, A.cols), A);
}

/** A itself if it is in `field`, or else a temporary copy that is rounded into it. */
export function scratchIn<T>(A: Matrix<unknown>, field: Field<T>): Matrix<T> {
  return A.field === field ? A as Matrix<T> : scratchCopy(A, field);
}

/** Brings the outcome from W into a new matrix of zeros, which may be W itself, and returns that. */
type Collect = <T>(result: Matrix<T>, W: Matrix<T>) => Matrix<T>;

const whole: Collect = (result, W) => W === result ? result : copyInto(result, W);

/** Leaves zeros above the diagonal. Memory that is never written is never paid for. */
export function lowerPart<T>(result: Matrix<T>, W: Matrix<T>): Matrix<T> {
  const { field, rows, cols } = result;
  for (let j = 0; j < cols; j++) {
    if (W === result) fill(result.block(0, j, j, 1), field.zero);
    else copyInto(result.block(j, j, rows - j, 1), W.block(j, j, rows - j, 1));
  }
  return result;
}

/**
 * Runs `write` on a temporary matrix with any contents, and returns the outcome as an ordinary one.
 *
 * @param collect `lowerPart` returns the lower triangle alone.
 */
export function produced<T>(
  field: Field<T>,
  rows: number,
  cols: number,
  write: (W: Matrix<T>) => void,
  collect: Collect = whole,
): Matrix<T> {
  // Made first, so that a lack of memory shows before the work and not after it.
  const result = Matrix.zeros(field, rows, cols);
  return withWorkspace(() => {
    const view = worksInPlace(field, rows, cols) ? undefined : workspaceView(field, rows, cols);
    const W = view ? new Matrix(view) : result;
    if (view) warming(result.store, () => write(W));
    else write(W);
    return collect(result, W);
  });
}

/** As `produced`, for a `change` to a copy of A. */
export function changedCopy<T>(
  A: Matrix<T>,
  change: (W: Matrix<T>) => void,
  collect?: Collect,
): Matrix<T> {
  return produced(A.field, A.rows, A.cols, (W) => change(copyInto(W, A)), collect);
}
