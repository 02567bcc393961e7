// One system, solved from factors in each field by each method.
import { type AnyField, widerField } from "../../field/mod.ts";
import { freshField, isStochastic, sweep, withFreshFields } from "../../lab/mod.ts";
import { checkFinite, checkRightSide, checkSquare, type Matrix } from "../../matrix/mod.ts";
import {
  checked,
  type RefinementMethod,
  type RefinementStep,
  type SolveOptions,
  type SolveResult,
  type SolveStatus,
} from "../../solve/mod.ts";
import type { FactorizationFlag, PivotingFlag } from "../options.ts";
import { explain, withFlags } from "../wording.ts";
import { rangeCounter, type RangeCounts, type Reference, referenceFor } from "./reference.ts";
import {
  type Answer,
  answerFor,
  CRITERIA,
  seriesOf,
  solveOrGiveUp,
  type Variant,
  variantsOf,
} from "./runs.ts";

/** The methods of a study that names none: those for which theory has a criterion. */
export const USUAL_METHODS: readonly RefinementMethod[] = ["lu-ir", "gmres-ir"];

/** Limits that keep a failing method short. LAPACK's dsgesv also gives up after 30 steps. */
export const MAX_STEPS = 30, MAX_ITERATIONS = 50;

/** What to study. */
export interface StudyOptions {
  readonly fields: readonly AnyField[];
  readonly methods?: readonly RefinementMethod[];
  /** For the stochastic fields. The others run once. */
  readonly seeds?: readonly number[];
  readonly residual?: AnyField;
  readonly krylov?: AnyField;
  readonly product?: AnyField;
  readonly factorization?: readonly FactorizationFlag[];
  readonly pivoting?: readonly PivotingFlag[];
  readonly scaling?: boolean;
  readonly maxSteps?: number;
  readonly maxIterations?: number;
  readonly onProgress?: (stage: string, detail?: string) => void;
}

/** What a method did. A breakdown has no figures. */
interface Measurements {
  readonly status: SolveStatus | "breakdown";
  readonly converged: boolean;
  readonly steps?: number;
  /** Those of the Krylov method, over all steps. */
  readonly iterations?: number;
  readonly backwardError?: number;
  /** Measured against the reference. */
  readonly forwardError?: number;
  readonly forwardErrorEstimate?: number;
  /** The names of the fields that it used. */
  readonly fields?: SolveResult<unknown>["fields"];
  readonly message: string;
  readonly history: readonly RefinementStep[];
}

/** One method with one factorization in one field. Without a criterion it has no prediction. */
export interface SweepRun extends Measurements, RangeCounts {
  readonly field: string;
  readonly unitRoundoff: number;
  readonly seed?: number;
  readonly factorization: string;
  readonly method: RefinementMethod;
  readonly criterion?: number;
  readonly predicted?: boolean;
}

/** The runs, what they share, and the answer. */
export interface Study extends Answer {
  readonly n: number;
  readonly fields: Readonly<Record<"working" | "residual" | "krylov" | "product", string>>;
  /** That of the working field. */
  readonly unitRoundoff: number;
  readonly factorizations: readonly string[];
  readonly scaling: boolean;
  readonly maxSteps: number;
  readonly maxIterations: number;
  readonly conditionEstimate: number;
  readonly rows: readonly SweepRun[];
}

type Plan =
  & StudyOptions
  & Required<Omit<StudyOptions, "seeds" | "product" | "factorization" | "pivoting">>
  & { readonly variants: readonly Variant[] };

function planFor(working: AnyField, options: StudyOptions): Plan {
  const { methods = USUAL_METHODS, scaling = true, onProgress = () => {} } = options;
  const { factorization = [methods.includes("cg-ir") ? "cholesky" : "lu"], pivoting } = options;
  const variants = variantsOf(factorization, pivoting);
  const { residual = widerField(working), krylov = working } = options;
  const { maxSteps = MAX_STEPS, maxIterations = MAX_ITERATIONS } = options;
  return {
    ...{ ...options, methods, variants, scaling, onProgress },
    ...{ residual, krylov, maxSteps, maxIterations },
  };
}

function measuredRun<T>(
  [A, b]: Matrix<T>[],
  { factor, method, factorization }: Required<
    Pick<SolveOptions, "factor" | "method" | "factorization">
  >,
  plan: Plan,
  reference: Reference,
): Measurements {
  const { residual, krylov, scaling, maxSteps, onProgress } = plan;
  // FBSMR is defined by its products in the residual's field. The others take them in the working one.
  const product = plan.product ?? (method === "fbsmr" ? residual : A.field);
  const maxInnerIterations = Math.min(A.rows, plan.maxIterations);
  const inner = method === "lu-ir" ? {} : { krylov, product, maxInnerIterations };
  const options = { factor, method, residual, factorization, scaling, maxSteps, onProgress };
  const result = solveOrGiveUp(A, b, { ...options, ...inner }, plan.maxIterations);
  const { status, converged, steps, backwardError, forwardErrorEstimate, history } = result;
  const iterations = history.slice(0, steps).reduce((sum, step) => sum + step.innerIterations, 0);
  return {
    ...{ status, converged, steps, iterations, backwardError },
    ...{ forwardError: reference.errorOf(result.x), forwardErrorEstimate },
    ...{ fields: result.fields, message: withFlags(result.message), history },
  };
}

/** Answers "how low can I go?" for A · x = b. */
export function study<T>(A: Matrix<T>, b: Matrix<T>, options: StudyOptions): Study {
  checkSquare(A, "A");
  checkFinite(A, "A");
  checkRightSide(A, b, "b");
  if (b.rows * b.cols === 0) throw new RangeError("the system is empty: there is nothing to sweep");
  const plan = planFor(A.field, options), { methods, residual, krylov, product = A.field } = plan;
  const { variants, scaling, maxSteps, maxIterations } = plan;
  // A choice that does not suit A should show before the work, and not in the middle of it.
  for (const { choice } of variants) {
    for (const method of methods) checked(A, { factorization: choice, method });
  }

  plan.onProgress("Solving for the reference");
  const isDefinite = variants.every(({ label }) => label.startsWith("cholesky"));
  const accurate = { scaling, factorization: isDefinite ? "cholesky" : "lu" } as const;
  const reference = referenceFor(A, b, accurate), kappa = reference.conditionEstimate;
  const outOfRange = rangeCounter(A, accurate), labels = variants.map(({ label }) => label);
  const variantOf = (label: string): Variant => variants[labels.indexOf(label)];

  const seedsOf = (field: AnyField) => isStochastic(field) ? plan.seeds : undefined;
  const fields = plan.fields.map((field) => seedsOf(field) ? freshField(field, 0) : field);
  const rows = fields.flatMap((field, k) => {
    const counts = outOfRange(field);
    const table = sweep((factor, { factorization, method }) => {
      const onProgress = (stage: string): void =>
        plan.onProgress(`${field.name} (${k + 1} of ${fields.length})`, stage);
      const choices = { factor, method, factorization: variantOf(factorization).choice };
      // No run may depend on the draws of those before it, in any of its fields.
      const roles = { working: A.field as AnyField, residual, krylov, product: plan.product };
      const { working, ...fresh } = withFreshFields(roles);
      const system = [A, b].map((X) => working === A.field ? X as Matrix<unknown> : X.to(working));
      return measuredRun(system, choices, { ...plan, ...fresh, onProgress }, reference);
    }, {
      fields: [field],
      seeds: seedsOf(field),
      parameters: { factorization: labels, method: methods },
    });

    return table.rows.map(({ breakdown, ...row }): SweepRun => {
      const premises = { krylov: krylov.unitRoundoff, product: product.unitRoundoff };
      const theory = variantOf(row.factorization).stable ? CRITERIA[row.method] : undefined;
      const criterion = theory?.of({ kappa, factor: row.unitRoundoff, ...premises });
      const { history = [], message = explain(breakdown), ...figures } = row;
      return {
        ...{ ...figures, status: row.status ?? "breakdown", converged: row.converged ?? false },
        ...{ criterion, predicted: criterion === undefined ? undefined : criterion < 1 },
        ...{ ...counts, message, history },
      };
    });
  });

  const { name: working, unitRoundoff } = A.field;
  return {
    ...{
      ...answerFor(rows.map((run) => ({ ...run, method: seriesOf(run, labels) })), fields, A.rows),
      n: A.rows,
      conditionEstimate: kappa,
    },
    fields: { working, residual: residual.name, krylov: krylov.name, product: product.name },
    ...{ unitRoundoff, factorizations: labels, scaling, maxSteps, maxIterations, rows },
  };
}
