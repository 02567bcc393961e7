// The Lanczos recurrence for many starting vectors at once: Algorithm 9.1 of Cortinovis, "Fast
// deterministic and randomized algorithms for low-rank approximation, matrix functions, and trace
// estimation".
import { type Band, overflowIn } from "../factor/mod.ts";
import { type Field, isFiniteIn, isZero, larger, ratio, topExponent } from "../field/mod.ts";
import {
  columnOf,
  columnsOf,
  copyInto,
  dot,
  fill,
  levelRows,
  longestRun,
  map,
  type Matrix,
  norm2,
  type Operator,
  scratchCopy,
  scratchZeros,
  shiftRows,
  valuesOf,
  withRoom,
  withWorkspace,
} from "../matrix/mod.ts";

/**
 * The recurrence of one vector: α is in `d`, and β in `e`, whose last entry leads to the next
 * vector.
 */
export interface Recurrence<T> extends Band<T> {
  /** The 2-norm of the starting vector. */
  readonly length: T;
  /** The largest coefficient so far, which is about ‖A‖₂. */
  scale: T;
  /** Whether the Krylov space is invariant, so that the band is complete. */
  ended: boolean;
}

/** The tridiagonal matrix of the first m iterations, as a copy. */
export function leading<T>({ d, e }: Band<T>, m: number): Band<T> {
  return { d: d.slice(0, m), e: e.slice(0, Math.min(m, d.length) - 1) };
}

/** Multiplies or divides each column of X by its own number. */
export function scaleColumns<T>(X: Matrix<T>, operation: "mul" | "div", by: T[]): Matrix<T> {
  return withWorkspace(() => map(X, operation, columnOf(X.field, by).transpose()));
}

/**
 * One three-term recurrence for each column of X. They share nothing but their products with A, and
 * are not reorthogonalized: without it the quadrature still converges, only later. It lives in the
 * workspace.
 */
export class Lanczos<T> {
  readonly recurrences: readonly Recurrence<T>[];
  /** The newest basis vector of each recurrence, or zeros where it has ended. */
  current: Matrix<T>;
  iterations = 0;
  #previous: Matrix<T>;
  readonly #A: Operator<T>;

  constructor(A: Operator<T>, X: Matrix<T>) {
    const { field } = X;
    this.#A = A;
    this.current = scratchCopy(X);
    this.#previous = scratchZeros(field, X.rows, X.cols);
    this.recurrences = columnNorms(this.current).map((length) => (
      { d: [], e: [], length, scale: field.zero, ended: isZero(field, length) }
    ));
    this.#normalize(this.recurrences.map(({ length }) => length));
  }

  get ended(): boolean {
    return this.recurrences.every(({ ended }) => ended);
  }

  /** Iterates until there have been m iterations, or every recurrence has ended. */
  advanceTo(m: number): void {
    while (this.iterations < m && !this.ended) withWorkspace(() => this.#iterate());
  }

  #iterate(): void {
    const V = this.current, U = this.#previous, { field } = V, W = this.#A.apply(V);
    const second = this.iterations === 1 && [columnDots(U, W), columnDots(U, V)];
    scaleColumns(U, "mul", this.recurrences.map(({ e }) => field.neg(e.at(-1) ?? field.zero)));
    map(U, "add", W);
    const alphas = columnDots(V, U);
    map(U, "sub", scaleColumns(copyInto(W, V), "mul", alphas));
    const betas = columnNorms(U), u = field.fromNumber(field.unitRoundoff);

    this.recurrences.forEach((each, j) => {
      if (each.ended) return;
      each.d.push(alphas[j]);
      each.e.push(betas[j]);
      each.scale = larger(field, each.scale, larger(field, field.abs(alphas[j]), betas[j]));
      each.ended = field.compare(betas[j], field.mul(u, each.scale)) <= 0;
      if (second) this.#checkSymmetry(each, second[0][j], second[1][j]);
    });
    [this.#previous, this.current] = [V, U];
    this.#normalize(betas);
    this.iterations++;
  }

  /**
   * Compares v₁ᵀ·A·v₂ with v₂ᵀ·A·v₁ = β₁ + α₁·v₁ᵀ·v₂, whose last term counts if β₁ is mere
   * rounding. The
   * margin is wide, since an operator may be inexact.
   */
  #checkSymmetry({ d, e, scale }: Recurrence<T>, mirrored: T, overlap: T): void {
    const { field } = this.current, own = field.fma(d[0], overlap, e[0]);
    if (!(ratio(field, field.sub(mirrored, own), scale) > field.unitRoundoff ** 0.25)) return;
    throw new RangeError(
      `A must be symmetric, but xᵀ·A·y is ${field.toNumber(mirrored)} and yᵀ·A·x is ` +
        `${field.toNumber(own)} for two unit vectors: check its apply`,
    );
  }

  #normalize(lengths: T[]): void {
    const V = this.current, { field } = V;
    if (!lengths.every((length) => isFiniteIn(field, length))) {
      throw overflowIn(field, "The Lanczos recurrence", this.iterations);
    }
    const divisors = this.recurrences.map(({ ended }, j) => {
      if (ended) fill(V.column(j), field.zero);
      return ended ? field.one : lengths[j];
    });
    scaleColumns(V, "div", divisors);
  }
}

// Its long sums are taken by pairs, so that they neither stagnate nor overflow in a narrow field.

const sumsPlainly = <T>(X: Matrix<T>): boolean =>
  X.rows === 0 || (X.rows <= longestRun(X) && withRoom(X.field) === X.field);

/** The column sums of a nonempty P, by pairs, as a column. P is overwritten. */
function pairwiseSums<T>(P: Matrix<T>): Matrix<T> {
  for (let n = P.rows; n > 1; n -= n >> 1) {
    const half = n >> 1;
    map(P.block(0, 0, half), "add", P.block(n - half, 0, half));
  }
  return P.row(0).transpose();
}

/** Scales each column by a power of two so that its squares sum safely. Returns the exponents. */
function levelColumns<T>(X: Matrix<T>): number[] {
  const room = Math.floor((topExponent(X.field) - Math.log2(X.rows)) / 2);
  return levelRows(X.transpose(), Math.min(0, room));
}

/** xⱼᵀ · yⱼ for each pair of columns. */
export function columnDots<T>(X: Matrix<T>, Y: Matrix<T>): T[] {
  if (sumsPlainly(X)) return columnsOf(X).map((x, j) => dot(x, Y.column(j)));
  return withWorkspace(() => {
    const P = scratchCopy(X), Q = scratchCopy(Y), ofX = levelColumns(P), ofY = levelColumns(Q);
    return valuesOf(shiftRows(pairwiseSums(map(P, "mul", Q)), ofX.map((e, j) => e + ofY[j])));
  });
}

/** The 2-norm of each column. */
export function columnNorms<T>(X: Matrix<T>): T[] {
  if (X.rows <= longestRun(X)) return columnsOf(X).map(norm2);
  return withWorkspace(() => {
    const { field } = X, P = scratchCopy(X), exponents = levelColumns(P);
    const roots = valuesOf(pairwiseSums(map(P, "mul", P))).map((sum) => field.sqrt(sum));
    return valuesOf(shiftRows(columnOf(field, roots), exponents));
  });
}

/** The sum of a list, by pairs. */
export function sumOf<T>(field: Field<T>, values: readonly T[]): T {
  if (values.length === 0) return field.zero;
  return withWorkspace(() => pairwiseSums(columnOf(field, values)).get(0, 0));
}
