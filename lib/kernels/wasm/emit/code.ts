// Emits the body of a Wasm function. Every result gets its own local, so a generator reads like
// straight-line code, and the engine's register allocator does the rest.

const I32 = 0x7f, V128 = 0x7b;

/** A 32-bit local. */
export interface Word {
  readonly type: typeof I32;
  readonly index: number;
}

/** A 128-bit local. */
export interface Vec {
  readonly type: typeof V128;
  readonly index: number;
}

/** An integer operand: a local, or a constant that is folded where possible. */
export type Int = Word | number;

/** An unsigned integer in LEB128. */
export function unsigned(n: number): number[] {
  return n < 0x80 ? [n] : [(n & 0x7f) | 0x80, ...unsigned(n >>> 7)];
}

const SIMD = {
  "v128.load": 0,
  "v128.load32_splat": 9,
  "v128.load64_splat": 10,
  "v128.store": 11,
  "v128.const": 12,
  "i8x16.shuffle": 13,
  "i32x4.splat": 17,
  "i32x4.eq": 55,
  "f32x4.eq": 65,
  "f32x4.ne": 66,
  "f32x4.lt": 67,
  "f32x4.le": 69,
  "f64x2.eq": 71,
  "f64x2.ne": 72,
  "f64x2.lt": 73,
  "f64x2.le": 75,
  "v128.not": 77,
  "v128.and": 78,
  "v128.andnot": 79,
  "v128.or": 80,
  "v128.xor": 81,
  "v128.bitselect": 82,
  "v128.any_true": 83,
  "v128.load32_lane": 86,
  "v128.load64_lane": 87,
  "v128.store32_lane": 90,
  "v128.store64_lane": 91,
  "f32x4.demote_f64x2_zero": 94,
  "f64x2.promote_low_f32x4": 95,
  "f32x4.ceil": 103,
  "f32x4.floor": 104,
  "f32x4.trunc": 105,
  "f32x4.nearest": 106,
  "f64x2.ceil": 116,
  "f64x2.floor": 117,
  "f64x2.trunc": 122,
  "f64x2.nearest": 148,
  "i32x4.shl": 171,
  "i32x4.shr_u": 173,
  "i32x4.add": 174,
  "i32x4.sub": 177,
  "i32x4.mul": 181,
  "i64x2.shl": 203,
  "i64x2.add": 206,
  "i64x2.sub": 209,
  "f32x4.add": 228,
  "f32x4.sub": 229,
  "f32x4.mul": 230,
  "f32x4.div": 231,
  "f32x4.pmin": 234,
  "f32x4.pmax": 235,
  "f64x2.add": 240,
  "f64x2.sub": 241,
  "f64x2.mul": 242,
  "f64x2.div": 243,
  "f64x2.pmin": 246,
  "f64x2.pmax": 247,
  "f32x4.convert_i32x4_s": 250,
  "f64x2.convert_low_i32x4_s": 254,
  "f32x4.relaxed_madd": 261,
  "f32x4.relaxed_nmadd": 262,
  "f64x2.relaxed_madd": 263,
  "f64x2.relaxed_nmadd": 264,
} as const;

/** The SIMD instructions that the generators use. */
export type Instruction = keyof typeof SIMD;

const SCALAR = {
  eq: 0x46,
  ne: 0x47,
  lt: 0x48,
  le: 0x4c,
  add: 0x6a,
  sub: 0x6b,
  mul: 0x6c,
  rem: 0x70,
} as const;

const opcodes: Partial<Record<Instruction, number[]>> = {};
const opcode = (name: Instruction): number[] => opcodes[name] ??= [0xfd, ...unsigned(SIMD[name])];

/** The body of one function, whose parameters are all integers. */
export class Code {
  /** The function's parameters. */
  readonly parameters: readonly Word[];
  /** Whether `return` was given a value. */
  returnsValue = false;

  readonly #types: number[] = [];
  readonly #prologue: number[] = [];
  readonly #body: number[] = [];
  /** The places in the body of the branches that are seldom taken. */
  readonly #rare: number[] = [];
  readonly #constants = new Map<string, Vec>();

  constructor(parameterCount: number) {
    this.parameters = Array.from({ length: parameterCount }, () => this.#local(I32));
  }

  /** A scalar operation or comparison. */
  int(name: keyof typeof SCALAR, a: Int, b: Int): Word {
    return this.#result(I32, [a, b], [SCALAR[name]]);
  }

  /** a + b */
  plus(a: Int, b: Int): Int {
    if (typeof a === "number" && typeof b === "number") return a + b;
    return b === 0 ? a : a === 0 ? b : this.int("add", a, b);
  }

  /** a · b */
  times(a: Int, b: Int): Int {
    if (typeof a === "number" && typeof b === "number") return a * b;
    return a === 0 || b === 0 ? 0 : a === 1 ? b : b === 1 ? a : this.int("mul", a, b);
  }

  /** base + count · step */
  advance(base: Int, count: Int, step: Int): Int {
    return this.plus(base, this.times(count, step));
  }

  /** The smaller of a and b. */
  min(a: Int, b: Int): Word {
    return this.#result(I32, [a, b, this.int("lt", a, b)], [0x1b]);
  }

  /** The 32-bit integer at an address. */
  loadInt(address: Int): Word {
    return this.#result(I32, [address], [0x28, 0, 0]);
  }

  /** A SIMD instruction with a vector result. */
  simd(name: Instruction, ...operands: (Vec | Int)[]): Vec {
    return this.#result(V128, operands, opcode(name));
  }

  /** Whether any bit of the mask is set. */
  any(mask: Vec): Word {
    return this.#result(I32, [mask], opcode("v128.any_true"));
  }

  /** Picks four 32-bit words out of the eight in a and b. */
  shuffle(a: Vec, b: Vec, words: readonly number[]): Vec {
    const bytes = words.flatMap((word) => [0, 1, 2, 3].map((byte) => 4 * word + byte));
    return this.#result(V128, [a, b], [...opcode("i8x16.shuffle"), ...bytes]);
  }

  /**
   * A load, or with `into` the load of one lane. The offset is added to the address rather than put
   * in the instruction: Deno checks bounds in code, and works out a new limit for every such offset.
   */
  load(name: Instruction, address: Int, offset: number, into?: Vec, lane = 0): Vec {
    const place = this.plus(address, offset), bytes = opcode(name).concat(0, 0);
    return into
      ? this.#result(V128, [place, into], [...bytes, lane])
      : this.#result(V128, [place], bytes);
  }

  /** A store, or with `lane` the store of one lane. */
  store(name: Instruction, address: Int, offset: number, value: Vec, lane?: number): void {
    this.#push([this.plus(address, offset), value]);
    this.#body.push(...opcode(name), 0, 0, ...(lane === undefined ? [] : [lane]));
  }

  /** A constant vector. It is made once, at the function's start, since engines do not hoist it. */
  constant(lanes: ArrayBufferView): Vec {
    const bytes = new Uint8Array(lanes.buffer), key = bytes.join();
    let local = this.#constants.get(key);
    if (local === undefined) {
      this.#constants.set(key, local = this.#local(V128));
      this.#prologue.push(...opcode("v128.const"), ...bytes, 0x21, ...unsigned(local.index));
    }
    return local;
  }

  /** A new local with the given value, to be changed by `set`. */
  variable(value: Int): Word;
  variable(value: Vec): Vec;
  variable(value: Int | Vec): Word | Vec {
    const local = typeof value !== "number" && value.type === V128
      ? this.#local(V128)
      : this.#local(I32);
    this.#assign(local, value);
    return local;
  }

  /** Changes a variable. */
  set(variable: Word, value: Int): void;
  set(variable: Vec, value: Vec): void;
  set(variable: Word | Vec, value: Int | Vec): void {
    this.#assign(variable, value);
  }

  /** Runs `then` if the condition is not zero, and else `otherwise`. */
  when(condition: Int, then: () => void, otherwise?: () => void): void {
    this.#push([condition]);
    this.#body.push(0x04, 0x40);
    then();
    if (otherwise) {
      this.#body.push(0x05);
      otherwise();
    }
    this.#body.push(0x0b);
  }

  /** As `when`, for a rare condition. The engine then spills registers in `then`, and not around it. */
  seldom(condition: Word, then: () => void): void {
    this.#rare.push(this.#body.length + 1 + unsigned(condition.index).length);
    this.when(condition, then);
  }

  /** Runs `body` for i = from, from + step, … while i < to, and gives the first i left out. */
  loop(from: Int, to: Int, step: Int, body: (i: Word) => void): Word {
    const i = this.variable(from);
    this.when(this.int("lt", i, to), () => {
      this.#body.push(0x03, 0x40);
      body(i);
      this.set(i, this.plus(i, step));
      this.#push([this.int("lt", i, to)]);
      this.#body.push(0x0d, 0, 0x0b);
    });
    return i;
  }

  /** Covers from ≤ i < to with runs of each size in turn, and gives the first i left out. */
  runs(from: Int, to: Int, sizes: readonly number[], body: (i: Word, size: number) => void): Int {
    for (const size of new Set(sizes)) {
      from = this.loop(from, this.plus(to, 1 - size), size, (i) => body(i, size));
    }
    return from;
  }

  /** Calls an earlier function of the module that returns nothing. */
  call(index: number, ...operands: Int[]): void {
    this.#push(operands);
    this.#body.push(0x10, ...unsigned(index));
  }

  /** Calls an earlier function of the module that returns an integer. */
  evaluate(index: number, ...operands: Int[]): Word {
    return this.#result(I32, operands, [0x10, ...unsigned(index)]);
  }

  /** Leaves the function with a value. */
  return(value: Int): void {
    this.returnsValue = true;
    this.#push([value]);
    this.#body.push(0x0f);
  }

  /** The function's entry in the code section without its length, and its rare branches in that. */
  encode(): { bytes: number[]; rare: number[] } {
    const locals = this.#types.slice(this.parameters.length);
    const declarations = new Array<number>(2 * locals.length).fill(1);
    for (let k = 0; k < locals.length; k++) declarations[2 * k + 1] = locals[k];
    const end = this.returnsValue ? [0x00, 0x0b] : [0x0b];
    const head = unsigned(locals.length).concat(declarations, this.#prologue);
    return { bytes: head.concat(this.#body, end), rare: this.#rare.map((at) => head.length + at) };
  }

  #local<Type extends number>(type: Type): { type: Type; index: number } {
    return { type, index: this.#types.push(type) - 1 };
  }

  // These run cold, when a script starts, so they make no temporary arrays.
  #access(opcode: number, { index }: Word | Vec): void {
    this.#body.push(opcode);
    for (; index >= 0x80; index >>>= 7) this.#body.push((index & 0x7f) | 0x80);
    this.#body.push(index);
  }

  #push(operands: readonly (Int | Vec)[]): void {
    for (let k = 0; k < operands.length; k++) {
      let operand = operands[k];
      if (typeof operand !== "number") {
        this.#access(0x20, operand);
        continue;
      }
      this.#body.push(0x41);
      for (operand |= 0; operand < -64 || operand >= 64; operand >>= 7) {
        this.#body.push((operand & 0x7f) | 0x80);
      }
      this.#body.push(operand & 0x7f);
    }
  }

  #assign(local: Word | Vec, value: Int | Vec): void {
    this.#push([value]);
    this.#access(0x21, local);
  }

  #result<Type extends typeof I32 | typeof V128>(
    type: Type,
    operands: readonly (Int | Vec)[],
    bytes: readonly number[],
  ): { type: Type; index: number } {
    const local = this.#local(type);
    this.#push(operands);
    for (let k = 0; k < bytes.length; k++) this.#body.push(bytes[k]);
    this.#access(0x21, local as Word | Vec);
    return local;
  }
}
