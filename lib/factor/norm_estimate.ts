// The 1-norm of an n×n operator M that is known by its products, such as an inverse by its factors.

import { type Field, log2Abs } from "../field/mod.ts";
import {
  argmax,
  entry,
  fill,
  indicesFrom,
  map,
  type Matrix,
  rowSums,
  scratch,
  scratchZeros,
  setEntry,
  withWorkspace,
} from "../matrix/mod.ts";
import { Random } from "../random/random.ts";
import { RoundingStream } from "../random/rounding_stream.ts";

/** X ← M · X, or Mᵀ · X. */
type InPlaceProduct<T> = (X: Matrix<T>, transposed: boolean) => void;

/** Up to this order, one product with the identity costs no more than the rounds of an estimate. */
const EXACT = 16;
/** The columns that the block estimator iterates on: t in the paper. */
const WIDTH = 2;
const MOST_ROUNDS = 5;

/** The 1-norm of each column, with Infinity for the NaN that an overflow leaves. */
function columnSizes<T>(X: Matrix<T>): number[] {
  return withWorkspace(() => {
    const sums = rowSums(X.transpose());
    return indicesFrom(0, X.cols).map((j) => {
      const size = 2 ** log2Abs(X.field, entry(sums, j, 0));
      return Number.isNaN(size) ? Infinity : size;
    });
  });
}

/** The sign of each entry of a column, with 1 for zero. */
function signsOf<T>(x: Matrix<T>): number[] {
  const { field } = x, signs: number[] = [];
  for (let i = 0; i < x.rows; i++) {
    signs.push(field.compare(entry(x, i, 0), field.zero) < 0 ? -1 : 1);
  }
  return signs;
}

function setSigns<T>(x: Matrix<T>, signs: readonly number[]): void {
  const { one } = x.field, minusOne = x.field.neg(one);
  for (let i = 0; i < signs.length; i++) setEntry(x, i, 0, signs[i] < 0 ? minusOne : one);
}

/**
 * Overwrites the first columns of X with M times the given signs, and its last with M times a vector
 * that catches the matrices that mislead an ascent. Returns how much each was stretched.
 */
function firstProducts<T>(X: Matrix<T>, signs: number[][], apply: InPlaceProduct<T>): number[] {
  const { field, rows: n } = X, last = signs.length;
  signs.forEach((column, j) => setSigns(X.column(j), column));
  for (let i = 0; i < n; i++) {
    setEntry(X, i, last, field.fromNumber((i % 2 ? -1 : 1) * (1 + i / n)));
  }
  const [length] = columnSizes(X.column(last));
  apply(X, false);
  const [fallback] = columnSizes(X.column(last));
  return [...columnSizes(X.block(0, 0, n, last)).map((size) => size / n), fallback / length];
}

function byIdentity<T>(field: Field<T>, n: number, apply: InPlaceProduct<T>): number {
  const X = scratchZeros(field, n, n);
  for (let i = 0; i < n; i++) setEntry(X, i, i, field.one);
  apply(X, false);
  return Math.max(...columnSizes(X));
}

/** Whether a vector of signs is one of the others, or the negative of one. */
function repeats(s: readonly number[], others: readonly number[][]): boolean {
  return others.some((other) => {
    let i = 1;
    while (i < s.length && s[i] * other[i] === s[0] * other[0]) i++;
    return i === s.length;
  });
}

/** The rows of the `WIDTH` largest entries of h ≥ 0 that are not zero. They are set to zero. */
function takeLargest<T>(h: Matrix<T>): number[] {
  const { field } = h, rows: number[] = [];
  while (rows.length < WIDTH) {
    const i = argmax(h);
    if (field.compare(entry(h, i, 0), field.zero) === 0) break;
    rows.push(i);
    setEntry(h, i, 0, field.zero);
  }
  return rows;
}

/**
 * Algorithm 2.4 of Higham and Tisseur, "A block algorithm for matrix 1-norm estimation, with an
 * application to 1-norm pseudospectra". The first product also takes the vector of `firstProducts`.
 */
function byBlocks<T>(field: Field<T>, n: number, apply: InPlaceProduct<T>): number {
  const random = new Random(0), visited: number[] = [];
  /** Draws anew each column that is parallel to an earlier one, since it would add nothing. */
  function makeDistinct(S: number[][], old: number[][]): number[][] {
    for (let j = 0; j < S.length; j++) {
      while (repeats(S[j], old) || repeats(S[j], S.slice(0, j))) {
        S[j] = S[j].map(() => random.uniform() < 1 / 2 ? -1 : 1);
      }
    }
    return S;
  }

  const all = scratch(field, n, WIDTH + 1), h = scratch(field, n, 1);
  const start = makeDistinct(new Array(WIDTH).fill(new Array(n).fill(1)), []);
  const stretches = firstProducts(all, start, apply), fallback = stretches.pop()!;
  let X = all.block(0, 0, n, WIDTH), S: number[][] = [];
  let estimate = Math.max(...stretches), best = -1;

  for (let round = 0; round < MOST_ROUNDS && estimate < Infinity; round++) {
    const signs = indicesFrom(0, X.cols).map((j) => signsOf(X.column(j)));
    if (signs.every((s) => repeats(s, S))) break;
    S = makeDistinct(signs, S);
    S.forEach((s, j) => setSigns(X.column(j), s));
    apply(X, true);

    // hᵢ is a lower bound on the norm of column i of M.
    const top = argmax(map(fill(h, field.zero), "maxAbs", X));
    if (best >= 0 && field.compare(entry(h, best, 0), entry(h, top, 0)) === 0) break;
    if (takeLargest(h).every((i) => visited.includes(i))) break;
    map(h, "maxAbs", X);
    for (const i of visited) setEntry(h, i, 0, field.zero);
    const next = takeLargest(h);
    visited.push(...next);

    X = fill(all.block(0, 0, n, next.length), field.zero);
    next.forEach((i, j) => setEntry(X, i, j, field.one));
    apply(X, false);
    const sizes = columnSizes(X), largest = Math.max(...sizes);
    if (largest <= estimate) break;
    [estimate, best] = [largest, next[sizes.indexOf(largest)]];
  }
  return Math.max(estimate, fallback);
}

/**
 * A lower bound on ‖M‖₁ that is good enough to scale by, or Infinity if M overflows. After Higham,
 * "FORTRAN codes for estimating the one-norm of a real or complex matrix", Algorithm 4.1.
 */
export function roughNorm1<T>(field: Field<T>, n: number, apply: InPlaceProduct<T>): number {
  if (n === 0) return 0;
  return withWorkspace(() => {
    const X = scratch(field, n, 2), x = X.column(0);
    const [first, fallback] = firstProducts(X, [new Array(n).fill(1)], apply);
    let estimate = first, vertex = -1;
    for (let round = 0; round < MOST_ROUNDS && estimate < Infinity; round++) {
      setSigns(x, signsOf(x));
      apply(x, true);
      const next = argmax(x);
      if (next === vertex) break;
      vertex = next;
      setEntry(fill(x, field.zero), vertex, 0, field.one);
      apply(x, false);
      const [size] = columnSizes(x);
      if (size <= estimate) break;
      estimate = size;
    }
    return Math.max(estimate, fallback);
  });
}

/**
 * ‖M‖₁ but for rounding up to order 16, and above that a lower bound that is mostly exact and rarely
 * half the truth. Infinity if M overflows. The same M always gives the same figure.
 */
export function estimateNorm1<T>(field: Field<T>, n: number, apply: InPlaceProduct<T>): number {
  if (n === 0) return 0;
  const { result, drew } = RoundingStream.aside(() =>
    withWorkspace(() => (n <= EXACT ? byIdentity : byBlocks)(field, n, apply))
  );
  // What a seed gives must not depend on how sharp an estimate is, so only the rough one uses up draws.
  return drew ? Math.max(result, roughNorm1(field, n, apply)) : result;
}
