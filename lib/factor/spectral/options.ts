import type { AnyField } from "../../field/mod.ts";
import { checkOptions } from "../../matrix/mod.ts";

/** The options of {@linkcode svd} and {@linkcode eigh}. */
export interface SpectrumOptions {
  /** With `false`, only the values are computed, which is faster. The default is true. */
  readonly vectors?: boolean;
}

/** Checks the options of the function `name`, and says whether they ask for vectors. */
export function wantsVectors(options: SpectrumOptions, name: string): boolean {
  checkOptions(options, ["vectors"], name);
  const { vectors = true } = options;
  if (typeof vectors === "boolean") return vectors;
  throw new TypeError(`vectors must be true or false, but it is ${JSON.stringify(vectors)}`);
}

/** Throws if the field is exact: the values of `name` are irrational, and no iteration would end. */
export function checkRounds(field: AnyField, name: string): void {
  if (field.unitRoundoff > 0) return;
  throw new TypeError(
    `${name} iterates to the precision of its field, but ${field.name} is exact: ` +
      "convert the matrix with .to(field) to one that rounds, such as bigNumber({ digits })",
  );
}
