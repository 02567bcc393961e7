// How wrong an iterate is. A small correction does not show that the error is small: factors that are
// too coarse for the matrix are blind to some directions, and correct next to nothing along them.
import { log2Abs } from "../field/mod.ts";
import { randomVector } from "../krylov/mod.ts";
import { copyInto, map, Matrix, maxAbs } from "../matrix/mod.ts";
import { patient } from "./progress.ts";
import { type AnyMatrix, log2Sizes, log2Sum, relativeSize, worstRatio } from "./sizes.ts";

/** The odds that a random vector has too little of a blind direction for the probe to notice. */
const MISS = 2 ** -16;
/** How far the residual of the error may lag behind that of the probe. */
const SLACK = 4;

/** A square system K · e = r, known by its parts. Its unknowns should be scaled to like sizes. */
export interface ErrorEquation {
  /** C − K · Y for any number of columns, in the field of both. */
  residual(C: AnyMatrix, Y: AnyMatrix): AnyMatrix;
  /** An approximation to K⁻¹ · R, in any field. */
  correct(R: AnyMatrix): AnyMatrix;
  /** The size of a change to the iterate, relative to the iterate. */
  size(change: AnyMatrix): number;
  /** Whether `correct` adapts to each column as a Krylov method does, and so is no linear map. */
  readonly adaptive?: boolean;
}

/** The error of an iterate, solved for. */
export interface Measurement {
  /** What the iterate needs added, in the field of its residual. */
  readonly error: AnyMatrix;
  /** How far off that may be, relative to the iterate. */
  readonly doubt: number;
  /** A lower bound on ‖K⁻¹‖∞ that the probe came upon. */
  readonly gain: number;
}

/**
 * Solves K · e = r for the error of an iterate, by refinement from d that is carried in the field of
 * r. Beside it goes a probe: a random start for K · z = 0. If z does not shrink to nothing, the
 * corrector is blind to some direction, and the result is undefined.
 *
 * An adaptive corrector may see in the probe what it overlooks in r. It is then believed only once it
 * has cut r by as large a factor as it had to cut the probe's residual.
 */
export function measureError(
  equation: ErrorEquation,
  r: AnyMatrix,
  d: AnyMatrix,
): Measurement | undefined {
  const { field, rows: n, cols: k } = r;
  const sides = Matrix.zeros(field, n, k + 1), unknowns = Matrix.zeros(field, n, k + 1);
  const error = unknowns.block(0, 0, n, k), z = unknowns.column(k);
  copyInto(sides.block(0, 0, n, k), r);
  copyInto(error, d);
  copyInto(z, randomVector(field, n));

  let left = equation.residual(sides, unknowns), size = 1, slowest = 0, gain = 0;
  const [log2K] = log2Sizes(left.column(k));
  const step = (): AnyMatrix => {
    const change = equation.correct(left);
    map(unknowns, "add", change.to(field));
    return change.block(0, 0, n, k);
  };

  let change: AnyMatrix;
  for (const progress = patient();; left = equation.residual(sides, unknowns)) {
    gain = Math.max(gain, relativeSize(z, left.column(k)));
    change = step();
    const next = 2 ** log2Abs(field, maxAbs(z));
    if (progress.stalls(next) || !(next < Infinity)) return undefined;
    // Single steps may lose ground, but patience allows no slower rate than this for long.
    slowest = Math.min(Math.max(slowest, next / size), progress.factor ** (1 / progress.patience));
    size = next;
    if (size <= MISS / Math.sqrt(n)) break;
  }

  for (let progress = patient(), cut: number | undefined; equation.adaptive; change = step()) {
    left = equation.residual(sides, unknowns);
    const sizes = log2Sizes(left), rounding = Math.log2(n * field.unitRoundoff) + log2K;
    const share = cut ??= sizes[k] - log2K;
    const floors = log2Sizes(error).map((size) => rounding + size);
    const goals = log2Sizes(r).map((size, j) => log2Sum(size + share, floors[j]));
    const excess = worstRatio(sizes.slice(0, k), goals) / SLACK;
    if (excess <= 1) break;
    if (progress.stalls(excess)) return undefined;
  }
  return { error, doubt: equation.size(change) / (1 - slowest), gain };
}

/** The error relative to the true solution, from one relative to the iterate. It is at least u. */
export function forwardError(relativeToIterate: number, u: number): number {
  const error = relativeToIterate;
  return error < 1 ? Math.max(u, error / (1 - error)) : Infinity;
}
