// The merge of divide and conquer, after Gu and Eisenstat: "A divide-and-conquer algorithm for the
// symmetric tridiagonal eigenproblem" and "A divide-and-conquer algorithm for the bidiagonal SVD".
// Both come down to the eigenvectors of D + z · zᵀ, the second with D² in the place of D.
import { type AnyField, type Field, isPositive } from "../../field/mod.ts";
import {
  columnOf,
  copyInto,
  fill,
  givens,
  larger,
  largestSize,
  map,
  type Matrix,
  normalizeWideRows,
  powerBelow,
  scratch,
  scratchCopy,
  valuesOf,
  withWorkspace,
} from "../../matrix/mod.ts";
import type { Halves } from "./halves.ts";
import { poleGaps, type Poles, secularRoots } from "./secular.ts";

/** Bands up to this order are left to the QR iteration. */
const LEAF = 12;

/**
 * Whether a band of order n is divided. A root can lie as close as u⁴ to its pole, which fp16 and
 * fp8 cannot hold, and with fewer than 7 bits deflation would leave little to solve.
 */
export function divides(field: AnyField, n: number): boolean {
  const bits = -Math.log2(field.unitRoundoff);
  const range = Math.min(
    Math.log2(field.largest ?? Infinity),
    -Math.log2(field.smallestNormal ?? 0),
  );
  return n > LEAF && bits >= 7 && range >= 5 * bits;
}

/** The size of the changes that a merge may make to a matrix with the given entries. */
export function mergeTolerance<T>(field: Field<T>, entries: readonly T[]): T {
  const roundoff = field.mul(field.fromNumber(field.unitRoundoff), largestSize(field, entries));
  return larger(field, roundoff, field.fromNumber(field.smallestNormal ?? 0));
}

/**
 * Of two neighbours in `order` whose d are close, rotates all of z into the second. That leaves the
 * first with its final value and vectors. Returns the indices that remain.
 */
export function deflateClose<T>(
  field: Field<T>,
  d: T[],
  z: T[],
  order: readonly number[],
  tolerance: T,
  bases: readonly Halves<T>[],
): number[] {
  return order.filter((i, place) => {
    if (place === order.length - 1) return true;
    const j = order[place + 1], { c, s, r } = givens(field, z[j], z[i]);
    const part = field.mul(field.sub(d[j], d[i]), s);
    if (field.compare(field.abs(field.mul(part, c)), tolerance) > 0) return true;
    const shift = field.mul(part, s), low = d[i];
    d[i] = field.add(low, shift);
    d[j] = larger(field, low, field.sub(d[j], shift));
    z[j] = r;
    for (const basis of bases) basis.rotate(j, i, c, s);
    return false;
  });
}

/** The z, up to signs, for which the computed roots are exact (Löwner), from λᵢ − pⱼ. */
function exactWeights<T>(distances: Matrix<T>, d: Matrix<T>, squared: boolean): T[] {
  const { field } = d;
  return withWorkspace(() => {
    const gaps = poleGaps(d, d, squared);
    fill(gaps.diagonal(), field.one);
    const ratios = map(scratchCopy(distances), "div", gaps);
    const products = map(fill(scratch(field, d.rows, 1), field.one), "mul", ratios.transpose());
    return valuesOf(products).map((w) => field.sqrt(w));
  });
}

/** The outcome of a merge. Row i of a matrix of vectors belongs to value i. */
export interface Merged<T> {
  readonly values: T[];
  readonly right: Matrix<T>;
  readonly left?: Matrix<T>;
}

/**
 * The eigenpairs of D + z · zᵀ, for a deflated z and rising d. If `squared`, then d₀ = 0, and these
 * are the singular triples of D with zᵀ as its first row. The vectors are temporary matrices.
 */
export function solveMerge<T>(
  field: Field<T>,
  { d: given, squared }: Poles<T>,
  z: readonly T[],
  wantsLeft = false,
): Merged<T> {
  // Bring the problem to a size near 1. A field without bounds has no need, and may not be binary.
  const bounded = field.largest !== undefined || field.smallestNormal !== undefined;
  const size = largestSize(field, given);
  const zSize = larger(field, largestSize(field, z), squared ? size : field.sqrt(size));
  const zUnit = bounded ? powerBelow(field, zSize) : field.one;
  const unit = squared ? zUnit : field.mul(zUnit, zUnit);
  const d = given.map((x) => field.div(x, unit));
  const w = z.map((x) => field.div(x, zUnit)).map((x) => field.mul(x, x));

  const roots = secularRoots(field, { d, squared }, w), dColumn = columnOf(field, d);
  const values = roots.map(({ origin, offset }) => {
    const pole = d[origin], root = field.add(squared ? field.mul(pole, pole) : pole, offset);
    return field.mul(unit, squared ? field.sqrt(root) : root);
  });

  const distances = poleGaps(
    columnOf(field, roots.map(({ origin }) => d[origin])),
    dColumn,
    squared,
  );
  map(distances, "add", columnOf(field, roots.map(({ offset }) => offset)));
  const negated = exactWeights(distances, dColumn, squared)
    .map((x, j) => isPositive(field, z[j]) ? field.neg(x) : x);
  const right = map(
    scratch(field, d.length, d.length),
    "neg",
    columnOf(field, negated).transpose(),
  );
  map(right, "div", distances);
  if (!wantsLeft) return { values, right: normalizeWideRows(right) };

  const left = map(copyInto(distances, right), "mul", dColumn.transpose());
  fill(left.column(0), field.one);
  return { values, right: normalizeWideRows(right), left: normalizeWideRows(left) };
}
