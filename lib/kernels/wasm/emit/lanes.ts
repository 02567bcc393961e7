import { twoTo } from "../../../field/exact/bits.ts";
import type { Code, Vec } from "./code.ts";

/** The two kinds of floating-point lane. */
export type LaneType = "f32" | "f64";

/** The precision and the largest exponent of each kind of lane. */
export const LANES = {
  f32: { count: 4, precision: 24, emax: 127, float: "f32x4", int: "i32x4" },
  f64: { count: 2, precision: 53, emax: 1023, float: "f64x2", int: "i64x2" },
} as const;

/** What the engine's multiply-add is: absent, a product and a sum, or one rounding. */
export type MultiplyAdd = "absent" | "unfused" | "fused";

type FloatOperation =
  | ("add" | "sub" | "mul" | "div" | "pmin" | "pmax")
  | ("eq" | "ne" | "lt" | "le")
  | ("ceil" | "floor" | "trunc" | "nearest")
  | ("relaxed_madd" | "relaxed_nmadd");

/** Emits the hardware's own operations on vectors of one lane type. A number stands for a splat. */
export class Lanes {
  readonly precision: number;
  readonly emax: number;

  constructor(readonly code: Code, readonly type: LaneType, readonly multiplyAdd: MultiplyAdd) {
    this.precision = LANES[type].precision;
    this.emax = LANES[type].emax;
  }

  /** The same emitter for f64 lanes. */
  get wide(): Lanes {
    return new Lanes(this.code, "f64", this.multiplyAdd);
  }

  /** A number in every lane. */
  splat(x: number): Vec {
    const lanes = this.type === "f32" ? new Float32Array(4) : new Float64Array(2);
    return this.code.constant(lanes.fill(x));
  }

  /** A bit pattern in every lane. */
  bits(pattern: bigint): Vec {
    return this.code.constant(
      this.type === "f32"
        ? new Uint32Array(4).fill(Number(BigInt.asUintN(32, pattern)))
        : new BigUint64Array(2).fill(pattern),
    );
  }

  /** The pattern that, added as an integer, multiplies by 2^k. */
  exponentBits(k: number): Vec {
    return this.bits(BigInt(k) << BigInt(this.precision - 1));
  }

  /** A floating-point instruction. */
  op(name: FloatOperation, ...operands: (Vec | number)[]): Vec {
    return this.code.simd(`${LANES[this.type].float}.${name}`, ...this.#vectors(operands));
  }

  /** A sum or difference of bit patterns. */
  integer(name: "add" | "sub", a: Vec, b: Vec): Vec {
    return this.code.simd(`${LANES[this.type].int}.${name}`, a, b);
  }

  /** A bitwise instruction. `bitselect` takes (if set, if clear, mask). */
  logic(
    name: "and" | "andnot" | "or" | "xor" | "not" | "bitselect",
    ...operands: (Vec | number)[]
  ): Vec {
    return this.code.simd(`v128.${name}`, ...this.#vectors(operands));
  }

  add(a: Vec, b: Vec): Vec {
    return this.op("add", a, b);
  }

  sub(a: Vec, b: Vec): Vec {
    return this.op("sub", a, b);
  }

  mul(a: Vec, b: Vec | number): Vec {
    return this.op("mul", a, b);
  }

  neg(a: Vec): Vec {
    return this.logic("xor", a, -0);
  }

  abs(a: Vec): Vec {
    return this.logic("andnot", a, -0);
  }

  /** The sign bit alone. */
  sign(a: Vec): Vec {
    return this.logic("and", a, -0);
  }

  /** A mask of the lanes that are neither infinite nor NaN. */
  isFinite(a: Vec): Vec {
    return this.op("lt", this.abs(a), Infinity);
  }

  /** c ± a · b, rounded once or twice. */
  madd(c: Vec, a: Vec, b: Vec, sign: 1 | -1 = 1): Vec {
    if (this.multiplyAdd === "absent") return this.op(sign > 0 ? "add" : "sub", c, this.mul(a, b));
    return this.op(sign > 0 ? "relaxed_madd" : "relaxed_nmadd", a, b, c);
  }

  /** a + b − s exactly, where s is their sum (Knuth). */
  sumError(a: Vec, b: Vec, s: Vec): Vec {
    const fromB = this.sub(s, a);
    return this.add(this.sub(a, this.sub(s, fromB)), this.sub(b, fromB));
  }

  /** a · b − p exactly, where p is their product. For f64 lanes. */
  productError(a: Vec, b: Vec, p: Vec): Vec {
    if (this.multiplyAdd === "fused") return this.madd(this.neg(p), a, b);
    // Dekker's product. Splitting by the bits cannot overflow early, as Veltkamp's product would.
    const [[aHigh, aLow], [bHigh, bLow]] = [a, b].map((x) => {
      const raised = this.integer("add", x, this.bits(1n << 26n));
      const high = this.logic("and", raised, this.bits(-1n << 27n));
      return [high, this.sub(x, high)];
    });
    const terms = [this.mul(aHigh, bLow), this.mul(aLow, bHigh), this.mul(aLow, bLow)];
    return terms.reduce((sum, term) => this.add(sum, term), this.sub(this.mul(aHigh, bHigh), p));
  }

  /** p − a · b exactly, which saves a fused multiply-add its change of sign. */
  productExcess(a: Vec, b: Vec, p: Vec): Vec {
    return this.multiplyAdd === "fused"
      ? this.madd(p, a, b, -1)
      : this.neg(this.productError(a, b, p));
  }

  /** a − q · b exactly, where q is the quotient a / b. For f64 lanes. */
  remainder(a: Vec, q: Vec, b: Vec): Vec {
    if (this.multiplyAdd === "fused") return this.madd(a, q, b, -1);
    const p = this.mul(q, b);
    return this.sub(this.sub(a, p), this.productError(q, b, p));
  }

  /** x · 2^k */
  scale(x: Vec, k: number): Vec {
    return k === 0 ? x : this.mul(x, twoTo(k));
  }

  #vectors(operands: (Vec | number)[]): Vec[] {
    return operands.map((x) => typeof x === "number" ? this.splat(x) : x);
  }
}
