// The options of `lowRank`: which method each belongs to, their checks and their defaults.
import { checkRounds, ORTHOGONALIZERS, type QrOptions } from "../../factor/mod.ts";
import { type AnyField, checkField, type Field } from "../../field/mod.ts";
import {
  checkCallback,
  checkChoice,
  checkCount,
  checkFlag,
  checkOptions,
  checkTolerance,
  Matrix,
  type ProductOptions,
  productPlan,
} from "../../matrix/mod.ts";
import { Random } from "../../random/random.ts";
import { FactoredBase } from "../factored.ts";
import type { LowRankStep } from "../refinement.ts";
import { type FieldSketch, sketchFor, type SketchLike } from "../sketch.ts";
import { canBeDense, type Source } from "./input.ts";

/** The truncated SVD, truncated pivoted QR, the randomized SVD, and its single-pass relative. */
export type LowRankMethod = "svd" | "qr" | "randomized" | "generalized-nystrom";

/** The options of {@linkcode lowRank}. Give `rank`, `tolerance`, or both to stop at the first. */
export interface LowRankOptions<T> {
  /** The most columns in the result. */
  readonly rank?: number;
  /** The error to reach, relative in the Frobenius norm. */
  readonly tolerance?: number;
  /** The default is `"svd"` where that is cheap, `"qr"` with `low`, and otherwise `"randomized"`. */
  readonly method?: LowRankMethod;
  /** Fixes the random numbers. The default is 0. */
  readonly seed?: number;

  /** The kind of Ω, or for a single sample Ω itself. The default is `"gaussian"`. */
  readonly sketch?: SketchLike<T>;
  /** The columns of Ω beyond `rank`. The default is 10. */
  readonly oversample?: number;
  /** For `"randomized"`, the products with A · Aᵀ that sharpen each sample. The default is 1. */
  readonly power?: number;
  /** For `"randomized"` with a tolerance, the columns that are added at a time. The default is 16. */
  readonly blockSize?: number;

  /** For `"randomized"` at a fixed rank, the field or the `matmul` options of the products with A. */
  readonly product?: AnyField | ProductOptions;
  /** For the same, the method and the field of the QR factorizations of the samples. */
  readonly qr?: { readonly method?: QrOptions["method"]; readonly field?: AnyField };
  /** For the same, adds an approximation of the error of twice the rank. The rank triples. */
  readonly refine?: boolean;

  /** For `"generalized-nystrom"`, the kind of Ψ or Ψ itself. The default is the kind of Ω. */
  readonly leftSketch?: SketchLike<T>;
  /** The columns of Ψ beyond those of Ω. The default is a fifth as many, and at least 2. */
  readonly leftOversample?: number;
  /** Singular values of Ψᵀ · A · Ω up to this share of the largest are dropped. The default is 20u. */
  readonly cutoff?: number;

  /** Run the method in this field, and refine its result in the field of A. */
  readonly low?: AnyField;
  /**
   * The tolerance of each run in `low`. By default it starts at 8 units of that field's roundoff for
   * `"qr"` and 4 for the others, and rises if rounding errors prove larger.
   */
  readonly lowTolerance?: number;
  /** The most corrections. The default is twice what the theory predicts, and 6 more. */
  readonly maxSteps?: number;
  /** Is shown each step of refinement, and stops the run by returning false. */
  readonly onStep?: (step: LowRankStep) => boolean | void;
}

type Options = LowRankOptions<unknown>;
type Name = keyof Options;

const COMMON: readonly Name[] = ["rank", "tolerance", "method", "seed"];
const REFINING: readonly Name[] = ["lowTolerance", "maxSteps", "onStep"];
const ONE_PASS: readonly Name[] = ["product", "qr", "refine"];
const OWN: Record<LowRankMethod, readonly Name[]> = {
  "svd": ["low"],
  "qr": ["low"],
  "randomized": ["low", "sketch", "oversample", "power", "blockSize", "product", "qr", "refine"],
  "generalized-nystrom": ["sketch", "oversample", "leftSketch", "leftOversample", "cutoff"],
};
const METHODS = ["svd", "qr", "randomized", "generalized-nystrom"] as const;

/** The checked options, with the defaults that do not depend on the step. */
export interface Plan extends Options {
  readonly method: LowRankMethod;
  readonly oversample: number;
  readonly power: number;
  readonly blockSize: number;
  readonly product?: ProductOptions;
  /** The sketch that an option stands for. Each call draws from the next stream of the seed. */
  draw<S>(option: Options["sketch"], shape: Shape<S>): FieldSketch<S>;
}

interface Shape<S> {
  readonly field: Field<S>;
  readonly rows: number;
  readonly cols: number;
  readonly least?: number;
  readonly name?: string;
}

/** Up to this order, or from this share of it, a whole SVD takes about as long as sampling. */
const SMALL = 128, LARGE_SHARE = 1 / 3;

function defaultMethod<T>(A: Source<T>, { rank = 0, low }: Options, given: Name[]): LowRankMethod {
  const takes = (method: LowRankMethod): boolean =>
    given.every((name) => [...COMMON, ...REFINING, ...OWN[method]].includes(name));
  if (!takes("svd")) return METHODS.find(takes) ?? "randomized";
  if (low !== undefined) return "qr";
  if (A instanceof FactoredBase) return "svd";
  // An operator gives its entries a column at a time.
  const order = A instanceof Matrix ? Math.min(A.rows, A.cols) : A.cols;
  return canBeDense(A) && (order <= SMALL || rank >= LARGE_SHARE * order) ? "svd" : "randomized";
}

function checkValues(options: Options): void {
  for (const name of ["rank", "oversample", "power", "leftOversample", "maxSteps"] as const) {
    if (options[name] !== undefined) checkCount(options[name], name);
  }
  for (const name of ["tolerance", "lowTolerance", "cutoff"] as const) {
    checkTolerance(options[name], `${name} is relative, so it`);
  }
  const { blockSize = 1, refine = false, seed = 0, low, onStep, qr = {} } = options;
  checkCount(blockSize, "blockSize", 1);
  checkFlag(refine, "refine");
  new Random(seed); // Refuses a bad seed, whether or not the method draws.
  if (low !== undefined) {
    checkField(low, "low");
    checkRounds(low, "lowRank");
  }
  checkCallback(onStep, "onStep");
  checkOptions(qr, ["method", "field"], "qr");
  checkChoice(
    qr.method ?? "householder",
    ["householder", ...Object.keys(ORTHOGONALIZERS)],
    "qr.method",
  );
  if (qr.field !== undefined) checkField(qr.field, "qr.field");
}

/** No option may be ignored in silence. */
function checkFit(options: Options, method: LowRankMethod, given: Name[]): void {
  const { rank, tolerance, low, sketch, refine } = options;
  function refuse(names: readonly Name[], why: (name: Name) => string): void {
    const name = given.find((name) => names.includes(name));
    if (name) throw new TypeError(`${name} ${why(name)}`);
  }
  const foreign = Object.values(OWN).flat().filter((name) => !OWN[method].includes(name));
  refuse(foreign, (name) => {
    const owners = METHODS.filter((other) => OWN[other].includes(name));
    return `needs method: "${owners.join('" or "')}", but it is "${method}"`;
  });
  if (low === undefined) refuse(REFINING, () => "is for refinement: add low, as in { low: fp16 }");
  else refuse(ONE_PASS, () => "cannot go with low, which runs all of the method in one field");
  if (tolerance === undefined) refuse(["blockSize"], () => "needs a tolerance");
  else refuse(ONE_PASS, () => "works at a fixed rank: give rank, and no tolerance");
  if (method === "generalized-nystrom" && rank === undefined) {
    throw new TypeError(
      '"generalized-nystrom" sees A only once, so it needs a rank. For a tolerance, use "randomized"',
    );
  }
  const many = method === "randomized" && (tolerance !== undefined || low !== undefined || refine);
  if (many && sketch !== undefined && typeof sketch !== "string") {
    throw new TypeError(
      'tolerance, low and refine draw several sketches: give sketch as a kind, such as "gaussian"',
    );
  }
}

function productOptions<T>(A: Source<T>, product: Options["product"]): ProductOptions | undefined {
  if (product === undefined) return undefined;
  const isField = !(product instanceof Object) || "unitRoundoff" in product;
  if (isField) checkField(product as Field<unknown>, "product");
  const options = (isField ? { low: product, accumulate: product } : product) as ProductOptions;
  productPlan(A.field, options, "product");
  return options;
}

/** Checks the options for A, and fills in the defaults. */
export function planFor<T>(A: Source<T>, options: LowRankOptions<T>): Plan {
  checkOptions(
    options,
    [...new Set([...COMMON, ...Object.values(OWN).flat(), ...REFINING])],
    "lowRank",
  );
  if (options.rank === undefined && options.tolerance === undefined) {
    throw new TypeError("lowRank needs a rank or a tolerance, as in { tolerance: 1e-6 }");
  }
  checkValues(options);
  const given = (Object.keys(options) as Name[]).filter((name) => options[name] !== undefined);
  const { method = defaultMethod(A, options, given), seed } = options;
  checkChoice(method, METHODS, "method");
  checkFit(options, method, given);

  const { oversample = 10, power = 1, blockSize = 16 } = options;
  let stream = 0;
  return {
    ...options,
    ...{ method, oversample, power, blockSize },
    product: productOptions(A, options.product),
    draw: <S>(option: Options["sketch"], shape: Shape<S>): FieldSketch<S> =>
      sketchFor(option as SketchLike<S> | undefined, { ...shape, seed, stream: stream++ }),
  };
}
