import { METHODS } from "../factor/mod.ts";
import { type Chosen, hasFactors } from "./factors/factorizations.ts";
import type { Finding } from "./search.ts";
import type { SolveOptions } from "./types.ts";

const short = (x: number): string => x === 0 || x === Infinity ? String(x) : x.toExponential(1);

/** What to try after a stall: the next choice that the caller has pinned. */
function advice<T>(result: Finding<T>, options: SolveOptions<T>, { parameters }: Chosen): string {
  const { factorization, modifications, woodbury } = result, factored = hasFactors(factorization);
  if (result.status === "step-limit") {
    return `Raise maxSteps, or ${factored ? "factor in a wider field" : "precondition better"}.`;
  }
  const choices = [
    modifications && !woodbury && "woodbury: true",
    factored && !METHODS[factorization].isStable?.(parameters) && "LU with partial pivoting",
    result.method !== "gmres-ir" && 'the method "gmres-ir"',
    !factored && "a better preconditioner",
    options.factor && "a wider field for the factors",
    (options.krylov || options.product) && result.fields.krylov &&
    `wider fields for ${result.method === "cg-ir" ? "CG" : "GMRES"}`,
    (options.maxInnerIterations !== undefined || result.method === "fbsmr") &&
    "more inner iterations",
    options.residual && result.forwardErrorEstimate < Infinity && "a wider field for the residuals",
    (options.scaling === false || options.clamp) && "scaling",
  ].filter(Boolean);
  return `Try ${choices.join(", or ") || "a working field with more precision or range"}.`;
}

function factorsOf<T>(
  { factorization, fields, shift, modifications, woodbury }: Finding<T>,
): string {
  if (factorization === "none") return "no preconditioner";
  if (factorization === "own") return "your preconditioner";
  const count = `${modifications} ${modifications === 1 ? "pivot" : "pivots"} modified`;
  const changes = modifications ? ` (${count}${woodbury ? " and taken back" : ""})` : "";
  return `${shift ? "shifted " : ""}${fields.factor} ${
    METHODS[factorization].label
  } factors${changes}`;
}

/** The outcome of `solve` in words. */
export function describe<T>(result: Finding<T>, options: SolveOptions<T>, chosen: Chosen): string {
  const { status, method, fields, steps, noisy, forwardErrorEstimate: error } = result;
  const by = method === "own" ? "your correction solver" : method;
  const how = `${steps} ${steps === 1 ? "step" : "steps"} of ${by} with ${factorsOf(result)}`;
  const accuracy = error < Infinity
    ? `The relative error of x is estimated at ${short(error)}.`
    : "No digit of x can be trusted.";
  if (status === "converged") {
    const limit = noisy && options.residual
      ? " A wider field for the residuals would lower it."
      : "";
    return `Converged after ${how}. ${accuracy}${limit}`;
  }
  if (status === "stopped") {
    const why = typeof options.stopping === "string"
      ? `by the ${options.stopping} rule`
      : "on request";
    return `Stopped ${why} after ${how}. ${accuracy}`;
  }
  if (status !== "singular") {
    return `Did not converge: the best x came after ${how}. ${accuracy} ${
      advice(result, options, chosen)
    }`;
  }
  const stored = error < Infinity
    ? `x solves the system as stored to about ${
      short(error)
    }, but a change in the last digit of A could change it wholly.`
    : accuracy;
  return `A is singular to the precision of ${fields.working}: its scaled condition number is about ` +
    `${
      short(result.conditionEstimate)
    }. ${stored} If the entries are exact, use a wider working field.`;
}
