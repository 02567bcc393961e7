// Certified cross approximation from traces of powers: Algorithms 7 to 9 of Massei, "Some algorithms
// for maximum volume and cross approximation of symmetric semidefinite matrices".
import {
  columnOf,
  columnsAt,
  columnsOf,
  divide,
  map,
  matmul,
  Matrix,
  maxAbs,
  norm,
  norm2,
  valuesOf,
  withWorkspace,
} from "../../../matrix/mod.ts";
import { type Field, isPositive, isZero, ratio } from "../../../field/mod.ts";
import { Elimination } from "../cross/elimination.ts";
import type { Effort } from "../result.ts";
import { falling, Search } from "../search.ts";
import { noiseOf } from "../spectrum.ts";

const sumOf = <T>(x: Matrix<T>): T => map(Matrix.zeros(x.field, 1, 1), "add", x).get(0, 0);

/** tr(R), …, tr(R^count), by products. */
function powerTraces<T>(R: Matrix<T>, count: number): Matrix<T> {
  const traces = Matrix.zeros(R.field, count, 1);
  for (let p = 0, power = R; p < count; p++) {
    if (p > 0) power = matmul(power, R);
    traces.set(p, 0, sumOf(power.diagonal()));
  }
  return traces;
}

/**
 * Takes `steps` steps of Arnoldi's method, which for a symmetric R is that of Lanczos, from all the
 * columns of U at once. Each step is one product. Returns the projection of R for each column.
 */
function projections<T>(R: Matrix<T>, U: Matrix<T>, steps: number): Matrix<T>[] {
  const { field } = R, H = columnsOf(U).map(() => Matrix.zeros(field, steps, steps));
  const row = (values: T[]): Matrix<T> => columnOf(field, values).transpose();
  let W = U.clone(), previous: Matrix<T> | undefined;
  for (let h = 0; h < steps; h++) {
    const beta = columnsOf(W).map(norm2);
    const V = map(W, "div", row(beta.map((x) => isZero(field, x) ? field.one : x)));
    W = matmul(R, V);
    if (previous) map(W, "sub", map(previous, "mul", row(beta)));
    const alpha = map(Matrix.zeros(field, 1, U.cols), "add", map(V.clone(), "mul", W));
    map(W, "sub", map(V.clone(), "mul", alpha));
    previous = V;
    H.forEach((small, j) => {
      small.set(h, h, alpha.get(0, j));
      if (h > 0) [small, small.transpose()].forEach((half) => half.set(h, h - 1, beta[j]));
    });
  }
  return H;
}

/**
 * For each column u of U, the traces of the first `count` powers of R − u · uᵀ. They differ from
 * those of R as the traces of its projection do, up to twice as many powers as there were steps.
 */
export function updatedTraces<T>(R: Matrix<T>, U: Matrix<T>, count: number): Matrix<T>[] {
  const { field } = R, traces = powerTraces(R, count);
  return withWorkspace(() =>
    projections(R, U, Math.ceil(count / 2)).map((H, j) => {
      const before = powerTraces(H, count), length = norm2(U.column(j));
      H.set(0, 0, field.sub(H.get(0, 0), field.mul(length, length)));
      return map(map(powerTraces(H, count), "sub", before), "add", traces);
    })
  );
}

/**
 * |eₚ / eₚ₋₁| from p traces. The determinant j! · eⱼ of Plemelj and Smithies is expanded along its
 * first column, in Horner's form so that no factorial arises.
 */
function quotientOf<T>(field: Field<T>, traces: T[]): T {
  const p = traces.length, determinants = [field.one];
  for (let j = 1; j <= p; j++) {
    let sum = field.zero;
    for (let i = j; i >= 1; i--) {
      const term = field.mul(traces[i - 1], determinants[j - i]);
      sum = field.sub(term, field.mul(field.fromNumber(j - i), sum));
    }
    determinants.push(sum);
  }
  return field.abs(field.div(determinants[p], field.mul(field.fromNumber(p), determinants[p - 1])));
}

/** Up to k indices of a semidefinite A, which is in range, as certified crosses of `chunk` each. */
export function searchByTraces<T>(
  A: Matrix<T>,
  k: number,
  chunk: number,
): Effort & { readonly cols: number[] } {
  const { field } = A, run = new Elimination(A, k), search = new Search(field, field.one);
  const largest = maxAbs(A), noise = noiseOf(A);
  for (let step = 0; step < k; step++) {
    const diagonal = valuesOf(run.residual.diagonal());
    const open = falling(field, diagonal).filter((j) =>
      isPositive(field, diagonal[j]) && ratio(field, diagonal[j], largest) > noise
    );
    if (open.length === 0) break;
    // With a trace of 1, no power and no determinant is above 1.
    const R = divide(run.residual.clone(), diagonal[open[0]]);
    divide(R, norm(R.diagonal(), "one"));
    const U = columnsAt(R, open);
    open.forEach((j, place) => divide(U.column(place), field.sqrt(R.get(j, j))));
    const traces = updatedTraces(R, U, Math.min(chunk - step % chunk, k - step));
    const j = open[search.pick(open.keys(), 1, (p) => quotientOf(field, valuesOf(traces[p])))!];
    run.step(j, j);
  }
  return { cols: run.rows, examined: search.examined };
}
