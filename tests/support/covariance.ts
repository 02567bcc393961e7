// The covariance example of Kressner and Lam: a Gaussian kernel of width t on a square grid.
import { type AffineMatrix, fp64, Matrix } from "../../mod.ts";

/** The range of t. */
export const WIDTHS = [0.1, Math.SQRT2];

/** C(t), for side² points in the unit square. */
export function covariance(side: number, t: number): Matrix<number> {
  const n = side ** 2;
  const decay = Array.from(
    { length: side },
    (_, steps) => Math.exp(-((steps / (side - 1)) ** 2) / (2 * t * t)),
  );
  return Matrix.generate(fp64, n, n, (i, j) => {
    const across = Math.abs(i % side - j % side);
    return decay[across] * decay[Math.abs(Math.floor(i / side) - Math.floor(j / side))] / n;
  });
}

/** The polynomial in log t that interpolates C(t) at `count` Chebyshev points, in Lagrange's form. */
export function covarianceExpansion(side: number, count: number): AffineMatrix<number> {
  const [a, b] = WIDTHS.map(Math.log);
  const nodes = Array.from(
    { length: count },
    (_, k) => (a + b) / 2 + (b - a) / 2 * Math.cos(Math.PI * (k + 0.5) / count),
  );
  const lagrange = (x: number, own: number): number =>
    nodes.reduce((value, other) => other === own ? value : value * (x - other) / (own - other), 1);
  return {
    terms: nodes.map((x) => covariance(side, Math.exp(x))),
    coefficients: (t) => nodes.map((own) => lagrange(Math.log(t), own)),
  };
}
