// One system, solved from factors in each field by each method.
import type { AnyField } from "../../field/field.ts";
import { widerField } from "../../field/wider.ts";
import { checkFinite, checkRightSide, checkSquare } from "../../matrix/checks.ts";
import type { Matrix } from "../../matrix/matrix.ts";
import { freshField, isStochastic } from "../../refine/sweep/fresh_field.ts";
import { sweep } from "../../refine/sweep/sweep.ts";
import type {
  RefinementMethod,
  RefinementStep,
  SolveResult,
  SolveStatus,
} from "../../refine/types.ts";
import { explain, withFlags } from "../wording.ts";
import { type Answer, answerFor } from "./answer.ts";
import { solveOrGiveUp } from "./patience.ts";
import { rangeCounter, type RangeCounts } from "./range.ts";
import { type Reference, referenceFor } from "./reference.ts";
import { CRITERIA } from "./theory.ts";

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
  readonly factorization?: "lu" | "cholesky";
  readonly scaling?: boolean;
  readonly maxSteps?: number;
  readonly maxIterations?: number;
  readonly onProgress?: (stage: string, detail?: string) => void;
}

/** What a method did. A breakdown has no figures. */
interface Outcome {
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

/** One method in one field. A method for which theory has no criterion has no prediction. */
export interface Run extends Outcome, RangeCounts {
  readonly field: string;
  readonly unitRoundoff: number;
  readonly seed?: number;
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
  readonly factorization: "lu" | "cholesky";
  readonly scaling: boolean;
  readonly maxSteps: number;
  readonly maxIterations: number;
  readonly conditionEstimate: number;
  readonly rows: readonly Run[];
}

type Plan = StudyOptions & Required<Omit<StudyOptions, "seeds" | "product">>;

function planFor(working: AnyField, options: StudyOptions): Plan {
  const { methods = USUAL_METHODS, scaling = true, onProgress = () => {} } = options;
  const { factorization = methods.includes("cg-ir") ? "cholesky" : "lu" } = options;
  const { residual = widerField(working), krylov = working } = options;
  const { maxSteps = MAX_STEPS, maxIterations = MAX_ITERATIONS } = options;
  return {
    ...{ ...options, methods, factorization, scaling, onProgress },
    ...{ residual, krylov, maxSteps, maxIterations },
  };
}

function outcomeOf<T>(
  [A, b]: Matrix<T>[],
  { factor, method }: { factor: AnyField; method: RefinementMethod },
  plan: Plan,
  reference: Reference,
): Outcome {
  const { residual, krylov, factorization, scaling, maxSteps, onProgress } = plan;
  // Wide products are what FBSMR is. The others are judged with the cheap ones.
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

  plan.onProgress("Solving for the reference");
  const reference = referenceFor(A, b, plan), kappa = reference.conditionEstimate;
  const outOfRange = rangeCounter(A, plan);

  const seedsOf = (field: AnyField) => isStochastic(field) ? plan.seeds : undefined;
  const fields = plan.fields.map((field) => seedsOf(field) ? freshField(field, 0) : field);
  const rows = fields.flatMap((field, k) => {
    const counts = outOfRange(field);
    const table = sweep((factor, { method }) => {
      const onProgress = (stage: string): void =>
        plan.onProgress(`${field.name} (${k + 1} of ${fields.length})`, stage);
      return outcomeOf([A, b], { factor, method }, { ...plan, onProgress }, reference);
    }, { fields: [field], seeds: seedsOf(field), parameters: { method: methods } });

    return table.rows.map(({ breakdown, ...row }): Run => {
      const premises = { krylov: krylov.unitRoundoff, product: product.unitRoundoff };
      const criterion = CRITERIA[row.method]?.of({ kappa, factor: row.unitRoundoff, ...premises });
      const { history = [], message = explain(breakdown), ...figures } = row;
      return {
        ...{ ...figures, status: row.status ?? "breakdown", converged: row.converged ?? false },
        ...{ criterion, predicted: criterion === undefined ? undefined : criterion < 1 },
        ...{ ...counts, message, history },
      };
    });
  });

  const { name: working, unitRoundoff } = A.field;
  const { factorization, scaling, maxSteps, maxIterations } = plan;
  return {
    ...{ ...answerFor(rows, fields, A.rows), n: A.rows, conditionEstimate: kappa },
    fields: { working, residual: residual.name, krylov: krylov.name, product: product.name },
    ...{ unitRoundoff, factorization, scaling, maxSteps, maxIterations, rows },
  };
}
