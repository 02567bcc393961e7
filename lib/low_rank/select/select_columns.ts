import { checkRounds, shift } from "../../factor/mod.ts";
import { ratio } from "../../field/mod.ts";
import {
  checkFinite,
  checkMatrix,
  columnsAt,
  matmul,
  type Matrix,
  norm,
  rowsAt,
  subtractProduct,
} from "../../matrix/mod.ts";
import { log2Size } from "../sizes.ts";
import { chooseColumns, COLUMN_METHODS, columnProblem } from "./columns/methods.ts";
import { projection, solvedBy } from "./columns/projection.ts";
import { planOf } from "./options.ts";
import { curResult, selectionResult, totalEffort } from "./result.ts";
import { inRange } from "./spectrum.ts";
import type { ColumnOptions, ColumnSelection, Cur } from "./types.ts";

function errorOf<T>(A: Matrix<T>, left: Matrix<T>, right: Matrix<T>): number {
  return ratio(A.field, norm(subtractProduct(A.clone(), left, right.transpose())), norm(A));
}

function checked<T>(A: Matrix<T>, options: ColumnOptions, name: string) {
  checkMatrix(A, "A");
  const plan = planOf(options, COLUMN_METHODS, "early-stop", name);
  checkRounds(A.field, name);
  checkFinite(A, "A");
  return { ...plan, seed: options.seed };
}

/**
 * Chooses k columns C of A, in its field, such that ‖A − C · C⁺ · A‖ is within √(k + 1) of the best
 * error of rank k in the Frobenius norm. For rows, pass `A.transpose()`. The choice for one rank is
 * not part of that for the next.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, selectColumns } from "@mixfield/linalg";
 * import { assert, assertEquals } from "@std/assert";
 *
 * const A = Matrix.generate(fp64, 30, 40, (i, j) => 1 / (i + j + 1));
 * const { cols, error, bound } = selectColumns(A, { rank: 5 });
 * assert(cols.length === 5 && error <= bound && bound < 1e-3);
 * assertEquals(selectColumns(A, { rank: 30 }).status, "rank-lowered");
 * ```
 */
export function selectColumns<T>(A: Matrix<T>, options: ColumnOptions): ColumnSelection<T> {
  const plan = checked(A, options, "selectColumns"), { A: B, exponent } = inRange(A);
  const choice = chooseColumns(columnProblem(B), options.rank, plan), { cols } = choice;
  const { Q: left, R, coordinates } = projection(columnsAt(B, cols), B);
  const right = coordinates.transpose();
  const coefficients = solvedBy(R, coordinates, "the coefficients");
  return selectionResult("ColumnSelection", { cols, C: columnsAt(A, cols), coefficients }, {
    ...{ ...choice, method: plan.method, left, right, exponent },
    ...{ rank: cols.length, wanted: options.rank },
    error: errorOf(B, left, right),
    errorKind: "measured",
    norm: "frobenius",
  });
}

/**
 * Chooses k columns C and k rows R of A, in its field, such that ‖A − C · U · R‖ is within √(2k + 2)
 * of the best error of rank k in the Frobenius norm, where U = C⁺ · A · R⁺. U is as ill-conditioned
 * as A is close to rank k, so for errors below about √u use `toMatrix` or `apply`, not the product.
 * `error` is theirs, and `message` tells when the product is worse.
 *
 * @throws {OverflowError} If U does not fit in the field.
 *
 * @example
 * ```ts
 * import { cur, fp64, matmul, Matrix, norm, subtract } from "@mixfield/linalg";
 * import { assert, assertEquals } from "@std/assert";
 *
 * const A = Matrix.generate(fp64, 30, 40, (i, j) => 1 / (i + j + 1));
 * const { C, U, R, rows, cols, bound } = cur(A, { rank: 5 });
 * assertEquals([C.get(7, 0), R.get(0, 7)], [A.get(7, cols[0]), A.get(rows[0], 7)]);
 * assert(norm(subtract(A, matmul(C, matmul(U, R)))) <= bound * norm(A));
 * ```
 */
export function cur<T>(A: Matrix<T>, options: ColumnOptions): Cur<T> {
  const plan = checked(A, options, "cur"), { A: B, exponent } = inRange(A);
  const problems = [B, B.transpose()].map(columnProblem);
  const k = Math.min(options.rank, ...problems.map(({ spectrum }) => spectrum.rank));
  const choices = problems.map((problem, side) => chooseColumns(problem, k, { ...plan, side }));
  const [cols, rows] = choices.map((choice) => choice.cols);

  const ofColumns = projection(columnsAt(B, cols), B);
  const ofRows = projection(columnsAt(B.transpose(), rows), ofColumns.coordinates.transpose());
  const left = matmul(ofColumns.Q, ofRows.coordinates.transpose()), right = ofRows.Q;
  const half = solvedBy(ofRows.R, ofRows.coordinates, "U").transpose();
  const U = shift(solvedBy(ofColumns.R, half, "U"), -exponent, "U");
  return curResult({ rows, cols, C: columnsAt(A, cols), U, R: rowsAt(A, rows) }, {
    ...{ ...totalEffort(choices), method: plan.method, left, right, exponent },
    ...{ rank: Math.min(rows.length, cols.length), wanted: options.rank },
    error: errorOf(B, left, right),
    errorKind: "measured",
    bound: Math.hypot(choices[0].bound, choices[1].bound),
    norm: "frobenius",
  }, log2Size(B) + exponent);
}
