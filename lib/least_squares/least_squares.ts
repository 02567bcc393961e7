// `leastSquares`: the checks of its options, the choice of a way to solve, and the report.
import { conditionEstimate, lu } from "../factor/mod.ts";
import { type AnyField, checkField, finer, fp64, isZero, widerField } from "../field/mod.ts";
import {
  type AnyMatrix,
  checkCallback,
  checkChoice,
  checkCount,
  checkFinite,
  checkMatrix,
  checkOptions,
  checkRightSide,
  checkTolerance,
  columnsAt,
  divide,
  map,
  matmul,
  Matrix,
  maxAbs,
  readable,
  SparseMatrix,
  subtractProduct,
} from "../matrix/mod.ts";
import {
  accuracyInWords,
  allowsShortWay,
  checkResidualField,
  errorText,
  stepsInWords,
} from "../refinement/mod.ts";
import { type Problem, residualNorm, weighted, withRidge } from "./augmented.ts";
import { defaultTolerance, findDependence, minimumNorm } from "./rank.ts";
import { type Context, type Finding, Search } from "./search.ts";
import { fitSmall } from "./small.ts";
import {
  LEAST_SQUARES_METHODS,
  type LeastSquaresOptions,
  type LeastSquaresResult,
} from "./types.ts";

/** A condition number this far below the reciprocal of the rank's tolerance settles the rank. */
const RANK_MARGIN = 0.0625;

type Answer = Finding & { readonly rank: number; readonly message: string };

/** The answer for an x that has no error. */
function exactly(x: AnyMatrix, { A }: Problem, rank: number, conditionEstimate = 1): Answer {
  const { name, unitRoundoff } = x.field, { rows, cols } = A;
  return {
    x,
    rank,
    status: "converged",
    limit: "field",
    method: "ls-ir",
    steps: 0,
    message: `Solved exactly.${uniqueness({ rank, rows, cols, exact: true })}`,
    backwardError: 0,
    forwardErrorEstimate: unitRoundoff,
    conditionEstimate,
    factorization: unitRoundoff === 0 ? "lu" : "qr",
    fields: { working: name, factor: name, residual: name },
  };
}

/** Finds the rank, and the solution that goes with it. */
function refined(problem: Problem, context: Context): [Finding, Rank] {
  const { A } = problem, { rows, cols } = A, { working, options } = context;
  const full = { rows, cols, rank: Math.min(rows, cols), exact: true };
  const small = allowsShortWay(working, options) && fitSmall(problem, context.history);
  if (small) return [small, full];

  const { residual = widerField(working), rankTolerance = defaultTolerance(A) } = options;
  const search = new Search(problem, context, residual, working);
  // Most problems show their full rank by converging, which saves a pivoted factorization.
  const early = search.withNarrowFactors();
  const clear = early?.status === "converged" &&
    early.conditionEstimate * rankTolerance <= RANK_MARGIN;
  if (clear) return [early, full];

  options.onProgress?.("Finding the rank");
  const dependence = findDependence(A, rankTolerance);
  if (!dependence) return [early ?? search.run(), full];
  const { chosen, exact } = dependence;
  return [minimumNorm(problem, dependence, context), { rows, cols, rank: chosen.length, exact }];
}

function answerTo(problem: Problem, context: Context): Answer {
  const { A, b } = problem, { working, options } = context;
  if (isZero(working, maxAbs(A))) return exactly(Matrix.zeros(working, A.cols, b.cols), problem, 0);
  if (working.unitRoundoff === 0) {
    const { x, rank, condition } = solveExactly(problem);
    return exactly(x, problem, rank, condition);
  }
  const [found, rank] = refined(problem, context);
  const answer = { ...found, rank: rank.rank, message: describe(found, rank, options) };
  if (rank.exact || options.rankTolerance !== undefined) return answer;
  // The stored problem has another solution, and the caller has not asked for a nearby one.
  const status = found.status === "converged" ? "singular" : found.status;
  return { ...answer, status, forwardErrorEstimate: Infinity };
}

/**
 * The x that minimizes ‖b − A · x‖₂ for one or more right-hand sides, to the accuracy of their field,
 * or word that it could not be found. Check `converged`. If many x do so, because A is wide or rank
 * deficient, it gives the shortest. A sparse A is made dense.
 *
 * It scales A, factors it in the cheapest precision that pays, and refines x together with its
 * residual, so that a large residual costs no accuracy. If that stalls it goes on to wider fields. Each
 * choice can be fixed by an option, and is then never changed.
 *
 * @throws {SingularMatrixError} If the last factorization that it may try loses the rank of A.
 * @throws {OverflowError} If that factorization, or x, does not fit in its field.
 *
 * @example
 * ```ts
 * import { fp64, leastSquares, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[1, 0], [1, 1], [1, 2]]);
 * const { x, converged, rank } = leastSquares(A, Matrix.vector(fp64, [1, 6, 5]));
 * assertEquals([converged, rank, x.toArray()], [true, 2, [[2], [2]]]);
 * ```
 */
export function leastSquares<T>(
  A: Matrix<T> | SparseMatrix<T>,
  b: Matrix<T>,
  options: LeastSquaresOptions<NoInfer<T>> = {},
): LeastSquaresResult<T> {
  if (A instanceof SparseMatrix) return leastSquares(A.toMatrix(), b, options);
  checkMatrix(A, "A");
  checkRightSide(A, b, "b");
  checkLeastSquaresOptions(options, A.field);
  checkFinite(A, "A");
  const problem = weighted(A, b, options.weights),
    context: Context = { working: A.field, options, history: [] };
  const { x, limit: _, message, status, rank, ...report } = answerTo(
    withRidge(problem, options.ridge),
    context,
  );
  return readable({
    x: x as Matrix<T>,
    converged: status === "converged",
    status,
    message,
    rank,
    residualNorm: residualNorm(problem, x, finer(fp64, widerField(A.field))),
    ...report,
    history: context.history,
  }, "LeastSquaresResult");
}

// The options.

const FIELDS = ["factor", "residual", "krylov", "product"] as const;
const SHARES = ["rankTolerance", "innerTolerance"] as const;
const CALLBACKS = ["onStep", "onProgress"] as const;
const GMRES_OPTIONS = ["krylov", "product", "innerTolerance", "maxInnerIterations"] as const;

/** Throws unless the options of `leastSquares` make sense, but for the weights and the ridge. */
function checkLeastSquaresOptions(options: LeastSquaresOptions, working: AnyField): void {
  checkOptions(
    options,
    [
      "weights",
      "ridge",
      "method",
      ...FIELDS,
      ...SHARES,
      "maxSteps",
      "maxInnerIterations",
      ...CALLBACKS,
    ],
    "leastSquares",
  );
  const { method = "auto", residual = working } = options;
  checkChoice(method, ["auto", ...LEAST_SQUARES_METHODS], "method");
  checkCount(options.maxSteps ?? 0, "maxSteps");
  checkCount(options.maxInnerIterations ?? 1, "maxInnerIterations", 1);
  for (const name of FIELDS) {
    const field = options[name];
    if (field === undefined) continue;
    checkField(field, name);
    if (field.unitRoundoff > 0 && working.unitRoundoff > 0) continue;
    throw new TypeError(
      `${name} cannot be set where a field is exact, since refinement takes square roots: ` +
        "leave it out, or use fields that round",
    );
  }
  for (const name of SHARES) checkTolerance(options[name] ?? 0, name);
  if (working.unitRoundoff === 0 && options.rankTolerance) {
    throw new RangeError(`rankTolerance must be 0 in ${working.name}, which is exact`);
  }
  for (const name of CALLBACKS) checkCallback(options[name], name);
  const idle = GMRES_OPTIONS.find((name) => options[name] !== undefined);
  if (method === "ls-ir" && idle) {
    throw new TypeError(
      `${idle} is a setting of GMRES: leave it out, or use the method "gmres-lsir"`,
    );
  }
  checkResidualField(residual, working);
}

// Least squares in exact arithmetic, which has no square roots for QR and no use for refinement.

/** Columns that span those of a semidefinite G, in which a zero pivot has a zero column. */
function spanningColumns(G: AnyMatrix): number[] {
  const S = G.clone(), chosen: number[] = [];
  for (let k = 0; k < S.rows; k++) {
    if (isZero(S.field, S.get(k, k))) continue;
    const multipliers = divide(S.block(k + 1, k, S.rows - k - 1, 1), S.get(k, k));
    subtractProduct(S.block(k + 1, k + 1), multipliers, S.block(k, k + 1, 1));
    chosen.push(k);
  }
  return chosen;
}

/** The solution of the normal equations G · x = c that lies in the range of G, and so is shortest. */
function solveExactly(
  { A, b, weights }: Problem,
): { x: AnyMatrix; rank: number; condition: number } {
  const left = (weights ? map(A.clone(), "mul", weights) : A).transpose();
  const G = matmul(left, A),
    c = matmul(left, b),
    chosen = spanningColumns(G),
    F = columnsAt(G, chosen);
  const condition = Math.sqrt(conditionEstimate(columnsAt(F.transpose(), chosen)));
  const x = F.cols === G.cols
    ? lu(G).solve(c)
    : matmul(F, lu(matmul(F.transpose(), matmul(G, F))).solve(matmul(F.transpose(), c)));
  return { x, rank: F.cols, condition };
}

// The report in words.

/** The rank of a problem, beside its shape. */
interface Rank {
  readonly rank: number;
  readonly rows: number;
  readonly cols: number;
  /** Whether A has that rank exactly. */
  readonly exact: boolean;
}

/** What to try after a failure: the next choice that the caller has pinned. */
function advice({ status, limit, method }: Finding, options: LeastSquaresOptions): string {
  if (status === "step-limit") return "Raise maxSteps, or factor in a wider field.";
  const choices = limit === "field" ? [] : [
    options.method === method && method !== "gmres-lsir" && 'the method "gmres-lsir"',
    options.factor && "a wider field for the factors",
    (options.krylov || options.product) && method !== "ls-ir" && "wider fields for GMRES",
    options.residual && "a wider field for the residuals",
  ].filter(Boolean);
  return `Try ${choices.join(", or ") || "a working field with more precision or range"}.`;
}

/** Why x has minimum norm, if it has. */
function uniqueness({ rank, rows, cols, exact }: Rank): string {
  if (rank === cols) return "";
  const why = rank === rows
    ? `The problem is underdetermined, with rank ${rank} for ${cols} unknowns`
    : `A is rank deficient${exact ? "" : " to within rankTolerance"}, with rank ${rank} of ${
      Math.min(rows, cols)
    }`;
  return ` ${why}, so x is the minimum-norm solution.`;
}

/** The outcome of refinement in words. */
function describe(found: Finding, rank: Rank, options: LeastSquaresOptions): string {
  const { status, method, fields, steps, forwardErrorEstimate: error } = found;
  const factors = `${fields.factor} ${found.factorization === "qr" ? "QR" : "Cholesky"} factors`;
  const how = `${stepsInWords(steps)} of ${method} with ${factors}`;
  if (!rank.exact && options.rankTolerance === undefined && status === "converged") {
    return `A is rank deficient to the precision of ${fields.working}, with rank ${rank.rank} of ` +
      `${Math.min(rank.rows, rank.cols)}, but not exactly. x is the minimum-norm solution for a ` +
      `nearby matrix of that rank, to about ${
        errorText(error)
      }. Set rankTolerance above 0 to accept ` +
      "that, or to 0 to solve with A as stored.";
  }
  const accuracy = accuracyInWords(error);
  const shape = rank.exact || options.rankTolerance !== undefined
    ? uniqueness(rank)
    : ` A is rank deficient to the precision of ${fields.working}, with rank ${rank.rank}.`;
  if (status === "stopped") return `Stopped after ${how}.${shape} ${accuracy}`;
  if (status !== "converged") {
    return `Did not converge: the best x came after ${how}.${shape} ${accuracy} ${
      advice(found, options)
    }`;
  }
  const noisy = found.limit === "residual" && options.residual;
  return `Converged after ${how}.${shape} ${accuracy}` +
    (noisy ? " A wider field for the residuals would lower it." : "");
}
