// The diagonal and the trace of f(A) for the sparse symmetric matrix of a graph, as in section 7.2.6 of
// Cortinovis's thesis, and the Gauss quadrature that is both its baseline and its fallback.
import { DomainError, type ScalarFunction } from "../../field/mod.ts";
import { ConvergenceError, NotPositiveDefiniteError, placesIn } from "../../factor/mod.ts";
import {
  Assembly,
  largestSize,
  Matrix,
  type Operator,
  setEntry,
  SparseMatrix,
  tabulate,
} from "../../matrix/mod.ts";
import { lanczosQuadrature } from "../../trace/mod.ts";
import { mirrored } from "../blocks.ts";
import { denseFunction } from "../dense/dense_function.ts";
import { storedLinear } from "../update/linear.ts";
import type { KrylovSettings } from "../update/projection.ts";
import { bisect } from "./bisect.ts";
import { partAssembler, reconnect } from "./conquer.ts";
import { cornerOf, cutFloor, offDiagonal, sparseBlock, upperBlock } from "./cut.ts";

/** Unit vectors that share their products with A. */
const WIDTH = 32;
/** An update pays while its rank is below this share of the order. */
const LOW_RANK = 1 / 15;

/** Each entry eᵢᵀ · f(A) · eᵢ by its own Gauss rule (Golub and Meurant, "Matrices, moments and quadrature"). */
export function gaussDiagonal<T>(
  A: Operator<T>,
  f: ScalarFunction<T>,
  { tolerance, steps, maxSteps }: KrylovSettings,
): Matrix<T> {
  const { field, rows: n } = A, diagonal = Matrix.zeros(field, n, 1);
  const allowed = (values: T[]): number => tolerance * field.toNumber(largestSize(field, values));
  function quadrature(units: Matrix<T>): ReturnType<typeof lanczosQuadrature<T>> {
    try {
      return lanczosQuadrature(A, units, f, { tolerance: allowed, steps, maxSteps });
    } catch (error) {
      throw error instanceof NotPositiveDefiniteError ? new DomainError(error.message) : error;
    }
  }
  for (let at = 0; at < n; at += WIDTH) {
    const units = Matrix.zeros(field, n, Math.min(WIDTH, n - at));
    for (let j = 0; j < units.cols; j++) setEntry(units, at + j, j, field.one);
    const { forms, converged } = quadrature(units);
    if (!converged && steps === undefined) {
      throw new ConvergenceError(
        `Gauss quadrature did not converge in ${maxSteps} steps: raise maxSteps or tolerance`,
        maxSteps,
      );
    }
    forms.forEach(({ value }, j) => setEntry(diagonal, at + j, 0, value));
  }
  return diagonal;
}

/** A with row and column i moved to `places[i]`. */
function permuted<T>(A: SparseMatrix<T>, places: Int32Array): SparseMatrix<T> {
  const assembly = new Assembly(A.field, A.rows, A.cols);
  for (const [i, j, value] of A.entries()) assembly.add(places[i], places[j], value);
  return new SparseMatrix(assembly.finish());
}

/** The diagonal of f(A), or with `trace` its trace as a 1×1 matrix. */
export function graphFunction<T>(
  whole: SparseMatrix<T>,
  f: ScalarFunction<T>,
  trace: boolean,
  blockSize: number,
  settings: KrylovSettings,
): Matrix<T> {
  const dense = denseFunction(f, true), floor = cutFloor(whole);
  const assembler = partAssembler(dense, trace ? "trace" : "diagonal");

  function recurse(given: SparseMatrix<T>): Matrix<T> {
    const { field, rows: n } = given;
    if (n <= blockSize) return assembler.dense(given.toMatrix());
    const parts = bisect(given), k = parts[0].length, places = placesIn(parts.flat());
    const A = permuted(given, places), { rows, cols } = cornerOf(A, k);
    // The pattern rules out a wide cut before its rank is found.
    const upper = Math.min(rows.length, cols.length) < LOW_RANK * n && upperBlock(A, k, floor);
    if (!upper || 2 * upper.S.rows >= LOW_RANK * n) {
      return trace ? assembler.dense(given.toMatrix()) : gaussDiagonal(given, f, settings);
    }
    const halves = [sparseBlock(A, 0, k), sparseBlock(A, k, n - k)];
    const [left, right] = halves.map((half) => ({ linear: storedLinear(half) }));
    const cut = { left, right, ...offDiagonal(upper, mirrored(upper)) };
    const update = reconnect(cut, dense, settings, assembler.part);
    const joined = assembler.join(recurse(halves[0]), recurse(halves[1]), update);
    return trace ? joined : tabulate(field, n, 1, (i) => joined.get(places[i], 0));
  }
  return recurse(whole);
}
