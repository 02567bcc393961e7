// Divide and conquer: f(A) = diag(f(A₁), f(A₂)) + a low-rank update. This is Algorithm 7.1 of
// Cortinovis, "Fast deterministic and randomized algorithms for low-rank approximation, matrix
// functions, and trace estimation".
import {
  BreakdownError,
  ConvergenceError,
  NotPositiveDefiniteError,
  placesIn,
  rangeOf,
  reverseCuthillMcKee,
  roughNorm1,
  SingularMatrixError,
} from "../factor/mod.ts";
import {
  DomainError,
  largestSize,
  log2Abs,
  roundingNoise,
  type ScalarFunction,
} from "../field/mod.ts";
import {
  lanczosQuadrature,
  pairShiftable,
  type Shiftable,
  storedShiftable,
} from "../krylov/mod.ts";
import {
  Assembly,
  copyInto,
  grid,
  map,
  Matrix,
  norm,
  type Operator,
  setEntry,
  SparseMatrix,
  subtract,
  tabulate,
} from "../matrix/mod.ts";
import type { Algebra } from "./algebra.ts";
import { type Correction, mirrored, summed, times } from "./blocks.ts";
import {
  cornerOf,
  cutFloor,
  type Divisible,
  offDiagonal,
  sparseBlock,
  treeDivisible,
  upperBlock,
} from "./cut.ts";
import { type DenseFunction, denseFunction } from "./dense.ts";
import {
  applyTree,
  compress,
  identityLike,
  joined,
  leafOf,
  multiple,
  plusLowRank,
  product,
  sum,
  transposed,
  type Tree,
} from "./hss_tree.ts";
import { type KrylovSettings, type Part, type Projected, projectUpdate } from "./update.ts";

/** How much larger than the whole the function of the halves may be, whatever the tolerance. */
const MOST_GROWTH = 1 << 10;

/** How one part of f(A), held as an R, is put together. */
interface Assembler<T, R> {
  readonly part: Part;
  dense(D: Matrix<T>): R;
  /** diag(left, right), plus the update if there is one. */
  join(left: R, right: R, update?: Projected<T>): R;
}

/** Runs `work` on the block of `size` rows at `at`, and says so in the error if f fails there. */
export function inBlock<R>(at: number, size: number, work: () => R): R {
  try {
    return work();
  } catch (error) {
    if (error instanceof DomainError || error instanceof BreakdownError) {
      error.message = `On the diagonal block of rows ${at} to ${at + size - 1}: ${error.message}`;
    }
    throw error;
  }
}

/** The update that reconnects the two halves of a cut, unless nothing connects them. */
function reconnect<T>(
  cut: Correction<T> & Record<"left" | "right", { readonly operator: Shiftable<T> }>,
  f: DenseFunction<T>,
  settings: KrylovSettings,
  part: Part,
): Projected<T> | undefined {
  if (cut.B.cols === 0) return undefined;
  const { field } = cut.B, blocks = pairShiftable(cut.left.operator, cut.right.operator);
  // The diagonal converges irregularly, so one change can be well below what is left.
  const tolerance = settings.tolerance / (part === "diagonal" ? 4 : 1);
  const update = projectUpdate(blocks, f, cut, { ...settings, tolerance }, part);
  if (!update.converged && settings.steps === undefined) {
    throw new ConvergenceError(
      `The update did not converge in ${update.steps} steps: give poles nearer to where f is hard ` +
        "to approximate, or raise maxSteps or tolerance",
      update.steps,
    );
  }
  // The halves carry errors in proportion to their own size, which the update does not cancel.
  const growth = 2 ** (update.before - update.after);
  const error = growth * Math.max(tolerance, roundingNoise(field));
  if (f.name && growth > MOST_GROWTH && error > Math.sqrt(field.unitRoundoff)) {
    throw new BreakdownError(
      `${f.name} is ${
        growth.toPrecision(2)
      } times larger on the two halves than on the whole, so ` +
        "their errors would swamp it: lower tolerance, or use another method",
    );
  }
  return update;
}

/** A part of f(A), for the block of A that starts at row `at`. */
export function conquer<T, R>(
  A: Divisible<T>,
  f: DenseFunction<T>,
  settings: KrylovSettings,
  assembler: Assembler<T, R>,
  at = 0,
): R {
  const cut = A.divide(), { size } = A.operator;
  if (cut instanceof Matrix) return inBlock(at, size, () => assembler.dense(cut));
  const left = conquer(cut.left, f, settings, assembler, at);
  const right = conquer(cut.right, f, settings, assembler, at + cut.left.operator.size);
  const update = inBlock(at, size, () => reconnect(cut, f, settings, assembler.part));
  return assembler.join(left, right, update);
}

/** The update without the directions of its core that are well below the tolerance. */
function shortened<T>(
  update: Projected<T>,
  tolerance: number,
  symmetric: boolean,
): Record<"U" | "X" | "V", Matrix<T>> {
  // Woodbury's factors are not orthonormal, but they have no spare columns either.
  if (update.history.length === 0) return update;
  const { Q, R } = rangeOf(update.X, update.after + Math.log2(tolerance) - 1),
    U = times(update.U, Q);
  if (symmetric) return { U, X: times(R, Q), V: U };
  return { U, X: Matrix.identity(U.field, U.cols), V: times(update.V, R.transpose()) };
}

/** All of f(A), as an HSS tree that is recompressed after each sum. */
export function wholeAssembler<T>(f: DenseFunction<T>, tolerance: number): Assembler<T, Tree<T>> {
  return {
    part: "all",
    dense: (D) => leafOf(f.of(D)),
    join(left, right, update) {
      if (!update) return joined(left, right);
      const cutoff = Math.max(tolerance, roundingNoise(update.X.field));
      const { U, X, V } = shortened(update, cutoff, f.symmetric);
      return compress(plusLowRank(joined(left, right), U, X, V), cutoff, f.symmetric);
    },
  };
}

/** The diagonal of f(A) as a column, or its trace as a 1×1 matrix. */
export function partAssembler<T>(
  f: DenseFunction<T>,
  part: "diagonal" | "trace",
): Assembler<T, Matrix<T>> {
  const finish = (column: Matrix<T>): Matrix<T> => part === "trace" ? summed(column) : column;
  return {
    part,
    dense: (D) => part === "trace" ? summed(f.traceTerms(D)) : f.diagonal(D),
    join(left, right, update) {
      const both = finish(grid([left], [right]));
      return update ? map(both, "add", update.X) : both;
    },
  };
}

/** The trees with the partition of `like`, truncated at the relative size `accuracy`. */
export function treeAlgebra<T>(like: Tree<T>, accuracy: number): Algebra<T, Tree<T>> {
  const { size, U: { field } } = like;
  const multiply = (X: Tree<T>, Y: Tree<T>): Tree<T> => compress(product(X, Y), accuracy, false);

  /**
   * By Woodbury's formula at each node, which needs every diagonal block to be well conditioned.
   */
  function inverse(A: Tree<T>): Tree<T> {
    const f = denseFunction<T>("inverse", false), settings = { tolerance: accuracy, maxSteps: 1 };
    const failure =
      "An HSS iterate has a diagonal block that is too close to singular to invert in " +
      `${field.name}: use another method`;
    let X: Tree<T>;
    try {
      X = conquer(treeDivisible(A, false), f, settings, wholeAssembler(f, accuracy));
    } catch (error) {
      throw error instanceof SingularMatrixError ? new BreakdownError(failure) : error;
    }
    const probe = Matrix.generate(field, size, 1, (i) => field.fromNumber(Math.sin(i * i + 1)));
    const residual = norm(subtract(applyTree(A, applyTree(X, probe)), probe));
    if (log2Abs(field, residual) - log2Abs(field, norm(probe)) > Math.log2(accuracy) / 3) {
      throw new BreakdownError(failure);
    }
    return X;
  }

  return {
    ...{ field, size, accuracy, identity: identityLike(like), multiply, inverse },
    combine: (...terms) =>
      compress(terms.map(([alpha, X]) => multiple(X, alpha)).reduce(sum), accuracy, false),
    solve: (Q, P) => multiply(inverse(Q), P),
    log2Norm(A) {
      const apply = (X: Matrix<T>, mirror: boolean): void =>
        void copyInto(X, applyTree(mirror ? transposed(A) : A, X));
      return Math.log2(roughNorm1(field, size, apply));
    },
  };
}

// For the sparse symmetric matrix of a graph, the nodes are first reordered for a small cut
// (section 7.2.6 of the thesis). Where there is none, Gauss quadrature gives the diagonal.

/** Unit vectors that share their products with A. */
const WIDTH = 32;
/** An update pays while its rank is below this share of the order. */
const LOW_RANK = 1 / 15;

/**
 * Each entry eᵢᵀ · f(A) · eᵢ by its own Gauss rule (Golub and Meurant, "Matrices, moments and
 * quadrature").
 */
export function gaussDiagonal<T>(
  A: Operator<T>,
  f: ScalarFunction<T>,
  { tolerance, steps, maxSteps }: KrylovSettings,
): Matrix<T> {
  const { field, rows: n } = A, diagonal = Matrix.zeros(field, n, 1);
  const allowed = (values: T[]): number => tolerance * field.toNumber(largestSize(field, values));
  function quadrature(units: Matrix<T>): ReturnType<typeof lanczosQuadrature<T>> {
    try {
      return lanczosQuadrature(A, units, f, { tolerance: allowed, steps, maxSteps });
    } catch (error) {
      throw error instanceof NotPositiveDefiniteError ? new DomainError(error.message) : error;
    }
  }
  for (let at = 0; at < n; at += WIDTH) {
    const units = Matrix.zeros(field, n, Math.min(WIDTH, n - at));
    for (let j = 0; j < units.cols; j++) setEntry(units, at + j, j, field.one);
    const { forms, converged } = quadrature(units);
    if (!converged && steps === undefined) {
      throw new ConvergenceError(
        `Gauss quadrature did not converge in ${maxSteps} steps: raise maxSteps or tolerance`,
        maxSteps,
      );
    }
    forms.forEach(({ value }, j) => setEntry(diagonal, at + j, 0, value));
  }
  return diagonal;
}

/** A with row and column i moved to `places[i]`. */
function permuted<T>(A: SparseMatrix<T>, places: Int32Array): SparseMatrix<T> {
  const assembly = new Assembly(A.field, A.rows, A.cols);
  for (const [i, j, value] of A.entries()) assembly.add(places[i], places[j], value);
  return new SparseMatrix(assembly.finish());
}

/** The diagonal of f(A), or with `trace` its trace as a 1×1 matrix. */
export function graphFunction<T>(
  whole: SparseMatrix<T>,
  f: ScalarFunction<T>,
  trace: boolean,
  blockSize: number,
  settings: KrylovSettings,
): Matrix<T> {
  const dense = denseFunction(f, true), floor = cutFloor(whole);
  const assembler = partAssembler(dense, trace ? "trace" : "diagonal");

  function recurse(given: SparseMatrix<T>): Matrix<T> {
    const { field, rows: n } = given;
    if (n <= blockSize) return assembler.dense(given.toMatrix());
    const parts = bisect(given), k = parts[0].length, places = placesIn(parts.flat());
    const A = permuted(given, places), { rows, cols } = cornerOf(A, k);
    // The pattern rules out a wide cut before its rank is found.
    const upper = Math.min(rows.length, cols.length) < LOW_RANK * n && upperBlock(A, k, floor);
    if (!upper || 2 * upper.S.rows >= LOW_RANK * n) {
      return trace ? assembler.dense(given.toMatrix()) : gaussDiagonal(given, f, settings);
    }
    const halves = [sparseBlock(A, 0, k), sparseBlock(A, k, n - k)];
    const [left, right] = halves.map((half) => ({ operator: storedShiftable(half) }));
    const cut = { left, right, ...offDiagonal(upper, mirrored(upper)) };
    const update = reconnect(cut, dense, settings, assembler.part);
    const joined = assembler.join(recurse(halves[0]), recurse(halves[1]), update);
    return trace ? joined : tabulate(field, n, 1, (i) => joined.get(places[i], 0));
  }
  return recurse(whole);
}

// The bisection of a graph gives two parts of nearly equal size with few edges between them.

/** A part may exceed half of the nodes by this share of it. */
const IMBALANCE = 0.1;
/** A pass ends after this many moves that found no better cut. */
const MAX_IDLE_MOVES = 200;

type Graph = Pick<SparseMatrix<unknown>, "rows" | "starts" | "columns">;

/**
 * The number of leading nodes in `order`, at least `least` from each end, that the fewest edges
 * leave.
 */
function bestPrefix({ rows: n, starts, columns }: Graph, order: number[], least: number): number {
  const places = placesIn(order);
  let best = least, fewest = Infinity;
  for (let k = 1, edges = 0; k <= n - least; k++) {
    const node = order[k - 1];
    for (let p = starts[node]; p < starts[node + 1]; p++) {
      edges += Math.sign(places[columns[p]] - k + 1);
    }
    if (k >= least && edges < fewest) [best, fewest] = [k, edges];
  }
  return best;
}

/**
 * One pass of Fiduccia and Mattheyses, "A linear-time heuristic for improving network partitions":
 * move the best node again and again, each at most once, and go back to the best cut seen. Says
 * whether it is better than the first.
 */
function improve({ rows: n, starts, columns }: Graph, sides: Uint8Array, least: number): boolean {
  const gains = new Int32Array(n), moved = new Uint8Array(n), sizes = [0, 0];
  const border = new Set<number>(), moves: number[] = [];
  for (let node = 0; node < n; node++) {
    sizes[sides[node]]++;
    for (const other of columns.subarray(starts[node], starts[node + 1])) {
      if (sides[other] !== sides[node]) border.add(node);
      if (other !== node) gains[node] += sides[other] === sides[node] ? -1 : 1;
    }
  }
  let saved = 0, most = 0, kept = 0;
  while (moves.length < kept + MAX_IDLE_MOVES) {
    let best = -1;
    // Ties go to the node that joined the border last, which moves whole clusters.
    for (const node of border) {
      if (sizes[sides[node]] > least && (best < 0 || gains[node] >= gains[best])) best = node;
    }
    if (best < 0) break;
    sizes[sides[best]]--;
    sizes[sides[best] ^= 1]++;
    moved[best] = 1;
    border.delete(best);
    moves.push(best);
    if ((saved += gains[best]) > most) [most, kept] = [saved, moves.length];
    for (const other of columns.subarray(starts[best], starts[best + 1])) {
      if (moved[other]) continue;
      gains[other] += sides[other] === sides[best] ? -2 : 2;
      border.delete(other);
      border.add(other);
    }
  }
  for (const node of moves.slice(kept)) sides[node] ^= 1;
  return most > 0;
}

/** The nodes of the two parts, for a matrix with a symmetric pattern and at least two rows. */
function bisect<T>(A: SparseMatrix<T>): [number[], number[]] {
  const n = A.rows, least = Math.max(1, Math.floor((1 - IMBALANCE) * n / 2));
  const { order } = reverseCuthillMcKee(A), sides = new Uint8Array(n);
  for (const node of order.slice(bestPrefix(A, order, least))) sides[node] = 1;
  for (let pass = 0; pass < Math.log2(n) && improve(A, sides, least);) pass++;
  return [order.filter((node) => sides[node] === 0), order.filter((node) => sides[node] === 1)];
}
