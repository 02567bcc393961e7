// The cache of compiled kernels. Each is written and compiled on first use.
import type { Arithmetic } from "../arithmetic/arithmetic.ts";
import type { NumberSystem } from "../arithmetic/mod.ts";
import type { DrawCount } from "../loops/counters.ts";
import {
  type Arguments,
  formOf,
  type Loop,
  type MatrixParameter,
  type Parameter,
  type Specialization,
} from "../loops/loop.ts";
import type { Spacing } from "../loops/operand.ts";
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
  /** Compiles the kernel. It is dropped once it has run, and the form with it. */
  #load?: () => Loaded;
  #loaded?: Loaded;

  constructor({ math, system, target }: Library, loop: Loop, variant: Specialization[]) {
    const { form, count } = formOf(loop, variant, math, target.machine);
    this.draws = count;
    this.#load = () => {
      const loaded = target.load(form, {
        parameters: loop.parameters,
        elements: variant.map((known) => typeof known === "object" ? known.element : undefined),
        stochastic: math.stochastic,
        hasScratch: loop.scratch !== undefined,
      }, system.key);
      this.#load = undefined;
      return loaded;
    };
  }

  /** The compiled kernel. */
  get loaded(): Loaded {
    return this.#loaded ??= this.#load!();
  }

  /** Frees the compiled kernel. */
  release(): void {
    this.#loaded?.release?.();
  }
}

/** The programs of one loop by the number of their variant, and the arguments that decide that number. */
interface Variants {
  readonly programs: (Program | undefined)[];
  readonly flags: readonly number[];
  readonly spacings: readonly number[];
  readonly elements: readonly number[];
}

const libraries = new Map<string, Library>();
/** How to drop each program that is kept, the oldest first. */
const kept: (() => void)[] = [];

/** The kernels of one arithmetic on one target. */
export class Library {
  readonly math: Arithmetic;
  /** The work that was left to the reference loops, because compiling would have taken longer. */
  interpreted = 0;
  /** By the id of the loop. */
  readonly #variants: (Variants | undefined)[] = [];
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
    const variants = this.#variants[loop.id] ??= this.#variantsOf(loop);
    const { flags, spacings, elements } = variants, views = args as View<unknown>[];
    let number = 0;
    for (let k = 0; k < flags.length; k++) number = 2 * number + (args[flags[k]] === true ? 1 : 0);
    for (let k = 0; k < spacings.length; k++) {
      number = 3 * number + this.#spacingOf(views[spacings[k]]);
    }
    for (let k = 0; k < elements.length; k++) {
      number = 3 * number + (storeOf(views[elements[k]]).bytes >> 3);
    }
    return variants.programs[number] ?? this.#add(loop, variants, number, args);
  }

  #variantsOf({ parameters }: Loop): Variants {
    const where = (test: (parameter: Parameter) => boolean): number[] =>
      parameters.flatMap((parameter, k) => test(parameter) ? [k] : []);
    return {
      programs: [],
      flags: where(({ kind }) => kind === "flag"),
      spacings: where((it) => this.#hasVectors && it.kind === "matrix" && it.spacing === "actual"),
      elements: where((it) => it.kind === "matrix" && it.element === "actual"),
    };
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

  #add(loop: Loop, { programs }: Variants, number: number, args: Arguments): Program {
    const variant = loop.parameters.map((parameter, k) =>
      parameter.kind === "matrix"
        ? this.#specialized(parameter, args[k] as View<unknown>)
        : args[k] === true
    );
    const program = new Program(this, loop, variant);
    programs[number] = program;
    kept.push(() => {
      program.release();
      programs[number] = undefined;
      if (!Object.values(programs).some(Boolean)) this.#variants[loop.id] = undefined;
    });
    if (kept.length > MOST_PROGRAMS) kept.shift()!();
    return program;
  }
}
