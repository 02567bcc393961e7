// The singular values of a diagonal matrix after a change of rank 1, in O(n²) by bulge chasing:
// Sections 4.1.2 and 4.2.2 of Cortinovis, "Fast deterministic and randomized algorithms for low-rank
// approximation, matrix functions, and trace estimation".
import {
  allFinite,
  ascending,
  columnOf,
  type Givens,
  givens,
  shiftRows,
  valuesOf,
  withWorkspace,
} from "../../matrix/mod.ts";
import { bidiagonalValues, scaleByNorm } from "../../factor/mod.ts";
import { type Field, isZero } from "../../field/mod.ts";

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
      return allFinite(shiftRows(values, [exponent])) ? valuesOf(values).slice(0, -1) : undefined;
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
