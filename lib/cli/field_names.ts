// The inverse of `field.name`, for the built-in fields.
import {
  type AnyField,
  bigFloat,
  doubleDouble,
  floatField,
  type FloatOptions,
  fp32,
  fp64,
  LAYOUTS,
  ROUNDINGS,
} from "../field/mod.ts";
import { quoted } from "../io/internal.ts";

/** The part of `--help` that explains field names. */
export const FIELD_HELP = `Fields:
  fp64, fp32, tf32, fp16, bf16, e4m3, e5m2
  p5e7           any binary format: 5 bits of precision, largest exponent 7
  doubleDouble   about 32 digits
  bigNumber:64   64 decimal digits, or any number from 2 to 300
  bigFloat:208   208 bits, or any number from 64 to 4096
A binary format takes modifiers, as in fp16:stochastic:seed=7 or e4m3:saturate:
  up, down, zero, stochastic, seed=N, saturate, nosubnormals, finite, emin=N,
  simulated (fp64 or fp32 with every operation rounded in order)`;

const MODIFIERS: ReadonlyMap<string, Partial<FloatOptions>> = new Map([
  ...ROUNDINGS.map((rounding): [string, Partial<FloatOptions>] => [rounding, { rounding }]),
  ["saturate", { saturate: true }],
  ["nosubnormals", { subnormals: false }],
  ["finite", { infinities: false }],
  ["simulated", {}],
]);

/** The field of that name, in any letter case. Throws a `RangeError` if there is none. */
export async function fieldNamed(name: string): Promise<AnyField> {
  const [base, ...modifiers] = name.toLowerCase().split(":");
  const size = /^\d+$/.test(modifiers.join(":")) ? Number(modifiers[0]) : NaN;
  if (base === "bignumber") {
    if (!(size >= 2 && size <= 300)) {
      throw new RangeError("bigNumber needs from 2 to 300 digits, as in bigNumber:64");
    }
    // Only this field needs decimal.js.
    const { bigNumber } = await import("../field/bignumber.ts");
    return bigNumber({ digits: size });
  }
  // `solve` picks these for residuals, and what a report names must be there to ask for.
  if (base === "bigfloat") {
    if (size >= 64 && size <= 4096) return bigFloat(size);
    throw new RangeError("bigFloat needs from 64 to 4096 bits, as in bigFloat:208");
  }
  if (base === "doubledouble") {
    if (modifiers.length > 0) throw new RangeError("doubleDouble takes no modifiers");
    return doubleDouble;
  }
  if (modifiers.length === 0 && base === "fp64") return fp64;
  if (modifiers.length === 0 && base === "fp32") return fp32;
  return floatField({ ...layoutNamed(base), ...combined(modifiers) });
}

function layoutNamed(base: string): FloatOptions {
  if (Object.hasOwn(LAYOUTS, base)) return LAYOUTS[base as keyof typeof LAYOUTS];
  const [, precision, emax] = /^p(\d+)e(\d+)$/.exec(base) ?? [];
  if (precision) return { precision: Number(precision), emax: Number(emax) };
  throw new RangeError(
    `there is no field ${quoted(base)}: use ${Object.keys(LAYOUTS).join(", ")}, ` +
      "a format such as p5e7, doubleDouble, bigNumber:DIGITS or bigFloat:BITS",
  );
}

function combined(modifiers: readonly string[]): Partial<FloatOptions> {
  const options: Partial<FloatOptions> = {};
  for (const modifier of modifiers) {
    const [, key, value] = /^(seed|emin)=(-?\d+)$/.exec(modifier) ?? [];
    const change = key ? { [key]: Number(value) } : MODIFIERS.get(modifier);
    if (change === undefined) {
      throw new RangeError(
        `there is no modifier ${quoted(modifier)}: ` +
          `use ${[...MODIFIERS.keys()].join(", ")}, seed=N or emin=N`,
      );
    }
    const repeated = Object.keys(change).find((option) => option in options);
    if (repeated) throw new RangeError(`${repeated} is set twice`);
    Object.assign(options, change);
  }
  if (options.seed !== undefined && options.rounding !== "stochastic") {
    throw new RangeError("a seed needs stochastic rounding, as in fp16:stochastic:seed=7");
  }
  return options;
}
