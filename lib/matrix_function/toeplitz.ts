// The exponential of Kressner and Luce, "Fast computation of the matrix exponential for a Toeplitz
// matrix". With Z the shift down, X − Z · X · Zᵀ has a low rank r for a Toeplitz-like X. Its
// factors stand for X, and arithmetic on them takes O(n² r) operations.
import { checkNoOverflow, ConvergenceError, qr } from "../factor/mod.ts";
import { log2Abs, powerOfTwo, roundingNoise } from "../field/mod.ts";
import {
  addProduct,
  copyInto,
  fill,
  forNonzeros,
  grid,
  log2Max,
  map,
  Matrix,
  norm,
  produced,
  scaled,
  subtract,
  subtractProduct,
  weighted,
} from "../matrix/mod.ts";
import { type Algebra, exponential } from "./algebra.ts";
import { times, truncated } from "./blocks.ts";

/** The X with X − Z · X · Zᵀ = G · Bᵀ. */
interface Generated<T> {
  readonly G: Matrix<T>;
  readonly B: Matrix<T>;
}

function expanded<T>({ G, B }: Generated<T>): Matrix<T> {
  const { field, rows: n } = G;
  return produced(field, n, n, (X) => {
    addProduct(fill(X, field.zero), G, B.transpose());
    for (let j = 1; j < n; j++) map(X.block(1, j, n - 1, 1), "add", X.block(0, j - 1, n - 1, 1));
    checkNoOverflow(X, "the matrix function");
  });
}

function compressed<T>(G: Matrix<T>, B: Matrix<T>): Generated<T> {
  const left = qr(checkNoOverflow(G, "a generator")), right = qr(checkNoOverflow(B, "a generator"));
  const core = checkNoOverflow(times(left.R, right.R.transpose()), "a generator");
  const { P, S, Q } = truncated(core, log2Max(core) + Math.log2(G.field.unitRoundoff));
  return { G: times(left.Q, weighted(P, S)), B: times(right.Q, Q) };
}

/** Z · x */
function shiftedDown<T>(x: Matrix<T>): Matrix<T> {
  const y = Matrix.zeros(x.field, x.rows, 1);
  copyInto(y.block(1, 0), x.block(0, 0, x.rows - 1));
  return y;
}

function multiply<T>(x: Generated<T>, y: Generated<T>): Generated<T> {
  const X = expanded(x), Yt = (y === x ? X : expanded(y)).transpose(), last = X.cols - 1;
  const middle = subtractProduct(times(X, y.G), x.G, times(x.B.transpose(), y.G));
  const edge = shiftedDown(X.column(last));
  return compressed(
    grid([x.G, middle, map(edge, "neg", edge)]),
    grid([times(Yt, x.B), y.B, shiftedDown(Yt.column(last))]),
  );
}

function toeplitzAlgebra<T>(first: Matrix<T>): Algebra<T, Generated<T>> {
  const { field } = first, { one } = field, identity = { G: first, B: first };
  const combine = (...terms: (readonly [T, Generated<T>])[]): Generated<T> =>
    compressed(
      grid(terms.map(([alpha, { G }]) => scaled(G, alpha))),
      grid(terms.map(([, { B }]) => B)),
    );
  const log2Norm = (x: Generated<T>): number => log2Abs(field, norm(expanded(x), "one"));

  // Kressner and Luce eliminate in complex arithmetic. The eigenvalues of a Padé denominator lie
  // within a radian of the positive axis, so Schulz's iteration converges from a small multiple of I.
  function inverse(q: Generated<T>): Generated<T> {
    const bits = -Math.log2(field.unitRoundoff);
    let x = combine([powerOfTwo(field, -Math.ceil(log2Norm(q))), identity]);
    for (let step = 0, before = Infinity; step < bits + 8; step++) {
      const r = combine([one, identity], [field.neg(one), multiply(q, x)]), size = log2Norm(r);
      if (before < -2 && size > before - 1) return x;
      x = combine([one, x], [one, multiply(x, r)]);
      if (2 * size < -bits) return x;
      before = size;
    }
    throw new ConvergenceError(
      `The Padé denominator could not be inverted in ${field.name}: leave out method: "toeplitz"`,
    );
  }
  const solve = (q: Generated<T>, p: Generated<T>): Generated<T> => multiply(inverse(q), p);
  const accuracy = field.unitRoundoff;
  return {
    field,
    size: first.rows,
    accuracy,
    identity,
    combine,
    multiply,
    solve,
    inverse,
    log2Norm,
  };
}

/** Throws unless A is constant along its diagonals, but for rounding errors. */
export function checkToeplitz<T>(A: Matrix<T>): void {
  const { field, rows: n } = A, gaps = subtract(A.block(1, 1), A.block(0, 0, n - 1, n - 1));
  const overall = log2Max(A) + Math.log2(roundingNoise(field)),
    half = Math.log2(field.unitRoundoff) / 2;
  forNonzeros(gaps, (i, j, gap) => {
    // However large the other diagonals are, half the digits of this one, or of 1, must agree.
    const local = half + Math.max(0, log2Abs(field, A.get(i, j)));
    if (log2Abs(field, gap) <= Math.min(overall, local)) return;
    throw new RangeError(
      `For method: "toeplitz", A must be constant along its diagonals, but its entries ` +
        `(${i}, ${j}) and (${i + 1}, ${j + 1}) differ`,
    );
  });
}

/** exp(A) for a nonempty Toeplitz matrix. */
export function toeplitzExponential<T>(A: Matrix<T>): Matrix<T> {
  const { field, rows: n } = A;
  const first = Matrix.zeros(field, n, 1), row = A.row(0).transpose().clone();
  first.set(0, 0, field.one);
  row.set(0, 0, field.zero);
  const generated = { G: grid([A.column(0), first]), B: grid([first, row]) };
  return expanded(exponential(toeplitzAlgebra(first), generated));
}
