import { type AnyField, checkField, precisionOf, widerField } from "../../field/mod.ts";
import { checkCount, checkFlag, checkOptions } from "../checks.ts";

/**
 * How a product is computed in mixed precision. The options can be combined. The result is rounded
 * once into the field of the operands.
 */
export interface ProductOptions {
  /** The field that both operands are rounded into first, as for a tensor core. */
  readonly low?: AnyField;
  /** The field in which terms are multiplied and added. The default is that of the operands. */
  readonly accumulate?: AnyField;
  /** Split each operand into a sum of this many matrices in `low`. The default is 1. */
  readonly words?: number;
  /** Skip the products of words that are no larger than the error of the split. */
  readonly fast?: boolean;
  /** Sum this many terms at a time, and add those sums in `combine`. */
  readonly blockSize?: number;
  /** Multiply with the mean taken out of each row of A and each column of B, and add it back. */
  readonly zeroMean?: boolean;
  /**
   * The field that adds up the blocks, the products of words and the means. The default is
   * `accumulate`, or with `zeroMean` a field of twice its precision.
   */
  readonly combine?: AnyField;
  /**
   * Scale the rows of A and the columns of B by powers of two into the range of `low` and
   * `accumulate`. The default is true. With false, those fields overflow and underflow freely.
   */
  readonly scaling?: boolean;
}

/** The options with their defaults filled in. */
export type ProductPlan = Required<Omit<ProductOptions, "low">> & Pick<ProductOptions, "low">;

const NAMES: readonly (keyof ProductOptions)[] = [
  "low",
  "accumulate",
  "words",
  "fast",
  "blockSize",
  "zeroMean",
  "combine",
  "scaling",
];

/** The work grows with the square of the words, and this many hold any sensible precision. */
const MOST_WORDS = 64;

/** Throws if the `outer` field, which takes over the values of the `inner` one, has fewer bits. */
function checkHolds(outer: AnyField, outerName: string, inner: AnyField, innerName: string): void {
  // A format counts one bit less if it does not round to nearest.
  if (precisionOf(outer) + 1 >= precisionOf(inner)) return;
  throw new RangeError(
    `${outerName} (${outer.name}) must be at least as precise as ${innerName} (${inner.name}): ` +
      `give ${outerName} a wider field`,
  );
}

/** A field for the means, which must not undo what the product gains. */
function fieldOfMeans(working: AnyField, accumulate: AnyField): AnyField {
  const wide = widerField(accumulate);
  if (working.unitRoundoff <= wide.unitRoundoff) return working;
  return working.unitRoundoff < accumulate.unitRoundoff ? widerField(working) : wide;
}

/**
 * Checks the options that `name` was given for operands in `working`.
 *
 * @param others The names of the caller's own options among them.
 */
export function productPlan(
  working: AnyField,
  options: ProductOptions,
  name: string,
  others: readonly string[] = [],
): ProductPlan {
  if (typeof options === "object" && options !== null && "unitRoundoff" in options) {
    throw new TypeError(
      `${name} takes options, not a bare field: name its role, as in { low: fp16 }`,
    );
  }
  checkOptions(options, [...NAMES, ...others], name);
  const { low, accumulate = working, words = 1, blockSize } = options;
  const { fast = false, zeroMean = false, scaling = true } = options;
  for (const [flag, value] of Object.entries({ fast, zeroMean, scaling })) checkFlag(value, flag);
  checkField(accumulate, "accumulate");
  if (blockSize !== undefined) checkCount(blockSize, "blockSize", 1);
  checkCount(words, "words", 1);
  if (words > MOST_WORDS) {
    throw new RangeError(`words must be at most ${MOST_WORDS}, but it is ${words}`);
  }
  if (low !== undefined) {
    checkField(low, "low");
    checkHolds(accumulate, "accumulate", low, "low");
  } else if (words > 1) {
    throw new TypeError(
      "words needs the field of the words: add low, as in { low: fp16, words: 2 }",
    );
  }

  const { combine = zeroMean ? fieldOfMeans(working, accumulate) : accumulate } = options;
  checkField(combine, "combine");
  checkHolds(combine, "combine", accumulate, "accumulate");
  if (options.combine !== undefined && blockSize === undefined && words === 1 && !zeroMean) {
    throw new TypeError("combine has nothing to add up: give blockSize, words or zeroMean too");
  }
  return {
    ...{ low, accumulate, combine, words, fast, zeroMean, scaling },
    blockSize: blockSize ?? Infinity,
  };
}
