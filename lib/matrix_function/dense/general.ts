// The function of a general dense matrix. Products and inverses are quick and mostly accurate, but far
// from normality they can lose more than the conditioning explains. A result that is seen to be
// unstable is made again from the Schur form, which is several times slower.
import {
  DomainError,
  type FunctionName,
  isPositive,
  log2Abs,
  ratio,
  topExponent,
} from "../../field/mod.ts";
import { checkNoOverflow, ConvergenceError, roundingLevel } from "../../factor/mod.ts";
import {
  log2Norm,
  type Matrix,
  maxAbs,
  norm,
  shiftRows,
  subtractProduct,
} from "../../matrix/mod.ts";
import { log2Max, times } from "../blocks.ts";
import { type Algebra, denseAlgebra } from "./algebra.ts";
import { exponential } from "./exponential.ts";
import { logarithm } from "./logarithm.ts";
import { requirementOf, sign, squareRoots } from "./newton.ts";
import { blocksOf, schur } from "./schur.ts";
import { triangularRoot, triangularSign } from "./triangular.ts";

/** A backward error of so many roundings is more than the Schur form would leave. */
const UNSTABLE = 8;

/** f(A) by products and inverses alone. */
export function byArithmetic<T, M>(algebra: Algebra<T, M>, A: M, f: FunctionName): M {
  if (algebra.size === 0) return algebra.identity;
  if (f === "exp") return exponential(algebra, A);
  if (f === "log") return logarithm(algebra, A);
  if (f === "sign") return sign(algebra, A);
  if (f === "inverse") return algebra.inverse(A);
  return squareRoots(algebra, A, f)[f === "sqrt" ? 0 : 1];
}

/**
 * ‖F·A − A·F‖ / (2 ‖F‖ ‖A‖). A function of A + E commutes with A + E, so this is a lower bound on the
 * relative change in A and in F that would make F exact.
 */
function leastBackwardError<T>(A: Matrix<T>, F: Matrix<T>): number {
  const { field } = A;
  // Underflow has taken digits that no method could keep.
  const floor = Math.log2(field.smallestNormal ?? 0) + Math.log2(A.rows);
  if (Math.min(log2Max(A), log2Max(F)) <= floor) return 0;
  const level = Math.floor(Math.min(topExponent(field), 64) / 2) - 1;
  const [X, Y] = [A, F].map((M) =>
    shiftRows(M.clone(), [level - Math.ceil(log2Norm(M, "frobenius"))])
  );
  const [gap, x, y] = [subtractProduct(times(Y, X), X, Y), X, Y].map((M) =>
    log2Abs(field, norm(M))
  );
  return 2 ** (gap - x - y - 1);
}

/** The error for an eigenvalue of the Schur form R that is, but for rounding, where f is not defined. */
function outOfDomain<T>(R: Matrix<T>, f: FunctionName): DomainError | undefined {
  const { field } = R, size = maxAbs(R);
  const block = blocksOf(R).find(({ real, imaginary }) => {
    const gaps = f === "sign" ? [real] : isPositive(field, real) ? [real, imaginary] : [imaginary];
    return gaps.every((gap) => ratio(field, gap, size) <= roundingLevel(field, R.rows));
  });
  if (f === "exp" || block === undefined) return undefined;
  const [x, y] = [block.real, block.imaginary].map((part) => field.toNumber(part));
  return new DomainError(
    `${requirementOf(f)}, but to the precision of ${field.name} this one has ` +
      `${y === 0 ? x : `${x} ± ${y}i`}: shift it, or use a wider field if rounding is to blame`,
  );
}

/** f(A) from the Schur form, or the reason why it does not exist. */
function bySchur<T>(A: Matrix<T>, f: FunctionName): Matrix<T> | DomainError {
  const { Q, R } = schur(A), algebra = denseAlgebra(A.field, A.rows);
  function ofTriangle(): Matrix<T> {
    if (f === "exp" || f === "log") return byArithmetic(algebra, R, f);
    const F = checkNoOverflow((f === "sign" ? triangularSign : triangularRoot)(R), "f(A)");
    return f === "inverse-sqrt" ? algebra.inverse(F) : F;
  }
  return outOfDomain(R, f) ?? checkNoOverflow(times(Q, ofTriangle(), Q.transpose()), "f(A)");
}

/**
 * f(A) for any square A and any f but the inverse, about as accurate as its conditioning allows.
 * `first` is the attempt by products and inverses.
 */
export function stableFunction<T>(
  A: Matrix<T>,
  f: FunctionName,
  first = (): Matrix<T> => byArithmetic(denseAlgebra(A.field, A.rows), A, f),
): Matrix<T> {
  const u = A.field.unitRoundoff;
  let F: Matrix<T> | undefined;
  try {
    F = first();
  } catch (error) {
    // The eigenvalues tell a function that does not exist from an iteration that was unstable.
    if (!(error instanceof ConvergenceError)) throw error;
  }
  const error = F ? leastBackwardError(A, F) : Infinity;
  if (F && error <= UNSTABLE * u) return F;
  const again = bySchur(A, f);
  if (!(again instanceof DomainError)) return F && error < leastBackwardError(A, again) ? F : again;
  // The iteration can resolve a tiny eigenvalue of a graded matrix, which the Schur form cannot.
  if (F && error <= Math.sqrt(u)) return F;
  throw again;
}
