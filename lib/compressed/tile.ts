// One block of a matrix, stored in as few bits as an error budget allows. The rules are those of
// sections 12.2 and 14.3 of Higham and Mary, "Mixed precision algorithms in numerical linear algebra".
import { svd } from "../factor/mod.ts";
import { type AnyField, type Field, log2Abs, storageBits, topExponent } from "../field/mod.ts";
import {
  allFinite,
  copyInto,
  excessOf,
  HIGHEST,
  log2Norm,
  map,
  matmul,
  Matrix,
  maxAbs,
  shifted,
} from "../matrix/mod.ts";

/** A matrix that is kept as 2^exponent · entries. */
interface Stored {
  readonly entries: Matrix<unknown>;
  readonly exponent: number;
}

/** A block in its stored form. */
export interface Tile<T> {
  /** The stored matrices. */
  readonly parts: readonly Stored[];
  /** The number of singular triplets, or undefined if the block is dense. */
  readonly rank?: number;
  /** One or two new matrices in the working field, whose product is the block. */
  factors(): Matrix<T>[];
}

/** How tiles are stored. */
export interface Policy {
  /** log₂ of the Frobenius norm of the error that each may have. */
  readonly budget: number;
  /** Those that are narrower than the working field, the coarsest first. */
  readonly fields: readonly AnyField[];
  readonly lowRank: boolean;
}

/** X in `field`, scaled to the top of the range there so that as little as possible underflows. */
function stored<T>(X: Matrix<T>, field: AnyField): Stored {
  if (field === X.field) return { entries: X.clone(), exponent: 0 };
  const exponent = excessOf(X.field, maxAbs(X), Math.min(HIGHEST, topExponent(field)));
  return { entries: shifted(X, -exponent, field), exponent };
}

function widened<T>({ entries, exponent }: Stored, field: Field<T>): Matrix<T> {
  return exponent === 0 ? entries.to(field) : shifted(entries, exponent, field);
}

/** The bits of the stored numbers. */
export function bitsOf({ parts }: Pick<Tile<unknown>, "parts">): number {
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

/** The stored columns side by side. */
function joined<T>(parts: readonly Stored[], field: Field<T>, rank: number): Matrix<T> {
  const X = Matrix.zeros(field, parts[0].entries.rows, rank);
  let left = 0;
  for (const part of parts) {
    copyInto(X.block(0, left, X.rows, part.entries.cols), widened(part, field));
    left += part.entries.cols;
  }
  return X;
}

/** U · diag(S) · Vᵀ from stored groups of columns. It is apart so that it keeps no wide copy alive. */
function factoredTile<T>(U: Stored[], S: Matrix<T>, V: Stored[]): Tile<T> {
  const { field, rows: rank } = S;
  return {
    parts: [...U, { entries: S, exponent: 0 }, ...V],
    rank,
    factors:
      () => [map(joined(U, field, rank), "mul", S.transpose()), joined(V, field, rank).transpose()],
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
  const columns = (W: Matrix<T>): Stored[] =>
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
export function compressed<T>(X: Matrix<T>, policy: Policy): { tile: Tile<T>; error: number } {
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
