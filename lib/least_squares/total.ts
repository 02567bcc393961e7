// Total least squares and its condition number, from section 3.3.1 of Baboulin, "Fast and reliable
// solutions for numerical linear algebra solvers in high-performance computing".
import { checkNoOverflow, roundingLevel, SingularMatrixError, svd } from "../factor/mod.ts";
import { hypot, isZero, ratio } from "../field/mod.ts";
import {
  addProduct,
  type AnyMatrix,
  checkChoice,
  checkCount,
  checkOptions,
  checkTolerance,
  copyInto,
  divide,
  dot,
  excessOf,
  map,
  matmul,
  Matrix,
  maxAbs,
  norm,
  norm2,
  readable,
  scale,
  shiftAll,
  SparseMatrix,
  subtractProduct,
  tabulate,
  withRoom,
} from "../matrix/mod.ts";
import { Random } from "../random/random.ts";
import { forwardError } from "../refinement/mod.ts";
import { checkTall } from "./augmented.ts";

/** The options of {@linkcode totalLeastSquares}. */
export interface TotalLeastSquaresOptions {
  /**
   * How `condition` is found: by `"svd"`, the default, from the singular vectors; by the `"power"`
   * method on the derivative; or as the norm of the whole n×m(n + 1) derivative, `"kronecker"`.
   */
  readonly condition?: "svd" | "power" | "kronecker";
  /** For `"power"`, the relative change at which it stops. The default is that of rounding. */
  readonly tolerance?: number;
  /** For `"power"`, the most steps. The default is 1000. */
  readonly maxSteps?: number;
  /** For `"power"`, an integer that fixes the starting vector. The default is 0. */
  readonly seed?: number;
}

/** The x for which (A + E) · x = b + e, with the least ‖[E e]‖_F. */
export interface TotalLeastSquares<T> {
  /** The solution. */
  readonly x: Matrix<T>;
  /** That least ‖[E e]‖_F, which is the smallest singular value of [A b]. */
  readonly correctionNorm: number;
  /** The smallest singular value of A, less `correctionNorm`. At 0 there is no unique solution. */
  readonly gap: number;
  /** The absolute condition number of x, for changes of size √(‖ΔA‖_F² + ‖Δb‖²). */
  readonly condition: number;
  /** An upper bound on it, from the singular values alone. */
  readonly conditionBound: number;
  /** Of ‖x − x*‖₂ / ‖x*‖₂, to first order, for the rounding errors of the SVD. Infinity if unknown. */
  readonly forwardErrorEstimate: number;
  /**
   * False if no digit of x can be trusted, or if the power method ran out of steps, so that
   * `condition` is only a lower bound.
   */
  readonly converged: boolean;
}

/** The singular values and right vectors of a matrix. */
interface RightSvd {
  readonly S: AnyMatrix;
  readonly V: AnyMatrix;
}

function twoNorm(M: AnyMatrix): number {
  return M.field.toNumber(svd(M, { vectors: false }).S.get(0, 0));
}

/** The derivative of a solution x with respect to A and b, and three ways to its norm, in one field. */
class Derivative {
  /** The diagonals of D′ = 1 / (σ′ᵢ² − σₙ₊₁²) and of D = √(σᵢ² + σₙ₊₁²), as columns. */
  readonly #inverseGaps: AnyMatrix;
  readonly #lengths: AnyMatrix;
  /** √(‖x‖² + 1) */
  readonly #extent: number;

  /** Takes the SVDs of [A b] and of A. */
  constructor(
    readonly A: AnyMatrix,
    readonly b: AnyMatrix,
    readonly x: AnyMatrix,
    readonly whole: RightSvd,
    readonly own: RightSvd,
  ) {
    const { field, cols: n } = A, last = whole.S.get(n, 0);
    this.#inverseGaps = tabulate(field, n, 1, (i) => {
      const sigma = own.S.get(i, 0);
      return field.div(field.one, field.mul(field.sub(sigma, last), field.add(sigma, last)));
    });
    this.#lengths = tabulate(field, n, 1, (i) => hypot(field, whole.S.get(i, 0), last));
    this.#extent = Math.hypot(field.toNumber(norm2(x)), 1);
  }

  /** The bound that follows equation 3.18. */
  bound(): number {
    const { field, cols: n } = this.A;
    return this.#extent *
      field.toNumber(field.mul(this.#lengths.get(0, 0), this.#inverseGaps.get(n - 1, 0)));
  }

  /** Equation 3.18. */
  bySvd(): number {
    const n = this.A.cols, M = matmul(this.own.V.transpose(), this.whole.V.block(0, 0, n, n));
    return this.#extent *
      twoNorm(map(map(M, "mul", this.#inverseGaps), "mul", this.#lengths.transpose()));
  }

  /** The parts of equation 3.15: r, B⁻¹ = (Aᵀ·A − σₙ₊₁²·I)⁻¹ and D = B⁻¹ · (Aᵀ + 2·x·rᵀ / (1 + xᵀ·x)). */
  #parts(): Record<"r" | "inverse" | "D", AnyMatrix> {
    const { A, x, own: { V } } = this, { field } = A, r = subtractProduct(this.b.clone(), A, x);
    const inverse = matmul(map(V.clone(), "mul", this.#inverseGaps.transpose()), V.transpose());
    const weight = field.div(field.fromNumber(2), field.add(field.one, dot(x, x)));
    const D = matmul(
      inverse,
      addProduct(A.transpose().clone(), scale(x.clone(), weight), r.transpose()),
    );
    return { r, inverse, D };
  }

  /** Equation 3.16. Block j of the matrix is the derivative with respect to column j of [A b]. */
  byKronecker(): number {
    const { field, rows: m, cols: n } = this.A, { r, inverse, D } = this.#parts();
    const M = Matrix.zeros(field, n, m * (n + 1));
    for (let j = 0; j < n; j++) {
      const block = scale(copyInto(M.block(0, j * m, n, m), D), field.neg(this.x.get(j, 0)));
      addProduct(block, inverse.column(j), r.transpose());
    }
    copyInto(M.block(0, n * m), D);
    return twoNorm(M);
  }

  /** Algorithm 3.3.1, with y normalized too: its length is then κ itself, and κ² cannot overflow. */
  byPower(
    random: Random,
    tolerance: number,
    maxSteps: number,
  ): { norm: number; converged: boolean } {
    const { x } = this, { field, rows: n } = x, { r, inverse, D } = this.#parts();
    let y = Matrix.generate(field, n, 1, () => field.fromNumber(random.normal())), found = 0;
    for (let step = 0; step < maxSteps; step++) {
      const db = matmul(D.transpose(), divide(y, norm2(y)));
      const dA = subtractProduct(matmul(r, matmul(y.transpose(), inverse)), db, x.transpose());
      const nu = hypot(field, norm(dA), norm2(db));
      subtractProduct(divide(db, nu), divide(dA, nu), x);
      y = addProduct(matmul(D, db), inverse, matmul(dA.transpose(), r));
      const previous = found;
      found = field.toNumber(norm2(y));
      if (found <= previous * (1 + tolerance)) return { norm: found, converged: true };
    }
    return { norm: found, converged: false };
  }
}

function checkTotalOptions(options: TotalLeastSquaresOptions): void {
  checkOptions(options, ["condition", "tolerance", "maxSteps", "seed"], "totalLeastSquares");
  const { condition = "svd", tolerance, maxSteps, seed } = options;
  checkChoice(condition, ["svd", "power", "kronecker"], "condition");
  checkCount(maxSteps ?? 1, "maxSteps", 1);
  checkTolerance(tolerance);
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
  shiftAll(C, -exponent);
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
