// The choice of a target by the size of a call: the reference loops, JavaScript, or vectors.
import type { Field } from "../../field/mod.ts";
import type { RoundingStream } from "../../random/rounding_stream.ts";
import type { NumberSystem } from "../arithmetic/mod.ts";
import type { Kernels } from "../kernels.ts";
import { type Counters, NO_COUNTERS } from "../loops/counters.ts";
import type { Arguments, Loop } from "../loops/loop.ts";
import { referenceKernels } from "../reference.ts";
import { Library } from "./library.ts";
import { scalarTarget, type Target, vectorTarget } from "./target.ts";

/**
 * The most terms that run as JavaScript, in the hardware's arithmetic and in any other. The choice
 * depends on the size alone, so that fp64 gives the same bits for the same call.
 */
const SMALL_WORK = { hardware: 128, simulated: 64 };
/** The reference loops do this much small work in about the time that compiling for it would take. */
const INTERPRETED_WORK = 20_000;
/** What a call counts for beside its terms. */
const CALL_WORK = 8;

/** Decides where each call of one field's kernels runs, and which draws it takes. */
export class Dispatcher<T> {
  readonly cost: number;
  /** The target for all work, if it is not to be chosen by size. */
  readonly #only: Target | undefined;
  /** The kernels in JavaScript, unless generated code of that kind is forbidden. */
  readonly small: Library | undefined;
  readonly #smallWork: number;
  #large: Library | undefined;
  #reference: Kernels<T> | undefined;

  constructor(
    readonly field: Field<T>,
    readonly system: NumberSystem,
    readonly stream?: RoundingStream,
    only?: Target,
  ) {
    const scalar = only ? undefined : scalarTarget();
    this.cost = system.cost;
    this.#only = only;
    this.small = scalar && Library.of(system, scalar);
    this.#smallWork = only ? -1 : SMALL_WORK[system.cost <= 1 ? "hardware" : "simulated"];
  }

  /** The plain loops, for the first small calls, and the rare one during which the stream changes its step. */
  get reference(): Kernels<T> {
    return this.#reference ??= referenceKernels(this.field);
  }

  /**
   * The kernels for work of so many terms, or undefined if the reference loops give the same sooner.
   *
   * @param leeway How many times more work than usual suits JavaScript, if operations are the hardware's.
   */
  libraryFor(work: number, leeway = 1): Library | undefined {
    if (!this.isSmall(work, leeway) || !this.system.matchesReference) {
      return this.compiledFor(work, leeway);
    }
    const { small } = this;
    if (!small || small.interpreted >= INTERPRETED_WORK) return small;
    small.interpreted += work + CALL_WORK;
    return undefined;
  }

  /** As `libraryFor`, for work that the reference loops cannot stand in for. */
  compiledFor(work: number, leeway = 1): Library {
    if (this.isSmall(work, leeway) && this.small) return this.small;
    const target = this.#only ?? vectorTarget()!;
    return this.#large?.target === target
      ? this.#large
      : this.#large = Library.of(this.system, target);
  }

  /** Whether work of so many terms is small. */
  isSmall(work: number, leeway = 1): boolean {
    return work <= (this.cost <= 1 ? leeway : 1) * this.#smallWork;
  }

  /**
   * Takes the draws of a loop whose output has rows×cols entries, in column order, each with so many terms
   * and final roundings. Gives undefined if they would not all share one step.
   */
  reserve(
    library: Library,
    loop: Loop,
    args: Arguments,
    { rows, cols }: { rows: number; cols: number },
    terms: number,
    entries = 1,
  ): Counters | undefined {
    const stream = this.stream;
    if (!stream) return NO_COUNTERS;
    const { draws } = library.programFor(loop, args),
      each = draws.term * terms + draws.entry * entries;
    if (rows * cols * each > stream.remaining) return undefined;
    const { counter: first, step } = stream, down = Math.imul(each, step);
    stream.skip(rows * cols * each);
    return {
      first,
      step,
      rows: down,
      cols: Math.imul(rows, down),
      terms: Math.imul(draws.term, step),
      entries: Math.imul(draws.entry, step),
    };
  }
}
