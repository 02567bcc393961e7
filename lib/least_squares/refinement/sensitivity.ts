// How sensitive the augmented system is, and so what rounding in its residuals can hide.
import { estimateNorm1 } from "../../factor/mod.ts";
import { type AnyField, isZero, log2Abs, powerOfTwo } from "../../field/mod.ts";
import {
  addProduct,
  allFinite,
  copyInto,
  divide,
  fill,
  map,
  Matrix,
  norm2,
  shiftRows,
  tabulate,
} from "../../matrix/mod.ts";
import { randomVector } from "../../krylov/mod.ts";
import { type AnyMatrix, log2Sizes, log2Sum, worstRatio } from "../../refinement/mod.ts";
import type { Augmented } from "./augmented.ts";
import type { Triangle } from "./factors.ts";

/** K⁻¹ · r, approximately. */
type Inverse = (r: AnyMatrix) => AnyMatrix;

/** Steps of the power method. Each brings its estimate a root closer to the truth. */
const POWER_STEPS = 3;

/** log₂ of the root of the largest eigenvalue of a definite operator of order n, from below. */
function log2Root(field: AnyField, n: number, apply: (v: AnyMatrix) => AnyMatrix): number {
  let v = randomVector(field, n);
  for (let step = 0; step < POWER_STEPS; step++) {
    v = apply(divide(v, norm2(v)));
    if (!allFinite(v)) return Infinity;
  }
  return log2Abs(field, norm2(v)) / 2;
}

/** The exponent of α = σₘᵢₙ / √2, for which the condition number of K is near that of B (Björck). */
export function alphaFor(triangle: Triangle, field: AnyField): number {
  const size = log2Root(field, triangle.R.cols, (v) => triangle.divideTwice(v));
  return -Math.ceil(Number.isFinite(size) ? size : -Math.log2(triangle.R.field.unitRoundoff));
}

/** log₂ of the 2-norms of W^½ · B and of its pseudoinverse. */
export function log2Norms(system: Augmented, inverse: Inverse): [number, number] {
  const { B, c, wide } = system;
  return [
    log2Root(B.field, B.cols, (v) => system.normalProduct(v)),
    log2Root(wide, B.cols, (v) => {
      const r = Matrix.zeros(wide, c.rows, 1);
      copyInto(system.parts(r)[1], v);
      return system.parts(inverse(r))[1];
    }),
  ];
}

/** log₂ of the most that an operation can lose to underflow. */
function log2Underflow(field: AnyField): number {
  const { smallestNormal = 0, unitRoundoff } = field;
  const flushes = isZero(field, field.fromNumber(smallestNormal / 2));
  return Math.log2(smallestNormal) + (flushes ? 0 : Math.log2(unitRoundoff));
}

/** A bound this far below the goal is not worth sharpening. */
const NEGLIGIBLE = 1 / 4;

/** An equation K · z = c whose residuals were computed in some field. */
export interface Rounded {
  readonly c: AnyMatrix;
  readonly z: AnyMatrix;
  readonly field: AnyField;
}

/**
 * The error that rounding in the residuals can leave unseen, relative to the x in `solution`. Each entry
 * of a residual is taken to be off by √p · u_r times that of |K| · |z| + |c|, where B has p rows.
 *
 * `log2Inverse`, of the pseudoinverse of W^½ · B, gives a cheap bound that mostly meets the `goal`.
 */
export function residualNoise(
  system: Augmented,
  { c, z, field }: Rounded,
  solution: AnyMatrix,
  { inverse, log2Inverse, goal }: { inverse: Inverse; log2Inverse: number; goal: number },
): number {
  const { B, tall, log2Norms: { infinity, one } } = system, carrier = B.field;
  const noise = Math.sqrt(B.rows + 2) * field.unitRoundoff;
  // What underflowed, in the scaling or in a residual, counts as a term of this size.
  const tiny = Math.max(...[system.residual, carrier].map(log2Underflow)) -
    Math.log2(field.unitRoundoff);
  const [s, y] = system.parts(z).map(log2Sizes), [f, g] = system.parts(c).map(log2Sizes);
  const floors = log2Sizes(solution).map((size) =>
    size === -Infinity ? size : tiny + log2Sum(size, 0)
  );
  const lengths = system.log2Lengths(system.answer(solution));

  const terms = floors.map((floor, j) => {
    const upper = [infinity + y[j], s[j], f[j], floor].reduce(log2Sum) + 1 + Math.log2(B.rows) / 2;
    const lower = [one + s[j], g[j], floor].reduce(log2Sum) + Math.log2(B.cols) / 2;
    return log2Sum(upper, lower + log2Inverse) + (tall ? log2Inverse : 0);
  });
  const bound = noise * worstRatio(terms, lengths);
  if (bound <= NEGLIGIBLE * goal || bound === Infinity) return bound;

  const absolute = (X: AnyMatrix): AnyMatrix => map(X, "abs", X);
  const sums = absolute(c.to(carrier)), sizes = system.parts(absolute(z.to(carrier)));
  const [upper, lower] = system.parts(sums), magnitudes = absolute(B.clone());
  map(addProduct(upper, magnitudes, sizes[1]), "add", sizes[0]);
  addProduct(lower, magnitudes.transpose(), sizes[0]);
  floors.forEach((floor, j) => {
    if (floor > -Infinity) {
      map(
        sums.column(j),
        "add",
        tabulate(carrier, 1, 1, () => powerOfTwo(carrier, Math.ceil(floor))),
      );
    }
  });
  // A solution of zero has no length, and no terms either.
  shiftRows(
    sums.transpose(),
    lengths.map((length) => Number.isFinite(length) ? -Math.floor(length) : 0),
  );
  const right = map(Matrix.zeros(carrier, c.rows, 1), "maxAbs", sums);
  const left = fill(right.clone(), carrier.zero);
  copyInto(system.answer(left), system.importance);
  // The ∞-norm of diag(left) · K⁻¹ · diag(right) is the 1-norm of its transpose, and K is symmetric.
  const reach = estimateNorm1(carrier, c.rows, (X, back) => {
    copyInto(X, inverse(map(X, "mul", back ? right : left).to(system.wide)));
    map(X, "mul", back ? left : right);
  });
  return Math.min(bound, noise * reach);
}
