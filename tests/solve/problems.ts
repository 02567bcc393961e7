// Seeded systems with a chosen condition number, and their errors against a far wider solution.
import { bigFloat } from "../../lib/field/big_float.ts";
import { randsvd } from "../../lib/gallery/mod.ts";
import { doubleDouble, fp64, lu, matmul, Matrix, norm, Random, subtract } from "../../mod.ts";

function orthogonal(n, random) {
  let Q = Matrix.identity(fp64, n);
  for (let k = 0; k < Math.min(n, 12); k++) {
    const v = Matrix.generate(fp64, n, 1, () => random.normal()), length = norm(v);
    const w = Matrix.generate(fp64, 1, n, (_, j) => 2 * v.get(j, 0) / length ** 2);
    Q = subtract(Q, matmul(matmul(Q, v), w));
  }
  return Q;
}

const SPECTRA = {
  geometric: (i, n, kappa) => kappa ** (-i / (n - 1)),
  "one small": (i, n, kappa) => i === n - 1 ? 1 / kappa : 1,
  "one large": (i, _, kappa) => i === 0 ? 1 : 1 / kappa,
};
export const SPECTRUM_NAMES = Object.keys(SPECTRA);

export function conditioned(
  n,
  kappa,
  { seed = 1, spectrum = "geometric", symmetric = false } = {},
) {
  const random = new Random(seed),
    U = orthogonal(n, random),
    V = symmetric ? U : orthogonal(n, random);
  const A = matmul(
    Matrix.generate(fp64, n, n, (i, j) => U.get(i, j) * SPECTRA[spectrum](j, n, kappa)),
    V.transpose(),
  );
  return symmetric
    ? Matrix.generate(fp64, n, n, (i, j) => A.get(Math.max(i, j), Math.min(i, j)))
    : A;
}

/** Gives the function from an x to its worst relative error in the max norm. */
export function errorAgainst(A, b, wide = bigFloat(400)) {
  const exact = lu(A.to(wide)).solve(b.to(wide));
  return (x) => {
    const E = subtract(x.to(wide), exact);
    const errors = Array.from(
      { length: b.cols },
      (_, j) => wide.toNumber(wide.div(norm(E.column(j), "max"), norm(exact.column(j), "max"))),
    );
    return Math.max(...errors);
  };
}

/** Arioli and Duff's matrices, with the singular values 10^(−c · t^γ) for t from 0 to 1. */
export function graded(n, c, gamma, seed = 1) {
  const values = Array.from({ length: n }, (_, i) => 10 ** (-c * (i / (n - 1)) ** gamma));
  return randsvd(fp64, n, n, { values, seed });
}

/** ‖b − A · x‖₂ in double-double, for a dense or sparse A. */
export function residualNorm(A, b, x) {
  const [wideA, wideB, wideX] = [A, b, x].map((X) => X.to(doubleDouble));
  return norm(subtract(wideB, matmul(wideA, wideX))).hi;
}

/** A column of ones for A. */
export const ones = (A) => Matrix.generate(A.field, A.rows, 1, () => 1);
