// What the derandomized selections share. Each of their steps searches for an index that keeps the
// expected error of volume sampling from rising: the method of conditional expectations.
import { bidiagonalValues, roundingLevel } from "../../factor/mod.ts";
import {
  ascending,
  type Field,
  type Givens,
  givens,
  hypot,
  isFiniteIn,
  isZero,
  log2Abs,
  ratio,
} from "../../field/mod.ts";
import {
  allFinite,
  columnOf,
  type Matrix,
  norm,
  norm2,
  scaleByNorm,
  type Shaped,
  shiftAll,
  shiftedCopy,
  valuesOf,
  withWorkspace,
} from "../../matrix/mod.ts";
import { excessOver, log2Size } from "../norms.ts";

/** The places of the values, from the largest in size down. */
export function falling<T>(field: Field<T>, values: readonly T[]): number[] {
  const sizes = values.map((x) => log2Abs(field, x));
  return sizes.map((_, i) => i).sort((i, j) => sizes[j] - sizes[i] || 0);
}

/** The steps of one selection. */
export class Search<T> {
  /** The candidates that were scored. */
  examined = 0;
  #goal: number;

  /**
   * A step ends at an expected error, over `size`, that meets the `goal`. For a search that is not
   * `early` that is the level of rounding, below which the least score would be a matter of chance.
   */
  constructor(
    readonly field: Field<T>,
    readonly size: T,
    goal = -Infinity,
    readonly early = false,
  ) {
    this.#goal = goal;
  }

  /**
   * The first candidate whose expected error, `weight` · `score`, meets the goal. Failing that, the
   * best, and failing any score, the first.
   */
  pick<C>(
    candidates: Iterable<C>,
    weight: number,
    score: (candidate: C) => T | undefined,
  ): C | undefined {
    const { field } = this, expected = (x: T): number => weight * ratio(field, x, this.size);
    let best: C | undefined, least: T | undefined;
    for (const candidate of candidates) {
      this.examined++;
      best ??= candidate;
      const x = score(candidate);
      if (x === undefined || !isFiniteIn(field, x)) continue;
      if (expected(x) <= this.#goal) return candidate;
      if (least === undefined || field.compare(x, least) < 0) [best, least] = [candidate, x];
    }
    // Only rounding errors put the goal out of reach. The later steps need not search in vain.
    if (least !== undefined && this.early) this.#goal = expected(least);
    return best;
  }
}

// What a selection knows of its matrix: a copy that is scaled into range, and its singular values.

/** A / 2^exponent as a new matrix, whose norm leaves room above and below. A must be finite. */
export function inRange<T>(A: Matrix<T>): { readonly A: Matrix<T>; readonly exponent: number } {
  const exponent = excessOver(A.field, log2Size(A));
  return { A: shiftedCopy(A, -exponent), exponent };
}

/** The relative size of the rounding errors in a factorization of A. */
export function noiseOf<T>(A: Shaped<T>): number {
  return roundingLevel(A.field, Math.max(A.rows, A.cols));
}

/** The bound that an error certifies, if it was found without forming the residual of A. */
export function certifiedBy<T>(error: number, A: Shaped<T>): number {
  // As a plain number that came through logarithms, the error is itself short of a few digits.
  return error * (1 + 2 ** -40) + noiseOf(A);
}

/** The share of that noise below which a search or a compression does not look. */
export const NEGLIGIBLE = 0.25;

/** The descending singular values S of a matrix with the given `noise`. */
export class Spectrum<T> {
  /** The Frobenius norm. */
  readonly size: T;
  /** The numerical rank. */
  readonly rank: number;

  constructor(readonly S: Matrix<T>, readonly noise: number) {
    const values = valuesOf(S);
    this.size = norm(S);
    this.rank = values.filter((x) => ratio(S.field, x, values[0]) > noise).length;
  }

  /** The best relative error of rank k in the Frobenius norm, or what rounding hides of it. */
  tail(k: number): number {
    const { S, size } = this, rest = k < S.rows ? ratio(S.field, norm2(S.block(k, 0)), size) : 0;
    return Math.hypot(rest, NEGLIGIBLE * this.noise);
  }

  /** A search for k indices that is to come within `factor` of that, or as close as it can. */
  search(k: number, factor: number, early: boolean): Search<T> {
    return new Search(this.S.field, this.size, factor * this.tail(early ? k : Infinity), early);
  }

  /** The bound on the relative error of a method that comes within `factor` of that. */
  bound(k: number, factor: number): number {
    return factor * this.tail(k) + this.noise;
  }
}

// The elementary symmetric polynomials eⱼ of squared singular values, by the summation algorithm of
// Rehman and Ipsen, "Computing characteristic polynomials from eigenvalues". They underflow even in
// fp64, so we carry ρⱼ = √(eⱼ₊₁ / eⱼ), which has the size of a singular value. The step
// eⱼ ← eⱼ + σ² · eⱼ₋₁ then reads ρⱼ ← ρⱼ₋₁ · √(ρⱼ² + σ²) / √(ρⱼ₋₁² + σ²), and nothing is squared.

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

// The singular values of a diagonal matrix after a change of rank 1, in O(n²) by bulge chasing:
// Sections 4.1.2 and 4.2.2 of Cortinovis, "Fast deterministic and randomized algorithms for low-rank
// approximation, matrix functions, and trace estimation".

/** Where entry (i, j) is kept. A row holds the diagonal, one place before it and three after. */
const at = (i: number, j: number): number => 4 * i + j + 1;

/** Rotates entries p and q of a list. */
function turn<T>(field: Field<T>, list: T[], p: number, q: number, { c, s }: Givens<T>): void {
  const a = list[p], b = list[q];
  list[p] = field.add(field.mul(c, a), field.mul(s, b));
  list[q] = field.sub(field.mul(c, b), field.mul(s, a));
}

/** Qᵀ · Σ · W as an upper band with room for a bulge, and Wᵀ · y beside it. */
class ChasedBand<T> {
  readonly #n: number;
  readonly #entries: T[];

  constructor(readonly field: Field<T>, sigma: readonly T[], readonly y?: T[]) {
    const n = this.#n = sigma.length;
    this.#entries = new Array<T>(5 * n).fill(field.zero);
    sigma.forEach((value, i) => this.#entries[at(i, i)] = value);
  }

  /** Makes the band bidiagonal with Qᵀ · x = ±‖x‖ · e₁, and returns that first entry. */
  absorb(x: readonly T[]): T {
    let carried = x[this.#n - 1];
    for (let i = this.#n - 2; i >= 0; i--) {
      const rotation = givens(this.field, x[i], carried);
      carried = rotation.r;
      this.#turnRows(i, 1, rotation);
      const [below, diagonal] = [at(i + 1, i), at(i + 1, i + 1)].map((p) => this.#entries[p]);
      this.#turnColumns(i, 1, givens(this.field, diagonal, this.field.neg(below)));
      this.#entries[at(i + 1, i)] = this.field.zero;
      this.#chase(i, i + 2, 1);
    }
    return carried;
  }

  clearFirstRow(): void {
    this.#entries.fill(this.field.zero, 0, at(1, 0));
  }

  /** Subtracts `size` · yᵀ from the first row of a bidiagonal band, and makes it bidiagonal again. */
  subtractFromFirstRow(size: T): void {
    const { field } = this, y = this.y!, n = this.#n;
    // With two diagonals above the main one, y can shrink to three entries while row 0 rests.
    for (let j = n - 1; j > 2; j--) {
      this.#turnColumns(j - 1, 2, givens(field, y[j - 1], y[j]));
      y[j] = field.zero;
      this.#clearBelow(j - 1, 2);
      this.#chase(j - 1, j + 2, 2);
    }
    for (let j = 0; j < Math.min(3, n); j++) {
      this.#entries[at(0, j)] = field.sub(this.#entries[at(0, j)], field.mul(size, y[j]));
    }
    for (let i = 0; i + 2 < n; i++) this.#chase(i, i + 2, 2);
  }

  /** The descending values of a singular bidiagonal band without its zero, unless it overflowed. */
  values(): T[] | undefined {
    const { field } = this, n = this.#n;
    const diagonal = (k: number): T[] =>
      Array.from({ length: n - k }, (_, i) => this.#entries[at(i, i + k)]);
    return withWorkspace(() => {
      const both = columnOf(field, [...diagonal(0), ...diagonal(1)]);
      if (!allFinite(both)) return undefined;
      const exponent = scaleByNorm(both), d = valuesOf(both), e = d.splice(n);
      const found = bidiagonalValues(field, { d, e });
      const values = columnOf(field, ascending(field, found).reverse().map((i) => found[i]));
      return allFinite(shiftAll(values, exponent)) ? valuesOf(values).slice(0, -1) : undefined;
    });
  }

  /** Clears entry (i, j), and each bulge that this pushes out of a band of `width` upper diagonals. */
  #chase(i: number, j: number, width: number): void {
    const { field } = this, entries = this.#entries;
    for (; j < this.#n && !isZero(field, entries[at(i, j)]); i = j - 1, j += width) {
      this.#turnColumns(j - 1, width, givens(field, entries[at(i, j - 1)], entries[at(i, j)]));
      entries[at(i, j)] = field.zero;
      this.#clearBelow(j - 1, width);
    }
  }

  #clearBelow(i: number, width: number): void {
    const { field } = this, entries = this.#entries;
    this.#turnRows(i, width, givens(field, entries[at(i, i)], entries[at(i + 1, i)]));
    entries[at(i + 1, i)] = field.zero;
  }

  /** Rows i and i + 1. */
  #turnRows(i: number, width: number, rotation: Givens<T>): void {
    for (let j = Math.min(i + 1 + width, this.#n - 1); j >= i; j--) {
      turn(this.field, this.#entries, at(i, j), at(i + 1, j), rotation);
    }
  }

  /** Columns j and j + 1. */
  #turnColumns(j: number, width: number, rotation: Givens<T>): void {
    for (let i = Math.max(0, j - width); i <= j + 1; i++) {
      turn(this.field, this.#entries, at(i, j), at(i, j + 1), rotation);
    }
    if (this.y) turn(this.field, this.y, j, j + 1, rotation);
  }
}

/** The n − 1 largest singular values of (I − q · qᵀ / ‖q‖²) · diag(σ), descending. */
export function projectedValues<T>(
  field: Field<T>,
  sigma: readonly T[],
  q: readonly T[],
): T[] | undefined {
  const band = new ChasedBand(field, sigma);
  band.absorb(q);
  band.clearFirstRow();
  return band.values();
}

/** The same for diag(σ) − x · yᵀ, which must be singular. They are undefined if they overflow. */
export function eliminatedValues<T>(
  field: Field<T>,
  sigma: readonly T[],
  x: readonly T[],
  y: readonly T[],
): T[] | undefined {
  const band = new ChasedBand(field, sigma, [...y]);
  band.subtractFromFirstRow(band.absorb(x));
  return band.values();
}
