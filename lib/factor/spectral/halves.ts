// The vectors of divide and conquer. For values alone, only their first and last entries are kept.
import {
  addProduct,
  columnsOf,
  copyInto,
  fill,
  gather,
  type Matrix,
  normalizeRows,
  rotate,
  scratch,
  scratchZeros,
  valuesOf,
  withWorkspace,
} from "../../matrix/mod.ts";

/** Room for n vectors: an n×n matrix of zeros or, with `ends`, just its first and last rows. */
export interface Basis<T> {
  readonly Q: Matrix<T>;
  readonly ends: boolean;
}

/** The room for the vectors of the diagonal block of order n that starts at `first`. */
export function partOf<T>({ Q, ends }: Basis<T>, first: number, n: number): Basis<T> {
  return { Q: ends ? Q.block(0, first, 2, n) : Q.block(first, first, n, n), ends };
}

/** Fills a basis with the identity as `turn` leaves its columns, which it must keep orthogonal. */
export function fillBasis<T>(basis: Basis<T> | undefined, turn: (q: Matrix<T>[]) => void): void {
  if (basis === undefined) return turn([]);
  const { field, cols: n } = basis.Q;
  withWorkspace(() => {
    const Q = basis.ends ? scratchZeros(field, n, n) : basis.Q;
    fill(Q.diagonal(), field.one);
    turn(columnsOf(Q));
    // The lengths drift with every rotation, and steadily so under directed rounding.
    normalizeRows(Q.transpose());
    if (basis.ends) gather(basis.Q.transpose(), Q.transpose(), [0, n - 1]);
  });
}

/** The vectors of two neighbouring blocks, while they are merged. Products skip their zeros. */
export class Halves<T> {
  /** The last entries of the first block's vectors, and then the first entries of the second's. */
  readonly seam: T[];
  readonly #Q: Matrix<T>;
  /** The rows of each block, and which columns are not zero in them. */
  readonly #halves: { rows: Matrix<T>; used: boolean[] }[];

  /** Takes a basis whose first block has order `split`. */
  constructor({ Q, ends }: Basis<T>, split: number) {
    const height = ends ? 1 : split;
    const edges = [Q.block(ends ? 1 : split - 1, 0, 1, split), Q.block(ends ? 0 : split, split, 1)];
    this.seam = edges.flatMap((edge) => valuesOf(edge.transpose()));
    if (ends) { for (const edge of edges) fill(edge, Q.field.zero); }
    this.#Q = Q;
    this.#halves = [
      { rows: Q.block(0, 0, height), used: this.seam.map((_, j) => j < split) },
      { rows: Q.block(height, 0), used: this.seam.map((_, j) => j >= split) },
    ];
  }

  /** Rotates vectors i and j. */
  rotate(i: number, j: number, c: T, s: T): void {
    rotate(this.#Q.column(i), this.#Q.column(j), c, s);
    for (const { used } of this.#halves) used[i] = used[j] = used[i] || used[j];
  }

  /** Replaces the listed vectors by their combinations, one for each row of Y. */
  combine(kept: readonly number[], Y: Matrix<T>): void {
    const Q = this.#Q, { field } = Q, k = kept.length;
    withWorkspace(() => {
      const result = scratchZeros(field, Q.rows, k);
      let top = 0;
      for (const { rows, used } of this.#halves) {
        const places = kept.map((_, place) => place).filter((place) => used[kept[place]]);
        withWorkspace(() => {
          const old = gather(
            scratch(field, rows.rows, places.length),
            rows,
            places.map((p) => kept[p]),
          );
          const factors = gather(scratch(field, k, places.length), Y, places);
          addProduct(result.block(top, 0, rows.rows), old, factors.transpose());
        });
        top += rows.rows;
      }
      kept.forEach((j, place) => copyInto(Q.column(j), result.column(place)));
    });
  }
}
