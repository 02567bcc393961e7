// What `eigh` and `svd` share: their options, the reduction to a condensed form (tridiagonal or
// bidiagonal), and the QR iteration on that form.

import {
  type AnyField,
  type Field,
  larger,
  largestSize,
  precisionOf,
  smaller,
} from "../../field/mod.ts";
import {
  addProduct,
  checkOptions,
  copyInto,
  type Matrix,
  scale,
  scratchZeros,
  setEntry,
  subtractProduct,
  withWorkspace,
} from "../../matrix/mod.ts";
import { ConvergenceError } from "../errors.ts";
import { makeReflector } from "../qr/householder.ts";

/** The options of {@linkcode svd} and {@linkcode eigh}. */
export interface SpectrumOptions {
  /** With `false`, only the values are computed, which is faster. The default is true. */
  readonly vectors?: boolean;
}

/** Checks the options of the function `name`, and says whether they ask for vectors. */
export function wantsVectors(options: SpectrumOptions, name: string): boolean {
  checkOptions(options, ["vectors"], name);
  const { vectors = true } = options;
  if (typeof vectors === "boolean") return vectors;
  throw new TypeError(`vectors must be true or false, but it is ${JSON.stringify(vectors)}`);
}

/** Throws if the field is exact: the values of `name` are irrational, and no iteration would end. */
export function checkRounds(field: AnyField, name: string): void {
  if (field.unitRoundoff > 0) return;
  throw new TypeError(
    `${name} iterates to the precision of its field, but ${field.name} is exact: ` +
      "convert the matrix with .to(field) to one that rounds, such as bigNumber({ digits })",
  );
}

// One step of the blocked two-sided reductions of Dongarra, Hammarling and Sorensen, "Block reduction
// of matrices to condensed forms for eigenvalue computations".

/** Steps whose updates are gathered into one product. */
export const REDUCTION_PANEL = 32;

const addTransposedProduct = <T>(y: Matrix<T>, A: Matrix<T>, x: Matrix<T>): Matrix<T> =>
  addProduct(y, A.transpose(), x);

/** The matrix A − L · Rᵀ, with its update put off. Unused columns of L and R hold zeros. */
interface Deferred<T> {
  readonly A: Matrix<T>;
  readonly L: Matrix<T>;
  readonly R: Matrix<T>;
}

/** A with room for `terms` updates of rank one. */
export function deferred<T>(A: Matrix<T>, terms: number): Deferred<T> {
  return { A, L: scratchZeros(A.field, A.rows, terms), R: scratchZeros(A.field, A.cols, terms) };
}

/** Applies the first `terms` updates to column j, from row i down, and returns that part. */
export function updatedColumn<T>(
  { A, L, R }: Deferred<T>,
  terms: number,
  i: number,
  j: number,
): Matrix<T> {
  const rows = A.rows - i;
  return subtractProduct(
    A.block(i, j, rows, 1),
    L.block(i, 0, rows, terms),
    R.block(j, 0, 1, terms).transpose(),
  );
}

/**
 * Clears an updated column j below row i by a reflector, which it stores there, and returns its τ.
 * Its effect on the later columns becomes update number `terms`: v in L, and τ · Aᵀ · v in R.
 */
export function reflectColumn<T>(
  { A, L, R }: Deferred<T>,
  terms: number,
  i: number,
  j: number,
  product: typeof addProduct<T> = addTransposedProduct,
): T {
  const { field } = A, rows = A.rows - i, cols = A.cols - j - 1;
  const column = A.block(i, j, rows, 1), v = copyInto(L.block(i, terms, rows, 1), column);
  const tau = makeReflector(v);
  copyInto(column, v);
  setEntry(v, 0, 0, field.one);
  withWorkspace(() => {
    const y = product(R.block(j + 1, terms, cols, 1), A.block(i, j + 1), v);
    const inner = addProduct(
      scratchZeros(field, terms, 1),
      L.block(i, 0, rows, terms).transpose(),
      v,
    );
    scale(subtractProduct(y, R.block(j + 1, 0, cols, terms), inner), tau);
  });
  return tau;
}

// What the implicit QR iterations on tridiagonal and on bidiagonal matrices share: where to split,
// which way to sweep, and when to give up.

/** A tridiagonal or upper bidiagonal matrix. */
export interface Band<T> {
  /** The diagonal. */
  readonly d: T[];
  /** The entries beside it: e[i] joins d[i] and d[i + 1]. */
  readonly e: T[];
}

/** A band with the vectors that follow the rotations of its rows and of its columns. */
export interface BandWithVectors<T> extends Band<T> {
  readonly left: readonly Matrix<T>[];
  readonly right: readonly Matrix<T>[];
}

/** One QR step, which shrinks the last e. It may take any entry up to `floor` for zero. */
type Sweep<T> = (field: Field<T>, problem: BandWithVectors<T>, floor: T) => void;

/** The error for an iteration that has used up its steps. */
export function notConverged(field: AnyField, what: string, steps: number): ConvergenceError {
  return new ConvergenceError(
    `${what} did not converge within ${steps} steps in ${field.name}: ` +
      "use a field with more precision, or one that rounds to nearest",
  );
}

/** Sweeps rows `first` to `last`. Read backwards, a band is the transpose of one of its own kind. */
function sweepPart<T>(
  { d, e, left, right }: BandWithVectors<T>,
  first: number,
  last: number,
  backwards: boolean,
  sweep: (part: BandWithVectors<T>) => void,
): void {
  const turned = <X>(list: X[]): X[] => backwards ? list.reverse() : list;
  const part = {
    d: turned(d.slice(first, last + 1)),
    e: turned(e.slice(first, last)),
    left: turned((backwards ? right : left).slice(first, last + 1)),
    right: turned((backwards ? left : right).slice(first, last + 1)),
  };
  sweep(part);
  turned(part.d).forEach((x, i) => d[first + i] = x);
  turned(part.e).forEach((x, i) => e[first + i] = x);
}

/**
 * An entry is dropped when it is small beside its neighbours. Underflow or directed rounding can keep
 * it from getting there, so each run of this many sweeps without a split allows 2u · ‖band‖ more.
 * That is less than the rounding errors of those sweeps.
 */
const SWEEPS_PER_RELAXATION = 8;

/**
 * In a band of entries this small the bulge would underflow, and lose the shift. They are also
 * negligible, since the whole problem has been scaled to a norm of about 1 or more.
 */
function tooSmall<T>(field: Field<T>): T {
  const { unitRoundoff: u, smallestNormal = 0 } = field;
  return field.fromNumber(Math.min(u, smallestNormal / u / u));
}

/** Sweeps until the band is diagonal. */
export function iterate<T>(field: Field<T>, problem: BandWithVectors<T>, sweep: Sweep<T>): void {
  const { d, e } = problem, u = field.fromNumber(field.unitRoundoff), cap = 30 + precisionOf(field);
  const roundoff = larger(field, field.mul(u, largestSize(field, [...d, ...e])), tooSmall(field));
  const underflow = smaller(field, field.fromNumber(field.smallestNormal ?? 0), roundoff);
  let floor = underflow;

  function splitsAt(i: number): boolean {
    const size = field.abs(e[i]), beside = field.add(field.abs(d[i]), field.abs(d[i + 1]));
    if (field.compare(size, floor) <= 0 || field.compare(size, field.mul(u, beside)) <= 0) {
      e[i] = field.zero;
      return true;
    }
    return false;
  }

  let top = d.length, bottom = top, backwards = false, sweeps = 0;
  for (let last = d.length - 1; last > 0;) {
    let first = last;
    while (first > 0 && !splitsAt(first - 1)) first--;
    if (first === last) {
      last--;
      continue;
    }
    // A graded block converges at its small end. The parts of a block keep its direction.
    if (last < top) backwards = field.compare(field.abs(d[first]), field.abs(d[last])) < 0;
    if (first !== top || last !== bottom) {
      [top, bottom, sweeps, floor] = [first, last, 0, underflow];
    }
    if (++sweeps > cap) throw notConverged(field, "The QR iteration", cap);
    if (sweeps % SWEEPS_PER_RELAXATION === 0) {
      floor = field.add(floor, field.add(roundoff, roundoff));
    }
    sweepPart(problem, first, last, backwards, (part) => sweep(field, part, floor));
  }
}
