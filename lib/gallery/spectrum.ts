import { checkChoice, checkCount, checkOptions } from "../matrix/mod.ts";
import { Random } from "../random/random.ts";

/**
 * How values are spread between 1 and 1 / κ. In order, these are modes 1 to 5 of `randsvd` in Higham's
 * "Test Matrix Toolbox": one large, one small, evenly spaced logarithms, evenly spaced, and random
 * with uniform logarithms.
 */
export type SpectrumMode = "one-large" | "one-small" | "geometric" | "arithmetic" | "random";

/** The options of {@linkcode spectrum}. */
export interface SpectrumShape {
  /** κ, the largest value over the smallest. */
  readonly condition: number;
  /** The default is `"geometric"`. */
  readonly mode?: SpectrumMode;
  /** The default is 0. */
  readonly seed?: number;
}

/** The value at the place 0 < t < 1 along the spectrum. */
const MODES: Record<SpectrumMode, (t: number, kappa: number, random: Random) => number> = {
  "one-large": (_, kappa) => 1 / kappa,
  "one-small": () => 1,
  geometric: (t, kappa) => kappa ** -t,
  arithmetic: (t, kappa) => 1 - t + t / kappa,
  random: (_, kappa, random) => kappa ** -random.uniform(),
};

/** The streams of a seed: the values of a spectrum must not share draws with its vectors. */
export const STREAMS = { values: 0, left: 1, right: 2 } as const;

/**
 * The n values that `randsvd` and `randomSpd` use for these options, from 1 down to 1 / κ.
 *
 * @example
 * ```ts
 * import { spectrum } from "@mixfield/linalg/gallery";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(spectrum(3, { condition: 16 }), [1, 0.25, 0.0625]);
 * ```
 */
export function spectrum(n: number, options: SpectrumShape): number[] {
  checkCount(n, "n");
  checkOptions(options, ["condition", "mode", "seed"], "spectrum");
  const { condition, mode = "geometric", seed = 0 } = options;
  checkChoice(mode, Object.keys(MODES), "mode");
  if (!(condition >= 1 && condition < Infinity)) {
    throw new RangeError(`condition must be a finite number from 1 up, but it is ${condition}`);
  }
  const random = new Random(seed).stream(STREAMS.values);
  const value = (i: number): number =>
    i === 0 ? 1 : i === n - 1 ? 1 / condition : MODES[mode](i / (n - 1), condition, random);
  return Array.from({ length: n }, (_, i) => value(i)).sort((a, b) => b - a);
}
