// What a factorization's own factors tell of it: equations 3.8, 3.11 and 3.12 of Grigori, Demmel and
// Xiang, "CALU: a communication optimal LU factorization algorithm".
import { fp64, isZero, ratio } from "../../field/mod.ts";
import {
  addProduct,
  copyInto,
  fill,
  map,
  Matrix,
  maxAbs,
  norm,
  scratch,
  scratchCopy,
  scratchZeros,
  shiftRows,
  subtractProduct,
  swapRows,
  withWorkspace,
} from "../../matrix/mod.ts";
import type { Factors } from "../factors.ts";
import { record } from "../lu/eliminate.ts";
import { LuFactors } from "../lu/factors.ts";
import { luInPlace } from "../lu/in_place.ts";
import type { Stability } from "./types.ts";
import { WIDEN, type Widenable } from "./widen.ts";

/** What a factorization may show of itself: L · U, L · D · Lᵀ or L · Lᵀ. */
export interface Shown extends Partial<Widenable> {
  readonly L?: Matrix<unknown>;
  readonly U?: Matrix<unknown>;
  readonly D?: Matrix<unknown>;
  readonly rowOrder?: number[];
  readonly columnOrder?: number[];
  readonly growthFactor?: number;
}

/** The part of the report that is about the factors. */
type FactorMeasures = Partial<Stability>;

/** A measure is given only if its own rounding errors are below this share of it. */
const UNCERTAINTY = 1 / 16;

/** ‖X‖_F, as the plain number that is wanted. An exact field need have no square roots for it. */
const frobenius = (X: Matrix<unknown>): number => norm(X.to(fp64));

function reorder<T>(X: Matrix<T>, order: readonly number[] = []): void {
  const exchanges = new Int32Array(order.length);
  record(exchanges, 0, order);
  swapRows(X, exchanges);
}

/** The largest entry of A over the standard deviation of them all. */
function spreadOf<T>(A: Matrix<T>): number {
  const { field } = A, count = A.rows * A.cols;
  return withWorkspace(() => {
    const sum = map(scratchZeros(field, 1, 1), "add", A).get(0, 0);
    const mean = fill(scratch(field, 1, 1), field.div(sum, field.fromNumber(count)));
    const deviation = frobenius(map(scratchCopy(A), "sub", mean)) / Math.sqrt(count);
    return ratio(fp64, field.toNumber(maxAbs(A)), deviation);
  });
}

function isLower<T>(L: Matrix<T>): boolean {
  for (let j = 1; j < L.cols; j++) if (!isZero(L.field, maxAbs(L.block(0, j, j, 1)))) return false;
  return true;
}

/** R ← R − L · U, a pivot at a time. Returns the growth on the way, except inside a 2×2 pivot of D. */
function replay<T>(R: Matrix<T>, L: Matrix<T>, U: Matrix<T>, D?: Matrix<unknown>): number {
  const { field } = R, initial = maxAbs(R);
  let growth = 1;
  for (let k = 0; k < L.cols; k++) {
    const from = D ? Math.max(k - 1, 0) : k;
    subtractProduct(R.block(k, from), L.block(k, k, L.rows - k, 1), U.block(k, from, 1));
    if (D && k + 1 < D.rows && !isZero(D.field, D.get(k + 1, k))) continue;
    growth = Math.max(growth, ratio(field, maxAbs(R.block(k + 1, k + 1)), initial));
  }
  return growth;
}

function thresholds<T>(L: Matrix<T>): Pick<FactorMeasures, "tauMin" | "tauMean"> {
  const taus = Array.from(
    { length: Math.max(L.cols - 1, 1) },
    (_, k) => ratio(L.field, L.get(k, k), maxAbs(L.column(k))),
  );
  return {
    tauMin: taus.reduce((a, b) => Math.min(a, b)),
    tauMean: taus.reduce((a, b) => a + b) / taus.length,
  };
}

function columnGrowthOf<T>(A: Matrix<T>, U: Matrix<T>): number {
  const growth = (j: number): number => ratio(A.field, maxAbs(U.column(j)), maxAbs(A.column(j)));
  return Array.from({ length: A.cols }, (_, j) => growth(j)).reduce((a, b) => Math.max(a, b));
}

/** ‖R‖_F / ‖A‖_F */
function relative<T>(R: Matrix<T>, A: Matrix<T>): FactorMeasures {
  return { factorizationError: ratio(fp64, frobenius(R), frobenius(A)) };
}

/**
 * Factors that are no plain product still define the matrix Â with which they solve. Inverting them
 * twice gives it, to within κ unit roundoffs of the wide field, where their own error is u or more.
 */
function impliedError<T>(
  A: Matrix<T>,
  exponent: number,
  factors: Factors<T>,
  u: number,
): FactorMeasures {
  const { field, rows: n } = A, half = Math.trunc(exponent / 2);
  return withWorkspace(() => {
    const identity = (): Matrix<T> => scratchCopy(Matrix.identity(field, n));
    // Scaled by halves, neither the right side nor the solution comes near an end of the range.
    const X = shiftRows(identity(), [half]), implied = identity();
    factors.solveInPlace(X, false);
    const condition = frobenius(shiftRows(X, [exponent - half])) * frobenius(A);
    if (!(condition * field.unitRoundoff <= UNCERTAINTY * u)) return {};
    luInPlace(X)(X).solveInPlace(implied, false);
    return relative(map(implied, "sub", A), A);
  });
}

/** Measures factors, with unit roundoff u, of the matrix A · 2^exponent, in the field of A. */
export function measureFactors<T>(
  A: Matrix<T>,
  exponent: number,
  shown: Shown,
  u: number,
): FactorMeasures {
  const { field } = A, { D } = shown, wide = shown[WIDEN]?.(field);
  const growths = (growthFactor?: number): FactorMeasures =>
    growthFactor === undefined
      ? {}
      : { growthFactor, growthOverDeviation: growthFactor * spreadOf(A) };
  // The L of pairwise pivoting is a long product, which must be multiplied out in the wide field.
  const lower = wide instanceof LuFactors ? wide.lower() : shown.L;
  if (!lower) {
    return { ...growths(shown.growthFactor), ...wide && impliedError(A, exponent, wide, u) };
  }

  return withWorkspace(() => {
    const R = scratchCopy(A),
      L = scratchCopy(lower, field),
      U = scratchZeros(field, L.cols, A.cols);
    reorder(R, shown.rowOrder);
    reorder(R.transpose(), shown.columnOrder);
    if (D) addProduct(U, shiftRows(scratchCopy(D, field), [-exponent]), L.transpose());
    else shiftRows(copyInto(U, shown.U ?? L.transpose()), [-exponent]);

    const triangular = isLower(L);
    const ofLu = shown.U && { columnGrowth: columnGrowthOf(R, U), ...triangular && thresholds(L) };
    const growthFactor = triangular ? replay(R, L, U, D) : shown.growthFactor;
    if (!triangular) subtractProduct(R, L, U);
    return { ...growths(growthFactor), ...ofLu, ...relative(R, A) };
  });
}
