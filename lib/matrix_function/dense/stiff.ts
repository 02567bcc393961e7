// The exponential of a matrix whose rates differ widely. Scaled for the fastest rate, a slow one
// vanishes beside the 1 on the diagonal, and no squaring brings it back. So each diagonal entry is
// held without its 1 for as long as it is near 1.
import { evaluator, isPositive, powerOfTwo, topExponent } from "../../field/mod.ts";
import { fill, map, Matrix, shiftRows } from "../../matrix/mod.ts";
import { denseAlgebra } from "./algebra.ts";
import { pade } from "./exponential.ts";

/**
 * exp(A). If A is `triangular`, the diagonal is renewed at each squaring, as in Al-Mohy and Higham, "A
 * new scaling and squaring algorithm for the matrix exponential".
 */
export function stiffExponential<T>(A: Matrix<T>, triangular: boolean): Matrix<T> {
  const { field, rows: n } = A, { zero, one } = field, algebra = denseAlgebra(field, n);
  const { squarings, W, denominator } = pade(algebra, A), exp = evaluator(field, "exp");
  const shifted = (X: Matrix<T>, k: number): Matrix<T> => shiftRows(X.clone(), [k]);
  // exp(A / 2ᵏ) = diag(ones) + G / 2^liftAt(k). The lift keeps the slow rates from underflowing.
  const liftAt = (k: number): number => Math.min(k, Math.floor(topExponent(field) / 2), 64);
  const ones = fill(Matrix.zeros(field, n, 1), one);
  let G = algebra.multiply(
    shifted(algebra.solve(denominator, W), 1),
    shifted(A, liftAt(squarings) - squarings),
  );

  for (let k = squarings; k > 0; k--) {
    const lift = liftAt(k), drop = lift - liftAt(k - 1), unit = powerOfTwo(field, lift);
    const rates = shifted(A.diagonal(), -k);
    for (let i = 0; i < n; i++) {
      const g = G.get(i, i), isFar = Math.abs(field.toNumber(g)) > 2 ** (lift - 1);
      if (isFar && isPositive(field, ones.get(i, 0))) {
        ones.set(i, 0, zero);
        G.set(i, i, field.add(g, unit));
      }
      if (triangular && !isPositive(field, ones.get(i, 0))) {
        G.set(i, i, field.mul(unit, exp(rates.get(i, 0))));
      }
    }
    // (S + E)² = S + (S · E + E · S + E²), for a diagonal S of zeros and ones.
    const weights = shifted(ones, -drop), half = (lift + drop) >> 1;
    G = algebra.combine(
      [one, algebra.multiply(shifted(G, -half), shifted(G, half - lift - drop))],
      [one, map(G.clone(), "mul", weights)],
      [one, map(G.clone(), "mul", weights.transpose())],
    );
  }
  map(G.diagonal(), "add", ones);
  return G;
}
