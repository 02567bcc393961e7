// The cache of compiled kernels. Each is written and compiled on first use.
import type { Arithmetic } from "../arithmetic/arithmetic.ts";
import type { NumberSystem } from "../arithmetic/mod.ts";
import type { Form } from "../ir/form.ts";
import type { DrawCount } from "../loops/counters.ts";
import {
  type Arguments,
  formOf,
  type Loop,
  type MatrixParameter,
  type Specialization,
} from "../loops/loop.ts";
import type { Spacing } from "../loops/operand.ts";
import { BYTES } from "../store.ts";
import type { View } from "../view.ts";
import { storeOf } from "./staging.ts";
import type { Loaded, Target } from "./target.ts";

/** The most kernels that are kept, at some 20 KB each. The oldest make room, and are compiled anew. */
const MOST_PROGRAMS = 768;

const SPACINGS: readonly Spacing[] = ["unit", "repeat", "any"];

/** One variant of a loop, for one arithmetic and target. */
export class Program {
  /** How many draws of stochastic rounding it takes. */
  readonly draws: DrawCount;
  #form?: Form;
  #loaded?: Loaded;

  constructor(readonly library: Library, readonly loop: Loop, readonly variant: Specialization[]) {
    const { form, count } = formOf(loop, variant, library.math, library.target.machine);
    this.#form = form;
    this.draws = count;
  }

  /** The compiled kernel. */
  get loaded(): Loaded {
    return this.#loaded ??= this.#load();
  }

  /** Frees the compiled kernel. */
  release(): void {
    this.#loaded?.release?.();
  }

  #load(): Loaded {
    const { library: { math, system, target }, loop, variant } = this;
    const loaded = target.load(this.#form!, {
      parameters: loop.parameters,
      elements: variant.map((known) => typeof known === "object" ? known.element : undefined),
      stochastic: math.stochastic,
      hasScratch: loop.scratch !== undefined,
    }, system.key);
    this.#form = undefined;
    return loaded;
  }
}

const libraries = new Map<string, Library>();
/** How to drop each program that is kept, the oldest first. */
const kept: (() => void)[] = [];

/** The kernels of one arithmetic on one target. */
export class Library {
  readonly math: Arithmetic;
  /** The work that was left to the reference loops, because compiling would have taken longer. */
  interpreted = 0;
  /** By the id of the loop and the number of the variant. */
  readonly #programs: (Map<number, Program> | undefined)[] = [];
  readonly #hasVectors: boolean;

  private constructor(readonly system: NumberSystem, readonly target: Target) {
    this.math = system.on(target.machine);
    this.#hasVectors = target.machine.vectorBytes > 0;
  }

  /** The library of an arithmetic on a target. */
  static of(system: NumberSystem, target: Target): Library {
    const key = `${system.key} on ${target.name}`;
    let library = libraries.get(key);
    if (library?.target !== target) {
      // The fields that use a library hold on to it. This map only lets new fields find it.
      if (libraries.size >= MOST_PROGRAMS) libraries.clear();
      libraries.set(key, library = new Library(system, target));
    }
    return library;
  }

  /** The variant of a loop that suits these arguments. */
  programFor(loop: Loop, args: Arguments): Program {
    const { parameters } = loop;
    let number = 0;
    for (let k = 0; k < parameters.length; k++) {
      const parameter = parameters[k];
      if (parameter.kind === "flag") number = 2 * number + (args[k] ? 1 : 0);
      if (parameter.kind !== "matrix") continue;
      const A = args[k] as View<unknown>;
      if (parameter.spacing === "actual") number = 3 * number + this.#spacingOf(A);
      if (parameter.element === "actual") number = 3 * number + (BYTES[storeOf(A).element] >> 3);
    }
    return this.#programs[loop.id]?.get(number) ?? this.#add(loop, number, args);
  }

  /** A place in `SPACINGS`. Without vectors the spacing makes no difference. */
  #spacingOf(A: View<unknown>): number {
    if (!this.#hasVectors) return 2;
    return A.rowStride === 1 || A.rows === 1 ? 0 : A.rowStride === 0 ? 1 : 2;
  }

  #specialized({ spacing, element }: MatrixParameter, A: View<unknown>): Specialization {
    return {
      spacing: spacing === "actual" ? SPACINGS[this.#spacingOf(A)] : spacing,
      element: element === "actual" ? storeOf(A).element : element ?? this.math.element,
    };
  }

  #add(loop: Loop, number: number, args: Arguments): Program {
    const variant = loop.parameters.map((parameter, k) =>
      parameter.kind === "matrix"
        ? this.#specialized(parameter, args[k] as View<unknown>)
        : args[k] === true
    );
    const program = new Program(this, loop, variant);
    if (kept.length >= MOST_PROGRAMS) kept.shift()!();
    const variants = this.#programs[loop.id] ??= new Map();
    variants.set(number, program);
    kept.push(() => {
      program.release();
      variants.delete(number);
      if (variants.size === 0) delete this.#programs[loop.id];
    });
    return program;
  }
}
