// Which factorization the options of `solve` ask for, and with which parameters.
import {
  checkMethod,
  METHOD_NAMES,
  type MethodName,
  METHODS,
  type PackedFactors,
  type Parameters,
} from "../../factor/mod.ts";
import { checkChoice } from "../../matrix/mod.ts";
import type { AnyMatrix } from "../../refinement/mod.ts";
import type { FactorizationName, SolveOptions } from "../types.ts";

/** Makes a solver of the packed factors, or of a copy of them in any field. */
export type Unpack = (packed: AnyMatrix) => PackedFactors<unknown>;

/** The options of `solve` that only some factorizations take. */
export const OF_SOME_KINDS = ["pivoting", "update", "shift"] as const;

/** A factorization with its parameters, from wherever among the options they came. */
export interface Chosen {
  readonly factorization: FactorizationName | "own" | "auto";
  readonly parameters: Parameters;
}

function kindOf<T>(options: SolveOptions<T>): Chosen["factorization"] {
  const { method = "auto", factorization, pivoting, update, shift } = options;
  if (typeof factorization === "object" && factorization !== null) {
    checkChoice(factorization.kind, METHOD_NAMES, "The kind of factorization");
  } else checkChoice(factorization ?? "auto", ["auto", ...METHOD_NAMES, "none"], "factorization");
  const named = typeof factorization === "object" ? factorization?.kind : factorization;
  if (options.preconditioner !== undefined) return "own";
  if (named !== undefined && named !== "auto") return named;
  if (method === "cg-ir") return "cholesky";
  if (pivoting !== undefined || update !== undefined) return "lu";
  return shift !== undefined ? "cholesky" : named ?? (method === "auto" ? "auto" : "lu");
}

/** Whether a name is that of a factorization with factors. */
export function hasFactors(name: string): name is MethodName {
  return Object.hasOwn(METHODS, name);
}

/** Checks and resolves the options `factorization`, `pivoting`, `update` and `shift`. */
export function chosenFactorization<T>(options: SolveOptions<T>): Chosen {
  const factorization = kindOf(options);
  if (!hasFactors(factorization)) return { factorization, parameters: {} };
  const { kind: _, ...parameters }: Record<string, unknown> =
    typeof options.factorization === "object" ? { ...options.factorization } : {};
  const { label, parameters: known } = METHODS[factorization];
  for (const name of OF_SOME_KINDS.filter((name) => options[name] !== undefined)) {
    if (name === "shift" ? factorization !== "cholesky" : !known.includes(name)) {
      throw new TypeError(
        `${name} is not a setting of ${label}: leave it out, or choose another factorization`,
      );
    }
    if (name === "shift") continue;
    if (parameters[name] !== undefined) {
      throw new TypeError(
        `${name} is given both in the factorization and beside it: leave one out`,
      );
    }
    parameters[name] = options[name];
  }
  checkMethod(factorization, parameters, "factorization");
  return { factorization, parameters };
}
