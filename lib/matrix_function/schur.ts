// The real Schur form by Francis's double shift (Golub and Van Loan, "Matrix computations", section
// 7.5), and its square root and sign.
import {
  applyReflector,
  checkBounded,
  ConvergenceError,
  lu,
  makeReflector,
  shift,
} from "../factor/mod.ts";
import {
  type Givens,
  givens,
  hypot,
  isPositive,
  isZero,
  largestSize,
  precisionOf,
  ratio,
} from "../field/mod.ts";
import {
  copyInto,
  divide,
  entry,
  fill,
  Matrix,
  maxAbs,
  rotate,
  scaleByNorm,
  scaled,
  scratchZeros,
  setEntry,
  subtractProduct,
  tabulate,
  withWorkspace,
} from "../matrix/mod.ts";
import { times } from "./blocks.ts";

/** Every so many sweeps without a deflation, an unusual shift breaks a cycle. */
const UNUSUAL = 10;

/**
 * A = Q · H · Qᵀ, as H is reduced. Q is stored above H, so that one call turns the columns of both.
 */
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

  /**
   * Turns the plane of k and k + 1. The rows are zero before column `from`, and the columns from
   * row `to` on.
   */
  #turn(k: number, { c, s }: Givens<T>, from: number, to: number): void {
    const { H } = this,
      columns = this.#both.block(0, k, H.rows + to, 2),
      rows = H.block(k, from, 2);
    rotate(rows.row(0).transpose(), rows.row(1).transpose(), c, s);
    rotate(columns.column(0), columns.column(1), c, s);
  }

  /**
   * The direction of the first column of (H − σ₁I)(H − σ₂I), for the eigenvalues σ of [a, b; c, d].
   */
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

  /**
   * Chases a bulge down the rows from `first` to before `end`, of which there are at least three.
   */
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
interface SchurBlock<T> {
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

// The root and the sign are found one block after another, as in algorithms 5.5 and 6.7 of Higham,
// "Functions of matrices: theory and computation".

/** The X with P · X + X · Q = C, for blocks of order 1 or 2. It may overwrite C. */
function sylvester<T>(P: Matrix<T>, Q: Matrix<T>, C: Matrix<T>): Matrix<T> {
  const { field, rows: m, cols: n } = C, { zero } = field;
  if (m * n === 1) return divide(C, field.add(P.get(0, 0), Q.get(0, 0)));
  const place = (k: number): [number, number] => [k % m, Math.floor(k / m)];
  const K = tabulate(field, m * n, m * n, (row, col) => {
    const [i, j] = place(row), [k, l] = place(col);
    return field.add(j === l ? P.get(i, k) : zero, i === k ? Q.get(l, j) : zero);
  });
  const x = lu(K).solve(tabulate(field, m * n, 1, (k) => C.get(...place(k))));
  return tabulate(field, m, n, (i, j) => x.get(i + m * j, 0));
}

type Span = Pick<SchurBlock<unknown>, "at" | "size">;

const part = <T>(X: Matrix<T>, rows: Span, cols: Span): Matrix<T> =>
  X.block(rows.at, cols.at, rows.size, cols.size);

/** The rows that lie between two blocks. */
const between = (i: Span, j: Span): Span => ({ at: i.at + i.size, size: j.at - i.at - i.size });

/** Fills the blocks of F by columns, each from its diagonal up. */
function filled<T>(
  R: Matrix<T>,
  diagonal: (block: SchurBlock<T>) => Matrix<T>,
  above: (F: Matrix<T>, i: SchurBlock<T>, j: SchurBlock<T>) => Matrix<T>,
): Matrix<T> {
  const F = Matrix.zeros(R.field, R.rows, R.cols), blocks = blocksOf(R);
  blocks.forEach((j, count) => {
    copyInto(part(F, j, j), diagonal(j));
    for (const i of blocks.slice(0, count).reverse()) copyInto(part(F, i, j), above(F, i, j));
  });
  return F;
}

/** The principal root of a Schur form with no eigenvalue on the negative real axis or at 0. */
export function triangularRoot<T>(R: Matrix<T>): Matrix<T> {
  const { field } = R, half = (x: T): T => field.mul(field.fromNumber(0.5), x);
  function diagonal(block: SchurBlock<T>): Matrix<T> {
    const { real, imaginary } = block;
    const larger = field.sqrt(
      field.add(half(hypot(field, real, imaginary)), half(field.abs(real))),
    );
    // The real part of the eigenvalue's root, without cancellation.
    const alpha = isPositive(field, real) ? larger : half(field.div(imaginary, larger));
    const root = divide(part(R, block, block).clone(), field.add(alpha, alpha));
    fill(root.diagonal(), alpha);
    return root;
  }
  return filled(R, diagonal, (F, i, j) => {
    const k = between(i, j),
      C = subtractProduct(part(R, i, j).clone(), part(F, i, k), part(F, k, j));
    return sylvester(part(F, i, i), part(F, j, j), C);
  });
}

/** The sign of a Schur form with no eigenvalue on the imaginary axis. */
export function triangularSign<T>(R: Matrix<T>): Matrix<T> {
  const { field } = R, side = ({ real }: SchurBlock<T>): number => isPositive(field, real) ? 1 : -1;
  const diagonal = (j: SchurBlock<T>): Matrix<T> => scaled(Matrix.identity(field, j.size), side(j));
  return filled(R, diagonal, (F, i, j) => {
    // F² = I settles a block between equal signs, and F · R = R · F any other.
    const k = between(i, j);
    if (side(i) === side(j)) return scaled(times(part(F, i, k), part(F, k, j)), -side(i) / 2);
    const left = { at: i.at, size: j.at - i.at }, below = { at: k.at, size: k.size + j.size };
    const C = times(part(F, i, left), part(R, left, j));
    subtractProduct(C, part(R, i, below), part(F, below, j));
    return sylvester(part(R, i, i), scaled(part(R, j, j), -1), C);
  });
}
