// Which of the library's solvers a command line asks for.
import {
  LEAST_SQUARES_METHODS,
  leastSquares,
  type LeastSquaresMethod,
  type LeastSquaresResult,
} from "../../least_squares/mod.ts";
import { type Matrix, shapeOf, type SparseMatrix } from "../../matrix/mod.ts";
import { solve, type SolveOptions, type SolveResult } from "../../solve/mod.ts";
import type { Flags } from "./flags.ts";

/** What either solver returns. */
export type Result = SolveResult<unknown> | LeastSquaresResult<unknown>;

/** The matrices that were read. */
export interface Input {
  readonly A: Matrix<unknown> | SparseMatrix<unknown>;
  readonly b: Matrix<unknown>;
  readonly weights?: Matrix<unknown>;
}

const isForLeastSquares = (method?: string): method is LeastSquaresMethod =>
  LEAST_SQUARES_METHODS.some((name) => name === method);

/** The flag that asks for least squares whatever the shape of A, if there is one. */
export function leastSquaresFlag({ weights, rankTolerance, method }: Flags): string | undefined {
  if (weights !== undefined) return "--weights";
  if (rankTolerance !== undefined) return "--rank-tolerance";
  return isForLeastSquares(method) ? `--method ${method}` : undefined;
}

/** The options that do not come straight from the flags. */
export type Precisions = Pick<
  SolveOptions,
  "factor" | "residual" | "krylov" | "product" | "substitution" | "onProgress"
>;

/** The options of `solve` that a command line stands for. */
export function solveOptions(flags: Flags, precisions: Precisions): SolveOptions {
  const { factorization, pivoting, scaling, maxSteps } = flags,
    method = flags.method as SolveOptions["method"];
  return { ...precisions, method, factorization, pivoting, scaling, maxSteps };
}

/** Runs `solve`, or `leastSquares` if the shape of A or a flag calls for it. */
export function solveAsAsked(
  { A, b, weights }: Input,
  flags: Flags,
  precisions: Precisions,
): Result {
  const { substitution, ...shared } = precisions;
  const { method, factorization, pivoting, scaling, maxSteps, rankTolerance } = flags,
    asked = leastSquaresFlag(flags);
  if (A.rows === A.cols && !asked && !isForLeastSquares(method)) {
    return solve(A, b, solveOptions(flags, precisions));
  }

  function refuse(flag: string): never {
    const why = A.rows === A.cols ? `${asked} asks for least squares` : `A is ${shapeOf(A)}`;
    const methods = flag.startsWith("--method")
      ? `, or use ${LEAST_SQUARES_METHODS.join(", ")}`
      : "";
    throw new TypeError(`${flag} is for a square system, but ${why}: leave it out${methods}`);
  }
  if (factorization !== undefined && factorization !== "auto") refuse("--factorization");
  if (pivoting !== undefined) refuse("--pivoting");
  if (substitution) refuse("--substitution");
  if (scaling === false) refuse("--no-scaling");
  if (method !== undefined && method !== "auto" && !isForLeastSquares(method)) {
    refuse(`--method ${method}`);
  }
  return leastSquares(A, b, { ...shared, method, weights, rankTolerance, maxSteps });
}
