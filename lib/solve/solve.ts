// `solve`: the search through factorizations, methods and precisions for an attempt that converges,
// and the report on what it found.
import {
  BreakdownError,
  type MethodName,
  METHODS,
  NotPositiveDefiniteError,
  SingularMatrixError,
} from "../factor/mod.ts";
import { type AnyField, fp64, widerField } from "../field/mod.ts";
import {
  checkFinite,
  checkRightSide,
  checkStoredSquare,
  checkSymmetric,
  Matrix,
  readable,
  scratchCopy,
  type SparseMatrix,
  type Stored,
  withWorkspace,
} from "../matrix/mod.ts";
import {
  accuracyInWords,
  allowsShortWay,
  climb,
  defaultMaxSteps,
  errorText,
  factorFields,
  type Figures,
  stepsInWords,
} from "../refinement/mod.ts";
import { judge, type Refinement, refineWith, type Verdict } from "./attempt.ts";
import type { Spread } from "./coefficients.ts";
import {
  byKrylov,
  bySubstitution,
  gmresBudget,
  INNER_SOLVERS,
  innerCap,
  type KrylovSettings,
  ownCorrector,
  ownPreconditioner,
  ownResidual,
} from "./correction.ts";
import { Factored, factorIn, IDENTITY, type Preconditioner } from "./factors.ts";
import { type Choices, choicesFrom, type Chosen, hasFactors } from "./options.ts";
import { solveSmall } from "./small.ts";
import { setUp, type System } from "./system.ts";
import type {
  RefinementMethod,
  RefinementStep,
  SolveOptions,
  Solver,
  SolveResult,
} from "./types.ts";

/** Checks A and the options, and gives what those come to. */
export function checked<T>(A: Stored<T>, options: SolveOptions<T>): Choices {
  checkStoredSquare(A, "A");
  const choices = choicesFrom(options, A.field), { structure } = choices;
  const largest = checkFinite(A, "A");
  if (structure === "definite" || structure === "symmetric") checkSymmetric(A, largest, "A");
  return choices;
}

function emptyFinding<T>(b: Matrix<T>, residual: AnyField): Finding<T> {
  const working = b.field.name;
  return {
    x: b.clone(),
    status: "converged",
    method: "lu-ir",
    factorization: "lu",
    noisy: false,
    backwardError: 0,
    forwardErrorEstimate: 0,
    conditionEstimate: 1,
    steps: 0,
    fields: { working, factor: working, residual: residual.name },
  };
}

/** `solve` for a checked A, which takes its factors from `cache` if they are there. */
export function solved<T>(
  A: Stored<T> | Spread<T>,
  b: Matrix<T>,
  choices: Choices,
  options: SolveOptions<T>,
  cache?: FactorCache,
): SolveResult<T> {
  checkRightSide(A, b, "b");
  const found = withWorkspace(() => {
    if (b.rows === 0 || b.cols === 0) return { ...emptyFinding(b, choices.residual), history: [] };
    const search = new Search(setUp(A, b, choices.residual, choices), choices, options, cache);
    return { ...search.run(), history: search.history };
  });
  const { x, noisy: _, ...report } = found;
  return readable({
    x,
    converged: found.status === "converged",
    message: describe(found, options, choices),
    ...report,
  }, "SolveResult");
}

/**
 * Solves A · x = b for one or more right-hand sides, to the accuracy of their field, or says that it
 * could not. Check `converged`. A sparse A stays sparse, and is factored as a band.
 *
 * It equilibrates A, factors it in the cheapest precision that pays, and refines x with residuals in
 * a wider field. If that stalls it goes on to GMRES-based refinement, and then to a wider
 * factorization. Each choice can be fixed by an option, and is then never changed.
 *
 * @throws {SingularMatrixError} If the last factorization that it may try has a zero pivot.
 * @throws {OverflowError} If that factorization, or x, does not fit in its field.
 *
 * @example
 * ```ts
 * import { fp16, fp64, Matrix, solve } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[4, 1, 2], [1, 5, 3], [0, 2, 7]]);
 * const { x, converged } = solve(A, Matrix.vector(fp64, [12, 20, 25]), { factor: fp16 });
 * assertEquals([converged, x.toArray()], [true, [[1], [2], [3]]]);
 * ```
 */
export function solve<T>(
  A: Matrix<T> | SparseMatrix<T>,
  b: Matrix<T>,
  options: SolveOptions<NoInfer<T>> = {},
): SolveResult<T> {
  const plain = A instanceof Matrix && b instanceof Matrix && allowsShortWay(A.field, options);
  return (plain && solveSmall(A, b)) || solved(A, b, checked(A, options), options);
}

/**
 * {@linkcode solve} for right-hand sides that come one after another. It factors A at the first, and
 * keeps the factors that served. Each later one is refined and judged as the first was, and moves on
 * to wider factors if it must. Later changes to A do not reach it.
 *
 * @example
 * ```ts
 * import { fp16, fp64, Matrix, solver } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const kept = solver(Matrix.from(fp64, [[2, 1], [4, 5]]), { factor: fp16 });
 * assertEquals(kept.solve(Matrix.vector(fp64, [3, 9])).x.toArray(), [[1], [1]]);
 * assertEquals(kept.solve(Matrix.vector(fp64, [4, 14])).x.toArray(), [[1], [2]]);
 * ```
 */
export function solver<T>(
  A: Matrix<T> | SparseMatrix<T>,
  options: SolveOptions<NoInfer<T>> = {},
): Solver<T> {
  const choices = checked(A, options), settings = { ...options }, cache: FactorCache = {};
  const own = A instanceof Matrix ? A.clone() : A;
  return { solve: (b) => solved(own, b, choices, settings, cache) };
}

/** A verdict, with the choices that gave it. */
type Finding<T> =
  & Verdict<T>
  & Pick<
    SolveResult<T>,
    "method" | "factorization" | "shift" | "modifications" | "woodbury" | "fields"
  >;

/** Keeps the factors from one right-hand side to the next. */
export interface FactorCache {
  /** The scales of a matrix, and so its factors, are the same whenever the carrier is. */
  kept?: { readonly carrier: string; readonly factors: Factored };
}

/** The steps that modified factors get before `woodbury: "auto"` corrects them, as BEAM's authors advise. */
const UNCORRECTED_STEPS = 5;

type Method = Choices["methods"][number];

/** Works through the factorizations and methods that the options leave open. */
class Search<T> {
  readonly history: RefinementStep[] = [];
  readonly #kept?: Factored;
  /** Whether the caller has ended it. */
  #stopped = false;

  constructor(
    readonly system: System<T>,
    readonly choices: Choices,
    readonly options: SolveOptions<T>,
    readonly cache?: FactorCache,
  ) {
    if (cache?.kept?.carrier === system.carrier.name) this.#kept = cache.kept.factors;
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
    if (choices.factorization === "none") return this.#withFactors(IDENTITY, true)!;
    if (preconditioner !== undefined) {
      return this.#withFactors(ownPreconditioner(system, preconditioner), true)!;
    }

    const fields = this.#fields(), last = fields.pop()!;
    const early = climb(fields, {
      attempt: (field) => withWorkspace(() => this.#withFactorsIn(field, false)),
      isConclusive: (found) => this.#isConclusive(found),
      recoversFrom: (error) => error instanceof BreakdownError && !this.#stopped,
    });
    if (early) return early;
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
    const by = (kind: MethodName, mayShift: boolean): Factored => {
      options.onProgress?.(`${METHODS[kind].label} factorization in ${field.name}`);
      return factorIn(system, field, { kind, parameters: choices.parameters }, options, mayShift);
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
      ? new Factored(scratchCopy(kept.packed), kept.info)
      : this.#factor(field, last);
    const early = this.#uncorrected(given), adapts = this.choices.parameters.woodbury === "auto";
    const factors = adapts && !early && given.corrected() || given;
    const found = early ?? this.#withFactors(factors, last), isNew = factors.info !== kept?.info;
    if (this.cache && isNew && found && (last || this.#isConclusive(found))) {
      const copy = new Factored(factors.packed.clone(), factors.info);
      this.cache.kept = { carrier: this.system.carrier.name, factors: copy };
    }
    return found;
  }

  /** For `woodbury: "auto"`: what a few steps without the correction find, if that settles it. */
  #uncorrected(factors: Factored): Finding<T> | undefined {
    const { parameters, methods: [method], residual } = this.choices, { modified } = factors;
    if (parameters.woodbury !== "auto" || modified?.woodbury || !modified?.modifications) return;
    const steps = Math.min(this.options.maxSteps ?? Infinity, UNCORRECTED_STEPS);
    const found = withWorkspace(() => this.#attempt(factors, method, residual, true, steps));
    return this.#stopped || found?.status === "converged" ? found : undefined;
  }

  /** Tries each method with these factors, which may be the `last` to be had. */
  #withFactors(factors: Preconditioner, last: boolean): Finding<T> | undefined {
    const { methods } = this.choices;
    return climb(methods.slice(0, -1), {
      attempt: (method) => this.#withMethod(factors, method, true),
      isConclusive: (found) => this.#isConclusive(found),
    }) ?? this.#withMethod(factors, methods.at(-1)!, !last);
  }

  /** An attempt, repeated with wider residuals if they are what limits it. */
  #withMethod(
    factors: Preconditioner,
    method: Method,
    hasFallback: boolean,
  ): Finding<T> | undefined {
    const { residual } = this.choices;
    const found = withWorkspace(() => this.#attempt(factors, method, residual, hasFallback));
    // Near κ = 1/u, twice the working precision is too little to vouch for x.
    const widens = this.options.residual === undefined && !this.#stopped;
    if (!widens || !found?.noisy || found.status === "singular") return found;
    return withWorkspace(() => this.#attempt(factors, method, widerField(residual), hasFallback));
  }

  #krylovSettings(
    method: RefinementMethod,
    { field: factor = this.system.working }: Preconditioner,
    residual: AnyField,
    hasFallback: boolean,
  ): KrylovSettings {
    const { system: { working, n, A }, options } = this;
    // When `"auto"` can go on to wider factors, GMRES must not cost more than those would.
    const budgeted = hasFallback && options.method !== method;
    const coarse = factor.unitRoundoff > working.unitRoundoff, finer = coarse ? working : factor;
    // Exact arithmetic has no square roots.
    const krylov = options.krylov ?? (finer.unitRoundoff === 0 ? fp64 : finer);
    const plain = method === "fgmres" || method === "cg-ir";
    return {
      krylov,
      product: options.product ?? (plain ? krylov : budgeted && coarse ? working : residual),
      tolerance: options.innerTolerance ?? Math.sqrt(krylov.unitRoundoff),
      maxIterations: options.maxInnerIterations ??
        (budgeted ? gmresBudget(n, A.effort) : innerCap(method, n)),
      orthogonalization: options.orthogonalization,
      sum: method === "fbsmr" ? residual : undefined,
    };
  }

  /** The correction solver of a method, and the names of the fields that it adds. */
  #corrector(
    factors: Preconditioner,
    method: Method,
    residual: AnyField,
    hasFallback: boolean,
  ): Pick<Refinement, "correct"> & { fields: Partial<Finding<T>["fields"]> } {
    const { system, options: { substitution, correction } } = this;
    const fields = substitution ? { substitution: substitution.name } : {};
    if (method === "lu-ir" || method === "own") {
      const M = substitution ? factors.to(substitution) : factors;
      const correct = correction ? ownCorrector(system, correction, M) : bySubstitution(M);
      return { correct, fields };
    }
    const settings = this.#krylovSettings(method, factors, residual, hasFallback);
    const applied = substitution ?? (method === "fbsmr" ? undefined : settings.product);
    const M = applied ? factors.to(applied) : factors;
    return {
      correct: byKrylov(INNER_SOLVERS[method], system, M, settings),
      fields: { krylov: settings.krylov.name, product: settings.product.name, ...fields },
    };
  }

  #attempt(
    factors: Preconditioner,
    method: Method,
    residual: AnyField,
    hasFallback: boolean,
    maxSteps = this.options.maxSteps,
  ): Finding<T> | undefined {
    const { system, options } = this, { working } = system;
    const { onStep, stopping, residualOf, onProgress } = options;
    const factor = factors.field?.name ?? "none";
    const { correct, fields } = this.#corrector(factors, method, residual, hasFallback);
    const stepOf = (
      { step, backwardError, componentwiseBackwardError, correction, innerIterations }: Figures,
    ): RefinementStep => ({
      factor,
      method,
      step,
      backwardError,
      ...componentwiseBackwardError === undefined ? {} : { componentwiseBackwardError },
      correction,
      innerIterations,
    });
    const refinement: Refinement = {
      factors,
      correct,
      residual,
      hasFallback,
      wide: method === "fbsmr",
      maxSteps: maxSteps ?? defaultMaxSteps(working),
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

    const refined = refineWith(system, refinement);
    this.#stopped = refined.stop === "stopped";
    if (hasFallback && refined.stop === "stalled") return undefined;
    onProgress?.("Estimating the error");
    const outcome = judge(system, refinement, refined), { kind: factorization, shift } = factors;
    return outcome && {
      ...outcome,
      method,
      factorization,
      ...shift ? { shift } : {},
      ...factors.modified,
      fields: { working: working.name, factor, residual: residual.name, ...fields },
    };
  }
}

// The report in words.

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
function describe<T>(result: Finding<T>, options: SolveOptions<T>, chosen: Chosen): string {
  const { status, method, fields, steps, noisy, forwardErrorEstimate: error } = result;
  const by = method === "own" ? "your correction solver" : method;
  const how = `${stepsInWords(steps)} of ${by} with ${factorsOf(result)}`;
  const accuracy = accuracyInWords(error);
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
      errorText(error)
    }, but a change in the last digit of A could change it wholly.`
    : accuracy;
  return `A is singular to the precision of ${fields.working}: its scaled condition number is about ` +
    `${
      errorText(result.conditionEstimate)
    }. ${stored} If the entries are exact, use a wider working field.`;
}
