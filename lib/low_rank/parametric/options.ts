// The options of `parametricLowRank`, and their checks.
import { checkChoice, checkCount, checkFlag, checkTolerance } from "../../matrix/mod.ts";
import { wordsOf } from "../../random/threefry.ts";
import { checkMethod } from "../select/selection.ts";
import { SKETCH_KINDS, type SketchLike } from "../sketch.ts";
import { checkParameter } from "./family.ts";

/** The methods of {@linkcode parametricLowRank}. */
export type ParametricMethod = "randomized" | "generalized-nystrom" | "svd" | "aca";

/** The options of {@linkcode parametricLowRank}. One that its method cannot use is an error. */
export interface ParametricOptions<T> {
  /** The rank r of the approximations. */
  readonly rank: number;
  /**
   * `"randomized"`, the default, projects A(t) onto the range of A(t) · Ω. `"generalized-nystrom"`
   * needs only A(t) · Ω and Ψᵀ · A(t), so it takes updates. `"svd"` is the best approximation at each
   * t. `"aca"` is cross approximation of a semidefinite A(t), from the same columns for all t.
   */
  readonly method?: ParametricMethod;
  /** Ω has r + p columns. The default p is 10. */
  readonly oversample?: number;
  /** Ψ has r + p + l columns. The default l is a fifth of r + p, and at least 2. */
  readonly leftOversample?: number;
  /** Ω, or its kind. The default is `"gaussian"`. */
  readonly sketch?: SketchLike<T>;
  /** Ψ, or its kind. The default is the kind that `sketch` names, or else `"gaussian"`. */
  readonly leftSketch?: SketchLike<T>;
  /** An integer that fixes the sketches. The default is 0. */
  readonly seed?: number;
  /** Draw other sketches for each t, as a baseline. It rules out the offline phase and updates. */
  readonly independent?: boolean;
  /**
   * The pseudoinverse in `"generalized-nystrom"` and `"aca"` drops singular values up to this share of
   * the largest. The default is 20 units of roundoff u, but at most √u.
   */
  readonly cutoff?: number;
  /** The values of t from which `"aca"` chooses its columns. It has no default. */
  readonly training?: readonly number[];
  /**
   * By default each approximation is an SVD of rank r at most. With false it is the cheaper U · Vᵀ of
   * the paper: its rank is up to r + p, and S is all ones.
   */
  readonly truncate?: boolean;
}

/** The options of each method, beside `rank` and `method`. */
const METHODS: Readonly<Record<ParametricMethod, { readonly takes?: readonly string[] }>> = {
  randomized: { takes: ["oversample", "sketch", "seed", "independent", "truncate"] },
  "generalized-nystrom": {
    takes: [
      "oversample",
      "sketch",
      "seed",
      "independent",
      "truncate",
      "leftOversample",
      "leftSketch",
      "cutoff",
    ],
  },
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
  checkTolerance(cutoff, "cutoff");
  checkSketches(options);
  if (method === "aca" && !(Array.isArray(training) && training.length > 0)) {
    throw new TypeError('"aca" needs training: an array of values of t to choose its columns from');
  }
  training?.forEach((t) => checkParameter(t, "Each value in training"));
  return method;
}
