// Three ways from Y = A · X and the core B = Xᵀ · Y to an F with F · Fᵀ ≈ Y · B⁺ · Yᵀ.
import {
  BreakdownError,
  choleskyInPlace,
  eigh,
  NotPositiveDefiniteError,
  substitute,
} from "../../factor/mod.ts";
import {
  addProduct,
  axpy,
  copyInto,
  divide,
  larger,
  map,
  matmul,
  Matrix,
  scratchCopy,
  scratchZeros,
  tabulate,
} from "../../matrix/mod.ts";
import { type Field, isFiniteIn } from "../../field/mod.ts";
import type { Sample } from "./sample.ts";

/** F · Fᵀ is a Nyström approximation of A + shift · I. */
export interface Root<T> {
  /** (Y + shift · X) · W for some W. */
  readonly F: Matrix<T>;
  readonly shift: T;
  /** W · v */
  weights(v: Matrix<T>): Matrix<T>;
}

/** What a method needs besides the sample. */
export interface CoreSettings<T> {
  readonly rank: number;
  /** The unit roundoff of Y. */
  readonly u: number;
  /** Throws if xᵀ · A · x proves that A is indefinite. */
  examine(x: Matrix<T>): void;
}

const times = <T>(field: Field<T>, k: number, x: T): T => field.mul(field.fromNumber(k), x);

/** (B + Bᵀ) / 2, as a temporary matrix. */
export function symmetrized<T>(B: Matrix<T>): Matrix<T> {
  return divide(map(scratchCopy(B), "add", B.transpose()), B.field.fromNumber(2));
}

/** The Cholesky factor of S + shift · I in a lower triangle, or undefined if there is none. */
export function factorOf<T>(S: Matrix<T>, shift: T): Matrix<T> | undefined {
  const L = scratchCopy(S);
  map(L.diagonal(), "add", tabulate(S.field, 1, 1, () => shift));
  try {
    choleskyInPlace(L);
    return L;
  } catch (error) {
    if (!(error instanceof NotPositiveDefiniteError)) throw error;
  }
}

/** The least eigenvalue of the core, once its vector has failed to prove A indefinite. */
function examinedLeast<T>(S: Matrix<T>, X: Matrix<T>, { examine }: CoreSettings<T>): T {
  const { values, vectors } = eigh(S);
  examine(matmul(X, vectors.column(0)));
  return values.get(0, 0);
}

/** F = Y · L⁻ᵀ, in the place of Y. */
function triangularRoot<T>(Y: Matrix<T>, L: Matrix<T>, shift: T): Root<T> {
  substitute(L, "lower", Y.transpose());
  function weights(v: Matrix<T>): Matrix<T> {
    const w = v.clone();
    substitute(L.transpose(), "upper", w);
    return w;
  }
  return { F: Y, shift, weights };
}

/**
 * Algorithm 2.1 of Carson and Daužickaitė, "Single-pass Nyström approximation in mixed precision", for
 * an orthonormal X. Their shift can be too small for a singular core. Here it grows until half of it
 * would do, so that the core is not just barely definite either.
 */
function shifted<T>({ X, Y, B, team }: Sample<T>, settings: CoreSettings<T>): Root<T> {
  const { field } = X, S = symmetrized(B);
  let shift = times(field, 2 * settings.u, team.norm(Y));
  const suffices = (): boolean => factorOf(S, times(field, 1 / 2, shift)) !== undefined;
  if (!suffices()) {
    shift = larger(field, shift, times(field, -2, examinedLeast(S, X, settings)));
    const least = field.fromNumber(field.smallestNormal ?? 0);
    do {
      const before = shift;
      shift = larger(field, least, field.add(shift, shift));
      if (isFiniteIn(field, shift) && field.compare(shift, before) > 0) continue;
      throw new BreakdownError(
        `No shift makes the core definite in ${field.name}: use a wider field`,
      );
    } while (!suffices());
  }
  const L = factorOf(S, shift)!;
  for (let j = 0; j < Y.cols; j++) axpy(Y.column(j), shift, X.column(j));
  return triangularRoot(Y, L, shift);
}

/** The textbook method, with no shift. */
function cholesky<T>({ X, Y, B }: Sample<T>, settings: CoreSettings<T>): Root<T> {
  const { field } = X, S = symmetrized(B), L = factorOf(S, field.zero);
  if (L) return triangularRoot(Y, L, field.zero);
  examinedLeast(S, X, settings);
  throw new BreakdownError(
    `The core Ωᵀ · A · Ω is singular to rounding, as when A has a rank below the ${X.cols} ` +
      'samples: use the method "shifted"',
  );
}

/**
 * Y · V · Λ⁻¹ · Vᵀ · Yᵀ for the `rank` largest eigenvalues Λ of the core, without those that rounding
 * has swamped. Λ is not the spectrum of A: that comes from the singular values of F.
 */
function truncatedCore<T>({ X, Y, B, team }: Sample<T>, settings: CoreSettings<T>): Root<T> {
  const { field, rows: n, cols: l } = X, { rank, u, examine } = settings;
  const { values, vectors } = eigh(symmetrized(B));
  const noise = times(field, 2 * u, team.norm(Y)), deficit = field.neg(values.get(0, 0));
  if (field.compare(deficit, noise) > 0) examine(matmul(X, vectors.column(0)));
  const floor = larger(field, noise, times(field, 2, deficit)), W = Matrix.zeros(field, l, rank);
  for (let j = 0; j < rank; j++) {
    const value = values.get(l - 1 - j, 0);
    if (field.compare(value, floor) <= 0) break;
    divide(copyInto(W.column(j), vectors.column(l - 1 - j)), field.sqrt(value));
  }
  const F = addProduct(scratchZeros(field, n, rank), Y, W);
  return { F, shift: field.zero, weights: (v) => matmul(W, v) };
}

/** Each method by its name. They may overwrite Y, which must not be zero, and F is temporary. */
export const ROOTS = { shifted, cholesky, "truncated-core": truncatedCore } as const;
