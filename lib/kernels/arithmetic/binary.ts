// The vector arithmetic of binary formats: the hardware's own, or simulated with every operation
// rounded.
import { type BinaryFormat, twoTo } from "../../field/mod.ts";
import { type Float, lanesOf, type Machine } from "../ir/form.ts";
import type { Vector } from "../ir/vector.ts";
import type { Arithmetic, Draw, Summation, Value } from "./arithmetic.ts";
import { FLOATS, productError, remainder, scaled, sumError } from "./floats.ts";
import { noiseOf, roundByBits, roundByScaling, roundToOdd } from "./rounding.ts";

type Basic = "add" | "mul" | "div" | "sqrt";
/** One rounded operation. A root ignores b. */
type Compute = (name: Basic, a: Vector, b: Vector, noise: Vector | undefined) => Vector;

const inLanes = (name: Basic, a: Vector, b: Vector): Vector => a[name](b);

/** Whether the format is IEEE's with these limits, rounded to nearest. */
function isIeee(
  format: BinaryFormat,
  { precision, emax }: { precision: number; emax: number },
): boolean {
  return format.precision === precision && format.emax === emax && format.emin === 1 - emax &&
    format.rounding === "nearest" && format.subnormals && format.overflow === Infinity;
}

/** Whether the format is that of the lanes. */
export function isHardware(format: BinaryFormat, type: Float): boolean {
  return isIeee(format, FLOATS[type]);
}

/** Whether the lanes hold every product of the format, and its error, well inside their range. */
export function hasRoom({ precision, emax, emin }: BinaryFormat, type: Float): boolean {
  const [bits, range] = type === "f32" ? [11, 60] : [51, 480];
  return precision <= bits && emax <= range && precision - emin <= range;
}

/** a + b in the lanes. Negating twice gives an exact zero the sign that rounding down asks for. */
function sum(format: BinaryFormat, a: Vector, b: Vector): Vector {
  return format.rounding === "down" ? a.neg().sub(b).neg() : a.add(b);
}

/** An operation rounded once, from its result in lanes of the given type and the part that they lost. */
function roundedOnce(format: BinaryFormat, type: Float): Compute {
  const { precision } = FLOATS[type];
  // Rounding to nearest twice is harmless when the first has over twice the bits (Figueroa).
  const harmless = format.rounding === "nearest" && 2 * format.precision + 2 <= precision;
  function tailOf(name: Basic, a: Vector, b: Vector, x: Vector): Vector | undefined {
    if (harmless || (name === "mul" && 2 * format.precision <= precision)) return undefined;
    if (name === "add") return sumError(a, b, x);
    if (name === "mul") return productError(a, b, x);
    if (name === "div") return remainder(a, x, b).div(b);
    // One Newton step. Shrinking it keeps a near tie from passing for a tie.
    return remainder(a, x, x).div(x.add(x)).mul(1 - twoTo(-50));
  }
  return (name, first, second, noise) => {
    const a = first.to(type), b = second.to(type);
    const x = name === "add" ? sum(format, a, b) : inLanes(name, a, b);
    return roundByScaling(format, x, tailOf(name, a, b, x), noise).to(first.type as Float);
  };
}

/** Simulation in f32 lanes. It rounds by the bits where that is sure to be right. */
function inSingle(format: BinaryFormat): Compute {
  const { precision, emin, rounding, subnormals } = format, roomy = hasRoom(format, "f32");
  const wide = roundedOnce(format, "f64"), careful = roomy ? roundedOnce(format, "f32") : wide;
  const suitsBits = precision <= 11 && subnormals &&
    (rounding === "nearest" || rounding === "stochastic");
  // The format's subnormals are then those of the lanes, cut short.
  const aligned = emin === 1 - FLOATS.f32.emax;

  return (name, a, b, noise) => {
    if (name === "div" || name === "sqrt") return wide(name, a, b, noise);
    // A subnormal sum is exact, but a subnormal product is not. Those are rare in a wide range.
    const bitsPay = name === "add" || aligned || (roomy && noise !== undefined && emin <= -14);
    if (!suitsBits || !bitsPay) return careful(name, a, b, noise);

    const x = inLanes(name, a, b), { rounded, nearCarry } = roundByBits(format, x, noise);
    // A product of 8-bit numbers that the lanes cannot hold lies below half the least subnormal.
    if (!noise && (name === "add" || precision <= 8)) return rounded;
    const doubt = noise && (name === "add" || aligned)
      ? nearCarry()
      : x.abs().lt(format.smallestNormal).and(x.ne(0));
    const result = rounded.variable();
    x.code.seldom(doubt.any(), () => result.set(careful(name, a, b, noise)));
    return result;
  };
}

/**
 * Sums of products for a short format such as fp16, or undefined if this way does not suit the format.
 * They are kept at the top of the lanes' range, where they overflow by themselves.
 */
function raisedSums(format: BinaryFormat): Summation | undefined {
  const suits = hasRoom(format, "f32") && format.rounding === "nearest" && format.subnormals &&
    format.overflow === Infinity;
  if (!suits) return undefined;
  const { emax } = FLOATS.f32, room = emax - format.emax, emin = format.emin + room;
  const raised = { ...format, emin, emax, smallestNormal: twoTo(emin) };
  return {
    start: ([c]) => [scaled(c, room)],
    madd([c], [a], [b], sign) {
      const product = roundByScaling(raised, a.mul(b.mul(sign * twoTo(room))));
      return [roundByBits(raised, c.add(product)).rounded];
    },
    finish: ([c]) => [scaled(c, -room)],
  };
}

/**
 * The arithmetic of a format that is stored as `type`. It must be that type's own, or have room in f64.
 *
 * @param mayFuse Whether this is plain fp64 or fp32, which may fuse and reorder.
 */
export function binaryArithmetic(
  format: BinaryFormat,
  mayFuse: boolean,
  type: Float,
  machine: Machine,
): Arithmetic {
  const hardware = isHardware(format, type), stochastic = format.rounding === "stochastic";
  // f32 has over twice the bits of fp16, so the machine's conversion rounds its results correctly.
  const converts = machine.roundsToHalf && isIeee(format, { precision: 11, emax: 15 });
  const compute: Compute = hardware
    ? inLanes
    : converts
    ? (name, a, b) => inLanes(name, a, b).rounded("half")
    : type === "f32"
    ? inSingle(format)
    : roundedOnce(format, type);
  const longSums = converts ? undefined : raisedSums(format);
  // Some methods in short formats work in plain fp32 inside, and their bits must not depend on the
  // target. So without vectors fp32 still sums in four lanes, and imitates a fused multiply-add in f64.
  // Plain fp64 has no wider type to do that in, and follows the reference loops there.
  const isScalar = machine.vectorBytes === 0, reorders = mayFuse && (!isScalar || type === "f32");
  const fused = (c: Vector, a: Vector, b: Vector, sign: 1 | -1): Vector =>
    isScalar ? c.to("f64").madd(a.to("f64"), b.to("f64"), sign).to(type) : c.madd(a, b, sign);

  const noise = (draw: Draw): Vector | undefined => stochastic ? noiseOf(draw()) : undefined;
  const basic = (name: Basic) => ([a]: Value, [b]: Value, draw: Draw): Value => [
    compute(name, a, b, noise(draw)),
  ];

  function round([near, tail]: Value, draw: Draw): Value {
    if (hardware && near.type === type && (!tail || type === "f64")) return [near];
    const x = near.to("f64");
    if (hardware) return [roundToOdd(x, tail).to(type)];
    const rounded = roundByScaling(format, x, tail, noise(draw)).to(type);
    if (type === "f64") return [rounded];
    // Only a NaN has bits beyond the precision. In `roundByBits` they could carry, and make it a zero.
    return [rounded.bits().and(-1 << (FLOATS.f32.precision - format.precision)).float()];
  }

  return {
    element: type,
    reorders,
    width: reorders && isScalar ? 4 : lanesOf(machine, type),
    stochastic,
    isHardware: hardware,
    tile: hardware ? [[2, 6], [3, 8]] : converts ? [[2, 6], [2, 8]] : [[3, 2], [3, 4]],
    add: basic("add"),
    mul: basic("mul"),
    div: basic("div"),
    sqrt: (a, draw) => basic("sqrt")(a, a, draw),
    neg: ([a]) => [a.neg()],
    abs: ([a]) => [a.abs()],
    atMost: ([a], [b]) => a.le(b),
    round,
    madd([c], [a], [b], sign, draw) {
      if (reorders) return [fused(c, a, b, sign)];
      if (hardware) return [sign > 0 ? c.add(a.mul(b)) : c.sub(a.mul(b))];
      if (longSums) {
        return longSums.finish(longSums.madd(longSums.start([c]), [a], [b], sign, draw));
      }
      // Where rounding is symmetric the sign can go on b, which a whole column shares.
      const symmetric = format.rounding !== "up" && format.rounding !== "down";
      const product = compute("mul", a, sign < 0 && symmetric ? b.neg() : b, noise(draw));
      return [compute("add", c, sign < 0 && !symmetric ? product.neg() : product, noise(draw))];
    },
    finish: (c) => c,
    longSums,
  };
}

/** The arithmetic of a format with `fma` too, if its products are exact in f64. */
export function withFma(math: Arithmetic, format: BinaryFormat): Arithmetic {
  if (2 * format.precision > FLOATS.f64.precision) return math;
  function fma([a]: Value, [b]: Value, [c]: Value, draw: Draw): Value {
    const product = a.to("f64").mul(b.to("f64")), term = c.to("f64");
    const x = sum(format, product, term);
    return math.round([x, sumError(product, term, x)], draw);
  }
  return { ...math, fma };
}
