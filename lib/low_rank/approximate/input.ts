// The forms in which a matrix reaches `lowRank`: checked, and scaled into the range of its field.
import { checkNoOverflow, checkRounds, qr } from "../../factor/mod.ts";
import { type AnyField, topExponent, widerField } from "../../field/mod.ts";
import {
  asOperator,
  checkCount,
  checkFinite,
  checkMatrix,
  checkSameField,
  copyInto,
  costOf,
  matmul,
  Matrix,
  type Operator,
  shapeOf,
  shifted,
  SparseMatrix,
  tabulate,
  weighted,
  withValues,
} from "../../matrix/mod.ts";
import { FactoredBase, factoredSum, type LowRankFactors } from "../factored.ts";
import { excessOver, log2Size } from "../norms.ts";

/** A dense matrix, a sparse one or an operator; or factors, or a list of factors to add up. */
export type LowRankInput<T> =
  | Matrix<T>
  | Operator<T>
  | LowRankFactors<T>
  | readonly LowRankFactors<T>[];

/** The columns of a large matrix that are held at a time. */
export const PANEL = 256;

/** A dense matrix, or an operator such as a `SparseMatrix` or a `FactoredBase`. */
export type Source<T> = Matrix<T> | Operator<T>;

/** The caller's matrix is A · 2^exponent. */
export interface Scaled<T> {
  readonly A: Source<T>;
  readonly exponent: number;
}

const hasFactors = (A: unknown): boolean => A instanceof Object && "U" in A && "S" in A && "V" in A;

function checkedSum<T>(terms: readonly LowRankFactors<T>[], isList: boolean): FactoredBase<T> {
  if (terms.length === 0 || !terms.every(hasFactors)) {
    throw new TypeError(
      "A list must hold one or more terms { U, S, V } to add up. " +
        "For rows of numbers, use Matrix.from(field, rows)",
    );
  }
  terms.forEach((term, i) => {
    const name = isList ? `A[${i}]` : "A", { U, S, V } = term, first = terms[0];
    checkMatrix(U, `${name}.U`);
    for (const part of ["U", "S", "V"] as const) {
      checkSameField(first.U, term[part], `${name}.${part}`);
      checkFinite(term[part], `${name}.${part}`);
    }
    if (S.cols !== 1 || U.cols !== S.rows || V.cols !== S.rows) {
      throw new TypeError(
        `${name} must have an m×k U, a k×1 S and an n×k V, but they are ` +
          `${shapeOf(U)}, ${shapeOf(S)} and ${shapeOf(V)}`,
      );
    }
    if (U.rows !== first.U.rows || V.rows !== first.V.rows) {
      throw new TypeError(
        `The terms of a sum must have one shape, but A[0] is ${first.U.rows}×${first.V.rows} and ` +
          `${name} is ${U.rows}×${V.rows}`,
      );
    }
  });
  return new FactoredBase(factoredSum(terms));
}

/** An operator cannot be scaled from outside, so its products are checked instead. */
function checkedOperator<T>(given: Operator<T>): Operator<T> {
  const { field, rows, cols, apply, applyTransposed } = asOperator(given, "A");
  checkCount(rows, "A.rows");
  checkCount(cols, "A.cols");
  const finite = (product: typeof apply, length: number) => (X: Matrix<T>): Matrix<T> =>
    X.cols === 0 ? Matrix.zeros(field, length, 0) : checkNoOverflow(product(X), "a product with A");
  return {
    ...{ field, rows, cols },
    apply: finite(apply, rows),
    applyTransposed: applyTransposed && finite(applyTransposed, cols),
  };
}

/** Checks the argument A. */
export function sourceOf<T>(A: LowRankInput<T>): Source<T> {
  let source: Source<T>;
  if (A instanceof Matrix || A instanceof SparseMatrix) checkFinite(source = A, "A");
  else if (Array.isArray(A)) source = checkedSum(A, true);
  else if (hasFactors(A)) source = checkedSum([A as LowRankFactors<T>], false);
  else source = checkedOperator(A as Operator<T>);
  checkRounds(source.field, "lowRank");
  return source;
}

/** Scales A by a power of two, unless its norm is far from both ends of a wide range. */
export function scaledSource<T>(A: Source<T>): Scaled<T> {
  const { field } = A, unchanged = { A, exponent: 0 };
  function rescaled(
    size: number,
    part: Matrix<T>,
    rebuild: (X: Matrix<T>) => Source<T>,
  ): Scaled<T> {
    if (Math.abs(size) + 2 * Math.log2(1 / field.unitRoundoff) < topExponent(field) / 2) {
      return unchanged;
    }
    const exponent = excessOver(field, size);
    return { A: rebuild(shifted(part, -exponent, field)), exponent };
  }
  if (A instanceof FactoredBase) return balanced(A);
  if (A instanceof Matrix) return rescaled(log2Size(A), A, (X) => X);
  if (A instanceof SparseMatrix) {
    return rescaled(log2Size(A.values), A.values, (values) => withValues(A, values));
  }
  return unchanged;
}

/** Moves the sizes of the columns of U and V into S, and scales that. */
function balanced<T>(F: FactoredBase<T>): Scaled<T> {
  const { field } = F, U = F.U.clone(), S = F.S.clone(), V = F.V.clone();
  function shrink(x: Matrix<T>, size: number): number {
    const e = Number.isFinite(size) ? Math.round(size) : 0;
    if (e !== 0) copyInto(x, shifted(x, -e, field));
    return size === -Infinity ? size : e;
  }
  const moved = Array.from(
    { length: F.rank },
    (_, j) => [U.column(j), V.column(j)].reduce((e, x) => e + shrink(x, log2Size(x)), 0),
  );
  const largest = moved.reduce((most, e, j) => Math.max(most, e + log2Size(S.row(j))), -Infinity);
  const exponent = excessOver(field, largest);
  moved.forEach((e, j) =>
    e === -Infinity ? S.set(j, 0, field.zero) : shrink(S.row(j), exponent - e)
  );
  return { A: new FactoredBase({ U, S, V }), exponent };
}

/** Whether the terms of a scaled sum, whose sizes are in S, cancel to below their rounding errors. */
export function cancels<T>(A: Source<T>): boolean {
  if (!(A instanceof FactoredBase) || A.rank < 2) return false;
  const size = log2FactoredSize(A), terms = log2Size(A.S), u = A.field.unitRoundoff;
  // A measurement in the field of A errs by several u itself, so a close call is made in a wider one.
  const isClose = measuringField(A.field) === A.field && size < terms + Math.log2(CLOSE * u);
  return (isClose ? log2FactoredSize(A, widerField(A.field)) : size) < terms + Math.log2(u);
}

/** The most entries of a matrix that is made dense without being asked. */
const MOST_ENTRIES = 1 << 22;

/** Whether `entriesOf` would give them. */
export function canBeDense<T>(A: Source<T>): boolean {
  return A instanceof Matrix || A.rows * A.cols <= MOST_ENTRIES;
}

/** A as a dense matrix, for the option `who`, which needs its entries. */
export function entriesOf<T>(A: Source<T>, who: string): Matrix<T> {
  if (A instanceof Matrix) return A;
  if (!canBeDense(A)) {
    throw new TypeError(
      `${who} needs the entries of A, and ${shapeOf(A)} is too large to make dense unasked: ` +
        `pass a dense Matrix, or leave it out and use method: "randomized"`,
    );
  }
  if (A instanceof SparseMatrix) return A.toMatrix();
  if (A instanceof FactoredBase) return A.toMatrix();
  const { field, rows, cols } = A, dense = Matrix.zeros(field, rows, cols);
  const width = Math.min(PANEL, Math.ceil(MOST_ENTRIES / cols));
  for (let start = 0; start < cols && rows > 0; start += width) {
    const count = Math.min(width, cols - start);
    const I = tabulate(field, cols, count, (i, j) => i === start + j ? field.one : field.zero);
    copyInto(dense.block(0, start, rows, count), A.apply(I));
  }
  return dense;
}

/** A · X, or Aᵀ · X. */
export function times<T>(A: Source<T>, X: Matrix<T>, transposed = false): Matrix<T> {
  const operator = A instanceof Matrix ? asOperator(A, "A") : A;
  if (!transposed) return operator.apply(X);
  if (operator.applyTransposed) return operator.applyTransposed(X);
  throw new TypeError(
    "A randomized method multiplies by the transpose of A: give the operator an applyTransposed",
  );
}

/** Within this many units of roundoff, a field cannot measure its own errors. */
const CLOSE = 64;

/** The field of a measurement: a wider one if that costs no more, or if the verdict hangs on it. */
export function measuringField(field: AnyField, tolerance = 1): AnyField {
  const wide = widerField(field), close = tolerance < CLOSE * field.unitRoundoff;
  return close || costOf(wide) <= costOf(field) ? wide : field;
}

/** The factors in that field, copied only where they are in another. */
export function converted(
  { U, S, V }: LowRankFactors<unknown>,
  field: AnyField,
): FactoredBase<unknown> {
  const to = (X: Matrix<unknown>): Matrix<unknown> => X.field === field ? X : X.to(field);
  return new FactoredBase({ U: to(U), S: to(S), V: to(V) });
}

/** log₂‖F‖ without forming F: U is orthonormalized, and what that leaves is measured. */
export function log2FactoredSize(
  F: LowRankFactors<unknown>,
  field = measuringField(F.U.field),
): number {
  const { U, S, V } = converted(F, field);
  return log2Size(matmul(V, weighted(qr(U).R, S).transpose()));
}
