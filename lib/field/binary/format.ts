import { twoTo } from "../exact/bits.ts";

/** How a result is rounded: to nearest with ties to even, toward +∞, −∞ or 0, or at random. */
export type Rounding = "nearest" | "up" | "down" | "zero" | "stochastic";

/** Every rounding mode. */
export const ROUNDINGS: readonly Rounding[] = ["nearest", "up", "down", "zero", "stochastic"];

/** The parameters of a binary floating-point format. */
export interface FloatOptions {
  /** The bits in the significand, the hidden bit included: 2 to 53. */
  readonly precision: number;
  /** The largest exponent: 1 to 1023. */
  readonly emax: number;
  /** The smallest exponent of a normal number: −1022 to 0. The default is 1 − `emax`. */
  readonly emin?: number;
  /** The default is `"nearest"`. */
  readonly rounding?: Rounding;
  /** If false, a tiny result rounds to zero or to the smallest normal number. The default is true. */
  readonly subnormals?: boolean;
  /** If true, overflows and infinities become the largest finite number. The default is false. */
  readonly saturate?: boolean;
  /**
   * If false, as in e4m3, overflow gives NaN, and NaN takes the place of the top significand at
   * `emax`. The default is true.
   */
  readonly infinities?: boolean;
  /** Starts the draws of stochastic rounding; the other modes drop it. The default is 0. */
  readonly seed?: number;
}

/** A format with every parameter set, and the limits that follow from them. */
export interface BinaryFormat extends Required<FloatOptions> {
  readonly largest: number;
  readonly smallestNormal: number;
  /** What a positive result beyond `largest` becomes, unless it is rounded toward zero. */
  readonly overflow: number;
}

const shown = (value: unknown): string => typeof value === "string" ? `"${value}"` : String(value);

function checkInteger(name: string, value: number, least: number, most: number): void {
  if (!Number.isInteger(value) || value < least || value > most) {
    throw new RangeError(
      `${name} must be an integer from ${least} to ${most}, but it is ${shown(value)}`,
    );
  }
}

/** Checks the options and fills in their defaults. */
export function binaryFormat(options: FloatOptions): BinaryFormat {
  if (typeof options !== "object" || options === null) {
    throw new TypeError(
      `A binary format takes options such as { precision: 11, emax: 15 }, but they are ${options}`,
    );
  }
  const {
    precision,
    emax,
    emin = 1 - emax,
    rounding = "nearest",
    subnormals = true,
    saturate = false,
    infinities = true,
    seed = 0,
    ...unknown
  } = options;
  for (const name of Object.keys(unknown)) {
    throw new TypeError(
      `A binary format has no option "${name}": use precision, emax, emin, rounding, ` +
        "subnormals, saturate, infinities or seed",
    );
  }
  checkInteger("precision", precision, 2, 53);
  checkInteger("emax", emax, 1, 1023);
  checkInteger("emin", emin, -1022, 0);
  checkInteger("seed", seed, Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER);
  for (const [name, value] of Object.entries({ subnormals, saturate, infinities })) {
    if (typeof value !== "boolean") {
      throw new TypeError(`${name} must be true or false, but it is ${shown(value)}`);
    }
  }
  if (!ROUNDINGS.includes(rounding)) {
    throw new RangeError(`There is no rounding "${rounding}": use ${ROUNDINGS.join(", ")}`);
  }
  const largest = (2 - twoTo((infinities ? 1 : 2) - precision)) * twoTo(emax);
  return {
    ...{ precision, emax, emin, rounding, subnormals, saturate, infinities, largest },
    // Equal arithmetics are one field, which must not remember the seed of its first caller.
    seed: rounding === "stochastic" ? seed : 0,
    smallestNormal: twoTo(emin),
    overflow: saturate ? largest : infinities ? Infinity : NaN,
  };
}

/** The formats that have a name. */
export const LAYOUTS = {
  fp64: { precision: 53, emax: 1023 },
  fp32: { precision: 24, emax: 127 },
  tf32: { precision: 11, emax: 127 },
  fp16: { precision: 11, emax: 15 },
  bf16: { precision: 8, emax: 127 },
  e4m3: { precision: 4, emax: 8, emin: -6, infinities: false },
  e5m2: { precision: 3, emax: 15 },
} as const satisfies Record<string, FloatOptions>;

/** A name such as `fp16:stochastic:seed=7`, different for every simulated arithmetic. */
export function formatName(format: BinaryFormat): string {
  const { precision, emax, emin, infinities, rounding, seed } = format;
  const known = Object.entries(LAYOUTS).find(([, layout]) => {
    const other = binaryFormat(layout);
    return other.precision === precision && other.emax === emax && other.emin === emin &&
      other.infinities === infinities;
  })?.[0];
  const parts = [known ?? `p${precision}e${emax}`];
  if (!known && emin !== 1 - emax) parts.push(`emin=${emin}`);
  if (!known && !infinities) parts.push("finite");
  if (rounding !== "nearest") parts.push(rounding);
  if (rounding === "stochastic" && seed !== 0) parts.push(`seed=${seed}`);
  if (!format.subnormals) parts.push("nosubnormals");
  if (format.saturate) parts.push("saturate");
  if (parts.length === 1 && (known === "fp64" || known === "fp32")) parts.push("simulated");
  return parts.join(":");
}
