// The vector arithmetic of binary formats: the hardware's own, or simulated with every operation
// rounded.
import { type BinaryFormat, formatName } from "../../../field/binary/format.ts";
import { twoTo } from "../../../field/exact/bits.ts";
import type { Code, Vec } from "../emit/code.ts";
import { LANES, Lanes, type LaneType, type MultiplyAdd } from "../emit/lanes.ts";
import type { Value } from "../emit/operand.ts";
import type { Arithmetic, Draws, Operations, Summation } from "./arithmetic.ts";
import { mix, roundByBits, roundByScaling, roundToOdd } from "./rounding.ts";

type Basic = "add" | "mul" | "div";
type Compute = (name: Basic, a: Vec, b: Vec, noise: Vec | undefined) => Vec;

/** Whether the format is the lane's own. */
function isHardware(format: BinaryFormat, type: LaneType): boolean {
  const { precision, emax } = LANES[type];
  return format.precision === precision && format.emax === emax && format.emin === 1 - emax &&
    format.rounding === "nearest" && format.subnormals && format.overflow === Infinity;
}

/** Whether the lanes hold every product of the format, and its error, well inside their range. */
function hasRoom({ precision, emax, emin }: BinaryFormat, type: LaneType): boolean {
  const [bits, range] = type === "f32" ? [11, 60] : [51, 480];
  return precision <= bits && emax <= range && precision - emin <= range;
}

/** An operation rounded once, from its result in the lanes and the part that they lost. */
function roundedOnce(lanes: Lanes, format: BinaryFormat): Compute {
  // Rounding to nearest twice is harmless when the first has over twice the bits (Figueroa).
  const harmless = format.rounding === "nearest" && 2 * format.precision + 2 <= lanes.precision;
  return (name, a, b, noise) => {
    // Negating twice gives an exact zero the sign that rounding down asks for.
    const x = name === "add" && format.rounding === "down"
      ? lanes.neg(lanes.sub(lanes.neg(a), b))
      : lanes.op(name, a, b);
    let tail: Vec | undefined;
    if (harmless || (name === "mul" && 2 * format.precision <= lanes.precision)) tail = undefined;
    else if (name === "add") tail = lanes.sumError(a, b, x);
    else if (name === "mul") tail = lanes.productError(a, b, x);
    else tail = lanes.op("div", lanes.remainder(a, x, b), b);
    return roundByScaling(lanes, format, x, tail, noise);
  };
}

/** Runs an operation of f64 lanes on each half of f32 lanes. */
function inHalves(code: Code, compute: Compute): Compute {
  return (name, a, b, noise) => {
    const [low, high] = [[0, 1, 0, 1], [2, 3, 2, 3]].map((words) => {
      const half = (x: Vec): Vec => code.shuffle(x, x, words);
      const widened = (x: Vec): Vec => code.simd("f64x2.promote_low_f32x4", half(x));
      const result = compute(name, widened(a), widened(b), noise && half(noise));
      return code.simd("f32x4.demote_f64x2_zero", result);
    });
    return code.shuffle(low, high, [0, 1, 4, 5]);
  };
}

/** Simulation in f32 lanes. It rounds by the bits where that is sure to be right. */
function narrow(lanes: Lanes, format: BinaryFormat): Compute {
  const { code } = lanes, { precision, emin, rounding, subnormals } = format;
  const roomy = hasRoom(format, "f32");
  const wide = inHalves(code, roundedOnce(lanes.wide, format));
  const careful = roomy ? roundedOnce(lanes, format) : wide;
  const suitsBits = precision <= 11 && subnormals &&
    (rounding === "nearest" || rounding === "stochastic");
  // The format's subnormals are then those of the lanes, cut short.
  const aligned = emin === 1 - lanes.emax;

  return (name, a, b, noise) => {
    if (name === "div") return wide(name, a, b, noise);
    // A subnormal sum is exact, but a subnormal product is not. Those are rare in a wide range.
    const bitsPay = name === "add" || aligned || (roomy && noise !== undefined && emin <= -14);
    if (!suitsBits || !bitsPay) return careful(name, a, b, noise);

    const x = lanes.op(name, a, b), { rounded, nearCarry } = roundByBits(lanes, format, x, noise);
    // A product of 8-bit numbers that the lanes cannot hold lies below half the least subnormal.
    if (noise === undefined && (name === "add" || precision <= 8)) return rounded;
    const doubt = noise && (name === "add" || aligned) ? nearCarry() : lanes.logic(
      "and",
      lanes.op("lt", lanes.abs(x), format.smallestNormal),
      lanes.op("ne", x, 0),
    );
    const result = code.variable(rounded);
    code.seldom(code.any(doubt), () => code.set(result, careful(name, a, b, noise)));
    return result;
  };
}

/**
 * Sums of products for a short format such as fp16, or undefined if this way does not suit the format.
 * They are kept at the top of the lanes' range, where they overflow by themselves.
 */
function raisedSums(lanes: Lanes, format: BinaryFormat): Summation | undefined {
  const suits = lanes.type === "f32" && hasRoom(format, "f32") && format.rounding === "nearest" &&
    format.subnormals && format.overflow === Infinity;
  if (!suits) return undefined;
  const room = lanes.emax - format.emax, emin = format.emin + room;
  const raised = { ...format, emin, emax: lanes.emax, smallestNormal: twoTo(emin) };
  return {
    start: ([c]) => [lanes.scale(c, room)],
    madd([c], [a], [b], sign) {
      const exact = lanes.mul(a, lanes.mul(b, sign * twoTo(room)));
      const product = roundByScaling(lanes, raised, exact, undefined, undefined);
      return [roundByBits(lanes, raised, lanes.add(c, product), undefined).rounded];
    },
    finish: ([c]) => [lanes.scale(c, -room)],
  };
}

function operations(lanes: Lanes, format: BinaryFormat, native: boolean): Operations {
  const { code, wide, type } = lanes, hardware = isHardware(format, type);
  const compute: Compute = hardware
    ? (name, a, b) => lanes.op(name, a, b)
    : (type === "f32" ? narrow : roundedOnce)(lanes, format);
  const longSums = raisedSums(lanes, format);
  const noise = (draws: Draws, n: number): Vec | undefined =>
    format.rounding === "stochastic" ? mix(code, draws(n)) : undefined;
  const basic = (name: Basic) => ([a]: Value, [b]: Value, draws: Draws): Value => [
    compute(name, a, b, noise(draws, 0)),
  ];

  return {
    add: basic("add"),
    mul: basic("mul"),
    div: basic("div"),
    madd([c], [a], [b], sign, draws) {
      if (native) return [lanes.madd(c, a, b, sign)];
      if (longSums) {
        return longSums.finish(longSums.madd(longSums.start([c]), [a], [b], sign, draws));
      }
      // Where rounding is symmetric the sign can go on b, which a whole column shares.
      const symmetric = format.rounding !== "up" && format.rounding !== "down";
      const product = compute("mul", a, sign < 0 && symmetric ? lanes.neg(b) : b, noise(draws, 0));
      const term = sign < 0 && !symmetric ? lanes.neg(product) : product;
      return [compute("add", c, term, noise(draws, 1))];
    },
    finish: (c) => c,
    longSums,
    neg: ([a]) => [lanes.neg(a)],
    abs: ([a]) => [lanes.abs(a)],
    atMost: ([a], [b]) => lanes.op("le", a, b),
    round([x, tail], draws) {
      if (hardware && type === "f64") return [x];
      const rounded = hardware
        ? roundToOdd(wide, x, tail)
        : roundByScaling(wide, format, x, tail, noise(draws, 0));
      return [type === "f64" ? rounded : code.simd("f32x4.demote_f64x2_zero", rounded)];
    },
  };
}

/** The arithmetic of a format stored in the given lanes, or undefined if they cannot simulate it. */
export function binaryArithmetic(
  format: BinaryFormat,
  native: boolean,
  type: LaneType,
  multiplyAdd: MultiplyAdd,
): Arithmetic | undefined {
  const hardware = isHardware(format, type), stochastic = format.rounding === "stochastic";
  if (!hardware && !hasRoom(format, "f64")) return undefined;
  return {
    key: `${native ? type : formatName({ ...format, seed: 0 })} ${multiplyAdd}`,
    element: type,
    reorders: native,
    stochastic,
    cost: (hardware ? 2 : 24) / LANES[type].count,
    // Sixteen registers: twelve sums for the hardware's arithmetic, fewer beside rounding's constants.
    tile: hardware ? { vectors: 2, columns: 6, depth: 4 } : { vectors: 2, columns: 3, depth: 1 },
    on: (code) => operations(new Lanes(code, type, multiplyAdd), format, native),
  };
}
