// Rounding of vectors into a binary format, bit for bit as the scalar Rounder does it.
import { type BinaryFormat, twoTo } from "../../field/mod.ts";
import { DRAW_BITS, MIX_ROUNDS } from "../../random/rounding_stream.ts";
import type { Float } from "../ir/form.ts";
import type { Vector } from "../ir/vector.ts";
import { exponentBits, flipped, isFiniteLane, limitsOf, scaled, signBit } from "./floats.ts";

const TO_INTEGER = { nearest: "nearest", up: "ceil", down: "floor", zero: "trunc" } as const;

/** The random words for the given counters. */
export function noiseOf(counters: Vector): Vector {
  return MIX_ROUNDS.reduce((x, [shift, factor]) => x.xor(x.shr(shift)).mul(factor), counters);
}

/** The draws in (0, 1) that random words stand for. */
function drawsOf(noise: Vector, type: Float): Vector {
  return scaled(noise.not().shr(32 - DRAW_BITS).or(1).to(type), -DRAW_BITS);
}

/** The bits of x + tail, cut toward zero. The tail has the sign that it would have if x were positive. */
function truncatedBits(x: Vector, outward: Vector): Vector {
  return x.bits().add(outward.lt(0).bits());
}

/** x + tail rounded to odd, which rounds to any shorter format as x + tail does. */
export function roundToOdd(x: Vector, tail: Vector | undefined): Vector {
  if (!tail) return x;
  const inexact = tail.abs().gt(0).bits().and(1);
  return truncatedBits(x, flipped(tail, signBit(x))).or(inexact).float();
}

/** The format's gap between numbers at x, and its reciprocal. */
function spacing(format: BinaryFormat, x: Vector): [Vector, Vector] {
  const { emax } = limitsOf(x), bits = format.precision - 1;
  const own = x.bits().and(exponentBits(x, 2 * emax + 1)).float();
  let binade = format.subnormals
    ? own.max(format.smallestNormal)
    : own.lt(format.smallestNormal).select(twoTo(format.emin + bits), own);
  // With two bits, the reciprocal at an infinity would be zero.
  if (format.precision === 2) binade = binade.min(twoTo(emax));
  const power = binade.bits();
  return [
    power.sub(exponentBits(x, bits)).float(),
    exponentBits(x, 2 * emax + bits).sub(power).float(),
  ];
}

/** Replaces what lies beyond the format's largest number, as its mode and options say. */
function limit(format: BinaryFormat, x: Vector): Vector {
  const { rounding, largest, overflow } = format;
  if (format.saturate) return x.min(largest).max(-largest);
  const directed = rounding !== "nearest" && rounding !== "stochastic";
  if (!directed && overflow === Infinity) {
    // Scaling up makes the lane overflow exactly when the format does.
    const room = limitsOf(x).emax - format.emax;
    return scaled(scaled(x, room), -room);
  }
  const beyond = x.abs().gt(largest);
  // That is a NaN here, and stays one whatever bits it is joined with.
  if (!directed) return x.bits().or(beyond.select(overflow).bits()).float();
  let held = isFiniteLane(x);
  if (rounding === "up") held = held.and(x.lt(0));
  if (rounding === "down") held = held.andnot(x.lt(0));
  return beyond.select(flipped(held.select(largest, overflow), signBit(x)), x);
}

/**
 * Rounds x + tail in any mode, by scaling so that the format's last place is 1. The lanes need two
 * more bits than the format, and range to spare.
 */
export function roundByScaling(
  format: BinaryFormat,
  x: Vector,
  tail?: Vector,
  noise?: Vector,
): Vector {
  if (format.rounding !== "stochastic") {
    const odd = roundToOdd(x, tail), [gap, perGap] = spacing(format, odd);
    return limit(format, odd.mul(perGap).rounded(TO_INTEGER[format.rounding]).mul(gap));
  }
  const sign = signBit(x), size = x.abs(), beyond = tail && flipped(tail, sign);
  const inner = beyond ? truncatedBits(size, beyond).float() : size;
  const [gap, perGap] = spacing(format, inner);
  const below = inner.mul(perGap).rounded("floor");
  const margin = drawsOf(noise!, x.type as Float).sub(size.mul(perGap).sub(below));
  const away = margin.lt(beyond ? beyond.mul(perGap) : 0);
  return limit(format, flipped(below.add(away.select(1)).mul(gap), sign));
}

/**
 * Rounds f32 lanes, to nearest or with the given noise, by adding to their bits and cutting. It
 * knows nothing of the format's subnormals, nor of what the lanes themselves lost: `nearCarry` gives
 * a mask of the lanes where that loss could change a stochastic result.
 */
export function roundByBits(
  format: BinaryFormat,
  x: Vector,
  noise?: Vector,
): { rounded: Vector; nearCarry(): Vector } {
  const dropped = limitsOf(x).precision - format.precision, unit = 2 ** dropped, bits = x.bits();
  const raised = noise
    ? bits.add(noise.shr(32 - dropped))
    : bits.add(unit / 2 - 1).add(bits.shr(dropped).and(1));
  return {
    rounded: limit(format, raised.and(-unit).float()),
    nearCarry: () => raised.add(1).and(unit - 2).eq(0),
  };
}
