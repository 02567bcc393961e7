// The measures of section 3.2 of Grigori, Demmel and Xiang, "CALU: a communication optimal LU
// factorization algorithm".
import { type AnyField, fp64, ratio, topExponent, widerField } from "../../field/mod.ts";
import {
  addProduct,
  checkChoice,
  checkFinite,
  checkOptions,
  checkRightSide,
  checkSquare,
  excessOf,
  map,
  Matrix,
  maxAbs,
  norm,
  readable,
  scratchCopy,
  shapeOf,
  shifted,
  shiftRows,
  subtractProduct,
  withWorkspace,
} from "../../matrix/mod.ts";
import { Random } from "../../random/random.ts";
import type { Factorization } from "../factors.ts";
import { measureFactors, type Shown } from "./factors.ts";
import type { Stability, StabilityOptions } from "./types.ts";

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
  shiftRows(x, [-level]);
  shiftRows(b, [-level - exponent]);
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
  const { norm: kind = "infinity" } = options, u = A.field.unitRoundoff, shown = factors as Shown;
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
    const scaled = shiftRows(scratchCopy(A, wide), [-exponent]);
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
