// Every kernel takes the same arguments, so that one piece of code can stage, split and launch all.
import type { Element } from "../../store.ts";
import type { Arithmetic, Draws, Operations } from "../arithmetic/arithmetic.ts";
import type { Code, Int, Vec, Word } from "../emit/code.ts";
import type { ModuleBuilder } from "../emit/module.ts";
import { lanesOf, Operand, type Spacing, type Value } from "../emit/operand.ts";

/** m, n, k; an address and two steps for each of three operands; four for the draws; scratch. */
export const FRAME_LENGTH = 17;

/** Emits the counters of stochastic rounding: draw t of entry (i, j) has counter + i·di + j·dj + t·step. */
export class Counters {
  constructor(
    readonly code: Code,
    readonly stochastic: boolean,
    readonly words: readonly [counter: Int, di: Int, dj: Int, step: Int],
  ) {}

  /** The same counters, with entry (i, j) and draw t as their origin. */
  shifted(i: Int, j: Int, t: Int): Counters {
    if (!this.stochastic) return this;
    const { code } = this, [counter, di, dj, step] = this.words;
    const origin = code.advance(code.advance(code.advance(counter, i, di), j, dj), t, step);
    return new Counters(code, true, [origin, di, dj, step]);
  }

  /** The counters of the transpose. */
  transposed(): Counters {
    const [counter, di, dj, step] = this.words;
    return new Counters(this.code, this.stochastic, [counter, dj, di, step]);
  }

  /** For the strip that starts `skip` rows below entry (i, j), its draws from the t-th on. */
  at(i: Int, j: Int, skip: number): (t: Int) => Draws {
    const { code } = this, [, di, , step] = this.words;
    const splat = (x: Int): Vec => code.simd("i32x4.splat", x);
    const first = this.stochastic
      ? code.simd(
        "i32x4.add",
        splat(this.shifted(code.plus(i, skip), j, 0).words[0]),
        code.simd("i32x4.mul", splat(di), code.constant(Int32Array.of(0, 1, 2, 3))),
      )
      : undefined;
    return (t) => (n) => code.simd("i32x4.add", first!, splat(code.times(code.plus(t, n), step)));
  }
}

/** A kernel's arguments, as its generator sees them. */
export interface Frame {
  readonly code: Code;
  readonly math: Operations;
  /** Entries in a vector. */
  readonly lanes: number;
  readonly m: Word;
  readonly n: Word;
  readonly k: Word;
  readonly counters: Counters;
  readonly scratch: Word;
  /** Operand 0, 1 or 2, taken to have the given spacing. */
  operand(which: number, spacing: Spacing, element?: Element): Operand;
}

/** Adds a function that takes the common arguments. */
export function addKernel(
  module: ModuleBuilder,
  arithmetic: Arithmetic,
  write: (frame: Frame) => void,
): number {
  return module.add(FRAME_LENGTH, (code, m, n, k, ...rest) => {
    const [counter, di, dj, step, scratch] = rest.slice(9);
    write({
      ...{ code, m, n, k, scratch },
      math: arithmetic.on(code),
      lanes: lanesOf(arithmetic.element),
      counters: new Counters(code, arithmetic.stochastic, [counter, di, dj, step]),
      operand(which, spacing, element = arithmetic.element) {
        const [address, rowStep, colStep] = rest.slice(3 * which);
        return new Operand(code, element, address, rowStep, colStep, spacing);
      },
    });
  });
}

/** A value that a loop can change with `update`. */
export function accumulator(code: Code, value: Value): Value {
  return value.map((word) => code.variable(word));
}

/** Changes an accumulator. */
export function update(code: Code, variable: Value, value: Value): void {
  variable.forEach((word, w) => code.set(word, value[w]));
}
