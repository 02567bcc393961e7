// The kernels as algorithms call them: in place, on matrices and views, with no checks. Each one that
// changes a matrix changes its first argument, and returns it.
import {
  addSymmetric,
  entry,
  type Expression,
  fillView,
  kernelsFor,
  MAP_OPERATIONS,
  type MapOperation,
  repeated,
  reversed,
  rotateColumns,
  setEntry,
  type View,
  withWorkspace,
  workspaceView,
} from "../kernels/mod.ts";
import { Matrix } from "./matrix.ts";
import { type AnyField, isHardware } from "../field/mod.ts";

export { type Expression, listOf, TRIANGLE } from "../kernels/mod.ts";
export { newIndices, typedStore } from "../kernels/mod.ts";
export {
  entry,
  indexOf,
  part,
  reshaped,
  reversed,
  setEntry,
  type SparseView,
  type View,
} from "../kernels/mod.ts";

/** Roughly the time of a multiply-add in a large product, where that of fp64 is 1. */
export function costOf(field: AnyField): number {
  return kernelsFor(field).cost;
}

/** Whether the field runs on generated code. */
export function isCompiled(field: AnyField): boolean {
  return kernelsFor(field).compiled;
}

/** Runs `use` with a temporary 1×1 matrix of `like`'s field that holds `value`. */
function withScalar<T, R>(like: Matrix<T>, value: T, use: (scalar: Matrix<T>) => R): R {
  return withWorkspace(() => {
    const view = workspaceView(like.field, 1, 1);
    const scalar = view ? new Matrix(view) : Matrix.zeros(like.field, 1, 1);
    setEntry(scalar, 0, 0, value);
    return use(scalar);
  });
}

/** C ← C + A · B */
export function addProduct<T>(C: Matrix<T>, A: Matrix<T>, B: Matrix<T>): Matrix<T> {
  kernelsFor(C.field).gemm(C, A, B, 1);
  return C;
}

/** C ← C − A · B */
export function subtractProduct<T, M extends View<T>>(C: M & View<T>, A: View<T>, B: View<T>): M {
  kernelsFor(C.field).gemm(C, A, B, -1);
  return C;
}

/** Whether `addSymmetricProduct` serves a field. It adds in an order of its own, so a simulated one has none. */
export function hasSymmetricProduct(field: AnyField): boolean {
  return isHardware(field) && kernelsFor(field).compiled;
}

/** y ← y + A · x from the lower triangle of a symmetric A. All three have contiguous columns. */
export function addSymmetricProduct<T>(y: Matrix<T>, A: Matrix<T>, x: Matrix<T>): Matrix<T> {
  addSymmetric(kernelsFor(y.field), y, A, x);
  return y;
}

/** cᵢⱼ ← cᵢⱼ + Σ (aᵢₚ − bₚⱼ)² */
export function addSquaredDistances<T>(C: Matrix<T>, A: Matrix<T>, B: Matrix<T>): Matrix<T> {
  kernelsFor(C.field).addSquaredDistances(C, A, B);
  return C;
}

/** B ← L⁻¹ · B, for a lower triangle of order at most `TRIANGLE`. */
export function substituteForward<T>(B: View<T>, L: View<T>, unitDiagonal: boolean): void {
  kernelsFor(B.field).substitute(L, B, unitDiagonal);
}

/**
 * Takes as many steps of LU with partial pivoting as one kernel call can, which may be none, and says how
 * many. Row k of A is row `first` + k in `pivots`.
 */
export function eliminatePanel<T>(A: View<T>, pivots: Int32Array, first: number): number {
  return kernelsFor(A.field).eliminate?.(A, pivots, first) ?? 0;
}

/** xᵀ · y, for two columns. */
export function dot<T>(x: Matrix<T>, y: Matrix<T>): T {
  return withScalar(x, x.field.zero, (sum) => entry(addProduct(sum, x.transpose(), y), 0, 0));
}

/** y ← y + α · x, for two columns. */
export function axpy<T>(y: Matrix<T>, alpha: T, x: Matrix<T>): Matrix<T> {
  return withScalar(y, alpha, (factor) => addProduct(y, x, factor));
}

/**
 * X ← X op Y, entry by entry. A Y with one row or column is repeated to fit X, which scales rows or
 * columns. An X with one row or column gathers all of Y's, which sums or maximizes over them.
 */
export function map<T>(X: Matrix<T>, operation: MapOperation, Y: Matrix<T>): Matrix<T> {
  const rows = X.rows === 1 ? Y.rows : X.rows, cols = X.cols === 1 ? Y.cols : X.cols;
  kernelsFor(X.field).map(
    MAP_OPERATIONS[operation],
    repeated(X, rows, cols),
    repeated(Y, rows, cols),
  );
  return X;
}

/** X ← expression(X, …others), entry by entry. A row, a column or one entry is repeated to fit X. */
export function update<T>(X: Matrix<T>, expression: Expression, ...others: Matrix<T>[]): Matrix<T> {
  kernelsFor(X.field).map(expression, X, ...others.map((Y) => repeated(Y, X.rows, X.cols)));
  return X;
}

/** X ← X · α */
export function scale<T>(X: Matrix<T>, alpha: T): Matrix<T> {
  return withScalar(X, alpha, (factor) => map(X, "mul", factor));
}

/** X ← X / α. It divides, since 1/α may overflow where the quotients do not. */
export function divide<T>(X: Matrix<T>, alpha: T): Matrix<T> {
  return withScalar(X, alpha, (divisor) => map(X, "div", divisor));
}

/** X ← Y, rounded once if Y is of another field. */
export function copyInto<S, T>(X: Matrix<T>, Y: Matrix<S>): Matrix<T> {
  kernelsFor(X.field).copy(X, Y);
  return X;
}

/** Sets every entry of X to `value`. */
export function fill<T>(X: Matrix<T>, value: T): Matrix<T> {
  fillView(X, value);
  return X;
}

/** i + j · rows for the first NaN of a nonempty A, or else its first entry of largest size. */
export function argmax<T>(A: Matrix<T>): number {
  return kernelsFor(A.field).argmax(A);
}

/** For k = from, …, to − 1 in turn, exchanges rows k and `pivots[k]`. Transpose A for columns. */
export function swapRows<T>(
  A: Matrix<T>,
  pivots: Int32Array,
  from = 0,
  to: number = pivots.length,
): Matrix<T> {
  if (from < to && A.cols > 0) kernelsFor(A.field).swapRows(A, pivots, from, to);
  return A;
}

/** Undoes `swapRows(A, pivots)`. */
export function unswapRows<T>(A: Matrix<T>, pivots: Int32Array): Matrix<T> {
  const last = A.rows - 1, mirrored = new Int32Array(A.rows);
  pivots.forEach((pivot, k) => mirrored[last - k] = last - pivot);
  swapRows(new Matrix(reversed(A, true, false)), mirrored, A.rows - pivots.length, A.rows);
  return A;
}

/** start, start + 1, …, of which there are `count`. `Array.from` is several times slower. */
export function indicesFrom(start: number, count: number): number[] {
  const list = new Array<number>(count);
  for (let i = 0; i < count; i++) list[i] = start + i;
  return list;
}

/** The order into which `swapRows` brings n rows: row i comes from row `result[i]`. */
export function permutationOf(pivots: Int32Array, n: number): number[] {
  const order = indicesFrom(0, n);
  pivots.forEach((pivot, k) => [order[k], order[pivot]] = [order[pivot], order[k]]);
  return order;
}

/** (x, y) ← (c·x + s·y, c·y − s·x), for two columns. */
export function rotate<T>(x: Matrix<T>, y: Matrix<T>, c: T, s: T): void {
  rotateColumns(kernelsFor(x.field), x, y, c, s);
}
