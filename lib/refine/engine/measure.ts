// How wrong an iterate is. A small correction does not show that the error is small: factors that are
// too coarse for the matrix are blind to some directions, and correct next to nothing along them.
import type { AnyField } from "../../field/field.ts";
import { log2Abs } from "../../field/scalars.ts";
import { Matrix, tabulate } from "../../matrix/matrix.ts";
import { maxAbs } from "../../matrix/norms.ts";
import { copyInto, map } from "../../matrix/operations.ts";
import { Random } from "../../random/random.ts";
import { patient } from "./progress.ts";
import type { AnyMatrix } from "./sizes.ts";

/** The odds that a random vector has too little of a blind direction for the probe to notice. */
const MISS = 2 ** -16;

/** A seeded column with entries between −1 and 1. */
export function randomVector(field: AnyField, n: number): AnyMatrix {
  const random = new Random(n);
  return tabulate(field, n, 1, () => field.fromNumber(2 * random.uniform() - 1));
}

/** A square system K · e = r, known by its parts. Its unknowns should be scaled to like sizes. */
export interface ErrorEquation {
  /** C − K · Y for any number of columns, in the field of both. */
  residual(C: AnyMatrix, Y: AnyMatrix): AnyMatrix;
  /** An approximation to K⁻¹ · R, in any field. */
  correct(R: AnyMatrix): AnyMatrix;
  /** The size of a change to the iterate, relative to the iterate. */
  size(change: AnyMatrix): number;
}

/** The error of an iterate, solved for. */
export interface Measurement {
  /** What the iterate needs added, in the field of its residual. */
  readonly error: AnyMatrix;
  /** How far off that may be, relative to the iterate. */
  readonly doubt: number;
}

/**
 * Solves K · e = r for the error of an iterate, by refinement from d that is carried in the field of
 * r. Beside it goes a probe: a random start for K · z = 0. If z does not shrink to nothing, the
 * corrector is blind to some direction, and the result is undefined.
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

  for (let progress = patient(), size = 1, slowest = 0;;) {
    const change = equation.correct(equation.residual(sides, unknowns));
    map(unknowns, "add", change.to(field));
    const next = 2 ** log2Abs(field, maxAbs(z));
    if (progress.stalls(next) || !(next < Infinity)) return undefined;
    // Single steps may lose ground, but patience allows no slower rate than this for long.
    slowest = Math.min(Math.max(slowest, next / size), progress.factor ** (1 / progress.patience));
    size = next;
    if (size > MISS / Math.sqrt(n)) continue;
    return { error, doubt: equation.size(change.block(0, 0, n, k)) / (1 - slowest) };
  }
}

/** The error relative to the true solution, from one relative to the iterate. It is at least u. */
export function forwardError(relativeToIterate: number, u: number): number {
  const error = relativeToIterate;
  return error < 1 ? Math.max(u, error / (1 - error)) : Infinity;
}
