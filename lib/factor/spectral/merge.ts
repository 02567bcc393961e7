// The merge of divide and conquer, after Gu and Eisenstat: "A divide-and-conquer algorithm for the
// symmetric tridiagonal eigenproblem" and "A divide-and-conquer algorithm for the bidiagonal SVD".
// Both come down to the eigenvectors of D + z · zᵀ, the second with D² in the place of D.

import {
  type AnyField,
  type Field,
  givens,
  isPositive,
  larger,
  largestSize,
  powerBelow,
  precisionOf,
  smaller,
} from "../../field/mod.ts";
import {
  addProduct,
  columnOf,
  columnsOf,
  copyInto,
  entry,
  fill,
  gather,
  map,
  type Matrix,
  normalizeRows,
  normalizeWideRows,
  rotate,
  scratch,
  scratchCopy,
  scratchZeros,
  setEntry,
  valuesOf,
  withWorkspace,
} from "../../matrix/mod.ts";
import { notConverged } from "./condensed.ts";

// The vectors of divide and conquer. For values alone, only their first and last entries are kept.

/** Storage for n vectors: an n×n matrix of zeros or, with `ends`, just its first and last rows. */
export interface VectorBlock<T> {
  readonly Q: Matrix<T>;
  readonly ends: boolean;
}

/** The storage for the vectors of the diagonal block of order n that starts at `first`. */
export function partOf<T>({ Q, ends }: VectorBlock<T>, first: number, n: number): VectorBlock<T> {
  return { Q: ends ? Q.block(0, first, 2, n) : Q.block(first, first, n, n), ends };
}

/** Fills a basis with the columns of the identity, after `turn` has rotated them. */
export function fillBasis<T>(
  basis: VectorBlock<T> | undefined,
  turn: (q: Matrix<T>[]) => void,
): void {
  if (basis === undefined) return turn([]);
  const { field, cols: n } = basis.Q;
  withWorkspace(() => {
    const Q = basis.ends ? scratchZeros(field, n, n) : basis.Q;
    fill(Q.diagonal(), field.one);
    turn(columnsOf(Q));
    // The lengths drift with every rotation, and steadily so under directed rounding.
    normalizeRows(Q.transpose());
    if (basis.ends) gather(basis.Q.transpose(), Q.transpose(), [0, n - 1]);
  });
}

/** The vectors of two neighbouring blocks, while they are merged. Products skip their zeros. */
export class MergingVectors<T> {
  /** The last entries of the first block's vectors, and then the first entries of the second's. */
  readonly boundary: T[];
  readonly #Q: Matrix<T>;
  /** The rows of each block, and which columns are not zero in them. */
  readonly #halves: { rows: Matrix<T>; used: boolean[] }[];

  /** Takes a basis whose first block has order `split`. */
  constructor({ Q, ends }: VectorBlock<T>, split: number) {
    const height = ends ? 1 : split;
    const edges = [Q.block(ends ? 1 : split - 1, 0, 1, split), Q.block(ends ? 0 : split, split, 1)];
    this.boundary = edges.flatMap((edge) => valuesOf(edge.transpose()));
    if (ends) { for (const edge of edges) fill(edge, Q.field.zero); }
    this.#Q = Q;
    this.#halves = [
      { rows: Q.block(0, 0, height), used: this.boundary.map((_, j) => j < split) },
      { rows: Q.block(height, 0), used: this.boundary.map((_, j) => j >= split) },
    ];
  }

  /** Rotates vectors i and j. */
  rotate(i: number, j: number, c: T, s: T): void {
    rotate(this.#Q.column(i), this.#Q.column(j), c, s);
    for (const { used } of this.#halves) used[i] = used[j] = used[i] || used[j];
  }

  /** Replaces the listed vectors by their combinations, one for each row of Y. */
  combine(kept: readonly number[], Y: Matrix<T>): void {
    const Q = this.#Q, { field } = Q, k = kept.length;
    withWorkspace(() => {
      const result = scratchZeros(field, Q.rows, k);
      let top = 0;
      for (const { rows, used } of this.#halves) {
        const places = kept.map((_, place) => place).filter((place) => used[kept[place]]);
        withWorkspace(() => {
          const old = gather(
            scratch(field, rows.rows, places.length),
            rows,
            places.map((p) => kept[p]),
          );
          const factors = gather(scratch(field, k, places.length), Y, places);
          addProduct(result.block(top, 0, rows.rows), old, factors.transpose());
        });
        top += rows.rows;
      }
      kept.forEach((j, place) => copyInto(Q.column(j), result.column(place)));
    });
  }
}

// Deflation, and the merge itself.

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
  bases: readonly MergingVectors<T>[],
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

/** The result of a merge. Row i of a matrix of vectors belongs to value i. */
interface Merged<T> {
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

// The roots of the secular equation f(λ) = 1 + Σ wⱼ / (pⱼ − λ) = 0, for rising poles p and positive
// weights w. One root lies above each pole. It is kept as an offset from the nearest pole, so that
// every λ − pⱼ has high relative accuracy. Many roots take each step together, on the kernels.

/** The poles d, or d² if `squared`. The squares are never formed, only their differences. */
interface Poles<T> {
  readonly d: readonly T[];
  readonly squared: boolean;
}

/** The point λ = p[origin] + offset. */
interface Root<T> {
  origin: number;
  offset: T;
}

/** An approximate root, with |offset| known to lie between `low` and `high`. */
interface BracketedRoot<T> extends Root<T> {
  low: T;
  high: T;
}

/** With τ the offset and ρⱼ = τ / (pⱼ − λ) in [−1, 1], sums over every pole but the origin. */
interface Sums<T> {
  /** τ + Σ wρ, which is τ · f(λ) + w[origin]. */
  readonly value: T;
  /** Σ wρ² */
  readonly slope: T;
  /** Σ wρ³ */
  readonly curvature: T;
  /** Σ w|ρ| */
  readonly size: T;
}

/** The temporary matrix of pᵢ − pⱼ, for the pᵢ that belong to the column `from` and all poles pⱼ. */
function poleGaps<T>(from: Matrix<T>, d: Matrix<T>, squared: boolean): Matrix<T> {
  const spread = (operation: "neg" | "abs"): Matrix<T> =>
    map(map(scratch(d.field, from.rows, d.rows), operation, d.transpose()), "add", from);
  const gaps = spread("neg");
  return squared ? withWorkspace(() => map(gaps, "mul", spread("abs"))) : gaps;
}

function evaluate<T>(
  poles: Poles<T>,
  d: Matrix<T>,
  w: Matrix<T>,
  points: readonly Root<T>[],
): Sums<T>[] {
  const { field } = d;
  return withWorkspace(() => {
    const origins = columnOf(field, points.map(({ origin }) => poles.d[origin]));
    const offsets = columnOf(field, points.map(({ offset }) => offset));
    const X = map(poleGaps(origins, d, poles.squared), "add", offsets);
    const rho = map(map(scratch(field, X.rows, X.cols), "neg", offsets), "div", X);
    points.forEach(({ origin }, i) => setEntry(rho, i, origin, field.zero));
    const sums = scratchZeros(field, X.rows, 4);
    addProduct(sums.column(0), rho, w);
    addProduct(sums.column(1), map(X, "abs", rho), w);
    addProduct(sums.column(2), map(X, "mul", X), w);
    addProduct(sums.column(3), map(X, "mul", rho), w);
    return points.map(({ offset }, i) => ({
      value: field.add(offset, entry(sums, i, 0)),
      size: entry(sums, i, 1),
      slope: entry(sums, i, 2),
      curvature: entry(sums, i, 3),
    }));
  });
}

/** The sums at the middle between poles of weights `below` and `above`, seen from the upper one. */
function fromAbove<T>(field: Field<T>, sums: Sums<T>, below: T, above: T): Sums<T> {
  const both = field.add(below, above), change = field.sub(below, above);
  return {
    value: field.sub(both, sums.value),
    slope: field.add(sums.slope, change),
    curvature: field.sub(both, sums.curvature),
    size: field.add(sums.size, change),
  };
}

/**
 * The factor y by which to multiply the offset, or undefined. The origin's term is kept, and the
 * rest of f is modelled by one pole that matches two derivatives, so convergence is cubic:
 * −weight / y + value + slope · (y − 1) / (1 − κ · (y − 1)) = 0, with κ = curvature / slope.
 */
function modelRoot<T>(
  field: Field<T>,
  { value, slope, curvature }: Sums<T>,
  weight: T,
): T | undefined {
  const { one } = field, steep = isPositive(field, slope);
  const kappa = steep
    ? field.div(larger(field, smaller(field, curvature, slope), field.neg(slope)), slope)
    : field.zero;
  // a · y² + b · y = c
  const m = field.add(one, kappa), c = field.mul(weight, m);
  const a = field.sub(slope, field.mul(value, kappa));
  const b = field.add(field.sub(field.mul(value, m), slope), field.mul(weight, kappa));
  const a2 = field.add(a, a), c2 = field.add(c, c);
  const discriminant = field.add(field.mul(b, b), field.mul(a2, c2));
  if (!isPositive(field, discriminant)) return undefined;
  const sum = field.add(field.sqrt(discriminant), field.abs(b));
  if (isPositive(field, b)) return field.div(c2, sum);
  return isPositive(field, a) ? field.div(sum, a2) : undefined;
}

/** Makes the function that improves a root from its sums, and says whether it is final. */
function rootImprover<T>(
  field: Field<T>,
): (root: BracketedRoot<T>, sums: Sums<T>, weight: T, bisect: boolean) => boolean {
  const u = field.fromNumber(field.unitRoundoff), half = field.fromNumber(0.5);
  const short = field.fromNumber(Math.cbrt(field.unitRoundoff) / 2);
  return (root, sums, weight, bisect) => {
    const distance = field.abs(root.offset), residual = field.sub(sums.value, weight);
    const noise = field.mul(u, field.add(field.add(distance, weight), sums.size));
    const settled = field.compare(field.abs(residual), noise) <= 0;
    const beyond = isPositive(field, residual);
    root[beyond ? "high" : "low"] = distance;
    const moveTo = (next: T): boolean => {
      if (!(field.compare(root.low, next) < 0 && field.compare(next, root.high) < 0)) return false;
      root.offset = isPositive(field, root.offset) ? next : field.neg(next);
      return true;
    };

    // A relative step η leaves a residual of at most about η³ · size, so a short one is the last.
    const y = modelRoot(field, sums, weight);
    const last = y !== undefined && field.compare(field.abs(field.sub(y, field.one)), short) <= 0;
    if (settled && !last) return true;
    const moved = y !== undefined && (last || !bisect) && moveTo(field.mul(distance, y));
    if (moved || last) return last;

    // Bisect the exponent. The rest of f is monotone, which bounds the root away from its pole.
    const least = beyond ? field.mul(distance, field.div(weight, sums.value)) : root.low;
    const middle = field.mul(field.sqrt(larger(field, least, root.low)), field.sqrt(root.high));
    return !moveTo(middle) && !moveTo(field.mul(half, field.add(root.low, root.high)));
  };
}

/** Roots evaluated at a time: their terms stay in the cache. */
const PANEL = 64;

/** The model's steps can cycle around a root. After this many, every second step is a bisection. */
const STEPS_BEFORE_BISECTION = 8;

/** The roots, in rising order. */
export function secularRoots<T>(field: Field<T>, poles: Poles<T>, w: readonly T[]): Root<T>[] {
  const { d, squared } = poles, top = d.length - 1, half = field.fromNumber(0.5);
  const total = w.reduce((a, b) => field.add(a, b));
  function start(origin: number): T {
    // The last offset is at most Σ w.
    if (origin === top) return field.add(total, total);
    const gap = field.mul(half, field.sub(d[origin + 1], d[origin]));
    return squared ? field.mul(gap, field.add(d[origin + 1], d[origin])) : gap;
  }
  const roots = d.map((_, origin): BracketedRoot<T> => {
    const offset = start(origin);
    return { origin, offset, low: field.zero, high: offset };
  });

  const step = rootImprover(field), cap = 30 + 2 * precisionOf(field);
  const dColumn = columnOf(field, d), wColumn = columnOf(field, w);
  for (let open = roots, steps = 0; open.length > 0; steps++) {
    if (steps === cap) throw notConverged(field, "The secular equation", cap);
    const unfinished: BracketedRoot<T>[] = [],
      bisect = steps >= STEPS_BEFORE_BISECTION && steps % 2 === 0;
    for (let first = 0; first < open.length; first += PANEL) {
      const some = open.slice(first, first + PANEL);
      evaluate(poles, dColumn, wColumn, some).forEach((sums, i) => {
        const root = some[i], j = root.origin;
        if (steps === 0 && j < top && field.compare(sums.value, w[j]) < 0) {
          sums = fromAbove(field, sums, w[j], w[j + 1]);
          root.origin++;
          root.offset = field.neg(root.offset);
        }
        if (!step(root, sums, w[root.origin], bisect)) unfinished.push(root);
      });
    }
    open = unfinished;
  }
  return roots;
}
