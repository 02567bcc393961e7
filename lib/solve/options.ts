// The options of `solve`: their checks, and the defaults that follow from one another.
import {
  checkMethod,
  METHOD_NAMES,
  type MethodName,
  METHODS,
  type Parameters,
} from "../factor/mod.ts";
import { type AnyField, checkField, widerField } from "../field/mod.ts";
import {
  checkCallback,
  checkChoice,
  checkCount,
  checkOptions,
  checkRange,
  checkTolerance,
} from "../matrix/mod.ts";
import { checkResidualField } from "../refinement/mod.ts";
import { INNER_SOLVERS } from "./correction.ts";
import type { SystemOptions } from "./system.ts";
import type { FactorizationName, RefinementMethod, SolveOptions, StoppingName } from "./types.ts";

/** The options of `solve` that only some factorizations take. */
const OF_SOME_KINDS = ["pivoting", "update", "shift"] as const;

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

type Name = keyof SolveOptions;

const FIELDS = ["factor", "residual", "krylov", "product", "substitution"] as const;
const FUNCTIONS = ["correction", "residualOf", "stopping", "onStep", "onProgress"] as const;
const OF_KRYLOV: Name[] = ["krylov", "product", "innerTolerance", "maxInnerIterations"];
const OF_FACTORS: Name[] = [
  "factor",
  "substitution",
  "theta",
  "clamp",
  "pivoting",
  "update",
  "shift",
];
const NAMES: Name[] = [
  "method",
  "factor",
  "residual",
  "krylov",
  "product",
  "substitution",
  "factorization",
  "scaling",
  "theta",
  "clamp",
  "pivoting",
  "update",
  "shift",
  "maxSteps",
  "innerTolerance",
  "maxInnerIterations",
  "orthogonalization",
  "preconditioner",
  "correction",
  "residualOf",
  "stopping",
  "onStep",
  "onProgress",
];
const STOPPING_NAMES: readonly StoppingName[] = ["normwise", "componentwise", "halving"];

/** What the options come to. */
export interface Choices extends SystemOptions, Chosen {
  /** The methods to try with each factorization, in order. */
  readonly methods: readonly (RefinementMethod | "own")[];
  readonly residual: AnyField;
}

function checkValues<T>(options: SolveOptions<T>, working: AnyField): void {
  checkOptions(options, NAMES, "solve");
  for (const name of FIELDS) if (options[name] !== undefined) checkField(options[name], name);
  for (const name of FUNCTIONS) {
    const value = options[name];
    if (name === "stopping" && typeof value === "string") checkChoice(value, STOPPING_NAMES, name);
    else checkCallback(value, name);
  }
  const { residual = working, innerTolerance = 0, theta = 1, shift = 0 } = options;
  checkChoice(options.method ?? "auto", ["auto", "lu-ir", ...Object.keys(INNER_SOLVERS)], "method");
  checkChoice(options.orthogonalization ?? "mgs", ["mgs", "cgs"], "orthogonalization");
  checkCount(options.maxSteps ?? 0, "maxSteps");
  checkCount(options.maxInnerIterations ?? 1, "maxInnerIterations", 1);
  checkTolerance(Number(innerTolerance), "innerTolerance");
  checkRange(Number(theta), "theta", "above 0 and at most 1");
  checkRange(shift, "shift", "a finite number from 0 up");
  for (const name of ["scaling", "clamp"] as const) {
    if (typeof (options[name] ?? true) === "boolean") continue;
    throw new RangeError(`${name} must be true or false, but it is ${options[name]}`);
  }
  checkResidualField(residual, working);
}

/** Throws if an option is set that the others leave with nothing to do. */
function checkUsed<T>(options: SolveOptions<T>, factorization: Choices["factorization"]): void {
  function refuse(names: readonly Name[], reason: string): void {
    const idle = names.find((name) => options[name] !== undefined);
    if (idle) throw new TypeError(`${idle} ${reason}`);
  }
  const { method, scaling, clamp } = options, inner: Name[] = [...OF_KRYLOV, "orthogonalization"];
  if (options.correction) {
    refuse(["method", ...inner], "has no use beside your own correction: leave one out");
  }
  const ofGmres = 'is a setting of GMRES: leave it out, or use the method "gmres-ir"';
  if (method === "lu-ir") refuse(inner, ofGmres);
  if (method === "cg-ir") refuse(["orthogonalization"], ofGmres);
  if (method === "fbsmr") {
    refuse(["residualOf"], 'takes x in the working field, so it cannot serve the method "fbsmr"');
  }
  if (scaling === false && !clamp) refuse(["theta"], "has no use without scaling: leave one out");
  if (scaling && clamp) refuse(["clamp"], "takes the place of scaling: leave one out");

  if (factorization === "own" || factorization === "none") {
    refuse(OF_FACTORS, "is a setting of the factorization, and there is none");
    if (factorization === "none") return;
    refuse(["factorization"], "has no use beside your own preconditioner: leave one out");
  } else if (factorization !== "auto") {
    const { label, structure } = METHODS[factorization];
    if (method === "cg-ir" && structure !== "definite") {
      throw new TypeError(`CG needs a definite preconditioner: use "cholesky", and not ${label}`);
    }
  }
}

/** Checks the options for a matrix in the field `working`. */
export function choicesFrom<T>(options: SolveOptions<T>, working: AnyField): Choices {
  checkValues(options, working);
  const { method = "auto", scaling = !options.clamp, residual = widerField(working) } = options;
  const { factorization, parameters } = chosenFactorization(options);
  checkUsed(options, factorization);

  const open = factorization === "none" ? ["gmres-ir"] as const : ["lu-ir", "gmres-ir"] as const;
  const methods = options.correction ? ["own"] as const : method === "auto" ? open : [method];
  const structure = method === "cg-ir"
    ? "definite"
    : factorization === "auto"
    ? "unknown"
    : factorization === "own" || factorization === "none"
    ? "general"
    : METHODS[factorization].structure;
  return { methods, factorization, parameters, residual, structure, scaling };
}
