import { substitute } from "../factor/mod.ts";
import { type AnyField, type Field, isFiniteIn, isZero, ratio, widerField } from "../field/mod.ts";
import {
  addProduct,
  axpy,
  divide,
  dot,
  type Givens,
  givens,
  Matrix,
  maxAbs,
  norm2,
  powerBelow,
  rotated,
  tabulate,
} from "../matrix/mod.ts";
import type { Apply, Cycle, CycleSettings } from "./cycle.ts";

/** Modified or classical Gram-Schmidt. */
export type Orthogonalization = "mgs" | "cgs";

/** The settings of {@linkcode gmresCycle}. */
export interface GmresSettings<T> extends CycleSettings<T> {
  /** The default is `"mgs"`. */
  readonly orthogonalization?: Orthogonalization;
  /** The field in which the basis is stored. All arithmetic stays in the field of b. */
  readonly basis?: AnyField;
}

/** A cycle of GMRES, with the terms of its x. */
export interface GmresCycle<T> extends Cycle<T> {
  /** x with its sum Z · y taken in another field, if the cycle was flexible. */
  summedIn<W>(field: Field<W>): Matrix<W>;
}

/** v itself if it is in `field`, or else a copy there. */
function within<T>(field: Field<T>, v: Matrix<unknown>): Matrix<T> {
  return v.field === field ? v as Matrix<T> : v.to(field);
}

/** Takes from w its parts along the basis, and returns their lengths. */
function orthogonalize<T>(w: Matrix<T>, basis: Matrix<unknown>[], kind: Orthogonalization): T[] {
  const { field } = w, projected = kind === "cgs" ? w.clone() : w;
  return basis.map((stored) => {
    const v = within(field, stored), projection = dot(v, projected);
    axpy(w, field.neg(projection), v);
    return projection;
  });
}

/**
 * Columns y of R⁻¹ for which R · y is at most `share` of ‖R‖ ‖y‖, each far longer than those before.
 * The early ones matter, since the basis loses its independence soon after R does. R is overwritten.
 */
function* nearNullVectors<T>(R: Matrix<T>, share: number): Generator<Matrix<T>> {
  const { field, rows: k } = R, largest = maxAbs(R);
  if (!isFiniteIn(field, largest)) return;
  divide(R, powerBelow(field, largest));
  for (let j = 0; j < k; j++) {
    if (isZero(field, R.get(j, j))) R.set(j, j, field.fromNumber(field.unitRoundoff));
  }
  const inverse = Matrix.identity(field, k);
  substitute(R, "upper", inverse);
  for (let j = 0, goal = 1 / share; j < k; j++) {
    const y = inverse.block(0, j, j + 1, 1), length = norm2(y), growth = field.toNumber(length);
    if (!(growth >= goal && growth < Infinity)) continue;
    goal = 4 * growth;
    yield divide(y, length);
  }
}

/**
 * One cycle of GMRES (Saad and Schultz), or of flexible GMRES as in Algorithm 2.1 of Arioli and Duff,
 * "Using FGMRES to obtain backward stability in mixed precision". The flexible form keeps each
 * z = M⁻¹ · v and returns Z · y, where the plain one returns M⁻¹ · (V · y).
 */
export function gmresCycle<T>(
  apply: Apply<T>,
  b: Matrix<T>,
  settings: GmresSettings<T>,
): GmresCycle<T> {
  const { field } = b, beta = norm2(b);
  const { tolerance, maxIterations, precondition, orthogonalization = "mgs" } = settings;
  const flexible = settings.flexible && precondition !== undefined;
  const V: Matrix<unknown>[] = [], Z: Matrix<unknown>[] = [], rotations: Givens<T>[] = [];
  // The columns of the Hessenberg matrix, and β·e₁, both with all rotations applied.
  const columns: T[][] = [], g = [beta];
  let w = b.clone(), length = beta, residual = isZero(field, beta) ? 0 : 1;

  for (let k = 0; k < maxIterations && residual > tolerance; k++) {
    V.push(within(settings.basis ?? field, divide(w, length)));
    const v = within(field, V[k]), z = precondition?.(v) ?? v;
    if (flexible) Z.push(z);
    w = apply(z);
    const h = orthogonalize(w, V, orthogonalization);
    length = norm2(w);

    rotations.forEach((rotation, i) => [h[i], h[i + 1]] = rotated(field, rotation, h[i], h[i + 1]));
    rotations.push(givens(field, h[k], length));
    h[k] = rotations[k].r;
    columns.push(h);
    [g[k], g[k + 1]] = rotated(field, rotations[k], g[k], field.zero);
    residual = ratio(field, g[k + 1], beta);
    if (settings.observe?.(residual) === false) break;
  }

  const k = V.length, R = tabulate(field, k, k, (i, j) => columns[j][i] ?? field.zero);
  function weightsAfter(j: number): Matrix<T> {
    const y = tabulate(field, j, 1, (i) => g[i]);
    substitute(R.block(0, 0, j, j), "upper", y);
    return y;
  }
  function combination<W>(weights: Matrix<W>): Matrix<W> {
    const wide = weights.field, sum = Matrix.zeros(wide, b.rows, 1);
    (flexible ? Z : V).slice(0, weights.rows)
      .forEach((z, i) => addProduct(sum, within(wide, z), weights.row(i)));
    return sum;
  }
  const pending = flexible ? undefined : precondition;
  const stepBy = (weights: Matrix<T>): Matrix<T> =>
    pending ? pending(combination(weights)) : combination(weights);

  const y = weightsAfter(k);
  return {
    ...{ x: stepBy(y), iterations: k, converged: residual <= tolerance },
    summedIn: (wide) => combination(within(wide, y)),
    *flatDirections(share) {
      for (const weights of nearNullVectors(R.to(widerField(field)), share)) {
        yield pending ? stepBy(weights.to(field)) : combination(weights);
      }
    },
    *iterates() {
      for (let j = 1; j <= k; j++) yield stepBy(weightsAfter(j));
    },
  };
}
