// The condition numbers of linear least squares, from section 3.2 of Baboulin, "Fast and reliable
// solutions for numerical linear algebra solvers in high-performance computing". No square of R⁻¹ is
// formed, so nothing overflows much before the result does.
import { estimateNorm1, qr, substitute, svd } from "../../factor/mod.ts";
import {
  allFinite,
  changedCopy,
  columnsOf,
  divide,
  map,
  Matrix,
  norm,
  norm2,
  scale,
} from "../../matrix/mod.ts";
import type { Random } from "../../random/random.ts";
import type { AnyMatrix } from "../../refinement/mod.ts";

/** What the formulas need of a solved problem. */
export interface Solved {
  /** Upper triangular, with Rᵀ · R = Aᵀ · A. */
  readonly R: AnyMatrix;
  /** The number of rows of A. */
  readonly m: number;
  /** ‖b − A · x‖₂ */
  readonly residual: number;
  /** √(‖x‖² + 1) */
  readonly extent: number;
}

/** X ← R⁻¹ · X, or R⁻ᵀ · X. */
function divideBy(R: AnyMatrix, X: AnyMatrix, transposed: boolean): AnyMatrix {
  substitute(transposed ? R.transpose() : R, transposed ? "lower" : "upper", X);
  return X;
}

/** R⁻¹ */
export function inverseOf(R: AnyMatrix): AnyMatrix {
  return changedCopy(Matrix.identity(R.field, R.rows), (X) => divideBy(R, X, false));
}

/** A size as a plain number. It can be NaN only after an overflow. */
function sizeOf(X: AnyMatrix, x: unknown): number {
  const size = Math.abs(X.field.toNumber(x));
  return Number.isNaN(size) ? Infinity : size;
}

const estimated = (flipped: boolean) => (R: AnyMatrix): number =>
  estimateNorm1(R.field, R.rows, (X, transposed) => divideBy(R, X, transposed !== flipped));

/** ‖R⁻¹‖₂, and the stand-ins for it of Table 3.1. */
export const INVERSE_NORMS = {
  // The least singular value of R itself would lose its digits if the columns differ in scale.
  "exact": (R: AnyMatrix): number => {
    const Y = inverseOf(R);
    return allFinite(Y) ? sizeOf(Y, svd(Y, { vectors: false }).S.get(0, 0)) : Infinity;
  },
  "frobenius": (R: AnyMatrix): number => sizeOf(R, norm(inverseOf(R))),
  "one-norm": (R: AnyMatrix): number => estimated(false)(R),
  "infinity-norm": (R: AnyMatrix): number => estimated(true)(R),
} as const;

/** Equation 3.5, for the given ‖R⁻¹‖. */
export function normwise({ residual, extent }: Solved, inverseNorm: number): number {
  return inverseNorm * Math.hypot(inverseNorm * residual, extent);
}

/** Equation 3.6: the condition number of zᵀ · x, for each column z of Z. */
export function directional({ R, residual, extent }: Solved, Z: AnyMatrix): number[] {
  let once: number[] = [];
  const twice = changedCopy(Z, (Y) => {
    once = columnsOf(divideBy(R, Y, true)).map((y) => {
      const length = norm2(y);
      divide(y, length);
      return sizeOf(y, length);
    });
    divideBy(R, Y, false);
  });
  return columnsOf(twice).map((y, j) =>
    once[j] * Math.hypot(sizeOf(y, norm2(y)) * residual, extent)
  );
}

/** About the mean size of one entry of a random unit vector of length q. */
const wallis = (q: number): number => Math.sqrt(2 / (Math.PI * (q - 0.5)));

/** Algorithm 3.2.1. */
export function statistical(solved: Solved, samples: number, random: Random): number {
  const { field, rows: n } = solved.R, q = Math.min(samples, n);
  const { Q } = qr(Matrix.generate(field, n, q, () => field.fromNumber(random.uniform())));
  return wallis(q) / wallis(n) * directional(solved, Q).reduce((a, b) => Math.hypot(a, b));
}

/** Algorithm 3.2.2. Its g − S · x is distributed as √(‖x‖² + 1) · g, so no matrix S is drawn. */
export function statisticalComponents(solved: Solved, q: number, random: Random): number[] {
  const { R, m, residual, extent } = solved, { field, rows: n } = R, p = m * (n + 1);
  const normal = (size: number): AnyMatrix =>
    scale(
      Matrix.generate(field, n, q, () => field.fromNumber(random.normal())),
      field.fromNumber(size),
    );
  const U = divideBy(R, map(normal(extent), "add", divideBy(R, normal(residual), true)), false);
  const sums = map(Matrix.zeros(field, n, 1), "addAbs", U);
  return Array.from(
    { length: n },
    (_, i) => sizeOf(U, sums.get(i, 0)) / (q * wallis(p) * Math.sqrt(p)),
  );
}
