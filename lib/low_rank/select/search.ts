// One step of the method of conditional expectations: the search for an index that keeps the
// expected error of volume sampling from rising.
import { type Field, isFiniteIn, log2Abs, ratio } from "../../field/mod.ts";

/** The places of the values, from the largest in size down. */
export function falling<T>(field: Field<T>, values: readonly T[]): number[] {
  const sizes = values.map((x) => log2Abs(field, x));
  return sizes.map((_, i) => i).sort((i, j) => sizes[j] - sizes[i] || 0);
}

/** The steps of one selection. */
export class Search<T> {
  /** The candidates that were scored. */
  examined = 0;
  #goal: number;

  /**
   * A step ends at an expected error, over `size`, that meets the `goal`. For a search that is not
   * `early` that is the level of rounding, below which the least score would be a matter of chance.
   */
  constructor(
    readonly field: Field<T>,
    readonly size: T,
    goal = -Infinity,
    readonly early = false,
  ) {
    this.#goal = goal;
  }

  /**
   * The first candidate whose expected error, `weight` · `score`, meets the goal. Failing that, the
   * best, and failing any score, the first.
   */
  pick<C>(
    candidates: Iterable<C>,
    weight: number,
    score: (candidate: C) => T | undefined,
  ): C | undefined {
    const { field } = this, expected = (x: T): number => weight * ratio(field, x, this.size);
    let best: C | undefined, least: T | undefined;
    for (const candidate of candidates) {
      this.examined++;
      best ??= candidate;
      const x = score(candidate);
      if (x === undefined || !isFiniteIn(field, x)) continue;
      if (expected(x) <= this.#goal) return candidate;
      if (least === undefined || field.compare(x, least) < 0) [best, least] = [candidate, x];
    }
    // Only rounding errors put the goal out of reach. The later steps need not search in vain.
    if (least !== undefined && this.early) this.#goal = expected(least);
    return best;
  }
}
