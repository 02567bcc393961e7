// The options of `lowRank`: which method each belongs to, and their defaults.
import { checkRounds, ORTHOGONALIZERS } from "../../factor/mod.ts";
import { checkField, type Field } from "../../field/mod.ts";
import {
  checkChoice,
  checkCount,
  checkFlag,
  checkOptions,
  Matrix,
  type ProductOptions,
  productPlan,
} from "../../matrix/mod.ts";
import { Random } from "../../random/random.ts";
import { FactoredBase } from "../factored.ts";
import { sketchFor, type SketchLike } from "../sketch/sampling.ts";
import type { FieldSketch } from "../sketch/sketch.ts";
import { canBeDense, type Source } from "./input.ts";
import type { LowRankMethod, LowRankOptions } from "./types.ts";

type Options = LowRankOptions<unknown>;
type Name = keyof Options;

const COMMON: readonly Name[] = ["rank", "tolerance", "method", "seed"];
const REFINING: readonly Name[] = ["lowTolerance", "maxSteps", "onStep"];
const ONE_PASS: readonly Name[] = ["product", "qr", "refine"];
const OWN: Record<LowRankMethod, readonly Name[]> = {
  "svd": ["low"],
  "qr": ["low"],
  "randomized": ["low", "sketch", "oversample", "power", "blockSize", ...ONE_PASS],
  "generalized-nystrom": ["sketch", "oversample", "leftSketch", "leftOversample", "cutoff"],
};
const METHODS = Object.keys(OWN) as LowRankMethod[];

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

function checkShare(value: number | undefined, name: string): void {
  if (value === undefined || (typeof value === "number" && value >= 0 && value < 1)) return;
  const shown = typeof value === "string" ? `"${value}"` : value;
  throw new RangeError(
    `${name} is relative, so it must be a number from 0 to below 1, but it is ${shown}`,
  );
}

function checkValues(options: Options): void {
  for (const name of ["rank", "oversample", "power", "leftOversample", "maxSteps"] as const) {
    if (options[name] !== undefined) checkCount(options[name], name);
  }
  for (const name of ["tolerance", "lowTolerance", "cutoff"] as const) {
    checkShare(options[name], name);
  }
  const { blockSize = 1, refine = false, seed = 0, low, onStep, qr = {} } = options;
  checkCount(blockSize, "blockSize", 1);
  checkFlag(refine, "refine");
  new Random(seed); // Refuses a bad seed, whether or not the method draws.
  if (low !== undefined) {
    checkField(low, "low");
    checkRounds(low, "lowRank");
  }
  if (onStep !== undefined && typeof onStep !== "function") {
    throw new TypeError("onStep must be a function");
  }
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
