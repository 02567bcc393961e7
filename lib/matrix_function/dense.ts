// The function of a dense matrix: picks the method that suits its symmetry, zeros and grading. The
// structured methods use it on their small blocks.
import {
  checkNoOverflow,
  ConvergenceError,
  inverse,
  overflowIn,
  placesIn,
  roundingLevel,
  SingularMatrixError,
  substitute,
} from "../factor/mod.ts";
import {
  DomainError,
  evaluator,
  type FunctionName,
  inDomain,
  isPositive,
  isZero,
  log2Abs,
  ratio,
  roundingNoise,
  type ScalarFunction,
  topExponent,
} from "../field/mod.ts";
import {
  asymmetry,
  changedCopy,
  checkSymmetric,
  columnsAt,
  copyInto,
  forNonzeros,
  isGraded,
  largestEntry,
  lineSizes,
  log2Max,
  log2Norm,
  map,
  Matrix,
  maxAbs,
  norm,
  roughAsymmetry,
  rowsAt,
  scratchCopy,
  shiftedCopy,
  SparseMatrix,
  type Stored,
  subtractProduct,
  tabulate,
} from "../matrix/mod.ts";
import { RoundingStream } from "../random/rounding_stream.ts";
import {
  type Algebra,
  byArithmetic,
  denseAlgebra,
  logarithm,
  requirementOf,
  stiffExponential,
} from "./algebra.ts";
import { withBalancing } from "./balance.ts";
import { times } from "./blocks.ts";
import { blocksOf, schur, triangularRoot, triangularSign } from "./schur.ts";
import { spectralDiagonal, spectralFunction, spectralValues } from "./spectral.ts";

/** A function, ready for matrices that are all symmetric or all general. */
export interface DenseFunction<T> {
  /** Absent for a user's function. */
  readonly name?: FunctionName;
  readonly symmetric: boolean;
  /** The same with no regard to zeros and grading, which mean nothing in a projection. */
  readonly plain?: DenseFunction<T>;
  of(A: Matrix<T>): Matrix<T>;
  diagonal(A: Matrix<T>): Matrix<T>;
  /** A column whose sum is the trace. */
  traceTerms(A: Matrix<T>): Matrix<T>;
}

/** The function that `of` computes, for general matrices. */
export function generalFunction<T>(
  of: (A: Matrix<T>) => Matrix<T>,
  name?: FunctionName,
): DenseFunction<T> {
  const diagonal = (A: Matrix<T>): Matrix<T> => of(A).diagonal().clone();
  return { name, symmetric: false, of, diagonal, traceTerms: diagonal };
}

function plainFunction<T>(f: ScalarFunction<T>, symmetric: boolean): DenseFunction<T> {
  if (f === "inverse") return { ...generalFunction<T>((A) => inverse(A), f), symmetric };
  const name = typeof f === "string" ? f : undefined;
  if (name && !symmetric) {
    return generalFunction((A) => stableFunction(A, name), name);
  }
  return {
    name,
    symmetric,
    of: (A) => spectralFunction(A, f),
    diagonal: (A) => spectralDiagonal(A, f),
    traceTerms: (A) => spectralValues(A, f),
  };
}

const isStiff = <T>(A: Matrix<T>, f: FunctionName): boolean =>
  f === "exp" && isGraded(A.field, lineSizes(A));

/**
 * f of a general A by `of`, unless it is triangular. Small diagonal blocks are made by themselves.
 */
function withBlocks<T>(
  A: Matrix<T>,
  ofUpper: (R: Matrix<T>) => Matrix<T>,
  of: (D: Matrix<T>) => Matrix<T>,
  whole = of,
): Matrix<T> {
  const blocks = diagonalBlocks(A);
  if (A.rows > 0 && blocks.length === A.rows) return byBlocks(A, blocks, ofUpper);
  if (!hasSmallBlocks(A, blocks)) return of(A);
  return byBlocks(A, blocks, whole, (D) => D.rows === 1 ? ofUpper(D) : of(D));
}

/**
 * f of a general A by the products and inverses of `algebraOf` its order, with no check of the
 * result.
 */
export function arithmeticFunction<T>(
  A: Matrix<T>,
  f: FunctionName,
  algebraOf: (n: number) => Algebra<T, Matrix<T>>,
): Matrix<T> {
  const of = (D: Matrix<T>): Matrix<T> =>
    isStiff(D, f) ? stiffExponential(D, false) : byArithmetic(algebraOf(D.rows), D, f);
  function ofUpper(R: Matrix<T>): Matrix<T> {
    if (f === "exp" || f === "log") return upperFunction(R, f);
    const F = of(R);
    copyInto(F.diagonal(), triangularDiagonal(R, f));
    return F;
  }
  return withBlocks(A, ofUpper, of, f === "exp" ? (R) => stiffExponential(R, false) : of);
}

function structuredFunction<T>(f: FunctionName, plain: DenseFunction<T>): DenseFunction<T> {
  const stiff = (R: Matrix<T>): Matrix<T> =>
    stableFunction(R, "exp", () => stiffExponential(R, false));
  const asGiven = (D: Matrix<T>): Matrix<T> => isStiff(D, f) ? stiff(D) : plain.of(D);
  // `inverse` scales rows and columns by itself.
  const other = (D: Matrix<T>): Matrix<T> =>
    f === "inverse" ? plain.of(D) : withBalancing(D, asGiven);
  const of = (A: Matrix<T>): Matrix<T> =>
    withBlocks(A, (R) => upperFunction(R, f), other, f === "exp" ? stiff : other);
  const diagonal = (A: Matrix<T>): Matrix<T> =>
    isTriangular(A) ? triangularDiagonal(A, f) : of(A).diagonal().clone();
  return { ...plain, plain, of, diagonal, traceTerms: diagonal };
}

/**
 * Gives each small block of a symmetric matrix eigenvalues of its own, which the large ones would
 * swamp.
 */
function separatedFunction<T>(plain: DenseFunction<T>): DenseFunction<T> {
  const zeros = (R: Matrix<T>): Matrix<T> => Matrix.zeros(R.field, R.rows, R.cols);
  const run = (part: "of" | "diagonal" | "traceTerms") => (A: Matrix<T>): Matrix<T> => {
    const blocks = diagonalBlocks(A);
    if (!hasSmallBlocks(A, blocks)) return plain[part](A);
    try {
      const F = byBlocks(A, blocks, zeros, plain.of);
      return part === "of" ? F : F.diagonal().clone();
    } catch (error) {
      // A small block may be mere rounding errors, of either sign.
      if (!(error instanceof DomainError) || plain.name !== "sqrt") throw error;
      return plain[part](A);
    }
  };
  const parts = { of: run("of"), diagonal: run("diagonal"), traceTerms: run("traceTerms") };
  return { ...plain, plain, ...parts };
}

/**
 * f by eigenvalues for symmetric matrices, and by arithmetic for others. A user's f needs the
 * former.
 */
export function denseFunction<T>(f: ScalarFunction<T>, symmetric: boolean): DenseFunction<T> {
  const plain = plainFunction(f, symmetric);
  if (typeof f === "string" && !symmetric) return structuredFunction(f, plain);
  return f === "inverse" ? plain : separatedFunction(plain);
}

/** Whether some order of its rows and columns makes A triangular. */
export function isTriangular<T>(A: Stored<T>): boolean {
  return diagonalBlocks(A).length === A.rows;
}

/** Whether a finite A is symmetric, but for a few roundings of the entries around each place. */
export function isSymmetric<T>(A: Stored<T>): boolean {
  const { field, rows: n } = A, u = field.unitRoundoff;
  const local = Math.min(32 * Math.sqrt(n) * u, Math.sqrt(u));
  if (roughAsymmetry(A, largestEntry(A).value, { overall: roundingNoise(field), local })) {
    return false;
  }
  // The zeros of a triangular matrix are no rounding errors, however small their mirror images are.
  let isDiagonal = true;
  if (isTriangular(A)) forNonzeros(A, (i, j) => isDiagonal &&= i === j);
  return isDiagonal;
}

/**
 * Whether the part of A off its diagonal is plainly unsymmetric, and large enough to show in exp(A).
 * An absolute change in A is a relative one in exp(A), so a large diagonal does not hide it.
 */
export function hasRotation<T>(A: Stored<T>): boolean {
  const { field } = A, floor = Math.log2(roundingNoise(field));
  if (!RoundingStream.aside(() => asymmetry(A, () => false)).result) return false;
  const size = (i: number, j: number): number => log2Abs(field, A.get(i, j));
  let matched = floor, unmatched = -Infinity;
  forNonzeros(A, (i, j, value) => {
    if (i === j) return;
    const alike = isPositive(field, value) === isPositive(field, A.get(j, i)) &&
      Math.abs(size(i, j) - size(j, i)) <= 1;
    if (alike) matched = Math.max(matched, size(i, j));
    else unmatched = Math.max(unmatched, size(i, j));
  });
  return unmatched > matched;
}

/** Throws unless A is symmetric as `eigh` would have it. `who` is what needs that. */
export function requireSymmetric<T>(A: Stored<T>, who: string, name = "A"): void {
  try {
    checkSymmetric(A, largestEntry(A).value, name);
  } catch (error) {
    throw new RangeError(`For ${who}, ${(error as Error).message}`);
  }
}

// For a general matrix, products and inverses are quick and mostly accurate, but far from normality
// they can lose more than the conditioning explains. A result that is seen to be unstable is made
// again from the Schur form, which is several times slower.

/** A backward error of so many roundings is more than the Schur form would leave. */
const UNSTABLE = 8;

/**
 * ‖F·A − A·F‖ / (2 ‖F‖ ‖A‖). A function of A + E commutes with A + E, so this is a lower bound on the
 * relative change in A and in F that would make F exact.
 */
function leastBackwardError<T>(A: Matrix<T>, F: Matrix<T>): number {
  const { field } = A;
  // Underflow has taken digits that no method could keep.
  const floor = Math.log2(field.smallestNormal ?? 0) + Math.log2(A.rows);
  if (Math.min(log2Max(A), log2Max(F)) <= floor) return 0;
  const level = Math.floor(Math.min(topExponent(field), 64) / 2) - 1;
  const [X, Y] = [A, F].map((M) => shiftedCopy(M, level - Math.ceil(log2Norm(M, "frobenius"))));
  const [gap, x, y] = [subtractProduct(times(Y, X), X, Y), X, Y].map((M) =>
    log2Abs(field, norm(M))
  );
  return 2 ** (gap - x - y - 1);
}

/**
 * The error for an eigenvalue of the Schur form R that is, but for rounding, where f is not
 * defined.
 */
function outOfDomain<T>(R: Matrix<T>, f: FunctionName): DomainError | undefined {
  const { field } = R, size = maxAbs(R);
  const block = blocksOf(R).find(({ real, imaginary }) => {
    const gaps = f === "sign" ? [real] : isPositive(field, real) ? [real, imaginary] : [imaginary];
    return gaps.every((gap) => ratio(field, gap, size) <= roundingLevel(field, R.rows));
  });
  if (f === "exp" || block === undefined) return undefined;
  const [x, y] = [block.real, block.imaginary].map((part) => field.toNumber(part));
  return new DomainError(
    `${requirementOf(f)}, but to the precision of ${field.name} this one has ` +
      `${y === 0 ? x : `${x} ± ${y}i`}: shift it, or use a wider field if rounding is to blame`,
  );
}

/** f(A) from the Schur form, or the reason why it does not exist. */
function bySchur<T>(A: Matrix<T>, f: FunctionName): Matrix<T> | DomainError {
  const { Q, R } = schur(A), algebra = denseAlgebra(A.field, A.rows);
  function ofTriangle(): Matrix<T> {
    if (f === "exp" || f === "log") return byArithmetic(algebra, R, f);
    const F = checkNoOverflow((f === "sign" ? triangularSign : triangularRoot)(R), "f(A)");
    return f === "inverse-sqrt" ? algebra.inverse(F) : F;
  }
  return outOfDomain(R, f) ?? checkNoOverflow(times(Q, ofTriangle(), Q.transpose()), "f(A)");
}

/**
 * f(A) for any square A and any f but the inverse, about as accurate as its conditioning allows.
 * `first` is the attempt by products and inverses.
 */
function stableFunction<T>(
  A: Matrix<T>,
  f: FunctionName,
  first = (): Matrix<T> => byArithmetic(denseAlgebra(A.field, A.rows), A, f),
): Matrix<T> {
  const u = A.field.unitRoundoff;
  let F: Matrix<T> | undefined;
  try {
    F = first();
  } catch (error) {
    // The eigenvalues tell a function that does not exist from an iteration that was unstable.
    if (!(error instanceof ConvergenceError)) throw error;
  }
  const error = F ? leastBackwardError(A, F) : Infinity;
  if (F && error <= UNSTABLE * u) return F;
  const again = bySchur(A, f);
  if (!(again instanceof DomainError)) return F && error < leastBackwardError(A, again) ? F : again;
  // The iteration can resolve a tiny eigenvalue of a graded matrix, which the Schur form cannot.
  if (F && error <= Math.sqrt(u)) return F;
  throw again;
}

// If A is triangular or block triangular in some order of its rows and columns, each diagonal block
// of f(A) is f of that block of A, whatever the size of the other entries.

/**
 * The indices of each diagonal block, in an order that makes A block upper triangular. They are the
 * strong components of its graph: Tarjan, "Depth-first search and linear graph algorithms".
 */
function diagonalBlocks<T>(A: Stored<T>): number[][] {
  const { field, rows: n } = A, all = Array.from({ length: n }, (_, i) => i);
  const meetsFirst = (i: number): boolean =>
    i === 0 || !(isZero(field, A.get(i, 0)) || isZero(field, A.get(0, i)));
  if (n > 0 && all.every(meetsFirst)) return [all];

  // Searching the transpose finishes the blocks from first to last, and keeps an upper triangle as is.
  const { starts, columns } = A instanceof Matrix
    ? SparseMatrix.fromDense(A.transpose())
    : A.transpose();
  const next = starts.slice(), depth = new Int32Array(n).fill(-1), low = new Int32Array(n);
  const blocks: number[][] = [], open: number[] = [];
  for (const root of all) {
    for (const path = depth[root] < 0 ? [root] : []; path.length > 0;) {
      const i = path.at(-1)!;
      if (depth[i] < 0) low[i] = depth[i] = open.push(i) - 1;
      if (next[i] === starts[i + 1]) {
        path.pop();
        if (low[i] < depth[i]) continue;
        blocks.push(open.splice(depth[i]).sort((a, b) => a - b));
        for (const done of blocks.at(-1)!) low[done] = n;
      } else if (depth[columns[next[i]]] < 0) path.push(columns[next[i]]);
      else low[i] = Math.min(low[i], low[columns[next[i]++]]);
    }
  }
  return blocks;
}

const submatrix = <T>(A: Matrix<T>, indices: number[]): Matrix<T> =>
  columnsAt(rowsAt(A, indices), indices);

/** Whether A has several blocks, some of which are far smaller than its largest entry. */
function hasSmallBlocks<T>(A: Matrix<T>, blocks: number[][]): boolean {
  if (blocks.length < 2) return false;
  return isGraded(A.field, [log2Max(A), ...blocks.map((block) => log2Max(submatrix(A, block)))]);
}

/**
 * f(A), by `whole` on the block upper triangular form and then by `part` on each diagonal block.
 */
function byBlocks<T>(
  A: Matrix<T>,
  blocks: number[][],
  whole: (R: Matrix<T>) => Matrix<T>,
  part?: (D: Matrix<T>) => Matrix<T>,
): Matrix<T> {
  const order = blocks.flat(), R = submatrix(A, order), F = whole(R);
  for (let k = 0, at = 0; part && k < blocks.length; at += blocks[k++].length) {
    const size = blocks[k].length;
    copyInto(F.block(at, at, size, size), part(R.block(at, at, size, size)));
  }
  return submatrix(F, Array.from(placesIn(order)));
}

/** The diagonal of f(A), as a column, for an A that is triangular in some order. */
export function triangularDiagonal<T>(A: Stored<T>, f: FunctionName): Matrix<T> {
  const { field } = A, at = evaluator(field, f);
  let zeros = 0;
  return tabulate(field, A.rows, 1, (i) => {
    const x = A.get(i, i);
    // Two zeros may belong to a Jordan block, which has no square root.
    if (!inDomain(field, f, x) || (f === "sqrt" && isZero(field, x) && ++zeros > 1)) {
      const found = `${field.toNumber(x)}: it is triangular, with that on its diagonal`;
      throw f === "inverse"
        ? new SingularMatrixError(`The matrix is singular, with the eigenvalue ${found}`)
        : new DomainError(`${requirementOf(f)}, but this one has ${found}`);
    }
    try {
      return at(x);
    } catch {
      throw overflowIn(field, `${f} of the eigenvalue ${field.toNumber(x)}`);
    }
  });
}

/** The root by columns: Björck and Hammarling, "A Schur method for the square root of a matrix". */
function upperRoot<T>(R: Matrix<T>): Matrix<T> {
  const roots = triangularDiagonal(R, "sqrt");
  return changedCopy(R, (U) => {
    for (let j = 1; j < R.rows; j++) {
      const before = U.block(0, 0, j, j);
      map(copyInto(before.diagonal(), roots.block(0, 0, j)), "add", roots.row(j));
      substitute(before, "upper", U.block(0, j, j, 1));
    }
    copyInto(U.diagonal(), roots);
    checkNoOverflow(U, "the square root");
  });
}

function upperInverse<T>(R: Matrix<T>): Matrix<T> {
  return changedCopy(
    Matrix.identity(R.field, R.rows),
    (X) => substitute(scratchCopy(R), "upper", X),
  );
}

const OF_UPPER: Record<FunctionName, <T>(R: Matrix<T>) => Matrix<T>> = {
  "exp": (R) => stiffExponential(R, true),
  "log": (R) => logarithm(denseAlgebra(R.field, R.rows), R, upperRoot),
  "sqrt": upperRoot,
  "inverse-sqrt": (R) => upperInverse(upperRoot(R)),
  "inverse": upperInverse,
  "sign": triangularSign,
};

/** f(R) for an upper triangular R, with f of each entry on the diagonal. */
function upperFunction<T>(R: Matrix<T>, f: FunctionName): Matrix<T> {
  const diagonal = triangularDiagonal(R, f), F = OF_UPPER[f](R);
  copyInto(F.diagonal(), diagonal);
  return checkNoOverflow(F, "the matrix function");
}
