// The elementary symmetric polynomials eⱼ of squared singular values, by the summation algorithm of
// Rehman and Ipsen, "Computing characteristic polynomials from eigenvalues". They underflow even in
// fp64, so we carry ρⱼ = √(eⱼ₊₁ / eⱼ), which has the size of a singular value. The step
// eⱼ ← eⱼ + σ² · eⱼ₋₁ then reads ρⱼ ← ρⱼ₋₁ · √(ρⱼ² + σ²) / √(ρⱼ₋₁² + σ²), and nothing is squared.
import { type Field, hypot, isZero } from "../../field/mod.ts";

/** Takes one more value into ρ₀, ρ₁, …, in place. */
export function include<T>(field: Field<T>, rho: T[], sigma: T): T[] {
  if (isZero(field, sigma)) return rho;
  let share = field.one;
  for (let j = 0; j < rho.length && !isZero(field, share); j++) {
    const old = rho[j], length = hypot(field, old, sigma);
    rho[j] = field.mul(share, length);
    share = field.div(old, length);
  }
  return rho;
}

/** ρ₀, …, ρ_last of descending values. ρⱼ is zero unless more than j of them are nonzero. */
export function quotients<T>(field: Field<T>, values: readonly T[], last: number): T[] {
  const zeros = Array.from({ length: last + 1 }, () => field.zero);
  // The small values come first, so that a narrow field does not lose them.
  return values.reduceRight((rho, sigma) => include(field, rho, sigma), zeros);
}

/** ρⱼ of descending values, or undefined where eⱼ is zero. */
export function quotient<T>(field: Field<T>, values: readonly T[], j: number): T | undefined {
  const rho = quotients(field, values, j);
  return j > 0 && isZero(field, rho[j - 1]) ? undefined : rho[j];
}
