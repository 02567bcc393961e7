// The real Schur form by Francis's double shift: Golub and Van Loan, "Matrix computations", section 7.5.
import { isZero, precisionOf, ratio } from "../../field/mod.ts";
import {
  applyReflector,
  checkBounded,
  ConvergenceError,
  makeReflector,
  scaleByNorm,
  shift,
} from "../../factor/mod.ts";
import {
  copyInto,
  entry,
  fill,
  type Givens,
  givens,
  largestSize,
  type Matrix,
  maxAbs,
  rotate,
  scratchZeros,
  setEntry,
  withWorkspace,
} from "../../matrix/mod.ts";

/** Every so many sweeps without a deflation, an unusual shift breaks a cycle. */
const UNUSUAL = 10;

/** A = Q · H · Qᵀ, as H is reduced. Q is stored above H, so that one call turns the columns of both. */
class Similarity<T> {
  readonly Q: Matrix<T>;
  readonly H: Matrix<T>;
  readonly #both: Matrix<T>;

  constructor(A: Matrix<T>) {
    const { field, rows: n } = A;
    this.#both = scratchZeros(field, 2 * n, n);
    this.Q = this.#both.block(0, 0, n);
    this.H = copyInto(this.#both.block(n, 0), A);
    fill(this.Q.diagonal(), field.one);
  }

  toHessenberg(): void {
    const { H } = this, { field, rows: n } = H;
    for (let k = 1; k < n - 1; k++) {
      const v = H.block(k, k - 1, n - k, 1), tau = makeReflector(v);
      applyReflector(v, tau, H.block(k, k));
      applyReflector(v, tau, this.#both.block(0, k).transpose());
      fill(v.block(1, 0), field.zero);
    }
  }

  /** Turns the plane of k and k + 1. The rows are zero before column `from`, and the columns from row `to` on. */
  #turn(k: number, { c, s }: Givens<T>, from: number, to: number): void {
    const { H } = this,
      columns = this.#both.block(0, k, H.rows + to, 2),
      rows = H.block(k, from, 2);
    rotate(rows.row(0).transpose(), rows.row(1).transpose(), c, s);
    rotate(columns.column(0), columns.column(1), c, s);
  }

  /** The direction of the first column of (H − σ₁I)(H − σ₂I), for the eigenvalues σ of [a, b; c, d]. */
  #firstColumn(k: number, [a, b, c, d]: T[]): T[] {
    const { H } = this, { field } = H, h = (i: number, j: number): T => entry(H, k + i, k + j);
    const lessA = field.sub(h(0, 0), a), size = largestSize(field, [lessA, c, h(1, 0)]);
    const [p, q, r] = [lessA, c, h(1, 0)].map((x) => field.div(x, size));
    return [
      field.fma(p, field.sub(h(0, 0), d), field.sub(field.mul(r, h(0, 1)), field.mul(q, b))),
      field.mul(r, field.add(lessA, field.sub(h(1, 1), d))),
      field.mul(r, h(2, 1)),
    ];
  }

  /** Chases a bulge down the rows from `first` to before `end`, of which there are at least three. */
  sweep(first: number, end: number, unusual: boolean): void {
    const { H } = this, { field } = H, [a, b, c, d] = blockAt(H, end - 2);
    const off = field.add(d, field.abs(c));
    const start = this.#firstColumn(first, unusual ? [off, field.neg(c), c, off] : [a, b, c, d]);
    for (let k = first; k < end - 1; k++) {
      const x = start.slice(0, end - k).map((x, i) => k === first ? x : entry(H, k + i, k - 1));
      for (let i = x.length - 1; i > 0; i--) {
        const rotation = givens(field, x[i - 1], x[i]);
        x[i - 1] = rotation.r;
        this.#turn(k + i - 1, rotation, Math.max(first, k - 1), Math.min(end, k + 4));
        if (k > first) setEntry(H, k + i, k - 1, field.zero);
      }
    }
  }

  /** Gives the 2×2 block at k an equal diagonal, and splits it if its eigenvalues are real. */
  standardize(k: number): void {
    const { H } = this, { field } = H, [a, b, c, d] = blockAt(H, k);
    const twice = givens(field, field.add(b, c), field.sub(d, a));
    this.#turn(k, givens(field, field.add(field.one, twice.c), twice.s), k, k + 2);
    const [mean, above, below] = blockAt(H, k);
    setEntry(H, k + 1, k + 1, mean);
    if (field.compare(above, field.zero) * field.compare(below, field.zero) < 0) return;
    const [x, y] = [above, below].map((x) => field.sqrt(field.abs(x)));
    this.#turn(k, givens(field, x, y), k, k + 2);
    setEntry(H, k + 1, k, field.zero);
  }
}

/** The 2×2 block at (k, k), by rows. */
function blockAt<T>(H: Matrix<T>, k: number): T[] {
  return [entry(H, k, k), entry(H, k, k + 1), entry(H, k + 1, k), entry(H, k + 1, k + 1)];
}

/**
 * A = Q · R · Qᵀ for a finite square A, with Q orthogonal. R is upper triangular, but for a block
 * [a, b; c, a] with b · c < 0 for each pair of eigenvalues a ± √(b · c).
 */
export function schur<T>(A: Matrix<T>): { Q: Matrix<T>; R: Matrix<T> } {
  const { field, rows: n } = A, maxSweeps = 6 * UNUSUAL + 2 * precisionOf(field);
  return withWorkspace(() => {
    const similarity = new Similarity(A), { Q, H } = similarity;
    const exponent = scaleByNorm(H), size = maxAbs(H);
    similarity.toHessenberg();
    for (let end = n, sweeps = 0; end > 1;) {
      let first = end - 1;
      while (first > 0 && ratio(field, entry(H, first, first - 1), size) > field.unitRoundoff) {
        first--;
      }
      if (first > 0) setEntry(H, first, first - 1, field.zero);
      if (end - first === 2) similarity.standardize(first);
      if (end - first <= 2) [end, sweeps] = [first, 0];
      else if (++sweeps <= maxSweeps) similarity.sweep(first, end, sweeps % UNUSUAL === 0);
      else {
        throw new ConvergenceError(
          `The Schur form did not converge in ${field.name}: use a field with more precision`,
          maxSweeps,
        );
      }
    }
    return { Q: Q.clone(), R: shift(checkBounded(H), exponent, "The Schur form").clone() };
  });
}

/** A block on the diagonal of such an R, with the eigenvalues `real` ± i · `imaginary`. */
export interface SchurBlock<T> {
  readonly at: number;
  readonly size: number;
  readonly real: T;
  readonly imaginary: T;
}

export function blocksOf<T>(R: Matrix<T>): SchurBlock<T>[] {
  const { field, rows: n } = R, blocks: SchurBlock<T>[] = [];
  const root = (i: number, j: number): T => field.sqrt(field.abs(entry(R, i, j)));
  for (let at = 0, size; at < n; at += size) {
    size = at + 1 < n && !isZero(field, entry(R, at + 1, at)) ? 2 : 1;
    const imaginary = size === 2 ? field.mul(root(at, at + 1), root(at + 1, at)) : field.zero;
    blocks.push({ at, size, real: entry(R, at, at), imaginary });
  }
  return blocks;
}
