import { checkChoice, checkCount, checkFlag } from "../../matrix/mod.ts";
import { wordsOf } from "../../random/threefry.ts";
import { checkMethod } from "../method_options.ts";
import { SKETCH_KINDS } from "../sketch/sketch.ts";
import { checkParameter } from "./family.ts";
import type { ParametricMethod, ParametricOptions } from "./types.ts";

const SKETCHING = ["oversample", "sketch", "seed", "independent", "truncate"];

/** The options of each method, beside `rank` and `method`. */
const METHODS: Readonly<Record<ParametricMethod, { readonly takes?: readonly string[] }>> = {
  randomized: { takes: SKETCHING },
  "generalized-nystrom": { takes: [...SKETCHING, "leftOversample", "leftSketch", "cutoff"] },
  svd: {},
  aca: { takes: ["training", "cutoff", "truncate"] },
};

function checkSketches<T>(options: ParametricOptions<T>): void {
  wordsOf(options.seed ?? 0, "seed");
  const pairs = [["sketch", "oversample"], ["leftSketch", "leftOversample"]] as const;
  for (const [name, extra] of pairs) {
    const option = options[name] ?? "gaussian";
    checkCount(options[extra] ?? 0, extra);
    if (typeof option === "string") checkChoice(option, SKETCH_KINDS, name);
    else if (options.independent || options[extra] !== undefined) {
      const other = options.independent ? "independent" : extra;
      throw new TypeError(`${other} is for a ${name} that is drawn: give the name of a kind`);
    }
  }
}

/** Checks all that can be checked without seeing A(t), and returns the method. */
export function checkParametricOptions<T>(options: ParametricOptions<T>): ParametricMethod {
  const method = checkMethod(options, METHODS, "randomized", "parametricLowRank");
  const { cutoff = 0, training } = options;
  checkCount(options.rank, "rank");
  checkFlag(options.independent ?? false, "independent");
  checkFlag(options.truncate ?? true, "truncate");
  if (!(typeof cutoff === "number" && cutoff >= 0 && cutoff < 1)) {
    throw new RangeError(`cutoff must be a number from 0 to below 1, but it is ${cutoff}`);
  }
  checkSketches(options);
  if (method === "aca" && !(Array.isArray(training) && training.length > 0)) {
    throw new TypeError('"aca" needs training: an array of values of t to choose its columns from');
  }
  training?.forEach((t) => checkParameter(t, "Each value in training"));
  return method;
}
