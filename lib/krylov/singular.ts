// Detects that a Krylov method has met a singular A. On an inconsistent system the iterates grow
// along a null vector until their residuals are only rounding errors, which can even come out as
// zero. See Brown and Walker, "GMRES on (nearly) singular systems".
//
// The proof is a z with ‖A · z‖ no larger than the rounding of A explains. A stored A is examined
// in a wider field, but the x that is returned is always computed in the field of b.
import { type AnyField, finer, twoTo, widerField } from "../field/mod.ts";
import {
  allFinite,
  type AnyMatrix,
  log2Max,
  map,
  Matrix,
  mixedProduct,
  sparseProduct,
  tabulate,
} from "../matrix/mod.ts";
import { Random } from "../random/random.ts";
import { type LinearMap, log2Length, log2Norm2 } from "./linear_map.ts";
import type { Solving } from "./lockstep.ts";
import type { Cycle, Problem } from "./problem.ts";

/**
 * If a step along a null vector cuts the true residual to this share, A is only ill conditioned.
 */
export const USEFUL = 0.0625;

/**
 * The relative error that builds up over a cycle. As a power of u, it stays small in a narrow
 * field.
 */
export function roundingShare({ unitRoundoff }: AnyField): number {
  return unitRoundoff ** 0.875;
}

/** How to look for a null vector. */
export interface NullVectorSearch {
  /** A · v in `field`, for v in any field. */
  readonly times: LinearMap<unknown>;
  readonly field: AnyField;
  /** The field to whose precision A may be singular. `field` is this or a wider one. */
  readonly working: AnyField;
  /** log₂ ‖A‖₂, which is asked for once at most. */
  log2Norm(): number;
  /** Whether to work on a direction that is still far from a null vector. */
  readonly thorough: boolean;
  /** Whether ‖A · z‖ may be up to `roundingShare` of ‖A‖ ‖z‖, and not only a quarter of that. */
  readonly lenient: boolean;
}

/** Says whether one of the candidates leads to a null vector. */
export type NullVectorTest = (candidates: Iterable<AnyMatrix>, search: NullVectorSearch) => boolean;

/** A cycle that began at x, and solved for the residual divided by `size`. */
interface KeptCycle<T> {
  readonly x: Matrix<T>;
  readonly size: Matrix<T>;
  readonly cycle: Cycle<T>;
}

/** An iterate with ‖b − A·x‖₂ / ‖b‖₂. */
interface Assessed<T> {
  readonly x: Matrix<T>;
  readonly residual: number;
}

/** The products in each cycle from which ‖A‖ is estimated. */
const SAMPLED = 8;
/**
 * A residual that was recomputed accurately needs only this share of the usual margin for rounding.
 */
const ASSESSED_WEIGHT = 0.0625;

/** A margin for rounding below this share of the residual does not suggest a singular A. */
const NEGLIGIBLE = /* @__PURE__ */ twoTo(-20);

/**
 * Records the cycles for one column. It does no arithmetic in their field until A seems singular,
 * so it does not disturb the random bits of a stochastic field.
 */
export class SingularityMonitor<T> {
  /** About log₂ ‖A‖, as far as the products have shown it. */
  log2Norm: number;
  #first?: Assessed<T>;
  /** The iterate with the least `#score`. */
  #safest?: { x: Matrix<T>; score: number };
  /** The cycle that began at the safest iterate, and the latest one. */
  #fromSafest?: KeptCycle<T>;
  #latest?: KeptCycle<T>;
  /** An earlier one that lowered the residual, but left x suspiciously long. */
  #lengthening?: KeptCycle<T>;
  /** The correction that was longest beside its residual. */
  #longest?: { d: Matrix<T>; log2Growth: number };
  #sampled = 0;
  /** Whether some cycle has raised the residual, and whether the last one hardly lowered it. */
  #rose = false;
  #stagnant = false;
  #current?: Assessed<T> & { r: Matrix<T> };
  readonly #u: number;
  readonly #log2b: number;

  constructor(readonly problem: Problem<T>, readonly b: Matrix<T>) {
    this.log2Norm = problem.log2Entry;
    this.#u = b.field.unitRoundoff;
    this.#log2b = log2Max(b);
  }

  /** Whether a cycle has run. */
  get started(): boolean {
    return this.#latest !== undefined;
  }

  /** Notes that w = A · v. */
  product(v: AnyMatrix, w: AnyMatrix): void {
    if (this.#sampled++ >= SAMPLED) return;
    const gain = log2Max(w) - log2Max(v);
    if (gain > this.log2Norm && gain < Infinity) this.log2Norm = gain;
  }

  /** Notes an iterate, the direction of its residual, and its relative size. */
  iterate(x: Matrix<T>, r: Matrix<T>, residual: number): void {
    const score = this.#score({ x, residual }), before = this.#current?.residual ?? Infinity;
    if (!(score >= (this.#safest?.score ?? NaN))) this.#safest = { x, score };
    this.#first ??= { x, residual };
    this.#rose ||= residual > before;
    this.#stagnant = residual > 0.99 * before;
    this.#current = { x, r, residual };
  }

  /** Runs a cycle from x, and notes it. Earlier cycles are released first, to free their bases. */
  *cycle(x: Matrix<T>, size: Matrix<T>, run: Solving<T, Cycle<T>>): Solving<T, Cycle<T>> {
    const safe = x === this.#safest?.x;
    this.#latest = undefined;
    if (safe) {
      const before = this.#fromSafest, { residual } = this.#current!;
      const long = this.#score({ x, residual: 0 }) > NEGLIGIBLE * residual;
      if (before && long && this.#reach(x) > 16 * this.#reach(before.x)) this.#lengthening = before;
      this.#fromSafest = undefined;
    }
    const cycle = yield* run;
    this.#latest = { x, size, cycle };
    if (safe) this.#fromSafest = this.#latest;
    const d = cycle.x, log2Growth = log2Max(d);
    if (log2Growth < Infinity && log2Growth > (this.#longest?.log2Growth ?? -Infinity)) {
      this.#longest = { d: d.clone(), log2Growth };
    }
    this.#sampled = 0;
    return cycle;
  }

  /** Whether the computed residual of x may be off by `tolerance` through rounding errors. */
  doubts(x: Matrix<T>, tolerance: number): boolean {
    return this.#normIsHidden || 4 * this.#u * this.#reach(x) > tolerance;
  }

  /** ‖A‖ ‖x‖ / ‖b‖ */
  #reach(x: Matrix<T>): number {
    return 2 ** (this.log2Norm + log2Max(x) - this.#log2b);
  }

  /** The residual that rounding alone would leave, if it is small enough to count as solved. */
  floor(x: Matrix<T>): number {
    return Math.min(Math.sqrt(this.#u), 16 * this.#u * this.#reach(x));
  }

  /** A residual, with a margin above its rounding error so that a shorter x wins a tie. */
  #score({ x, residual }: Assessed<T>, weight = 1): number {
    return residual + weight * this.#u ** 0.75 * this.#reach(x);
  }

  /** Whether a preconditioner may have kept all the products from showing the size of A. */
  get #normIsHidden(): boolean {
    return this.#rose && !this.problem.stored && this.problem.right !== undefined;
  }

  /** A · v, as accurately as A allows. */
  #times: LinearMap<unknown> = (v) => {
    const { stored: A, apply } = this.problem, { field } = this.b;
    if (!A) return apply(v.to(field));
    const V = v.to(widerField(field)), W = Matrix.zeros(V.field, A.rows, 1);
    return A instanceof Matrix ? mixedProduct(W, A, V, 1) : sparseProduct(W, A, V, 1);
  };

  #measureNorm(): number {
    const { b, problem: { log2Entry } } = this, measured = log2Norm2(this.#times, b, log2Entry);
    this.log2Norm = Math.max(this.log2Norm, measured);
    return measured;
  }

  /** Directions that A seemed to take to almost nothing. */
  *#candidates(share: number, lost: boolean): Generator<AnyMatrix> {
    if (this.#normIsHidden) this.#measureNorm();
    if (lost) yield this.#current!.x;
    for (const { cycle } of this.#keptCycles()) yield* cycle.flatDirections(share, this.log2Norm);
    const longest = this.#longest;
    if (longest && longest.log2Growth + this.log2Norm >= -Math.log2(share)) yield longest.d;
    // The least residual of a symmetric system is a null vector.
    if (this.#stagnant && (this.problem.stored || share < 2 ** -16)) yield this.#current!.r;
  }

  #keptCycles(): KeptCycle<T>[] {
    return [...new Set([this.#fromSafest, this.#latest, this.#lengthening])].filter((kept) =>
      kept !== undefined
    );
  }

  /**
   * Whether A is singular to the precision of its field.
   *
   * @param exhausted Whether the run failed, and not just for want of a few more iterations.
   * @param stable Whether it met a tolerance on the backward error, which only firm evidence undoes.
   */
  findsNullVector(test: NullVectorTest, exhausted: boolean, stable: boolean): boolean {
    const { field } = this.b, { stored, fields } = this.problem;
    // If the last iterate is worse than the start, it is of no use, so weaker evidence is accepted.
    const lost = exhausted && this.#current!.residual > this.#first!.residual;
    const lenient = lost || (!stored && !stable) ||
      this.#latest!.cycle.indefinite !== undefined;
    const products = fields.reduce(finer);
    const working = lost && products.unitRoundoff > this.#u ? products : field;
    const search = {
      ...{ times: this.#times, working, thorough: exhausted, lenient },
      field: stored ? widerField(field) : field,
      log2Norm: () => this.#measureNorm(),
    };
    if (test(this.#candidates(4 * roundingShare(working), lost), search)) return true;
    // Short restarts meet no flat direction, but their residual tends to one. For an operator in a
    // narrow field that is weak evidence, so it gets the strict test.
    return exhausted && !stored && test([this.#current!.r], { ...search, lenient: false });
  }

  /** x with its residual, computed so that rounding errors cannot make it look small. */
  assessed(x: Matrix<T>): Assessed<T> {
    const { b } = this, w = this.#times(x);
    let log2r = log2Length(map(b.to(w.field), "sub", w));
    // For an operator, products with x under random signs show how large the terms of A · x are.
    for (const seed of this.problem.stored ? [] : [0, 1, 2]) {
      const random = new Random(seed), { field } = x;
      const flip = (value: T): T => random.uniform() < 0.5 ? field.neg(value) : value;
      const terms = this.#times(tabulate(field, x.rows, 1, (i) => flip(x.get(i, 0))));
      log2r = Math.max(log2r, log2Length(terms) + Math.log2(this.#u / 2));
    }
    return { x, residual: 2 ** (log2r - log2Length(b)) };
  }

  /**
   * The best of `last`, the first and the safest iterate, and those within the cycles that were
   * kept.
   */
  best(last?: Assessed<T>): Assessed<T> {
    const { b, problem } = this, log2b = log2Length(b);
    const score = (each: Assessed<T>): number => this.#score(each, ASSESSED_WEIGHT);
    let best = this.assessed(this.#safest!.x);
    for (const each of [this.#first!, last]) if (each && score(each) < score(best)) best = each;
    for (const { x: start, size, cycle } of this.#keptCycles()) {
      for (const d of cycle.iterates()) {
        const x = map(map(d, "mul", size), "add", start);
        if (!allFinite(x) || score({ x, residual: 0 }) >= score(best)) continue;
        const residual = 2 ** (log2Length(map(b.clone(), "sub", problem.apply(x))) - log2b);
        const next = this.doubts(x, residual / 64) ? this.assessed(x) : { x, residual };
        if (score(next) < score(best)) best = next;
      }
    }
    return best;
  }
}
