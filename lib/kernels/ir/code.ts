// Builds one procedure of the form. Every result gets a register of its own, so a generator reads
// like straight-line code, and the target's compiler allocates the real registers.
import {
  type Instruction,
  type Lane,
  LANE_BYTES,
  lanesOf,
  type Machine,
  type Operation,
  type Procedure,
  type Register,
  type Source,
  type Type,
  typeOf,
  type Word,
} from "./form.ts";
import { Vector } from "./vector.ts";

/** A size, an index or a step: a register, or a constant that is folded where possible. */
export type Int = Source;

/** An address. */
export type Pointer = Register;

/** The body of one procedure. */
export class Code {
  readonly #parameters: Register[] = [];
  readonly #registers: Register[] = [];
  readonly #read: boolean[] = [];
  /** Constants are made once, at the start, since Wasm engines do not move them out of loops. */
  readonly #prologue: Instruction[] = [];
  readonly #constants = new Map<string, Register>();
  #block: Instruction[] = [];

  /** @param procedures Those of the form so far. `finish` adds this one. */
  constructor(readonly machine: Machine, readonly procedures: Procedure[] = []) {}

  /** The next parameter: a pointer to words of the given kind, or else an `int`. */
  parameter(word?: Word): Register {
    const parameter = this.#registers.length;
    const register = this.#register(word ? "pointer" : "int", word && { parameter, word });
    this.#parameters.push(register);
    return register;
  }

  /**
   * Ends the procedure, and gives the function by which later ones call it.
   *
   * @param isEntry If not, the parameters that it never reads are left out of each call.
   */
  finish(name: string, isEntry = false): (caller: Code, sources: readonly Source[]) => Register {
    const kept = this.#parameters.map(({ id }) => isEntry || this.#read[id]);
    const index = this.procedures.push({
      name,
      parameters: this.#parameters.filter((_, k) => kept[k]),
      registers: this.#registers,
      body: this.#prologue.concat(this.#block),
    }) - 1;
    return (caller, sources) =>
      caller.value("call", "int", sources.filter((_, k) => kept[k]), index);
  }

  /** Adds an instruction with a result. */
  value(
    operation: Operation,
    type: Type,
    sources: readonly Source[],
    detail?: Instruction["detail"],
  ): Register {
    const memory = type === "pointer" ? (sources[0] as Register).memory : undefined;
    const result = this.#register(type, memory);
    this.#add({ operation, result, sources, detail, blocks: undefined });
    return result;
  }

  /** Adds an instruction without a result. */
  effect(
    operation: Operation,
    sources: readonly Source[],
    detail?: number,
    blocks?: Instruction[][],
  ): void {
    this.#add({ operation, result: undefined, sources, detail, blocks });
  }

  /** An operation or a comparison of two integers. */
  int(operation: "sub" | "rem" | "min" | "eq" | "ne" | "lt" | "le", a: Int, b: Int): Register {
    return this.value(operation, "int", [a, b]);
  }

  /** a + b */
  plus(a: Int, b: Int): Int {
    if (typeof a === "number" && typeof b === "number") return a + b;
    return b === 0 ? a : a === 0 ? b : this.value("add", "int", [a, b]);
  }

  /** a − b */
  minus(a: Int, b: Int): Int {
    return typeof b === "number" ? this.plus(a, 0 - b) : this.int("sub", a, b);
  }

  /** a · b */
  times(a: Int, b: Int): Int {
    if (typeof a === "number" && typeof b === "number") return a * b;
    return a === 0 || b === 0 ? 0 : a === 1 ? b : b === 1 ? a : this.value("mul", "int", [a, b]);
  }

  /** The step of a pointer from one word to the next. */
  stepOf(word: Word): number {
    return this.machine.addressesBytes ? LANE_BYTES[word] : 1;
  }

  /** The address `count` steps past a pointer. */
  advance(pointer: Pointer, count: Int, step: Int): Pointer {
    const offset = this.times(count, step);
    return offset === 0 ? pointer : this.value("add", "pointer", [pointer, offset]);
  }

  /** A number in every lane, or the given numbers in one lane each. */
  constant(type: Lane, values: number | bigint | readonly number[]): Vector {
    const part = (detail: readonly (number | bigint)[]): Register => {
      const key = type + (Object.is(detail[0], -0) ? "-" : "") + detail;
      let result = this.#constants.get(key);
      if (result === undefined) {
        this.#constants.set(key, result = this.#register(type));
        this.#prologue.push({
          operation: "constant",
          result,
          sources: [],
          detail,
          blocks: undefined,
        });
      }
      return result;
    };
    return typeof values === "object"
      ? this.#inParts(type, values, part)
      : new Vector(this, type, [part([values])], 1);
  }

  /** The given integers in one lane each. A single one fills every lane. */
  vector(ints: readonly Int[]): Vector {
    return this.#inParts("i32", ints, (sources) => this.value("vector", "i32", sources));
  }

  /** The word at each address in one lane each. A single one fills every lane. */
  gather(pointers: readonly Pointer[]): Vector {
    const { word } = pointers[0].memory!;
    return this.#inParts(word, pointers, (sources) => this.value("gather", word, sources));
  }

  /** The `count` words from an address on. They must fill whole registers. */
  load(pointer: Pointer, count: number): Vector {
    const { word } = pointer.memory!, lanes = lanesOf(this.machine, word), parts: Register[] = [];
    for (let k = 0; k < count; k += lanes) {
      parts.push(this.value("load", word, [this.advance(pointer, k, this.stepOf(word))]));
    }
    return new Vector(this, word, parts, count);
  }

  /** The two words at an address, in turns in every lane. It combines with a vector of any length. */
  loadPair(pointer: Pointer): Vector {
    const { word } = pointer.memory!;
    return new Vector(this, word, [this.value("loadPair", word, [pointer])], 1);
  }

  /** Stores `count` lanes from an address on. They must fill whole registers. */
  store(pointer: Pointer, x: Vector, count: number): void {
    const lanes = lanesOf(this.machine, x.type), step = this.stepOf(pointer.memory!.word);
    for (let k = 0; k < count; k += lanes) {
      this.effect("store", [this.advance(pointer, k, step), x.register(k / lanes)]);
    }
  }

  /** Stores one lane at each address. */
  scatter(pointers: readonly Pointer[], x: Vector): void {
    const lanes = lanesOf(this.machine, x.type);
    pointers.forEach((pointer, k) => {
      this.effect("storeLane", [pointer, x.register(Math.floor(k / lanes))], k % lanes);
    });
  }

  /** An integer or a pointer that `set` can change. */
  variable(value: Source): Register {
    return this.value("variable", typeOf(value), [value]);
  }

  /** Changes a variable. */
  set(variable: Register, value: Source): void {
    this.effect("set", [variable, value]);
  }

  /** Runs `then` if the condition is not zero, and else `otherwise`. */
  when(condition: Int, then: () => void, otherwise?: () => void): void {
    const blocks = otherwise ? [then, otherwise] : [then];
    this.effect("if", [condition], undefined, blocks.map((write) => this.#nested(write)));
  }

  /** As `when`, for a rare condition. Registers are then spilled inside `then`, and not around it. */
  seldom(condition: Int, then: () => void): void {
    this.effect("if", [condition], 1, [this.#nested(then)]);
  }

  /** Runs `body` for i = from, from + step, … while i < to, and gives the first i left out. */
  loop(from: Int, to: Int, step: Int, body: (i: Register) => void): Register {
    const i = this.variable(from);
    this.effect("loop", [i, to, step], undefined, [this.#nested(() => body(i))]);
    return i;
  }

  /** Covers from ≤ i < to with runs of each size in turn, and gives the first i left out. */
  runs(
    from: Int,
    to: Int,
    sizes: readonly number[],
    body: (i: Register, size: number) => void,
  ): Int {
    for (const size of new Set(sizes)) {
      from = this.loop(from, this.plus(to, 1 - size), size, (i) => body(i, size));
    }
    return from;
  }

  /** Leaves the procedure with a value. One that runs to its end returns 0. */
  return(value: Int): void {
    this.effect("return", [value]);
  }

  #register(type: Type, memory?: Register["memory"]): Register {
    const register = { id: this.#registers.length, type, memory };
    this.#registers.push(register);
    this.#read.push(false);
    return register;
  }

  #add(instruction: Instruction): void {
    const { sources } = instruction;
    for (let k = 0; k < sources.length; k++) {
      const source = sources[k];
      if (typeof source !== "number") this.#read[source.id] = true;
    }
    this.#block.push(instruction);
  }

  #nested(write: () => void): Instruction[] {
    const outer = this.#block, inner = this.#block = [];
    write();
    this.#block = outer;
    return inner;
  }

  /** A vector with a lane for each item, made a register at a time. The last item pads the last. */
  #inParts<Item>(
    type: Lane,
    items: readonly Item[],
    part: (items: readonly Item[]) => Register,
  ): Vector {
    if (items.length === 1) return new Vector(this, type, [part(items)], 1);
    const lanes = lanesOf(this.machine, type), parts: Register[] = [];
    for (let k = 0; k < items.length; k += lanes) {
      const some = items.slice(k, k + lanes);
      while (some.length < lanes) some.push(some[some.length - 1]);
      parts.push(part(some));
    }
    return new Vector(this, type, parts, items.length);
  }
}
