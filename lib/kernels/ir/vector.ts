import {
  type Float,
  type Instruction,
  type Lane,
  LANE_BYTES,
  lanesOf,
  type Machine,
  type Operation,
  type Register,
  type Source,
  type Type,
} from "./form.ts";
import { listOf } from "./list.ts";

/** What a vector needs of the procedure that it belongs to. */
export interface Builder {
  readonly machine: Machine;
  value(
    operation: Operation,
    type: Type,
    sources: readonly Source[],
    detail?: Instruction["detail"],
  ): Register;
  constant(type: Lane, value: number | bigint): Vector;
  set(variable: Register, value: Source): void;
  seldom(condition: Source, then: () => void): void;
}

/** The other side of an operation. A number fills every lane. */
export type Other = Vector | number | bigint;

/**
 * Any number of lanes of one type. It takes as many of the machine's registers as it needs, so the
 * same code serves every width. A vector of one lane has that value in all lanes, and combines with
 * any other. The operations are those of `Operation`.
 */
export class Vector {
  constructor(
    readonly code: Builder,
    readonly type: Lane,
    readonly parts: readonly Register[],
    readonly lanes: number,
  ) {}

  add(b: Other): Vector {
    return this.#apply("add", b);
  }
  sub(b: Other): Vector {
    return this.#apply("sub", b);
  }
  mul(b: Other): Vector {
    return this.#apply("mul", b);
  }
  div(b: Other): Vector {
    return this.#apply("div", b);
  }
  min(b: Other): Vector {
    return this.#apply("min", b);
  }
  max(b: Other): Vector {
    return this.#apply("max", b);
  }
  neg(): Vector {
    return this.#apply("neg");
  }
  abs(): Vector {
    return this.#apply("abs");
  }
  sqrt(): Vector {
    return this.#apply("sqrt");
  }
  rounded(operation: "floor" | "ceil" | "trunc" | "nearest" | "half"): Vector {
    return this.#apply(operation);
  }

  /** this ± a · b, rounded once or twice. */
  madd(a: Vector, b: Other, sign: 1 | -1 = 1): Vector {
    if (this.code.machine.multiplyAdd !== "absent") {
      return a.#apply(sign > 0 ? "madd" : "nmadd", b, this.type, this);
    }
    return sign > 0 ? this.add(a.mul(b)) : this.sub(a.mul(b));
  }

  eq(b: Other): Vector {
    return this.#apply("eq", b, this.#mask);
  }
  ne(b: Other): Vector {
    return this.#apply("ne", b, this.#mask);
  }
  lt(b: Other): Vector {
    return this.#apply("lt", b, this.#mask);
  }
  le(b: Other): Vector {
    return this.#apply("le", b, this.#mask);
  }
  gt(b: Other): Vector {
    return this.#like(b).lt(this);
  }

  and(b: Other): Vector {
    return this.#apply("and", b);
  }
  andnot(b: Other): Vector {
    return this.#apply("andnot", b);
  }
  or(b: Other): Vector {
    return this.#apply("or", b);
  }
  xor(b: Other): Vector {
    return this.#apply("xor", b);
  }
  not(): Vector {
    return this.#apply("not");
  }
  shl(places: number): Vector {
    return this.#apply("shl", undefined, this.type, undefined, places);
  }
  shr(places: number): Vector {
    return this.#apply("shr", undefined, this.type, undefined, places);
  }

  /** For a mask, the float a where it holds, and elsewhere b, which is 0 if left out. */
  select(a: Vector | number, b?: Vector | number): Vector {
    const type = this.#float, float = (x: Vector | number): Vector => this.#like(x, type);
    return b === undefined
      ? this.#apply("keep", float(a), type)
      : this.#apply("select", float(a), type, float(b));
  }

  /** The integer 1 if this mask holds in any lane, and else 0. */
  any(): Register {
    return this.code.value("any", "int", this.split().reduce((a, b) => a.or(b)).parts);
  }

  /** The bits of a float or a mask. */
  bits(): Vector {
    return this.#apply("reinterpret", undefined, LANE_BYTES[this.type] === 4 ? "i32" : "i64");
  }

  /** The float with these bits. */
  float(): Vector {
    return this.#apply("reinterpret", undefined, this.#float);
  }

  /** The same values, or truth values, in another kind of lane. */
  to(type: Float | "mask32" | "mask64"): Vector {
    const { code, lanes } = this;
    if (type === this.type) return this;
    if (LANE_BYTES[type] === LANE_BYTES[this.type]) return this.#apply("convert", undefined, type);
    const ratio = lanesOf(code.machine, "f32") / lanesOf(code.machine, "f64");
    return this.#made(type, lanes, (k) => {
      if (type !== "f32") {
        return code.value("widen", type, [this.register(Math.floor(k / ratio))], k % ratio);
      }
      const low = this.register(ratio * k), high = this.register(ratio * k + ratio - 1) ?? low;
      return code.value("narrow", type, [low, high]);
    });
  }

  /** A vector of `lanes` lanes that starts as this one, and that `set` can change. */
  variable(lanes: number = this.lanes): Vector {
    const { code, type } = this;
    return this.#made(type, lanes, (k) => code.value("variable", type, [this.register(k)]));
  }

  /** Changes a variable. */
  set(value: Vector): void {
    this.parts.forEach((part, k) => this.code.set(part, value.register(k)));
  }

  /** The k-th of its registers. */
  register(k: number): Register {
    return this.parts[this.lanes === 1 ? 0 : k];
  }

  /** A vector for each of its registers. */
  split(): Vector[] {
    const lanes = Math.min(this.lanes, lanesOf(this.code.machine, this.type));
    return this.parts.map((part) => new Vector(this.code, this.type, [part], lanes));
  }

  /** All lanes combined into one, each with the one half their number away. That must be a power of two. */
  reduce(combine: (a: Vector, b: Vector) => Vector): Vector {
    let halves = this.split();
    for (let half; (half = halves.length >> 1) > 0;) {
      halves = halves.slice(half).map((upper, k) => combine(halves[k], upper));
    }
    let [x] = halves;
    for (let distance = x.lanes >> 1; distance > 0; distance >>= 1) {
      const swapped = x.#shuffle(x.parts[0], x.parts[0], (lane) => lane ^ distance);
      x = combine(x, new Vector(x.code, x.type, [swapped], x.lanes));
    }
    return new Vector(x.code, x.type, x.parts, 1);
  }

  /** The even lanes of this vector, and the odd ones of another. */
  withOdd(other: Vector): Vector {
    const width = lanesOf(this.code.machine, this.type);
    return this.#made(
      this.type,
      this.lanes,
      (k) => this.#shuffle(this.parts[k], other.parts[k], (lane) => lane + (lane & 1) * width),
    );
  }

  /** Each even lane and the odd one after it, exchanged. */
  swapped(): Vector {
    return this.#made(
      this.type,
      this.lanes,
      (k) => this.#shuffle(this.parts[k], this.parts[k], (lane) => lane ^ 1),
    );
  }

  /** Its even lanes and its odd ones. They must fill whole registers. */
  unzip(): Vector[] {
    const { parts } = this;
    return [0, 1].map((odd) =>
      this.#made(
        this.type,
        this.lanes / 2,
        (k) => this.#shuffle(parts[2 * k], parts[2 * k + 1], (lane) => 2 * lane + odd),
      )
    );
  }

  /** The first `lanes` lanes of this vector and of another, in turns. */
  zip(odd: Vector, lanes: number): Vector {
    const width = lanesOf(this.code.machine, this.type);
    return this.#made(
      this.type,
      2 * lanes,
      (k) =>
        this.#shuffle(this.register(k >> 1), odd.register(k >> 1), (lane) => {
          const place = (k & 1) * width + lane;
          return (place >> 1) + (place & 1) * width;
        }),
    );
  }

  get #mask(): Lane {
    return LANE_BYTES[this.type] === 4 ? "mask32" : "mask64";
  }

  get #float(): Float {
    return LANE_BYTES[this.type] === 4 ? "f32" : "f64";
  }

  #like(x: Other, type: Lane = this.type): Vector {
    return typeof x === "object" ? x : this.code.constant(type, x);
  }

  #made(type: Lane, lanes: number, part: (k: number) => Register): Vector {
    const parts = listOf(Math.ceil(lanes / lanesOf(this.code.machine, type)), part);
    return new Vector(this.code, type, parts, lanes);
  }

  // Every instruction of every kernel passes through here, mostly before the engine has optimized it.
  #apply(
    operation: Operation,
    b?: Other,
    type: Lane = this.type,
    z?: Vector,
    detail?: number,
  ): Vector {
    const { code } = this, parts: Register[] = [];
    const y = typeof b === "object" || b === undefined ? b : code.constant(this.type, b);
    let widest: Vector = y !== undefined && y.lanes > this.lanes ? y : this;
    if (z !== undefined && z.lanes > widest.lanes) widest = z;
    for (let k = 0; k < widest.parts.length; k++) {
      const sources = [this.parts[this.lanes === 1 ? 0 : k]];
      if (y !== undefined) sources[1] = y.parts[y.lanes === 1 ? 0 : k];
      if (z !== undefined) sources[2] = z.parts[z.lanes === 1 ? 0 : k];
      parts[k] = code.value(operation, type, sources, detail);
    }
    return new Vector(code, type, parts, widest.lanes);
  }

  #shuffle(a: Register, b: Register, source: (lane: number) => number): Register {
    const length = lanesOf(this.code.machine, this.type);
    if (length === 1) return source(0) === 0 ? a : b;
    return this.code.value(
      "shuffle",
      this.type,
      [a, b],
      listOf(length, source),
    );
  }
}
