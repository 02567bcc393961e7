// Functions of a symmetric matrix, from its eigenvalues.
import {
  DomainError,
  evaluator,
  inDomain,
  isPositive,
  ratio,
  type ScalarFunction,
} from "../../field/mod.ts";
import {
  checkNoOverflow,
  eigh,
  mirrorLower,
  OverflowError,
  roundingLevel,
} from "../../factor/mod.ts";
import {
  fill,
  map,
  type Matrix,
  maxAbs,
  norm,
  produced,
  scaled,
  scratchCopy,
  subtractLowerProduct,
  subtractProduct,
  tabulate,
  weighted,
} from "../../matrix/mod.ts";
import { rowProducts, times } from "../blocks.ts";
import { correctedRoot, type Spectral } from "./semidefinite.ts";

/** Whether λ, with the eigenvector v, stands clear of its residual and of the rounding errors in that. */
function isResolved<T>(A: Matrix<T>, lambda: T, v: Matrix<T>): boolean {
  const { field } = A, sizes = (X: Matrix<T>): Matrix<T> => map(X.clone(), "abs", X);
  const residual = ratio(field, norm(subtractProduct(scaled(v, lambda), A, v)), lambda);
  return residual + field.unitRoundoff * ratio(field, norm(times(sizes(A), sizes(v))), lambda) < 1;
}

/** f at each eigenvalue of A. One that rounding cannot tell from 0 counts as 0, if that matters to f. */
function atEigenvalues<T>(
  A: Matrix<T>,
  f: ScalarFunction<T>,
  values: Matrix<T>,
  vectors?: Matrix<T>,
): Matrix<T> {
  const { field, rows: n } = A, at = evaluator(field, f), largest = maxAbs(values);
  return tabulate(field, n, 1, (j) => {
    const lambda = values.get(j, 0);
    const isTiny = ratio(field, lambda, largest) <= roundingLevel(field, n);
    if (isTiny && f === "sqrt" && !isPositive(field, lambda)) return field.zero;
    if (isTiny && !inDomain(field, f, field.zero) && inDomain(field, f, lambda)) {
      vectors ??= eigh(A).vectors;
      if (!isResolved(A, lambda, vectors.column(j))) {
        throw new DomainError(
          `${f} needs a nonsingular matrix, but ${field.name} cannot tell the eigenvalue ` +
            `${field.toNumber(lambda)} from 0: shift the matrix, or use a wider field`,
        );
      }
    }
    try {
      return at(lambda);
    } catch (error) {
      const overflowed = typeof f === "string" && !(error instanceof DomainError);
      throw overflowed ? new OverflowError((error as Error).message) : error;
    }
  });
}

/** The eigenvalues of f(A), as a column. The lower triangle of A is used, here and below. */
export function spectralValues<T>(A: Matrix<T>, f: ScalarFunction<T>): Matrix<T> {
  const W = mirrorLower(A.clone()), s = atEigenvalues(W, f, eigh(W, { vectors: false }).values);
  return (f === "sqrt" ? correctedRoot(W, s)?.s : undefined) ?? s;
}

/** What `form` makes of the eigenvalues and eigenvectors of f(A). */
function formed<T>(
  A: Matrix<T>,
  f: ScalarFunction<T>,
  form: (parts: Spectral<T>) => Matrix<T>,
): Matrix<T> {
  const W = mirrorLower(A.clone()), { values, vectors: Q } = eigh(W);
  // Formed first, so that in a stochastic field a root that stands does not depend on its check.
  const s = atEigenvalues(W, f, values, Q), F = form({ Q, s });
  const corrected = f === "sqrt" && correctedRoot(W, s);
  return corrected ? form(corrected) : F;
}

/** The diagonal of f(A). */
export function spectralDiagonal<T>(A: Matrix<T>, f: ScalarFunction<T>): Matrix<T> {
  return checkNoOverflow(
    formed(A, f, ({ Q, s }) => rowProducts(weighted(Q, s), Q)),
    "the diagonal",
  );
}

/** f(A), exactly symmetric. */
export function spectralFunction<T>(A: Matrix<T>, f: ScalarFunction<T>): Matrix<T> {
  const { field, rows: n } = A;
  return formed(A, f, ({ Q, s }) =>
    produced(field, n, n, (F) => {
      const right = scratchCopy(Q), negated = map(s.clone(), "neg", s);
      const left = map(scratchCopy(Q), "mul", negated.transpose());
      mirrorLower(subtractLowerProduct(fill(F, field.zero), left, right.transpose()));
      checkNoOverflow(F, "the matrix function");
    }));
}
