// Elimination at diagonal pivots, which keeps only the factors and the diagonal of the residual,
// and so reads k columns and rows of the matrix: Algorithm 1 of Massei, "Some algorithms for
// maximum volume and cross approximation of symmetric semidefinite matrices".
import { NotPositiveDefiniteError } from "../../factor/mod.ts";
import { exponentBelow, type Field, isPositive, larger, log2Abs, ratio } from "../../field/mod.ts";
import {
  argmax,
  asymmetry,
  copyInto,
  divide,
  largestEntry,
  type Located,
  map,
  Matrix,
  maxAbs,
  rowsAt,
  scratch,
  scratchCopy,
  shiftAll,
  subtractProduct,
  tabulate,
  withWorkspace,
} from "../../matrix/mod.ts";
import type { CrossFactors, Entries } from "./elimination.ts";
import { noiseOf } from "./search.ts";

/** What an elimination reads of its matrix. */
type Lines<T> = Pick<
  Entries<T>,
  "field" | "rows" | "cols" | "name" | "readColumn" | "readRow" | "readDiagonal"
>;

/** The advice for a matrix that is not in the class of its method. */
export const USE_GENERAL = 'use a method for any matrix, such as "early-stop" or "aca"';

/** A square matrix over 2^exponent, such that its diagonal is at most about 1. It lives in the workspace. */
export class DiagonalSource<T> {
  readonly field: Field<T>;
  readonly n: number;
  readonly diagonal: Matrix<T>;
  readonly exponent: number;
  readonly largest: T;

  /** It is taken to be semidefinite if it is `symmetric`, and otherwise to be diagonally dominant. */
  constructor(readonly entries: Lines<T>, readonly symmetric: boolean) {
    ({ field: this.field, rows: this.n } = entries);
    this.diagonal = entries.readDiagonal(scratch(this.field, this.n, 1));
    this.exponent = exponentBelow(this.field, maxAbs(this.diagonal));
    this.largest = maxAbs(this.scaled(this.diagonal));
  }

  /** Brings entries of the matrix to this scale, in place. */
  scaled(X: Matrix<T>): Matrix<T> {
    return shiftAll(X, -this.exponent);
  }

  /** Whether a diagonal entry of a residual is more than rounding errors. */
  isPivot(x: T): boolean {
    const { field } = this;
    return ratio(field, x, this.largest) > noiseOf(this.entries) &&
      (!this.symmetric || isPositive(field, x));
  }

  /** Throws if an entry of a residual has an excess that its class of matrices rules out. */
  checkExcess({ i, j, value }: Located<T>, step: number): void {
    const { field, entries: { name } } = this;
    const slack = Math.min(4 * Math.sqrt(field.unitRoundoff), 1 / 2);
    if (field.compare(value, field.zero) <= 0 || ratio(field, value, this.largest) <= slack) return;
    const found =
      `in ${field.name}, as entry (${i}, ${j}) shows after ${step} steps: ${USE_GENERAL}`;
    throw this.symmetric
      ? new NotPositiveDefiniteError(`${name} is not positive semidefinite ${found}`, step)
      : new RangeError(`${name} is not diagonally dominant ${found}`);
  }
}

/** Room for the columns of a cross and its transposed rows, which in a symmetric one are the same. */
interface Copies<T> {
  readonly C: Matrix<T>;
  readonly Rt: Matrix<T>;
}

/** Room for `most` of each. It is outside the workspace, so that a result can keep it. */
export function copiesFor<T>({ field, n, symmetric }: DiagonalSource<T>, most: number): Copies<T> {
  const room = (): Matrix<T> => Matrix.zeros(field, n, Math.min(most, n)), C = room();
  return { C, Rt: symmetric ? C : room() };
}

/** Up to `most` steps. It lives in the workspace. */
export class DiagonalElimination<T> implements CrossFactors<T> {
  readonly rows: number[] = [];
  readonly cols = this.rows;
  /** Of the residual. */
  readonly diagonal: Matrix<T>;
  /** log₂ of the volume. */
  volume = 0;
  readonly #L: Matrix<T>;
  readonly #Ut: Matrix<T>;

  /** `copies` are given the columns and the rows as they are read. */
  constructor(readonly source: DiagonalSource<T>, most: number, readonly copies?: Copies<T>) {
    const { field, n, symmetric } = source;
    this.diagonal = scratchCopy(source.diagonal);
    this.#L = scratch(field, n, most);
    this.#Ut = symmetric ? this.#L : scratch(field, n, most);
    this.#checkSigns();
  }

  get left(): Matrix<T> {
    return this.#L.block(0, 0, this.source.n, this.rows.length);
  }

  get right(): Matrix<T> {
    return this.#Ut.block(0, 0, this.source.n, this.rows.length);
  }

  /** The place of the largest diagonal entry, unless only rounding errors are left. */
  nextPivot(): number | undefined {
    const { i, value } = largestEntry(this.diagonal);
    return this.source.isPivot(value) ? i : undefined;
  }

  step(j: number): void {
    const { source, diagonal, copies } = this, { field, entries, symmetric } = source;
    const k = this.rows.length, pivot = diagonal.get(j, 0);
    const x = entries.readColumn(this.#L.column(k), j), y = this.#Ut.column(k);
    if (copies) copyInto(copies.C.column(k), x);
    this.residualColumn(x, j);
    if (!symmetric) {
      entries.readRow(y, j);
      if (copies) copyInto(copies.Rt.column(k), y);
      subtractProduct(source.scaled(y), this.right, this.left.row(j).transpose());
      y.set(j, 0, pivot);
    }
    x.set(j, 0, pivot);
    divide(x, symmetric ? field.sqrt(pivot) : pivot);
    withWorkspace(() => map(diagonal, "sub", map(scratchCopy(x), "mul", y)));
    this.rows.push(j);
    for (const i of this.rows) diagonal.set(i, 0, field.zero);
    this.volume += log2Abs(field, pivot);
    this.#checkSigns();
  }

  /** Turns column j of the matrix into that of the residual, whose largest entry is on its diagonal. */
  residualColumn(x: Matrix<T>, j: number): Matrix<T> {
    const { source, rows } = this, { field } = source;
    subtractProduct(source.scaled(x), this.left, this.right.row(j).transpose());
    const { i, value } = largestEntry(x),
      excess = field.sub(field.abs(value), maxAbs(this.diagonal));
    source.checkExcess({ i, j, value: excess }, rows.length);
    for (const done of rows) x.set(done, 0, field.zero);
    return x;
  }

  #checkSigns(): void {
    const { source, diagonal } = this;
    if (!source.symmetric) return;
    const { i, value } = withWorkspace(() =>
      largestEntry(map(map(scratchCopy(diagonal), "abs", diagonal), "sub", diagonal))
    );
    source.checkExcess({ i, j: i, value }, this.rows.length);
  }
}

/** Eliminates the given indices, largest pivot first. It stops short at one that is not positive. */
export function givenDiagonal<T>(
  source: DiagonalSource<T>,
  indices: readonly number[],
  copies?: Copies<T>,
): DiagonalElimination<T> {
  const { field } = source, run = new DiagonalElimination(source, indices.length, copies);
  const pivot = (j: number): T => run.diagonal.get(j, 0);
  while (run.rows.length < indices.length) {
    const j = indices.reduce((best, j) => field.compare(pivot(j), pivot(best)) > 0 ? j : best);
    const left = ratio(field, pivot(j), source.diagonal.get(j, 0));
    if (!isPositive(field, pivot(j)) || left <= field.unitRoundoff) break;
    run.step(j);
  }
  return run;
}

/** Up to k greedy steps. With a `denominator`, the pivots have the largest quotients (Algorithm 2). */
export function adaptiveDiagonal<T>(
  source: DiagonalSource<T>,
  k: number,
  copies: Copies<T>,
  denominator?: DiagonalSource<T>,
): DiagonalElimination<T> {
  const most = Math.min(k, source.n), run = new DiagonalElimination(source, most, copies);
  const below = denominator && new DiagonalElimination(denominator, most);
  while (run.rows.length < most) {
    const j = below ? largestQuotient(run, below) : run.nextPivot();
    if (j === undefined) break;
    run.step(j);
    below?.step(j);
  }
  return run;
}

/** The error for a denominator with a pivot that is not positive. */
export function singularDenominator(fieldName: string): NotPositiveDefiniteError {
  return new NotPositiveDefiniteError(
    `denominator must be positive definite, but in ${fieldName} it has a pivot that is not: ` +
      "add a multiple of the identity to it",
  );
}

function largestQuotient<T>(
  top: DiagonalElimination<T>,
  bottom: DiagonalElimination<T>,
): number | undefined {
  const { field } = top.source;
  if (top.nextPivot() === undefined) return undefined;
  return withWorkspace(() => {
    const quotients = map(scratchCopy(top.diagonal), "div", bottom.diagonal);
    for (const j of top.rows) quotients.set(j, 0, field.zero);
    const isPivot = (j: number): boolean => top.source.isPivot(top.diagonal.get(j, 0));
    function largest(): number {
      const j = argmax(quotients);
      if (isPositive(field, bottom.diagonal.get(j, 0)) || top.rows.includes(j)) return j;
      throw singularDenominator(field.name);
    }
    const first = largest();
    if (isPivot(first)) return first;
    // Rounding errors over a small denominator have won. They all go at once, to stay in O(n).
    for (let j = 0; j < quotients.rows; j++) if (!isPivot(j)) quotients.set(j, 0, field.zero);
    const second = largest();
    return isPivot(second) ? second : top.nextPivot();
  });
}

// The diagonal of a residual gives its norm only if the matrix is in the class of the method. To prove
// that would take every entry, so O(n) more of them are looked at.

/** The share of a turn that keeps furthest from any short period of the indices: (√5 − 1)/2. */
const GOLDEN = 0.6180339887498949;

function notSymmetric(name: string, i: number, j: number): RangeError {
  return new RangeError(
    `${name} must be symmetric, but its entries (${i}, ${j}) and (${j}, ${i}) differ: ${USE_GENERAL}`,
  );
}

/** Whether a gap between mirror images is only a rounding error beside an entry of that `size`. */
const isNoise = <T>(A: Entries<T>, gap: T, size: T): boolean =>
  ratio(A.field, gap, size) <= 2 * noiseOf(A);

/** The column in which most is left, since the diagonal alone would take [0 1; 1 0] for zero. */
function nextColumn<T>(A: Entries<T>, run: DiagonalElimination<T>): T {
  let j = argmax(run.diagonal);
  while (run.rows.includes(j)) j = (j + 1) % A.rows;
  return maxAbs(run.residualColumn(A.readColumn(scratch(A.field, A.rows, 1), j), j));
}

/** The entries (i, i + offset mod n), which meet every row and every column, and their mirror images. */
function stripe<T>(A: Entries<T>, run: DiagonalElimination<T>, offset: number): T {
  const { field, rows: n } = A, { source, left, right } = run;
  const across = (i: number): number => (i + offset) % n;
  const read = (get: (i: number) => T): Matrix<T> =>
    source.scaled(scratchCopy(tabulate(field, n, 1, get)));
  const x = read((i) => A.get(i, across(i)));
  if (source.symmetric && !A.stored) {
    const { i, value } = largestEntry(map(read((i) => A.get(across(i), i)), "sub", x));
    if (!isNoise(A, value, source.largest)) throw notSymmetric(A.name, i, across(i));
  }
  for (const [top, count] of [[0, n - offset], [n - offset, offset]]) {
    for (let k = 0; k < left.cols; k++) {
      withWorkspace(() => {
        const terms = scratchCopy(left.block(top, k, count, 1));
        map(
          x.block(top, 0, count),
          "sub",
          map(terms, "mul", right.block(across(top), k, count, 1)),
        );
      });
    }
  }
  const { i, value } = largestEntry(x), excess = field.sub(field.abs(value), maxAbs(run.diagonal));
  source.checkExcess({ i, j: across(i), value: excess }, left.cols);
  return field.abs(value);
}

/**
 * Throws if it finds that A is not in the class that `run` took it to be in. C holds the columns that
 * were chosen. Returns the largest entry that it saw in the residual.
 */
export function spotCheck<T>(A: Entries<T>, run: DiagonalElimination<T>, C: Matrix<T>): T {
  const { field, rows: n } = A, { rows } = run;
  if (A.semidefinite) return field.zero;
  if (run.source.symmetric && !A.stored) {
    const pivots = rowsAt(C, rows), largest = maxAbs(pivots);
    const found = asymmetry(pivots, (gap) => isNoise(A, gap, largest));
    if (found) throw notSymmetric(A.name, rows[found.i], rows[found.j]);
  }
  if (rows.length === n) return field.zero;
  return withWorkspace(() =>
    [1, Math.floor(GOLDEN * n)].reduce(
      (most, offset) => larger(field, most, stripe(A, run, offset)),
      nextColumn(A, run),
    )
  );
}
