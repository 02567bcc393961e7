import {
  BreakdownError,
  type MethodName,
  METHODS,
  NotPositiveDefiniteError,
  SingularMatrixError,
} from "../factor/mod.ts";
import { type AnyField, fp64, precisionOf, widerField } from "../field/mod.ts";
import { scratchCopy, withWorkspace } from "../matrix/mod.ts";
import { attempt, type Refinement } from "./attempt.ts";
import { byKrylov, bySubstitution, INNER_SOLVERS, type KrylovSettings } from "./correction.ts";
import type { Figures } from "../refinement/mod.ts";
import { factorIn } from "./factors/fit.ts";
import { Factored, IDENTITY, type Preconditioner } from "./factors/preconditioner.ts";
import type { Choices } from "./options.ts";
import { ownCorrector, ownPreconditioner, ownResidual } from "./own_parts.ts";
import { factorFields, gmresBudget, innerCap } from "./plan.ts";
import type { System } from "./system/system.ts";
import type { RefinementMethod, RefinementStep, SolveOptions, SolveResult } from "./types.ts";
import { judge, type Outcome } from "./verdict.ts";

/** An outcome, with the choices that gave it. */
export type Finding<T> =
  & Outcome<T>
  & Pick<
    SolveResult<T>,
    "method" | "factorization" | "shift" | "modifications" | "woodbury" | "fields"
  >;

/** Where factors outlive a search. */
export interface Shelf {
  /** The scales of a matrix, and so its factors, are the same whenever the carrier is. */
  kept?: { readonly carrier: string; readonly factors: Factored };
}

/** The steps that modified factors get before `woodbury: "auto"` corrects them, as BEAM's authors advise. */
const UNCORRECTED_STEPS = 5;

type Method = Choices["methods"][number];

/** Works through the factorizations and methods that the options leave open. */
export class Search<T> {
  readonly history: RefinementStep[] = [];
  readonly #kept?: Factored;
  /** Whether the caller has ended it. */
  #stopped = false;

  constructor(
    readonly system: System<T>,
    readonly choices: Choices,
    readonly options: SolveOptions<T>,
    readonly shelf?: Shelf,
  ) {
    if (shelf?.kept?.carrier === system.carrier.name) this.#kept = shelf.kept.factors;
  }

  /** The first conclusive finding, or else the last one. */
  run(): Finding<T> {
    const { system, options: { factor, preconditioner }, choices } = this;
    if (choices.structure === "definite" && !system.mayBeDefinite) {
      throw new NotPositiveDefiniteError(
        "A is not positive definite: an entry of its diagonal is not positive, or is too small " +
          'for the others in its row. Use the factorization "lu" or "ldlt"' +
          (this.options.method === "cg-ir" ? ", and not CG" : ""),
      );
    }
    if (choices.factorization === "none") return this.#with(IDENTITY, true)!;
    if (preconditioner !== undefined) {
      return this.#with(ownPreconditioner(system, preconditioner), true)!;
    }

    const fields = this.#fields(), last = fields.at(-1)!;
    for (const field of fields.slice(0, -1)) {
      try {
        const found = withWorkspace(() => this.#withFactorsIn(field, false));
        if (found && this.#isConclusive(found)) return found;
      } catch (error) {
        if (!(error instanceof BreakdownError) || this.#stopped) throw error;
      }
    }
    try {
      return this.#withFactorsIn(last, true)!;
    } catch (error) {
      // Only without column exchanges does the index of a zero pivot name a column.
      const plain = ["auto", "lu"].includes(choices.factorization) && !choices.parameters.pivoting;
      if (factor || !plain || last === system.working) throw error;
      if (!(error instanceof SingularMatrixError)) throw error;
      throw new SingularMatrixError(
        `A is singular: column ${error.index} depends on those before it, even in the wider ${last.name}`,
        error.index,
      );
    }
  }

  /** Whether nothing that is left to try would change the verdict. */
  #isConclusive({ status, forwardErrorEstimate }: Finding<T>): boolean {
    return this.#stopped || status === "converged" || status === "step-limit" ||
      (status === "singular" && forwardErrorEstimate < Infinity);
  }

  #fields(): AnyField[] {
    const { system: { working, A, b }, options: { factor } } = this, kept = this.#kept?.field;
    if (factor) return [factor];
    const fields = factorFields(working, this.choices.residual, A.effort, b.cols);
    return kept ? [kept, ...fields.filter((f) => f.unitRoundoff < kept.unitRoundoff)] : fields;
  }

  #factor(field: AnyField, last: boolean): Factored {
    const { system, options, choices } = this, name = choices.factorization;
    const by = (kind: MethodName, rescue: boolean): Factored => {
      options.onProgress?.(`${METHODS[kind].label} factorization in ${field.name}`);
      return factorIn(system, field, { kind, parameters: choices.parameters }, options, rescue);
    };
    if (name !== "auto") return by(name as MethodName, last);
    // Exact arithmetic has no square roots.
    if (system.mayBeDefinite && field.unitRoundoff > 0) {
      try {
        return by("cholesky", false);
      } catch (error) {
        if (!(error instanceof NotPositiveDefiniteError)) throw error;
      }
    }
    return by("lu", false);
  }

  #withFactorsIn(field: AnyField, last: boolean): Finding<T> | undefined {
    const kept = this.#kept;
    const given = kept?.field === field
      ? new Factored(scratchCopy(kept.packed), kept.recipe)
      : this.#factor(field, last);
    const early = this.#uncorrected(given), adapts = this.choices.parameters.woodbury === "auto";
    const factors = adapts && !early && given.corrected() || given;
    const found = early ?? this.#with(factors, last), isNew = factors.recipe !== kept?.recipe;
    if (this.shelf && isNew && found && (last || this.#isConclusive(found))) {
      const copy = new Factored(factors.packed.clone(), factors.recipe);
      this.shelf.kept = { carrier: this.system.carrier.name, factors: copy };
    }
    return found;
  }

  /** For `woodbury: "auto"`: what a few steps without the correction find, if that settles it. */
  #uncorrected(factors: Factored): Finding<T> | undefined {
    const { parameters, methods: [method], residual } = this.choices, { modified } = factors;
    if (parameters.woodbury !== "auto" || modified?.woodbury || !modified?.modifications) return;
    const steps = Math.min(this.options.maxSteps ?? Infinity, UNCORRECTED_STEPS);
    const found = withWorkspace(() => this.#withMethod(factors, method, residual, true, steps));
    return this.#stopped || found?.status === "converged" ? found : undefined;
  }

  #with(factors: Preconditioner, last: boolean): Finding<T> | undefined {
    const { methods, residual } = this.choices;
    let found: Finding<T> | undefined;
    for (const method of methods) {
      const hasty = !last || method !== methods.at(-1);
      const run = (field: AnyField): Finding<T> | undefined =>
        withWorkspace(() => this.#withMethod(factors, method, field, hasty));
      found = run(residual);
      // Near κ = 1/u, twice the working precision is too little to vouch for x.
      const widens = this.options.residual === undefined && !this.#stopped;
      if (widens && found?.noisy && found.status !== "singular") found = run(widerField(residual));
      if (found && this.#isConclusive(found)) break;
    }
    return found;
  }

  #krylovSettings(
    method: RefinementMethod,
    { field: factor = this.system.working }: Preconditioner,
    residual: AnyField,
    hasty: boolean,
  ): KrylovSettings {
    const { system: { working, n, A }, options } = this;
    const thrifty = hasty && options.method !== method;
    const coarse = factor.unitRoundoff > working.unitRoundoff, finer = coarse ? working : factor;
    // Exact arithmetic has no square roots.
    const krylov = options.krylov ?? (finer.unitRoundoff === 0 ? fp64 : finer);
    const plain = method === "fgmres" || method === "cg-ir";
    return {
      krylov,
      product: options.product ?? (plain ? krylov : thrifty && coarse ? working : residual),
      tolerance: options.innerTolerance ?? Math.sqrt(krylov.unitRoundoff),
      maxIterations: options.maxInnerIterations ??
        (thrifty ? gmresBudget(n, A.effort) : innerCap(method, n)),
      orthogonalization: options.orthogonalization,
      sum: method === "fbsmr" ? residual : undefined,
    };
  }

  /** The correction solver of a method, and the names of the fields that it adds. */
  #corrector(
    factors: Preconditioner,
    method: Method,
    residual: AnyField,
    hasty: boolean,
  ): Pick<Refinement, "correct"> & { fields: Partial<Finding<T>["fields"]> } {
    const { system, options: { substitution, correction } } = this;
    const fields = substitution ? { substitution: substitution.name } : {};
    if (method === "lu-ir" || method === "own") {
      const M = substitution ? factors.to(substitution) : factors;
      const correct = correction ? ownCorrector(system, correction, M) : bySubstitution(M);
      return { correct, fields };
    }
    const settings = this.#krylovSettings(method, factors, residual, hasty);
    const applied = substitution ?? (method === "fbsmr" ? undefined : settings.product);
    const M = applied ? factors.to(applied) : factors;
    return {
      correct: byKrylov(INNER_SOLVERS[method], system, M, settings),
      fields: { krylov: settings.krylov.name, product: settings.product.name, ...fields },
    };
  }

  #withMethod(
    factors: Preconditioner,
    method: Method,
    residual: AnyField,
    hasty: boolean,
    maxSteps = this.options.maxSteps,
  ): Finding<T> | undefined {
    const { system, options } = this, { working } = system, bits = precisionOf(working);
    const { onStep, stopping, residualOf, onProgress } = options;
    const factor = factors.field?.name ?? "none";
    const { correct, fields } = this.#corrector(factors, method, residual, hasty);
    const stepOf = (
      { step, backwardError, componentwiseBackwardError, correction, innerIterations }: Figures,
    ): RefinementStep => ({
      ...{ factor, method, step, backwardError },
      ...componentwiseBackwardError === undefined ? {} : { componentwiseBackwardError },
      ...{ correction, innerIterations },
    });
    const refinement: Refinement = {
      ...{ factors, correct, residual, hasty, wide: method === "fbsmr" },
      maxSteps: maxSteps ?? (bits > 100 && bits < Infinity ? bits : 100),
      residualOf: residualOf && ownResidual(system, residualOf),
      stopping: typeof stopping === "function"
        ? (iterate) => stopping(stepOf(iterate), iterate.x.to(working))
        : stopping,
      observe: (iterate) => {
        this.history.push(stepOf(iterate));
        const using = factors instanceof Factored ? ` with ${factor} factors` : "";
        onProgress?.(`Step ${iterate.step} of ${method}${using}`);
        return onStep?.(stepOf(iterate), iterate.x.to(working));
      },
    };

    const refined = attempt(system, refinement);
    this.#stopped = refined.stop === "stopped";
    if (hasty && refined.stop === "stalled") return undefined;
    onProgress?.("Estimating the error");
    const outcome = judge(system, refinement, refined), { kind: factorization, shift } = factors;
    return outcome && {
      ...{ ...outcome, method, factorization },
      ...shift ? { shift } : {},
      ...factors.modified,
      fields: { working: working.name, factor, residual: residual.name, ...fields },
    };
  }
}
