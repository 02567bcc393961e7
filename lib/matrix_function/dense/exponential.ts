// Scaling and squaring, after Al-Mohy and Higham, "A new scaling and squaring algorithm for the
// matrix exponential". Their table for fp64 gives way to a degree found from the unit roundoff.
import { topExponent } from "../../field/mod.ts";
import { type Algebra, extendPowers, polynomial, timesPowerOfTwo } from "./algebra.ts";

/**
 * The argument is scaled to at most 2^REACH. The approximant loses a factor e^‖X‖ to cancellation
 * and a squaring loses a factor 2, so more would cost accuracy.
 */
const REACH = 1;

/**
 * The least m for which the [m/m] Padé approximant is accurate up to the size 2^size. Its relative
 * backward error starts with ‖X‖²ᵐ · m!² / ((2m)! (2m + 1)!), and a factor 4 covers the other terms.
 */
function padeDegree(size: number, accuracy: number): number {
  let m = 0, error = 2;
  while (m < 2 || error > Math.log2(accuracy)) {
    m++;
    error += 2 * size - Math.log2(4 * (2 * m - 1) * (2 * m + 1));
  }
  return m;
}

/** exp(X) ≈ (V − U)⁻¹ (V + U) for X = A / 2^squarings, where U = X · W. */
interface Pade<M> {
  readonly squarings: number;
  readonly W: M;
  readonly U: M;
  /** V − U */
  readonly denominator: M;
}

export function pade<T, M>(algebra: Algebra<T, M>, A: M): Pade<M> {
  const { field, identity } = algebra, { one } = field;
  // Powers of A tell its size better than A does, which matters far from normality.
  const first = Math.max(0, Math.ceil(algebra.log2Norm(A) - Math.min(topExponent(field) / 7, 64)));
  const start = timesPowerOfTwo(algebra, A, -first);
  const even = extendPowers(algebra, [identity, algebra.multiply(start, start)], 3);
  const size = Math.max(algebra.log2Norm(even[2]) / 4, algebra.log2Norm(even[3]) / 6);
  const more = Math.max(0, Math.ceil(size - REACH)), m = padeDegree(size - more, algebra.accuracy);

  const powers = even.map((P, k) => timesPowerOfTwo(algebra, P, -2 * k * more));
  extendPowers(algebra, powers, Math.floor(Math.sqrt(m)));
  const c = [one];
  for (let k = 1; k <= m; k++) {
    const top = field.mul(c[k - 1], field.fromNumber(m - k + 1));
    c.push(field.div(top, field.fromNumber(k * (2 * m - k + 1))));
  }
  const [V, W] = [0, 1].map((odd) =>
    polynomial(algebra, c.filter((_, k) => k % 2 === odd), powers)
  );
  const U = algebra.multiply(timesPowerOfTwo(algebra, start, -more), W);
  const denominator = algebra.combine([one, V], [field.neg(one), U]);
  return { squarings: first + more, W, U, denominator };
}

/** exp(A) */
export function exponential<T, M>(algebra: Algebra<T, M>, A: M): M {
  const { field, identity } = algebra, { one } = field;
  const { squarings, U, denominator } = pade(algebra, A);
  // (V − U)⁻¹ (V + U) = I + 2 (V − U)⁻¹ U, which keeps the digits of a small U.
  const half = algebra.solve(denominator, U);
  let X = algebra.combine([field.add(one, one), half], [one, identity]);
  for (let k = 0; k < squarings; k++) X = algebra.multiply(X, X);
  return X;
}
