import type { Finding } from "./search.ts";
import type { SolveOptions } from "./types.ts";

const short = (x: number): string => x === 0 || x === Infinity ? String(x) : x.toExponential(1);

/** What to try after a stall: the next choice that the caller has pinned. */
function advice(result: Finding<unknown>, options: SolveOptions): string {
  if (result.status === "step-limit") return "Raise maxSteps, or factor in a wider field.";
  const choices = [
    options.method === "lu-ir" && 'the method "gmres-ir"',
    options.factor && "a wider field for the factors",
    (options.krylov || options.product) && result.method === "gmres-ir" && "wider fields for GMRES",
    options.residual && result.forwardErrorEstimate < Infinity && "a wider field for the residuals",
    options.scaling === false && "scaling",
  ].filter(Boolean);
  return `Try ${choices.join(", or ") || "a working field with more precision or range"}.`;
}

/** The outcome of `solve` in words. */
export function describe(result: Finding<unknown>, options: SolveOptions): string {
  const { status, method, fields, steps, noisy, forwardErrorEstimate: error } = result;
  const factors = `${fields.factor} ${result.factorization === "lu" ? "LU" : "Cholesky"} factors`;
  const how = `${steps} ${steps === 1 ? "step" : "steps"} of ${method} with ${factors}`;
  const accuracy = error < Infinity
    ? `The relative error of x is estimated at ${short(error)}.`
    : "No digit of x can be trusted.";
  if (status === "converged") {
    const limit = noisy && options.residual
      ? " A wider field for the residuals would lower it."
      : "";
    return `Converged after ${how}. ${accuracy}${limit}`;
  }
  if (status !== "singular") {
    return `Did not converge: the best x came after ${how}. ${accuracy} ${advice(result, options)}`;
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
