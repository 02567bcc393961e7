// The square root of a matrix that is singular, or nearly so. An eigenvalue of u · ‖A‖ that is mere
// rounding error would put √u into the root, yet a graded matrix can have far smaller ones that are
// true. Scaling the diagonal to 1 tells them apart, as in Demmel and Veselić, "Jacobi's method is more
// accurate than QR". That gives A = L · Lᵀ, and the singular values of L are those of the root.
import { isPositive, log2Abs, ratio } from "../../field/mod.ts";
import { eigh, mirrorLower, placesIn, qr, roundingLevel, svd } from "../../factor/mod.ts";
import {
  fill,
  isGraded,
  map,
  type Matrix,
  maxAbs,
  rowsAt,
  shiftRows,
  tabulate,
  valuesOf,
  weighted,
} from "../../matrix/mod.ts";
import { log2Max, rowProducts, times } from "../blocks.ts";

/** The matrix Q · diag(s) · Qᵀ. */
export interface Spectral<T> {
  readonly Q: Matrix<T>;
  readonly s: Matrix<T>;
}

/** An eigenvalue counts as 0 if so many roundings of each entry could make it that. */
const ROUNDINGS = 2;

/** Eigenvalues up to so many times `roundingLevel` are in doubt. */
const MARGIN = 4;

/** The square roots of the ascending eigenvalues of H, with 0 for those that are rounding errors. */
function cleanRoots<T>(H: Matrix<T>, values: Matrix<T>, vectors: Matrix<T>): Matrix<T> {
  const { field, rows: n } = H, top = maxAbs(values), level = MARGIN * roundingLevel(field, n);
  const isSure = (x: T): boolean => isPositive(field, x) && ratio(field, x, top) > level;
  const doubtful = valuesOf(values).filter((x) => !isSure(x)).length;
  // A Rayleigh quotient is free of the errors of the decomposition, to first order.
  const V = vectors.block(0, 0, n, doubtful).transpose();
  const sizes = (X: Matrix<T>): Matrix<T> => map(X.clone(), "abs", X);
  const quotients = rowProducts(times(V, H), V);
  const bounds = rowProducts(times(sizes(V), sizes(H)), sizes(V));
  return tabulate(field, n, 1, (j) => {
    if (j >= doubtful) return field.sqrt(values.get(j, 0));
    const quotient = quotients.get(j, 0), share = ratio(field, quotient, bounds.get(j, 0));
    const isTrue = isPositive(field, quotient) && share > ROUNDINGS * field.unitRoundoff;
    return isTrue ? field.sqrt(quotient) : field.zero;
  });
}

/** The root with the diagonal scaled by the powers 4^−exponents, unless that shows A to be indefinite. */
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
export function correctedRoot<T>(A: Matrix<T>, roots: Matrix<T>): Spectral<T> | undefined {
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
