// The one big product of the Nyström method, in its own field, on one process or shared among
// several.
import {
  accumulateReflectors,
  BreakdownError,
  householderQr,
  OverflowError,
  svd,
} from "../../factor/mod.ts";
import { type AnyField, type Field, isFiniteIn, log2Abs, topExponent } from "../../field/mod.ts";
import {
  addProduct,
  allFinite,
  asOperator,
  checkFinite,
  excessOf,
  HIGHEST,
  isStored,
  log2Max,
  map,
  matmul,
  Matrix,
  maxAbs,
  mixedProduct,
  norm,
  type Operator,
  scratchCopy,
  shifted,
  SparseMatrix,
  sparseProduct,
  tabulate,
  withValues,
  withWorkspace,
} from "../../matrix/mod.ts";
import { ImplicitMatrix } from "../kernel_matrix.ts";
import { normCeiling, type Total } from "../norms.ts";

/** What `nystrom` approximates. An operator needs `to` if its product is to run in another field. */
export type Sampled<T> = Matrix<T> | (Operator<T> & { to?<U>(field: Field<U>): Operator<U> });

/** How a product is computed. */
export interface Precisions {
  readonly product: AnyField;
  readonly accumulate: AnyField;
  readonly scaling: boolean;
}

/** Is told what share of a long product is done. */
export type OnShare = (share: number) => void;

function converted(A: Sampled<unknown>, field: AnyField): Sampled<unknown> {
  if (A.field === field) return A;
  if (typeof A.to === "function") return A.to(field);
  throw new TypeError(
    `This operator multiplies in ${A.field.name} only: to run the product in ${field.name}, give ` +
      "it a method to(field) that returns the same operator there",
  );
}

/** A · X as a new matrix in the field of X, into which A is rounded on the way. */
function times<T>(A: Sampled<unknown>, X: Matrix<T>, onShare?: OnShare): Matrix<T> {
  if (isStored(A)) {
    const Y = Matrix.zeros(X.field, A.rows, X.cols);
    return A instanceof Matrix ? mixedProduct(Y, A, X, 1) : sparseProduct(Y, A, X, 1);
  }
  const own = converted(A, X.field) as Operator<T>;
  return own instanceof ImplicitMatrix ? own.apply(X, onShare) : asOperator(own, "A").apply(X);
}

function cure(A: Sampled<unknown>, field: AnyField): string {
  const scale = isStored(A) && field !== A.field ? "set scaling: true" : "scale A";
  return `${scale}, or use a field with a wider range`;
}

function overflow(A: Sampled<unknown>, field: AnyField, what: string): OverflowError {
  const end = field.largest === undefined ? "" : `, which ends at ${+field.largest.toPrecision(5)}`;
  return new OverflowError(`${what} overflowed in ${field.name}${end}: ${cure(A, field)}`);
}

/** Whether X has left its field's range, be it for Infinity or, as some formats do, for the end. */
function hasOverflowed<T>(X: Matrix<T>): boolean {
  const { field } = X, size = maxAbs(X);
  return !isFiniteIn(field, size) || field.toNumber(size) >= (field.largest ?? NaN);
}

/** A in the range of the product, and the exponent that takes the result back. */
function fitted<T>(A: Sampled<T>, plan: Precisions): [Sampled<unknown>, number] {
  const { product, accumulate, scaling } = plan;
  if (!isStored(A)) {
    if (!scaling) return [A, 0];
    throw new TypeError("scaling needs a dense or sparse A: scale an operator yourself");
  }
  if (product === A.field && !scaling) return [A, 0];
  const largest = checkFinite(A, "A");
  if (!scaling) {
    const top = Math.log2((product.largest ?? Infinity) * (1 + product.unitRoundoff / 2));
    if (log2Abs(A.field, largest) <= top) return [A, 0];
    throw overflow(
      A,
      product,
      `An entry of A, of size ${+A.field.toNumber(largest).toPrecision(3)},`,
    );
  }
  // With columns of length about 1, no partial sum exceeds the length of a row by much.
  const room = topExponent(accumulate) - 1 - Math.ceil(Math.log2(A.cols) / 2);
  const exponent = excessOf(A.field, largest, Math.min(HIGHEST, topExponent(product), room));
  const moved = (X: Matrix<T>): Matrix<unknown> => shifted(X, -exponent, product);
  return [A instanceof Matrix ? moved(A) : withValues(A, moved(A.values)), exponent];
}

/** A · X as the plan says, for columns of length about 1. The result is a new matrix in X's field. */
export function plannedSample<T>(
  A: Sampled<T>,
  X: Matrix<T>,
  plan: Precisions,
  onShare?: OnShare,
): Matrix<T> {
  const { field } = X, { product, accumulate } = plan, [left, exponent] = fitted(A, plan);
  const right = converted(converted(X, product), accumulate) as Matrix<unknown>;
  const Y = times(accumulate === product ? left : converted(left, product), right, onShare);
  if (hasOverflowed(Y)) {
    if (isStored(A)) checkFinite(A, "A");
    throw overflow(
      A,
      accumulate,
      isStored(A) ? "The product with A" : "A gave NaN, or its product",
    );
  }
  if (accumulate === field && exponent === 0) return Y as Matrix<T>;
  const result = exponent === 0 ? Y.to(field) : shifted(Y, exponent, field);
  if (allFinite(result)) return result;
  throw overflow(A, field, "The product with A");
}

/** Throws if underflow has taken over half the digits of every entry of Y = A · X, for a nonzero A. */
export function checkNoUnderflow<T>(A: Sampled<T>, Y: Matrix<T>, plan: Precisions): void {
  const { product, scaling } = plan, { smallestNormal = 0, unitRoundoff: u } = product;
  if (scaling || product === A.field) return;
  if (log2Max(Y) >= Math.log2(smallestNormal) + Math.log2(u) / 2) return;
  throw new BreakdownError(
    `The product with A underflowed in ${product.name}, whose normal numbers start at ` +
      `${smallestNormal.toPrecision(2)}: ${cure(A, product)}`,
  );
}

// The product on a square grid of workers, each of which needs only its block of A and two blocks of
// the sketch. Here they take turns.

/** The sample Y = A · X and the core B = Xᵀ · Y, or one worker's terms of them. */
export interface Products<T> {
  readonly Y: Matrix<T>;
  readonly B: Matrix<T>;
}

/** The first index and the length of part i, when n indices are dealt evenly to `parts`. */
export function partOf(n: number, parts: number, i: number): [start: number, length: number] {
  const start = Math.floor(i * n / parts);
  return [start, Math.floor((i + 1) * n / parts) - start];
}

/** The rows×cols block of A that starts at (i, j). */
export function blockOf<T>(
  A: Sampled<T>,
  i: number,
  j: number,
  rows: number,
  cols: number,
): Sampled<T> {
  if (A instanceof Matrix || A instanceof ImplicitMatrix) return A.block(i, j, rows, cols);
  if (!(A instanceof SparseMatrix)) {
    throw new TypeError("grid needs the blocks of A: give a dense, sparse or kernel matrix");
  }
  const entries: [number, number, T][] = [];
  for (let row = 0; row < rows; row++) {
    for (let p = A.starts[i + row]; p < A.starts[i + row + 1]; p++) {
      const col = A.columns[p] - j;
      if (col >= 0 && col < cols) entries.push([row, col, A.values.get(p, 0)]);
    }
  }
  return SparseMatrix.from(A.field, rows, cols, entries);
}

/** The work of worker (i, j): Yᵢⱼ = Aᵢⱼ · Xⱼ and Bᵢⱼ = Xᵢᵀ · Yᵢⱼ. */
function workerProducts<T>(
  Aij: Sampled<T>,
  Xi: Matrix<T>,
  Xj: Matrix<T>,
  plan: Precisions,
  onShare?: OnShare,
): Products<T> {
  const Y = plannedSample(Aij, Xj, plan, onShare);
  return { Y, B: addProduct(Matrix.zeros(Y.field, Xi.cols, Xj.cols), Xi.transpose(), Y) };
}

/** Y is summed along each row of the grid, and B over all of it, in the field of X. */
function gridProducts<T>(
  A: Sampled<T>,
  X: Matrix<T>,
  plan: Precisions & { readonly grid: number },
  onShare: OnShare,
): Products<T> {
  const { field, rows: n, cols: l } = X, { grid } = plan;
  if (grid === 1) return workerProducts(A, X, X, plan, onShare);
  const Y = Matrix.zeros(field, n, l), B = Matrix.zeros(field, l, l);
  for (let worker = 0; worker < grid * grid; worker++) {
    const [i, rows] = partOf(n, grid, Math.floor(worker / grid));
    const [j, cols] = partOf(n, grid, worker % grid);
    const own = workerProducts(
      blockOf(A, i, j, rows, cols),
      X.block(i, 0, rows),
      X.block(j, 0, cols),
      plan,
      (share) => onShare((worker + share) / grid ** 2),
    );
    map(Y.block(i, 0, rows), "add", own.Y);
    map(B, "add", own.B);
  }
  return { Y, B };
}

// The steps of the Nyström method that need every row of a tall matrix. All others work on any share
// of the rows, so that several processes can run the one method.

/** Those who hold A. Each passes its own rows of a tall matrix, and all get the same small results. */
export interface Team<T> {
  /** The order of A. */
  readonly order: number;
  /** The first of the rows that are held here, and their number. */
  readonly start: number;
  readonly count: number;
  /** All the rows of X. */
  whole(X: Matrix<T>): Matrix<T>;
  norm(X: Matrix<T>): T;
  maxAbs(X: Matrix<T>): T;
  /** Xᵀ · Y */
  inner(X: Matrix<T>, Y: Matrix<T>): Matrix<T>;
  /** The sum of every member's terms. It leaves the field of A alone. */
  readonly total: Total;
  /** A bound on ‖A‖₂ from its stored entries, or Infinity. One from `useful` up need not be computed. */
  ceiling(useful: number): number;
  /** Overwrites X with the Q of its QR factorization. */
  orthonormalize(X: Matrix<T>): void;
  /** It may overwrite F, and U may last only as long as F does. */
  svd(F: Matrix<T>): { readonly U: Matrix<T>; readonly S: Matrix<T> };
  /** Runs work on the own rows. If it throws for one member, it does for all. */
  together<R>(work: () => R): R;
  /** A · X, in the field of A. */
  times(X: Matrix<T>): Matrix<T>;
  /** A · X, as the plan says. */
  sample(X: Matrix<T>, plan: Precisions, onShare: OnShare): Matrix<T>;
  /** That, and the core. */
  products(X: Matrix<T>, plan: Precisions & { grid: number }, onShare: OnShare): Products<T>;
  /** The whole diagonal of A as a new column, if A can tell it. */
  diagonal(): Matrix<T> | undefined;
}

/** One process, which holds every row. */
export function alone<T>(A: Sampled<T>): Team<T> {
  return {
    ...{ order: A.rows, start: 0, count: A.rows, norm, maxAbs },
    whole: (X) => X,
    inner: (X, Y) => matmul(X.transpose(), Y),
    total: (terms) => terms,
    ceiling: (useful) => normCeiling(A, true, useful),
    orthonormalize: (X) =>
      withWorkspace(() => {
        const V = scratchCopy(X);
        accumulateReflectors(V, householderQr(V), X);
      }),
    svd: (F) => svd(F),
    together: (work) => work(),
    times: (X) => times(A, X),
    sample: (X, plan, onShare) => plannedSample(A, X, plan, onShare),
    products: (X, plan, onShare) => gridProducts(A, X, plan, onShare),
    diagonal: () =>
      A instanceof SparseMatrix
        ? tabulate(A.field, A.rows, 1, (i) => A.get(i, i))
        : A instanceof Matrix || A instanceof ImplicitMatrix
        ? A.diagonal().clone()
        : undefined,
  };
}

/** Products with A / 2^exponent, whose entries are about 1 at most. All are in the field of A. */
export interface Sample<T> {
  /** The sketch, with columns of length about 1. */
  readonly X: Matrix<T>;
  /** A · X, computed in the product's field. */
  readonly Y: Matrix<T>;
  /** Xᵀ · Y */
  readonly B: Matrix<T>;
  /** Gaussian probes that are independent of X, divided by 2^`probeExponent`. */
  readonly G: Matrix<T>;
  /** A · G, computed in the field of A. */
  readonly AG: Matrix<T>;
  readonly exponent: number;
  /** Those who hold the rows of the tall matrices. */
  readonly team: Team<T>;
}

/** F · Fᵀ is a Nyström approximation of A + shift · I. */
export interface Root<T> {
  /** (Y + shift · X) · W for some W. */
  readonly F: Matrix<T>;
  readonly shift: T;
  /** W · v */
  weights(v: Matrix<T>): Matrix<T>;
}
