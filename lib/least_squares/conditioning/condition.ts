import {
  checkNoOverflow,
  choleskyInPlace,
  gramMatrix,
  NotPositiveDefiniteError,
  qr,
  SingularMatrixError,
  zeroOnDiagonal,
} from "../../factor/mod.ts";
import {
  addProduct,
  balanceColumns,
  checkChoice,
  checkCount,
  checkOptions,
  columnsOf,
  copyInto,
  describe,
  map,
  Matrix,
  mixedProduct,
  norm2,
  produced,
  scale,
  shiftRows,
  shortNumber,
  showAs,
  SparseMatrix,
  tabulate,
  withRoom,
} from "../../matrix/mod.ts";
import { convert, type Field, widerField } from "../../field/mod.ts";
import { Random } from "../../random/random.ts";
import type { AnyMatrix } from "../../refinement/mod.ts";
import { leastSquares } from "../least_squares.ts";
import { type Problem, weighted } from "../problem.ts";
import {
  directional,
  INVERSE_NORMS,
  inverseOf,
  normwise,
  type Solved,
  statistical,
  statisticalComponents,
} from "./formulas.ts";
import { checkTall } from "./shape.ts";
import type { LeastSquaresCondition, LeastSquaresConditionOptions } from "./types.ts";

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
    return produced(field, n, n, (L) => choleskyInPlace(copyInto(L, gramMatrix(B))), true)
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
