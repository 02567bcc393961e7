// Runs the method that `matrixFunction` was asked for, on checked arguments.
import {
  DomainError,
  type FunctionName,
  isFiniteIn,
  isPositive,
  log2Abs,
  type ScalarFunction,
} from "../field/mod.ts";
import { checkNoOverflow, mirrorLower, overflowIn } from "../factor/mod.ts";
import {
  checkChoice,
  denseOperator,
  isGraded,
  lineSizes,
  Matrix,
  maxAbs,
  tabulate,
  unexplainedAsymmetry,
  valuesOf,
} from "../matrix/mod.ts";
import { checkSpectrum } from "../trace/mod.ts";
import { chebyshevFunction } from "./banded/chebyshev.ts";
import { splitFunction } from "./banded/split.ts";
import { log2Max, noiseOf, total } from "./blocks.ts";
import { denseAlgebra } from "./dense/algebra.ts";
import {
  arithmeticFunction,
  type DenseFunction,
  denseFunction,
  isTriangular,
} from "./dense/dense_function.ts";
import { byArithmetic } from "./dense/general.ts";
import { triangularDiagonal } from "./dense/reducible.ts";
import { spectralFunction } from "./dense/spectral.ts";
import { checkToeplitz, toeplitzExponential } from "./dense/toeplitz.ts";
import { conquer, partAssembler, wholeAssembler } from "./divide/conquer.ts";
import { cutFloor, type Divisible, storedDivisible, treeDivisible } from "./divide/cut.ts";
import { gaussDiagonal, graphFunction } from "./divide/graph.ts";
import { treeAlgebra } from "./hss/algebra.ts";
import { compress } from "./hss/compress.ts";
import { BLOCK_SIZE, HssMatrix } from "./hss/hss_matrix.ts";
import { isLeaf, symmetrized, type Tree } from "./hss/tree.ts";
import { asDense, asSparse, type Input, symmetryOf } from "./input.ts";
import { krylovSettings, type MatrixFunctionOptions, type Method, toleranceOf } from "./options.ts";

/** f(A) itself, or, if only a part is wanted, a column: its diagonal, or terms that sum to its trace. */
type Outcome<T> = { readonly whole: Input<T> } | { readonly column: Matrix<T> };

type Runner = <T>(A: Input<T>, f: ScalarFunction<T>, options: MatrixFunctionOptions) => Outcome<T>;

/** The least order of a block in adaptive splitting, unless the user says otherwise. */
const LEAST_BLOCK = 32;
/** A dense matrix with at most this share of nonzero entries is cut as a sparse one. */
const SPARSE = 1 / 8;

function diagonalOf<T>(F: Input<T>): Matrix<T> {
  return F instanceof HssMatrix ? F.diagonal() : tabulate(F.field, F.rows, 1, (i) => F.get(i, i));
}

const dense: Runner = (A, f, { method, part = "all" }) => {
  const D = asDense(A), symmetric = symmetryOf(D, f, method);
  if (method && f === "inverse") return { whole: spectralFunction(D, f) };
  const by = <T>(at: DenseFunction<T>, X: Matrix<T>): Outcome<T> =>
    part === "all"
      ? { whole: at.of(X) }
      : { column: (part === "trace" ? at.traceTerms : at.diagonal)(X) };
  // The small entries of a computed symmetric matrix may be all rounding errors. As a general
  // matrix it can then lack a function that it has as a symmetric one.
  try {
    return by(denseFunction(f, symmetric), D);
  } catch (error) {
    if (symmetric || !(error instanceof DomainError) || isTriangular(D)) throw error;
    if (unexplainedAsymmetry(D, maxAbs(D))) throw error;
    return by(denseFunction(f, true), D);
  }
};

/** Up to this order, a dense function is quick enough to stand in for a structured one. */
const LARGEST_DENSE = 2048;

const leavesOf = <T>(tree: Tree<T>): Matrix<T>[] =>
  isLeaf(tree) ? [tree.D] : [...leavesOf(tree.left), ...leavesOf(tree.right)];

/**
 * f(A) in HSS form by way of the dense one, if A is triangular with entries far larger than some on its
 * diagonal. Krylov spaces and HSS arithmetic would lose those.
 */
function ofGradedTriangle<T>(
  A: Input<T>,
  f: ScalarFunction<T>,
  { blockSize, tolerance }: MatrixFunctionOptions,
): HssMatrix<T> | undefined {
  if (typeof f !== "string" || A.rows > LARGEST_DENSE) return undefined;
  if (A instanceof HssMatrix && !leavesOf(A.tree).every(isTriangular)) return undefined;
  const { field } = A, S = A instanceof HssMatrix ? A.toMatrix() : A;
  const sizes = valuesOf(diagonalOf(S)).map((x) => log2Abs(field, x));
  if (!isGraded(field, [log2Max(S), ...sizes]) || !isTriangular(S)) return undefined;
  return HssMatrix.from(denseFunction<T>(f, false).of(asDense(S)), {
    blockSize: A instanceof HssMatrix
      ? Math.max(...leavesOf(A.tree).map((D) => D.rows))
      : blockSize,
    tolerance,
  });
}

const arithmetic: Runner = (A, f, options) => {
  const { field } = A, name = f as FunctionName;
  if (!(A instanceof HssMatrix)) {
    return {
      whole: arithmeticFunction(asDense(A), name, (n) => denseAlgebra(field, n, options.inverse)),
    };
  }
  const whole = A.symmetric ? undefined : ofGradedTriangle(A, f, options);
  if (whole) return { whole };
  // Squarings and inversions magnify the truncations on the way, so those are finer than the last.
  const tolerance = Math.max(toleranceOf(field, options.tolerance), noiseOf(field));
  const tree = byArithmetic(
    treeAlgebra(A.tree, Math.max(tolerance ** 1.5, noiseOf(field))),
    A.tree,
    name,
  );
  const result = compress(A.symmetric ? symmetrized(tree) : tree, tolerance, A.symmetric);
  return { whole: new HssMatrix(result, A.symmetric, tolerance) };
};

function divisibleOf<T>(
  A: Input<T>,
  f: ScalarFunction<T>,
  symmetric: boolean,
  { blockSize = BLOCK_SIZE, cut = "rank-2b" }: MatrixFunctionOptions,
): Divisible<T> {
  checkChoice(cut, ["rank-2b", "rank-b"], "cut");
  if (A instanceof HssMatrix) return treeDivisible(A.tree, symmetric);
  const S = asSparse(A, "cut");
  // Compression would take the small rows of a graded matrix for rounding errors.
  const isFull = A instanceof Matrix && S.nonzeros > SPARSE * A.rows ** 2;
  if (cut === "rank-2b" && isFull && !isGraded(A.field, lineSizes(S))) {
    // A user's f admits more asymmetry than an HSS matrix would overlook.
    const D = symmetric ? mirrorLower(A.clone()) : A;
    return treeDivisible(HssMatrix.from(D, { blockSize }).tree, symmetric);
  }
  // Raised blocks stay positive definite, but their exponential would dwarf that of A.
  const raise = f !== "exp" && isPositive(A.field, total(diagonalOf(S)));
  const alter = cut === "rank-b" ? (raise ? "raise" : "lower") : undefined;
  return storedDivisible(S, { symmetric, blockSize, floor: cutFloor(S), alter });
}

const divideAndConquer: Runner = (A, f, options) => {
  const { part = "all" } = options, settings = krylovSettings(A.field, f, options);
  const at = denseFunction(f, symmetryOf(A, f)), source = divisibleOf(A, f, at.symmetric, options);
  if (part !== "all" && at.name && !at.symmetric && !(A instanceof HssMatrix) && isTriangular(A)) {
    return { column: triangularDiagonal(A, at.name) };
  }
  const whole = at.symmetric ? undefined : ofGradedTriangle(A, f, options);
  if (whole) return { whole };
  if (part !== "all") return { column: conquer(source, at, settings, partAssembler(at, part)) };
  const tree = conquer(source, at, settings, wholeAssembler(at, settings.tolerance));
  return { whole: new HssMatrix(tree, at.symmetric, settings.tolerance) };
};

const split: Runner = (A, f, { blockSize, tolerance }) => {
  const S = asSparse(A, 'method: "split"'), at = denseFunction(f, symmetryOf(S, f));
  const fixed = blockSize !== undefined && tolerance === undefined;
  const goal = fixed ? undefined : toleranceOf(A.field, tolerance);
  return { whole: splitFunction(S, at, blockSize ?? LEAST_BLOCK, goal) };
};

const chebyshev: Runner = (A, f, options) => {
  const S = asSparse(A, 'method: "chebyshev"'), { steps, tolerance, spectrum } = options;
  symmetryOf(S, f, "chebyshev");
  if (steps !== undefined && tolerance !== undefined) {
    throw new TypeError("tolerance has no use beside steps: give one of them");
  }
  if (spectrum !== undefined) checkSpectrum(spectrum, f);
  const settings = { ...krylovSettings(A.field, f, options), spectrum };
  return { whole: S.rows === 0 ? S : chebyshevFunction(S, f, settings) };
};

const graph: Runner = (A, f, options) => {
  const S = asSparse(A, 'method: "graph"'), { part, blockSize = BLOCK_SIZE } = options;
  symmetryOf(S, f, "graph");
  return {
    column: graphFunction(S, f, part === "trace", blockSize, krylovSettings(A.field, f, options)),
  };
};

const gauss: Runner = (A, f, options) => {
  symmetryOf(A, f, "gauss");
  const operator = A instanceof Matrix ? denseOperator(A) : A;
  return { column: gaussDiagonal(operator, f, krylovSettings(A.field, f, options)) };
};

const toeplitz: Runner = (A, f) => {
  const D = asDense(A);
  if (D.rows === 0) return { whole: D.clone() };
  checkToeplitz(D);
  // Generators mix the two triangles, so the large entries of one would swamp the diagonal.
  return { whole: isTriangular(D) ? denseFunction(f, false).of(D) : toeplitzExponential(D) };
};

const RUNNERS: Record<Method, Runner> = {
  "eigen": dense,
  "scaling-and-squaring": arithmetic,
  "newton": arithmetic,
  toeplitz,
  "divide-and-conquer": divideAndConquer,
  split,
  chebyshev,
  graph,
  gauss,
};

/** The part of f(A) that the options ask for, by `method` or else as for a dense matrix. */
export function runMethod<T>(
  A: Input<T>,
  f: ScalarFunction<T>,
  method: Method | undefined,
  options: MatrixFunctionOptions,
): Input<T> | T {
  const { part = "all" } = options, outcome = (method ? RUNNERS[method] : dense)(A, f, options);
  if ("whole" in outcome && part === "all") return outcome.whole;
  const column = "whole" in outcome ? diagonalOf(outcome.whole) : outcome.column;
  checkNoOverflow(column, "the diagonal");
  if (part === "diagonal") return column;
  const trace = total(column);
  if (!isFiniteIn(A.field, trace)) throw overflowIn(A.field, "The trace");
  return trace;
}
