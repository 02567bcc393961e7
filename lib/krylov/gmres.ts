import { substitute } from "../factor/triangular.ts";
import { isZero, ratio } from "../field/scalars.ts";
import { type Givens, givens, rotated } from "../matrix/givens.ts";
import { Matrix, tabulate } from "../matrix/matrix.ts";
import { norm2 } from "../matrix/norms.ts";
import { axpy, divide, dot } from "../matrix/operations.ts";

/** When GMRES stops. */
export interface GmresLimits {
  /** The relative residual, in the 2-norm, that is good enough. */
  readonly tolerance: number;
  readonly maxIterations: number;
}

/**
 * Solves A · x = b from x = 0 by GMRES with modified Gram-Schmidt (Saad and Schultz), in the field
 * of b. If A is singular on the Krylov space or overflows, x is not finite.
 *
 * @param apply Gives A · v as a new vector.
 */
export function gmres<T>(
  apply: (v: Matrix<T>) => Matrix<T>,
  b: Matrix<T>,
  { tolerance, maxIterations }: GmresLimits,
): { x: Matrix<T>; iterations: number; converged: boolean } {
  const { field } = b, beta = norm2(b);
  const basis: Matrix<T>[] = [], rotations: Givens<T>[] = [];
  // The columns of the Hessenberg matrix, and β·e₁, both with all rotations applied.
  const columns: T[][] = [], g = [beta];
  let w = b.clone(), length = beta, residual = isZero(field, beta) ? 0 : 1;

  for (let k = 0; k < maxIterations && residual > tolerance; k++) {
    basis.push(divide(w, length));
    w = apply(basis[k]);
    const h = basis.map((v) => {
      const projection = dot(v, w);
      axpy(w, field.neg(projection), v);
      return projection;
    });
    length = norm2(w);

    rotations.forEach((rotation, i) => [h[i], h[i + 1]] = rotated(field, rotation, h[i], h[i + 1]));
    rotations.push(givens(field, h[k], length));
    h[k] = rotations[k].r;
    columns.push(h);
    [g[k], g[k + 1]] = rotated(field, rotations[k], g[k], field.zero);
    residual = ratio(field, g[k + 1], beta);
  }

  const k = basis.length, x = Matrix.zeros(field, b.rows, 1);
  const R = tabulate(field, k, k, (i, j) => columns[j][i] ?? field.zero);
  const y = tabulate(field, k, 1, (i) => g[i]);
  substitute(R, "upper", y);
  basis.forEach((v, i) => axpy(x, y.get(i, 0), v));
  return { x, iterations: k, converged: residual <= tolerance };
}
