// Is A symmetric and semidefinite? To test that in full would cost more than the whole method, so
// the sample raises the suspicion, and A itself, in its own field, has to confirm it.
import { NotPositiveDefiniteError } from "../../factor/mod.ts";
import { isZero, log2Abs, ratio } from "../../field/mod.ts";
import {
  axpy,
  checkFinite,
  checkSymmetric,
  divide,
  isStored,
  map,
  matmul,
  Matrix,
  maxAbs,
  norm,
  subtract,
} from "../../matrix/mod.ts";
import type { Root } from "./core.ts";
import type { Sampled } from "./product.ts";
import type { Sample } from "./sample.ts";

/** Up to this order, every entry is compared with its mirror image in any case. */
const SMALL = 1024;

/** Throws if A is not symmetric, as far as the probes can tell. */
export function checkSymmetry<T>(A: Sampled<T>, { G, AG, team }: Sample<T>): void {
  const { field, rows: n } = A, u = field.unitRoundoff, S = team.inner(G, AG);
  // About ‖A − Aᵀ‖ / ‖A‖.
  const gap = ratio(field, norm(subtract(S, S.transpose())), team.norm(AG)) * Math.sqrt(n / G.cols);
  if (isStored(A)) {
    const cleared = n > SMALL && G.cols > 1 && gap <= 8 * Math.sqrt(n) * u;
    if (!cleared) checkSymmetric(A, checkFinite(A, "A"), "A");
  } else if (gap > Math.max(Math.sqrt(u), 8 * n * u)) {
    throw new RangeError(
      `A must be symmetric, but ‖A − Aᵀ‖ is about ${gap.toPrecision(1)} of ‖A‖: for any other ` +
        "matrix, use lowRank",
    );
  }
}

/** The refusal of an A for which some unit vector x has xᵀ · A · x = value < 0. */
export function indefiniteError(value: number): NotPositiveDefiniteError {
  return new NotPositiveDefiniteError(
    `A is indefinite or negative: it has an eigenvalue of ${+value.toPrecision(3)} or less. The ` +
      "Nyström method needs a positive semidefinite matrix: add a multiple of the identity, or " +
      "use lowRank",
  );
}

/** The function that throws if xᵀ · A · x is more negative than rounding can explain. */
export function examiner<T>(
  A: Sampled<T>,
  { Y, AG, exponent, team }: Sample<T>,
): (x: Matrix<T>) => void {
  const { field, rows: n } = A, { unitRoundoff: u, smallestNormal = 0 } = field;
  const log2NormFrom = (AX: Matrix<T>): number =>
    exponent + log2Abs(field, team.norm(AX)) + Math.log2(n / Math.max(1, AX.cols)) / 2;
  const size = Math.max(log2NormFrom(Y), log2NormFrom(AG), Math.log2(n * smallestNormal));
  return (x) => {
    if (isZero(field, team.maxAbs(x))) return;
    const unit = divide(x, team.norm(x)), value = team.inner(unit, team.times(unit)).get(0, 0);
    const negative = field.compare(value, field.zero) < 0;
    if (!negative || log2Abs(field, value) <= size + Math.log2(8 * u)) return;
    throw indefiniteError(field.toNumber(value));
  };
}

/**
 * A − F · Fᵀ is a Schur complement of A. If its diagonal dips below zero by more than the share `noise`
 * of that of A, this gives the x for which xᵀ · A · x is the lowest entry.
 */
export function suspectDirection<T>(
  diagonal: Matrix<T>,
  { X, team }: Sample<T>,
  { F, shift, weights }: Root<T>,
  noise: number,
): Matrix<T> | undefined {
  const { field } = X,
    { order: n, start, count } = team,
    own = diagonal.block(start, 0, count).clone();
  for (let j = 0; j < F.cols; j++) map(own, "sub", map(F.column(j).clone(), "mul", F.column(j)));
  const left = team.whole(own);
  let i = 0;
  for (let k = 1; k < n; k++) if (field.compare(left.get(k, 0), left.get(i, 0)) < 0) i = k;
  const lowest = field.add(left.get(i, 0), shift);
  if (field.compare(lowest, field.zero) >= 0) return;
  if (ratio(field, lowest, maxAbs(diagonal)) <= noise) return;
  const unit = Matrix.zeros(field, n, 1), x = unit.block(start, 0, count);
  unit.set(i, 0, field.one);
  return axpy(x, field.neg(field.one), matmul(X, weights(team.inner(F, x))));
}
