// Works through the fields and methods that the options leave open, for a problem of full rank.
import { BreakdownError, SingularMatrixError } from "../../factor/mod.ts";
import { type AnyField, finer, precisionOf, widerField } from "../../field/mod.ts";
import { isCompiled, withWorkspace } from "../../matrix/mod.ts";
import type { AnyMatrix, Figures } from "../../refinement/mod.ts";
import { factorFields } from "../../solve/mod.ts";
import type { Problem } from "../problem.ts";
import type {
  LeastSquaresMethod,
  LeastSquaresOptions,
  LeastSquaresResult,
  LeastSquaresStep,
} from "../types.ts";
import { attempt, type Outcome, type Refinement } from "./attempt.ts";
import { Augmented } from "./augmented.ts";
import { SOLVERS } from "./methods.ts";

/** An outcome, with the choices that gave it. */
export type Finding =
  & Omit<Outcome, "residual">
  & Pick<LeastSquaresResult<unknown>, "method" | "factorization" | "fields">;

/** What all the work for one call shares. */
export interface Job {
  readonly working: AnyField;
  readonly options: LeastSquaresOptions;
  readonly history: LeastSquaresStep[];
  /** Once the caller has asked to stop, what is left goes no further than its first iterate. */
  stopped?: boolean;
  /** Whether the problem has been split into parts, whose iterates are not x. */
  inParts?: boolean;
}

/** How often the field of the residuals may double its precision. */
export const WIDENINGS = 3;
/** The most multiply-adds for a factorization wider than the working field on reference kernels. */
const AFFORDABLE = 2 ** 25;

function innerLimits(
  { B, c }: Augmented,
  { unitRoundoff: u }: AnyField,
  options: LeastSquaresOptions,
): Pick<Refinement, "inner" | "strict"> {
  // K differs from its preconditioner by a matrix of rank 2 · min(m, n) at most. That many iterations
  // would do in exact arithmetic; rounding asks for some more.
  const enough = Math.min(c.rows, 4 * B.cols + 16);
  const { innerTolerance: tolerance = Math.sqrt(u), maxInnerIterations = enough } = options;
  return {
    inner: { tolerance, maxIterations: maxInnerIterations },
    strict: {
      tolerance: Math.min(tolerance, u ** (3 / 4)),
      maxIterations: Math.max(maxInnerIterations, enough),
    },
  };
}

/** A search that can be taken up again after its quick part. */
export class Search {
  #system: Augmented;
  #fields: AnyField[];
  #widenings: number;

  /**
   * @param output The field of x. If it is that of the residuals, x is wanted as good as they allow.
   */
  constructor(
    readonly problem: Problem,
    readonly job: Job,
    residual: AnyField,
    readonly output: AnyField,
  ) {
    const { working, options } = job, { B } = this.#system = new Augmented(problem, residual);
    this.#fields = options.factor
      ? [options.factor]
      : factorFields(working, residual, B.cols, problem.b.cols)
        .filter((field) => this.#affords(field));
    this.#widenings = options.residual || output === residual ? 0 : WIDENINGS;
  }

  /** The first conclusive finding that needs no factors wider than the working field, if any. */
  quick(): Finding | undefined {
    return this.#hurry((field) => field.unitRoundoff >= this.job.working.unitRoundoff);
  }

  /** The first conclusive finding, or else the last one. */
  run(): Finding {
    const { factor, method = "auto" } = this.job.options;
    const early = this.#hurry(() => true);
    if (early) return early;
    for (let [field] = this.#fields;;) {
      // Only the first sign of trouble is waited for while a wider factorization is to be had.
      const wider = widerField(field);
      const final = factor !== undefined || this.#widenings === 0 || !this.#affords(wider);
      try {
        if (final && method !== "auto") return this.#try(field, method, false)!;
        const found = this.#try(field, method === "auto" ? "ls-ir" : method, true);
        if (found && isConclusive(found)) return found;
        if (final) return this.#try(field, "gmres-lsir", false)!;
      } catch (error) {
        if (final || !(error instanceof SingularMatrixError)) throw error;
      }
      if (wider.unitRoundoff < this.#system.residual.unitRoundoff) this.#widen();
      field = wider;
    }
  }

  #affords(field: AnyField): boolean {
    const { rows, cols } = this.#system.B;
    return field.unitRoundoff >= this.job.working.unitRoundoff || isCompiled(field) ||
      rows * cols ** 2 <= AFFORDABLE;
  }

  /** Doubles the precision of the residuals. */
  #widen(): void {
    this.#widenings = Math.max(0, this.#widenings - 1);
    this.#system = new Augmented(this.problem, widerField(this.#system.residual));
  }

  /** Uses up the fields that are `wanted`, but for the last of all. */
  #hurry(wanted: (field: AnyField) => boolean): Finding | undefined {
    const { method = "auto" } = this.job.options;
    while (this.#fields.length > 1 && wanted(this.#fields[0])) {
      try {
        const found = this.#try(this.#fields.shift()!, method === "auto" ? "ls-ir" : method, true);
        if (found && isConclusive(found)) return found;
      } catch (error) {
        if (!(error instanceof BreakdownError)) throw error;
      }
    }
  }

  /** An attempt, repeated with wider residuals while they are what limits it. */
  #try(factor: AnyField, method: LeastSquaresMethod, hasty: boolean): Finding | undefined {
    const found = withWorkspace(() => this.#attempt(factor, method, hasty));
    if (found?.limit !== "residual" || this.#widenings === 0) return found;
    this.#widen();
    return this.#try(factor, method, hasty);
  }

  #attempt(factor: AnyField, method: LeastSquaresMethod, hasty: boolean): Finding | undefined {
    const { job, output } = this, { working, options, history } = job, system = this.#system;
    const { residual } = system, bits = precisionOf(output);
    const { krylov = finer(working, factor), product = residual, onProgress } = options;
    const factorization = method === "ls-normal-gmres-ir" ? "cholesky" : "qr";
    onProgress?.(`${factorization === "qr" ? "QR" : "Cholesky"} factorization in ${factor.name}`);
    const solver = SOLVERS[method](system, factor, { krylov, product });

    function observe(
      { step, backwardError, correction, innerIterations }: Figures,
      x: () => AnyMatrix,
    ): boolean {
      history.push({
        factor: factor.name,
        method,
        step,
        backwardError,
        correction,
        innerIterations,
      });
      onProgress?.(`Step ${step} of ${method} with ${factor.name} factors`);
      job.stopped ||= options.onStep?.(history.at(-1)!, job.inParts ? undefined : x()) === false;
      return !job.stopped;
    }
    const outcome = attempt(system, solver, {
      ...{ output, hasty, observe, announce: onProgress },
      ...innerLimits(system, krylov, options),
      maxSteps: options.maxSteps ?? Math.max(bits, 100),
      sharper: this.#widenings > 0 && system.exact ? widerField(residual) : undefined,
    });
    if (!outcome) return undefined;
    const { residual: widest, ...figures } = outcome;
    const inner = method !== "ls-ir" && { krylov: krylov.name, product: product.name };
    const fields = { working: working.name, factor: factor.name, residual: widest.name, ...inner };
    return { ...figures, method, factorization, fields };
  }
}

/** Whether no other method or factorization would change the verdict. */
function isConclusive({ status, limit }: Finding): boolean {
  return status !== "stalled" || limit === "field";
}
