import type { RoundingStream } from "../../random/rounding_stream.ts";
import type { BinaryFormat } from "./format.ts";
import { exponentOf, twoTo } from "../exact/bits.ts";
import { leadingBits, log2Exact } from "../exact/rational.ts";
import type { Exact } from "../field.ts";

/** Bits kept past the last place on the exact path: more than a stochastic draw has. */
const GUARD = 32;

/**
 * Rounds real numbers into a binary format. With stochastic rounding each call takes exactly one
 * draw, needed or not, so that a compiled kernel can tell which draw belongs to which operation.
 */
export class Rounder {
  constructor(readonly format: BinaryFormat, readonly stream?: RoundingStream) {}

  /** Rounds x + tail, where |tail| is less than the gap between x and its fp64 neighbour. */
  round(x: number, tail: number): number {
    const draw = this.stream === undefined ? 0 : this.stream.next();
    if (x === 0 || !Number.isFinite(x)) return x === 0 ? x : Math.sign(x) * this.format.overflow;
    const size = Math.abs(x), beyond = x < 0 ? -tail : tail;
    let exponent = exponentOf(size);
    if (beyond < 0 && size === twoTo(exponent)) exponent--;
    const ulp = twoTo(this.#lastPlace(exponent));
    const scaled = size / ulp;
    const below = beyond < 0 ? Math.ceil(scaled) - 1 : Math.floor(scaled);
    // Only the sign of the tail matters once it is too small to scale.
    const rest = beyond / ulp || Math.sign(beyond) * Number.MIN_VALUE;
    return this.#choose(x < 0, below, scaled - below, rest, ulp, draw);
  }

  /** Rounds a rational number. */
  roundExact(x: Exact): number {
    if (x.numerator === 0n) return this.round(0, 0);
    const draw = this.stream === undefined ? 0 : this.stream.next();
    const { precision, emax, emin } = this.format;
    const negative = x.numerator < 0n, size = log2Exact(x);
    if (size > emax + 2) return this.#choose(negative, Infinity, 0, 0, 1, draw);
    if (size < emin - precision - GUARD) {
      return this.#choose(negative, 0, twoTo(-GUARD), 0, twoTo(this.#lastPlace(emin - 1)), draw);
    }
    const bits = precision + GUARD;
    const [m, e] = leadingBits(x, bits);
    const place = this.#lastPlace(e + bits - 1), dropped = place - e;
    const below = m >> BigInt(dropped), part = BigInt.asUintN(dropped, m);
    const head = part >> BigInt(dropped - GUARD);
    const rest = head << BigInt(dropped - GUARD) === part ? 0 : Number.MIN_VALUE;
    const fraction = Number(head) * twoTo(-GUARD);
    return this.#choose(negative, Number(below), fraction, rest, twoTo(place), draw);
  }

  /** The exponent of the gap between the format's numbers in [2^exponent, 2^(exponent+1)). */
  #lastPlace(exponent: number): number {
    const { precision, emin, subnormals } = this.format;
    if (exponent >= emin) return exponent + 1 - precision;
    return subnormals ? emin + 1 - precision : emin;
  }

  /** Picks a neighbour of ±(below + fraction + rest) · ulp, where 0 ≤ fraction + rest < 1. */
  #choose(
    negative: boolean,
    below: number,
    fraction: number,
    rest: number,
    ulp: number,
    draw: number,
  ): number {
    const { rounding, largest, overflow } = this.format;
    const truncates = rounding === "zero" || rounding === (negative ? "up" : "down");
    const threshold = rounding === "nearest" ? 0.5 : draw;
    const margin = threshold - fraction;
    const away = !truncates &&
      (margin < rest || (rounding === "nearest" && margin === rest && below % 2 === 1));
    let size = (away ? below + 1 : below) * ulp;
    if (size > largest) size = truncates ? largest : overflow;
    return negative ? -size : size;
  }
}
