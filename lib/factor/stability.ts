// Measures of how stable a factorization and a solve were: section 3.2 of Grigori, Demmel and Xiang,
// "CALU: a communication optimal LU factorization algorithm".

import { type AnyField, fp64, isZero, ratio, topExponent, widerField } from "../field/mod.ts";
import {
  addProduct,
  checkChoice,
  checkFinite,
  checkOptions,
  checkRightSide,
  checkSquare,
  copyInto,
  excessOf,
  fill,
  map,
  Matrix,
  maxAbs,
  norm,
  readable,
  scratch,
  scratchCopy,
  scratchZeros,
  shapeOf,
  shiftAll,
  shifted,
  subtractProduct,
  swapRows,
  withWorkspace,
} from "../matrix/mod.ts";
import { Random } from "../random/random.ts";
import type { Factorization, Factors, Widenable } from "./factors.ts";
import { LuFactors, luInPlace } from "./lu/lu.ts";
import { recordExchanges } from "./lu/strategies.ts";

/** The options of {@linkcode stability}. */
export interface StabilityOptions<T> {
  /** The right-hand sides, of which the worst is reported. The default is one of normal entries, as large as those of A. */
  readonly b?: Matrix<T>;
  /** The seed of that default. The default is 0. */
  readonly seed?: number;
  /** A solution for `b` to judge in place of the factors' own, such as a refined one. */
  readonly x?: Matrix<T>;
  /** The norm of `backwardError`. The default is `"infinity"`, as in `solve`; the papers on CALU use `"one"`. */
  readonly norm?: "infinity" | "one";
}

/** How stable a factorization of A and a solve with it were. Here r = b − A · x. */
export interface Stability {
  /**
   * The largest entry at any stage of the elimination over the largest of A. The stages are rebuilt
   * from triangular factors; without those it is the factorization's own `growthFactor`, if any.
   */
  readonly growthFactor?: number;
  /** g_T: that largest entry over the standard deviation of the entries of A. */
  readonly growthOverDeviation?: number;
  /** g_D, for LU: the most by which a column of U exceeds its column of A, in their largest entries. */
  readonly columnGrowth?: number;
  /** For LU: the least ratio of a pivot to the largest entry that it could have been. */
  readonly tauMin?: number;
  /** The mean of those ratios, without the last pivot. */
  readonly tauMean?: number;
  /**
   * ‖P · A · Q − L · U‖_F / ‖A‖_F. In general it is ‖A − Â‖_F / ‖A‖_F, for the matrix Â with which the
   * factors would solve in exact arithmetic. Factors that show no L give it unless Â is close to
   * singular in A's field.
   */
  readonly factorizationError?: number;
  /** η = ‖r‖ / (‖A‖ ‖x‖ + ‖b‖) */
  readonly backwardError: number;
  /** ω, the largest |rᵢ| / (|A| |x| + |b|)ᵢ. */
  readonly componentwiseBackwardError: number;
  /**
   * The three tests of the High Performance Linpack benchmark: ‖r‖∞ / u over n ‖A‖₁, over ‖A‖₁ ‖x‖₁
   * and over n ‖A‖∞ ‖x‖∞, where u is the unit roundoff of A's field. Each must stay below its limit.
   * The first grows with x, so an ill-conditioned matrix fails it however stable its factors are.
   */
  readonly hpl: readonly {
    readonly ratio: number;
    readonly limit: number;
    readonly passed: boolean;
  }[];
  /** Whether all three passed. */
  readonly passed: boolean;
}

// The measures of the factors: equations 3.8, 3.11 and 3.12 of the paper.

/** The members that a factorization may have, for L · U, L · D · Lᵀ or L · Lᵀ. */
interface VisibleFactors extends Partial<Widenable> {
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
const UNCERTAINTY = 0.0625;

/** ‖X‖_F, as the plain number that is wanted. An exact field need have no square roots for it. */
const frobenius = (X: Matrix<unknown>): number => norm(X.to(fp64));

function reorder<T>(X: Matrix<T>, order: readonly number[] = []): void {
  const exchanges = new Int32Array(order.length);
  recordExchanges(exchanges, 0, order);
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
    const X = shiftAll(identity(), half), implied = identity();
    factors.solveInPlace(X, false);
    const condition = frobenius(shiftAll(X, exponent - half)) * frobenius(A);
    if (!(condition * field.unitRoundoff <= UNCERTAINTY * u)) return {};
    luInPlace(X)(X).solveInPlace(implied, false);
    return relative(map(implied, "sub", A), A);
  });
}

/** Measures factors, with unit roundoff u, of the matrix A · 2^exponent, in the field of A. */
function measureFactors<T>(
  A: Matrix<T>,
  exponent: number,
  shown: VisibleFactors,
  u: number,
): FactorMeasures {
  const { field } = A, { D } = shown, wide = shown.widened?.(field);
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
    if (D) addProduct(U, shiftAll(scratchCopy(D, field), -exponent), L.transpose());
    else shiftAll(copyInto(U, shown.U ?? L.transpose()), -exponent);

    const triangular = isLower(L);
    const ofLu = shown.U && { columnGrowth: columnGrowthOf(R, U), ...triangular && thresholds(L) };
    const growthFactor = triangular ? replay(R, L, U, D) : shown.growthFactor;
    if (!triangular) subtractProduct(R, L, U);
    return { ...growths(growthFactor), ...ofLu, ...relative(R, A) };
  });
}

// The measures of a solve.

const HPL_LIMIT = 16;

/** η, ω and HPL's three ratios, without their u, for one column. A has been scaled by 2^−exponent. */
function errorsOf<T>(
  A: Matrix<T>,
  exponent: number,
  x: Matrix<T>,
  b: Matrix<T>,
  kind: "infinity" | "one",
): number[] {
  const { field, rows: n } = A, level = excessOf(field, maxAbs(x), 0);
  shiftAll(x, -level);
  shiftAll(b, -level - exponent);
  const r = subtractProduct(scratchCopy(b), A, x), worst = maxAbs(r);
  const [one, infinity] = [norm(A, "one"), norm(A, "infinity")];
  const eta = ratio(
    field,
    norm(r, kind),
    field.fma(kind === "one" ? one : infinity, norm(x, kind), norm(b, kind)),
  );
  const absolute = (X: Matrix<T>): Matrix<T> => map(scratchCopy(X), "abs", X);
  const sizes = addProduct(absolute(b), absolute(A), absolute(x));
  let omega = 0;
  for (let i = 0; i < n; i++) omega = Math.max(omega, ratio(field, r.get(i, 0), sizes.get(i, 0)));
  return [
    eta,
    omega,
    // The first test alone depends on the size of x.
    2 ** (Math.log2(ratio(field, worst, one) / n) + level),
    ratio(field, worst, field.mul(one, norm(x, "one"))),
    ratio(field, worst, field.mul(infinity, maxAbs(x))) / n,
  ];
}

/**
 * Normal entries of the size of those of A, since HPL's first test takes x to be of order 1. Near the
 * top of the range they are smaller, to leave the solve some room.
 */
function randomSide<T>(A: Matrix<T>, seed: number): Matrix<T> {
  const { field, rows: n } = A, random = new Random(seed).stream(1);
  const top = excessOf(field, maxAbs(A), 0), typical = norm(shifted(A, -top, fp64)) / n;
  const size = top + Math.round(Math.log2(typical || 1));
  const b = Matrix.generate(fp64, n, 1, () => random.normal());
  return shifted(b, Math.min(size, Math.floor(topExponent(field) / 2)), field);
}

function systemOf<T>(
  A: Matrix<T>,
  factors: Factorization<T>,
  { b, x, seed }: StabilityOptions<T>,
): [Matrix<T>, Matrix<T>] {
  if (b !== undefined && seed !== undefined) {
    throw new TypeError("seed is for a random b: give only one of them");
  }
  if (b === undefined && x !== undefined) throw new TypeError("x needs the b that it solves for");
  b ??= randomSide(A, seed ?? 0);
  checkRightSide(A, b, "b");
  x ??= factors.solve(b.clone());
  checkRightSide(A, x, "x");
  if (b.cols > 0 && x.cols === b.cols) return [x, b];
  throw new TypeError(
    `x and b need the same columns, at least one, but they are ${shapeOf(x)} and ${shapeOf(b)}`,
  );
}

/**
 * Measures a factorization of the square matrix A, and a solve with it, in a field with twice the
 * digits and in fp64 at least. That costs about as much as factoring there; the factorization itself
 * pays nothing. A measure that cannot be had from these factors is left out.
 *
 * @param factors Any factorization of A: from `lu`, `cholesky`, `ldlt` or `factorize`, or your own.
 * @throws {SingularMatrixError} If the factors cannot solve, and no `x` is given.
 * @throws {OverflowError} If their solution does not fit in the field, and no `x` is given.
 *
 * @example
 * ```ts
 * import { fp64, lu, stability } from "@mixfield/linalg";
 * import { classical } from "@mixfield/linalg/gallery";
 * import { assertEquals } from "@std/assert";
 *
 * const W = classical(fp64, "wilkinson", 60);
 * const partial = stability(W, lu(W)), rook = stability(W, lu(W, { pivoting: "rook" }));
 * assertEquals([partial.growthFactor, partial.passed], [2 ** 59, false]);
 * assertEquals([rook.growthFactor, rook.passed], [2, true]);
 * ```
 */
export function stability<T>(
  A: Matrix<T>,
  factors: Factorization<T>,
  options: StabilityOptions<T> = {},
): Stability {
  checkSquare(A, "A");
  if (A.rows === 0) throw new RangeError("A is empty, so there is nothing to measure");
  if (typeof factors?.solve !== "function") {
    throw new TypeError("factors must be a factorization of A, such as lu(A)");
  }
  checkOptions(options, ["b", "seed", "x", "norm"], "stability");
  const { norm: kind = "infinity" } = options,
    u = A.field.unitRoundoff,
    shown = factors as VisibleFactors;
  checkChoice(kind, ["infinity", "one"], "norm");
  const factor = shown.U ?? shown.L;
  const orders = [factor?.rows, factor?.cols, shown.rowOrder?.length];
  if (orders.some((order = A.rows) => order !== A.rows)) {
    throw new TypeError(`The factors are not those of a ${shapeOf(A)} matrix`);
  }
  if (factor && factor.field !== A.field) {
    throw new TypeError(
      `The factors are in ${factor.field.name}, but A is in ${A.field.name}: pass the very matrix that was factored`,
    );
  }
  const exponent = excessOf(A.field, checkFinite(A, "A"), 0),
    [X, B] = systemOf(A, factors, options);
  const wider = widerField(A.field),
    wide: AnyField = wider.unitRoundoff > fp64.unitRoundoff ? fp64 : wider;

  return withWorkspace(() => {
    // Near 1, no norm or product of norms can leave the range.
    const scaled = shiftAll(scratchCopy(A, wide), -exponent);
    const errorsIn = (j: number): number[] =>
      withWorkspace(() =>
        errorsOf(
          scaled,
          exponent,
          scratchCopy(X.column(j), wide),
          scratchCopy(B.column(j), wide),
          kind,
        )
      );
    const [backwardError, componentwiseBackwardError, ...tests] = Array.from(
      { length: B.cols },
      (_, j) => errorsIn(j),
    )
      .reduce((worst, errors) => worst.map((error, i) => Math.max(error, errors[i])));
    const hpl = tests.map((error) => error && error / u).map((ratio) => ({
      ratio,
      limit: HPL_LIMIT,
      passed: ratio < HPL_LIMIT,
    }));
    return readable({
      ...measureFactors(scaled, exponent, shown, u),
      backwardError,
      componentwiseBackwardError,
      hpl,
      passed: hpl.every(({ passed }) => passed),
    }, "Stability");
  });
}
