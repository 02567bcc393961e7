// The checks of the options that the selections share.
import { checkCount } from "../../matrix/mod.ts";
import { checkMethod } from "../method_options.ts";
import type { ColumnOptions } from "./types.ts";

/** When a run of swaps ends. */
export interface SwapRule {
  readonly gain: number;
  readonly maxSteps: number;
}

/** The options of a method that swaps. */
export const SWAPPING = ["gain", "maxSteps"] as const;

const GAIN = 1.05, SWAPS_PER_INDEX = 100;

/** Throws unless the function `name` was given a rank. */
export function checkRank(options: { readonly rank: number }, name: string): void {
  if (options?.rank === undefined) throw new TypeError(`${name} needs a rank, as in { rank: 10 }`);
  checkCount(options.rank, "rank");
}

/**
 * Checks the options of the function `name` against what each of its methods `takes` beside `rank`.
 * Returns the method, and the rule for its swaps.
 */
export function planOf<Method extends string>(
  options: Omit<ColumnOptions, "method"> & { readonly method?: Method },
  methods: Readonly<Record<Method, { readonly takes?: readonly string[] }>>,
  usual: Method,
  name: string,
): SwapRule & { readonly method: Method } {
  const method = checkMethod(options ?? {}, methods, usual, name);
  checkRank(options, name);
  const { gain = GAIN, maxSteps = SWAPS_PER_INDEX * options.rank } = options;
  if (!(Number.isFinite(gain) && gain > 1)) {
    throw new RangeError(`gain must be a finite number above 1, but it is ${gain}`);
  }
  checkCount(maxSteps, "maxSteps");
  return { method, gain, maxSteps };
}
