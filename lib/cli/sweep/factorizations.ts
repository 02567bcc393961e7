// The factorizations that a sweep compares.
import { type MethodName, METHODS } from "../../factor/mod.ts";
import { chosenFactorization, type FactorizationChoice } from "../../solve/mod.ts";
import { labelOf } from "../../lab/mod.ts";
import type { FactorizationFlag, PivotingFlag } from "../solve/choices.ts";

/** One factorization with all its parameters. */
export interface Variant {
  readonly choice: FactorizationChoice;
  /** The same as `--factorization` takes it. */
  readonly label: string;
  /** Whether the criteria of convergence speak of it. */
  readonly stable: boolean;
}

/** Each factorization that leaves its pivoting open with each pivoting, and each other one as it is. */
export function variantsOf(
  factorizations: readonly FactorizationFlag[],
  pivotings: readonly PivotingFlag[] = [],
): Variant[] {
  const records = factorizations.map((given) =>
    typeof given === "string" ? { kind: given } : given
  );
  const isOpen = (record: { kind: string }): boolean =>
    METHODS[record.kind as MethodName].parameters.includes("pivoting") && !("pivoting" in record);
  if (pivotings.length > 0 && !records.some(isOpen)) {
    throw new TypeError("--pivoting has no use with these factorizations: leave it out, or add lu");
  }
  const choices = records.flatMap((record) =>
    isOpen(record) && pivotings.length > 0
      ? pivotings.map((pivoting) => ({ ...record, pivoting }))
      : [record]
  ) as FactorizationChoice[];
  const variants = choices.map((choice): [string, Variant] => {
    const { factorization, parameters } = chosenFactorization({ factorization: choice });
    const label = labelOf(choice),
      stable = METHODS[factorization as MethodName].isStable?.(parameters);
    return [label, { choice, label, stable: stable ?? false }];
  });
  return [...new Map(variants).values()];
}
