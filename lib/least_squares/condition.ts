// The condition numbers and standard errors of linear least squares, from section 3.2 of Baboulin,
// "Fast and reliable solutions for numerical linear algebra solvers in high-performance computing".
// No square of R⁻¹ is formed, so nothing overflows much before the result does.
import {
  checkNoOverflow,
  choleskyInPlace,
  estimateNorm1,
  gramMatrix,
  NotPositiveDefiniteError,
  qr,
  SingularMatrixError,
  substitute,
  svd,
  zeroOnDiagonal,
} from "../factor/mod.ts";
import { convert, type Field, widerField } from "../field/mod.ts";
import {
  addProduct,
  allFinite,
  type AnyMatrix,
  balanceColumns,
  changedCopy,
  checkChoice,
  checkCount,
  checkOptions,
  columnsOf,
  copyInto,
  describe,
  divide,
  lowerPart,
  map,
  Matrix,
  mixedProduct,
  norm,
  norm2,
  produced,
  scale,
  shiftRows,
  shortNumber,
  showAs,
  SparseMatrix,
  tabulate,
  withRoom,
} from "../matrix/mod.ts";
import { Random } from "../random/random.ts";
import { checkTall, type Problem, weighted } from "./augmented.ts";
import { leastSquares } from "./least_squares.ts";

/** The options of {@linkcode leastSquaresCondition}. */
export interface LeastSquaresConditionOptions<T> {
  /**
   * `"exact"`, the default, takes an SVD of the triangular factor R. `"frobenius"` bounds ‖R⁻¹‖₂ by
   * that norm. `"one-norm"` and `"infinity-norm"` estimate it, and `"statistical"` samples all the
   * condition numbers, in O(n²) each.
   */
  readonly method?: "exact" | "frobenius" | "one-norm" | "infinity-norm" | "statistical";
  /** Where R comes from: `"qr"`, the default, or `"cholesky"` of the normal equations. */
  readonly factorization?: "qr" | "cholesky";
  /** As in `leastSquares`. The figures are then those of W^½ · A and W^½ · b. */
  readonly weights?: Matrix<T> | ArrayLike<number>;
  /** For `"statistical"`, the number of random directions. The default is 2. */
  readonly samples?: number;
  /** For `"statistical"`, an integer that fixes them. The default is 0. */
  readonly seed?: number;
}

/**
 * A least-squares solution and how far it can be trusted. Condition numbers are absolute: a change
 * of size ε = √(‖ΔA‖_F² + ‖Δb‖²) to the data moves x by at most about `condition` · ε.
 */
export interface LeastSquaresCondition<T> {
  /** The solution, as `leastSquares` gives it. */
  readonly x: Matrix<T>;
  /** ‖b − A · x‖₂ */
  readonly residualNorm: number;
  /** The condition number of x, in the 2-norm. */
  readonly condition: number;
  /** The condition number of each entry of x. */
  readonly componentConditions: number[];
  /** σ = ‖b − A · x‖₂ / √(m − n), which estimates the noise in b. It is Infinity if m = n. */
  readonly residualDeviation: number;
  /** σ² · (Aᵀ · A)⁻¹, the covariance of x under such noise. It throws if it overflows. */
  readonly covariance: Matrix<T>;
  /** The square roots of its diagonal, as a column. */
  readonly standardErrors: Matrix<T>;
  /** About the relative error that rounding in R leaves in the figures above. */
  readonly errorEstimate: number;
  /** Whether x is accurate, and `errorEstimate` below 1. */
  readonly converged: boolean;
  /** The outcome in words, with what to try if it fell short. */
  readonly message: string;
}

/** What the formulas need of a solved problem. */
interface Solved {
  /** Upper triangular, with Rᵀ · R = Aᵀ · A. */
  readonly R: AnyMatrix;
  /** The number of rows of A. */
  readonly m: number;
  /** ‖b − A · x‖₂ */
  readonly residual: number;
  /** √(‖x‖² + 1) */
  readonly extent: number;
}

/** X ← R⁻¹ · X, or R⁻ᵀ · X. */
function divideBy(R: AnyMatrix, X: AnyMatrix, transposed: boolean): AnyMatrix {
  substitute(transposed ? R.transpose() : R, transposed ? "lower" : "upper", X);
  return X;
}

/** R⁻¹ */
function inverseOf(R: AnyMatrix): AnyMatrix {
  return changedCopy(Matrix.identity(R.field, R.rows), (X) => divideBy(R, X, false));
}

/** A size as a plain number. It can be NaN only after an overflow. */
function sizeOf(X: AnyMatrix, x: unknown): number {
  const size = Math.abs(X.field.toNumber(x));
  return Number.isNaN(size) ? Infinity : size;
}

const estimated = (flipped: boolean) => (R: AnyMatrix): number =>
  estimateNorm1(R.field, R.rows, (X, transposed) => divideBy(R, X, transposed !== flipped));

/** ‖R⁻¹‖₂, and the stand-ins for it of Table 3.1. */
const INVERSE_NORMS = {
  // The least singular value of R itself would lose its digits if the columns differ in scale.
  "exact": (R: AnyMatrix): number => {
    const Y = inverseOf(R);
    return allFinite(Y) ? sizeOf(Y, svd(Y, { vectors: false }).S.get(0, 0)) : Infinity;
  },
  "frobenius": (R: AnyMatrix): number => sizeOf(R, norm(inverseOf(R))),
  "one-norm": (R: AnyMatrix): number => estimated(false)(R),
  "infinity-norm": (R: AnyMatrix): number => estimated(true)(R),
} as const;

/** Equation 3.5, for the given ‖R⁻¹‖. */
function normwise({ residual, extent }: Solved, inverseNorm: number): number {
  return inverseNorm * Math.hypot(inverseNorm * residual, extent);
}

/** Equation 3.6: the condition number of zᵀ · x, for each column z of Z. */
function directional({ R, residual, extent }: Solved, Z: AnyMatrix): number[] {
  let lengths: number[] = [];
  const twice = changedCopy(Z, (Y) => {
    lengths = columnsOf(divideBy(R, Y, true)).map((y) => {
      const length = norm2(y);
      divide(y, length);
      return sizeOf(y, length);
    });
    divideBy(R, Y, false);
  });
  return columnsOf(twice).map((y, j) =>
    lengths[j] * Math.hypot(sizeOf(y, norm2(y)) * residual, extent)
  );
}

/** About the mean size of one entry of a random unit vector of length q. */
const wallis = (q: number): number => Math.sqrt(2 / (Math.PI * (q - 0.5)));

/** Algorithm 3.2.1. */
function statistical(solved: Solved, samples: number, random: Random): number {
  const { field, rows: n } = solved.R, q = Math.min(samples, n);
  const { Q } = qr(Matrix.generate(field, n, q, () => field.fromNumber(random.uniform())));
  return wallis(q) / wallis(n) * directional(solved, Q).reduce((a, b) => Math.hypot(a, b));
}

/** Algorithm 3.2.2. Its g − S · x is distributed as √(‖x‖² + 1) · g, so no matrix S is drawn. */
function statisticalComponents(solved: Solved, q: number, random: Random): number[] {
  const { R, m, residual, extent } = solved, { field, rows: n } = R, p = m * (n + 1);
  const normal = (size: number): AnyMatrix =>
    scale(
      Matrix.generate(field, n, q, () => field.fromNumber(random.normal())),
      field.fromNumber(size),
    );
  const U = divideBy(R, map(normal(extent), "add", divideBy(R, normal(residual), true)), false);
  const sums = map(Matrix.zeros(field, n, 1), "addAbs", U);
  return Array.from(
    { length: n },
    (_, i) => sizeOf(U, sums.get(i, 0)) / (q * wallis(p) * Math.sqrt(p)),
  );
}

/** X ← W^½ · X */
function weigh(X: AnyMatrix, { weights }: Problem): AnyMatrix {
  if (weights === undefined) return X;
  const { field } = X, w = weights.to(field);
  return map(X, "mul", tabulate(field, w.rows, 1, (i) => field.sqrt(w.get(i, 0))));
}

function singular(why: string): SingularMatrixError {
  return new SingularMatrixError(
    `No finite condition numbers or standard errors exist, since ${why}`,
  );
}

function byNormalEquations(B: AnyMatrix): AnyMatrix {
  const { field, cols: n } = B;
  try {
    return produced(field, n, n, (L) => choleskyInPlace(copyInto(L, gramMatrix(B))), lowerPart)
      .transpose();
  } catch (error) {
    if (!(error instanceof NotPositiveDefiniteError)) throw error;
    throw new NotPositiveDefiniteError(
      `The normal equations are singular in ${field.name}: use factorization: "qr"`,
      error.index,
    );
  }
}

/** The triangular factor of W^½ · A. It is found in the field of A, and kept in one with room. */
function triangleOf(problem: Problem, factorization: "qr" | "cholesky"): AnyMatrix {
  const { field } = problem.A,
    roomy = withRoom(field),
    scaled = weigh(problem.A.to(roomy), problem);
  const exponents = balanceColumns(scaled), B = scaled.to(field);
  const R = (factorization === "qr" ? qr(B).R : byNormalEquations(B)).to(roomy);
  if (zeroOnDiagonal(R) >= 0) {
    throw singular(`A loses its rank in ${field.name}: use a wider field`);
  }
  shiftRows(R.transpose(), exponents);
  return checkNoOverflow(R, "the triangular factor");
}

function once<R>(make: () => R): () => R {
  let value: R | undefined;
  return () => value ??= make();
}

/** Equation 3.7 from G = σ · R⁻¹, whose entries are no larger than the standard errors. */
function uncertainty<T>(
  field: Field<T>,
  R: AnyMatrix,
  sigma: unknown,
): Record<"C" | "errors", () => Matrix<T>> {
  const n = R.rows,
    unknown = (cols: number) => () => Matrix.generate(field, n, cols, () => Infinity);
  if (sigma === undefined) return { C: unknown(n), errors: unknown(1) };
  const G = once(() => scale(inverseOf(R), sigma));
  return {
    C: once(() => {
      const C = addProduct(Matrix.zeros(R.field, n, n), G(), G().transpose());
      return checkNoOverflow(C.to(field), "the covariance");
    }),
    errors: once(() => {
      const lengths = columnsOf(G().transpose()).map(norm2);
      return checkNoOverflow(
        tabulate(R.field, n, 1, (i) => lengths[i]).to(field),
        "the standard errors",
      );
    }),
  };
}

function checkConditionOptions<T>(options: LeastSquaresConditionOptions<T>): void {
  const known = ["method", "factorization", "weights", "samples", "seed"];
  checkOptions(options, known, "leastSquaresCondition");
  const { method = "exact", factorization = "qr", samples, seed } = options;
  checkChoice(method, [...Object.keys(INVERSE_NORMS), "statistical"], "method");
  checkChoice(factorization, ["qr", "cholesky"], "factorization");
  checkCount(samples ?? 1, "samples", 1);
  if (method === "statistical" || (samples ?? seed) === undefined) return;
  throw new TypeError('samples and seed need method: "statistical"');
}

/**
 * Solves a least-squares problem of full column rank, and tells how much x depends on the data: its
 * condition number, that of each entry, and the covariance and standard errors of a regression. The
 * last three are computed when they are first read. A sparse A is made dense.
 *
 * @throws {SingularMatrixError} If the columns of A are dependent, exactly or but for rounding.
 *
 * @example
 * ```ts
 * import { fp64, leastSquaresCondition, Matrix } from "@mixfield/linalg";
 * import { assertAlmostEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[1, 0], [1, 1], [1, 2]]), b = Matrix.vector(fp64, [1, 6, 5]);
 * const { x, standardErrors } = leastSquaresCondition(A, b);
 * assertAlmostEquals(x.get(1, 0), 2); // the slope,
 * assertAlmostEquals(standardErrors.get(1, 0), Math.sqrt(3)); // give or take this
 * ```
 */
export function leastSquaresCondition<T>(
  A: Matrix<T> | SparseMatrix<T>,
  b: Matrix<T>,
  options: LeastSquaresConditionOptions<NoInfer<T>> = {},
): LeastSquaresCondition<T> {
  if (A instanceof SparseMatrix) return leastSquaresCondition(A.toMatrix(), b, options);
  checkTall(A, b, "leastSquaresCondition");
  checkConditionOptions(options);
  const { method = "exact", factorization = "qr", weights, samples = 2, seed = 0 } = options;
  const { field, cols: n } = A, random = new Random(seed), fit = leastSquares(A, b, { weights });
  if (fit.rank < n) {
    throw singular(
      `A has rank ${fit.rank} and ${n} columns: leave out those that depend on others`,
    );
  }
  const problem = weighted(A, b, weights),
    m = problem.A.rows,
    R = triangleOf(problem, factorization);
  const wide = widerField(R.field), x = fit.x.to(wide);
  const residual = norm2(weigh(mixedProduct(problem.b.to(wide), problem.A, x, -1), problem));
  const sigma = m > n ? wide.div(residual, wide.sqrt(wide.fromNumber(m - n))) : undefined;
  const extent = Math.hypot(wide.toNumber(norm2(x)), 1);
  const solved: Solved = { R, m, residual: fit.residualNorm, extent };

  const components = once(() =>
    method === "statistical"
      ? statisticalComponents(solved, samples, random.stream(1))
      : directional(solved, Matrix.identity(R.field, n))
  );
  const { C, errors } = uncertainty(field, R, m > n ? convert(sigma, wide, R.field) : undefined);
  const errorEstimate = field.unitRoundoff *
    fit.conditionEstimate ** (factorization === "qr" ? 1 : 2);
  const advice = factorization === "qr" ? "a wider field" : 'factorization: "qr"';
  const summary = {
    x: fit.x,
    residualNorm: fit.residualNorm,
    residualDeviation: m > n ? wide.toNumber(sigma) : Infinity,
    condition: method === "statistical"
      ? statistical(solved, samples, random.stream(0))
      : normwise(solved, INVERSE_NORMS[method](R)),
    errorEstimate,
    converged: fit.converged && errorEstimate < 1,
    message: !fit.converged
      ? fit.message
      : errorEstimate < 1
      ? `Rounding leaves a relative error of about ${shortNumber(errorEstimate)} in these figures`
      : `A is too ill-conditioned for ${field.name} to give a digit of these figures: use ${advice}`,
  };
  const result = {
    ...summary,
    get componentConditions(): number[] {
      return components();
    },
    get standardErrors(): Matrix<T> {
      return errors();
    },
    get covariance(): Matrix<T> {
      return C();
    },
  };
  // The covariance is left out: it is large, and the first to overflow.
  return showAs(
    result,
    ({ componentConditions, standardErrors }) =>
      describe({ ...summary, componentConditions, standardErrors }, "Least-squares condition"),
  );
}
