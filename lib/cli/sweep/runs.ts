// The runs of a sweep, each of one method on one factorization: which there are, what theory predicts
// for them, when one is given up, and what they add up to.
import { type MethodName, METHODS } from "../../factor/mod.ts";
import { type AnyField, type FloatField, precisionOf } from "../../field/mod.ts";
import { labelOf } from "../../lab/mod.ts";
import type { Matrix } from "../../matrix/mod.ts";
import { relativeSize } from "../../refinement/mod.ts";
import {
  chosenFactorization,
  type FactorizationChoice,
  type RefinementStep,
  solve,
  type SolveOptions,
  type SolveResult,
} from "../../solve/mod.ts";
import type { FactorizationFlag, PivotingFlag } from "../options.ts";

/** The condition number, and the unit roundoffs of the factors, of GMRES and of its products. */
interface Premises {
  readonly kappa: number;
  readonly factor: number;
  readonly krylov: number;
  readonly product: number;
}

/** The criterion of a method, as a formula to show and to evaluate. */
interface Criterion {
  readonly formula: string;
  of(premises: Premises): number;
}

/**
 * When refinement is proved to converge, by method: Higham and Mary, "Mixed precision algorithms in
 * numerical linear algebra", §7.1 and Theorem 7.4. A criterion well below 1 is sufficient, and far
 * from necessary.
 */
export const CRITERIA: Readonly<Partial<Record<string, Criterion>>> = {
  "lu-ir": { formula: "κ·u", of: ({ kappa, factor }) => kappa * factor },
  "gmres-ir": {
    formula: "κ²·u²·(u_krylov + κ·u_product)",
    of: ({ kappa, factor, krylov, product }) => (kappa * factor) ** 2 * (krylov + kappa * product),
  },
};

/** One factorization with all its parameters. */
export interface Variant {
  readonly choice: FactorizationChoice;
  /** The same as `--factorization` takes it. */
  readonly label: string;
  /** Whether it is backward stable, as the criteria of convergence assume. */
  readonly stable: boolean;
}

/** Each factorization that leaves its pivoting open with each pivoting, and each other one as it is. */
export function variantsOf(
  factorizations: readonly FactorizationFlag[],
  pivotings: readonly PivotingFlag[] = [],
): Variant[] {
  const records = factorizations.map((given) =>
    typeof given === "string" ? { kind: given } : given
  );
  const isOpen = (record: { kind: string }): boolean =>
    METHODS[record.kind as MethodName].parameters.includes("pivoting") && !("pivoting" in record);
  if (pivotings.length > 0 && !records.some(isOpen)) {
    throw new TypeError("--pivoting has no use with these factorizations: leave it out, or add lu");
  }
  const choices = records.flatMap((record) =>
    isOpen(record) && pivotings.length > 0
      ? pivotings.map((pivoting) => ({ ...record, pivoting }))
      : [record]
  ) as FactorizationChoice[];
  const variants = choices.map((choice): [string, Variant] => {
    const { factorization, parameters } = chosenFactorization({ factorization: choice });
    const label = labelOf(choice),
      stable = METHODS[factorization as MethodName].isStable?.(parameters);
    return [label, { choice, label, stable: stable ?? false }];
  });
  return [...new Map(variants).values()];
}

/** The steps over which the rate of convergence is measured. */
const WINDOW = 3;

/**
 * Gives a test that is called with each step, and says whether to give up. That is so if the last
 * allowed step is far from u, or if the Krylov method has used all its iterations for several steps
 * and even twice the present rate of convergence would not reach u in time.
 */
export function stagnationTest(
  u: number,
  maxSteps: number,
  maxIterations: number,
): (step: RefinementStep) => boolean {
  let least: number[] = [];
  return ({ step, correction, innerIterations }) => {
    if (step === maxSteps) return correction > Math.sqrt(u);
    const size = Math.min(correction, least.at(-1) ?? Infinity);
    least = innerIterations < maxIterations ? [] : [...least.slice(-WINDOW), size];
    if (least.length <= WINDOW) return false;
    const rate = (size / least[0]) ** (1 / WINDOW);
    return size * rate ** (2 * (maxSteps - step)) > u;
  };
}

type Known = "x" | "status" | "converged" | "steps" | "backwardError" | "message" | "history";

/** What `solve` gives, or the part of it that is known of a run that was given up. */
type Attempt<T> = Pick<SolveResult<T>, Known> & Partial<SolveResult<T>>;

const MESSAGES = {
  "stopped": "A run is stopped when its pace leaves no hope: raise --max-iterations to help it.",
  "step-limit": "Did not converge in time: raise --max-steps.",
};

/**
 * `solve` by one method, ended as soon as it cannot converge in time. A sweep measures the error
 * itself, so such a run also skips the estimate of `solve`, which is slowest when the method is.
 */
export function solveOrGiveUp<T>(
  A: Matrix<T>,
  b: Matrix<T>,
  options: SolveOptions<T> & { maxSteps: number },
  maxIterations: number,
): Attempt<T> {
  const stagnates = stagnationTest(A.field.unitRoundoff, options.maxSteps, maxIterations);
  const history: RefinementStep[] = [], giveUp = new Error();
  let best: { step: RefinementStep; x: Matrix<T> } | undefined;
  function onStep(step: RefinementStep, x: Matrix<T>): void {
    history.push(step);
    // As in `solve`, the best iterate has the smallest correction, measured against one x.
    const gains = !best || step.correction * relativeSize(x, best.x) < best.step.correction;
    if (gains) best = { step, x };
    if (stagnates(step)) throw giveUp;
  }
  try {
    return solve(A, b, { ...options, onStep });
  } catch (error) {
    if (error !== giveUp) throw error;
    const { x, step: { step: steps, backwardError } } = best!;
    const status = history.length > options.maxSteps ? "step-limit" : "stopped";
    return {
      x,
      status,
      converged: false,
      steps,
      backwardError,
      message: MESSAGES[status],
      history,
    };
  }
}

/** What the answer needs to know of a run. */
interface RunSummary {
  readonly field: string;
  readonly method: string;
  readonly converged: boolean;
  readonly predicted?: boolean;
  readonly history: readonly { readonly innerIterations: number }[];
}

/** The answer, for programs and for people. */
export interface Answer {
  /** For each method, or method on a factorization, the lowest field in which it converged with every seed. */
  readonly lowest: Readonly<Record<string, string | null>>;
  readonly message: string;
}

/** The name under which a run is compared with others: its method, and its factorization if those vary. */
export function seriesOf(
  { method, factorization }: { method: string; factorization: string },
  factorizations: readonly string[],
): string {
  return factorizations.length > 1 ? `${method} on ${factorization}` : method;
}

/** From low to high: by the bits of the significand, whatever the rounding, and then by range. */
function compareFields(a: AnyField, b: AnyField): number {
  const bits = (field: AnyField): number =>
    (field as Partial<FloatField>).options?.precision ?? precisionOf(field);
  return bits(a) - bits(b) || (a.largest ?? Infinity) - (b.largest ?? Infinity) || 0;
}

const LIST = new Intl.ListFormat("en-GB");

/** Sums up the runs on a system of order n. The fields have the names that the runs give them. */
export function answerFor(
  runs: readonly RunSummary[],
  fields: readonly AnyField[],
  n: number,
): Answer {
  const names = fields.toSorted(compareFields).map(({ name }) => name);
  const methods = [...new Set(runs.map(({ method }) => method))];
  const runsOf = (field: string, method: string): RunSummary[] =>
    runs.filter((run) => run.field === field && run.method === method);
  const lowest = Object.fromEntries(methods.map((method) => [
    method,
    names.find((field) => runsOf(field, method).every((run) => run.converged)) ?? null,
  ]));
  const reaching = (field: string | null): string[] => methods.filter((m) => lowest[m] === field);

  const [best, ...higher] = names.filter((field) => reaching(field).length > 0);
  if (best === undefined) {
    const message =
      "No field converged. Try wider ones, or raise --max-steps and --max-iterations.";
    return { lowest, message };
  }
  const isProved = reaching(best).some((method) => runsOf(best, method)[0].predicted);
  const hedge = isProved ? "as theory predicts" : "though theory does not promise it";
  const isExhaustive = !isProved &&
    reaching(best).every((method) =>
      runsOf(best, method).some((run) => run.history.some((step) => step.innerIterations >= n))
    );
  const sentences = [
    `The lowest field that converges is ${best}, with ${LIST.format(reaching(best))}, ${hedge}.`,
    ...isExhaustive ? [`A step took all ${n} iterations, which need no factors at all.`] : [],
    ...higher.map((field) => `With ${LIST.format(reaching(field))} it is ${field}.`),
    ...reaching(null).length > 0 ? [`With ${LIST.format(reaching(null))} there is none.`] : [],
  ];
  return { lowest, message: sentences.join(" ") };
}
