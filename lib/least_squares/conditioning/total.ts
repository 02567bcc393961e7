import { checkNoOverflow, roundingLevel, SingularMatrixError, svd } from "../../factor/mod.ts";
import { isZero, ratio } from "../../field/mod.ts";
import {
  checkChoice,
  checkCount,
  checkOptions,
  copyInto,
  divide,
  excessOf,
  Matrix,
  maxAbs,
  norm2,
  readable,
  shiftRows,
  SparseMatrix,
  withRoom,
} from "../../matrix/mod.ts";
import { Random } from "../../random/random.ts";
import { forwardError } from "../../refinement/mod.ts";
import { Derivative } from "./derivative.ts";
import { checkTall } from "./shape.ts";
import type { TotalLeastSquares, TotalLeastSquaresOptions } from "./types.ts";

function checkTotalOptions(options: TotalLeastSquaresOptions): void {
  checkOptions(options, ["condition", "tolerance", "maxSteps", "seed"], "totalLeastSquares");
  const { condition = "svd", tolerance, maxSteps, seed } = options;
  checkChoice(condition, ["svd", "power", "kronecker"], "condition");
  checkCount(maxSteps ?? 1, "maxSteps", 1);
  if (
    tolerance !== undefined && !(typeof tolerance === "number" && tolerance >= 0 && tolerance < 1)
  ) {
    throw new RangeError(`tolerance must be at least 0 and below 1, but it is ${tolerance}`);
  }
  if (condition === "power" || (tolerance ?? maxSteps ?? seed) === undefined) return;
  throw new TypeError('tolerance, maxSteps and seed need condition: "power"');
}

/**
 * Total least squares, for errors in A as well as in b: the x that solves A · x = b after the least
 * change to both, with its condition number. It takes SVDs in the field of A. The answer depends on
 * the units, so scale the columns to make their errors alike. A sparse A is made dense.
 *
 * @throws {SingularMatrixError} If the solution is not unique or does not exist, as far as the field
 * can tell.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, totalLeastSquares } from "@mixfield/linalg";
 * import { assertAlmostEquals } from "@std/assert";
 *
 * // The line through the origin that is nearest to (1, 2) and (2, 1). Least squares gives 0.8.
 * const { x, correctionNorm } = totalLeastSquares(Matrix.vector(fp64, [1, 2]), Matrix.vector(fp64, [2, 1]));
 * assertAlmostEquals(x.get(0, 0), 1);
 * assertAlmostEquals(correctionNorm, 1);
 * ```
 */
export function totalLeastSquares<T>(
  A: Matrix<T> | SparseMatrix<T>,
  b: Matrix<T>,
  options: TotalLeastSquaresOptions = {},
): TotalLeastSquares<T> {
  if (A instanceof SparseMatrix) return totalLeastSquares(A.toMatrix(), b, options);
  checkTall(A, b, "totalLeastSquares");
  checkTotalOptions(options);
  const { field, rows: m, cols: n } = A, u = field.unitRoundoff;
  const { condition = "svd", tolerance = u, maxSteps = 1000, seed = 0 } = options;

  // A square A gets a row of zeros, so that the thin SVD has the last vector. Scaling leaves x alone.
  const C = Matrix.zeros(field, Math.max(m, n + 1), n + 1), left = C.block(0, 0, m, n);
  copyInto(left, A);
  copyInto(C.block(0, n, m), b);
  const exponent = excessOf(field, maxAbs(C), 1), unit = 2 ** exponent;
  shiftRows(C, [-exponent]);
  const whole = svd(C), own = svd(left), { S, V } = whole;
  const gap = field.sub(own.S.get(n - 1, 0), S.get(n, 0));
  if (
    field.compare(gap, field.zero) <= 0 ||
    ratio(field, gap, S.get(0, 0)) <= roundingLevel(field, n + 1)
  ) {
    throw new SingularMatrixError(
      `Total least squares has no unique solution as far as ${field.name} can tell: A and [A b] have ` +
        "the same least singular value. Leave out dependent columns, or use leastSquares or a wider field",
    );
  }
  const x = divide(V.block(0, n, n).clone(), field.neg(V.get(n, n)));
  checkNoOverflow(x, "the solution");

  const roomy = withRoom(field),
    [ofC, ofA] = [whole, own].map((of) => ({ S: of.S.to(roomy), V: of.V.to(roomy) }));
  const derivative = new Derivative(
    left.to(roomy),
    C.block(0, n, m).to(roomy),
    x.to(roomy),
    ofC,
    ofA,
  );
  const { norm, converged } = condition === "power"
    ? derivative.byPower(new Random(seed), tolerance, maxSteps)
    : {
      norm: condition === "svd" ? derivative.bySvd() : derivative.byKronecker(),
      converged: true,
    };
  const backwardError = Math.sqrt(n + 1) * u * roomy.toNumber(norm2(ofC.S));
  // The singular vector (x, −1) is accurate only beside its length, so a tiny x can be all error.
  const exact = [b, x].every((column) => isZero(field, maxAbs(column)));
  const length = roomy.toNumber(norm2(derivative.x));
  const forwardErrorEstimate = exact ? 0 : forwardError(norm * backwardError / length, u);
  return readable({
    x,
    correctionNorm: field.toNumber(S.get(n, 0)) * unit,
    gap: field.toNumber(gap) * unit,
    condition: norm / unit,
    conditionBound: derivative.bound() / unit,
    forwardErrorEstimate,
    converged: converged && forwardErrorEstimate < 1,
  }, "Total least squares");
}
