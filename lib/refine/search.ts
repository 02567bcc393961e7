import { BreakdownError, NotPositiveDefiniteError, SingularMatrixError } from "../factor/errors.ts";
import type { AnyField } from "../field/field.ts";
import { fp64 } from "../field/float_field.ts";
import { precisionOf } from "../field/scalars.ts";
import { widerField } from "../field/wider.ts";
import { withWorkspace } from "../matrix/scratch.ts";
import { attempt, type Outcome } from "./attempt.ts";
import { byGmres, bySubstitution, type GmresSettings } from "./correction.ts";
import { factorFields, gmresBudget } from "./plan.ts";
import { factorIn, type Preconditioner } from "./preconditioner.ts";
import type { System } from "./system.ts";
import type { RefinementMethod, RefinementStep, SolveOptions, SolveResult } from "./types.ts";

/** An outcome, with the choices that gave it. */
export type Finding<T> = Outcome<T> & Pick<SolveResult<T>, "method" | "factorization" | "fields">;

/** Works through the factorizations and methods that the options leave open. */
export class Search<T> {
  readonly history: RefinementStep[] = [];
  readonly #methods: RefinementMethod[];

  constructor(
    readonly system: System<T>,
    readonly residual: AnyField,
    readonly options: SolveOptions,
  ) {
    const { method = "auto" } = options;
    this.#methods = method === "auto" ? ["lu-ir", "gmres-ir"] : [method];
  }

  /** The first conclusive finding, or else the last one. */
  run(): Finding<T> {
    const { system: { working, n, b }, options: { factor } } = this;
    const fields = factor ? [factor] : factorFields(working, this.residual, n, b.cols);
    for (const field of fields.slice(0, -1)) {
      try {
        const found = withWorkspace(() => this.#withFactorsIn(field, false));
        if (found && isConclusive(found)) return found;
      } catch (error) {
        if (!(error instanceof BreakdownError)) throw error;
      }
    }
    const last = fields.at(-1)!;
    try {
      return this.#withFactorsIn(last, true)!;
    } catch (error) {
      if (factor || !(error instanceof SingularMatrixError) || last === working) throw error;
      throw new SingularMatrixError(
        `A is singular: column ${error.index} depends on those before it, even in the wider ${last.name}`,
        error.index,
      );
    }
  }

  #factor(field: AnyField): Preconditioner {
    const { system, options } = this, demanded = options.factorization === "cholesky";
    // Exact arithmetic has no square roots.
    if (demanded || (system.mayBeDefinite && field.unitRoundoff > 0)) {
      try {
        options.onProgress?.(`Cholesky factorization in ${field.name}`);
        return factorIn(system, field, "cholesky");
      } catch (error) {
        if (demanded || !(error instanceof NotPositiveDefiniteError)) throw error;
      }
    }
    options.onProgress?.(`LU factorization in ${field.name}`);
    return factorIn(system, field, "lu");
  }

  #withFactorsIn(field: AnyField, last: boolean): Finding<T> | undefined {
    const factors = this.#factor(field);
    let found: Finding<T> | undefined;
    for (const method of this.#methods) {
      const hasty = !last || method !== this.#methods.at(-1);
      found = this.#withMethod(factors, method, this.residual, hasty);
      // Near κ = 1/u, twice the working precision is too little to vouch for x.
      if (found?.noisy && found.status !== "singular" && this.options.residual === undefined) {
        found = this.#withMethod(factors, method, widerField(this.residual), hasty);
      }
      if (found && isConclusive(found)) break;
    }
    return found;
  }

  #gmresSettings(residual: AnyField, hasty: boolean, factors: Preconditioner): GmresSettings {
    const { system: { working, n }, options } = this;
    const thrifty = hasty && options.method !== "gmres-ir";
    const coarse = factors.field.unitRoundoff > working.unitRoundoff;
    const finer = coarse ? working : factors.field;
    // Exact arithmetic has no square roots.
    const krylov = options.krylov ?? (finer.unitRoundoff === 0 ? fp64 : finer);
    return {
      krylov,
      product: options.product ?? (thrifty && coarse ? working : residual),
      tolerance: options.innerTolerance ?? Math.sqrt(krylov.unitRoundoff),
      maxIterations: options.maxInnerIterations ?? (thrifty ? gmresBudget(n) : n),
    };
  }

  #withMethod(
    factors: Preconditioner,
    method: RefinementMethod,
    residual: AnyField,
    hasty: boolean,
  ): Finding<T> | undefined {
    const { system, options } = this,
      factor = factors.field.name,
      bits = precisionOf(system.working);
    const gmres = method === "gmres-ir" ? this.#gmresSettings(residual, hasty, factors) : undefined;
    const maxSteps = options.maxSteps ?? (bits > 100 && bits < Infinity ? bits : 100);
    const outcome = withWorkspace(() => {
      const correct = gmres ? byGmres(system.A, factors, gmres) : bySubstitution(factors);
      return attempt(system, { factors, correct, residual, maxSteps, hasty }, (iterate) => {
        const { step, backwardError, correction, innerIterations } = iterate;
        this.history.push({ factor, method, step, backwardError, correction, innerIterations });
        options.onProgress?.(`Step ${step} of ${method} with ${factor} factors`);
      }, options.onProgress);
    });
    const inner = gmres && { krylov: gmres.krylov.name, product: gmres.product.name };
    const fields = { working: system.working.name, factor, residual: residual.name, ...inner };
    return outcome && { ...outcome, method, factorization: factors.kind, fields };
  }
}

/** Whether nothing that is left to try would change the verdict. */
function isConclusive<T>({ status, forwardErrorEstimate }: Finding<T>): boolean {
  return status === "converged" || status === "step-limit" ||
    (status === "singular" && forwardErrorEstimate < Infinity);
}
