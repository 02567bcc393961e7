import { type Command, InvalidArgumentError, Option } from "npm:commander@15.1.0";
import { wholeNumber } from "../options.ts";
import { LEAST_SQUARES_METHODS } from "../../least_squares/mod.ts";
import type { SolveOptions } from "../../solve/mod.ts";
import type { ReadFlags } from "../read_flags.ts";
import { CHOICE_HELP, factorizationNamed, pivotingNamed } from "./choices.ts";

/** The flags that name a field. */
export const FIELD_FLAGS = [
  "field",
  "factor",
  "residual",
  "krylov",
  "product",
  "substitution",
] as const;
/** The values of `--method`. */
export const METHODS = [
  "auto",
  "lu-ir",
  "gmres-ir",
  "cg-ir",
  "fgmres",
  "fbsmr",
  ...LEAST_SQUARES_METHODS,
] as const;

/** The flags of `mixfield solve`, as parsed. */
export type Flags =
  & Partial<Record<typeof FIELD_FLAGS[number], string>>
  & Pick<SolveOptions, "factorization" | "pivoting" | "scaling" | "maxSteps">
  & { method?: typeof METHODS[number]; weights?: string; rankTolerance?: number }
  & ReadFlags
  & { json?: boolean; out?: string };

/** Reads the value of an option that is a share of something. */
export function share(text: string): number {
  const value = text.trim() === "" ? NaN : Number(text);
  if (value >= 0 && value < 1) return value;
  throw new InvalidArgumentError("Give a number from 0 to below 1.");
}

/** Adds the flags that choose how to factor and refine. */
export function addMethodFlags(command: Command): Command {
  return command
    .optionsGroup("Method:")
    .addOption(
      new Option("--method <name>", "how to refine").choices(METHODS),
    )
    .option(
      "--factorization <name>",
      "how to factor: auto, none, or one of those below",
      (text: string) => factorizationNamed(text, ["auto", "none"]),
    )
    .option("--pivoting <name>", "one of the strategies below", pivotingNamed)
    .addHelpText("after", `\n${CHOICE_HELP}`)
    .option("--no-scaling", "do not equilibrate A")
    .option("--max-steps <n>", "the most corrections in one attempt", wholeNumber);
}
