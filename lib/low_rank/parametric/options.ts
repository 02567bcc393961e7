import { checkChoice, checkCount, checkOptions } from "../../matrix/checks.ts";
import { wordsOf } from "../../random/threefry.ts";
import { SKETCH_KINDS } from "../sketch/sketch.ts";
import { checkParameter } from "./family.ts";
import type { ParametricMethod, ParametricOptions } from "./types.ts";

const SKETCHING = ["oversample", "sketch", "seed", "independent", "truncate"];

/** The options of each method, beside `rank` and `method`. */
const TAKES: Readonly<Record<ParametricMethod, readonly string[]>> = {
  randomized: SKETCHING,
  "generalized-nystrom": [...SKETCHING, "leftOversample", "leftSketch", "cutoff"],
  svd: [],
  aca: ["training", "cutoff", "truncate"],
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
  const methods = Object.keys(TAKES) as ParametricMethod[];
  const particular = [...new Set(Object.values(TAKES).flat())];
  checkOptions(options, ["rank", "method", ...particular], "parametricLowRank");
  const { method = "randomized", cutoff = 0, training } = options;
  checkChoice(method, methods, "method");
  checkCount(options.rank, "rank");
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || !particular.includes(name) || TAKES[method].includes(name)) continue;
    const takers = methods.filter((other) => TAKES[other].includes(name)).join('" or "');
    throw new TypeError(`${name} needs method: "${takers}", but it is "${method}"`);
  }
  for (const name of ["independent", "truncate"] as const) {
    if (typeof (options[name] ?? true) === "boolean") continue;
    throw new TypeError(`${name} must be true or false, but it is ${options[name]}`);
  }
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
