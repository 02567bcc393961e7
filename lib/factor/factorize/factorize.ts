import { isZero, ratio } from "../../field/mod.ts";
import {
  checkFinite,
  checkSquare,
  checkSymmetric,
  copyInto,
  isMatrixLike,
  type Matrix,
  maxAbs,
  produced,
} from "../../matrix/mod.ts";
import { type Cholesky, cholesky } from "../cholesky/cholesky.ts";
import type { Factorization, Unpack } from "../factors.ts";
import { type Ldlt, ldlt } from "../ldlt/ldlt.ts";
import { type Lu, lu } from "../lu/lu.ts";
import { widenable } from "../stability/widen.ts";
import { checkMethod, type Method, type Parameters } from "./methods.ts";
import type { Elimination, FactorizationParameters, ModifiedElimination } from "./types.ts";

/** The options of {@linkcode factorize}: a method, and its parameters. */
export type FactorizeOptions<T = unknown> = {
  [Name in keyof FactorizationParameters]:
    & { readonly method: Name }
    & FactorizationParameters<T>[Name];
}[keyof FactorizationParameters];

/** What {@linkcode factorize} gives for each method. */
export type Factorized<T, Name extends keyof FactorizationParameters> = Name extends "lu" ? Lu<T>
  : Name extends "cholesky" ? Cholesky<T>
  : Name extends "ldlt" ? Ldlt<T>
  : Name extends "stewart" | "beam" ? ModifiedElimination<T>
  : Elimination<T>;

function eliminated<T>(A: Matrix<T>, method: Method, parameters: Parameters): Elimination<T> {
  const { field, rows: n } = A, order = method.order?.(n, parameters) ?? n;
  let initial = field.zero, peak = field.zero, unpack!: Unpack;
  function observe(part: Matrix<unknown>): void {
    const largest = maxAbs(part) as T;
    if (field.compare(largest, peak) > 0) peak = largest;
  }
  const packed = produced(field, order, order, (W) => {
    const corner = copyInto(W.block(0, 0, n, n), A);
    initial = checkFinite(corner, "A");
    if (method.structure !== "general") checkSymmetric(corner, initial, "A");
    unpack = method.inPlace(W, parameters, { n, observe });
  });
  const growthFactor = isZero(field, initial) ? 1 : ratio(field, peak, initial);
  return Object.assign(unpack(packed), { growthFactor }, widenable(packed, unpack));
}

/**
 * Factors a square matrix in its field, by any of the methods that `solve` can refine with. For
 * `"lu"`, `"cholesky"` and `"ldlt"` it gives what the functions of those names do.
 *
 * The methods that avoid pivoting can be unstable, and their `solve` does not notice. The function
 * `solve`, with the option `factorization`, refines the answer and says how right it is.
 *
 * @throws {BreakdownError} If it meets a zero pivot that it cannot get round, or an overflow.
 *
 * @example
 * ```ts
 * import { factorize, fp64, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const factors = factorize(Matrix.from(fp64, [[0, 1], [1, 0]]), { method: "stewart" });
 * assertEquals(factors.modifications, 1);
 * assertEquals(factors.solve(Matrix.vector(fp64, [2, 3])).toArray(), [[3], [2]]);
 * ```
 */
export function factorize<T, Name extends keyof FactorizationParameters>(
  A: Matrix<T>,
  options: { readonly method: Name } & FactorizeOptions<NoInfer<T>>,
): Factorized<T, Name>;
export function factorize<T>(A: Matrix<T>, options: FactorizeOptions<T>): Factorization<T> {
  checkSquare(A, "A");
  if (typeof options !== "object" || options === null || isMatrixLike(options)) {
    throw new TypeError('factorize takes a method in its options, as in { method: "beam" }');
  }
  const { method: name, ...rest } = options, parameters: Parameters = rest;
  const method = checkMethod(name, parameters, "method");
  if (parameters.woodbury === "auto") {
    throw new TypeError(
      'woodbury: "auto" is for solve, which sees how refinement goes: use true or false',
    );
  }
  if (name === "lu") return lu(A, parameters);
  if (name === "cholesky") return cholesky(A, parameters);
  return name === "ldlt" ? ldlt(A, parameters) : eliminated(A, method, parameters);
}
