// Exact linear dependence. No floating-point residual can tell a dependent column from one that misses
// by less than its rounding errors, but elimination modulo a prime can. Columns that it finds
// independent are so; one that it finds dependent is so but for odds of about 1 in the prime.
import { exactValue, type Field, isZero } from "../../field/mod.ts";
import { entry, type Matrix } from "../../matrix/mod.ts";

/** Below 2^26, so that a product of residues is exact in fp64, and far from round numbers. */
const PRIME = 61_803_419;
const BIG_PRIME = BigInt(PRIME);

const reduced = (x: number): number => x - Math.floor(x / PRIME) * PRIME;

/** base^exponent for any integer exponent, by Fermat's little theorem. */
function power(base: number, exponent: number): number {
  let result = 1;
  for (let e = (exponent % (PRIME - 1) + PRIME - 1) % (PRIME - 1); e > 0; e >>= 1) {
    if (e & 1) result = reduced(result * base);
    base = reduced(base * base);
  }
  return result;
}

function residue<T>(field: Field<T>, x: T): number {
  if (isZero(field, x)) return 0;
  const { numerator, denominator, exponent } = exactValue(field, x);
  const top = reduced(Number(numerator % BIG_PRIME) * power(10, exponent));
  return denominator === 1n ? top : reduced(top * power(Number(denominator % BIG_PRIME), -1));
}

/** Those columns of A, taken in `order`, that do not depend on earlier ones. It stops at `limit`. */
export function exactlyIndependent<T>(
  A: Matrix<T>,
  order: readonly number[],
  limit: number,
): number[] {
  const basis: { pivot: number; inverse: number; v: Float64Array }[] = [], chosen: number[] = [];
  for (const j of order) {
    if (chosen.length === limit) break;
    const x = Float64Array.from({ length: A.rows }, (_, i) => residue(A.field, entry(A, i, j)));
    for (const { pivot, inverse, v } of basis) {
      const factor = reduced(x[pivot] * inverse);
      if (factor !== 0) {
        for (let i = pivot; i < x.length; i++) x[i] = reduced(x[i] - factor * v[i]);
      }
    }
    const pivot = x.findIndex((value) => value !== 0);
    if (pivot < 0) continue;
    basis.push({ pivot, inverse: power(x[pivot], -1), v: x });
    chosen.push(j);
  }
  return chosen;
}
