// The roots of the secular equation f(λ) = 1 + Σ wⱼ / (pⱼ − λ) = 0, for rising poles p and positive
// weights w. One root lies above each pole. It is kept as an offset from the nearest pole, so that
// every λ − pⱼ has high relative accuracy. Many roots take each step together, on the kernels.
import { type Field, isPositive, precisionOf } from "../../field/mod.ts";
import {
  addProduct,
  columnOf,
  entry,
  larger,
  map,
  type Matrix,
  scratch,
  scratchZeros,
  setEntry,
  smaller,
  withWorkspace,
} from "../../matrix/mod.ts";
import { notConverged } from "./iteration.ts";

/** The poles d, or d² if `squared`. The squares are never formed, only their differences. */
export interface Poles<T> {
  readonly d: readonly T[];
  readonly squared: boolean;
}

/** The point λ = p[origin] + offset. */
export interface Root<T> {
  origin: number;
  offset: T;
}

/** A root on its way, with |offset| known to lie between `low` and `high`. */
interface Search<T> extends Root<T> {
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
  readonly bend: T;
  /** Σ w|ρ| */
  readonly size: T;
}

/** The temporary matrix of pᵢ − pⱼ, for the pᵢ that belong to the column `from` and all poles pⱼ. */
export function poleGaps<T>(from: Matrix<T>, d: Matrix<T>, squared: boolean): Matrix<T> {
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
      bend: entry(sums, i, 3),
    }));
  });
}

/** The sums at the middle between poles of weights `below` and `above`, seen from the upper one. */
function fromAbove<T>(field: Field<T>, sums: Sums<T>, below: T, above: T): Sums<T> {
  const both = field.add(below, above), change = field.sub(below, above);
  return {
    value: field.sub(both, sums.value),
    slope: field.add(sums.slope, change),
    bend: field.sub(both, sums.bend),
    size: field.add(sums.size, change),
  };
}

/**
 * The factor y by which to multiply the offset, or undefined. The origin's term is kept, and the
 * rest of f is modelled by one pole that matches two derivatives, so convergence is cubic:
 * −weight / y + value + slope · (y − 1) / (1 − κ · (y − 1)) = 0, with κ = bend / slope.
 */
function modelRoot<T>(field: Field<T>, { value, slope, bend }: Sums<T>, weight: T): T | undefined {
  const { one } = field, steep = isPositive(field, slope);
  const kappa = steep
    ? field.div(larger(field, smaller(field, bend, slope), field.neg(slope)), slope)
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
function stepper<T>(
  field: Field<T>,
): (root: Search<T>, sums: Sums<T>, weight: T, bisect: boolean) => boolean {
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

/** The model can leap back and forth over a root for ever. After this many steps, every other bisects. */
const PATIENCE = 8;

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
  const roots = d.map((_, origin): Search<T> => {
    const offset = start(origin);
    return { origin, offset, low: field.zero, high: offset };
  });

  const step = stepper(field), cap = 30 + 2 * precisionOf(field);
  const dColumn = columnOf(field, d), wColumn = columnOf(field, w);
  for (let open = roots, steps = 0; open.length > 0; steps++) {
    if (steps === cap) throw notConverged(field, "The secular equation", cap);
    const unfinished: Search<T>[] = [], bisect = steps >= PATIENCE && steps % 2 === 0;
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
