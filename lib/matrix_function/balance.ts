// A change of units, D⁻¹ · A · D, can make a harmless matrix look far from normal. Balancing undoes
// it: Parlett and Reinsch, "Balancing a matrix for calculation of eigenvalues and eigenvectors".
import { BreakdownError, checkNoOverflow, overflowIn, roundingLevel } from "../factor/mod.ts";
import { DomainError, log2Abs } from "../field/mod.ts";
import {
  indicesFrom,
  isGraded,
  lineSizes,
  log2Max,
  map,
  type Matrix,
  shiftEntries,
} from "../matrix/mod.ts";
import { RoundingStream } from "../random/rounding_stream.ts";

/** A row and its column whose sizes differ by at most so many binades are in balance. */
const EVEN = 2;
/** Any scaling is a similarity, so the sweeps may stop before they have settled. */
const SWEEPS = 20;

/**
 * The exponents of D that even out the largest entries of each row and its column, if that shrinks
 * A by much. The diagonal counts too, so that no entry is shrunk far below it.
 */
function balancing<T>(A: Matrix<T>): number[] | undefined {
  const { field, rows: n } = A, all = indicesFrom(0, n), lines = lineSizes(A);
  if (!all.some((i) => Math.abs(lines[i] - lines[n + i]) > EVEN)) return undefined;
  const sizes = all.map((i) => all.map((j) => log2Abs(field, A.get(i, j)))), d = all.map(() => 0);
  const largest = (of: (k: number) => number): number =>
    all.reduce((most, k) => Math.max(most, of(k)), -Infinity);
  const row = (i: number): number => largest((j) => sizes[i][j] + d[j] - d[i]);
  for (let sweep = 0, moved = true; moved && sweep < SWEEPS; sweep++) {
    moved = false;
    for (const i of all) {
      const excess = row(i) - largest((k) => sizes[k][i] + d[i] - d[k]);
      if (!Number.isFinite(excess) || Math.abs(excess) <= EVEN) continue;
      d[i] += Math.round(excess / 2);
      moved = true;
    }
  }
  return isGraded(field, [log2Max(A), largest(row)]) ? d : undefined;
}

/** `of(A)` where that is sound, and else D · of(D⁻¹ · A · D) · D⁻¹. */
export function withBalancing<T>(A: Matrix<T>, of: (A: Matrix<T>) => Matrix<T>): Matrix<T> {
  const { field } = A, d = balancing(A);
  if (!d) return of(A);
  function attempt(compute: () => Matrix<T>): Matrix<T> | Error {
    try {
      return compute();
    } catch (error) {
      if (error instanceof BreakdownError || error instanceof DomainError) return error;
      throw error;
    }
  }
  function balanced(): Matrix<T> {
    const F = of(shiftEntries(A.clone(), (i, j) => d![j] - d![i]));
    // A field that saturates shows an overflow only by its largest number.
    checkNoOverflow(shiftEntries(F, (i, j) => d![i] - d![j]), "the matrix function");
    if (log2Max(F) >= Math.log2(field.largest ?? Infinity)) throw overflowIn(field, "f(A)");
    return F;
  }
  const plain = attempt(() => of(A));
  const best = RoundingStream.aside(() => {
    const F = attempt(balanced);
    if (F instanceof Error) return plain;
    if (plain instanceof Error) return F;
    const gap = log2Max(map(plain.clone(), "sub", F)) - log2Max(F);
    return gap <= Math.log2(2 * roundingLevel(field, A.rows)) ? plain : F;
  }).result;
  if (best instanceof Error) throw best;
  return best;
}
