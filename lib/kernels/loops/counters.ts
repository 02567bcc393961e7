// Which draw of stochastic rounding belongs to which operation. A draw is a hash of its counter, so a
// loop may work in any order, if it gives each operation the counter that it has in the reference loops.
import type { Draw } from "../arithmetic/arithmetic.ts";
import type { Code, Int } from "../ir/code.ts";
import type { Register } from "../ir/form.ts";
import { listOf } from "../ir/list.ts";

/** How many draws a kernel takes. They are counted as its form is built. */
export interface DrawCount {
  /** For each term of a sum. */
  term: number;
  /** For each entry of the output, after its terms. */
  entry: number;
}

/** The counter of a kernel's first draw, and its rise to the next draw, row, column and term. */
export interface Counters<N = number> {
  readonly first: N;
  readonly step: N;
  readonly rows: N;
  readonly cols: N;
  readonly terms: N;
  /** Its rise over the final roundings of one entry. */
  readonly entries: N;
}

/** The order in which a kernel takes them as arguments. */
export const COUNTER_NAMES = ["first", "step", "rows", "cols", "terms", "entries"] as const;

/** The counters of a field that draws nothing. */
export const NO_COUNTERS: Counters = { first: 0, step: 0, rows: 0, cols: 0, terms: 0, entries: 0 };

/** The draws of some entries, one in each lane. */
export interface EntryDraws {
  /** Those of term p. */
  term(p: Int): Draw;
  /** Those that follow `terms` terms. */
  after(terms: Int): Draw;
}

/** The counters as a loop sees them. With `NO_COUNTERS` their arithmetic folds away. */
export class Draws {
  constructor(readonly code: Code, readonly counters: Counters<Int>, readonly count: DrawCount) {}

  /** The draws that start at term p of entry (i, j). */
  from(i: Int, j: Int, p: Int = 0): Draws {
    const { code } = this, { first, rows, cols, terms } = this.counters;
    const offset = code.plus(
      code.plus(code.times(i, rows), code.times(j, cols)),
      code.times(p, terms),
    );
    return this.#with({ first: code.plus(first, offset) });
  }

  /** The draws of the transposed output. */
  transposed(): Draws {
    return this.#with({ rows: this.counters.cols, cols: this.counters.rows });
  }

  /** The draws of the `count` entries from (i, j) down. */
  at(i: Int, j: Int, count = 1): EntryDraws {
    const lanes = listOf(count, (lane) => lane);
    return this.from(i, j).#inLanes(() => this.code.constant("i32", lanes), this.counters.rows);
  }

  /** The draws of entries that start at the given terms of the first entry. */
  atTerms(places: readonly Int[]): EntryDraws {
    return this.#inLanes(() => this.code.vector(places), this.counters.terms);
  }

  /** The same draws for an output of `rows` rows, with so many terms and roundings in each entry. */
  inColumnOrder(rows: Int, terms: Int, entries: Int): Draws {
    const each = this.#span(terms, entries);
    return this.#with({ rows: each, cols: this.code.times(rows, each) });
  }

  /** A copy that `skip` can move on. */
  movable(): Draws {
    const { first } = this.counters;
    return first === 0 ? this : this.#with({ first: this.code.variable(first) });
  }

  /** The draws that follow those of so many terms and entries. */
  past(terms: Int, entries: Int): Draws {
    return this.#with({ first: this.code.plus(this.counters.first, this.#span(terms, entries)) });
  }

  /** Moves on by so many terms and entries. */
  skip(terms: Int, entries: Int): void {
    const { first } = this.counters;
    if (first !== 0) this.code.set(first as Register, this.past(terms, entries).counters.first);
  }

  #span(terms: Int, entries: Int): Int {
    const { code, counters } = this;
    return code.plus(code.times(terms, counters.terms), code.times(entries, counters.entries));
  }

  #with(changes: Partial<Counters<Int>>): Draws {
    return new Draws(this.code, { ...this.counters, ...changes }, this.count);
  }

  #inLanes(places: () => ReturnType<Draw>, stride: Int): EntryDraws {
    const { code, count } = this, { first, step, terms } = this.counters;
    const origin = first === 0
      ? undefined
      : places().mul(code.vector([stride])).add(code.vector([first]));
    const counted = (kind: keyof DrawCount) => (p: Int): Draw => {
      let taken = 0;
      return () => {
        const offset = code.plus(code.times(p, terms), code.times(taken++, step));
        count[kind] = Math.max(count[kind], taken);
        return offset === 0 ? origin! : origin!.add(code.vector([offset]));
      };
    };
    return { term: counted("term"), after: counted("entry") };
  }
}
