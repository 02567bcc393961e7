// Functions of a symmetric matrix, from its eigenvalues.
import {
  checkNoOverflow,
  eigh,
  mirrorLower,
  OverflowError,
  placesIn,
  qr,
  roundingLevel,
  svd,
} from "../factor/mod.ts";
import {
  DomainError,
  evaluator,
  inDomain,
  isPositive,
  log2Abs,
  ratio,
  type ScalarFunction,
} from "../field/mod.ts";
import {
  fill,
  isGraded,
  log2Max,
  map,
  type Matrix,
  maxAbs,
  norm,
  produced,
  rowsAt,
  scaled,
  scratchCopy,
  shiftRows,
  subtractLowerProduct,
  subtractProduct,
  tabulate,
  valuesOf,
  weighted,
} from "../matrix/mod.ts";
import { RoundingStream } from "../random/rounding_stream.ts";
import { rowProducts, times } from "./blocks.ts";

/** The matrix Q · diag(s) · Qᵀ. */
interface Spectral<T> {
  readonly Q: Matrix<T>;
  readonly s: Matrix<T>;
}

const absolute = <T>(X: Matrix<T>): Matrix<T> => map(X.clone(), "abs", X);

/**
 * Whether λ, with the eigenvector v, stands clear of its residual and of the rounding errors in
 * that.
 */
function isResolved<T>(A: Matrix<T>, lambda: T, v: Matrix<T>): boolean {
  const { field } = A;
  const residual = ratio(field, norm(subtractProduct(scaled(v, lambda), A, v)), lambda);
  return residual +
      field.unitRoundoff * ratio(field, norm(times(absolute(A), absolute(v))), lambda) < 1;
}

/**
 * f at each eigenvalue of A. One that rounding cannot tell from 0 counts as 0, if that matters to
 * f.
 */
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
  const W = mirrorLower(A.clone()), { values } = eigh(W, { vectors: false });
  const graded = gradedFunction(W, f, values);
  if (graded) return graded.s;
  const s = atEigenvalues(W, f, values);
  return (f === "sqrt" ? correctedRoot(W, s)?.s : undefined) ?? s;
}

/** What `form` makes of the eigenvalues and eigenvectors of f(A). */
function formed<T>(
  A: Matrix<T>,
  f: ScalarFunction<T>,
  form: (parts: Spectral<T>) => Matrix<T>,
): Matrix<T> {
  const W = mirrorLower(A.clone()), { values, vectors: Q } = eigh(W);
  const graded = gradedFunction(W, f, values);
  if (graded) return form(graded);
  // F is formed before the check, whose random draws would change it in a stochastic field.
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

// The square root of a nearly singular matrix needs more care. An eigenvalue of u · ‖A‖ that is
// only rounding error would put √u into the root, yet a graded matrix can have far smaller ones
// that are true. Scaling the diagonal to 1 tells them apart, as in Demmel and Veselić, "Jacobi's
// method is more accurate than QR". That gives A = L · Lᵀ, and the singular values of L are those
// of the root.

/** An eigenvalue counts as 0 if so many roundings of each entry could make it that. */
const ROUNDINGS = 2;

/** Eigenvalues up to so many times `roundingLevel` are in doubt. */
const MARGIN = 4;

/**
 * The square roots of the ascending eigenvalues of H, with 0 for those that are rounding errors.
 */
function cleanRoots<T>(H: Matrix<T>, values: Matrix<T>, vectors: Matrix<T>): Matrix<T> {
  const { field, rows: n } = H, top = maxAbs(values), level = MARGIN * roundingLevel(field, n);
  const isSure = (x: T): boolean => isPositive(field, x) && ratio(field, x, top) > level;
  const doubtful = valuesOf(values).filter((x) => !isSure(x)).length;
  // A Rayleigh quotient is free of the errors of the decomposition, to first order.
  const V = vectors.block(0, 0, n, doubtful).transpose();

  const quotients = rowProducts(times(V, H), V);
  const bounds = rowProducts(times(absolute(V), absolute(H)), absolute(V));
  return tabulate(field, n, 1, (j) => {
    if (j >= doubtful) return field.sqrt(values.get(j, 0));
    const quotient = quotients.get(j, 0), share = ratio(field, quotient, bounds.get(j, 0));
    const isTrue = isPositive(field, quotient) && share > ROUNDINGS * field.unitRoundoff;
    return isTrue ? field.sqrt(quotient) : field.zero;
  });
}

/**
 * The root with the diagonal scaled by the powers 4^−exponents, unless that shows A to be
 * indefinite.
 */
function scaledRoot<T>(
  A: Matrix<T>,
  exponents: number[],
): (Spectral<T> & { singular: boolean }) | undefined {
  const { field, rows: n } = A, down = exponents.map((e) => -e);
  const H = shiftRows(shiftRows(A.clone(), down).transpose(), down);
  if (!(log2Max(H) < 2)) return undefined;
  const { values, vectors } = eigh(mirrorLower(H)), least = values.get(0, 0);
  const isClear = ratio(field, least, maxAbs(values)) > MARGIN * roundingLevel(field, n);
  if (isClear && !isPositive(field, least)) return undefined;
  const roots = cleanRoots(H, values, vectors);
  // Pivoting puts the large rows and columns first, where they do least harm to small singular values.
  const { R, columnOrder } = qr(shiftRows(weighted(vectors, roots), exponents).transpose(), {
    pivoting: "column",
  });
  const { S, V } = svd(R), U = rowsAt(V, Array.from(placesIn(columnOrder)));
  const rank = valuesOf(roots).filter((x) => isPositive(field, x)).length;
  fill(S.block(rank, 0), field.zero);
  return { Q: U, s: S, singular: rank < n };
}

/**
 * The root of a symmetric A, if the one with the ascending eigenvalues `roots` needs correcting.
 * Its eigenvalues come in descending order.
 */
function correctedRoot<T>(A: Matrix<T>, roots: Matrix<T>): Spectral<T> | undefined {
  const { field, rows: n } = A, level = roundingLevel(field, n), top = maxAbs(roots);
  const size = log2Max(A);
  if (size === -Infinity || ratio(field, roots.get(0, 0), top) ** 2 > level) return undefined;
  const sizes = valuesOf(A.diagonal()).map((x) => isPositive(field, x) ? log2Abs(field, x) : size);
  const exponentOf = (size: number): number => Math.round(size / 2);
  // Small entries that make A indefinite are rounding errors of the large ones, and must stay small.
  const found = scaledRoot(A, sizes.map(exponentOf)) ??
    scaledRoot(A, sizes.map(() => exponentOf(size)));
  if (!found) return undefined;
  const graded = isGraded(field, sizes);
  if (!found.singular && !graded && isPositive(field, roots.get(0, 0))) {
    return undefined;
  }
  const agrees = (x: T, j: number): boolean =>
    ratio(field, field.sub(x, roots.get(n - 1 - j, 0)), graded ? x : top) <= level;
  return valuesOf(found.s).every(agrees) ? undefined : found;
}

/**
 * f(A) for a graded, positive definite A and an f that is singular at 0, if the small ones among its
 * ascending eigenvalues `values` have lost digits to the large ones.
 */
function gradedFunction<T>(
  A: Matrix<T>,
  f: ScalarFunction<T>,
  values: Matrix<T>,
): Spectral<T> | undefined {
  if (f !== "log" && f !== "inverse-sqrt" && f !== "sign") return undefined;
  const { field, rows: n } = A, diagonal = valuesOf(A.diagonal());
  const sizes = diagonal.map((x) => log2Abs(field, x));
  if (!diagonal.every((x) => isPositive(field, x)) || !isGraded(field, sizes)) return undefined;
  return RoundingStream.aside(() => {
    const root = scaledRoot(A, sizes.map((size) => Math.round(size / 2)));
    if (!root || !valuesOf(root.s).every((x) => isPositive(field, x))) return undefined;
    const agrees = (x: T, j: number): boolean =>
      ratio(field, field.sub(x, field.div(values.get(n - 1 - j, 0), x)), x) <=
        2 * roundingLevel(field, n);
    if (valuesOf(root.s).every(agrees)) return undefined;
    // f is taken from the root x of an eigenvalue, since x² may underflow.
    const at = evaluator(field, f === "inverse-sqrt" ? "inverse" : f);
    const s = tabulate(field, n, 1, (j) => at(root.s.get(j, 0)));
    return { Q: root.Q, s: f === "log" ? map(s, "add", s) : s };
  }).result;
}
