// Rounding of vectors into a binary format, bit for bit as the scalar Rounder does it.
import type { BinaryFormat } from "../../../field/binary/format.ts";
import { twoTo } from "../../../field/exact/bits.ts";
import { DRAW_BITS, MIX_ROUNDS } from "../../../random/rounding_stream.ts";
import type { Code, Vec } from "../emit/code.ts";
import type { Lanes } from "../emit/lanes.ts";

const TO_INTEGER = { nearest: "nearest", up: "ceil", down: "floor", zero: "trunc" } as const;

const words = (code: Code, x: number): Vec => code.constant(new Int32Array(4).fill(x));

/** The random words for the given counters. */
export function mix(code: Code, counters: Vec): Vec {
  return MIX_ROUNDS.reduce((x, [shift, factor]) => {
    const spread = code.simd("v128.xor", x, code.simd("i32x4.shr_u", x, shift));
    return code.simd("i32x4.mul", spread, words(code, factor));
  }, counters);
}

/** The draws in (0, 1) that random words stand for. */
function drawsOf(lanes: Lanes, noise: Vec): Vec {
  const { code } = lanes;
  const top = code.simd("i32x4.shr_u", code.simd("v128.not", noise), 32 - DRAW_BITS);
  const convert = lanes.type === "f32" ? "f32x4.convert_i32x4_s" : "f64x2.convert_low_i32x4_s";
  return lanes.scale(code.simd(convert, code.simd("v128.or", top, words(code, 1))), -DRAW_BITS);
}

/** x + tail, cut toward zero to the lane's precision. */
function truncated(lanes: Lanes, x: Vec, tail: Vec): Vec {
  const pointsInward = lanes.op("lt", lanes.logic("xor", tail, lanes.sign(x)), 0);
  return lanes.integer("add", x, pointsInward);
}

/** x + tail rounded to odd, which rounds to any shorter format as x + tail does. */
export function roundToOdd(lanes: Lanes, x: Vec, tail: Vec | undefined): Vec {
  if (tail === undefined) return x;
  const inexact = lanes.logic(
    "and",
    lanes.op("lt", lanes.splat(0), lanes.abs(tail)),
    lanes.bits(1n),
  );
  return lanes.logic("or", truncated(lanes, x, tail), inexact);
}

/** The format's gap between numbers at x, and its reciprocal. */
function spacing(lanes: Lanes, format: BinaryFormat, x: Vec): [Vec, Vec] {
  const own = lanes.logic("and", x, Infinity);
  let binade = lanes.op("pmax", own, format.smallestNormal);
  if (!format.subnormals) {
    const tiny = lanes.op("lt", own, format.smallestNormal);
    binade = lanes.logic("bitselect", twoTo(format.emin + format.precision - 1), binade, tiny);
  }
  // With two bits, the reciprocal at an infinity would be zero.
  if (format.precision === 2) binade = lanes.op("pmin", binade, twoTo(lanes.emax));
  const bits = format.precision - 1;
  return [
    lanes.integer("sub", binade, lanes.exponentBits(bits)),
    lanes.integer("sub", lanes.exponentBits(2 * lanes.emax + bits), binade),
  ];
}

/** Replaces what lies beyond the format's largest number, as its mode and options say. */
export function limit(lanes: Lanes, format: BinaryFormat, x: Vec): Vec {
  const { rounding, largest, overflow } = format;
  if (format.saturate) return lanes.op("pmax", lanes.op("pmin", x, largest), -largest);
  const directed = rounding !== "nearest" && rounding !== "stochastic";
  if (!directed && overflow === Infinity) {
    // Scaling up makes the lane overflow exactly when the format does.
    const room = lanes.emax - format.emax;
    return lanes.scale(lanes.scale(x, room), -room);
  }
  const beyond = lanes.op("lt", lanes.splat(largest), lanes.abs(x));
  let size = lanes.splat(overflow);
  if (directed) {
    let held = lanes.isFinite(x);
    if (rounding === "up") held = lanes.logic("and", held, lanes.op("lt", x, 0));
    if (rounding === "down") held = lanes.logic("andnot", held, lanes.op("lt", x, 0));
    size = lanes.logic("bitselect", largest, size, held);
  }
  return lanes.logic("bitselect", lanes.logic("or", size, lanes.sign(x)), x, beyond);
}

/**
 * Rounds x + tail in any mode, by scaling so that the format's last place is 1. The lanes need two
 * more bits than the format, and range to spare.
 */
export function roundByScaling(
  lanes: Lanes,
  format: BinaryFormat,
  x: Vec,
  tail: Vec | undefined,
  noise: Vec | undefined,
): Vec {
  if (format.rounding !== "stochastic") {
    const odd = roundToOdd(lanes, x, tail), [gap, perGap] = spacing(lanes, format, odd);
    const whole = lanes.op(TO_INTEGER[format.rounding], lanes.mul(odd, perGap));
    return limit(lanes, format, lanes.mul(whole, gap));
  }
  const sign = lanes.sign(x), size = lanes.logic("xor", x, sign);
  const beyond = tail && lanes.logic("xor", tail, sign);
  const inner = beyond ? truncated(lanes, size, beyond) : size;
  const [gap, perGap] = spacing(lanes, format, inner);
  const below = lanes.op("floor", lanes.mul(inner, perGap));
  const margin = lanes.sub(drawsOf(lanes, noise!), lanes.sub(lanes.mul(size, perGap), below));
  const away = lanes.op("lt", margin, beyond ? lanes.mul(beyond, perGap) : 0);
  const whole = lanes.add(below, lanes.logic("and", away, 1));
  return limit(lanes, format, lanes.logic("or", lanes.mul(whole, gap), sign));
}

/**
 * Rounds f32 lanes, to nearest or with the given noise, by adding to their bits and cutting. It
 * knows nothing of the format's subnormals, nor of what the lanes themselves lost: `nearCarry` gives
 * a mask of the lanes where that loss could change a stochastic result.
 */
export function roundByBits(
  lanes: Lanes,
  format: BinaryFormat,
  x: Vec,
  noise: Vec | undefined,
): { rounded: Vec; nearCarry(): Vec } {
  const { code } = lanes, dropped = lanes.precision - format.precision, unit = 2 ** dropped;
  const plus = (a: Vec, b: Vec): Vec => lanes.integer("add", a, b);
  const masked = (a: Vec, mask: number): Vec => lanes.logic("and", a, words(code, mask));
  const raised = noise
    ? plus(x, code.simd("i32x4.shr_u", noise, 32 - dropped))
    : plus(plus(x, words(code, unit / 2 - 1)), masked(code.simd("i32x4.shr_u", x, dropped), 1));
  return {
    rounded: limit(lanes, format, masked(raised, -unit)),
    nearCarry: () =>
      code.simd("i32x4.eq", masked(plus(raised, words(code, 1)), unit - 2), words(code, 0)),
  };
}
