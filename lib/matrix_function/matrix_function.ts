// `matrixFunction`: its options, their checks, and the call of the method that they name.
import {
  checkNoOverflow,
  checkRounds,
  type InverseOptions,
  mirrorLower,
  overflowIn,
} from "../factor/mod.ts";
import {
  checkFunction,
  DomainError,
  type FunctionName,
  functionName,
  isFiniteIn,
  isPositive,
  log2Abs,
  roundingNoise,
  type ScalarFunction,
} from "../field/mod.ts";
import { checkSpectrum } from "../krylov/mod.ts";
import {
  checkChoice,
  checkCount,
  checkOptions,
  denseOperator,
  isGraded,
  lineSizes,
  log2Max,
  Matrix,
  maxAbs,
  SparseMatrix,
  tabulate,
  unexplainedAsymmetry,
  valuesOf,
} from "../matrix/mod.ts";
import { byArithmetic, denseAlgebra } from "./algebra.ts";
import { chebyshevFunction, splitFunction } from "./banded.ts";
import { toleranceOf, total } from "./blocks.ts";
import { cutFloor, type Divisible, storedDivisible, treeDivisible } from "./cut.ts";
import {
  arithmeticFunction,
  type DenseFunction,
  denseFunction,
  isTriangular,
  triangularDiagonal,
} from "./dense.ts";
import {
  conquer,
  gaussDiagonal,
  graphFunction,
  partAssembler,
  treeAlgebra,
  wholeAssembler,
} from "./divide.ts";
import { BLOCK_SIZE, checkInput, HssMatrix, type Input, symmetryOf } from "./hss_matrix.ts";
import { compress, isLeaf, symmetrized, type Tree } from "./hss_tree.ts";
import { spectralFunction } from "./spectral.ts";
import { checkToeplitz, toeplitzExponential } from "./toeplitz.ts";
import { type FunctionUpdateOptions, krylovSettings } from "./update.ts";

/** The options of {@linkcode matrixFunction}. One that the method has no use for is an error. */
export interface MatrixFunctionOptions extends FunctionUpdateOptions {
  /**
   * - `"eigen"`: by eigenvalues, the default for a symmetric matrix.
   * - `"scaling-and-squaring"` (exp, log) and `"newton"` (sqrt, inverse-sqrt, sign). A general matrix
   *   gets these by default, with a check that repeats an unstable run on the Schur form. Named here,
   *   they run unchecked, and on an HSS matrix in HSS arithmetic.
   * - `"toeplitz"`: exp of a Toeplitz matrix, in O(n²) operations.
   * - `"divide-and-conquer"`: for off-diagonal blocks of low rank, and the default for an HSS matrix.
   * - `"split"` and `"chebyshev"`: for a banded matrix, in O(n) operations.
   * - `"graph"` and `"gauss"`: the diagonal or the trace, for a sparse symmetric matrix.
   */
  readonly method?:
    | "eigen"
    | "scaling-and-squaring"
    | "newton"
    | "toeplitz"
    | "divide-and-conquer"
    | "split"
    | "chebyshev"
    | "graph"
    | "gauss";
  /** What to return: f(A), which is the default, its diagonal as a column, or its trace. */
  readonly part?: "all" | "diagonal" | "trace";
  /**
   * For `"divide-and-conquer"` and `"graph"`, the largest block that is treated as dense: 256. For
   * `"split"`, the order of all blocks, or with a `tolerance` their least order: 32.
   */
  readonly blockSize?: number;
  /**
   * For `"divide-and-conquer"`: `"rank-b"` alters the diagonal blocks of a matrix with bandwidth b,
   * which halves the rank of each update. The default is `"rank-2b"`.
   */
  readonly cut?: "rank-2b" | "rank-b";
  /** For `"chebyshev"`: bounds on the eigenvalues. The default is Gershgorin's. */
  readonly spectrum?: readonly [low: number, high: number];
  /** For `"newton"` on a dense matrix: how each iterate is inverted. */
  readonly inverse?: InverseOptions;
}

/**
 * f(A) as a dense matrix, to the accuracy of A's field. Roots and logarithms are the principal ones.
 *
 * @param f A name, or a function of your own, which needs a symmetric A.
 * @throws {DomainError} If f is not defined at an eigenvalue.
 * @throws {ConvergenceError} If an iteration reaches its cap.
 * @throws {OverflowError} If the result does not fit in the field.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, matrixFunction } from "@mixfield/linalg";
 * import { assertAlmostEquals } from "@std/assert";
 *
 * const rotation = matrixFunction(Matrix.from(fp64, [[0, -1], [1, 0]]), "exp");
 * assertAlmostEquals(rotation.get(1, 0), Math.sin(1), 1e-15);
 * const cosine = matrixFunction(Matrix.from(fp64, [[0, 2], [2, 0]]), Math.cos);
 * assertAlmostEquals(cosine.get(0, 0), Math.cos(2), 1e-15);
 * ```
 */
export function matrixFunction<T>(
  A: Matrix<T> | SparseMatrix<T>,
  f: ScalarFunction<NoInfer<T>>,
  options?: MatrixFunctionOptions & {
    readonly method?: "eigen" | "scaling-and-squaring" | "newton" | "toeplitz";
    readonly part?: "all";
  },
): Matrix<T>;
/**
 * By divide and conquer, f(A) as an HSS matrix, to about `tolerance`.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, matrixFunction } from "@mixfield/linalg";
 * import { assertLess } from "@std/assert";
 *
 * const A = Matrix.generate(fp64, 100, 100, (i, j) => [3, -1][Math.abs(i - j)] ?? 0);
 * assertLess(matrixFunction(A, "sqrt", { method: "divide-and-conquer", blockSize: 25 }).rank, 20);
 * ```
 */
export function matrixFunction<T>(
  A: Matrix<T> | SparseMatrix<T>,
  f: ScalarFunction<NoInfer<T>>,
  options: MatrixFunctionOptions & { readonly method: "divide-and-conquer"; readonly part?: "all" },
): HssMatrix<T>;
/** The function of an HSS matrix is another. */
export function matrixFunction<T>(
  A: HssMatrix<T>,
  f: ScalarFunction<NoInfer<T>>,
  options?: MatrixFunctionOptions & {
    readonly method?: "divide-and-conquer" | "scaling-and-squaring" | "newton";
    readonly part?: "all";
  },
): HssMatrix<T>;
/**
 * For a banded A, f(A) as a sparse matrix, to about `tolerance`.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, matrixFunction } from "@mixfield/linalg";
 * import { assertLess } from "@std/assert";
 *
 * const A = Matrix.generate(fp64, 200, 200, (i, j) => [-2, 1][Math.abs(i - j)] ?? 0);
 * assertLess(matrixFunction(A, "exp", { method: "split" }).nonzeros, 48 * 200);
 * ```
 */
export function matrixFunction<T>(
  A: Matrix<T> | SparseMatrix<T>,
  f: ScalarFunction<NoInfer<T>>,
  options: MatrixFunctionOptions & {
    readonly method: "split" | "chebyshev";
    readonly part?: "all";
  },
): SparseMatrix<T>;
/** With `part: "diagonal"`, the diagonal of f(A) as a column. */
export function matrixFunction<T>(
  A: Matrix<T> | SparseMatrix<T> | HssMatrix<T>,
  f: ScalarFunction<NoInfer<T>>,
  options: MatrixFunctionOptions & { readonly part: "diagonal" },
): Matrix<T>;
/** With `part: "trace"`, the trace of f(A). */
export function matrixFunction<T>(
  A: Matrix<T> | SparseMatrix<T> | HssMatrix<T>,
  f: ScalarFunction<NoInfer<T>>,
  options: MatrixFunctionOptions & { readonly part: "trace" },
): T;
/** With options that are chosen at run time, the result may be of any of these kinds. */
export function matrixFunction<T>(
  A: Matrix<T> | SparseMatrix<T> | HssMatrix<T>,
  f: ScalarFunction<NoInfer<T>>,
  options?: MatrixFunctionOptions,
): Matrix<T> | SparseMatrix<T> | HssMatrix<T> | T;
export function matrixFunction<T>(
  A: Matrix<T> | SparseMatrix<T> | HssMatrix<T>,
  f: ScalarFunction<T>,
  options: MatrixFunctionOptions = {},
): Matrix<T> | SparseMatrix<T> | HssMatrix<T> | T {
  checkInput(A);
  checkFunction(f);
  const method = checkedMethod(f, options, A instanceof HssMatrix);
  if (method || f !== "inverse") checkRounds(A.field, "matrixFunction");

  const { part = "all" } = options;
  const computed = (method ? IMPLEMENTATIONS[method] : dense)(A, f, options);
  if ("whole" in computed && part === "all") return computed.whole;
  const column = "whole" in computed ? diagonalOf(computed.whole) : computed.column;
  checkNoOverflow(column, "the diagonal");
  if (part === "diagonal") return column;
  const trace = total(column);
  if (!isFiniteIn(A.field, trace)) throw overflowIn(A.field, "The trace");
  return trace;
}

type Method = NonNullable<MatrixFunctionOptions["method"]>;

/** The options that each method takes, beside `method` and `part`. */
const TAKES: Record<Method, readonly string[]> = {
  "eigen": [],
  "scaling-and-squaring": ["tolerance"],
  "newton": ["tolerance", "inverse"],
  "toeplitz": [],
  "divide-and-conquer": ["poles", "tolerance", "maxSteps", "steps", "lag", "blockSize", "cut"],
  "split": ["tolerance", "blockSize"],
  "chebyshev": ["tolerance", "maxSteps", "steps", "spectrum"],
  "graph": ["poles", "tolerance", "maxSteps", "steps", "lag", "blockSize"],
  "gauss": ["tolerance", "maxSteps", "steps"],
};

/** The functions of the methods that do not take all. */
const COMPUTES: Partial<Record<Method, readonly FunctionName[]>> = {
  "scaling-and-squaring": ["exp", "log"],
  "newton": ["sqrt", "inverse-sqrt", "sign"],
  "toeplitz": ["exp"],
};

/**
 * Checks the options of `matrixFunction`, and returns the method if it is other than the dense
 * default.
 */
function checkedMethod<T>(
  f: ScalarFunction<T>,
  options: MatrixFunctionOptions,
  isHss: boolean,
): Method | undefined {
  const all = [...new Set(Object.values(TAKES).flat())];
  checkOptions(options, ["method", "part", ...all], "matrixFunction");
  const { method = isHss ? "divide-and-conquer" : undefined, part = "all", blockSize } = options;
  checkChoice(part, ["all", "diagonal", "trace"], "part");
  if (method !== undefined) checkChoice(method, Object.keys(TAKES), "method");
  if (blockSize !== undefined) checkCount(blockSize, "blockSize", 1);

  const isGiven = (name: string): boolean =>
    (options as Record<string, unknown>)[name] !== undefined;
  const unused = all.find((name) => isGiven(name) && !(method && TAKES[method].includes(name)));
  if (unused) {
    const users = Object.entries(TAKES).filter(([, names]) => names.includes(unused));
    throw new TypeError(
      `${unused} has no use with ${method ? `method: "${method}"` : "the default method"}: ` +
        `it is for ${users.map(([name]) => `"${name}"`).join(", ")}`,
    );
  }
  const functions = method && COMPUTES[method];
  if (functions && !functions.some((name) => name === f)) {
    throw new TypeError(
      `method: "${method}" computes ${functions.join(", ")}, but not ${functionName(f)}`,
    );
  }
  const idle = isHss ? ["blockSize", "cut", "inverse"] : functions ? ["tolerance"] : [];
  const misplaced = idle.find(isGiven);
  if (misplaced) {
    throw new TypeError(
      `${misplaced} has no use with method: "${method}" ${
        isHss ? "when" : "unless"
      } A is an HssMatrix`,
    );
  }
  if ((method === "graph" || method === "gauss") && part === "all") {
    throw new TypeError(`method: "${method}" needs part: "diagonal" or "trace"`);
  }
  return method;
}

function asDense<T>(A: Input<T>): Matrix<T> {
  return A instanceof Matrix ? A : A.toMatrix();
}

/** @param who What needs the sparse matrix. */
function asSparse<T>(A: Input<T>, who: string): SparseMatrix<T> {
  if (A instanceof HssMatrix) {
    throw new TypeError(`${who} needs a sparse or a dense A: convert it with .toMatrix()`);
  }
  return A instanceof Matrix ? SparseMatrix.fromDense(A) : A;
}

/**
 * f(A) itself, or, if only a part is wanted, a column: its diagonal, or terms that sum to its
 * trace.
 */
type Computed<T> = { readonly whole: Input<T> } | { readonly column: Matrix<T> };

/** One method, on checked arguments. */
type Implementation = <T>(
  A: Input<T>,
  f: ScalarFunction<T>,
  options: MatrixFunctionOptions,
) => Computed<T>;

/** The least order of a block in adaptive splitting, unless the user says otherwise. */
const LEAST_BLOCK = 32;
/** A dense matrix with at most this share of nonzero entries is cut as a sparse one. */
const SPARSE = 0.125;

function diagonalOf<T>(F: Input<T>): Matrix<T> {
  return F instanceof HssMatrix ? F.diagonal() : tabulate(F.field, F.rows, 1, (i) => F.get(i, i));
}

const dense: Implementation = (A, f, { method, part = "all" }) => {
  const D = asDense(A), symmetric = symmetryOf(D, f, method);
  if (method && f === "inverse") return { whole: spectralFunction(D, f) };
  const by = <T>(at: DenseFunction<T>, X: Matrix<T>): Computed<T> =>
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
 * f(A) in HSS form by way of the dense one, if A is triangular with entries far larger than some
 * on its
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

const arithmetic: Implementation = (A, f, options) => {
  const { field } = A, name = f as FunctionName;
  if (!(A instanceof HssMatrix)) {
    return {
      whole: arithmeticFunction(asDense(A), name, (n) => denseAlgebra(field, n, options.inverse)),
    };
  }
  const whole = A.symmetric ? undefined : ofGradedTriangle(A, f, options);
  if (whole) return { whole };
  // Squarings and inversions magnify the truncations on the way, so those are finer than the last.
  const tolerance = Math.max(toleranceOf(field, options.tolerance), roundingNoise(field));
  const tree = byArithmetic(
    treeAlgebra(A.tree, Math.max(tolerance ** 1.5, roundingNoise(field))),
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

const divideAndConquer: Implementation = (A, f, options) => {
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

const split: Implementation = (A, f, { blockSize, tolerance }) => {
  const S = asSparse(A, 'method: "split"'), at = denseFunction(f, symmetryOf(S, f));
  const fixed = blockSize !== undefined && tolerance === undefined;
  const goal = fixed ? undefined : toleranceOf(A.field, tolerance);
  return { whole: splitFunction(S, at, blockSize ?? LEAST_BLOCK, goal) };
};

const chebyshev: Implementation = (A, f, options) => {
  const S = asSparse(A, 'method: "chebyshev"'), { steps, tolerance, spectrum } = options;
  symmetryOf(S, f, "chebyshev");
  if (steps !== undefined && tolerance !== undefined) {
    throw new TypeError("tolerance has no use beside steps: give one of them");
  }
  if (spectrum !== undefined) checkSpectrum(spectrum, f);
  const settings = { ...krylovSettings(A.field, f, options), spectrum };
  return { whole: S.rows === 0 ? S : chebyshevFunction(S, f, settings) };
};

const graph: Implementation = (A, f, options) => {
  const S = asSparse(A, 'method: "graph"'), { part, blockSize = BLOCK_SIZE } = options;
  symmetryOf(S, f, "graph");
  return {
    column: graphFunction(S, f, part === "trace", blockSize, krylovSettings(A.field, f, options)),
  };
};

const gauss: Implementation = (A, f, options) => {
  symmetryOf(A, f, "gauss");
  const operator = A instanceof Matrix ? denseOperator(A) : A;
  return { column: gaussDiagonal(operator, f, krylovSettings(A.field, f, options)) };
};

const toeplitz: Implementation = (A, f) => {
  const D = asDense(A);
  if (D.rows === 0) return { whole: D.clone() };
  checkToeplitz(D);
  // Generators mix the two triangles, so the large entries of one would swamp the diagonal.
  return { whole: isTriangular(D) ? denseFunction(f, false).of(D) : toeplitzExponential(D) };
};

const IMPLEMENTATIONS: Record<Method, Implementation> = {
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
