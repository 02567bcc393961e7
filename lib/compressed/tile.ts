// A matrix cut into tiles, each stored in as few bits as an error budget allows. The rules are those of
// sections 12.2 and 14.3 of Higham and Mary, "Mixed precision algorithms in numerical linear algebra".
import { svd } from "../factor/mod.ts";
import { type AnyField, type Field, log2Abs, storageBits, topExponent } from "../field/mod.ts";
import {
  allFinite,
  excessOf,
  HIGHEST,
  log2Norm,
  map,
  matmul,
  Matrix,
  maxAbs,
  shifted,
  sideBySide,
} from "../matrix/mod.ts";

/** A matrix that is kept as 2^exponent · entries. */
interface ScaledMatrix {
  readonly entries: Matrix<unknown>;
  readonly exponent: number;
}

/** A block in its stored form. */
interface Tile<T> {
  /** The stored matrices. */
  readonly parts: readonly ScaledMatrix[];
  /** The number of singular triplets, or undefined if the block is dense. */
  readonly rank?: number;
  /** One or two new matrices in the working field, whose product is the block. */
  factors(): Matrix<T>[];
}

/** How tiles are stored. */
interface Policy {
  /** log₂ of the Frobenius norm of the error that each may have. */
  readonly budget: number;
  /** Those that are narrower than the working field, the coarsest first. */
  readonly fields: readonly AnyField[];
  readonly lowRank: boolean;
}

/** X in `field`, scaled to the top of the range there so that as little as possible underflows. */
function stored<T>(X: Matrix<T>, field: AnyField): ScaledMatrix {
  if (field === X.field) return { entries: X.clone(), exponent: 0 };
  const exponent = excessOf(X.field, maxAbs(X), Math.min(HIGHEST, topExponent(field)));
  return { entries: shifted(X, -exponent, field), exponent };
}

function widened<T>({ entries, exponent }: ScaledMatrix, field: Field<T>): Matrix<T> {
  return exponent === 0 ? entries.to(field) : shifted(entries, exponent, field);
}

/** The bits of the stored numbers. */
function bitsOf({ parts }: Pick<Tile<unknown>, "parts">): number {
  return parts.reduce((sum, { entries: X }) => sum + X.rows * X.cols * storageBits(X.field), 0);
}

/** The tile times X, or its transpose times X. */
export function timesTile<T>(tile: Tile<T>, X: Matrix<T>, transposed = false): Matrix<T> {
  return transposed
    ? tile.factors().reduce((Y, F) => matmul(F.transpose(), Y), X)
    : tile.factors().reduceRight((Y, F) => matmul(F, Y), X);
}

/** The block that a tile stands for. */
export function expanded<T>(tile: Tile<T>): Matrix<T> {
  return tile.factors().reduce((P, F) => matmul(P, F));
}

function denseTile<T>(X: Matrix<T>, home: AnyField): Tile<T> {
  const { field } = X, part = stored(X, home);
  return { parts: [part], factors: () => [widened(part, field)] };
}

function zeroTile<T>({ field, rows, cols }: Matrix<T>): Tile<T> {
  const factors = (): Matrix<T>[] => [Matrix.zeros(field, rows, 0), Matrix.zeros(field, 0, cols)];
  return { parts: [], rank: 0, factors };
}

/** U · diag(S) · Vᵀ from stored groups of columns. It is apart so that it keeps no wide copy alive. */
function factoredTile<T>(U: ScaledMatrix[], S: Matrix<T>, V: ScaledMatrix[]): Tile<T> {
  const { field, rows: rank } = S;
  const joined = (parts: ScaledMatrix[]): Matrix<T> =>
    sideBySide(parts.map((part) => widened(part, field)));
  return {
    parts: [...U, { entries: S, exponent: 0 }, ...V],
    rank,
    factors: () => [map(joined(U), "mul", S.transpose()), joined(V).transpose()],
  };
}

/**
 * The representation (12.1). From the smallest singular values up, a group is dropped while its norm
 * is within a share of the budget, and is then stored in each field while u times its norm is. A
 * stored group errs twice, in U and in V, so p narrower fields make 2p + 1 shares.
 */
function lowRankTile<T>(X: Matrix<T>, { budget, fields }: Policy): Tile<T> {
  const { field } = X, { U, S, V } = svd(X), share = budget - Math.log2(2 * fields.length + 1);
  let end = S.rows;
  function takeWhile(u: number): [number, number] {
    const from = end;
    for (let sum = 0; end > 0; end--) {
      sum += 4 ** (log2Abs(field, S.get(end - 1, 0)) + Math.log2(u) - share);
      if (sum > 1) break;
    }
    return [end, from - end];
  }
  const [rank] = takeWhile(1);
  if (rank === 0) return zeroTile(X);
  const narrow = fields.map((home) => ({ home, range: takeWhile(home.unitRoundoff) }));
  const groups = [...narrow, { home: field, range: [0, end] }].filter(({ range }) => range[1] > 0);
  const columns = (W: Matrix<T>): ScaledMatrix[] =>
    groups.toReversed().map(({ home, range }) =>
      stored(W.block(0, range[0], W.rows, range[1]), home)
    );
  return factoredTile(columns(U), S.block(0, 0, rank).clone(), columns(V));
}

/** log₂ of a bound on the Frobenius norm of the tile's error. */
function errorOf<T>(tile: Tile<T>, X: Matrix<T>): number {
  const gap = map(expanded(tile), "sub", X);
  // Room for the rounding of this norm and of that of the whole matrix.
  const slack = Math.min(2 * (X.rows + X.cols + 4) * X.field.unitRoundoff, 1 / 4);
  return allFinite(gap) ? log2Norm(gap, "frobenius") + Math.log2(1 + slack) : Infinity;
}

/**
 * The smallest form of a finite X that the rules allow, and log₂ of its error. That is measured, since
 * the rules ignore underflow and the errors of the SVD. The last resort is X itself.
 */
function compressed<T>(X: Matrix<T>, policy: Policy): { tile: Tile<T>; error: number } {
  const { budget, fields, lowRank } = policy, size = log2Norm(X, "frobenius");
  if (size === -Infinity) return { tile: zeroTile(X), error: -Infinity };
  const homes = fields.filter(({ unitRoundoff }) => size + Math.log2(unitRoundoff) <= budget);
  const exact = denseTile(X, X.field), forms = homes.map((home) => denseTile(X, home));
  if (size <= budget) forms.push(zeroTile(X));
  // The singular values must fit in the field.
  else if (lowRank && size < topExponent(X.field)) forms.push(lowRankTile(X, policy));
  for (const tile of forms.sort((a, b) => bitsOf(a) - bitsOf(b))) {
    const error = bitsOf(tile) < bitsOf(exact) ? errorOf(tile, X) : Infinity;
    if (error <= budget) return { tile, error };
  }
  return { tile: exact, error: -Infinity };
}

/** How one block is stored. */
export interface StoredBlock {
  /** Its first row. */
  readonly row: number;
  /** Its first column. */
  readonly col: number;
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /** How many singular triplets stand for it: 0 if it was dropped, and absent if it is dense. */
  readonly rank?: number;
  /** How many numbers it keeps in each field, by the field's name. */
  readonly numbers: Readonly<Record<string, number>>;
  /** The bits of those numbers. */
  readonly bits: number;
}

/** A run of rows or of columns. */
interface Span {
  readonly start: number;
  readonly size: number;
}

/** The runs of `size` that make up `length`. The last may be shorter. */
export function spansOf(length: number, size: number): Span[] {
  const spans: Span[] = [];
  for (let start = 0; start < length; start += size) {
    spans.push({ start, size: Math.min(size, length - start) });
  }
  return spans;
}

/** A view of some rows of X. */
export function rowsOf<T>(X: Matrix<T>, { start, size }: Span): Matrix<T> {
  return X.block(start, 0, size);
}

/** Collects tiles under one policy, with their bits and their errors. */
export class Grid<T> {
  /** Tile (i, j), once it has been put. */
  readonly tiles: Tile<T>[][];
  readonly blocks: StoredBlock[] = [];
  bits = 0;
  /** The Frobenius norm of all the errors, relative to the matrix. */
  error = 0;

  /** @param size log₂ of the Frobenius norm of the matrix. */
  constructor(
    readonly rows: readonly Span[],
    readonly cols: readonly Span[],
    readonly policy: Policy,
    readonly size: number,
  ) {
    this.tiles = rows.map(() => []);
  }

  /** A view of block (i, j) of a matrix of the whole shape. */
  blockOf(A: Matrix<T>, i: number, j: number): Matrix<T> {
    return A.block(this.rows[i].start, this.cols[j].start, this.rows[i].size, this.cols[j].size);
  }

  /** Runs `visit` on each place, column by column. */
  forEach(visit: (i: number, j: number) => void): void {
    this.cols.forEach((_, j) => this.rows.forEach((_, i) => visit(i, j)));
  }

  /** Stores X as tile (i, j). */
  put(i: number, j: number, X: Matrix<T>): Tile<T> {
    const { tile, error } = compressed(X, this.policy), bits = bitsOf(tile);
    const numbers: Record<string, number> = {};
    for (const { entries: { field, rows, cols } } of tile.parts) {
      numbers[field.name] = (numbers[field.name] ?? 0) + rows * cols;
    }
    const place = { row: this.rows[i].start, col: this.cols[j].start, rows: X.rows, cols: X.cols };
    this.blocks.push({
      ...place,
      ...tile.rank === undefined ? {} : { rank: tile.rank },
      numbers,
      bits,
    });
    this.bits += bits;
    if (error > -Infinity) this.error = Math.hypot(this.error, 2 ** (error - this.size));
    return this.tiles[i][j] = tile;
  }
}
