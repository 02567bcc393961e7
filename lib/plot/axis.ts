// Where values go. A log axis is a linear one of exponents, so that it can span all of fp64 and can
// be lengthened by rows for the values that have no logarithm.
import { BROKEN, type Place, type Value } from "./series.ts";
import type { Scale } from "./types.ts";

/** An axis, in units of its own. */
export interface Axis<V> {
  readonly domain: readonly [number, number];
  /** The labels, by their positions. */
  readonly ticks: ReadonlyMap<number, string>;
  at(value: V): number;
}

/** The upright axis, with a labelled row beyond its ends for each kind of value that is off it. */
export interface ValueAxis extends Axis<Value> {
  /** The ranges that those rows take. */
  readonly strips: readonly (readonly [number, number])[];
  isOnScale(value: Value): value is number;
}

const withMinus = (text: string): string => text.replaceAll("-", "−");

/** A number as briefly as `digits` allow. */
export function numberLabel(x: number, digits = 12): string {
  const size = Math.abs(x), rounded = Number(x.toPrecision(digits));
  const isPlain = size === 0 || (size >= 1e-3 && size < 1e5);
  return withMinus(isPlain ? String(rounded) : rounded.toExponential().replace("+", ""));
}

function extent(values: readonly number[]): [number, number] {
  return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
}

/** The multiples of `step` from `low` to `high`. */
function multiples(low: number, high: number, step: number): number[] {
  const first = Math.ceil(low / step - 1e-9), last = Math.floor(high / step + 1e-9);
  return Array.from({ length: last - first + 1 }, (_, k) => (first + k) * step);
}

function logAxis(values: readonly number[], count: number, whole: boolean): Axis<number> {
  const [least, most] = values.length > 0 ? extent(values).map(Math.log10) : [0, 1];
  const rounded = whole || most - least < 1;
  const low = rounded ? Math.floor(least) : least;
  const high = rounded ? Math.max(Math.ceil(most), low + 1) : most;
  const step = [1, 2, 4, 5, 10, 20, 50].find((step) => (high - low) / step <= count) ?? 100;
  const powers = multiples(Math.floor(low), high, step), isPlain = low >= -3 && high < 5;
  const ticks = powers.flatMap((k) =>
    (3 * (high - low) <= count ? [1, 2, 5] : [1]).map((digit): [number, string] => [
      k + Math.log10(digit),
      isPlain ? numberLabel(digit * 10 ** k) : k === 0 ? `${digit}` : withMinus(`${digit}e${k}`),
    ])
  ).filter(([at]) => at >= low - 1e-9 && at <= high + 1e-9);
  return { domain: [low, high], ticks: new Map(ticks), at: Math.log10 };
}

/** Throws if the length of an axis, with `extra` beyond its values, overflows. */
function checkReach(low: number, high: number, extra = 0): void {
  if (high + extra - (low - extra) === Infinity) {
    throw new RangeError(`A linear axis cannot reach from ${low} to ${high}: scale the values`);
  }
}

function linearAxis(values: readonly number[], count: number, whole: boolean): Axis<number> {
  let [low, high] = values.length > 0 ? extent(values) : [0, 1];
  const spare = high - low > 1e-10 * Math.abs(high) ? 0 : Math.abs(high) / 10 || 1;
  [low, high] = [low - spare, high + spare];
  checkReach(low, high);
  const rough = Math.max((high - low) / count, values.every(Number.isInteger) ? 1 : 0);
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * ([1, 2, 5].find((digit) => digit * unit >= rough) ?? 10);
  const [floor, ceiling] = [step * Math.floor(low / step), step * Math.ceil(high / step)];
  if (whole && ceiling - floor < Infinity) [low, high] = [floor, ceiling];
  const ticks = multiples(low, high, step).map((x): [number, string] => [x, numberLabel(x)]);
  return { domain: [low, high], ticks: new Map(ticks), at: (x) => x };
}

const AXES = { log: logAxis, linear: linearAxis };

/** Positive values that span this factor get a log axis, unless told otherwise. */
const WIDE = 30;
/** The pixels that a label needs along each axis, and those of a row beyond the scale. */
const X_SPACING = 60, Y_SPACING = 30, STRIP = 20;

/** The axis along the bottom, `length` pixels long. */
export function placeAxis(places: readonly Place[], length: number, kind?: Scale): Axis<Place> {
  if (!places.every((x) => typeof x === "number")) {
    const names = [...new Set(places.map(String))];
    return {
      domain: [-0.5, names.length - 0.5],
      ticks: new Map(names.entries()),
      at: (x) => names.indexOf(String(x)),
    };
  }
  const [least, most] = places.length > 0 ? extent(places) : [1, 1];
  kind ??= least > 0 && most >= WIDE * least ? "log" : "linear";
  if (kind === "log" && least <= 0) {
    throw new RangeError(`A log axis has no place for x = ${least}: set xScale to "linear"`);
  }
  return AXES[kind](places, length / X_SPACING, false) as Axis<Place>;
}

/** The rows beyond each end of the scale, from the nearest. */
const BELOW = ["0", "−∞"], ABOVE = ["∞", "NaN", BROKEN];

/** The upright axis, `length` pixels long. */
export function valueAxis(values: readonly Value[], length: number, kind: Scale): ValueAxis {
  const isOnScale = (y: Value): y is number => Number.isFinite(y) && !(kind === "log" && y === 0);
  const nameOf = (y: Value): string => withMinus(String(y).replace("Infinity", "∞"));
  const numbers = values.filter(isOnScale), negative = numbers.find((y) => y < 0);
  if (kind === "log" && negative !== undefined) {
    throw new RangeError(
      `A log axis has no place for y = ${negative}: plot its size, or set yScale to "linear"`,
    );
  }
  const present = new Set(values.filter((y) => !isOnScale(y)).map(nameOf));
  const [below, above] = [BELOW, ABOVE].map((names) => names.filter((name) => present.has(name)));
  const depths = [below, above].map((names) => names.length && names.length + 0.5);
  const room = length - STRIP * (depths[0] + depths[1]);
  const { domain: [low, high], ticks, at } = AXES[kind](numbers, room / Y_SPACING, true);

  const row = (high - low) * (STRIP / room);
  checkReach(low, high, Math.max(...depths) * row);
  const rows = new Map([
    ...below.map((name, k): [string, number] => [name, low - (k + 1) * row]),
    ...above.map((name, k): [string, number] => [name, high + (k + 1) * row]),
  ]);
  return {
    domain: [low - depths[0] * row, high + depths[1] * row],
    ticks: new Map([...ticks, ...[...rows].map(([name, y]): [number, string] => [y, name])]),
    strips: [...rows.values()].map((y) => [y - 0.45 * row, y + 0.45 * row]),
    isOnScale,
    at: (y) => isOnScale(y) ? at(y) : rows.get(nameOf(y))!,
  };
}
